"""Measurements together with the interventions that were active in each row."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ibge.data.bookkeeping import check_bookkeeping
from ibge.data.conditions import Conditions
from ibge.data.limits import check_data_size, check_table_size
from ibge.data.measurements import as_matrix, as_numbers, checked_range
from ibge.data.names import label_text, one_or_several, refuse_repeats, require_known
from ibge.data.statistics import Statistics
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
    values: np.ndarray = field(repr=False)  # rows × variables; no rows in a reopened posterior
    row_conditions: np.ndarray = field(repr=False)  # each row's index into `design`

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame,
        condition: str | None = "condition",
        control: object = "obs",
        hard_targets: Mapping[str, Iterable[str]] | None = None,
        standardize: bool = True,
        *,
        soft_targets: Mapping[str, Iterable[str]] | None = None,
        separator: str | None = "+",
        indicators: Sequence[str] = (),
        variables: Sequence[str] | None = None,
    ) -> "Dataset":
        """Check a table with one row per sample, and reduce it to the statistics that the score needs.

        Args:
            frame: The measurements and the conditions. It is not changed.
            condition: The column of labels such as "obs", "u" and "u+v", or of lists of interventions. None for
                observational data.
            control: The label of the rows without intervention, or several, or patterns such as "NTC_*". None if there
                are no such rows.
            hard_targets: The variables that each known, perfect intervention sets, as in {"do_X3": ["X3"]}.
            standardize: Whether to centre and scale each variable, over all rows together.
            soft_targets: The variables that each known, soft intervention acts on.
                An intervention in neither mapping is soft, and its targets are learned.
            separator: What joins the interventions in a label. None if labels are never combinations.
            indicators: One 0/1 column per intervention, in place of `condition` and `control`.
            variables: The columns to model. By default all others, none of which may look like a row number or an ID.

        Raises:
            InputError: The table cannot be used. The message names the place and the cure.
        """
        columns = _columns_by_name(frame)
        indicators = _names(indicators)
        described_by = indicators or ([] if condition is None else [str(condition)])
        require_known(described_by, columns, "column", " for the conditions")
        names = _variable_names(columns, described_by, variables)
        check_table_size(len(frame), len(names))

        hard, soft = named_targets(hard_targets), named_targets(soft_targets)
        if indicators:
            conditions = Conditions.from_indicators([columns[name] for name in indicators])
        elif condition is None:
            conditions = Conditions.observational(len(frame))
        else:
            conditions = Conditions.from_labels(columns[str(condition)], control, separator, {*hard, *soft})
        check_data_size(np.bincount(conditions.row_conditions), len(names))
        values = as_matrix([as_numbers(columns[name]) for name in names])
        if variables is None:
            check_bookkeeping(values, names)
        return cls.from_rows(values, names, conditions, hard, soft, standardize, frame.index)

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
    ) -> "Dataset":
        """As `from_frame`, from a matrix that is taken over and changed. `index` names its rows in messages."""
        interventions, design, codes = conditions
        check_data_size(np.bincount(codes), len(variables))
        _check_known_targets(hard, soft, conditions, dict.fromkeys(variables))
        low, high = checked_range(values, variables, index)
        if standardize:
            center, scale, statistics = _standardize(values, codes, origin=(low + high) / 2)
        else:
            center, scale, statistics = np.zeros_like(low), np.ones_like(low), Statistics.from_rows(values, codes)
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


def _names(names: object) -> list[str]:
    """One name or several, as a list without repeats."""
    return list(dict.fromkeys(map(str, one_or_several(names))))


def _columns_by_name(frame: pd.DataFrame) -> dict[str, pd.Series]:
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"The data must be a pandas DataFrame, not {type(frame).__name__}.")
    if len(frame) < 2:
        raise InputError(f"At least two rows of data are needed, and the table has {len(frame)}.")
    refuse_repeats(map(str, frame.columns))
    return {str(name): column for name, column in frame.items()}


def _variable_names(columns: Collection[str], described_by: list[str], chosen: Sequence[str] | None) -> list[str]:
    names = [name for name in columns if name not in described_by] if chosen is None else _names(chosen)
    require_known(names, columns, "column")
    if both := set(names).intersection(described_by):
        raise InputError(f"Column {min(both)!r} holds the conditions, so it cannot be a variable too.")
    if not names:
        raise InputError("The table has no column of measurements.")
    return names


def named_targets(targets: Mapping[str, Iterable[str]] | None) -> dict[str, tuple[str, ...]]:
    if targets is not None and not isinstance(targets, Mapping):
        raise InputError('Known targets must map interventions to variables, as in {"do_X3": ["X3"]}.')
    return {label_text(intervention): tuple(_names(names)) for intervention, names in (targets or {}).items()}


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
