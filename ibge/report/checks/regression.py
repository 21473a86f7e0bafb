"""The rows that the checks look at, and each variable's regression on its parents in them."""

from typing import NamedTuple

import numpy as np

from ibge.data import Dataset
from ibge.scores.regression import Regression

FALSE_ALARM_RATE = 0.001  # of each check, over all variables together
FEWEST_SPARE_ROWS = 20  # beyond the number of parents
_FEWEST_ROWS, _MOST_ROWS, _MOST_VALUES = 2000, 5000, 2_000_000


class Rows(NamedTuple):
    values: np.ndarray  # variables × rows
    conditions: np.ndarray

    @classmethod
    def drawn_from(cls, data: Dataset) -> "Rows":
        count = np.clip(_MOST_VALUES // len(data.variables), _FEWEST_ROWS, _MOST_ROWS)
        chosen = np.sort(np.random.default_rng(0).permutation(len(data.values))[:count])
        return cls(np.ascontiguousarray(data.values[chosen].T, float), data.row_conditions[chosen])

    def without(self, unwanted: np.ndarray) -> "Rows":
        return Rows(self.values[:, ~unwanted], self.conditions[~unwanted])


class Residuals(NamedTuple):
    """Of one variable, on the rows in which no intervention acts on it. All is NaN if those cannot tell."""

    residuals: np.ndarray  # by row, in standard deviations of the noise; where it is a target, less the shift
    offsets: np.ndarray  # by condition: the mean residual of all its rows, in standard errors; NaN where it is a target


def regress(data: Dataset, rows: Rows, node: int, parents: np.ndarray, natural: np.ndarray) -> Residuals:
    """`natural` marks the conditions that leave the variable alone."""
    columns, kept = np.append(parents, node), natural[rows.conditions]
    result = Residuals(np.full(len(kept), np.nan), np.full(len(natural), np.nan))
    family = rows.values[columns].T
    if kept.sum() < len(parents) + FEWEST_SPARE_ROWS:
        return result
    center, scale = family[kept].mean(axis=0), _deviation(family[kept])
    family, means = (family - center) / scale, (data.statistics.means[:, columns] - center) / scale
    fit = Regression(family[kept].T @ family[kept] + 1e-9 * np.eye(len(columns)))  # a parent may repeat others
    residuals, shifts = family @ fit.to_residual, means @ fit.to_residual
    if (noise := residuals[kept].std(ddof=len(columns))) < 1e-3:
        return result
    errors = noise * np.sqrt(1 / data.statistics.row_counts + 1 / kept.sum() + fit.leverage(means))
    residuals -= np.where(natural, 0, shifts)[rows.conditions]
    return Residuals(residuals / noise, np.where(natural, shifts / errors, np.nan))


def standardized(values: np.ndarray) -> np.ndarray:
    return (values - values.mean(axis=0)) / _deviation(values)


def _deviation(values: np.ndarray) -> np.ndarray:
    deviation = values.std(axis=0)
    return np.where(deviation > 0, deviation, 1)
