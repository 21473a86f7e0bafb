"""Attaching a variable's equation to the posterior of the true levels, and taking it off again.

An equation says that its residual a·x is normal. That is one more linear measurement, so attaching it is a Kalman
update, and detaching it is the same update with a negative variance. With its own equation detached, a variable's
likelihood is that of an ordinary regression among the posterior means, whatever the errors of measurement.
"""

import numpy as np

from ibge.jit import inline, routine
from ibge.models.robust.chain.state import Latent, Work


@routine
def update(
    latent: Latent,
    work: Work,
    size: int,
    node: int,
    slopes: np.ndarray,
    run_terms: np.ndarray,
    noise: float,
    loops: bool,
) -> None:
    """Attach the equation of `node`, or detach it if `noise` is negative."""
    covariance, scatter, means, effects = latent.covariance, latent.scatter, latent.means, latent.effects
    gain, moved, residuals = work.vectors[0], work.vectors[1], work.run_vectors[0]
    runs = len(run_terms)
    _combine(covariance, size, size, node, slopes, gain)
    _combine(scatter, size, size, node, slopes, moved)
    _combine(means, size, runs, node, slopes, residuals)
    variance = noise + residual_of(gain, size, node, slopes)
    squares = residual_of(moved, size, node, slopes)
    for k in range(size):
        gain[k] /= variance
        moved[k] -= gain[k] * squares / 2
    for run in range(runs):
        residuals[run] -= run_terms[run]
    for k in range(size):
        own_gain, own_moved, weight = gain[k], moved[k], gain[k] * variance
        row, other, mean = covariance[k], scatter[k], means[k]
        for column in range(size):
            row[column] -= weight * gain[column]
        for column in range(size):
            other[column] -= own_gain * moved[column] + own_moved * gain[column]
        for run in range(runs):
            mean[run] -= own_gain * residuals[run]
    if loops:  # by Sherman and Morrison
        sign = 1.0 if noise > 0 else -1.0
        for k in range(size):
            gain[k], moved[k] = 0.0, effects[node, k]
        for parent in range(size):
            if slopes[parent] != 0:
                for k in range(size):
                    gain[k] += effects[k, parent] * slopes[parent]
        scale = sign / (1 - sign * gain[node])
        for k in range(size):
            if gain[k] != 0:
                row, weight = effects[k], gain[k] * scale
                for column in range(size):
                    row[column] += weight * moved[column]


@routine
def _combine(matrix: np.ndarray, size: int, width: int, node: int, slopes: np.ndarray, out: np.ndarray) -> None:
    """The node's row, less its parents' rows times their slopes."""
    row = matrix[node]
    for column in range(width):
        out[column] = row[column]
    for parent in range(size):
        slope = slopes[parent]
        if slope != 0:
            row = matrix[parent]
            for column in range(width):
                out[column] -= slope * row[column]


@routine
def residual_of(values: np.ndarray, size: int, node: int, slopes: np.ndarray) -> float:
    residual = values[node]
    for parent in range(size):
        if slopes[parent] != 0:
            residual -= slopes[parent] * values[parent]
    return residual


@inline
def residual_variance(matrix: np.ndarray, work: Work, size: int, node: int, slopes: np.ndarray) -> float:
    _combine(matrix, size, size, node, slopes, work.vectors[0])
    return residual_of(work.vectors[0], size, node, slopes)


@inline
def run_residuals(latent: Latent, size: int, node: int, slopes: np.ndarray, out: np.ndarray) -> None:
    _combine(latent.means, size, len(out), node, slopes, out)
