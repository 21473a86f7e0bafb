"""The posterior of a family's intercept, slopes and noise in each group of rows, on the dataset's scale."""

from typing import NamedTuple

import numpy as np

from ibge.scores.regression import Regression
from ibge.scores.score import Score

LOG_VARIANCE, INTERCEPT, SLOPES = 0, 1, 2  # the columns of a mechanism; there is a slope for each parent


class States(NamedTuple):
    """A family's mechanism in each joint state of its interventions that was run. The natural state comes first."""

    interventions: np.ndarray  # those that shift or change the node
    run: np.ndarray  # states × those interventions
    row_counts: np.ndarray  # rows in each state
    mechanisms: np.ndarray  # states × (the posterior mean, then the draws) × columns


class FamilyPosterior:
    """The score's conjugate regression of a node on an intercept, its parents and its shifts."""

    def __init__(self, score: Score, rng: np.random.Generator) -> None:
        data, self._prior, self._rng = score.data, score.prior, rng
        self._statistics, self._design, self._free = data.statistics, data.design, ~data.clamped.T
        self._first_target = score.model.regressors
        self._ridge = score.prior.t * score.units**2
        self._offsets = score.offset_variances
        row_counts, means = data.statistics.row_counts, data.statistics.means
        self._center = row_counts @ means / row_counts.sum()  # moments about it stay small, wherever the data lie
        self._means = means - self._center

    def by_state(self, node: int, members: np.ndarray, draws: int) -> States:
        n, free, row_counts = len(self._center), self._free[node], self._statistics.row_counts
        parents, targets = members[members < n], members[members >= self._first_target] - self._first_target
        shifts = members[len(parents) : len(members) - len(targets)] - n
        if len(parents) == len(members):
            natural = self._posterior(node, parents, shifts, free, draws)
            return States(shifts, np.zeros((1, 0), bool), row_counts[free].sum(keepdims=True), natural[None])

        interventions = np.union1d(shifts, targets)
        seen = self._design[:, interventions]
        touched = seen.any(axis=1)  # few, in a screen
        distinct = np.append(np.flatnonzero(free & touched), np.flatnonzero(free & ~touched)[:1])
        examples = {seen[condition].tobytes(): condition for condition in distinct}
        groups: dict[bytes, np.ndarray] = {}
        states, rows, mechanisms = [], [], []
        for _, condition in sorted(examples.items()):
            group = free & (self._design[:, targets] == self._design[condition, targets]).all(axis=1)
            if group.tobytes() not in groups:
                groups[group.tobytes()] = self._posterior(node, parents, shifts, group, draws)
            mechanism, sizes = np.hsplit(groups[group.tobytes()].copy(), [SLOPES + len(parents)])
            mechanism[:, INTERCEPT] += sizes @ self._design[condition, shifts]
            states.append(seen[condition])
            rows.append(row_counts[free & (seen == seen[condition]).all(axis=1)].sum())
            mechanisms.append(mechanism)
        return States(interventions, np.array(states), np.array(rows), np.array(mechanisms))

    def _posterior(
        self, node: int, parents: np.ndarray, shifts: np.ndarray, group: np.ndarray, draws: int
    ) -> np.ndarray:
        """The posterior mean and some draws × the columns of a mechanism, and then the shifts' sizes."""
        columns, row_counts = np.append(parents, node), self._statistics.row_counts[group]
        measured = np.append(1 + np.arange(len(parents)), -1)
        means = np.ones((len(row_counts) + 1, 2 + len(parents) + len(shifts)))  # the prior is one more condition
        means[:-1, measured], means[-1, measured] = self._means[:, columns][group], -self._center[columns]
        means[:-1, 1 + len(parents) : -1], means[-1, 1 + len(parents) : -1] = self._design[:, shifts][group], 0
        weights = np.append(row_counts / (1 + self._offsets[node] * row_counts), self._prior.am)
        ridge = np.full(means.shape[1], self._prior.shift_precision)
        ridge[0], ridge[measured] = 0, self._ridge[columns]
        moments = means.T * weights @ means + np.diag(ridge)
        moments[measured[:, None], measured] += self._statistics.summed(group, columns)

        fit, degrees = Regression(moments), row_counts.sum() + self._prior.degrees + len(parents) + 1
        variances = fit.residual_squares / np.append(degrees - 2, self._rng.chisquare(degrees, draws))
        noise = self._rng.standard_normal((1 + draws, len(moments) - 1)) * np.sqrt(variances)[:, None]
        noise[0] = 0
        coefficients = fit.coefficients + noise @ fit.root
        coefficients[:, 0] += self._center[node] - coefficients[:, 1 : 1 + len(parents)] @ self._center[parents]
        return np.column_stack([np.log(variances), coefficients])
