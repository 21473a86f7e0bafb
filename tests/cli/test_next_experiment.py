"""`ibge predict`, `ibge suggest` and `ibge validate`, and their page of the manual."""

import io
import json
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import ibge
from ibge.cli import main

ROOT = Path(__file__).parents[2]
QUICK = "--effort 0.02 --chains 1"
ODD = "=<b>&amp;"


def run(command, status=0):
    result = CliRunner().invoke(main, shlex.split(command, comments=True), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def printed(command):
    return pd.read_csv(io.StringIO(run(f"{command} --csv").stdout), index_col=0)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A log-normal chain A → B → C, in which u doubles A and v triples C, beside a pair D – E."""
    folder, rng = tmp_path_factory.mktemp("next"), np.random.default_rng(0)
    labels = np.repeat(["obs", "u", "v", "u+v"], 500)
    logs = rng.normal(0, 0.5, (len(labels), 5))
    logs[:, [0, 2]] += np.log([2, 3]) * np.column_stack([np.char.count(labels, name) for name in "uv"])
    logs = np.hstack([logs[:, :3].cumsum(axis=1), logs[:, 3:].cumsum(axis=1)])
    frame = pd.DataFrame(np.exp(logs), columns=["A", "B", ODD, "D", "E"]).assign(condition=labels)
    frame.to_csv(folder / "data.csv", index=False)
    run(f"fit {folder / 'data.csv'} --log --effort 0.1 --out {folder / 'fit'}")
    return folder


@pytest.fixture(autouse=True)
def workplace(folder, monkeypatch):
    monkeypatch.chdir(folder)


def test_predictions_are_in_the_files_units():
    noise = np.exp(0.125)  # the mean of each factor
    both = printed("predict fit --intervention u+v")
    np.testing.assert_allclose(both["mean"][:3], [2 * noise, 2 * noise**2, 6 * noise**3], rtol=0.08)
    pd.testing.assert_frame_equal(both, printed("predict fit/posterior.npz --intervention v --intervention u"))
    mixed = printed("predict fit --do A 4 --shift B -1")
    np.testing.assert_allclose(mixed["mean"][:3], [4, 4 * noise - 1, (4 * noise - 1) * noise], rtol=0.08)
    assert mixed.index[2] == f"'{ODD}"
    assert re.search(r"^variable +mean +lower +upper\nA +4 +4 +4$", run("predict fit --do A 4").stdout, re.MULTILINE)


def test_a_folder_of_format_1_has_its_logarithm_in_the_record(tmp_path):
    old = shutil.copytree(ROOT / "tests/released/0.1.0/fit", tmp_path / "old")
    record = json.loads((old / "run.json").read_text())
    plain = printed(f"predict {old}")
    record["settings"] |= {"log": True, "log_offset": 0.5}
    (old / "run.json").write_text(json.dumps(record))
    data = ibge.load(old).score.data
    controls = np.exp(plain["mean"] + data.statistics.squares[0] / data.statistics.row_counts[0] * data.scale**2 / 2)
    np.testing.assert_allclose(printed(f"predict {old}")["mean"] + 0.5, controls, rtol=0.25)
    (old / "run.json").write_text("{")
    assert "run.json is damaged" in run(f"suggest {old}").stderr


@pytest.mark.parametrize(
    ("command", "status", "message"),
    [
        ("predict fit --intervention u+w", 1, "Unknown intervention 'w'"),
        ("predict fit --do A 1 --do A 2", 1, "more than once"),
        ("predict fit --do A 0", 1, "no value for 0"),
        ("predict fit --do A nan", 2, "not a finite number"),
        ("predict data.csv", 1, "not a posterior"),
        ("suggest fit --candidates A,Z", 1, "no variable 'Z'"),
        ("validate data.csv --out fit --overwrite", 1, "did not write"),
        ("validate data.csv --out check --prior auto --am 1", 2, "Leave it out"),
    ],
)
def test_mistakes(command, status, message):
    assert message in run(command, status).stderr


def test_suggestions():
    assert printed("suggest fit --batch 2")["edges"].fillna("").tolist() == ["D – E", ""]
    assert "None of these experiments" in run("suggest fit --candidates A,B").stderr


def test_validation_writes_tables_and_a_page():
    result = run(f"validate data.csv --log --resamples 2 {QUICK} --out check")
    found = ibge.validate("data.csv", log=True, resamples=2, effort=0.02, chains=1)
    assert found.verdicts[0].text in result.stdout
    pd.testing.assert_frame_equal(pd.read_csv("check/summary.csv"), found.summary)
    observed = pd.read_csv("check/predictions.csv").set_index("variable")["observed"]
    assert observed[f"'{ODD}"] == pytest.approx(np.log(6), abs=0.15)
    page = Path("check/validation.html").read_text(encoding="utf-8")
    assert page.count("<circle") == 5 and ODD not in page and "=&lt;b&gt;&amp;amp;" in page
    assert json.loads(Path("check/run.json").read_text())["settings"]["resamples"] == 2


@pytest.mark.filterwarnings("ignore::ibge.ConvergenceWarning")
def test_the_manual(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```(sh|python)\n(.*?)```", (ROOT / "docs/next-experiment.md").read_text("utf-8"), re.DOTALL)
    commands = [line[5:] for _, block in blocks for line in block.splitlines() if line.startswith("ibge ")]
    assert {command.split()[0] for command in commands} == {"simulate", "fit", "predict", "validate", "suggest"}
    for command in commands:
        run(command)
    names = {}
    exec("".join(block for language, block in blocks if language == "python"), names)
    assert names["validation"].summary.set_index("method")["error"].idxmin() == "network"
    assert names["posterior"].suggest(edges=True)["edges"].iloc[0] == [("X4", "X6")]
