"""What the robust model reads of a table, against the simulated truth and against least squares."""

import numpy as np
import pandas as pd
import pytest

from ibge.models.fitting import as_experiment
from ibge.models.robust.defaults import PARTS
from ibge.models.robust.summaries.gaps import fill
from ibge.models.robust.summaries.summary import summarise
from ibge.search.running import run_tasks
from ibge.settings import Settings

NAMES = ["A", "B", "C"]
COVARIANCE = 0.25 * np.array([[1, 0.6, 0], [0.6, 1, -0.4], [0, -0.4, 1]])


def summary_of(frame, without=(), **options):
    settings = Settings(robust=True, **options)
    return run_tasks([summarise(as_experiment(frame, settings), settings.counts, PARTS - set(without))])[0]


def levels(labels, seed=0):
    """The intervention u lowers A by 1, and v raises C by a half."""
    rng, labels = np.random.default_rng(seed), pd.Series(labels)
    shifts = np.outer(labels.str.contains("u"), [-1, 0, 0]) + np.outer(labels.str.contains("v"), [0, 0, 0.5])
    values = rng.multivariate_normal(np.zeros(3), COVARIANCE, len(labels)) + shifts
    return pd.DataFrame(values, columns=NAMES).assign(condition=labels), rng


def unscaled(summary):
    covariance = summary.covariance - np.diag(summary.counting_variances)
    return summary.means * summary.units, covariance * np.outer(summary.units, summary.units)


def test_combinations_and_covariates_give_the_least_squares_estimates():
    frame, rng = levels(["obs", "u", "v", "u+v", "u+v"] * 40)
    frame["dose"] = rng.normal(size=200)
    frame["B"] += 2 * frame["dose"]
    summary = summary_of(frame, ["weights", "transforms"], covariates=["dose"])
    u, v = (frame["condition"].str.contains(name) * 1.0 for name in "uv")
    design = np.column_stack([1 - u - v, u, v, frame["dose"] - frame["dose"].mean()])
    coefficients = np.linalg.lstsq(design, frame[NAMES])[0]
    residuals = frame[NAMES].to_numpy() - design @ coefficients
    means, covariance = unscaled(summary)
    np.testing.assert_allclose(means, coefficients[:3] - coefficients[0], atol=1e-5)
    np.testing.assert_allclose(covariance, residuals.T @ residuals / 196, atol=1e-5)
    np.testing.assert_allclose(1 / summary.worths, np.linalg.inv(design.T @ design).diagonal()[:3], rtol=1e-5)
    adjusted = (frame[NAMES] - np.outer(design[:, 3], coefficients[3])).groupby(frame["condition"]).mean()
    np.testing.assert_allclose(np.sort(summary.by_condition.means, axis=0), np.sort(adjusted, axis=0), atol=1e-5)


@pytest.mark.parametrize("mean", [0.7, 5, 300])
def test_counts_of_any_size_give_the_levels_fold_changes_and_covariance(mean):
    frame, rng = levels(["obs", "u", "v"] * 12_000)
    depths = np.exp(rng.normal(0, 0.5, len(frame))) * np.where(frame["condition"] == "v", 2, 1)
    frame[NAMES] = rng.poisson(mean * depths[:, None] * np.exp(frame[NAMES]))
    frame["depth"] = frame[NAMES].sum(axis=1) + np.rint(5000 * depths)
    means, covariance = unscaled(summary := summary_of(frame, depth="depth"))
    np.testing.assert_allclose(summary.units, 0.5, atol=0.06)  # the spread of the levels, without that of counting
    assert not summary_of(frame[:600], ["count_noise"], depth="depth").counting_variances.any()
    np.testing.assert_allclose(means, [[0, 0, 0], [-1, 0, 0], [0, 0, 0.5]], atol=0.07)
    np.testing.assert_allclose(covariance, COVARIANCE, atol=0.05)


@pytest.mark.filterwarnings("ignore::ibge.InputWarning")
def test_a_logarithm_gets_no_shift_that_it_does_not_need():
    values = np.exp(np.random.default_rng(0).standard_normal((400, 8)))
    summary = summary_of(pd.DataFrame(values).add_prefix("X").assign(condition=["obs", "u"] * 200))
    assert [each.shift for each in summary.transforms] == [0] * 8


def test_wild_rows_move_nothing():
    frame, rng = levels(["obs", "u", "v"] * 1000)
    clean = unscaled(summary_of(frame))
    frame.loc[::50, NAMES] += rng.normal(0, 20, (60, 3))
    for ours, theirs, careless in zip(
        unscaled(summary_of(frame)), clean, unscaled(summary_of(frame, ["weights"])), strict=True
    ):
        assert np.abs(ours - theirs).max() < 0.03 < np.abs(careless - theirs).max()


def test_missing_values_leave_the_covariance_whole():
    frame, rng = levels(["obs", "u", "v"] * 2000)
    frame[NAMES] = frame[NAMES].mask(rng.random((len(frame), 3)) < 0.2)
    np.testing.assert_allclose(unscaled(summary_of(frame))[1], COVARIANCE, atol=0.015)
    assert unscaled(summary_of(frame, ["imputation"]))[1][0, 1] < 0.8 * COVARIANCE[0, 1]


def test_a_gap_is_filled_with_its_conditional_mean():
    rows = np.array([[np.nan, 1.0, 2.0]])
    added = fill(rows, np.linalg.inv(COVARIANCE), np.ones(1))
    slopes = np.linalg.solve(COVARIANCE[1:, 1:], COVARIANCE[1:, 0])
    assert rows[0, 0] == pytest.approx(slopes @ [1, 2])
    assert added[0, 0] == pytest.approx(COVARIANCE[0, 0] - slopes @ COVARIANCE[1:, 0])


@pytest.mark.filterwarnings("ignore::ibge.InputWarning")
@pytest.mark.parametrize("value", [-9.0, np.nan])
def test_a_variable_that_is_off_throughout_a_run_is_silenced(value):
    frame, _ = levels(["obs", "u", "v"] * 30)
    frame.loc[frame["condition"] == "v", "B"] = value
    summary = summary_of(frame)
    assert np.argwhere(summary.silenced).tolist() == [[2, 1]]
    assert summary.weights.min() > 0.5
    assert summary.extra_variances[2, 1] > 1
    assert np.array_equal(summary.knocked_out, summary.silenced)


def test_replicates_are_runs_of_their_intervention():
    frame, _ = levels(["obs", "u", "v"] * 60)
    summary = summary_of(frame.assign(well=["x"] * 60 + ["y"] * 120), replicate="well")
    assert summary.runs.interventions.tolist() == [-1, -1, 0, 0, 1, 1]
    np.testing.assert_allclose(summary.worths, [20, 40] * 3, atol=1.5)


@pytest.mark.parametrize(
    ("measured", "formula"),
    [(lambda x: x, "x"), (lambda x: np.exp(2 * x), "ln"), (lambda x: 150 * np.sinh(3 * x + 2), "arcsinh")],
)
def test_the_scale_is_the_one_on_which_the_values_are_normal(measured, formula):
    frame, _ = levels(["obs", "u", "v"] * 600)
    summary = summary_of(frame.assign(**{name: measured(frame[name]) for name in NAMES}))
    assert [each.formula().split("(")[0] for each in summary.transforms] == [formula] * 3
    for transform, name in zip(summary.transforms, NAMES, strict=True):
        mapped = transform.forward(measured(frame[name].to_numpy()))
        assert np.corrcoef(mapped, frame[name])[0, 1] > 0.99
        np.testing.assert_allclose(transform.inverse(mapped), measured(frame[name]), atol=1e-6)
