"""What the verdict says of each cause is what the recorded experiments show."""

from pathlib import Path

import numpy as np
import pytest

from ibge.benchmark.replication import published
from ibge.benchmark.replication.causes import empty_graphs, false_edges, sachs_optima
from ibge.benchmark.replication.causes.summaries import summaries
from ibge.benchmark.tables import read_table

RECORD = Path(__file__).parents[3] / "results/record"
TABLES = {path.stem: read_table(path) for path in RECORD.glob("causes/tables/*.csv")}


@pytest.fixture(scope="module")
def comparison():
    return read_table(RECORD / "tables/comparison.csv").astype({"value": float})


def test_each_experiment_is_shown_and_names_a_clean_commit(comparison):
    shown = list(summaries(TABLES, comparison))
    assert len(shown) == 5
    assert all(len(each.commit) == 12 and each.table.notna().all(axis=None) for each in shown)


def test_the_older_invariance_test_fails_every_fit():
    assert TABLES["older_test"]["message"].str.startswith("LinAlgError").all()


@pytest.mark.parametrize(
    ("study", "right", "wrong"),
    [
        ("perfect", empty_graphs.RANDOM_ROW, empty_graphs.INTERVENTION),
        ("perfect_standardised", empty_graphs.INTERVENTION, empty_graphs.RANDOM_ROW),
    ],
)
def test_one_first_condition_gives_each_studys_published_means(study, right, wrong):
    theirs = published.means().query("study == @study and method == 'IGSP' and value == 1e-5").set_index("setting")
    runs = TABLES["empty_graphs"].query("study == @study and setting != 'ρ = 0'")

    def agrees(first):
        ours = runs[runs["first"] == first].groupby("setting")["tpr"].agg(["mean", "sem"]).join(theirs)
        return ((ours["mean"] - ours["tpr_mean"]).abs() <= 3 * np.hypot(ours["sem"], ours["tpr_se"])).all()

    assert agrees(right) and not agrees(wrong)


def test_t_alone_moves_the_sachs_graph_and_no_adjacency():
    shds = TABLES["prior_parts"].pivot(index="am", columns="part", values="shd")
    assert shds[sachs_optima.MATRIX].equals(shds[sachs_optima.BOTH])
    assert shds[sachs_optima.REST].nunique() == 1 < shds[sachs_optima.BOTH].nunique()
    assert not TABLES["prior_parts"]["other_adjacencies"].any()


def test_one_reversal_ends_the_lead_and_a_graph_near_the_best_keeps_it():
    lowest = read_table(RECORD / "tables/sachs_reversals.csv").query("method != 'C+P'")
    lowest = lowest.pivot(index=["network", "source", "target"], columns="method", values="lowest_shd")
    lead = lowest[["GIES", "IGSP", "UT-IGSP"]].min(axis=1) - lowest[["iBGe MAP", "iBGe MCMC"]].max(axis=1)
    (lost,) = lead.index[lead <= 0]
    assert lost == ("reduced", *sachs_optima.REVERSED_ARC)
    near = TABLES["near_optima"].query("gap > -3 and map_shd == 11")
    assert near["mcmc_shd_reversed"].item() < lowest.loc[lost, "UT-IGSP"]


def test_the_start_of_the_chain_moves_its_false_edges_and_its_length_does_not(comparison):
    higher = comparison.query("method == 'iBGe MCMC' and measure == 'shd' and outcome == 'higher'")
    runs = TABLES["false_edges"]
    assert set(zip(runs["setting"], runs["am"], strict=True)) == set(
        zip(higher["setting"], higher["value"], strict=True)
    )
    counts = runs.pivot(index=["setting", "am", "repetition"], columns="chain", values="fp")
    changes = counts.sub(counts.pop(false_edges.AS_RECORDED), axis=0)
    clear = changes.mean() < -3 * changes.sem()
    assert set(clear.index[clear]) == {false_edges.DEFAULT_MAP}
