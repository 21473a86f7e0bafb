"""Missing values: expected from the rest of their row, unless a whole run lacks a variable."""

import numpy as np

from ibge.models.robust import defaults
from ibge.models.robust.summaries.runs import CONTROL, Runs


def fill(residuals: np.ndarray, precision: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The E step of EM for a normal table, in place. Returns what the filled values' doubt adds to the scatter."""
    gaps, added = np.isnan(residuals), np.zeros_like(precision)
    sizes, residuals[gaps] = gaps.sum(axis=1), 0
    for size in np.unique(sizes[sizes > 0]):
        alike = np.flatnonzero(sizes == size)
        for rows in np.array_split(alike, len(alike) * size**2 // 10**7 + 1):
            columns = np.nonzero(gaps[rows])[1].reshape(-1, size)
            cells = columns[:, :, None], columns[:, None, :]
            covariances = np.linalg.inv(precision[cells])
            pulls = np.take_along_axis(residuals[rows] @ precision, columns, 1)
            residuals[rows[:, None], columns] = -np.einsum("ijk,ik->ij", covariances, pulls)
            np.add.at(added, cells, covariances * weights[rows, None, None])
    return added


def silenced(values: np.ndarray, runs: Runs) -> np.ndarray:
    """Runs × variables: where an intervention leaves a variable constant or undetected, and not by chance."""
    found, members = np.zeros((len(runs.interventions), values.shape[1]), bool), runs.members
    ends = np.array([np.nanmin(values, axis=0), np.nanmax(values, axis=0), np.zeros(values.shape[1])])[:, None]
    for run in np.flatnonzero(runs.interventions != CONTROL):
        own = values[members.indices[members.indptr[run] : members.indptr[run + 1]]]
        if len(own) < defaults.FEWEST_SILENT_ROWS:
            continue
        gaps = np.isnan(own)
        for variable in np.flatnonzero(gaps.all(axis=0) | (own == ends).all(axis=1).any(axis=0)):
            column = values[:, variable]
            same = np.isnan(column) if gaps[0, variable] else column == own[0, variable]
            elsewhere = (same.sum() - len(own) + 1) / (len(column) - len(own) + 2)
            found[run, variable] = elsewhere ** len(own) < defaults.BY_CHANCE
    return found
