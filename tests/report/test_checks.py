"""Each departure from the model is named, with a cure that is not yet in use. The paper's own data raise nothing."""

import re
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import ibge
from ibge.benchmark import SimulationSettings, simulate
from ibge.cli import main
from ibge.data.experiment import Experiment
from ibge.reading.experiment import read_experiment
from ibge.report.checks import Checks, check_model, model_warnings, unanswered
from ibge.report.checks.table import counts
from ibge.report.checks.variables import VariableCheck
from ibge.settings import Settings

SCREEN = {"variables": 20, "parents": 1.4, "rows": 2000, "interventions": 12, "rows_per_intervention": 100}


def checked(experiment):
    """In the network that the paper's prior finds, since that network absorbs much of a departure."""
    best = ibge.find_map(ibge.IBGeScore(experiment.data), restarts=1)
    return check_model(experiment, experiment.data, best.dag.to_numpy(), best.targets.to_numpy())


@pytest.mark.parametrize(
    ("departure", "reading", "words"),
    [
        ({"factors": 2}, {}, "Hidden factors"),
        ({"plates": 6}, {"ignore": ["plate"]}, "plates.*--covariates plate"),
        ({"offsets": 0.2}, {}, "Offsets between conditions"),
        ({"wild_rows": 0.02}, {}, "Wild rows: (2|1.9)% "),
        ({"noise": "t3"}, {}, "heavy tails"),
        ({"skew": 0.75}, {}, "skewed"),
        ({"missing": 0.05}, {"drop_missing": True}, "Missing values"),
        ({"counts": 70}, {}, "Counts.*--counts"),
        ({"counts": 70}, {"log": True, "log_offset": 1}, "Counts.*--counts"),
    ],
)
def test_each_departure_of_a_screen_is_named(departure, reading, words):
    experiment = read_experiment(simulate(SimulationSettings(**SCREEN, **departure)).frame, Settings(**reading))
    options = Settings(ignore=reading.get("ignore", ()), log="log" in reading)
    warnings = list(model_warnings(experiment.data, checked(experiment), options))
    assert any(re.search(words, warning) and "--robust" in warning for warning in warnings)
    if departure.keys() & {"factors", "offsets", "wild_rows", "noise", "missing"}:
        assert len(warnings) == 1


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"kind": "perfect"},
        {"variables": 5},
        {"variables": 10},
        {"variables": 20, "rows": 60, "rows_per_intervention": 3},
        {"variables": 30, "rows_per_intervention": 5, "weights": "positive", "shift": "standard_normal"},
        SCREEN | {"graph": "scale_free"},
    ],
    ids=str,
)
def test_the_papers_simulations_raise_no_warning(settings):
    for seed in range(5 if "variables" in settings else 1):
        data = simulate(SimulationSettings(**settings), seed).dataset()
        checks = checked(Experiment(data))
        assert sum(check.histogram is not None for check in checks.variables) > 0.8 * len(data.variables)
        assert list(model_warnings(data, checks, Settings())) == []


@pytest.mark.parametrize("is_measured", [True, False])
def test_a_hub_is_a_hidden_factor_only_if_it_is_not_measured(is_measured):
    noise = np.random.default_rng(0).normal(size=(2000, 13))
    noise[:, 1:] += noise[:, :1]
    frame = pd.DataFrame(noise if is_measured else noise[:, 1:]).add_prefix("g")
    checks = checked(Experiment(ibge.Dataset.from_frame(frame, condition=None)))
    assert list(checks.table) == ([] if is_measured else ["hidden factors"])


@pytest.mark.parametrize(
    ("problem", "child"),
    [
        ("skewed", lambda x, rng: x + rng.exponential(size=len(x))),
        ("heavy tails", lambda x, rng: x + rng.laplace(size=len(x))),
        ("heavy tails", lambda x, rng: x + rng.normal(size=len(x)) + 40 * (np.arange(len(x)) == 0)),
        ("curved", lambda x, rng: x + 0.4 * x**2 + rng.normal(size=len(x))),
        ("uneven spread", lambda x, rng: x + np.where(x > 0, 2.5, 1) * rng.normal(size=len(x))),
        ("discrete", lambda x, rng: np.sign(x + rng.normal(size=len(x)))),
        ("discrete", lambda x, rng: np.maximum(x + rng.normal(size=len(x)), 0)),
        ("duplicate", lambda x, rng: 3 * x),
    ],
)
def test_each_departure_of_one_variable_is_named(problem, child):
    rng = np.random.default_rng(0)
    x = rng.normal(size=5000)
    data = ibge.Dataset.from_frame(pd.DataFrame({"x": x, "y": child(x, rng)}), condition=None)
    checks = check_model(Experiment(data), data, np.array([[False, True], [False, False]]), np.zeros((0, 2), bool))
    assert [list(check.problems) for check in checks.variables] == [[], [problem]]
    (warning,) = model_warnings(data, checks, Settings())
    assert "'y'" in warning


