"""Networks from the conditions' means alone: differential expression, and least squares on the mean effects."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from ibge.benchmark.methods.mean_shift import mean_shifts
from ibge.data import Dataset
from ibge.errors import InputError, listing

_REFERENCES = ("controls", "median")
_ROWS_FOR_A_VARIANCE = 10  # a smaller condition is given that of the controls
_LEAST_STATISTIC = 2.0  # least squares ranks the arcs down to this


class Responses(NamedTuple):
    """Row → column: how the column's mean moves under the intervention on the row. 0 where there is none."""

    changes: np.ndarray
    errors: np.ndarray  # infinite where there is none

    @property
    def z(self) -> np.ndarray:
        return self.changes / self.errors


def responses(data: Dataset, against: str) -> Responses:
    """Against the "controls", or against each variable's "median" and spread over all rows.

    Of the interventions with a variable as their one target, the one that moves it most stands for it. If no target
    is known, the mean shift guesses them.
    """
    if against not in _REFERENCES:
        raise InputError(f"against is {against!r}. Choose from {listing(_REFERENCES)}.")
    shifts, guessed = mean_shifts(data, alpha=0.05)
    known = data.target_matrix(data.hard_targets | data.soft_targets)
    targets = known if known.any() else guessed
    shifts = shifts * targets * (targets.sum(axis=1, keepdims=True) == 1)
    active, n = data.design[data.row_conditions], len(data.variables)
    controls, overall = data.values[~active.any(axis=1)], data.values.var(axis=0, ddof=1)
    if against == "controls":
        center, variance, uncertainty = controls.mean(axis=0), controls.var(axis=0, ddof=1), 1 / len(controls)
    else:
        center, uncertainty = np.median(data.values, axis=0), 0
        variance = stats.median_abs_deviation(data.values, scale="normal") ** 2
    variance = np.where(variance > 1e-12 * overall, variance, overall)
    found = Responses(np.zeros((n, n)), np.full((n, n), np.inf))
    for target in np.flatnonzero(shifts.any(axis=0)):
        rows = data.values[active[:, shifts[:, target].argmax()]]
        own = rows.var(axis=0, ddof=1) if against == "controls" and len(rows) >= _ROWS_FOR_A_VARIANCE else variance
        found.changes[target] = rows.mean(axis=0) - center
        found.errors[target] = np.sqrt(own / len(rows) + variance * uncertainty)
    return found


def least_squares(found: Responses, floor: float = 0) -> np.ndarray:
    """Each arc's t statistic, or 0. The network may have loops (Hyttinen, Eberhardt and Hoyer 2012, LLC).

    Under an intervention on any other variable, a variable's change is the weighted sum of its parents' changes.
    These equations are too few for all weights unless every variable is perturbed, so parents are added one by one.
    In the regressors, changes whose z statistic is below `floor` count as 0, which helps where most are mere noise.
    """
    perturbed, n = np.isfinite(found.errors.diagonal()), len(found.changes)
    believed = found.changes * ((np.abs(found.z) > floor) | np.eye(n, dtype=bool))
    statistics = np.zeros((n, n))
    for child in range(n):
        rows = perturbed & (np.arange(n) != child)
        whole = np.where(np.arange(n) == child, found.changes[rows], believed[rows]) / found.errors[rows, child, None]
        left, parents = whole.copy(), []  # what the parents so far leave unexplained
        while (usable := ((sizes := np.linalg.norm(left, axis=0)) > 1e-6) & (np.arange(n) != child)).any():
            gains = np.abs(left[:, child] @ left) / np.where(usable, sizes, np.inf)
            if gains.max() < _LEAST_STATISTIC:
                break
            parents.append(best := gains.argmax())
            left -= np.outer(left[:, best], left[:, best] @ left) / sizes[best] ** 2
        if parents:
            solver = np.linalg.pinv(whole[:, parents])
            statistics[parents, child] = np.abs(solver @ whole[:, child]) / np.linalg.norm(solver, axis=1)
    return statistics
