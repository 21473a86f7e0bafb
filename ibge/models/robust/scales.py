"""Choosing each variable's scale: the one on which it is Gaussian, unless that bends its relations to the others."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ibge.data.transforms import Transform
from ibge.models.robust.mechanisms import Runs

_MOST_ROWS = 6000
_POWERS = (0.0, 1 / 3, 0.5)
_MARGINS = (0.001, 0.01, 0.05, 0.2, 0.5, 1, 2)  # from the domain's end to the least value, over that to the median
_SLIGHT_GAIN, _CLEAR_GAIN = 0.005, 0.08  # in log likelihood per row: a skewness of about 0.25, and of 1
_LEAST_GAIN = 6.0  # in all
_LEAST_SKEW = 2.5  # in standard errors
_NEIGHBOURS = 6
_COARSE_SHARE = 0.12
_TRIMMED = 0.04  # of the rows, so that wild ones do not choose


def choose_transforms(values: np.ndarray, missing: np.ndarray, runs: Runs) -> list[Transform]:
    """`values` is variables × rows."""
    conditions = runs.spread(np.arange(len(runs.row_counts)))
    rows = np.flatnonzero(runs.row_counts[conditions] >= min(5, runs.row_counts.max()))
    rows = rows[:: len(rows) // _MOST_ROWS + 1]
    sample, gaps, runs = values[:, rows], missing[:, rows], Runs(np.unique(conditions[rows], return_counts=True)[1])
    ranks = np.ascontiguousarray(pd.DataFrame(sample).rank(axis=1))  # scipy.stats takes half a second to import
    scores = _centred(ndtri(ranks / (len(rows) + 1)), runs, ~gaps)
    scores /= np.maximum(scores.std(axis=1, keepdims=True), 1e-9)
    correlations = scores @ scores.T / len(rows)
    distances = (
        scores * np.linalg.solve(correlations + (0.01 + len(values) / len(rows)) * np.eye(len(values)), scores)
    ).sum(axis=0)
    usable = ~gaps & (distances <= np.quantile(distances, 1 - _TRIMMED))
    choices = [_likeliest(sample[node], usable[node], runs, row[~missing[node]]) for node, row in enumerate(values)]
    # A little skew in a few variables is as likely their noise's. In most of them, it is the instrument's.
    is_shared = np.median([gain for _, gain in choices]) > _SLIGHT_GAIN
    transforms = [
        each if gain > (_SLIGHT_GAIN if is_shared else _CLEAR_GAIN) else Transform() for each, gain in choices
    ]
    if all(transform.is_identity for transform in transforms):
        return transforms

    # Skewed noise also skews a variable that is linear as it stands. A right scale makes the others explain more.
    as_given = _standardised(sample, runs, usable)
    mapped = _standardised(
        np.array([each.forward(row) for each, row in zip(transforms, sample, strict=True)]), runs, usable
    )
    for node, closeness in enumerate(np.abs(correlations) - 2 * np.eye(len(values))):
        others = np.argsort(-closeness, kind="stable")[: min(_NEIGHBOURS, len(values) - 1)]
        before, after = (_log_unexplained(each[node], each[others]) for each in (as_given, mapped))
        if len(rows) * (after - before) / 2 > _LEAST_GAIN / 4:
            transforms[node] = Transform()
    return transforms


def is_coarse(column: np.ndarray) -> bool:
    """Whether one value is so common that the variable is far from continuous, as a low count is."""
    return bool(np.unique(column, return_counts=True)[1].max() > 3 + _COARSE_SHARE * len(column))


def _likeliest(sample: np.ndarray, usable: np.ndarray, runs: Runs, column: np.ndarray) -> tuple[Transform, float]:
    """The best transform, and its gain in log likelihood per row."""

    def log_likelihood(transform: Transform) -> float:
        """Each condition has its own mean and spread, since interventions change both."""
        squares = runs.sums(_centred(transform.forward(sample), runs, usable) ** 2)
        slopes = runs.sums(transform.log_slope(sample) * usable) / np.maximum(sizes, 1)
        return float(np.maximum(sizes - 1, 0) @ np.where(squares > 0, slopes - np.log(squares + 1e-300) / 2, 0))

    sizes = runs.sums(usable * 1)
    if usable.sum() < 20:
        return Transform(), 0.0
    # Quantiles tell skew from heavy tails. For Gaussian values, this measure has a standard error of 1.6 / √rows.
    low, middle, high = np.quantile(_centred(sample, runs, usable)[usable], [0.05, 0.5, 0.95])
    skew = high + low - 2 * middle
    if abs(skew) * np.sqrt(usable.sum()) <= _LEAST_SKEW * 1.1 * (high - low):
        return Transform(), 0.0
    gains = {each: log_likelihood(each) for each in _candidates(column, 1 if skew > 0 else -1)}
    best = max(gains, key=lambda each: gains[each] + 2 * (each.shift == 0))  # a plain logarithm is likelier beforehand
    gain = gains[best] - log_likelihood(Transform())
    return (best, gain / usable.sum()) if gain > _LEAST_GAIN else (Transform(), 0.0)


def _candidates(column: np.ndarray, sign: int) -> Iterator[Transform]:
    least = float((sign * column).min())
    width = float(np.median(sign * column[sign * column > least])) - least
    for shift in [0.0] * (least > 0) + [margin * width - least for margin in _MARGINS]:
        yield from (Transform(power, shift, sign) for power in _POWERS)


def _centred(values: np.ndarray, runs: Runs, usable: np.ndarray) -> np.ndarray:
    """About each condition's mean, and 0 where not usable."""
    return (values - runs.spread(runs.sums(values * usable) / np.maximum(runs.sums(usable * 1), 1))) * usable


def _standardised(values: np.ndarray, runs: Runs, usable: np.ndarray) -> np.ndarray:
    deviations = _centred(values, runs, usable)
    return deviations / runs.spread(np.sqrt(runs.sums(deviations**2) / runs.row_counts + 1e-300))


def _log_unexplained(outcome: np.ndarray, regressors: np.ndarray) -> float:
    regressors = regressors.T / np.maximum(regressors.std(axis=1), 1e-300)
    residuals = outcome - regressors @ np.linalg.lstsq(regressors, outcome)[0]
    return float(np.log((residuals @ residuals + 1e-300) / (outcome @ outcome + 1e-300)))