def test_the_terminal_and_the_page_advise_the_robust_model_until_it_is_used(tmp_path):
    settings = SimulationSettings(variables=9, rows=600, interventions=2, rows_per_intervention=100, wild_rows=0.02)
    simulate(settings).frame.to_csv(tmp_path / "cells.csv", index=False)
    command = ["fit", str(tmp_path / "cells.csv"), "--out", str(tmp_path / "fit"), "--overwrite", "--sampler", "order"]
    for options in [], ["--robust"]:
        terminal = CliRunner().invoke(main, [*command, "--effort", "0.2", *options], catch_exceptions=False).stderr
        page = (tmp_path / "fit/report.html").read_text(encoding="utf-8")
        for text in terminal, page:
            assert ("Wild rows" in text) == ("--robust" in text) == (not options)
        assert ("got under half the usual weight" in page) == bool(options)


@pytest.mark.filterwarnings("ignore::ibge.ConvergenceWarning")
def test_a_fit_of_counts_is_checked_on_adjusted_rows_of_its_common_genes():
    rng = np.random.default_rng(0)
    lane, (x, y, z) = np.arange(1500) % 10 == 0, rng.normal(0, 0.3, (3, 1500))
    levels = {"plain": 5 + x, "lanes": 5 + y + 3 * lane, "rare": z - 1}
    levels["curved"] = 5 + x + 2 * x**2 + rng.normal(0, 0.1, 1500)
    frame = pd.DataFrame({name: rng.poisson(np.exp(level)) for name, level in levels.items()}, dtype=float)
    frame.iloc[::20, 0] = np.nan
    frame["lane"] = np.where(lane, "a", "b")
    experiment = read_experiment(frame, Settings(counts=True, covariates="lane"))
    score, dag = ibge.fit(experiment, counts=True, effort=0.05).score, np.eye(4, k=3, dtype=bool)
    checks = check_model(experiment, score.data, dag, np.zeros((0, 4), bool), score.adjustment).variables
    assert ["curved" in check.problems for check in checks] == [False, False, False, True]
    assert not any(check.problems for check in checks[:3])
    assert [check.histogram is None for check in checks] == [False, False, True, False]


def test_estimated_counts_are_seen_to_be_counts():
    frame = pd.DataFrame(np.random.default_rng(0).poisson(200, (40, 4)) * [1, 1, 1.0137, 0.9871])
    assert "estimated counts" in counts(read_experiment(frame, Settings()))
    assert counts(read_experiment(frame * 1.0071, Settings())) == ""


def test_an_ignored_well_is_advised_as_a_replicate_and_not_as_a_covariate():
    frame = simulate(SimulationSettings(variables=5, rows=60, interventions=2, rows_per_intervention=10)).frame
    frame["well"] = frame["condition"] + np.resize(["a", "b"], len(frame))
    settings = Settings(ignore="well", robust=True)
    (warning,) = model_warnings(read_experiment(frame, settings).data, Checks({"offsets": "so"}, []), settings)
    assert warning.endswith("--replicate well.")
    assert read_experiment(frame, Settings(replicate="well")).replicates.max() == 5


def test_no_advice_names_an_option_that_is_on():
    data = simulate(SimulationSettings(variables=5, rows=4, interventions=0)).dataset()
    table = dict.fromkeys(["counts", "missing values", "wild rows", "hidden factors", "offsets"], "so it is")
    problems = ["discrete", "duplicate", "skewed", "heavy tails", "curved", "uneven spread"]
    models = [Settings(), Settings(log=True), Settings(prior="auto"), Settings(robust=True, prior="auto")]
    models.append(Settings(robust=True, counts=True, prior="auto"))
    for model, covariates, ignore, problem in product(models, [[], ["donor"]], [[], ["plate"]], problems):
        options = replace(model, covariates=covariates, ignore=ignore)
        checks = unanswered(Checks(table, [VariableCheck("X1", {problem: ""}, None)]), options)
        advised = set(re.findall(r"--(\w+)", " ".join(model_warnings(data, checks, options))))
        unused = {name for name, value in vars(options).items() if not value or value == "paper"}
        assert advised == unused & {"robust", "counts", "prior", "covariates"}
