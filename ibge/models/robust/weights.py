"""Wild rows and heavy tails: each row is Student t, and so Gaussian given its weight (Finegold and Drton 2011)."""

import numpy as np
from scipy.special import gammaln

from ibge.models.robust.mechanisms import Runs

_DEGREES = 2.0 ** np.arange(1, 8, 0.5)
_LEAST_GAIN = 10.0  # in log likelihood, before rows count as anything but Gaussian
_SCALE_STEPS = 20


def student_weights(distances: np.ndarray, variables: int) -> np.ndarray:
    """Each row's expected precision, given its squared Mahalanobis distance, at the likeliest degrees of freedom."""
    rows, scale = len(distances), distances.mean() / variables
    best, weights = _LEAST_GAIN - rows * variables * (1 + np.log(2 * scale)) / 2, np.ones(rows)
    for degrees in _DEGREES:
        for _ in range(_SCALE_STEPS):
            trial = (degrees + variables) / (degrees + distances / scale)
            scale = trial @ distances / (variables * trial.sum())
        half = (degrees + variables) / 2
        constant = gammaln(half) - gammaln(degrees / 2) - variables * np.log(degrees * scale) / 2
        if (likelihood := rows * constant - half * np.log1p(distances / (degrees * scale)).sum()) > best:
            best, weights = likelihood, trial
    return weights


def reweighted(values: np.ndarray, weights: np.ndarray, runs: Runs) -> np.ndarray:
    """Rows whose plain means and scatter matrices are the weighted ones, in each condition. Overwrites `values`."""
    if (weights == 1).all():
        return values
    roots = np.sqrt(weights)
    # A reflection that takes the direction of the roots to that of equal entries keeps the scatter, and centres it.
    mirror = roots / runs.spread(np.sqrt(runs.sums(weights))) + runs.spread(runs.row_counts**-0.5)
    mirror /= runs.spread(np.sqrt(runs.sums(mirror**2)))
    for row in values:
        means = runs.spread(runs.means(row, weights))
        deviations = (row - means) * roots
        row[:] = means + deviations - 2 * mirror * runs.spread(runs.sums(mirror * deviations))
    return values
