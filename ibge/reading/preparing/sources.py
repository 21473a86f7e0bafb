"""From whatever the user has to one table with a row per sample."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ibge.data.names import naming_file, tidy
from ibge.errors import InputError
from ibge.reading.formats.base import Table
from ibge.reading.formats.fcs import warn_if_unevenly_compensated
from ibge.reading.formats.joined import JoinedTable
from ibge.reading.formats.memory import ArrayTable, from_object
from ibge.reading.preparing.sample_sheet import SampleSheet
from ibge.reading.preparing.transposing import transposed
from ibge.reading.request import Request
from ibge.reading.table import open_table
from ibge.settings import Settings

FILE_LABEL = "file name"
_SUFFIXES = re.compile(r"(\.[a-z][a-z0-9]{1,6})?(\.gz|\.bz2|\.xz)?$", re.IGNORECASE)


def paths_in(source: Any) -> list[Path]:
    """The files that a source names. There are none if it is a table itself."""
    if isinstance(source, str | os.PathLike):
        return [Path(source)]
    if isinstance(source, list | tuple) and all(isinstance(item, str | os.PathLike) for item in source):
        if not source:
            raise InputError("The list of files is empty. Name at least one.")
        return [Path(item) for item in source]
    return []


def open_source(source: Any, settings: Settings, chosen: Sequence[str], sheet: SampleSheet | None) -> Table:
    """Several files are joined, and each row gets its file's name as the annotation `FILE_LABEL`."""
    request = _request(settings, chosen, sheet)
    if not (paths := paths_in(source)):
        return _oriented(from_object(source, request), None, request, settings, chosen, sheet)
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("A file is given twice, which would count its rows twice. Give each file once.")
    parts = {}
    for path in paths:
        with naming_file(path):
            parts[path] = _oriented(open_table(path, request), path, request, settings, chosen, sheet)
    if len(paths) == 1:
        return parts[paths[0]]
    warn_if_unevenly_compensated(parts)
    table, rows = JoinedTable(parts), list(map(len, parts.values()))
    labels = np.array([_SUFFIXES.sub("", path.name, count=1) for path in paths], dtype=object)
    table.annotations[FILE_LABEL] = pd.Series(np.repeat(labels, rows))
    return table


def _request(settings: Settings, chosen: Sequence[str], sheet: SampleSheet | None) -> Request:
    field = tidy(settings.names) if isinstance(settings.names, str) else None
    request = Request(
        sheet=settings.sheet,
        layer=settings.layer,
        encoding=settings.encoding,
        delimiter=settings.delimiter,
        decimal=settings.decimal,
        names=field,
        modality=settings.modality,
        compensate=settings.compensate,
        transposed=settings.transpose,
        screening=settings.most_variable is not None,
    )
    if settings.transpose:
        return replace(request, labels={*settings.ignore, *filter(None, [field])})
    own = [name for name in settings.label_names if not (sheet and settings.indicators and sheet.has(name))]
    labels = {*own, *settings.replicate_names, *settings.ignore, *(sheet.possible_keys if sheet else ())}
    return replace(request, labels=labels, columns=[*chosen, *settings.numeric_names] if chosen else None)


def _oriented(
    table: Table,
    path: Path | None,
    request: Request,
    settings: Settings,
    chosen: Sequence[str],
    sheet: SampleSheet | None,
) -> Table:
    if settings.transpose:
        as_text = replace(request, labels=None)
        named = [*settings.label_names, *settings.numeric_names, *settings.replicate_names]
        roles = [name for name in named if not (sheet and sheet.has(name))]
        table = transposed(table, settings, roles, (lambda: open_table(path, as_text)) if path else None)
    elif isinstance(settings.names, str) and not table.has_fields:
        raise InputError(
            "--names chooses among the descriptions of the variables, which only h5ad, FCS and a table with variables "
            "in rows (--transpose) have. Leave it out."
        )
    if settings.names is not None and not isinstance(settings.names, str):
        _rename(table, [tidy(name) for name in settings.names])
    elif isinstance(table, ArrayTable) and len({*chosen} - {*table.names}) == len(table.names):
        _rename(table, chosen)  # as pandas.DataFrame understands `columns`
    return table


def _rename(table: Table, names: Sequence[str]) -> None:
    if not table.is_matrix or isinstance(table, JoinedTable):
        raise InputError("A list of names is for an array or an AnnData. Rename the table's own columns instead.")
    if len(names) != len(table.names):
        raise InputError(f"There are {len(names):,} names for {len(table.names):,} variables. Give one for each.")
    table.names = list(names)
