"""What a fit must record of the rows, so that its predictions are in the columns' own units."""

import numpy as np
from scipy.special import logsumexp

from ibge.data import Dataset
from ibge.data.adjustment import Adjustment, Held
from ibge.data.experiment import Experiment
from ibge.models.covariates import covariate_part
from ibge.posterior.prediction import smearing

_FEWEST_ROWS = 20  # without a hard intervention, to calibrate on them alone


def held_levels(experiment: Experiment, adjustment: Adjustment) -> list[Held]:
    """Each hard target, under each set of the interventions that hold it."""
    data, levels, offset = experiment.data, [], adjustment.log_offset
    hard, clamped = data.target_matrix(data.hard_targets), data.clamped
    if not hard.any():
        return []
    parts = []  # of one pass: the variable, the condition and the value of each measured cell that is held
    for rows, values in experiment.pieces():
        cells = np.nonzero(clamped[data.row_conditions[rows]] & ~np.isnan(values))
        parts.append((cells[1], data.row_conditions[rows][cells[0]], values[cells]))
    variables, conditions, held = map(np.concatenate, zip(*parts, strict=True))
    for j in np.flatnonzero(hard.any(axis=0)).tolist():
        setters, own = np.flatnonzero(hard[:, j]), np.flatnonzero(variables == j)
        states, state_of = np.unique(data.design[:, setters], axis=0, return_inverse=True)
        for number, state in enumerate(states):
            if len(chosen := own[state_of.ravel()[conditions[own]] == number]):
                values = _on_fitted_scale(held[chosen], data, adjustment, j)
                own_units = held[chosen] if offset is None else np.exp(held[chosen]) - offset
                moments = values.mean(), values.var(ddof=len(values) > 1), own_units.mean()
                levels.append(Held(j, setters[state].tolist(), len(values), *map(float, moments)))
    return levels


def _on_fitted_scale(values: np.ndarray, data: Dataset, adjustment: Adjustment, variable: int) -> np.ndarray:
    """A knock-out may lie beyond the scale, as 0 does a logarithm. The nearest value on it then stands in."""
    transform = adjustment.transforms[variable]
    if adjustment.counts:
        return transform.forward(np.maximum(values, 0.5))
    if not np.isfinite(transform.forward(values)).all():
        column = data.values[:, variable] * data.scale[variable] + data.center[variable]
        within = column[np.isfinite(transform.forward(column))]
        values = values.clip(within.min(), within.max())
    return transform.forward(values)


def calibration(experiment: Experiment, adjusted: Dataset, adjustment: Adjustment) -> list[float]:
    """The smearing of a logarithmic scale. It leaves out hard interventions, where the covariates act differently."""
    data = experiment.data
    uncut = data.clamped.sum(axis=1) == 0
    rows = uncut[data.row_conditions]
    missing = None if experiment.missing is None else experiment.missing[rows]
    if rows.all() or (rows.sum() if missing is None else (~missing).sum(axis=0).min()) < _FEWEST_ROWS:
        return smearing(adjusted, adjustment, experiment.own_means(), np.ones_like(uncut))
    observed = experiment.own_means(rows)
    corrections = np.array(smearing(adjusted, adjustment, observed, uncut))
    if adjustment.covariates:  # from those rows' mix of covariates to that of all rows
        parts = covariate_part(adjustment, experiment)
        corrections += logsumexp(parts, axis=0) - logsumexp(parts[rows], axis=0) + np.log(rows.mean())
    return corrections.tolist()
