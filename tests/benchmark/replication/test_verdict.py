"""The page of the verdict, from the record's tables, and the cause of the gap at large am."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest

import ibge
from ibge.benchmark.evaluation.evaluate import COLUMNS
from ibge.benchmark.replication.comparison import compare_means
from ibge.benchmark.replication.evidence import Evidence
from ibge.benchmark.replication.page import verdict_page
from ibge.benchmark.tables import read_table
from ibge.graphs import graph_from_arcs

TABLES = Path(__file__).parents[3] / "results/record/tables"


def page_of(runs, figures=(), **tables):
    return verdict_page(Evidence(runs, **tables), compare_means(runs), figures)


def test_the_page_counts_as_the_record_and_sets_our_numbers_beside_the_papers():
    runs, verdict = read_table(TABLES / "runs.csv.gz"), read_table(TABLES / "verdict.csv")
    on_sachs = {name: read_table(TABLES / f"sachs_{name}.csv") for name in ("effects", "priors", "reversals")}
    page = page_of(runs.assign(value=pd.to_numeric(runs["value"])), ["figure_1"], **on_sachs)
    reproduced = verdict["verdict"] == "reproduced"
    assert f"<h1>{reproduced.sum()} of {len(verdict)} claims" in page
    assert page.count("<article") == len(verdict)
    first = page[: page.index('id="figure-1"')].partition("The differences")[2]
    assert [claim in first for claim in verdict["claim"]] == list(~reproduced)
    assert re.search(r"iBGe MAP: SHD \(N = 400, N_I = 5\)</td><td>[\d.]+</td><td>8.6<", page)
    assert re.search(r"IGSP: lowest SHD \(reduced network\)</td><td>\d+</td><td>16<", page)
    assert re.findall('<img src="(.*?)"', page) == ["figures/figure_1.png"]


def test_without_runs_no_claim_is_reproduced():
    runs = pd.DataFrame(columns=COLUMNS["runs"]).astype(dict.fromkeys(["value", "shd", "tpr", "fprp"], float))
    assert "<h1>0 of 31 claims" in page_of(runs)


def targets_of(facts, data):
    return pd.DataFrame(data.target_matrix(facts["targets"]), data.interventions, data.variables)


def test_at_large_am_our_map_outscores_bidags_under_the_same_score(reference):
    for name, bidag in json.loads((reference / "bidag_map_large_am.json").read_text()).items():
        data = ibge.Dataset.from_frame(pd.read_csv(reference / f"datasets/{name}.csv.gz"), standardize=False)
        facts, score = json.loads((reference / f"datasets/{name}.json").read_text()), ibge.IBGeScore(data, bidag["am"])
        theirs = score.total(graph_from_arcs(bidag["arcs"], data.variables), targets_of(bidag, data))
        truth = score.total(graph_from_arcs(facts["dag"], data.variables), targets_of(facts, data))
        ours = ibge.find_map(score).log_score
        print(f"{name}: ours {ours - theirs:+.1f}, the true graph {truth - theirs:+.1f} against BiDAG's MAP")
        assert theirs == pytest.approx(bidag["log_score"], abs=1e-4)
        assert truth < theirs < ours
