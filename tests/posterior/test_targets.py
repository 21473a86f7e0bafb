"""Sizes, drift and ranks."""

import numpy as np
import pandas as pd
import pytest

import ibge
from ibge.posterior.targets.contrasts import Contraster
from ibge.posterior.targets.drift import fit_drift

pytestmark = pytest.mark.filterwarnings("ignore::ibge.ConvergenceWarning")


def screen(interventions, rows, offset=0.0, variables=6, shift=0.0):
    """A chain of variables. The first intervention shifts the second variable."""
    rng, runs = np.random.default_rng(0), np.repeat(np.arange(-4, interventions + 1).clip(0), rows)
    noise = rng.normal(size=(len(runs), variables)) + rng.normal(0, offset, (interventions + 1, variables))[runs]
    noise[runs == 1, 1] += shift
    values = np.linalg.solve(np.eye(variables) - 0.7 * np.eye(variables, k=-1), noise.T).T
    return pd.DataFrame(values).add_prefix("X").assign(condition=[f"u{run}" if run else "obs" for run in runs])


def moments_in_the_chain(frame, offset_variance=0.0, acts=False):
    data = ibge.Dataset.from_frame(frame)
    n, m = len(data.variables), len(data.interventions)
    families = np.hstack([np.eye(n, k=-1, dtype=bool), np.zeros((n, m), bool)])
    families[1, n] = acts
    return Contraster(data, families, np.full(n, offset_variance)).moments()


def test_contrasts_are_those_of_least_squares_on_the_other_rows():
    frame = screen(3, 20, shift=2)
    moments, own = moments_in_the_chain(frame, acts=True), (frame["condition"] == "u1").to_numpy()
    design, y = np.column_stack([np.ones(len(frame)), frame["X0"]]), frame["X1"].to_numpy()
    coefficients, squares, *_ = np.linalg.lstsq(design[~own], y[~own])
    residuals = (y[own] - design[own] @ coefficients) / np.sqrt(squares / ((~own).sum() - 2))
    centre = design[own].mean(axis=0)
    assert moments.mean[0, 1] == pytest.approx(residuals.mean())
    assert moments.variance[0, 1] == pytest.approx(residuals.var(ddof=1))
    assert moments.leverage[0, 1] == pytest.approx(centre @ np.linalg.solve(design[~own].T @ design[~own], centre))
    assert moments.explained[0, 1] == pytest.approx(residuals.var() * np.corrcoef(residuals, design[own, 1])[0, 1] ** 2)


def test_contrasts_have_their_stated_variance_where_nothing_acts():
    for kind in moments_in_the_chain(screen(300, 8)).contrasts().kinds:
        assert (kind.size**2 / kind.variance).sum() / kind.components.sum() == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("offset", [0.0, 0.2, 0.55])
def test_drift_is_measured_and_a_target_stands_out_from_it(offset):
    drift = fit_drift(moments_in_the_chain(screen(60, 100, offset, shift=6), offset**2, acts=True))
    assert np.median(drift.mixtures[0].variances) == pytest.approx(offset**2, rel=0.1, abs=0.001)
    assert np.argwhere(drift.log_odds > 0).tolist() == [[0, 1]]


def test_a_lone_intervention_is_not_taken_for_drift():
    drift = fit_drift(moments_in_the_chain(screen(1, 1000, shift=1.7), acts=True))
    assert drift.log_odds[0, 1] > 3


@pytest.mark.parametrize("options", [{}, {"prior": "auto"}, {"robust": True}], ids=str)
def test_every_mode_sizes_and_ranks_all_pairs(options):
    posterior = ibge.fit(screen(3, 100, shift=-2), sampler="order", effort=0.1, **options)
    table = posterior.target_table()
    assert table["rank"].tolist() == [1, 2, 3, 4, 5, 6] * 3
    assert table.loc[0, ["intervention", "target"]].tolist() == ["u1", "X1"]
    assert table.loc[0, "size"] == pytest.approx(-2, abs=0.3)
    probabilities = table.pivot(index="intervention", columns="target", values="probability")
    np.testing.assert_array_equal(probabilities, posterior.target_probabilities)
