"""Ranks, confident edges, the mean shift, and the choice of each method's best value."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from scipy import stats

from ibge import Dataset
from ibge.benchmark.evaluation import measures
from ibge.benchmark.evaluation.evaluate import COLUMNS, evaluate
from ibge.benchmark.evaluation.scoreboard import as_markdown, scoreboard
from ibge.benchmark.evaluation.summarise import summarise
from ibge.benchmark.methods.mean_shift import mean_shifts
from ibge.benchmark.plots import draw
from ibge.benchmark.running.learn import learn_batch
from ibge.benchmark.running.plan import Plan

AWKWARD = "$x^$ | <b>"


def test_a_tie_counts_against_a_target_and_its_fellow_targets_do_not():
    scores = np.array([[9, 8, 1, 0], [5, 5, 5, 0], [0, 0, 0, 0], [1, 2, 3, 4]])
    truth = np.array([[1, 1, 0, 0], [0, 1, 0, 0], [0, 0, 0, 1], [0, 0, 0, 0]], dtype=bool)
    assert measures.ranks(scores, truth).tolist() == [1, 1, 3, 4]


def test_an_edge_is_confident_by_both_its_directions():
    chain = np.eye(3, k=1, dtype=bool)
    probabilities = np.array([[0, 0.5, 0.95], [0.45, 0, 0.6], [0, 0.2, 0]])
    found = np.array([[0, 0, 1], [1, 0, 0], [1, 0, 0]], dtype=bool)
    assert list(measures.adjacency_scores(found, probabilities + probabilities.T, chain).values()) == [2, 2, 1, 0.5]
    assert list(measures.adjacency_scores(chain.T, chain | chain.T, chain).values()) == [0, 2, 2, 1]


def test_the_mean_shift_is_in_control_sds_and_needs_a_significant_test():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 3)) * [1, 100, 1], columns=list("abc"))
    frame.loc[200:249, ["a", "b"]] += [2, 100]
    labels = np.repeat(["obs", "u", "v"], [200, 50, 50])
    shifts, targets = mean_shifts(Dataset.from_frame(frame.assign(condition=labels)), 0.05)
    np.testing.assert_allclose(shifts[1], np.abs(stats.zmap(frame[250:].mean(), frame[:200], ddof=1)).ravel())
    assert targets.tolist() == [[True, False, False], [False, False, False]]


def test_an_intervention_without_complete_rows_is_missed_and_the_others_keep_their_names(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = pd.DataFrame(np.random.default_rng(0).poisson(50.0, (120, 3)), columns=list("abc"), dtype=float)
    frame["condition"], frame["plate"] = np.repeat(["obs", "u", "v"], 40), ["p", "q"] * 60
    frame.loc[40:79, "a"] = np.nan
    frame.loc[80:, "c"] += 40
    frame.to_csv("cells.csv", index=False)
    cells = {"file": "cells.csv", "counts": True, "covariates": ["plate"], "true_targets": {"u": ["b"], "v": ["c"]}}
    config = {"fits": "fits", "seed": 0, "time_limit": 60, "track_code": False, "sachs": None, "studies": {}}
    methods = {"Shift": {"builtin": "mean_shift", "adjust": True}}
    (batch,) = Plan(config | {"datasets": {"cells": cells}, "methods": methods}).batches
    learn_batch(batch, "receipt.json")
    tables = evaluate([batch])
    assert tables["ranks"][["intervention", "rank"]].to_numpy().tolist() == [["u", 3], ["v", 1]]
    run = tables["runs"].iloc[0]
    assert (run["target_first"], run["target_f1"], run["target_fp"]) == pytest.approx((0.5, 2 / 3, 0))
    assert np.isnan(run["edges"])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("package", "arguments"), [("permscore", {"margin": 1}), ("utlvce", {"factors": 1})])
def test_the_added_methods_find_an_edge_and_its_target(package, arguments):
    pytest.importorskip(package)
    from ibge.benchmark.methods.external import Function

    a, b, c = np.random.default_rng(0).normal(size=(3, 600))
    b[300:] = 2 * b[300:] + 2
    frame = pd.DataFrame({"a": a, "b": a + b, "c": c, "condition": np.repeat(["obs", "u"], 300)})
    learn = Function(f"{Path(__file__).parents[2]}/examples/methods/{package}_method.py:learn").load()
    estimate = learn(Dataset.from_frame(frame), 0, **arguments)[""]
    assert np.argwhere(np.triu(estimate.graph | estimate.graph.T)).tolist() == [[0, 1]]
    assert package == "utlvce" or estimate.targets.tolist() == [[False, True, False]]


@pytest.fixture(scope="module")
def board():
    fits = [  # setting, method, value, status, wrong adjacencies, F1, false targets
        (AWKWARD, "Grid", "1", "ok", 9, 0.8, 5),
        (AWKWARD, "Grid", "2", "ok", 4, 0.5, 1),
        (AWKWARD, "Grid", "3", "ok", 0, 1.0, 0),
        (AWKWARD, "Grid", "3", "failed", None, None, None),
        (AWKWARD, "Slow", "", "timeout", None, None, None),
        (AWKWARD, "Ours MAP", "", "ok", 0, 1.0, 0),
        (AWKWARD, "Ours MCMC", "", "ok", 6, 0.9, 2),
        ("sham", "Grid", "1", "ok", None, 0.0, 1),
        ("sham", "Grid", "2", "ok", None, 0.0, 7),
    ]
    runs = pd.DataFrame(
        fits, columns=["setting", "method", "value", "status", "wrong_adjacencies", "target_f1", "target_fp"]
    )
    runs = runs.reindex(columns=COLUMNS["runs"]).assign(study="s", network="", parameter="", message="", warnings="")
    runs["default"] = runs["value"].isin(["2", ""])
    runs["target_first"] = runs["target_recall"] = runs["target_f1"].where(runs["setting"] != "sham")
    return scoreboard(summarise(runs), {"Grid": "Grid", "Slow": "Slow", "Ours MCMC": "Ours"})


def test_a_grid_is_shown_at_its_best_complete_value_and_at_its_default_under_sham_labels(board):
    grid = board[board["method"] == "Grid"].set_index(["setting", "measure"])["mean"]
    expected = {"wrong_adjacencies": 4, "target_f1": 0.8, "target_first": 0.8, "target_fp": 5}
    assert (grid[AWKWARD].to_dict(), grid["sham"].to_dict()) == (expected, {"target_fp": 7})


def test_tables_and_figures_mark_the_best_and_show_lost_fits(board, tmp_path):
    assert r"| $x^$ \| &lt;b> | **4.0** | time | 6.0 |" in as_markdown(board)
    texts = draw("scoreboard", [board], None, [tmp_path / "board.png"]).findobj(Text)
    assert {text.get_text() for text in texts if text.get_weight() == "bold"} >= {"4.0", "0.90", "2.0"}
    assert "time" in {text.get_text() for text in texts}

    rows = [("s", AWKWARD, "Grid", value, True, 1, AWKWARD, "b", rank) for value, rank in [("1", 7), ("2", 8)]]
    figure = draw("ranks", [pd.DataFrame(rows, columns=COLUMNS["ranks"]), board], "s", [tmp_path / "ranks.png"])
    assert [text.get_text() for text in figure.axes[0].texts] == ["7"]


def cells_of(table):
    return [[cell.strip(" *") for cell in line.replace("**", "").split("|")[1:-1]] for line in table.splitlines()]


@pytest.mark.parametrize("page", ["README.md", "docs/benchmark.md"])
def test_the_manuals_figures_on_real_data_are_those_of_the_record(page):
    root, record = Path(__file__).parents[2], {}
    for part in (root / "results/record/real/tables/scoreboard.md").read_text(encoding="utf-8").split("### ")[1:]:
        measure, table = part.split("\n\n")[:2]
        methods, _, *rows = cells_of(table)
        record |= {(row[0], measure): dict(zip(methods, row, strict=True)) for row in rows}
    columns = {
        "`--robust`": "iBGe robust default",
        "`--robust --sampler order`": "iBGe robust",
        "The paper's model": "iBGe",
    }
    tables = [each for each in (root / page).read_text("utf-8").split("\n\n") if each.startswith("| Data | Measure")]
    assert tables
    for header, _, *rows in map(cells_of, tables):
        data = None
        for label, measure, *ours, other in rows:
            recorded = record[data := label or data, measure]
            assert ours == [recorded[columns[name]] for name in header[2:-1]]
            figure, method = other.removesuffix(")").split(" (")
            assert figure == recorded[method]
