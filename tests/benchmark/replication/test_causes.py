"""The experiments on the causes, at a small size."""

from random import Random

import pytest

import ibge
from ibge.benchmark import SimulationSettings, simulate
from ibge.benchmark.datasets.sources import Simulated
from ibge.benchmark.replication.causes import false_edges, sachs_optima
from ibge.benchmark.replication.causes.empty_graphs import mistaken_igsp
from ibge.benchmark.replication.sachs_sensitivity import shd_by_prior


def test_with_the_right_condition_first_the_mistaken_igsp_is_igsp():
    pytest.importorskip("causaldag")
    drawn = simulate(SimulationSettings(kind="perfect", variables=12, interventions=3, rho=0.3), 0)
    dag = mistaken_igsp(drawn, "obs", Random(4))
    assert dag.any(axis=None)
    assert dag.equals(ibge.baselines.igsp(drawn.dataset(), 1e-5, seed=4))


def test_a_small_first_condition_still_finds_arcs_that_its_rows_can_show():
    pytest.importorskip("causaldag")
    drawn = simulate(SimulationSettings(kind="perfect", variables=24, interventions=1, rows=48, rho=0.5), 0)
    for first in range(1, 24, 2):  # twelve pairs of near copies
        drawn.frame[f"X{first + 1}"] = drawn.frame[f"X{first}"] + 1e-3 * drawn.frame[f"X{first + 1}"]
    dag = mistaken_igsp(drawn, next(iter(drawn.targets)), Random(0))
    pairs = [sorted(int(name[1:]) for name in arc) for arc in dag.stack().loc[lambda arcs: arcs].index]
    assert 5 <= len(pairs) <= 11  # 24 rows can test 22 variables
    assert all(low % 2 and high == low + 1 for low, high in pairs)


def test_no_start_of_a_chain_scores_above_the_map():
    settings = SimulationSettings(variables=6, interventions=2, rows=30, rows_per_intervention=3)
    gaps = false_edges.compare_chains(settings, 0.739, 0).set_index("chain")["start_gap"]
    assert gaps[false_edges.AS_RECORDED] == gaps[false_edges.LONGER] == 0
    assert gaps.max() == 0 > gaps[false_edges.DEFAULT_MAP]


def test_the_parts_of_the_prior_add_up_to_the_prior():
    source = Simulated(SimulationSettings(kind="perfect", variables=6, interventions=2, rows=15, rho=0.3), seed=0)
    table = sachs_optima.prior_parts(source)
    shds = table.pivot(index="am", columns="part", values="shd")
    assert shds[sachs_optima.BOTH].tolist() == shd_by_prior(source)["shd"].tolist()
    assert shds.loc[0.1].nunique() == 1
    assert not shds[sachs_optima.MATRIX].equals(shds[sachs_optima.REST])
    assert table.query("am == 0.1")["other_adjacencies"].max() == 0 < table["other_adjacencies"].max()


def test_forbidding_an_arc_of_the_best_graph_costs_score():
    source = Simulated(SimulationSettings(kind="perfect", variables=3, interventions=3, rows=3000, rho=0.5), seed=0)
    arc = next(iter(ibge.graphs.to_networkx(source.truth().dags["true"]).edges))
    table = sachs_optima.near_optima(source, 0, arc).set_index("forbidden")
    assert table.loc["none"].tolist() == [0, 0, 0, 1, 1]
    assert len(table) == 4 and (table.drop("none")["gap"] < 0).all() and (table.drop("none")["map_shd"] > 0).all()
