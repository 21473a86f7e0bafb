"""Attaching a variable's equation to the posterior of the true levels, and taking it off again.

An equation says that its residual a·x is normal. That is one more linear measurement, so attaching it is a Kalman
update, and detaching it is the same update with a negative variance. With its own equation detached, a variable's
likelihood is that of an ordinary regression among the posterior means, whatever the errors of measurement.
"""

import numpy as np

from ibge.jit import inline, routine
from ibge.models.robust.chain.state import Latent, Pending, Work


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
    pending, runs = latent.pending, len(run_terms)
    last = pending.number[0]
    gain, moved, residuals = pending.gains[last], pending.moved[last], pending.residuals[last]
    _combine(latent.covariance, size, size, node, slopes, gain)
    _combine(latent.scatter, size, size, node, slopes, moved)
    _combine(latent.means, size, runs, node, slopes, residuals)
    for earlier in range(last):
        own_gain = residual_of(pending.gains[earlier], size, node, slopes)
        own_moved = residual_of(pending.moved[earlier], size, node, slopes)
        _apply(pending, earlier, own_gain, own_moved, size, gain, moved, residuals)
    variance = pending.variances[last] = noise + residual_of(gain, size, node, slopes)
    squares = residual_of(moved, size, node, slopes)
    for k in range(size):
        gain[k] /= variance
        moved[k] -= gain[k] * squares / 2
    for run in range(runs):
        residuals[run] -= run_terms[run]
    pending.number[0] += 1
    if pending.number[0] == len(pending.variances):
        settle(latent, size)
    if loops:
        _update_effects(latent.effects, work, size, node, slopes, 1.0 if noise > 0 else -1.0)


@routine
def settle(latent: Latent, size: int) -> None:
    """Apply the pending updates."""
    pending = latent.pending
    for k in range(size):
        covariances, scatters, means = latent.covariance[k], latent.scatter[k], latent.means[k]
        for each in range(pending.number[0]):
            _apply(pending, each, pending.gains[each, k], pending.moved[each, k], size, covariances, scatters, means)
    pending.number[0] = 0


@inline
def _apply(
    pending: Pending,
    each: int,
    own_gain: float,
    own_moved: float,
    size: int,
    covariances: np.ndarray,
    scatters: np.ndarray,
    means: np.ndarray,
) -> None:
    """One update, to the rows of one node or of one combination of nodes."""
    gain, moved, residuals = pending.gains[each], pending.moved[each], pending.residuals[each]
    weight = own_gain * pending.variances[each]
    for column in range(size):
        covariances[column] -= weight * gain[column]
    for column in range(size):
        scatters[column] -= own_gain * moved[column] + own_moved * gain[column]
    for run in range(len(means)):
        means[run] -= own_gain * residuals[run]


@routine
def _update_effects(effects: np.ndarray, work: Work, size: int, node: int, slopes: np.ndarray, sign: float) -> None:
    """By Sherman and Morrison."""
    into, out = work.vectors[0], work.vectors[1]
    for k in range(size):
        into[k], out[k] = 0.0, effects[node, k]
    for parent in range(size):
        if slopes[parent] != 0:
            for k in range(size):
                into[k] += effects[k, parent] * slopes[parent]
    scale = sign / (1 - sign * into[node])
    for k in range(size):
        if into[k] != 0:
            row, weight = effects[k], into[k] * scale
            for column in range(size):
                row[column] += weight * out[column]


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
