"""Counts: Poisson draws around a rate whose logarithm is the level.

A count y with expectation μ gets the residual ln((y + κ) / (μ + κ)), with κ one over the level's variance v. That is
close to the level's posterior mean: linear in a low count, and the logarithm of a high one. It moves by the count's
*reliability* μ / (μ + κ) when the level moves by one. Stein's identity for the Poisson distribution gives that slope
and the variance of counting from the counts themselves, so neither rests on the level being normal.
"""

from typing import NamedTuple

import numpy as np

from ibge.models.robust import defaults


class Counted(NamedTuple):
    """Rows × genes."""

    residuals: np.ndarray
    reliabilities: np.ndarray
    sums: np.ndarray  # 5 × genes: of the slopes, the variances of counting, the excess over those, r² and r


def counted(counts: np.ndarray, levels: np.ndarray, variances: np.ndarray, weights: np.ndarray) -> Counted:
    """`levels` are the logarithms of the expected counts. A missing count is NaN, and adds nothing to the sums."""
    expected = np.exp(np.minimum(levels, 50))
    shrunk = 1 / (expected + 1 / variances)
    reliabilities = expected * shrunk
    residuals = np.log((counts + 1 / variances) * shrunk) + variances / 2 * reliabilities  # less Jensen's gap
    steps = 1 / (counts + (1 / variances - 0.5))  # what one count fewer would take from the residual
    slopes = counts * steps
    excess = (np.square(counts - expected) - counts) * shrunk**2
    parts = slopes, slopes * steps, excess, np.square(seen := reliabilities + 0 * counts), seen
    sums = [weights @ (np.nan_to_num(part) if np.isnan(part.sum()) else part) for part in parts]
    return Counted(residuals, reliabilities, np.array(sums))


def slopes_of(sums: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The root mean square of the residuals' slopes, which is what a covariance is multiplied by."""
    return np.maximum(sums[0] / np.maximum(sums[4], 1e-300) * np.sqrt(sums[3] / rows), 1e-9)


def level_variances(sums: np.ndarray) -> np.ndarray:
    """By the second factorial moment of a lognormal rate."""
    return np.log1p(np.maximum(sums[2] / np.maximum(sums[3], 1e-300), 0)).clip(*defaults.COUNT_VARIANCES)
