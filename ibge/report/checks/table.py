"""Departures that show in many variables at once. A text is the evidence, and is empty if there is none."""

import numpy as np
from scipy.special import bdtrc, ndtri, pdtrc

from ibge.data.experiment import Experiment
from ibge.reading.preparing.values import are_estimated_counts
from ibge.report.checks.regression import FALSE_ALARM_RATE

_FAR = 3  # standard deviations
_LEAST_DROPPED = 0.01
_CHANCE_OFFSETS, _LEAST_OFFSETS = 0.05, 0.15  # shares of the means that lie beyond 2 standard errors
_MISSED_TARGETS = 1.2  # in each condition, that are not taken for offsets


def wild_rows(residuals: np.ndarray) -> np.ndarray:
    """A mask of the rows that are far off in a third of the variables, if heavy tails alone would not give so many."""
    distances = np.abs(residuals[~np.isnan(residuals).all(axis=1)])
    if len(distances) < 3:
        return np.zeros(residuals.shape[1], bool)
    spreads = np.nanquantile(distances, 0.75, axis=1, keepdims=True) / ndtri(0.875)
    far, needed = distances > _FAR * spreads, max(3, len(distances) // 3)
    wild = far.sum(axis=0) >= needed
    expected = len(wild) * bdtrc(needed - 1, len(far), far.mean())
    return wild & (wild.sum() > 10 * expected and pdtrc(wild.sum() - 1, expected) < FALSE_ALARM_RATE)


def offsets(standard_scores: np.ndarray) -> str:
    """Whether conditions move the variables that they do not target. The scores are variables × conditions."""
    scores = standard_scores[~np.isnan(standard_scores)]
    off, usual = int((np.abs(scores) > 2).sum()), min(_CHANCE_OFFSETS + _MISSED_TARGETS / len(standard_scores), 1)
    if off <= _LEAST_OFFSETS * len(scores) or bdtrc(off - 1, len(scores), usual) > FALSE_ALARM_RATE:
        return ""
    return f"conditions move {off / len(scores):.0%} of the variables that they do not target, and chance explains 5%"


def counts(experiment: Experiment) -> str:
    data = experiment.data
    values = data.values[:: len(data.values) // 200 + 1] * data.scale + data.center
    if experiment.log_offset is not None:
        values = np.exp(values) - experiment.log_offset
    whole = (np.abs(values - values.round()) < 1e-3).all() and values.min() > -0.5 and 1.5 < values.max() < 1e9
    if whole:
        return "all values are whole numbers, and none is negative"
    is_estimated = 100 < values.max() < 1e9 and are_estimated_counts(values.round(6))
    return "many values are whole numbers, as estimated counts are, and none is negative" if is_estimated else ""


def dropped_rows(experiment: Experiment) -> str:
    share = experiment.dropped_rows / (experiment.dropped_rows + len(experiment.data.values))
    return f"{share:.0%} of the rows were dropped" if share >= _LEAST_DROPPED else ""
