"""A dataset, with what a model may adjust it for."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ibge.data.conditions import Conditions
from ibge.data.dataset import Dataset

_PIECE, _FEWEST_ROWS = 250_000, 500  # values that fit the processor's cache, but rows enough for quick products


class Experiment(NamedTuple):
    """A dataset, with what a model may adjust it for."""

    data: Dataset
    dropped_rows: int = 0
    covariates: pd.DataFrame | None = None  # a row for each of the data's; a column is float or categorical
    missing: np.ndarray | None = None  # rows × variables: where `data.values` holds a mere stand-in
    depths: np.ndarray | None = None  # each row's total count over all genes, if only some of them are variables
    log_offset: float | None = None  # c, if the values are ln(x + c)
    replicates: np.ndarray | None = None  # each row's well, guide or animal, from 0; each lies within one condition
    origins: np.ndarray | None = None  # each row's replicate, or else its label, as it was written

    def pieces(self) -> Iterator[tuple[slice, np.ndarray]]:
        """The rows, a few at a time, as new arrays in their original units. A missing value is NaN."""
        data = self.data
        step = max(_PIECE // len(data.variables), _FEWEST_ROWS)
        for first in range(0, len(data.row_conditions), step):
            rows = slice(first, first + step)
            values = data.values[rows] * data.scale + data.center
            if self.missing is not None:
                values[self.missing[rows]] = np.nan
            yield rows, values

    def own_means(self) -> np.ndarray:
        """Each variable's mean over its measured values, before any logarithm."""
        data, means = self.data, []
        for j, column in enumerate(data.values.T):
            values = (
                column[slice(None) if self.missing is None else ~self.missing[:, j]] * data.scale[j] + data.center[j]
            )
            means.append(values.mean() if self.log_offset is None else np.exp(values).mean() - self.log_offset)
        return np.array(means)

    def subset(self, rows: np.ndarray) -> "Experiment":
        """These rows alone, with nothing learned from the others. Interventions that none of them has are gone."""
        data, values = self.data, self.data.values[rows] * self.data.scale + self.data.center
        missing = None
        if self.missing is not None:
            values[self.missing[rows]] = np.nan
            missing = fill_gaps(values)
        conditions = Conditions(data.interventions, data.design, data.row_conditions).subset(rows)
        hard, soft = (
            {name: names for name, names in known.items() if name in conditions.interventions}
            for known in (data.hard_targets, data.soft_targets)
        )
        standardize = bool((data.scale != 1).any() or data.center.any())
        index = pd.RangeIndex(len(data.values))[rows]
        return self._replace(
            data=data.from_rows(values, data.variables, conditions, hard, soft, standardize, index),
            covariates=None if self.covariates is None else self.covariates.iloc[rows].reset_index(drop=True),
            missing=missing,
            depths=None if self.depths is None else self.depths[rows],
            replicates=None if self.replicates is None else nested(self.replicates[rows], conditions.row_conditions),
            origins=None if self.origins is None else self.origins[rows],
        )


def nested(labels: np.ndarray, row_conditions: np.ndarray) -> np.ndarray:
    """Each row's number among the pairs of condition and label that occur. Labels are whole numbers from 0."""
    return np.unique(row_conditions * (labels.max() + 1) + labels, return_inverse=True)[1]


def fill_gaps(values: np.ndarray) -> np.ndarray | None:
    """Put each column's median, a value that it has, in its gaps. Returns where they were, if there were any."""
    if not len(columns := np.flatnonzero(np.isnan(values.min(axis=0)))):
        return None
    missing = np.isnan(values)
    for column in columns:
        if len(seen := values[~missing[:, column], column]):
            values[missing[:, column], column] = np.quantile(seen, 0.5, method="lower")
    return missing
