"""Hidden causes of just a few variables, such as the flicker that two sensors of one lamp share.

In observations they look like an arc. Interventions tell them apart: if moving either end leaves the other where it
was, neither causes the other. Such variables have correlated noise, as in backShift (Rothenhäusler et al. 2015), and
that correlation is taken out of the rows.
"""

import numpy as np
from scipy.sparse.csgraph import connected_components

from ibge.data import Dataset
from ibge.models.robust.mechanisms import Mechanism, Runs, causal_order, residuals_of
from ibge.posterior.targets.contrasts import acting
from ibge.scores.regression import Regression

_TELLING = 4.0  # standard errors by which the arc would have moved the other end
_STAYED = 1 / 3  # of that distance
_LEAST_SHARE = 1 / 3  # of the telling conditions. The others may have moved the hidden cause.
_LEAST_VARIANCE = 1e-6  # of a mixture of standardised residuals


def refuted_arcs(data: Dataset, families: np.ndarray, offset_variances: np.ndarray) -> np.ndarray:
    """Children × parents. One condition might hit both ends and cancel out, so it takes two against the arc itself."""
    parents, statistics = families[:, : len(families)], data.statistics
    moved = acting(data, families).astype(np.float32) @ data.design.T > 0  # variables × conditions
    refuted, times = np.zeros_like(parents), moved.sum(axis=1)
    for child, parent in zip(*np.nonzero(parents & (times >= 2) & (times >= 1)[:, None]), strict=True):
        ends = np.array([parent, child])
        columns = np.append(ends, np.setdiff1d(np.flatnonzero(parents[ends].any(axis=0)), ends))
        rows, mean, scatter = statistics.pooled(~moved[ends].any(axis=0), columns)
        if rows <= 2 * len(columns):
            continue
        scatter += 1e-9 * np.eye(len(columns))
        fits = [Regression(scatter[np.ix_(*[[*range(2, len(columns)), end]] * 2)]) for end in (0, 1)]
        to_residuals = np.vstack([np.eye(2), -np.transpose([fit.coefficients for fit in fits])])
        covariance = to_residuals.T @ scatter @ to_residuals / (rows - len(columns))
        shifts = ((statistics.means[:, columns] - mean) @ to_residuals).T
        expected = shifts[::-1] * (covariance[0, 1] / covariance.diagonal()[::-1])[:, None]  # were the other its cause
        shares = 1 / statistics.row_counts + 1 / rows + offset_variances[ends, None]
        telling = moved[ends[::-1]] & (expected**2 > _TELLING**2 * (covariance.diagonal()[:, None] * shares))
        stayed = (telling & (np.abs(shifts) < _STAYED * np.abs(expected))).sum(axis=1)
        refuted[child, parent] = (stayed >= np.maximum([1, 2], _LEAST_SHARE * telling.sum(axis=1))).all()
    return refuted


def groups_of(pairs: np.ndarray) -> list[np.ndarray]:
    """The variables that are linked, directly or not, in a square matrix."""
    _, labels = connected_components(pairs, directed=False)
    return [np.flatnonzero(labels == label) for label in np.flatnonzero(np.bincount(labels) > 1)]


def decorrelation(
    groups: list[np.ndarray], mechanisms: list[Mechanism], values: np.ndarray, weights: np.ndarray, runs: Runs
) -> np.ndarray:
    """What to add to the values so that each group's noise is uncorrelated, at its old variances and means."""
    residuals, change = residuals_of(mechanisms, values, runs), np.zeros_like(values)
    for group in groups:
        own = runs.centred(residuals[group], weights)
        pooled = (own * weights) @ own.T / len(weights)
        for start, count in zip(runs.starts, runs.row_counts, strict=True):  # interventions may change the correlation
            rows = slice(start, start + count)
            scatter = (own[:, rows] * weights[rows]) @ own[:, rows].T + len(group) * pooled
            change[group, rows] = _whitening(scatter) @ own[:, rows] - own[:, rows]
    for node in causal_order(mechanisms):
        parents, _, slopes, noise = mechanisms[node]
        inherited = (runs.spread(slopes[:, :-1]) * change[parents]).sum(axis=0)
        change[node] = inherited + runs.spread(noise[:-1]) * change[node]
    return change


def _whitening(scatter: np.ndarray) -> np.ndarray:
    """Of all the ways, the inverse square root of the correlations changes least (Kessy, Lewin and Strimmer 2018)."""
    spreads = np.sqrt(scatter.diagonal())[:, None]
    sizes, axes = np.linalg.eigh(scatter / spreads / spreads.T)
    return spreads * (axes / np.sqrt(np.maximum(sizes, _LEAST_VARIANCE)) @ axes.T) / spreads.T
