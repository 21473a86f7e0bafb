"""From a dataset and a prior to the moments that the kernels read."""

import numpy as np
from scipy.special import gammaln

from ibge.data.dataset import Dataset
from ibge.data.statistics import gram
from ibge.scores.memory import MOST_POOLED, check_fit_size
from ibge.scores.model import Model, Scatters
from ibge.scores.prior import Prior
from ibge.scores.sets import lists_of


def build_model(data: Dataset, prior: Prior, rules: np.ndarray) -> Model:
    """Equations 3 and 4: add the prior's moments to the data's."""
    statistics, (n, members) = data.statistics, rules.shape
    row_counts, scales = statistics.row_counts, np.ones(n) if prior.units is None else 1 / np.array(prior.units)
    shifts = data.design if prior.shift_log_odds is not None else data.design[:, :0]
    center = statistics.overall()[0]  # keeps the moments small, so that subtracting them loses little
    means = (np.vstack([statistics.means, np.zeros(n)]) - center) * scales
    means = np.column_stack([means, np.vstack([shifts, np.zeros(shifts.shape[1])]), np.ones(len(means))])
    ridge = np.concatenate([np.full(n, prior.t), np.full(shifts.shape[1], prior.shift_precision), [0.0]])

    clamped = np.ascontiguousarray(data.clamped.T)
    offset_variances = np.zeros(n) if prior.offset_variances is None else np.array(prior.offset_variances)
    left_out, variances, pool_of = _pools(clamped, offset_variances, len(ridge))
    check_fit_size(data, pools=len(variances))
    weights = np.column_stack([row_counts / (1 + variances[:, None] * row_counts), np.full(len(variances), prior.am)])
    pooled = np.empty((len(variances), len(ridge), len(ridge)))
    for variance in np.unique(variances):
        pooled[variances == variance] = gram(means.T * np.sqrt(weights[variances == variance][0]))
    for pool, weight, conditions in zip(pooled, weights, left_out, strict=True):
        pool[:n, :n] += (statistics.within - statistics.summed(conditions)) * np.outer(scales, scales)
        if conditions.any():
            pool -= gram(means[:-1][conditions].T * np.sqrt(weight[:-1][conditions]))

    return Model(
        variables=n,
        regressors=len(ridge) - 1,
        row_counts=row_counts.astype(float),
        weights=weights,
        means=np.ascontiguousarray(means),
        scatters=Scatters(
            statistics.rooted, statistics.places, statistics.matrices, statistics.roots, statistics.squares, scales
        ),
        ridge=ridge,
        pooled=pooled,
        pooled_diagonals=np.einsum("pii->pi", pooled).copy(),
        pool_of=pool_of,
        withheld=lists_of(clamped & ~left_out[pool_of]),
        free_rows=(~clamped @ row_counts).astype(float),
        clamped=clamped,
        active=np.ascontiguousarray(data.design.T),
        conditions_of=lists_of(data.design.T),
        log_gammas=gammaln((prior.degrees + 1 + np.arange(row_counts.sum() + n + 1)) / 2),
        rules=rules,
        keys=np.random.default_rng(0).integers(1, 2**63, members + n),
        degrees=float(prior.degrees),
        log_t=float(np.log(prior.t)),
        log_am=float(np.log(prior.am)),
        log_shift_precision=float(np.log(prior.shift_precision)),
        arc_log_odds=0.0 if prior.arcs_per_group else float(prior.arc_log_odds),
        group_arc_log_odds=float(prior.arc_log_odds) if prior.arcs_per_group else 0.0,
        shift_log_odds=float(prior.shift_log_odds or 0.0),
        target_log_odds=float(prior.target_log_odds),
    )


def with_shift_precision(model: Model, precision: float) -> Model:
    """The model under another prior on the shifts, without summing the moments again."""
    ridge = model.ridge.copy()
    ridge[model.variables : model.regressors] = precision
    return model._replace(ridge=ridge, log_shift_precision=float(np.log(precision)))


def _pools(clamped: np.ndarray, offset_variances: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Nodes share a pool if they have the same offset variance and lose the same rows to hard interventions.

    Returns the conditions that each pool leaves out, its offset variance, and each node's pool.
    """
    for left_out in (clamped, np.zeros_like(clamped)):
        kinds = [variance.tobytes() + row.tobytes() for variance, row in zip(offset_variances, left_out, strict=True)]
        numbers = {kind: number for number, kind in enumerate(dict.fromkeys(kinds))}
        if len(numbers) * width**2 <= MOST_POOLED:
            break
    pool_of = np.array([numbers[kind] for kind in kinds])
    first = np.unique(pool_of, return_index=True)[1]
    return left_out[first], offset_variances[first], pool_of
