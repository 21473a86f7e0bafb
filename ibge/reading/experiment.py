"""From whatever the user has, in files or in memory, to a dataset and what a model may adjust it for."""

import logging
from collections.abc import Sequence
from contextlib import nullcontext
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from ibge.data.bookkeeping import check_bookkeeping
from ibge.data.conditions import Conditions, unlabelled_rows
from ibge.data.dataset import Dataset
from ibge.data.experiment import Experiment, fill_gaps
from ibge.data.limits import check_table_size
from ibge.data.names import naming_file, refuse_repeats, repeated, require_printable
from ibge.errors import InputError, listing
from ibge.reading.formats.base import Table
from ibge.reading.preparing import doubts, selection, targets
from ibge.reading.preparing import values as cleaning
from ibge.reading.preparing.covariates import complete_covariates, typed_covariate
from ibge.reading.preparing.roles import Roles, assign_roles, read_names
from ibge.reading.preparing.sample_sheet import SampleSheet
from ibge.reading.preparing.settings import TableSettings
from ibge.reading.preparing.sources import open_source, paths_in


def read_experiment(source: Any, settings: TableSettings) -> Experiment:
    """`source` is whatever `ibge.fit` takes as its table. It is not changed."""
    listed = [] if settings.columns_file is None else read_names(settings.columns_file)
    known = targets.declared_targets(settings)
    sheet = None if settings.samples is None else SampleSheet(settings)
    table = open_source(source, settings, [*settings.columns, *listed], sheet)
    for note in table.notes:
        logging.getLogger("ibge").warning(note)
    paths = paths_in(source)
    with naming_file(paths[0]) if len(paths) == 1 else nullcontext():
        if sheet is not None:
            sheet.annotate(table)
        return _prepare(table, assign_roles(table, settings, listed), known, settings, bool(settings.columns or listed))


def _prepare(
    table: Table, roles: Roles, known: dict[str, targets.Targets], settings: TableSettings, chosen: bool
) -> Experiment:
    try:
        if not roles.labels and settings.control is not None:
            sheet = ", or give a sample sheet (--samples)" if settings.samples is None else ""
            raise InputError(f"There is a control label but no column of labels. Name the column (--condition){sheet}.")
        names, values, depths = _read_values(table, roles, known, settings)
        if not (chosen or table.is_matrix):
            check_bookkeeping(values, names)  # before a logarithm hides the signs
    except InputError as error:
        raise InputError(f"{error}{doubts.reshaping_advice(table)}") from error
    if not chosen:
        doubts.note_what_is_unused(table, roles)
    if not roles.labels:
        doubts.warn_of_unused_labels(table, roles)
        doubts.note_if_unlabelled(table, settings)
        if not settings.transpose:
            doubts.warn_if_transposed(table, names, values)

    covariates = [typed_covariate(column) for column in roles.covariates]
    names, values, keep = _drop(names, values, roles.labels, covariates, settings, table.index)
    index = table.index[keep]
    if settings.counts:
        cleaning.check_counts(values, names, index, settings.layer)
    if settings.log:
        cleaning.take_logarithm(values, names, settings.log_offset, index)
    missing = fill_gaps(values) if settings.robust else None

    conditions = _conditions([column[keep] for column in roles.labels], len(index), known, settings)
    if not settings.indicators:
        doubts.warn_of_other_separator(conditions.interventions, settings.controls, {*known["hard"], *known["soft"]})
    if kind := settings.labels_are_targets:
        known[kind] |= targets.targets_from_labels(_undeclared(conditions.interventions, known), names)
    require_printable([*names, *conditions.interventions])
    standardize = settings.standardize and not settings.robust
    return Experiment(
        Dataset.from_rows(values, names, conditions, known["hard"], known["soft"], standardize, index),
        len(table) - len(index),
        complete_covariates([column[keep] for column in covariates], settings.robust),
        missing,
        None if depths is None else depths[keep],
        settings.log_offset if settings.log else None,
    )


