"""Whether unmeasured common causes explain the data better than the arcs that were found.

A network absorbs a hidden factor in many weak arcs, so its residuals show little. Instead, factors are fitted beside
the network by EM, while arcs that no longer pay are dropped. The two models are then compared by BIC. A factor costs
a loading for every variable, which is more than any hub or chain of true arcs can save.
"""

from typing import NamedTuple

import numpy as np

from ibge.models.rows import group_means
from ibge.report.checks.regression import FEWEST_SPARE_ROWS, Rows, standardized

_FACTOR_COUNTS = (1, 2, 3, 5)
_FEWEST_VARIABLES, _VARIABLES_PER_FACTOR = 8, 4  # with fewer, factors can mimic any network
_LEAST_SHARE, _LEAST_REACH = 0.1, 1 / 3  # the factors make up this much of the noise, in this share of the variables
_LEAST_GAIN = 10
_STEPS = 40
_RIDGE = 1e-8


class _Families(NamedTuple):
    """Padded to one size, so that all regressions are solved at once. The child comes first."""

    members: np.ndarray  # variables × size
    is_parent: np.ndarray  # variables × (size − 1)
    covariances: np.ndarray  # variables × size × size


class _Fit(NamedTuple):
    criterion: float
    reach: float


def hidden_factors(rows: Rows, parents: list[np.ndarray]) -> str:
    """The evidence, or nothing."""
    n, groups = len(parents), np.unique(rows.conditions, return_inverse=True)[1]
    degrees = len(groups) - groups.max() - 1
    if n < _FEWEST_VARIABLES or degrees < max(map(len, parents)) + FEWEST_SPARE_ROWS:
        return ""
    within = rows.values.T - group_means(rows.values.T, groups, np.ones(len(groups)))[groups]
    values = np.ascontiguousarray(standardized(within).T) / np.sqrt(len(groups))  # so that products are covariances
    families, components = _families(values, parents), _principal_components(values, max(_FACTOR_COUNTS))
    plain = _fit(values, families, components[:0], degrees)
    fits = [_fit(values, families, components[:k], degrees) for k in _FACTOR_COUNTS if k * _VARIABLES_PER_FACTOR <= n]
    best = max(fits)
    if best.criterion < plain.criterion + _LEAST_GAIN or best.reach < _LEAST_REACH:
        return ""
    return f"something unmeasured acts on {best.reach:.0%} of the variables at once"


def _families(values: np.ndarray, parents: list[np.ndarray]) -> _Families:
    sizes = np.array([len(each) for each in parents])
    is_parent = np.arange(sizes.max()) < sizes[:, None]
    members = np.repeat(np.arange(len(values))[:, None], sizes.max() + 1, axis=1)
    members[:, 1:][is_parent] = np.concatenate(parents)
    covariances = np.zeros((*members.shape, members.shape[1]))
    for family, size, covariance in zip(members, sizes + 1, covariances, strict=True):
        covariance[:size, :size] = values[family[:size]] @ values[family[:size]].T
    return _Families(members, is_parent, covariances)


def _principal_components(values: np.ndarray, count: int) -> np.ndarray:
    """Count × rows, by subspace iteration: only a start is needed."""
    components = np.random.default_rng(0).normal(size=(count, values.shape[1]))
    for _ in range(6):
        components = np.linalg.qr((components @ values.T @ values).T).Q.T
    return components


def _fit(values: np.ndarray, families: _Families, scores: np.ndarray, degrees: int) -> _Fit:
    """EM from the factors' `scores`. Each step also drops each variable's weakest arc, if it does not pay."""
    (n, size), k = families.members.shape, len(scores)
    active = np.hstack([families.is_parent, np.ones((n, k), bool)])
    arc_cost, uncertainty = np.log(degrees) / 2 + np.log(n / 2), np.zeros((k, k))
    moments = np.pad(families.covariances, [(0, 0), (0, k), (0, k)])
    for step in range(_STEPS):
        moments[:, :size, size:] = (values @ scores.T)[families.members]
        moments[:, size:, :size] = moments[:, :size, size:].transpose(0, 2, 1)
        moments[:, size:, size:] = scores @ scores.T + uncertainty
        slopes, noise, strengths = _regressions(moments, active)
        arcs, loadings = int(active[:, : size - 1].sum()), slopes[:, size - 1 :]
        to_residual = np.hstack([np.ones((n, 1)), -slopes[:, : size - 1]])

        weighted = loadings.T / noise
        precision = np.eye(k) + weighted @ loadings
        uncertainty, to_scores = np.linalg.inv(precision), np.zeros((n, k))
        np.add.at(to_scores, families.members, to_residual[:, :, None] * (uncertainty @ weighted).T[:, None])
        scores = to_scores.T @ values

        if step == _STEPS // 2:  # what was dropped under the first guess gets a second chance
            active[:, : size - 1] = families.is_parent
        elif step > 1 and size > 1:
            gains = np.where(active, degrees / 2 * np.log1p(strengths), np.inf)[:, : size - 1]
            active[np.arange(n), gains.argmin(axis=1)] &= gains.min(axis=1) > arc_cost

    variances = np.einsum("ji,jik,jk->j", to_residual, families.covariances, to_residual)
    deviance = (np.log(noise) + variances / noise).sum() + np.linalg.slogdet(precision)[1]
    deviance -= np.trace(precision @ scores @ scores.T)
    common = (loadings**2).sum(axis=1)
    criterion = -degrees / 2 * deviance - arcs * arc_cost - n * k * np.log(degrees) / 2
    return _Fit(criterion, np.mean(common > _LEAST_SHARE * (common + noise)))


def _regressions(moments: np.ndarray, active: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The slopes, the noise variances, and the share by which dropping each regressor would raise that variance."""
    identity, covariances = np.eye(active.shape[1]), moments[:, 0, 1:] * active
    inverse = np.linalg.inv(
        np.where(active[:, None] & active[:, :, None], moments[:, 1:, 1:], identity) + _RIDGE * identity
    )
    slopes = np.einsum("jik,jk->ji", inverse, covariances)
    noise = np.maximum(moments[:, 0, 0] - (slopes * covariances).sum(axis=1), 100 * _RIDGE)
    return slopes, noise, slopes**2 / np.einsum("jii->ji", inverse) / noise[:, None]
