"""Choosing each variable's scale: the one on which it is Gaussian, unless that bends its relations to the others."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import ndtri

from ibge.data.transforms import Transform
from ibge.models.robust import defaults

_POWERS = (0.0, 1 / 3, 0.5)
_MARGINS = (0.001, 0.01, 0.05, 0.2, 0.5, 1, 2)  # from the domain's end to the least value, over that to the median
_COFACTORS = (0.1, 0.2, 0.35, 0.6, 1, 2)  # of arcsinh, over the median size of a value
_NEIGHBOURS = 6
_FEWEST_ROWS = 20


class _Groups:
    """The conditions of some rows. Values are variables × rows, and only the `usable` ones count."""

    def __init__(self, conditions: np.ndarray) -> None:
        self._of_rows = np.unique(conditions, return_inverse=True)[1]
        self._members = sparse.csr_array((np.ones(len(conditions)), (self._of_rows, np.arange(len(conditions)))))

    def sums(self, values: np.ndarray) -> np.ndarray:
        return (self._members @ values.T).T

    def means(self, values: np.ndarray, usable: np.ndarray) -> np.ndarray:
        return self.sums(values * usable) / np.maximum(self.sums(usable * 1.0), 1)

    def centred(self, values: np.ndarray, usable: np.ndarray) -> np.ndarray:
        return (values - self.means(values, usable)[..., self._of_rows]) * usable

    def standardised(self, values: np.ndarray, usable: np.ndarray) -> np.ndarray:
        deviations = self.centred(values, usable)
        return deviations / np.sqrt(self.means(deviations**2, usable) + 1e-300)[..., self._of_rows]


def choose_transforms(values: np.ndarray, conditions: np.ndarray) -> list[Transform]:
    """`values` is rows × variables, with NaN for a gap."""
    sizes = np.bincount(conditions)
    rows = np.flatnonzero(sizes[conditions] >= min(5, sizes.max()))
    rows = rows[:: len(rows) // defaults.SCALE_ROWS + 1]
    groups, seen, n = _Groups(conditions[rows]), ~np.isnan(values[rows].T), values.shape[1]
    sample = np.where(seen, values[rows].T, np.nanmedian(values, axis=0)[:, None])
    ranks = np.ascontiguousarray(pd.DataFrame(sample).rank(axis=1))  # scipy.stats takes half a second to import
    scores = groups.centred(ndtri(ranks / (len(rows) + 1)), seen)
    scores /= np.maximum(scores.std(axis=1, keepdims=True), 1e-9)
    correlations = scores @ scores.T / len(rows)
    distances = (scores * np.linalg.solve(correlations + (0.01 + n / len(rows)) * np.eye(n), scores)).sum(axis=0)
    usable = seen & (distances <= np.quantile(distances, 1 - defaults.TRIMMED))
    choices = [_likeliest(sample[j], usable[j], groups, column[~np.isnan(column)]) for j, column in enumerate(values.T)]
    # A little skew in a few variables is as likely their noise's. In most of them, it is the instrument's.
    is_shared = np.median([gain for _, gain in choices]) > defaults.SLIGHT_GAIN
    least = defaults.SLIGHT_GAIN if is_shared else defaults.CLEAR_GAIN
    transforms = [each if gain > least else Transform() for each, gain in choices]
    if all(transform.is_identity for transform in transforms):
        return transforms

    # Skewed noise also skews a variable that is linear as it stands. A right scale makes the others explain more.
    mapped = np.array([each.forward(row) for each, row in zip(transforms, sample, strict=True)])
    both = groups.standardised(sample, usable), groups.standardised(mapped, usable)
    for j, closeness in enumerate(np.abs(correlations) - 2 * np.eye(n)):
        others = np.argsort(-closeness, kind="stable")[: min(_NEIGHBOURS, n - 1)]
        before, after = (_log_unexplained(each[j], each[others]) for each in both)
        if len(rows) * (after - before) / 2 > defaults.LEAST_GAIN / 4:
            transforms[j] = Transform()
    return transforms


def _likeliest(sample: np.ndarray, usable: np.ndarray, groups: _Groups, column: np.ndarray) -> tuple[Transform, float]:
    """The best transform, and its gain in log likelihood per row."""

    def log_likelihood(transform: Transform) -> float:
        """Each condition has its own mean and spread, since interventions change both."""
        squares = groups.sums(groups.centred(transform.forward(sample), usable) ** 2)
        slopes = groups.means(transform.log_slope(sample), usable)
        return float(degrees @ np.where(squares > 0, slopes - np.log(squares + 1e-300) / 2, 0))

    degrees = np.maximum(groups.sums(usable * 1.0) - 1, 0)
    if usable.sum() < _FEWEST_ROWS:
        return Transform(), 0.0
    low, middle, high = np.quantile(groups.centred(sample, usable)[usable], [0.05, 0.5, 0.95])
    skew = high + low - 2 * middle  # unlike a third moment, this tells skew from heavy tails
    if abs(skew) * np.sqrt(usable.sum()) <= defaults.LEAST_SKEW * (high - low):
        return Transform(), 0.0
    gains = {each: log_likelihood(each) for each in _candidates(column, 1 if skew > 0 else -1)}
    best = max(gains, key=lambda each: gains[each] + 2 * (each.shift == 0))  # one parameter fewer
    gain = gains[best] - log_likelihood(Transform())
    return (best, gain / usable.sum()) if gain > defaults.LEAST_GAIN else (Transform(), 0.0)


def _candidates(column: np.ndarray, sign: int) -> Iterator[Transform]:
    least = float((sign * column).min())
    width = float(np.median(sign * column[sign * column > least])) - least
    for shift in [0.0] * (least > 0) + [margin * width - least for margin in _MARGINS]:
        yield from (Transform(power, shift, sign) for power in _POWERS)
    if sign > 0 and least < 0:  # intensities, less a background
        typical = float(np.median(np.abs(column[column != 0])))
        yield from (Transform(power=0, cofactor=share * typical) for share in _COFACTORS)


def _log_unexplained(outcome: np.ndarray, regressors: np.ndarray) -> float:
    regressors = regressors.T / np.maximum(regressors.std(axis=1), 1e-300)
    residuals = outcome - regressors @ np.linalg.lstsq(regressors, outcome)[0]
    return float(np.log((residuals @ residuals + 1e-300) / (outcome @ outcome + 1e-300)))