def _read_values(
    table: Table, roles: Roles, known: dict[str, targets.Targets], settings: TableSettings
) -> tuple[list[str], np.ndarray, np.ndarray | None]:
    """The variables' names and values, and the depths if there are counts beyond them."""
    positions, names = roles.variables, [table.names[i] for i in roles.variables]
    _require_two(names, " If the columns have run together, name the delimiter (--delimiter).")
    if len(table) < 2:
        raise InputError(f"At least two rows of data are needed, and the table has {len(table)}.")
    is_screened = settings.most_variable is not None and settings.most_variable < len(positions)
    is_part = is_screened or (len(positions) < len(table.names) if table.is_matrix else bool(roles.spare))
    depths = selection.total_counts(table, roles) if settings.counts and is_part else None
    if is_screened:
        needed = _known_targets(roles.labels, names, known, settings)
        positions = selection.most_variable(
            table, positions, settings, depths, [i for i in positions if table.names[i] in needed]
        )
        names = [table.names[i] for i in positions]
    if table.is_matrix and (twice := repeated(names)):
        raise InputError(
            f"The names of variables are repeated: {listing(twice)}. Rename them, or leave them out (--ignore)."
        )
    refuse_repeats(names)
    check_table_size(len(table), len(names))
    values = table.matrix(positions)
    if depths is not None and not table.is_matrix and np.array_equal(depths, np.nansum(values, axis=1)):
        depths = None  # none of the other columns was a gene
    return names, values, depths


def _known_targets(
    labels: list[pd.Series], names: list[str], known: dict[str, targets.Targets], settings: TableSettings
) -> set[str]:
    groups = list(known.values())
    if settings.labels_are_targets and labels:
        labelled = ~np.any([unlabelled_rows(column, settings.controls) for column in labels], axis=0)
        interventions = _conditions([column[labelled] for column in labels], 0, known, settings).interventions
        groups.append(targets.named_by_labels(_undeclared(interventions, known), names))
    return {name for group in groups for variables in group.values() for name in variables}


def _drop(
    names: list[str],
    values: np.ndarray,
    labels: list[pd.Series],
    covariates: list[pd.Series],
    settings: TableSettings,
    index: pd.Index,
) -> tuple[list[str], np.ndarray, np.ndarray]:
    """The variables and values that remain, and a mask of their rows."""

    def without_constants(names: list[str], values: np.ndarray) -> tuple[list[str], np.ndarray]:
        varying = cleaning.varying_columns(values, names)
        _require_two(names := list(compress(names, varying)), " The others are constant.")
        return names, cleaning.compact(values, np.ones(len(values), dtype=bool), varying)

    if settings.drop_constant:  # first, so that an empty column does not cost every row
        names, values = without_constants(names, values)
    keep = np.ones(len(values), dtype=bool)
    if settings.drop_missing:
        gaps = {str(column.name): unlabelled_rows(column, settings.controls) for column in labels}
        gaps |= {str(column.name): column.isna().to_numpy() for column in covariates}
        keep = cleaning.complete_rows(values, names, gaps, index)
    elif settings.robust and (measured := cleaning.measured_rows(values, index)).sum() > 1:
        keep = measured
    values = cleaning.compact(values, keep, np.ones(len(names), dtype=bool))
    if settings.drop_constant and not keep.all():
        names, values = without_constants(names, values)
    return names, values, keep


def _conditions(
    labels: list[pd.Series], rows: int, known: dict[str, targets.Targets], settings: TableSettings
) -> Conditions:
    if settings.indicators:
        return Conditions.from_indicators(labels)
    if not labels:
        return Conditions.observational(rows)
    return Conditions.from_labels(labels[0], settings.controls, settings.separator, {*known["hard"], *known["soft"]})


def _undeclared(interventions: Sequence[str], known: dict[str, targets.Targets]) -> list[str]:
    return [name for name in interventions if name not in known["hard"] and name not in known["soft"]]


def _require_two(variables: Sequence[str], advice: str) -> None:
    if len(variables) < 2:
        found = f"only {listing(variables)}" if variables else "none"
        raise InputError(f"A network needs at least two variables, and there is {found}.{advice}")
