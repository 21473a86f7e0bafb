"""What belongs to a single run: a mean that is uncertain, the factors' offsets, and a replicate's dose.

Each is normal given all else, and is drawn so. The latent means follow along, so that the next draw sees the last.
"""

import numpy as np

from ibge.models.robust.defaults import GUIDE_SPREAD
from ibge.models.robust.model import State


def draw_run_levels(state: State) -> None:
    _draw_uncertain_means(state)
    (residuals, noise, run_terms), problem, n = state.equations(), state.problem, state.variables
    covariance, means = state.latent.covariance, state.latent.means

    def step(direction: np.ndarray, runs: np.ndarray, prior_mean: np.ndarray, prior_variance: float) -> np.ndarray:
        """Move these runs' terms along a direction."""
        used = np.flatnonzero(direction)
        weights = direction[used] / noise[used]
        row = weights @ residuals[used]
        gain, worths = covariance @ row, problem.worths[runs]
        pull = worths * (row @ means[:, runs] - weights @ run_terms[used][:, runs]) + prior_mean / prior_variance
        precision = worths * max(weights @ direction[used] - row @ gain, 0) + 1 / prior_variance
        steps = pull / precision + state.rng.standard_normal(len(runs)) / np.sqrt(precision)
        means[:, runs] += np.outer(gain, steps)
        run_terms[:, runs] += np.outer(direction, steps)
        return steps

    for factor, variance in enumerate(state.factor_offsets, n):
        step(1.0 * (np.arange(state.nodes) == factor), np.arange(means.shape[1]), -run_terms[factor], variance + 1e-12)
    for intervention in np.flatnonzero(np.bincount(problem.interventions + 1)[1:] > 1):
        runs, shifts = np.flatnonzero(problem.interventions == intervention), np.zeros(state.nodes)
        shifts[:n] = state.families.coefficients[:, state.nodes + intervention]
        problem.doses[runs] += step(shifts, runs, 1 - problem.doses[runs], GUIDE_SPREAD**2)
    state.families.run_terms[:], state.factor_means = run_terms[:n], run_terms[n:]


def _draw_uncertain_means(state: State) -> None:
    """Draw what a run would have shown with the usual error, so that all runs can share one latent covariance."""
    summary, errors, latent = state.summary, state.families.errors, state.latent
    for variable in np.flatnonzero(summary.extra_variances.any(axis=0)):
        runs = np.flatnonzero(summary.extra_variances[:, variable])
        extra, limits = summary.extra_variances[runs, variable], summary.limits[runs, variable]
        gain, present = latent.covariance[variable] / errors[variable], state.means[variable, runs]
        weights = state.problem.worths[runs] / errors[variable]
        precision = weights * max(1 - gain[variable], 0) + 1 / extra
        pull = weights * (latent.means[variable, runs] - present) + (summary.means[runs, variable] - present) / extra
        steps = pull / precision + state.rng.standard_normal(len(runs)) / np.sqrt(precision)
        steps *= (present + steps) * limits >= limits**2
        state.means[variable, runs] += steps
        latent.means[:, runs] += np.outer(gain, steps)
