"""Which columns hold the conditions, the covariates and the variables."""

import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ibge.data.names import naming_file, require_known, spelling, tidy
from ibge.errors import InputError, InputWarning, listing
from ibge.reading.decoding import read_utf8
from ibge.reading.formats.base import Table
from ibge.reading.formats.memory import as_pandas, as_series
from ibge.reading.preparing.labels import combined_labels, conditions_from_labels, has_control, unlabelled_rows
from ibge.reading.preparing.sources import FILE_LABEL
from ibge.settings import DEFAULT_CONDITION, Settings


class Descriptions(NamedTuple):
    """What is known of each row, besides its measurements."""

    labels: list[pd.Series]  # one column of labels, or the indicators, or nothing
    covariates: Sequence[pd.Series] = ()
    depths: pd.Series | None = None
    replicates: pd.Series | None = None


class Roles(NamedTuple):
    rows: Descriptions
    variables: list[int]  # positions in the table
    spare: list[int]  # columns that only a choice of variables has left out
    taken: set[str]  # the names of the labels, the covariates and the ignored columns


def assign_roles(table: Table, settings: Settings, listed: Sequence[str]) -> Roles:
    """`listed` are the names from a file, which unlike those in `settings.columns` may be absent."""
    ignored = _found(table, [name for name in settings.ignore if name not in table.ignored], " to ignore")
    covariates = _covariates(table, settings)
    depths, replicates = (_described(table, getattr(settings, role), role) for role in ("depth", "replicate"))
    named = [
        each for each, given in [(depths, settings.depth), (replicates, settings.replicate)] if isinstance(given, str)
    ]
    others = {*ignored, *(str(column.name) for column in named if column is not None)}
    has_labels = settings.has_labels or (isinstance(settings.condition, list) and len(settings.condition) == len(table))
    if has_labels:
        labels = [_per_row(settings.condition, table, DEFAULT_CONDITION)]
    else:
        labels = _labels(table, settings, {*others, *(str(column.name) for column in covariates)}, listed)
    own = [*([] if has_labels else labels), *([] if settings.has_covariate_values else covariates)]
    described = [str(column.name) for column in own]
    if len(set(described)) < len(described):
        both = next(name for name in described if described.count(name) > 1)
        raise InputError(f"Column {both!r} holds the conditions, so it cannot be a covariate too.")

    if len(labels) > 1 and not settings.indicators:
        labels = [combined_labels(labels, settings.separator)]
    rows, taken = Descriptions(labels, covariates, depths, replicates), {*described, *others}
    genes = set(table.annotations) - set(ignored)  # obs or a sample sheet may have a column per gene
    free = [i for i, name in enumerate(table.names) if name not in taken or name in genes]
    usual = [i for i in free if table.names[i] not in table.aside]
    if not (chosen := _chosen(table, settings.columns, listed)):
        return Roles(rows, usual, [], taken)
    variables = [i for i in free if table.names[i] in chosen]
    return Roles(rows, variables, [i for i in usual if table.names[i] not in chosen], taken)


def read_names(path: str | Path) -> list[str]:
    """One name to a line, or several with commas, semicolons or tabs between them, or all with spaces."""
    with naming_file(path):
        lines = [line for line in read_utf8(Path(path)).decode().split("\n") if not line.lstrip().startswith("#")]
        names = [name for line in lines for name in _names_in(line) if name]
        names = names[0].split() if len(names) == 1 else names
        if not names:
            raise InputError("It lists no names. Write one variable on each line.")
    return list(dict.fromkeys(names))


def _names_in(line: str) -> Iterable[str]:
    line = line.strip()
    if line.startswith('"') and line.rstrip(",;").endswith('"') and line.count('"') == 2:
        return [tidy(line.rstrip(",;")[1:-1])]
    return (tidy(cell).strip('"') for cell in line.replace(";", ",").replace("\t", ",").split(","))


def _chosen(table: Table, named: Sequence[str], listed: Sequence[str]) -> set[str]:
    known = dict.fromkeys(table.names)
    require_known(named, known, "column")
    absent = [name for name in listed if name not in known]
    if listed and len(absent) == len(listed):
        cure = " If they are in another field, such as gene symbols, name it (--names)." if table.has_fields else ""
        raise InputError(f"None of the names {listing(listed, 4)} is a column. They are {listing(known, 4)}.{cure}")
    if absent:
        warnings.warn(
            f"The data lack {len(absent):,} of the {len(listed):,} variables in --columns-file: {listing(absent)}.",
            InputWarning,
            stacklevel=2,
        )
    return {*named, *listed}


def _found(table: Table, names: Iterable[str], context: str) -> list[str]:
    """The names as the table spells them."""
    known = table.all_names
    found = [spelling(name, known) for name in names]
    require_known(found, known, "column", context)
    return found


def _labels(table: Table, settings: Settings, taken: set[str], listed: Sequence[str]) -> list[pd.Series]:
    if settings.indicators or settings.condition:
        return [table.column(name) for name in _found(table, settings.label_names, " for the conditions")]
    name = spelling(DEFAULT_CONDITION, table.all_names)
    if name == DEFAULT_CONDITION and name in table.all_names:
        return [table.column(name)]
    if name in table.all_names and name not in {*taken, *settings.columns, *listed}:
        column = table.column(name)
        may_go_unused = bool(settings.columns or listed) or name in table.annotations
        is_text = pd.to_numeric(column.astype(str), errors="coerce").isna().mean() > 0.5
        is_only_source = settings.names_control and FILE_LABEL not in table.annotations
        fits = has_control(column, settings.controls, settings.separator)
        if is_only_source or (is_text and not may_go_unused) or (fits and _are_usable(column, settings)):
            return [column]
    if FILE_LABEL in table.annotations:
        return [table.column(FILE_LABEL)]
    return []


def _are_usable(labels: pd.Series, settings: Settings) -> bool:
    """A column that the user did not name must not stop a fit that can do without it."""
    if settings.drop_missing:
        labels = labels[~unlabelled_rows(labels, settings.controls)]
    try:
        conditions_from_labels(labels, settings.controls, settings.separator, ())
    except InputError:
        return False
    return True


def _covariates(table: Table, settings: Settings) -> list[pd.Series]:
    given = settings.covariates
    if not settings.has_covariate_values:
        return [table.column(name) for name in _found(table, given, " for a covariate")]
    if isinstance(given, np.ndarray):
        given = pd.DataFrame(given).rename(columns=lambda position: f"covariate {position + 1}")
    elif not hasattr(given, "columns") and hasattr(given, "shape"):
        given = {getattr(given, "name", None) or "covariate": given}
    columns = given if isinstance(given, dict) else as_pandas(given)
    return [_per_row(cells, table, tidy(name)) for name, cells in columns.items()]


def _described(table: Table, given: Any, role: str) -> pd.Series | None:
    """The column of that name, or the values themselves."""
    if isinstance(given, str):
        return table.column(*_found(table, [given], f" for the {role}"))
    return None if given is None else _per_row(given, table, role)


def _per_row(cells: Any, table: Table, name: str) -> pd.Series:
    """Values given beside the table. They go by position, unless they are a Series with the table's row names."""
    column = as_series(cells)
    if len(column) != len(table):
        raise InputError(
            f"There are {len(table):,} rows and {len(column):,} values of {name!r}. Give one for each row."
        )
    if isinstance(cells, pd.Series):
        names = table.row_names if table.row_names is not None or table.is_matrix else table.index
        if names is not None and names.is_unique and column.index.is_unique and names.isin(column.index).all():
            column = column.loc[list(names)]
    return column.set_axis(table.index).rename(name)
