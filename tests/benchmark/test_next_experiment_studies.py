"""The studies behind the figures of docs/next-experiment.md."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from ibge.benchmark import SimulationSettings, simulate
from ibge.benchmark.datasets.light_tunnel import CONTROL, VARIABLES
from ibge.benchmark.datasets.real import Draw
from ibge.benchmark.datasets.simulation import Intervention
from ibge.benchmark.next_experiment import brightness
from ibge.benchmark.next_experiment.choices import summarise_choices
from ibge.benchmark.next_experiment.combinations import summarise_combinations
from ibge.benchmark.next_experiment.figure import draw_figure
from ibge.benchmark.next_experiment.trials import plan_trials, trial_rows
from ibge.benchmark.running.learn import learn_batch

ROOT = Path(__file__).parents[2]
SMALL = {"repetitions": 1, "variables": 5, "parents": 1.5, "controls": 300, "rows": 100}


def test_further_experiments_follow_the_equations():
    system = simulate(SimulationSettings(variables=6, standardize=False))
    changes = [Intervention("u", [1], 0.3, 2.0), Intervention("v", [4], 0.0, -1.0)]
    offsets, weights = np.array([0.5, 0, -1, 2, 0, 1]), system.weights.to_numpy() * [1, 0.3, 1, 1, 0, 1]
    expected = np.linalg.solve(np.eye(6) - weights.T, offsets + np.array([0, 2, 0, 0, -1, 0]))
    np.testing.assert_allclose(system.respond(offsets, changes)[0], expected)
    rows = system.run(changes[1], 100_000, np.random.default_rng(0), offsets).drop(columns="condition")
    np.testing.assert_allclose(rows.mean(), system.respond(offsets, changes[1:])[0], atol=0.03)


def test_how_many_experiments_match_the_random_ones():
    curves = {"suggested": [6, 3, 1, 1], "degree": [6, 6, 5, 4], "random": [6, 5, 3, 2]}
    rows = [(name, step, shd, "ok", False) for name, curve in curves.items() for step, shd in enumerate(curve)]
    summary = summarise_choices(pd.DataFrame(rows, columns=["method", "experiments", "shd", "status", "warned"]))
    needed = summary["to_match_random"].to_numpy().reshape(3, 4)
    np.testing.assert_array_equal(needed, [[0, 1, 1, 2], [0, 2, np.nan, np.nan], [0, 1, 2, 3]])


def test_the_bright_runs_are_not_fitted(tmp_path):
    """Every sensor reads the sum of the colours, but twice as much of the change at full brightness."""
    rng, colours, runs = np.random.default_rng(0), VARIABLES[:3], []
    settings = [(f"{colour}_{name}", colour, size) for colour in colours for name, size in [("mid", 2), ("strong", 4)]]
    for label, colour, size in [(CONTROL, "red", 0), *settings]:
        rows = pd.DataFrame(rng.normal(size=(1000, len(VARIABLES))), columns=VARIABLES)
        rows[colour] += size
        rows[VARIABLES[3:]] = rows[VARIABLES[3:]].add(rows[colours].sum(axis=1) + 4 * (size == 4), axis=0)
        runs.append(rows.filter(regex="red|green|blue|current|ir_|vis_").assign(condition=label))
    pd.concat(runs).to_csv(tmp_path / "tunnel.csv", index=False)
    errors = brightness.measure(Draw(data="light_tunnel", file=tmp_path / "tunnel.csv"), {"effort": 0.01})
    assert len(errors) == 21
    np.testing.assert_allclose(errors[["error", "additive", "no_change"]], [[-0.5, -0.5, -1]] * 21, atol=0.06)


def test_the_trials_are_stored_and_drawn_and_a_failed_one_is_counted(tmp_path):
    quick = {"effort": 0.01, "chains": 1}
    asked = {"models": {"paper": quick, "unknown": {"prior": "unknown"}}, "light_tunnel": False}
    asked["combinations"] = SMALL | {"pairs": 1, "offset_sd": 0.1}
    asked["choices"] = SMALL | {"experiments": 2, "model": quick}
    batches = plan_trials({"fits": tmp_path, "seed": 0, "time_limit": 300, "track_code": False}, asked).batches
    for batch in batches:
        learn_batch(batch, tmp_path / "receipt.json")
    combinations = summarise_combinations(trial_rows(batches, "combinations"))
    choices = summarise_choices(trial_rows(batches, "choices"))
    assert combinations.groupby("method")["failed"].max().to_dict() == {"paper": 0, "unknown": 1}
    assert len(choices) == 9 and choices.query("experiments == 0")["shd"].nunique() == 1
    assert (combinations["error"] < combinations["no_change"]).sum() == combinations["error"].count() == 18
    draw_figure(combinations, None, choices, [tmp_path / "figure.png"])
    assert (tmp_path / "figure.png").stat().st_size > 0


def test_the_config_plans_every_study(tmp_path):
    (tmp_path / "fewer.yaml").write_text("next_experiment: {models: {auto: null}}")
    command = [Path(sys.executable).with_name("snakemake"), "record_next_experiment", "--snakefile", ROOT / "Snakefile"]
    command += [
        "--dry-run",
        "--strict-dag-evaluation",
        "functions",
        "--configfile",
        ROOT / "config/next_experiment.yaml",
        "fewer.yaml",
    ]
    plan = subprocess.run(command, cwd=tmp_path, text=True, capture_output=True, check=True).stdout
    jobs = dict(re.findall(r"^(\w+) +(\d+)$", plan, re.MULTILINE))
    assert jobs["learn"] == "9"  # of two models, two batches of pairs and the tunnel; and three strategies
