"""A dataset, with what a model may adjust it for."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ibge.data.conditions import Conditions
from ibge.data.dataset import Dataset
from ibge.data.stored import row_pieces, take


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
        for rows in row_pieces(len(data.row_conditions), len(data.variables)):
            values = data.values[rows] * data.scale + data.center
            if self.missing is not None:
                values[self.missing[rows]] = np.nan
            yield rows, values

    def own_means(self, among: np.ndarray | None = None) -> np.ndarray:
        """Each variable's mean over its measured values, before any logarithm. `among` is a mask of the rows."""
        sums, seen = np.zeros((2, len(self.data.variables)))
        for rows, values in self.pieces():
            values = values if among is None else values[among[rows]]
            sums += np.nansum(values if self.log_offset is None else np.exp(values) - self.log_offset, axis=0)
            seen += np.count_nonzero(~np.isnan(values), axis=0)
        return sums / seen

    def subset(self, rows: np.ndarray) -> "Experiment":
        """These rows alone, with nothing learned from the others. Interventions that none of them has are gone."""
        data, values, missing = self.data, take(self.data.values, rows), None
        if standardize := bool((data.scale != 1).any() or data.center.any()):
            values = values * data.scale + data.center
        if self.missing is not None:
            values[self.missing[rows]] = np.nan
            missing = fill_gaps(values)
        conditions = Conditions(data.interventions, data.design, data.row_conditions).subset(rows)
        hard, soft = (
            {name: names for name, names in known.items() if name in conditions.interventions}
            for known in (data.hard_targets, data.soft_targets)
        )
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
