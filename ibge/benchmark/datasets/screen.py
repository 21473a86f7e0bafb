"""A table as it comes from a lab, and what a user would make of it for each kind of method."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ibge.data.experiment import Experiment, nested
from ibge.data.names import require_known
from ibge.errors import InputError
from ibge.reading.dataset import Dataset, frame_experiment
from ibge.reading.numbers import as_numbers
from ibge.reading.preparing.covariates import replicate_codes
from ibge.settings import Settings


@dataclass(frozen=True, eq=False)
class Screen:
    """Measurements, with all that their owner knows about them and nothing of the truth."""

    frame: pd.DataFrame  # NaN is a missing value
    control: object
    condition: str | None = "condition"
    variables: Sequence[str] | None = None  # by default, all columns but the condition and the covariates
    covariates: Sequence[str] = ()  # a column of anything but floats is categorical
    counts: bool = False
    hard_targets: dict[str, list[str]] = field(default_factory=dict)
    depth: str | None = None  # the column of each row's total count over all genes
    replicate: str | None = None  # the column of each row's guide or well
    soft_targets: dict[str, list[str]] = field(default_factory=dict)

    def experiment(self) -> Experiment:
        """Everything as measured, for a method that makes its own adjustments."""
        self._values()  # refuses what holds no counts
        covariates = [column for _, column in self._covariates(self.frame).items()]
        known: dict[str, Any] = {"hard_targets": self.hard_targets, "soft_targets": self.soft_targets}
        settings = Settings(control=self.control, robust=True, depth=self.depth, **known)
        labels = [self.condition] if self.condition else []
        experiment = frame_experiment(self.frame, labels, self.variables, settings, covariates)
        if self.replicate is None:
            return experiment
        replicates = nested(replicate_codes(self.frame[self.replicate]), experiment.data.row_conditions)
        return experiment._replace(replicates=replicates)

    def dataset(self, standardize: bool = True, adjust: bool = False) -> Dataset:
        """The complete rows, with ln(x + 1) for counts.

        With `adjust`, what a careful user would do as well: gaps get their condition's mean, counts are brought to the
        median depth, and the covariates are regressed out.
        """
        values = self._values()
        if adjust:
            conditions = self.frame[self.condition] if self.condition else np.zeros(len(values))
            values = values.fillna(values.groupby(conditions, observed=True).transform("mean")).fillna(values.mean())
        if adjust and self.counts:
            depths = (self.frame[self.depth] if self.depth else values.sum(axis=1)).clip(lower=1)
            values = values.div(depths / depths.median(), axis=0)
        complete = values.notna().all(axis=1).to_numpy()
        values, rows = values[complete], self.frame[complete]
        if self.counts:
            values = values.transform(np.log1p)
        if adjust and self.covariates:
            values = values - self._covariate_effects(values, rows)
        frame = values.assign(**{self.condition: rows[self.condition].array}) if self.condition else values
        return Dataset.from_frame(
            frame,
            self.condition,
            self.control,
            self.hard_targets,
            standardize,
            soft_targets=self.soft_targets,
            variables=self.variables,
        )

    def _values(self) -> pd.DataFrame:
        others = [*self.covariates, *filter(None, (self.condition, self.depth, self.replicate))]
        names = self.variables or [name for name in self.frame if name not in others]
        require_known([*others, *names], list(self.frame), "column")
        values = pd.DataFrame({name: as_numbers(self.frame[name]) for name in names}, self.frame.index)
        if self.counts and (negative := (values < 0).any()).any():
            raise InputError(f"Column {negative.idxmax()!r} has negative values, so it holds no counts.")
        return values

    def _covariates(self, rows: pd.DataFrame) -> pd.DataFrame:
        table = rows[list(self.covariates)]
        if (gaps := table.isna().any()).any():
            raise InputError(f"The covariate {gaps.idxmax()!r} has missing values. Fill them in, or remove the rows.")
        return table.astype({name: "category" for name in table if table[name].dtype.kind != "f"})

    def _covariate_effects(self, values: pd.DataFrame, rows: pd.DataFrame) -> np.ndarray:
        """Estimated beside the conditions' means, so that the effects of interventions stay in the data."""
        levels = pd.get_dummies(self._covariates(rows), drop_first=True).to_numpy(float)
        means = pd.get_dummies(rows[self.condition]).to_numpy(float) if self.condition else np.ones((len(rows), 1))
        return levels @ np.linalg.lstsq(np.hstack([levels, means]), values.to_numpy())[0][: levels.shape[1]]
