"""The one route from columns to a dataset. Files, users' frames and the benchmark's screens all end in `assemble`."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import compress
from typing import cast

import numpy as np
import pandas as pd

from ibge.data import dataset as engine
from ibge.data.conditions import Conditions
from ibge.data.experiment import Experiment, fill_gaps, nested
from ibge.data.limits import check_table_size
from ibge.data.names import distinct, refuse_repeats, require_known
from ibge.errors import InputError, listing
from ibge.reading.formats.base import FrameTable
from ibge.reading.numbers import as_numbers
from ibge.reading.preparing import targets
from ibge.reading.preparing import values as cleaning
from ibge.reading.preparing.bookkeeping import check_bookkeeping
from ibge.reading.preparing.covariates import complete_covariates, replicate_codes
from ibge.reading.preparing.labels import (
    conditions_from_indicators,
    conditions_from_labels,
    label_texts,
    unlabelled_rows,
)
from ibge.reading.preparing.roles import Descriptions
from ibge.settings import Settings


class Dataset(engine.Dataset):
    """Rows of measurements, grouped into conditions. A condition is a set of active interventions."""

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
        indicators = distinct(indicators)
        settings = Settings(
            control=control,
            separator=separator,
            indicators=indicators,
            hard_targets=hard_targets,
            soft_targets=soft_targets,
            standardize=standardize,
        )
        labels = indicators or ([] if condition is None else [str(condition)])
        return cast(Dataset, frame_experiment(frame, labels, variables, settings).data)


def frame_experiment(
    frame: pd.DataFrame,
    labels: Sequence[str],
    variables: Sequence[str] | None,
    settings: Settings,
    covariates: Sequence[pd.Series] = (),
) -> Experiment:
    """From a frame whose columns' roles are stated, so that no name is tidied and nothing is guessed."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"The data must be a pandas DataFrame, not {type(frame).__name__}.")
    if len(frame) < 2:
        raise InputError(f"At least two rows of data are needed, and the table has {len(frame)}.")
    table = FrameTable(frame.copy(deep=False).set_axis(list(map(str, frame.columns)), axis=1))
    refuse_repeats(table.names)
    position = {name: i for i, name in enumerate(table.names)}
    require_known(labels, position, "column", " for the conditions")
    others = {*labels, *settings.numeric_names, *(column.name for column in covariates)}
    names = [name for name in position if name not in others] if variables is None else distinct(variables)
    require_known(names, position, "column")
    if both := set(names).intersection(labels):
        raise InputError(f"Column {min(both)!r} holds the conditions, so it cannot be a variable too.")
    if not names:
        raise InputError("The table has no column of measurements.")
    check_table_size(len(frame), len(names))
    values = table.matrix([position[name] for name in names])
    if variables is None:
        check_bookkeeping(values, names)
    known = {"hard": targets.named_targets(settings.hard_targets), "soft": targets.named_targets(settings.soft_targets)}
    depths = None if settings.depth is None else table.column(settings.depth)
    rows = Descriptions([table.column(name) for name in labels], covariates, depths)
    return assemble(names, values, frame.index, rows, known, settings)


def assemble(
    names: list[str],
    values: np.ndarray,
    index: pd.Index,
    rows: Descriptions,
    known: dict[str, targets.Targets],
    settings: Settings,
) -> Experiment:
    """`values` is taken over and changed, and `index` names its rows in messages."""
    names, values, keep = _drop(names, values, rows, settings, index)
    index = index[keep]
    if settings.counts:
        values = cleaning.as_counts(values, names, index, settings.layer)
    depths = None if rows.depths is None else as_numbers(rows.depths[keep])
    if depths is not None and settings.depth is not None:
        cleaning.check_depths(depths, values, index)
    if settings.log:
        cleaning.take_logarithm(values, names, settings.log_offset, index)
    missing = fill_gaps(values) if settings.robust else None

    conditions = conditions_in([column[keep] for column in rows.labels], len(index), known, settings)
    if kind := settings.labels_are_targets:
        known[kind] |= targets.targets_from_labels(targets.undeclared(conditions.interventions, known), names)
    origins = rows.labels if rows.replicates is None else [rows.replicates]
    standardize = settings.standardize and not settings.robust
    return Experiment(
        Dataset.from_rows(values, names, conditions, known["hard"], known["soft"], standardize, index),
        len(keep) - len(index),
        complete_covariates([column[keep] for column in rows.covariates], settings.robust),
        missing,
        depths,
        settings.log_offset if settings.log else None,
        None if rows.replicates is None else nested(replicate_codes(rows.replicates[keep]), conditions.row_conditions),
        label_texts(origins[0][keep]) if origins and not (settings.indicators and rows.replicates is None) else None,
    )


def _drop(
    names: list[str],
    values: np.ndarray,
    rows: Descriptions,
    settings: Settings,
    index: pd.Index,
) -> tuple[list[str], np.ndarray, np.ndarray]:
    """The variables and values that remain, and a mask of their rows."""

    def without_constants(names: list[str], values: np.ndarray) -> tuple[list[str], np.ndarray]:
        varying = cleaning.varying_columns(values, names)
        require_two(names := list(compress(names, varying)), " The others are constant.")
        return names, cleaning.compact(values, np.ones(len(values), dtype=bool), varying)

    if settings.drop_constant:  # first, so that an empty column does not cost every row
        names, values = without_constants(names, values)
    keep = np.ones(len(values), dtype=bool)
    if settings.drop_missing:
        gaps = {str(column.name): unlabelled_rows(column, settings.controls) for column in rows.labels}
        gaps |= {str(column.name): column.isna().to_numpy() for column in rows.covariates}
        if settings.depth is not None and rows.depths is not None:
            gaps[str(rows.depths.name)] = ~np.isfinite(as_numbers(rows.depths))
        if rows.replicates is not None:
            gaps[str(rows.replicates.name)] = unlabelled_rows(rows.replicates, None)
        keep = cleaning.complete_rows(values, names, gaps, index)
    elif settings.robust and (measured := cleaning.measured_rows(values, index)).sum() > 1:
        keep = measured
    values = cleaning.compact(values, keep, np.ones(len(names), dtype=bool))
    if settings.drop_constant and not keep.all():
        names, values = without_constants(names, values)
    return names, values, keep


def conditions_in(
    labels: list[pd.Series], rows: int, known: dict[str, targets.Targets], settings: Settings
) -> Conditions:
    if settings.indicators:
        return conditions_from_indicators(labels)
    if not labels:
        return Conditions.observational(rows)
    return conditions_from_labels(labels[0], settings.controls, settings.separator, {*known["hard"], *known["soft"]})


def require_two(variables: Sequence[str], advice: str) -> None:
    if len(variables) < 2:
        found = f"only {listing(variables)}" if variables else "none"
        raise InputError(f"A network needs at least two variables, and there is {found}.{advice}")
