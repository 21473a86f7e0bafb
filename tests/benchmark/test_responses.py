"""The baselines on mean effects, the measures for graphs with loops, and the halves that check each other."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ibge.benchmark import SimulationSettings, simulate
from ibge.benchmark.datasets import papalexi
from ibge.benchmark.datasets.sources import Simulated
from ibge.benchmark.evaluation.evaluate import COLUMNS, evaluate
from ibge.benchmark.evaluation.judge import Judge
from ibge.benchmark.evaluation.scoreboard import as_markdown, scoreboard
from ibge.benchmark.evaluation.summarise import reliability, summarise
from ibge.benchmark.methods.builtin import REGISTRY, _with_loops
from ibge.benchmark.methods.estimate import Estimate, Seconds
from ibge.benchmark.methods.mean_effects import responses
from ibge.benchmark.plots import draw
from ibge.benchmark.running.learn import learn_batch
from ibge.benchmark.running.plan import Plan
from ibge.graphs import GraphSample

SIZES = {"variables": 8, "parents": 1.5, "interventions": 8, "rows": 9000, "rows_per_intervention": 1000}
LOOPED = Simulated(SimulationSettings(**SIZES, knock_down=3, loops=2), 1)
DRAWN = simulate(LOOPED.settings, LOOPED.seed)
TOLD = replace(DRAWN.screen(), soft_targets=DRAWN.targets).dataset(standardize=False)


def test_responses_are_two_sample_statistics_and_give_the_total_effects():
    rows = {name: rows.drop(columns="condition") for name, rows in DRAWN.frame.groupby("condition")}
    target = TOLD.variables.index(DRAWN.targets["I3"][0])
    expected = stats.ttest_ind(rows["I3"], rows["obs"], equal_var=False).statistic
    np.testing.assert_allclose(responses(TOLD, "controls").z[target], expected)
    np.testing.assert_allclose(REGISTRY["mean_difference"].learn(TOLD, 0)[""].effects, DRAWN.effects, atol=0.08)


def test_least_squares_finds_the_loops_and_leaves_out_the_indirect_effects():
    direct, total = (REGISTRY[name].learn(TOLD, 0, threshold=6)[""] for name in ("llc", "mean_difference"))
    np.testing.assert_array_equal(direct.graph, DRAWN.dag)
    assert Judge(LOOPED).scores(direct)["true"]["shd"] == 0 < Judge(LOOPED).scores(total)["true"]["shd"]


def test_against_a_truth_with_loops_a_reversed_arc_is_a_right_edge_and_a_wrong_arc():
    true = DRAWN.dag.to_numpy()
    graph, (source, target) = true.copy(), np.argwhere(true & ~true.T)[0]
    graph[source, target], graph[target, source] = False, True
    estimate = Estimate(seconds=Seconds(0, 0), graph=graph, arc_probabilities=0.95 * graph)
    scores, arcs = Judge(LOOPED).scores(estimate)["true"], true.sum()
    assert (scores["wrong_adjacencies"], scores["shd"]) == (0, 1)
    assert (scores["confident_arcs"], scores["confident_arcs_true"]) == (arcs, arcs - 1)
    assert scores["arc_average_precision"] == pytest.approx(((arcs - 1) ** 2 / arcs + arcs / 56) / arcs)


def test_each_half_is_checked_by_the_other(tmp_path):
    """STAT1's knock-out lowers PSMB9 in all cells, and RDX only in the first half. JAK2's does not lower JAK2."""
    rng, labels = np.random.default_rng(0), np.repeat(["control", "STAT1", "JAK2"], 400)
    first = np.random.default_rng(1).random(len(labels)) < 0.5
    rates = pd.DataFrame(30.0, range(len(labels)), papalexi.VARIABLES)
    rates.loc[labels == "STAT1", ["STAT1", "PSMB9"]] = 10
    rates.loc[(labels == "STAT1") & first, "RDX"] = 10
    rates.loc[labels == "JAK2", "FN1"] = 10
    cells = pd.DataFrame(rng.poisson(rates), columns=rates.columns)
    cells.assign(condition=labels, guide=labels, rep="r", depth=5000).to_csv(tmp_path / "papalexi.csv", index=False)
    config = {"fits": tmp_path, "seed": 0, "repetitions": 5, "time_limit": 60, "track_code": False, "sachs": None}
    config["experiments"] = {"halves": {"shared": {"data": "papalexi", "halves": 1, "known_targets": True}}}
    config["methods"] = {"DE": {"builtin": "mean_difference", "options": {"threshold": 6}}}
    (batch,) = Plan(config | {"studies": {}, "datasets": {}}).batches
    learn_batch(batch, tmp_path / "receipt.json")
    runs = evaluate([batch])["runs"]
    assert runs.filter(regex="strong|claimed|tested|compared").to_numpy().tolist() == [
        [1, 1, 2, 1, 2, 1, 3, 2],
        [2, 1, 1, 1, 1, 1, 2, 2],
    ]
    board = as_markdown(scoreboard(summarise(runs.assign(parameter="")), {"DE": "DE"}))
    assert board.count("**0.67** of 3") == 3 and "**0.80** of 5" in board


def test_reliability_weighs_the_tenths_by_their_entries(tmp_path):
    tenths = [(5, 7, 0.45, 0.0), (6, 30, 0.55, 0.5), (9, 10, 0.85, 0.9), (10, 4, 0.99, 0.75)]
    table = pd.DataFrame(tenths, columns=["bin", "count", "probability", "frequency"])
    table = reliability(table.assign(study="s", setting="t", method="m", of="arcs"))
    assert table["stated"].tolist() == ["0.1 to 0.5", "0.5 to 0.9", "above 0.9"]
    assert table.loc[1, ["count", "probability", "frequency"]].tolist() == pytest.approx([40, 0.625, 0.6])
    figure = draw("reliability", [table.astype({"stated": str})], None, [tmp_path / "figure.png"])
    assert figure.axes[0].lines[0].get_ydata() == pytest.approx([0, 0.6, 0.75])
    empty = reliability(pd.DataFrame(columns=COLUMNS["calibration"]))
    assert draw("reliability", [empty], None, [tmp_path / "empty.png"]).axes[0].texts


def test_an_edge_of_networks_with_loops_counts_once_in_each():
    """0 and 1 form a loop in half of the networks. 1 and 2 are always joined, in either direction."""
    arcs = [np.array([[0, 1], [1, 0], [1, 2]]), np.array([[2, 1]])]
    parts = _with_loops(GraphSample.from_arc_lists((3, 3), arcs))
    assert np.diag(parts["edge_probabilities"], 1).tolist() == [0.5, 1]
    assert np.argwhere(parts["graph"]).tolist() == [[1, 2], [2, 1]]
