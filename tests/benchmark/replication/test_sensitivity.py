"""The claims that the Sachs results depend little on the prior and on one arc of the reference."""

from itertools import product

import pandas as pd
import pytest

import ibge
from ibge.benchmark import SimulationSettings
from ibge.benchmark.datasets.sources import Simulated, Truth
from ibge.benchmark.evaluation.evaluate import COLUMNS
from ibge.benchmark.replication.claims import verdicts
from ibge.benchmark.replication.evidence import Evidence
from ibge.benchmark.replication.sachs_sensitivity import shd_by_prior, shd_by_reversal


def verdict_on(words, **tables):
    table = verdicts(Evidence(pd.DataFrame(columns=COLUMNS["runs"]), **tables))
    return table.loc[table["claim"].str.contains(words), "verdict"].item()


def test_each_prior_gets_the_shd_of_its_own_map():
    source = Simulated(SimulationSettings(kind="perfect", variables=6, interventions=2, rows=15, rho=0.3), seed=0)
    table, truth = shd_by_prior(source), source.truth()
    assert len(table) == 9
    assert table["shd"].nunique() > 1
    for row in table.itertuples():
        best = ibge.find_map(ibge.IBGeScore(source.dataset(), am=row.am))
        classes = (ibge.essential_graph(dag, truth.targets) for dag in (best.dag, truth.dags["true"]))
        assert row.shd == ibge.compare(*classes).shd


def test_each_arc_is_reversed_unless_that_closes_a_cycle():
    triangle = pd.DataFrame([[0, 1, 1], [0, 0, 1], [0, 0, 0]], list("abc"), list("abc"), dtype=bool)
    truth = Truth({"only": triangle}, {name: [name] for name in "abc"}, {})  # so every arc is directed
    learned = [(1, "a", "b"), (2, "b", "a"), (2, "a", "c"), (2, "b", "c")]
    table = shd_by_reversal(pd.DataFrame(learned, columns=["value", "source", "target"]).assign(method="M"), truth)
    assert table[["source", "target", "lowest_shd"]].to_numpy().tolist() == [["a", "b", 0], ["b", "c", 2]]


@pytest.mark.parametrize(("shd", "verdict"), [(14, "reproduced"), (15, "not reproduced"), (11, "not reproduced")])
def test_the_prior_may_move_the_shd_by_one(shd, verdict):
    rows = [(0.1, "full", 16), (0.1, "reduced", 13), (0.739, "reduced", shd)]
    assert verdict_on("prior makes little", priors=pd.DataFrame(rows, columns=["am", "network", "shd"])) == verdict


@pytest.mark.parametrize(("shd", "verdict"), [(13, "reproduced"), (12, "not reproduced")])
def test_the_lead_must_survive_every_reversal(shd, verdict):
    usual = {"iBGe MAP": 12, "iBGe MCMC": 12, "UT-IGSP": 15, "IGSP": 16, "GIES": 16}
    table = pd.DataFrame(product("ab", usual), columns=["source", "method"]).assign(network="full", target="c")
    table["lowest_shd"] = [*usual.values(), *(usual | {"GIES": shd}).values()]
    assert verdict_on("reversed edge", reversals=table) == verdict
    assert verdict_on("reversed edge", reversals=table.query("method != 'GIES'")) == "too few repetitions"
