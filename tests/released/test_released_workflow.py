"""The workflow takes release 0.1.0's config, finds the fits that it stored, and gives the same tables from them."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml

from tests.released.answers import RELEASE, SECOND, changes, recorded
from tests.released.second_uses import config_words

ROOT = Path(__file__).parents[2]
STORED = RELEASE / "workflow"


def snakemake(folder, *arguments):
    command = [sys.executable, "-m", "snakemake", "--snakefile", ROOT / "Snakefile", "--cores", "1", *arguments]
    finished = subprocess.run(command, cwd=folder, text=True, capture_output=True)
    assert finished.returncode == 0, finished.stdout + finished.stderr
    return finished.stdout + finished.stderr


def fits(folder):
    return {path.relative_to(folder / "fits"): path.read_bytes() for path in folder.glob("fits/**/*.npz")}


def test_stored_fits_give_the_same_tables(tmp_path):
    """The added methods' fits are deleted, so that they show what a function and a command are given."""
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns("custom", "problem", "tables"))
    built_in = fits(tmp_path)
    snakemake(tmp_path, "tables", "--configfile", "study.yaml")

    assert {path.parts[0] for path in built_in} == {"ibge", "ibge_auto", "gies", "igsp", "ut_igsp"}
    assert sorted(fits(tmp_path)) == sorted(fits(STORED)), "fits are stored under other names, so they ran again"
    assert [path for path, content in fits(tmp_path).items() if built_in.get(path, content) != content] == []

    then, now = (json.loads((folder / "problem/settings.json").read_text()) for folder in (STORED, tmp_path))
    assert not changes(then, now)
    for name in ("data.csv", "interventions.csv"):
        pd.testing.assert_frame_equal(*(pd.read_csv(folder / "problem" / name) for folder in (STORED, tmp_path)))

    for name in ("runs", "summary", "calibration", "arcs", "paired"):
        then = pd.read_csv(STORED / f"tables/{name}.csv").filter(regex="^(?!.*seconds)")
        now = pd.read_csv(tmp_path / f"out/tables/{name}.csv")
        if "measure" in then:  # here a new measure adds rows, not a column
            now = now[now["measure"].isin(then["measure"])].reset_index(drop=True)
        pd.testing.assert_frame_equal(now[then.columns], then, check_dtype=False, obj=name)


def test_every_target_is_there(tmp_path):
    (tmp_path / "ci.yaml").write_text(json.dumps(recorded("configs")["ci.yaml"] | {"record": "record"}))
    (tmp_path / "sachs.yaml").write_text("sachs: {file: null}")
    targets = ["all", "tables", "fits", "check", "snapshot", "record"]
    planned = snakemake(tmp_path, *targets, "--dry-run", "--configfile", "ci.yaml", "sachs.yaml")
    assert [target for target in targets if f"rule {target}:" not in planned] == []


@pytest.mark.parametrize("release", [RELEASE, SECOND], ids=lambda release: release.name)
def test_the_default_config_keeps_its_values(release):
    then = recorded("configs", release)["config.yaml"]
    assert not changes(then, yaml.safe_load((ROOT / "config/config.yaml").read_text()))


def test_the_schemas_keep_every_key_and_choice():
    assert set(recorded("schemas", SECOND)["words"]) - set(config_words(ROOT)) == set()


@pytest.mark.parametrize("name", recorded("configs", SECOND))
def test_each_config_is_there_and_writes_to_the_same_folder(name):
    then = (recorded("configs", SECOND) | recorded("configs"))[name]
    assert yaml.safe_load((ROOT / "config" / name).read_text()).get("results") == then.get("results")
