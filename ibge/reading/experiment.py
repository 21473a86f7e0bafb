"""From whatever the user has, in files or in memory, to a dataset and what a model may adjust it for."""

import logging
from contextlib import nullcontext
from typing import Any

import numpy as np
import pandas as pd

from ibge.data import stored
from ibge.data.experiment import Experiment
from ibge.data.limits import check_table_size
from ibge.data.names import naming_file, refuse_repeats, repeated, require_printable
from ibge.errors import InputError, listing
from ibge.reading.dataset import assemble, conditions_in, require_two
from ibge.reading.formats.base import Table
from ibge.reading.numbers import as_numbers
from ibge.reading.preparing import doubts, label_doubts, selection, targets, value_doubts
from ibge.reading.preparing.bookkeeping import check_bookkeeping
from ibge.reading.preparing.covariates import typed_covariate
from ibge.reading.preparing.labels import unlabelled_rows
from ibge.reading.preparing.roles import Roles, assign_roles, read_names
from ibge.reading.preparing.sample_sheet import SampleSheet
from ibge.reading.preparing.sources import open_source, paths_in
from ibge.settings import Settings


def read_experiment(source: Any, settings: Settings) -> Experiment:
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
    table: Table, roles: Roles, known: dict[str, targets.Targets], settings: Settings, chosen: bool
) -> Experiment:
    try:
        if not roles.rows.labels and settings.names_control:
            sheet = ", or give a sample sheet (--samples)" if settings.samples is None else ""
            raise InputError(f"There is a control label but no column of labels. Name the column (--condition){sheet}.")
        names, values, depths = _read_values(table, roles, known, settings)
        if not (chosen or table.is_matrix):
            check_bookkeeping(values, names)  # before a logarithm hides the signs
    except InputError as error:
        raise InputError(f"{error}{doubts.reshaping_advice(table)}") from error
    if not chosen:
        doubts.note_what_is_unused(table, roles)
    if not roles.rows.labels:
        doubts.warn_of_unused_labels(table, roles)
        doubts.note_if_unlabelled(table, settings)
        if not settings.transpose:
            doubts.warn_if_transposed(table, names, values)
    elif not settings.indicators:
        label_doubts.warn_of_separators(roles.rows.labels[0], settings, {*known["hard"], *known["soft"]}, table.names)
        value_doubts.warn_of_non_detects(values, names, roles.rows.labels[0])

    rows = roles.rows._replace(covariates=[typed_covariate(column) for column in roles.rows.covariates])
    if depths is not None and rows.depths is None:
        rows = rows._replace(depths=pd.Series(depths, table.index))
    experiment = assemble(names, values, table.index, rows, known, settings)
    require_printable([*experiment.data.variables, *experiment.data.interventions])
    if not settings.counts:
        value_doubts.warn_of_absurd_values(experiment)
    return experiment


def _read_values(
    table: Table, roles: Roles, known: dict[str, targets.Targets], settings: Settings
) -> tuple[list[str], np.ndarray, np.ndarray | None]:
    """The variables' names and values, and the depths if there are counts beyond them."""
    positions, names = roles.variables, [table.names[i] for i in roles.variables]
    require_two(names, " If the columns have run together, name the delimiter (--delimiter).")
    if len(table) < 2:
        raise InputError(f"At least two rows of data are needed, and the table has {len(table)}.")
    is_screened = settings.most_variable is not None and settings.most_variable < len(positions)
    is_part = is_screened or (len(positions) < len(selection.genes(table, roles)) if table.is_matrix else roles.spare)
    depths = None if roles.rows.depths is None else as_numbers(roles.rows.depths)
    if is_summed := bool(depths is None and settings.counts and is_part):
        depths = selection.total_counts(table, roles)
    if is_screened:
        needed = _known_targets(roles.rows.labels, names, known, settings)
        positions = selection.most_variable(
            table, positions, settings, depths, [i for i in positions if table.names[i] in needed]
        )
        names = [table.names[i] for i in positions]
    if table.is_matrix and (twice := repeated(names)):
        raise InputError(
            f"The names of variables are repeated: {listing(twice)}. Rename them, or leave them out (--ignore)."
        )
    refuse_repeats(names)
    values = _matrix(table, positions, settings.counts)
    if is_summed and depths is not None and not table.is_matrix and np.array_equal(depths, np.nansum(values, axis=1)):
        depths = None  # none of the other columns was a gene
    return names, values, depths


def _matrix(table: Table, positions: list[int], counts: bool) -> np.ndarray:
    """A large matrix of counts stays out of the memory, unless it has gaps, which are filled in place."""
    shape = len(table), len(positions)
    if counts and table.is_matrix and shape[0] * shape[1] > stored.MOST_IN_MEMORY:
        check_table_size(0, len(positions))
        values = stored.store(shape, table.blocks(positions))
        if np.isfinite([values.min(axis=0), values.max(axis=0)]).all():
            return values
    check_table_size(*shape)
    return table.matrix(positions)


def _known_targets(
    labels: list[pd.Series], names: list[str], known: dict[str, targets.Targets], settings: Settings
) -> set[str]:
    groups = list(known.values())
    if settings.labels_are_targets and labels:
        labelled = ~np.any([unlabelled_rows(column, settings.controls) for column in labels], axis=0)
        interventions = conditions_in([column[labelled] for column in labels], 0, known, settings).interventions
        groups.append(targets.named_by_labels(targets.undeclared(interventions, known), names))
    return {name for group in groups for variables in group.values() for name in variables}
