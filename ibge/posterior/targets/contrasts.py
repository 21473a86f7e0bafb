"""Each intervention's rows against each variable's natural mechanism, in a given network.

Rows can differ from a regression in three ways: the mean of their residuals, the spread, and the slopes. All three
are measured in standard deviations of the variable's natural noise.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import digamma, polygamma

from ibge.data import Dataset
from ibge.scores.regression import Regression

_LEAST_VARIANCE_RATIO = 0.01  # a few equal counts have no spread at all, which is no proof of anything
_RIDGE = 1e-9


class Contrast(NamedTuple):
    """Interventions × variables: an estimate with some independent components, which are 0 if nothing differs."""

    size: np.ndarray  # the estimate, or its length if it has several components
    components: np.ndarray
    variance: np.ndarray  # of each, from sampling alone


class Contrasts(NamedTuple):
    distance: np.ndarray
    kinds: list[Contrast]  # the mean residual, the logarithm of the residuals' standard deviation, and the slopes


class Moments(NamedTuple):
    """Interventions × variables: of the residuals from the natural regression."""

    rows: np.ndarray
    natural_rows: np.ndarray
    parents: np.ndarray  # how many
    distance: np.ndarray  # squared, by Mahalanobis: how far the parents have moved from where the regression was fitted
    mean: np.ndarray
    leverage: np.ndarray  # the variance that the regression's own error adds to the mean's
    variance: np.ndarray
    explained: np.ndarray  # the part of the variance that other slopes would remove

    def of(self, interventions: slice) -> "Moments":
        return Moments(*(field[interventions] for field in self))

    def contrasts(self) -> Contrasts:
        """For Gaussian noise."""
        ratio = np.maximum(self.variance, _LEAST_VARIANCE_RATIO)
        shift = Contrast(self.mean, np.ones_like(ratio), 1 / self.rows + self.leverage)

        shape, has_spread = np.maximum(self.rows - 1, 1) / 2, self.rows > 1  # the ratio is a gamma of this shape
        size = (np.log(ratio) - digamma(shape) + np.log(shape)) / 2
        spread = Contrast(size * has_spread, has_spread, (polygamma(1, shape) + 2 / self.natural_rows) / 4)

        has_slopes = self.rows > 2 * (self.parents + 1)
        variance = ratio / self.rows + 1 / self.natural_rows
        slopes = Contrast(np.sqrt(self.explained) * has_slopes, self.parents * has_slopes, variance)
        return Contrasts(self.distance, [shift, spread, slopes])


def acting(data: Dataset, families: np.ndarray) -> np.ndarray:
    """Variables × interventions: the hard targets, and the shifts and changes among the families' members."""
    n, m = len(data.variables), len(data.interventions)
    return families[:, n:].reshape(n, -1 if m else 0, m).any(axis=1) | data.target_matrix(data.hard_targets).T


class Contraster:
    """Takes the contrasts of a dataset in a network, as nodes × members. `offset_variances` are over the noise's."""

    def __init__(self, data: Dataset, families: np.ndarray, offset_variances: np.ndarray) -> None:
        self.statistics, self.offset_variances = data.statistics, offset_variances
        self.parents, self.acting = families[:, : len(families)], acting(data, families)
        self.interventions, self.conditions = np.nonzero(data.design.T)  # each pair in which the first is active
        self.starts = np.searchsorted(self.interventions, np.arange(len(data.interventions)))

    def moments(self) -> Moments:
        nodes = [self._of_variable(node, np.flatnonzero(parents)) for node, parents in enumerate(self.parents)]
        return Moments(*np.stack(nodes, axis=-1))

    def without_arcs(self, moments: Moments, suspects: np.ndarray) -> Moments:
        """Among each intervention's `suspects` variables, none is taken as another's parent."""
        numbers = np.array(moments)
        for node, row in enumerate(self.parents):
            parents = np.flatnonzero(row)
            dropped = suspects[:, parents] & suspects[:, [node]]
            for pattern in {tuple(row) for row in dropped[dropped.any(axis=1)]}:
                same = (dropped == pattern).all(axis=1)
                numbers[:, same, node] = self._of_variable(node, parents[~np.array(pattern)])[:, same]
        return Moments(*numbers)

    def _of_variable(self, node: int, parents: np.ndarray) -> np.ndarray:
        columns, row_counts, offset = np.append(parents, node), self.statistics.row_counts, self.offset_variances[node]
        scatters, means = self.statistics.blocks(columns), self.statistics.means[:, columns]
        on = self.acting[node, self.interventions]
        actors = np.bincount(self.conditions, on, len(row_counts))
        natural = actors == 0 if row_counts[actors == 0].sum() > len(columns) else np.ones(len(row_counts), bool)

        # The natural regression, with each condition's mean worth what its random offset allows.
        weights = natural * row_counts / (1 + row_counts * offset)
        means = means - weights @ means / weights.sum()
        moments = scatters[natural].sum(axis=0) + means.T * weights @ means
        moments += np.diag(_RIDGE * (scatters.sum(axis=0).diagonal() + row_counts @ means**2))
        fit, natural_rows = Regression(moments), row_counts[natural].sum()
        to_residual = fit.to_residual / np.sqrt(fit.residual_squares / max(natural_rows - len(columns), 1))

        # Each intervention's rows, apart from those where another one acts on this variable, if that leaves any.
        undisturbed = actors[self.conditions] == on
        kept = undisturbed | ~np.logical_or.reduceat(undisturbed, self.starts)[self.interventions]

        def total(by_condition: np.ndarray) -> np.ndarray:
            return np.add.reduceat((by_condition[self.conditions].T * kept).T, self.starts)

        rows = total(row_counts)
        mean = total(row_counts[:, None] * means) / rows[:, None]
        scatter = total(scatters + row_counts[:, None, None] * means[:, :, None] * means[:, None, :])
        scatter -= rows[:, None, None] * mean[:, :, None] * mean[:, None, :]

        # Rows that helped to fit the regression lie too close to it. Take their share back out.
        reach = fit.leverage(mean)
        leverage = 1 / weights.sum() + reach
        own_leverage = (total(natural * 1) > 0) * leverage / (1 / rows + offset * total(row_counts**2.0) / rows**2)
        inflation = 1 / np.maximum(1 - own_leverage, 1e-6)

        covariances = scatter @ to_residual
        padded = scatter[:, :-1, :-1] + _RIDGE * np.diag(moments.diagonal()[:-1])
        explained = (covariances[:, :-1] * np.linalg.solve(padded, covariances[:, :-1, None])[..., 0]).sum(axis=1)
        return np.array(
            Moments(
                rows=rows,
                natural_rows=np.full(len(rows), natural_rows),
                parents=np.full(len(rows), len(parents)),
                distance=reach * natural_rows,
                mean=mean @ to_residual * inflation,
                leverage=leverage * inflation,
                variance=covariances @ to_residual / np.maximum(rows - 1, 1),
                explained=np.maximum(explained, 0) / rows,
            )
        )
