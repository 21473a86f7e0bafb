"""The simplest guess at an intervention's target: the variable whose mean moved most."""

import numpy as np
from scipy import stats

from ibge.data import Dataset
from ibge.errors import InputError


def mean_shifts(data: Dataset, alpha: float, runs: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """The absolute shifts in the controls' standard deviations, and the targets; both interventions × variables.

    An intervention's one target is its largest shift, if that passes a t test at the level `alpha` / variables.
    Given each row's run, its controls are those of its own runs.
    """
    active, overall = data.design[data.row_conditions], data.values.std(axis=0, ddof=1)
    is_control = ~active.any(axis=1)
    shifts, levels = np.zeros((2, len(data.interventions), len(data.variables)))
    for index, rows in enumerate(active.T):
        controls = data.values[is_control if runs is None else is_control & np.isin(runs, runs[rows])]
        if len(controls) < 2:
            raise InputError("A mean shift needs at least two control rows.")
        spread = np.where(np.ptp(controls, axis=0) > 0, controls.std(axis=0, ddof=1), overall)
        shifts[index] = np.abs(data.values[rows].mean(axis=0) - controls.mean(axis=0)) / spread
        levels[index] = 2 * stats.t.sf(shifts[index] / np.sqrt(1 / rows.sum() + 1 / len(controls)), len(controls) - 1)
    return shifts, (levels < alpha / len(data.variables)) & (shifts == shifts.max(axis=1, keepdims=True))
