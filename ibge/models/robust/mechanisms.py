"""Each variable's regression on its parents, row by row, in a given network.

Arrays of values are variables × rows here, and the rows are sorted by condition.
"""

from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np

from ibge.data import Dataset
from ibge.posterior.targets.contrasts import acting
from ibge.scores.regression import Regression

_PRIOR_ROWS = 4  # how strongly a changed mechanism is drawn to the natural one
_FEWEST_ROWS_FOR_OWN_MEAN = 5
_LEAST_VARIANCE = 1e-12  # the values are about standardised


class Runs:
    """The stretches of rows that share a condition."""

    def __init__(self, counts: np.ndarray) -> None:
        self.row_counts, self.starts = counts, np.cumsum(counts) - counts
        self.have_own_means = counts >= _FEWEST_ROWS_FOR_OWN_MEAN

    def sums(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self.starts, axis=-1)

    def means(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return self.sums(values * weights) / self.sums(weights)

    def centred(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """About the conditions' means, except in those too small to have their own."""
        return values - self.spread(self.means(values, weights) * self.have_own_means)

    def spread(self, by_condition: np.ndarray) -> np.ndarray:
        """Each condition's entry, once for each of its rows."""
        return np.repeat(by_condition, self.row_counts, axis=-1)


class Mechanism(NamedTuple):
    """Arrays have an entry for each condition. The last entry of `slopes` and `noise` is the natural state's."""

    parents: np.ndarray
    intercepts: np.ndarray
    slopes: np.ndarray  # parents × conditions
    noise: np.ndarray  # standard deviations

    def residuals(self, values: np.ndarray, node: int, runs: Runs) -> np.ndarray:
        """In standard deviations."""
        expected = runs.spread(self.intercepts) + (runs.spread(self.slopes[:, :-1]) * values[self.parents]).sum(axis=0)
        return (values[node] - expected) / runs.spread(self.noise[:-1])


def fit_mechanisms(data: Dataset, families: np.ndarray, values: np.ndarray, weights: np.ndarray) -> list[Mechanism]:
    runs = Runs(data.statistics.row_counts)
    return [
        _fit(np.flatnonzero(families[node, : len(values)]), data.design[:, on], node, values, weights, runs)
        for node, on in enumerate(acting(data, families))
    ]


def _fit(
    parents: np.ndarray, states: np.ndarray, node: int, values: np.ndarray, weights: np.ndarray, runs: Runs
) -> Mechanism:
    """A condition that can afford it has its own intercept, so that neither offsets nor shifts pass for noise."""
    columns = values[np.append(parents, node)]
    groups = np.zeros(len(states), int)
    for active in states.T:
        groups = np.unique(2 * groups + active, return_inverse=True)[1]
    totals, sums = runs.sums(weights), runs.sums(columns * weights)
    group_means = np.array([np.bincount(groups, row) for row in sums]) / np.bincount(groups, totals)
    means = np.where(runs.have_own_means, sums / totals, group_means[:, groups])
    columns = (columns - runs.spread(means)) * np.sqrt(weights)

    slopes, variances = np.zeros((len(parents), groups.max() + 1)), np.zeros(groups.max() + 1)
    row_groups, prior = runs.spread(groups), _LEAST_VARIANCE * np.eye(len(columns))
    for group, degrees in enumerate(np.bincount(groups, runs.row_counts - runs.have_own_means)):  # natural first
        own = columns.compress(row_groups == group, axis=1)
        moments, degrees = own @ own.T + prior, degrees + _PRIOR_ROWS * (group > 0)
        fit = Regression(moments)
        slopes[:, group] = fit.coefficients
        variances[group] = max(fit.residual_squares, _LEAST_VARIANCE) / max(degrees - len(parents), 1)
        if group == 0:
            prior = moments * _PRIOR_ROWS / degrees
    intercepts, groups = means[-1] - (slopes[:, groups] * means[:-1]).sum(axis=0), np.append(groups, 0)
    return Mechanism(parents, intercepts, slopes[:, groups], np.sqrt(variances)[groups])


def causal_order(mechanisms: list[Mechanism]) -> list[int]:
    return list(TopologicalSorter({node: each.parents.tolist() for node, each in enumerate(mechanisms)}).static_order())


def residuals_of(mechanisms: list[Mechanism], values: np.ndarray, runs: Runs) -> np.ndarray:
    residuals = np.empty_like(values)
    for node, mechanism in enumerate(mechanisms):
        residuals[node] = mechanism.residuals(values, node, runs)
    return residuals


def as_if_untouched(mechanisms: list[Mechanism], residuals: np.ndarray) -> np.ndarray:
    """What the same noise would have given under the natural mechanisms, about the means. Overwrites `residuals`."""
    for node in causal_order(mechanisms):
        parents, _, slopes, noise = mechanisms[node]
        residuals[node] = slopes[:, -1] @ residuals[parents] + noise[-1] * residuals[node]
    return residuals
