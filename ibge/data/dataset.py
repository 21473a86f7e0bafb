"""Measurements together with the interventions that were active in each row."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd

from ibge.data.conditions import Conditions
from ibge.data.limits import check_data_size
from ibge.data.measurements import checked_range
from ibge.data.names import require_known
from ibge.data.statistics import Statistics
from ibge.data.stored import StoredRows, StoredStatistics
from ibge.errors import InputError, listing


@dataclass(frozen=True, eq=False)
class Dataset:
    """Rows of measurements, grouped into conditions. A condition is a set of active interventions."""

    variables: tuple[str, ...]
    interventions: tuple[str, ...]
    design: np.ndarray = field(repr=False)  # conditions × interventions: which are active; all False for controls
    hard_targets: dict[str, tuple[str, ...]]  # known and perfect
    soft_targets: dict[str, tuple[str, ...]]  # known and soft; any other intervention has unknown targets
    center: np.ndarray = field(repr=False)  # values = (original - center) / scale
    scale: np.ndarray = field(repr=False)
    statistics: Statistics = field(repr=False)
    values: np.ndarray = field(repr=False)  # rows × variables; `StoredRows` for many counts; none if reopened
    row_conditions: np.ndarray = field(repr=False)  # each row's index into `design`

    @classmethod
    def from_rows(
        cls,
        values: np.ndarray,
        variables: Sequence[str],
        conditions: Conditions,
        hard: dict[str, tuple[str, ...]],
        soft: dict[str, tuple[str, ...]],
        standardize: bool,
        index: pd.Index,
    ) -> Self:
        """From a matrix that is taken over and changed. `index` names its rows in messages."""
        interventions, design, codes = conditions
        if not (is_stored := isinstance(values, StoredRows)):
            check_data_size(np.bincount(codes), len(variables))
        _check_known_targets(hard, soft, conditions, dict.fromkeys(variables))
        low, high = checked_range(values, variables, index)
        if standardize:
            center, scale, statistics = _standardize(values, codes, origin=(low + high) / 2)
        else:
            center, scale = np.zeros_like(low), np.ones_like(low)
            statistics = StoredStatistics(values, codes) if is_stored else Statistics.from_rows(values, codes)
        return cls(tuple(variables), interventions, design, hard, soft, center, scale, statistics, values, codes)

    def target_matrix(self, targets: Mapping[str, Iterable[str]]) -> np.ndarray:
        """Named targets as a boolean array, interventions × variables."""
        matrix = np.zeros((len(self.interventions), len(self.variables)), dtype=bool)
        for intervention, names in targets.items():
            matrix[self.interventions.index(intervention), [self.variables.index(name) for name in names]] = True
        return matrix

    @property
    def clamped(self) -> np.ndarray:
        """Conditions × variables: where a hard intervention sets the variable."""
        targets = self.target_matrix(self.hard_targets)
        hard = targets.any(axis=1)
        return self.design[:, hard] @ targets[hard]


def _check_known_targets(
    hard: dict[str, tuple[str, ...]],
    soft: dict[str, tuple[str, ...]],
    conditions: Conditions,
    variables: Collection[str],
) -> None:
    for kind, targets in [("hard", hard), ("soft", soft)]:
        require_known(targets, conditions.interventions, "intervention", f" among the {kind} targets")
        for intervention, names in targets.items():
            require_known(names, variables, "variable", f" as a {kind} target of {intervention!r}")
    if both := [intervention for intervention in hard if intervention in soft]:
        raise InputError(f"An intervention is either hard or soft, but {listing(both)} is given as both. Choose one.")
    for variable in dict.fromkeys(name for names in hard.values() for name in names):
        setters = [variable in hard.get(intervention, ()) for intervention in conditions.interventions]
        if conditions.design[:, setters].any(axis=1).all():
            raise InputError(
                f"The variable {variable!r} is set by a hard intervention in every row, so no row shows what causes "
                "it. Add rows in which it is free, or declare the intervention as soft."
            )


def _standardize(
    values: np.ndarray, codes: np.ndarray, origin: np.ndarray
) -> tuple[np.ndarray, np.ndarray, Statistics]:
    """Standardise `values` in place, and return the centre, the scale and the statistics.

    Summing from an `origin` among the values keeps a small spread around 1e9 exact. Pooling the conditions' statistics
    gives the same bits however the conditions' rows are interleaved.
    """
    values -= origin
    statistics = Statistics.from_rows(values, codes)
    mean, scale = statistics.standardize()
    values -= mean
    values /= scale
    return origin + mean, scale, statistics
