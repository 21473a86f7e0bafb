"""The rows that the checks look at, and each variable's regression on its parents in them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ibge.data import Dataset
from ibge.data.adjustment import Adjustment
from ibge.data.experiment import Experiment
from ibge.models.covariates import covariate_part
from ibge.scores.regression import Regression

FALSE_ALARM_RATE = 0.001  # of each check, over all variables together
FEWEST_SPARE_ROWS = 20  # beyond the number of parents
_FEWEST_ROWS, _MOST_ROWS, _MOST_VALUES = 2000, 5000, 2_000_000
_LEAST_COUNT = 20  # in a condition. Below it, counting gives any gene steps, a skew and an uneven spread.


class Rows(NamedTuple):
    values: np.ndarray  # variables × rows; NaN where a value cannot be judged
    conditions: np.ndarray

    @classmethod
    def drawn_from(cls, data: Dataset) -> "Rows":
        chosen = _chosen_rows(data)
        return cls(np.ascontiguousarray(data.values[chosen].T, float), data.row_conditions[chosen])

    @classmethod
    def adjusted(cls, experiment: Experiment, fitted: Dataset, adjustment: Adjustment) -> "Rows":
        """For a fit that keeps no rows: some of the experiment's, on its scale and at average covariates."""
        data, chosen = experiment.data, _chosen_rows(experiment.data)
        sample = Experiment(
            replace(data, values=data.values[chosen], row_conditions=data.row_conditions[chosen]),
            covariates=None if experiment.covariates is None else experiment.covariates.iloc[chosen],
            missing=None if experiment.missing is None else experiment.missing[chosen],
            depths=None if experiment.depths is None else experiment.depths[chosen],
        )
        values = np.vstack([piece for _, piece in sample.pieces()]).T
        if adjustment.counts:
            is_high = fitted.statistics.means * fitted.scale + fitted.center >= np.log(_LEAST_COUNT)
            values = np.where(is_high[sample.data.row_conditions].T, values + 0.5, np.nan)
        values = np.array([each.forward(column) for each, column in zip(adjustment.transforms, values, strict=True)])
        values -= (covariate_part(adjustment, sample) + fitted.center).T
        return cls(np.where(np.isfinite(values), values / fitted.scale[:, None], np.nan), sample.data.row_conditions)

    def family(self, columns: np.ndarray, natural: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Rows × columns, and a mask of the rows that are complete and in the `natural` conditions."""
        values = self.values[columns]
        return values.T, natural[self.conditions] & ~np.isnan(values).any(axis=0)

    def without(self, unwanted: np.ndarray) -> "Rows":
        return Rows(self.values[:, ~unwanted], self.conditions[~unwanted])


def _chosen_rows(data: Dataset) -> np.ndarray:
    count = np.clip(_MOST_VALUES // len(data.variables), _FEWEST_ROWS, _MOST_ROWS)
    return np.sort(np.random.default_rng(0).permutation(len(data.values))[:count])


class Residuals(NamedTuple):
    """Of one variable, on the rows in which no intervention acts on it. All is NaN if those cannot tell."""

    residuals: np.ndarray  # by row, in standard deviations of the noise; where it is a target, less the shift
    offsets: np.ndarray  # by condition: the mean residual of all its rows, in standard errors; NaN where it is a target


def regress(data: Dataset, rows: Rows, node: int, parents: np.ndarray, natural: np.ndarray) -> Residuals:
    """`natural` marks the conditions that leave the variable alone."""
    family, kept = rows.family(columns := np.append(parents, node), natural)
    result = Residuals(np.full(len(kept), np.nan), np.full(len(natural), np.nan))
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
