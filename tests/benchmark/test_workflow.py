"""The workflow itself, through Snakemake, in empty working directories."""

import os
import re
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[2]
BIN = Path(sys.executable).parent
SNAKEMAKE = [str(BIN / "snakemake"), "--snakefile", str(ROOT / "Snakefile")]


@pytest.fixture(autouse=True)
def workdir(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def snakemake(*arguments, succeeds=True):
    finished = subprocess.run([*SNAKEMAKE, *map(str, arguments)], text=True, capture_output=True)
    output = finished.stdout + finished.stderr
    assert (finished.returncode == 0) == succeeds, output
    return output


def stored_fits():
    return {path: path.stat().st_mtime_ns for path in Path("results/fits").rglob("[!.]*.npz")}


def test_the_guide_to_adding_a_method():
    guide = (ROOT / "docs/adding-a-method.md").read_text()
    for name, content in re.findall(r'```\w+ title="(.+?)"\n(.*?)```', guide, re.DOTALL):
        Path(name).write_text(content)
    fits_after_each_run = []
    for line in "".join(re.findall(r"```sh\n(.*?)```", guide, re.DOTALL)).splitlines():
        program, *arguments = shlex.split(line)
        if program == "snakemake":
            snakemake(*arguments)
            fits_after_each_run.append(stored_fits())
        else:
            subprocess.run([BIN / program, *arguments], check=True)

    first, second = fits_after_each_run
    assert first.items() < second.items()
    summary = pd.read_csv("results/trial/tables/summary.csv")
    for study in ("small", "cells"):
        rows = summary[summary["study"] == study]
        assert set(rows["method"]) == {"iBGe MAP", "iBGe MCMC", "Partial correlation", "Tree"}
        assert (rows["tpr_mean"] > 0).all()
    for file in re.findall(r"`(?:results/trial/)?((?:tables|figures)/\w+\.\w+)`", guide):
        assert Path("results/trial", file).stat().st_size > 0
    assert "Nothing to be done" in snakemake(*arguments)


def test_a_killed_run_resumes_to_the_same_tables():
    Path("small.yaml").write_text("""
        repetitions: 3
        studies: {soft: null, perfect: {settings: [{rho: 0.3}]}, perfect_standardised: null}
        sachs: null
        methods: {IGSP: null, iBGe: {values: [0.1]}}""")
    Path("other.yaml").write_text("{results: other, fits: other/fits, methods: {iBGe: {batch_size: 2}}}")
    run = ["tables", "--cores", "2", "--configfile", "small.yaml"]
    with subprocess.Popen([*SNAKEMAKE, *run], start_new_session=True, stderr=subprocess.DEVNULL) as doomed:
        while not any("ibge" in path.parts for path in stored_fits()) and doomed.poll() is None:
            time.sleep(0.05)
        os.killpg(doomed.pid, signal.SIGKILL)
    survivors = stored_fits()
    assert not Path("results/default/tables").exists()

    snakemake("--unlock", *run)
    snakemake("--rerun-incomplete", *run)
    snakemake("tables", "--cores", "1", "--configfile", "small.yaml", "other.yaml")
    assert survivors.items() <= stored_fits().items()
    for name in ("runs", "summary", "calibration"):
        resumed, fresh = (pd.read_csv(f"{folder}/tables/{name}.csv") for folder in ("results/default", "other"))
        assert len(fresh)
        assert resumed.filter(regex="^(?!.*seconds)").equals(fresh.filter(regex="^(?!.*seconds)"))


WRONG_SCORE = """
from dataclasses import replace
from ibge.scores.prior import Prior

right = Prior.of_paper
Prior.of_paper = lambda *settings: replace(right(*settings), degrees=right(*settings).degrees + 1)
"""


def test_the_check_fails_when_the_score_is_wrong(monkeypatch):
    Path("short.yaml").write_text("""
        snapshot: snapshot.json
        repetitions: 1
        studies: {perfect: null}
        methods: {GIES: null, IGSP: null, UT-IGSP: null}""")
    options = ["--cores", "2", "--configfile", ROOT / "config/ci.yaml", "short.yaml"]
    snakemake("snapshot", *options)
    assert "2 results match the snapshot exactly" in snakemake("check", *options)

    Path("wrong").mkdir()
    Path("wrong/sitecustomize.py").write_text(WRONG_SCORE)
    monkeypatch.setenv("PYTHONPATH", str(Path("wrong").resolve()), prepend=os.pathsep)
    monkeypatch.chdir("wrong")
    Path("snapshot.json").symlink_to("../snapshot.json")
    Path("short.yaml").symlink_to("../short.yaml")
    assert re.search(r"iBGe MAP.*log_score is", snakemake("check", *options, succeeds=False))


def test_a_mistake_in_the_config_stops_the_run_at_once():
    output = snakemake("--cores", "1", "--config", "repetitions=many", succeeds=False)
    assert "Config key repetitions" in output
    assert "Traceback" not in output
    assert not Path("results").exists()
