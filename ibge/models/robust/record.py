"""What a robust fit tells beside its samples: what it adjusted for, and how large each candidate target is."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ibge.data.adjustment import Adjustment
from ibge.data.experiment import Experiment
from ibge.models.levels import held_levels
from ibge.models.robust.fit import Run
from ibge.models.robust.summaries.summary import Summary
from ibge.posterior.targets.ranking import Assessment

_FEW_VARIABLES = 4  # by the participation ratio of a factor's loadings: the report calls it shared noise
_NOTICEABLE = 0.05  # a share of a variable's variance
_OUTLYING = 0.5  # a row's weight
_SURE = 0.9
_PRIOR_ROWS = 4  # how strongly a condition's variance is drawn to that of all conditions


def adjustment_of(experiment: Experiment, summary: Summary, runs: Sequence[Run], typical: Run) -> Adjustment:
    """The factors are those of the `typical` start, since factors cannot be averaged."""
    state, units, names = typical.state, summary.units, np.array(experiment.data.variables, object)
    n, counts = len(names), summary.residuals is None
    effects = state.total_effects()[n:, :n] * units
    order = np.argsort(-np.square(effects / units).sum(axis=1), kind="stable")
    factors = (effects * np.where(effects.sum(axis=1, keepdims=True) < 0, -1, 1))[order]
    explained = summary.covariates.columns
    of_covariates = (summary.covariate_effects * (explained.T @ explained @ summary.covariate_effects)).sum(axis=0)
    variances = summary.by_condition.overall()[1] ** 2 + of_covariates / len(explained)
    fields = summary.covariates.describe(summary.covariate_effects, variances)
    fields["shares"] |= {f"factor {k + 1}": np.minimum(row**2 / variances, 1).tolist() for k, row in enumerate(factors)}
    fields["removed"] += factors.tolist()
    adjustment = Adjustment(
        transforms=summary.transforms,
        log_offset=experiment.log_offset,
        robust=True,
        counts=counts,
        factors=factors.tolist(),
        removed_from_runs=(effects * np.sqrt(state.factor_offsets)[:, None])[state.factor_offsets > 0].tolist(),
        shared_noise=[names[group].tolist() for group in _sharing_noise(typical)],
        outlying_rows=int((summary.weights < _OUTLYING).sum()),
        imputed_values=0 if experiment.missing is None else int(experiment.missing.sum()),
        errors=(np.mean([run.state.families.errors for run in runs], axis=0) * units**2).tolist(),
        counting=(summary.counting_variances * units**2).tolist() if counts else [],
        covariation=[float(np.mean([run.state.problem.degrees for run in runs])), summary.degrees],
        loops=state.problem.loops,
        feedback=[names[loop].tolist() for loop in _loops(np.mean([run.with_loops for run in runs], axis=0) > _SURE)],
        **fields,
    )
    smearing = _smearing(experiment, summary) if counts else []
    return replace(adjustment, smearing=smearing, held=held_levels(experiment, adjustment))


def assessment_of(summary: Summary, runs: Sequence[Run]) -> Assessment:
    """Sizes are mean residuals. The evidence only ranks candidates whose sampled probabilities cannot be told apart."""
    state = runs[0].state
    own, offsets = state.own_runs, np.mean([run.state.offsets for run in runs], axis=0)
    precisions = 1 / (1 / summary.worths[:, None] + offsets)
    residuals = np.mean([run.residuals for run in runs], axis=0).T
    sizes = own @ (residuals * precisions) / (own @ precisions)
    spreads = np.mean([run.state.problem.spread_evidence for run in runs], axis=0).T
    return Assessment(sizes, np.square(sizes) * (own @ precisions) / 2 + spreads, np.ones_like(sizes))


def mean_variances(summary: Summary, experiment: Experiment) -> np.ndarray:
    """Conditions × variables, on the transformed scale: from the rows, and from how far replicates differ."""
    statistics, owners, units = summary.by_condition, summary.runs.interventions + 1, summary.units
    within, rows = summary.covariance.diagonal() * units**2, statistics.row_counts[:, None]
    variances = (statistics.squares + _PRIOR_ROWS * within) / (rows - 1 + _PRIOR_ROWS) / rows
    replicates = np.bincount(owners)
    if experiment.replicates is None or (replicates == 1).all():
        return variances
    averages = sparse.csr_array((1 / replicates[owners], (owners, np.arange(len(owners)))))
    deviations = (summary.means - (averages @ summary.means)[owners]) * units
    excess = np.square(deviations) - ((1 - 1 / replicates[owners]) / summary.worths)[:, None] * within
    between = np.maximum(excess.sum(axis=0) / (replicates - 1).sum(), 0)
    pairs = np.unique(np.column_stack([experiment.data.row_conditions, experiment.replicates]), axis=0)
    return variances + between / np.bincount(pairs[:, 0])[:, None]


def _sharing_noise(run: Run) -> list[np.ndarray]:
    families, n = run.state.families, run.state.variables
    shares = np.square(families.coefficients[:, n : run.state.nodes].T) / (families.noise + families.errors)
    groups = [np.flatnonzero(row > _NOTICEABLE) for row in shares if row.sum() ** 2 < _FEW_VARIABLES * row @ row]
    return [group for group in groups if len(group) > 1]


def _loops(arcs: np.ndarray) -> list[np.ndarray]:
    labels = connected_components(sparse.csr_array(arcs), connection="strong")[1]
    return [np.flatnonzero(labels == label) for label in np.flatnonzero(np.bincount(labels) > 1)]


def _smearing(experiment: Experiment, summary: Summary) -> list[float]:
    """What turns a level into the mean count, over the covariates that the rows had.

    A level resists the largest counts, so that of a very bursty gene lies below its mean (Duan 1983).
    """
    mixes, observed, fitted = np.zeros((3, len(summary.units)))
    for rows, counts in experiment.pieces():
        factors = np.exp(summary.covariates.columns[rows] @ summary.covariate_effects)
        levels = np.exp(summary.by_condition.means[experiment.data.row_conditions[rows]])
        mixes += factors.sum(axis=0)
        observed += np.nansum(counts, axis=0)
        fitted += (factors * levels * ~np.isnan(counts)).sum(axis=0)
    return np.log(mixes / len(summary.weights) * observed / fitted).tolist()
