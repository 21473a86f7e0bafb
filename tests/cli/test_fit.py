"""The commands from end to end, on a small experiment with a known answer."""

import hashlib
import json
import re
import shlex
import signal
import subprocess
import sys
import time
from contextlib import chdir
from pathlib import Path
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import ibge
from ibge.cli import main, terminal

FIT = "fit cells.csv --condition treatment --control DMSO --out fit --effort 0.2"


def run(command, *more, status=0):
    result = CliRunner().invoke(main, [*shlex.split(command), *map(str, more)], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def cells(rows=200):
    """A → B → C with weights 20 and -0.005, and D apart. The drug shifts B."""
    noise = np.random.default_rng(0).normal(size=(4, rows))
    drug = np.arange(rows) % 2
    b = 20 * noise[0] + 10 * noise[1] + 40 * drug
    values = {"A": noise[0], "B": b, "C": -0.005 * b + 0.1 * noise[2], "D": noise[3]}
    return pd.DataFrame(values).assign(treatment=np.where(drug, "drug", "DMSO"))


def table(path):
    frame = pd.read_csv(path, keep_default_na=False)
    return frame.set_index(list(frame.columns[:2]))


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells().to_csv("cells.csv", index=False)


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    with chdir(folder):
        cells().to_csv("cells.csv", index=False)
        run(FIT, "--seed", 3, "--threads", 1)
    return folder / "fit"


def test_fit_finds_the_network_and_the_target(fit):
    arcs, targets = table(fit / "arcs.csv"), table(fit / "targets.csv")
    assert len(arcs) == 12
    assert set(arcs.index[arcs["consensus"]]) == set(arcs.index[arcs["map"]]) == {("A", "B"), ("B", "C")}
    assert list(targets.index[targets["probability"] > 0.5]) == [("drug", "B")]
    network = nx.read_graphml(fit / "network.graphml")
    assert list(network) == list("ABCD")
    assert set(network.edges) == {("A", "B"), ("B", "C")}
    assert network.edges["A", "B"]["probability"] == pytest.approx(arcs.loc[("A", "B"), "probability"], abs=1e-6)
    assert json.loads(network.nodes["B"]["targeted_by"]) == ["drug"]
    assert set(re.findall(r'"(.)" -> "(.)"', (fit / "network.dot").read_text())) == set(network.edges)


def test_effects_in_both_units(fit):
    effects, deviation = table(fit / "effects.csv"), cells().std(numeric_only=True)
    controls, rows = cells().query("treatment == 'DMSO'"), cells()
    first, second = np.polyfit(controls["A"], controls["B"], 1)[0], np.polyfit(rows["B"], rows["C"], 1)[0]
    for (source, target), slope in {("A", "B"): first, ("B", "C"): second, ("A", "C"): first * second}.items():
        effect = effects.loc[source, target]
        assert effect["lower_original"] < slope < effect["upper_original"]
        assert effect["mean_original"] == pytest.approx(slope, rel=0.03)
        assert effect["mean"] == pytest.approx(effect["mean_original"] * deviation[source] / deviation[target], 1e-4)


def test_the_record_and_the_posterior(fit):
    record = json.loads((fit / "run.json").read_text())
    assert (record["format_version"], record["version"], record["seed"]) == (1, ibge.__version__, 3)
    assert record["inputs"][0]["sha256"] == hashlib.sha256(Path("cells.csv").read_bytes()).hexdigest()
    assert record["settings"]["control"] == "DMSO"
    assert record["data"]["interventions"] == {"drug": 100}
    reopened = ibge.load(fit).arc_probabilities.stack()
    written = table(fit / "arcs.csv")["probability"]
    np.testing.assert_allclose(reopened[written.index], written, atol=1e-6)
    with np.load(fit / "posterior.npz", allow_pickle=False) as arrays:
        assert all(array.dtype != object for array in arrays.values())


def test_neither_threads_nor_the_form_of_the_input_change_the_result(fit):
    for label, rows in cells().groupby("treatment"):
        rows.drop(columns="treatment").to_csv(f"{label}.csv", sep=";", decimal=",", encoding="utf-16")
    run("fit drug.csv DMSO.csv --control DMSO --out fit --effort 0.2 --seed 3 --threads 2")
    for name in ("arcs.csv", "targets.csv", "effects.csv", "network.graphml", "network.dot"):
        assert Path("fit", name).read_bytes() == (fit / name).read_bytes()


def test_knowledge_from_options_and_files():
    Path("rules.csv").write_text("source,target,rule\nD,C,require\nA,B,forbid\n")
    run(FIT, "--constraints", "rules.csv", "--require", "D", "A", "--forbid", "B", "C", "--soft", "drug", "D")
    arcs, targets = table("fit/arcs.csv")["probability"], table("fit/targets.csv")
    assert [arcs["D", "C"], arcs["D", "A"], arcs["A", "B"], arcs["B", "C"]] == [1, 1, 0, 0]
    assert targets["probability"]["drug"].to_dict() == {"D": 1, "A": 0, "B": 0, "C": 0}
    assert set(targets["known"]) == {"soft"}


@pytest.mark.parametrize("options", ["--prior auto", "--sampler order --chains 1", "--no-standardize --am 0.2"])
def test_other_models_and_samplers(options):
    run(f"{FIT} {options}")
    assert table("fit/arcs.csv")["edge_probability"]["B", "C"] > 0.9
    assert table("fit/effects.csv")["mean_original"]["B", "C"] == pytest.approx(-0.005, rel=0.25)


def test_dropped_rows_are_counted_everywhere():
    cells().assign(D=lambda frame: frame["D"].mask(frame.index < 3)).to_csv("cells.csv")
    result = run(FIT, "--drop-missing", "--quiet")
    assert result.stdout == ""
    assert "Dropped 3 of 200 rows" in result.stderr
    assert "Dropped 3 of 200 rows" in Path("fit/report.html").read_text(encoding="utf-8")
    assert json.loads(Path("fit/run.json").read_text())["data"]["dropped_rows"] == 3


WIDE = pd.DataFrame(np.random.default_rng(1).normal(size=(6, 4))).add_prefix("g")
AWKWARD = {
    "a condition with one row": (cells().replace({"treatment": "drug"}, "DMSO").head(199), cells().tail(1)),
    "more variables than rows": (cells(6).join(WIDE),),
    "nearly collinear": (cells().assign(D=lambda frame: frame["A"] + 1e-9 * frame["D"]),),
    "near 1e9": (cells().assign(A=lambda frame: 1e9 + 1e-3 * frame["A"]),),
}


@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_data_works(case):
    pd.concat(AWKWARD[case]).to_csv("cells.csv", index=False)
    run(FIT)
    arcs = table("fit/arcs.csv")
    assert arcs["probability"].between(0, 1).all()
    assert np.isfinite(table("fit/effects.csv").to_numpy()).all()
    if case != "more variables than rows":
        assert arcs["edge_probability"]["B", "C"] > 0.9


def test_no_control_rows_and_no_interventions():
    run("fit cells.csv --condition treatment --no-control --out all --effort 0.2")
    assert table("all/targets.csv")["probability"][:, "B"].max() > 0.5
    run("fit cells.csv --ignore treatment --out none --effort 0.2")
    assert table("none/targets.csv").empty
    assert "dir=none" in Path("none/network.dot").read_text()


def test_names_stay_text_in_every_output():
    names = {"A": "<script>", "B": "=1+1", "C": 'a"b', "D": "$x^$\\"}
    cells().rename(columns=names).replace("drug", "@<img src=x>").to_csv("cells.csv", index=False)
    run(FIT, "--forbid", "=1+1", "<script>")
    for name in ("arcs.csv", "targets.csv", "effects.csv"):
        written = pd.read_csv(Path("fit", name))
        assert set(written["target"]) == {"<script>", "'=1+1", 'a"b', "$x^$\\"}
        assert not written.iloc[:, 0].str.match("[=@]").any()
    assert (
        list(nx.read_graphml("fit/network.graphml")) == list(ibge.load("fit").arc_probabilities) == list(names.values())
    )
    dot = Path("fit/network.dot").read_text()
    assert '"=1+1" -> "a\\"b"' in dot
    assert '"$x^$\\\\" [' in dot
    page = Path("fit/report.html").read_text(encoding="utf-8")
    assert page.count("<script") == 1
    assert "<img" not in page
    assert "&lt;script&gt;" in page

    Path("truth.csv").write_text('source,target\n<script>,=1+1\n=1+1,"a""b"\n')
    for estimate in ("fit", "fit/arcs.csv", "fit/network.graphml", "fit/network.dot"):
        counts = json.loads(run(f"compare {estimate} truth.csv --json").stdout)
        assert (counts["tp"], counts["shd"]) == (2, 0)


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ("--ignore A,B,C", 1, "cells.csv: A network needs at least two variables"),
        ("--covariates plate", 1, "Unknown column 'plate' for a covariate"),
        ("--counts", 1, "no raw count"),
        ("--counts --log", 2, "exclude each other"),
        ("--robust --prior paper", 2, "Leave out --prior paper"),
        ("--counts --edge-penalty 2", 2, "Leave it out with --counts"),
        ("--hard drug Z", 1, "Unknown variable 'Z'"),
        ("--hard pill A", 1, "Unknown intervention 'pill'"),
        ("--hard drug A --soft drug B", 1, "both"),
        ("--require A Z", 1, "'Z'"),
        ("--require A B --forbid A B", 1, "both required and forbidden"),
        ("--require A B --require B A", 1, "cycle"),
        ("--targets cells.csv", 1, "Unknown column 'intervention'"),
        ("--log", 1, "--log-offset"),
        ("--out cells.csv", 1, "is a file"),
        ("--out cells.csv/fit", 1, "Cannot write"),
        ("--out .", 1, "Name a folder inside"),
        ("--no-control", 2, "exclude each other"),
        ("--prior auto --am 1", 2, "--prior auto"),
        ("--am nan", 2, "finite"),
        ("--effort 0", 2, "--effort"),
        ("--seed -1", 2, "--seed"),
    ],
)
def test_faults_end_with_a_message_and_leave_nothing(options, status, message):
    assert message in run(f"{FIT} {options}", status=status).stderr
    assert [path.name for path in Path().iterdir()] == ["cells.csv"]


