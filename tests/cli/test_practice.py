"""`ibge simulate` and `ibge compare`."""

import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from ibge.cli import main
from ibge.reading.graphs import FORMATS


def run(command, status=0):
    result = CliRunner().invoke(main, shlex.split(command), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def write_arcs(name, arcs):
    Path(name).write_text("source,target\n" + "".join(f"{source},{target}\n" for source, target in arcs.split()))


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_arcs("truth.csv", "AB BC CD")
    Path("targets.csv").write_text("intervention,target\nu,A\n")


def test_the_simulated_truth_is_the_truth_behind_the_data():
    run("simulate --out sim --variables 6 --rows 20000 --interventions 2 --rows-per-intervention 5")
    data, truth = pd.read_csv("sim/data.csv"), pd.read_csv("sim/truth.csv")
    assert data["condition"].value_counts().to_dict() == {"obs": 19990, "I1": 5, "I2": 5}
    assert set(pd.read_csv("sim/targets.csv")["intervention"]) == {"I1", "I2"}
    assert len(truth) > 5
    for child, arcs in truth.groupby("target"):
        np.testing.assert_allclose(np.linalg.lstsq(data[arcs["source"]], data[child])[0], arcs["weight"], atol=0.05)


def test_a_seed_fixes_the_simulation():
    for name, seed in [("a", 1), ("b", 1), ("c", 2)]:
        run(f"simulate --out {name} --seed {seed}")
    assert Path("a/data.csv").read_text() == Path("b/data.csv").read_text() != Path("c/data.csv").read_text()


@pytest.mark.parametrize(
    "options", ["", "--kind hard", "--rows-per-intervention 100", "--interventions 0 --parents 0", "--graph scale_free"]
)
def test_the_suggested_commands_work(options):
    fit, compare = run(f"simulate --out 'my sim' --variables 5 {options}").stdout.splitlines()[1:]
    run(fit.removeprefix("  ibge ") + " --effort 0.2")
    assert "SHD" in run(compare.removeprefix("  ibge ")).stdout


@pytest.mark.parametrize(
    ("estimate", "options", "tp", "fp", "fn"),
    [
        ("AB BC CD", "", 3, 0, 0),
        ("AB CB AD AE", "", 1.5, 2.5, 1.5),
        ("AB BA BC CD", "", 2.5, 0.5, 0.5),
        ("", "", 0, 0, 3),
        ("DC CB BA", "", 1.5, 1.5, 1.5),
        ("DC CB BA", "--essential", 3, 0, 0),
        ("AB BA BC CB CD DC", "--essential", 3, 0, 0),
        ("DC CB BA", "--targets targets.csv", 1.5, 1.5, 1.5),
    ],
)
def test_counts(estimate, options, tp, fp, fn):
    write_arcs("estimate.csv", estimate)
    counts = json.loads(run(f"compare estimate.csv truth.csv --json {options}").stdout)
    assert counts == {"tp": tp, "fp": fp, "fn": fn, "shd": fp + fn, "tpr": tp / 3, "fprp": fp / 3}


@pytest.mark.parametrize(
    ("command", "shd", "note"),
    [
        ("scored.csv truth.csv --threshold 0.5", 0, ""),
        ("scored.csv truth.csv", 2, "'strength' were not used"),
        ("scored.csv weighted.csv --threshold 0.5", 0, ""),
        ("truth.csv scored.csv", 2, "--truth-threshold"),
        ("truth.csv scored.csv --truth-threshold 0.5", 0, ""),
        ("marks.csv truth.csv --format causal-learn", 0, ""),
        ("marks.csv truth.csv --threshold 0", 3, "--format causal-learn"),
        ("marks.csv marks.csv --format causal-learn", 0, ""),
        ("truth.csv marks.csv --truth-format causal-learn", 0, ""),
        ("tetrad.txt truth.csv", 0, ""),
        ("tetrad.txt wider.csv --shared-variables", 0, "2 of 6 variables ('Y', 'Z'), with 2 of 5 arcs"),
        ("tetrad.txt wider.csv --shared-variables --targets far.csv", 0, "Repeated arcs count once"),
        ("scored.csv wider.csv --threshold 0.5", 2, "--shared-variables"),
    ],
)
def test_graphs_from_other_tools(command, shd, note):
    files = {
        "scored.csv": "from,to,strength\nA,B,0.9\nB,A,0.1\nB,C,0.8\nC,D,0.7\nA,D,0.2\n",
        "weighted.csv": "source,target,weight\nA,B,0.1\nB,C,0.2\nC,D,-0.3\n",
        "marks.csv": ",A,B,C,D\nA,0,-1,0,0\nB,1,0,-1,0\nC,0,1,0,-1\nD,0,0,1,0\n",
        "tetrad.txt": "Graph Nodes:\nA;B;C;D\n\nGraph Edges:\n1. A --> B\n2. B --> C\n3. C --> D\n",
        "wider.csv": "Gene1,Gene2\nA,B\nB,C\nC,D\nC,C\nY,A\nD,Z\nA,B\n",
        "far.csv": "intervention,target\nu,Z\nv,B\n",
    }
    for name, text in files.items():
        Path(name).write_text(text)
    result = run(f"compare {command} --json")
    assert json.loads(result.stdout)["shd"] == shd
    assert note in result.stderr if note else not result.stderr


def test_the_help_offers_every_format():
    assert "|".join(FORMATS) in run("compare --help").stdout


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("compare lower.csv truth.csv", "'A' and 'a' differ only by case"),
        ("compare other.csv truth.csv", "no variable in common"),
        ("compare matrix.csv truth.csv", "Unknown variable 'C' in the truth"),
        ("compare matrix.csv truth.csv", "add --shared-variables"),
        ("compare other.csv truth.csv --shared-variables", "no variable in common"),
        ("compare cycle.csv truth.csv --essential", "cycle.csv: The graph has a cycle"),
        ("compare . truth.csv", "not an output folder"),
        ("simulate --out sim --rows 10 --rows-per-intervention 5", "do not fit in 10 rows"),
        ("simulate --out sim --variables 100000", "5,000 variables"),
    ],
)
def test_faults(command, message):
    for name, arcs in {"lower.csv": "aB", "other.csv": "XY", "cycle.csv": "AB BC CA"}.items():
        write_arcs(name, arcs)
    Path("matrix.csv").write_text(",A,B\nA,0,1\nB,0,0\n")
    assert message in run(command, status=1).stderr
