"""Fits that the plan knows to be impossible are rows with a reason, and no failures."""

from pathlib import Path

import pytest

from ibge import InputError
from ibge.benchmark.evaluation.evaluate import evaluate
from ibge.benchmark.evaluation.scoreboard import as_markdown, scoreboard
from ibge.benchmark.evaluation.summarise import summarise
from ibge.benchmark.plots.style import losses
from ibge.benchmark.replication.comparison import compare_means
from ibge.benchmark.running.learn import learn_batch
from ibge.benchmark.running.plan import Plan
from ibge.benchmark.running.progress import progress
from ibge.benchmark.tables import read_table, write_table

pytest.importorskip("causaldag")
SMALL = {"variables": 4, "interventions": 2, "rows": 20}


def batches_of(folder, builtin, kind, *settings):
    config = {"fits": folder, "seed": 0, "repetitions": 1, "time_limit": 60, "track_code": False, "sachs": None}
    study = {"kind": kind, "shared": SMALL, "settings": list(settings)}
    return Plan(config | {"studies": {"s": study}, "datasets": {}, "methods": {"M": {"builtin": builtin}}}).batches


@pytest.mark.parametrize("prefix", ["", "causaldag_"])
@pytest.mark.parametrize(
    ("builtin", "kind", "settings"),
    [
        ("igsp", "perfect", [{"rho": 0.7}, {"rho": 0.75}]),
        ("ut_igsp", "soft", [{"rows_per_intervention": 7}, {"rows_per_intervention": 7, "rows": 19}]),
    ],
)
def test_the_plan_draws_the_line_where_the_method_does(tmp_path, prefix, builtin, kind, settings):
    (batch,) = batches_of(tmp_path, prefix + builtin, kind, *settings)
    (enough, too_few), learn = batch.fits, batch.method.runner.load()
    assert (enough.obstacle, too_few.obstacle) == ("", "It needs 6 observational rows, and there are 5.")
    learn(enough.source.dataset(), 0)
    with pytest.raises(InputError, match=r"at least 6 observational rows .* have 5"):
        learn(too_few.source.dataset(), 0)


def test_such_a_fit_is_in_the_tables_and_nothing_calls_it_failed(tmp_path):
    (batch,) = batches = batches_of(tmp_path, "igsp", "perfect", {"rho": 0.5}, {"rho": 1})
    assert progress(batches, Path()) == ""
    learn_batch(batch, tmp_path / "receipt.json")
    assert [fit.path.exists() for fit in batch.fits] == [True, False]

    tables = evaluate(batches)
    write_table(tables["runs"], tmp_path / "runs.csv")
    runs = read_table(tmp_path / "runs.csv")
    summary = summarise(runs)
    assert summary[["runs", "failed", "not_applicable"]].to_numpy().tolist() == [[1, 0, 0], [0, 0, 1]]
    assert tables["cost"]["fits"].sum() == 1
    assert "| ρ = 1 | n/a |" in as_markdown(scoreboard(summary, {"M": "M"}))
    reason = "It needs 6 observational rows, and there are 0."
    assert losses(summary, reasons=True) == [f"M: not applicable to ρ = 1. {reason}"]
    assert progress(batches, Path()).splitlines()[2:] == [f"M is not applicable (n/a) to ρ = 1. {reason}"]
    as_paper = runs[1:].assign(study="perfect", method="IGSP", value=1e-5)
    assert set(compare_means(as_paper)["outcome"]) == {"not applicable"}