def shown_until(capsys, text):
    shown = ""
    for _ in range(2000):
        if text in (shown := shown + capsys.readouterr().err):
            return shown
        time.sleep(0.005)
    pytest.fail(f"{text!r} is not in {shown!r}")


@pytest.mark.parametrize("is_terminal", [False, True])
def test_a_stage_shows_itself_with_or_without_a_share(is_terminal, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    monkeypatch.setattr(terminal, "_REFRESH_SECONDS", 0.001)
    monkeypatch.setattr(terminal, "_SILENT_SECONDS", 0)
    with terminal.Stages(quiet=True)("Reading"):
        time.sleep(0.02)
    assert not capsys.readouterr().err
    with terminal.Stages(quiet=False)("Sampling") as progress:
        assert ("\r" in shown_until(capsys, "Sampling")) == is_terminal
        progress(1, 2)
        shown_until(capsys, "50%")


def test_short_stages_add_up_to_a_line_in_a_log(capsys, monkeypatch):
    clock = [0]
    monkeypatch.setattr(terminal, "time", SimpleNamespace(monotonic=lambda: clock[0]))
    monkeypatch.setattr(terminal, "_REFRESH_SECONDS", 0.001)
    stage = terminal.Stages(quiet=False)
    with stage("Reading"):
        clock[0] = 15
        time.sleep(0.02)
    with stage("Writing"):
        clock[0] = 29
        assert shown_until(capsys, "\n") == "[0:00:29] Writing\n"


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_stopping_a_fit_leaves_the_earlier_one_whole():
    run(FIT)
    before = {path: path.read_bytes() for path in Path("fit").iterdir()}
    command = [sys.executable, "-m", "ibge", *shlex.split(FIT), "--overwrite", "--effort", "10000"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        assert process.stdout.readline().startswith("Read 200 rows")
        process.send_signal(signal.SIGTERM)  # handled like Ctrl-C, which a shell makes background jobs ignore
        assert process.communicate()[1].strip() == "Interrupted."
    assert process.returncode == 130
    assert {path: path.read_bytes() for path in Path("fit").iterdir()} == before
    assert sorted(path.name for path in Path().iterdir()) == ["cells.csv", "fit"]


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "ibge", "fit", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--condition" in result.stdout
    assert "click" in result.stderr
    assert not re.search("numpy|pandas|numba", result.stderr)
