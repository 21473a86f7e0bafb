"""The page of the verdict, from the record's tables, and the cause of the gap at large am."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ibge
from ibge.benchmark.evaluation.evaluate import COLUMNS
from ibge.benchmark.replication.claims import verdicts
from ibge.benchmark.replication.comparison import compare_means
from ibge.benchmark.replication.evidence import Evidence
from ibge.benchmark.replication.page import verdict_page
from ibge.benchmark.tables import read_table
from ibge.graphs import graph_from_arcs
from ibge.search.result import result_of

TABLES = Path(__file__).parents[3] / "results/record/tables"


def page_of(runs, figures=(), **tables):
    return verdict_page(Evidence(runs, **tables), compare_means(runs), figures)


def test_the_page_counts_as_the_record_and_sets_our_numbers_beside_the_papers():
    runs, verdict = read_table(TABLES / "runs.csv.gz"), read_table(TABLES / "verdict.csv")
    on_sachs = {name: read_table(TABLES / f"sachs_{name}.csv") for name in ("effects", "priors", "reversals")}
    timed = read_table(TABLES.parent / "causaldag/tables/runs.csv").replace({"study": {"perfect_large_rho": "perfect"}})
    runs, timed = (table.assign(value=pd.to_numeric(table["value"])) for table in (runs, timed))
    page = page_of(runs, ["figure_1"], timed=timed, **on_sachs)
    reproduced = verdict["verdict"] == "reproduced"
    assert f"<h1>{reproduced.sum()} of {len(verdict)} claims" in page
    assert all(verdict.loc[verdict["verdict"] == "not reproduced", "known_cause"])
    assert page.count("<article") == len(verdict)
    first = page[: page.index('id="figure-1"')].partition("The differences")[2]
    assert [claim in first for claim in verdict["claim"]] == list(~reproduced)
    assert re.search(r"iBGe MAP: SHD \(N = 400, N_I = 5\)</td><td>[\d.]+</td><td>8.6<", page)
    assert re.search(r"IGSP: lowest SHD \(reduced network\)</td><td>\d+</td><td>16<", page)
    assert re.findall('<img src="(.*?)"', page) == ["figures/figure_1.png"]


def test_without_runs_no_claim_is_reproduced():
    runs = pd.DataFrame(columns=COLUMNS["runs"]).astype(dict.fromkeys(["value", "shd", "tpr", "fprp"], float))
    assert "<h1>This run is too small to test a claim" in page_of(runs)


def test_a_partial_run_leads_with_the_claims_that_it_tests():
    runs = pd.DataFrame(columns=COLUMNS["runs"]).astype(dict.fromkeys(["value", "shd", "tpr", "fprp"], float))
    priors = pd.DataFrame({"am": 0.1, "network": ["full", "reduced"], "shd": 13})
    top = page_of(runs, priors=priors).partition('id="figure-1"')[0]
    assert "<h1>This run tests 1 claim, and reproduces 1</h1>" in top
    assert re.findall(r"<li><a .*?>(.*?)</a>", top) == ["On the Sachs data, the prior makes little difference."]


@pytest.mark.parametrize(
    ("prefix", "ut_seconds", "expected"),
    [("causaldag ", 4, "reproduced"), ("causaldag ", 20, "not reproduced"), ("", 4, "too few repetitions")],
)
def test_causaldags_times_decide_and_a_stopped_fit_counts(prefix, ut_seconds, expected):
    unknown = {"study": "soft", "setting": "N = 400, N_I = 10", "method": f"{prefix}UT-IGSP", "status": "ok"}
    known = {"study": "perfect", "setting": "ρ = 0.3", "method": f"{prefix}IGSP"}
    rows = [unknown | {"repetition": number, "cpu_seconds": ut_seconds} for number in range(20)]
    rows += [known | {"repetition": number, "cpu_seconds": 5, "status": "ok"} for number in range(5)]
    rows += [known | {"repetition": number, "cpu_seconds": 40, "status": "timeout"} for number in range(5, 20)]
    timed = pd.DataFrame(rows, columns=COLUMNS["runs"]).assign(value=1e-5)
    table = verdicts(Evidence(timed[:0], timed=timed)).set_index("claim")
    assert table.loc["UT-IGSP is notably faster than IGSP.", "verdict"] == expected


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


@pytest.mark.filterwarnings("ignore::ibge.ConvergenceWarning")
def test_at_large_am_a_chain_from_bidags_map_has_fewer_false_edges(reference):
    excess = []
    for name, bidag in json.loads((reference / "bidag_map_large_am.json").read_text()).items():
        data = ibge.Dataset.from_frame(pd.read_csv(reference / f"datasets/{name}.csv.gz"), standardize=False)
        facts, score = json.loads((reference / f"datasets/{name}.json").read_text()), ibge.IBGeScore(data, bidag["am"])
        ours, truth = ibge.find_map(score), graph_from_arcs(facts["essential_graph"], data.variables)
        dag, targets = graph_from_arcs(bidag["arcs"], data.variables), targets_of(bidag, data)
        theirs = result_of(score, np.hstack([dag.T, targets.T]))
        chains = (ibge.sample_posterior(score, "order", start) for start in (ours, theirs))
        errors = [ibge.compare(chain.consensus(facts["targets"].values()), truth) for chain in chains]
        print(f"{name}: SHD {errors[0].shd:g} from our MAP, and {errors[1].shd:g} from BiDAG's")
        assert theirs.log_score == pytest.approx(bidag["log_score"], abs=1e-4)
        excess.append(errors[0].fp - errors[1].fp)
    assert sum(excess) > 0
