"""What Snakemake's users expect: conda, --config, modules, retries and a closing summary."""

import runpy
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml
from packaging.requirements import Requirement
from snakemake.cli import parse_config
from snakemake.utils import update_config

from ibge import InputError
from ibge.benchmark.config import checked_config
from ibge.benchmark.running.plan import Plan

ROOT = Path(__file__).parents[2]
TINY = """
repetitions: 1
studies: {soft: {shared: {variables: 4}, settings: [{}]}, perfect: null, perfect_standardised: null}
sachs: null
methods: {iBGe: null, GIES: null, IGSP: null, UT-IGSP: null}
"""
# Stands for a method that needs the memory of a later attempt: it is killed as the kernel would kill it.
HUNGRY = """
import os, signal
from pathlib import Path
import numpy as np

def warm_up():
    with open("jobs", "a") as file: file.write("x")

def learn(data, seed, needs):
    with open("calls", "a") as file: file.write(f"{needs} ")
    if needs == "licence" and not Path("licence").exists(): raise RuntimeError("no licence")
    if needs == "too much" or (needs == "more" and Path("jobs").read_text() == "x"):
        os.kill(os.getpid(), signal.SIGKILL)
    return np.zeros((4, 4))
"""


@pytest.fixture(autouse=True)
def workdir(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("tiny.yaml").write_text(TINY)
    Path("hungry.py").write_text(HUNGRY)


def snakemake(*arguments, snakefile=ROOT / "Snakefile"):
    command = [sys.executable, "-m", "snakemake", "--snakefile", snakefile, "--cores", "1", *arguments]
    finished = subprocess.run(command, text=True, capture_output=True)
    assert finished.returncode == 0, finished.stderr
    return " ".join((finished.stdout + finished.stderr).split())


def hungry(*needs):
    entry = f"{{function: 'hungry.py:learn', parameter: needs, values: [{', '.join(needs)}]}}"
    return ["--configfile", "tiny.yaml", "--config", f"methods={{Mine: {entry}}}"]


def from_command_line(*entries):
    config, given = yaml.safe_load((ROOT / "config/config.yaml").read_text()), parse_config(entries)
    update_config(config, given)
    return checked_config(config, ROOT / "workflow/schemas/config.schema.yaml", given)


def test_the_conda_environment_has_the_pins_and_needs_no_other_file():
    text = (ROOT / "envs/environment.yaml").read_text()
    writer = runpy.run_path(ROOT / "envs/write_environment.py")
    assert text == writer["environment"](), "run python envs/write_environment.py"
    pins = [Requirement(line) for line in yaml.safe_load(text)["dependencies"][-1]["pip"]]  # an option or path raises
    assert {"numba", "snakemake"} <= {pin.name for pin in pins}
    assert all(str(pin.specifier).startswith("==") for pin in pins)


@pytest.mark.parametrize(
    ("key", "text"),
    [
        ("methods", "{iBGe: {repetitions: 2, effects: false}, GIES: null}"),
        ("methods", "{iBGe: {values: [0.1, 1, 1.0e-3], options: {ties: true, sampler: order}, overrides: null}}"),
        ("studies", "{soft: {settings: [{label: '1', rho: 0.5, rows: 500, damping: False}]}}"),
        ("methods", "{Mine: {command: [echo, '007', 'true']}}"),
        ("datasets", "{cells: {file: cells.csv, condition: null, control: '01', variables: ['1', 'null']}}"),
        ("sachs", "null"),
    ],
)
def test_the_command_line_means_what_a_file_would(key, text):
    config = yaml.safe_load((ROOT / "config/config.yaml").read_text())
    update_config(config, {key: yaml.safe_load(text)})
    assert from_command_line(f"{key}={text}") == checked_config(config, ROOT / "workflow/schemas/config.schema.yaml")


def test_text_that_is_no_number_is_still_refused():
    with pytest.raises(InputError, match=r"methods\.iBGe\.repetitions: 'two'"):
        from_command_line("methods={iBGe: {repetitions: two}}")


@pytest.mark.parametrize("snakefile", ["Snakefile", "workflow/Snakefile"])
def test_without_a_target_either_snakefile_makes_the_figures(snakefile):
    assert "results/default/figures/scoreboard.png" in snakemake(
        "--dry-run", *hungry("nothing"), "figures=[scoreboard]", snakefile=ROOT / snakefile
    )


def test_the_workflow_is_a_module_with_its_defaults():
    Path("Snakefile").write_text(
        f'configfile: "tiny.yaml"\n'
        f'module ibge:\n    snakefile: "{ROOT}/workflow/Snakefile"\n    config: config\n'
        f"use rule * from ibge as ibge_*\n"
    )
    snakemake(
        "ibge_tables", "--config", "methods={Shift: {builtin: mean_shift, repetitions: 2}}", snakefile="Snakefile"
    )
    assert pd.read_csv("results/default/tables/runs.csv")["status"].tolist() == ["ok", "ok"]


def test_a_run_ends_with_its_failures_and_only_they_are_repeated():
    output = snakemake("fits", *hungry("licence", "nothing"))
    assert "Fits done failed timed out n/a not run Mine 1 1 0 0 0" in output
    assert "Some fits of Mine failed. The first, on soft: RuntimeError: no licence See results/default/logs" in output
    Path("licence").touch()
    snakemake("forget_failures", *hungry("licence", "nothing"))
    assert "Mine 2 0 0 0 0" in snakemake("fits", *hungry("licence", "nothing"))
    assert Path("calls").read_text() == "licence nothing licence "


def test_a_killed_fit_is_retried_and_becomes_a_row_when_the_retries_run_out():
    output = snakemake("fits", "--retries", "1", *hungry("more", "too much", "nothing"))
    assert "Mine 2 1 0 0" in output
    assert "probably for lack of memory" in output
    assert (Path("jobs").read_text(), Path("calls").read_text().count("nothing")) == ("xx", 1)


@pytest.mark.parametrize(
    ("name", "removed"), [("real", "{perturb_seq: null, sachs: null}"), ("ablation", "{perturb_seq: null}")]
)
def test_a_removed_experiment_leaves_the_methods_that_name_it(name, removed):
    config = yaml.safe_load((ROOT / "config/config.yaml").read_text())
    update_config(config, yaml.safe_load((ROOT / f"config/{name}.yaml").read_text()))
    update_config(config, {"experiments": yaml.safe_load(removed)})
    for method in filter(None, config["methods"].values()):
        if "function" in method:  # stands in, so that its package need not be installed
            method.update(function="hungry.py:learn", depends_on=[])
    plan = Plan(checked_config(config, ROOT / "workflow/schemas/config.schema.yaml"))
    on_tunnel = {method.name for method in plan.methods["light_tunnel"]}
    assert "perturb_seq" not in plan.studies
    assert on_tunnel & {"PermScore", "No factors"}
    assert not on_tunnel & {"UT-LVCE", "No count noise"}
