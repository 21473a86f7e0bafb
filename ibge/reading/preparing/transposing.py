"""Tables with one row per variable, as expression matrices come."""

import re
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd

from ibge.data.names import label_text, refuse_repeats, require_known, row_place, spelling, tidy
from ibge.errors import InputError, listing
from ibge.reading.formats.base import Block, FrameTable, Table, pieces
from ibge.reading.formats.features import TYPE_FIELD, set_other_features_aside
from ibge.reading.formats.h5ad import distinct_names
from ibge.reading.formats.memory import ArrayTable
from ibge.reading.preparing.bookkeeping import words
from ibge.settings import Settings

GENE_FIELD = re.compile(
    r"((gene|feature|protein|probe|transcript|ensembl|entrez|hgnc|uniprot|marker|variable) ?)+(ids?|names?|symbols?)?"
    r"|id|id ref|name|symbol|description|chr(om(osome)?)?|start|end|strand|(gene )?length|(gene )?(bio)?type"
)
_NOT_GENES = re.compile(
    r"__(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)|N_(unmapped|multimapping|noFeature|ambiguous)"
)
_TOTAL = re.compile(r"(grand )?totals?:?|sum:?|mean:?|average:?", re.IGNORECASE)


class _TransposedTable(Table):
    is_matrix = True

    def __init__(self, source: Table, samples: Sequence[int], rows: Sequence[int], names: Sequence[str]) -> None:
        super().__init__(names, pd.Index([source.names[i] for i in samples], dtype=object, name="sample"))
        self._source, self._samples, self._rows = source, samples, np.array(rows, dtype=int)
        self.row_names = self.index.to_series()

    def blocks(self, positions: Sequence[int]) -> Iterator[Block]:
        rows = self._rows[list(positions)]
        if self._source.is_matrix:  # it is stored by rows, so it is read once
            yield Block(slice(0, len(self)), slice(0, len(rows)), self._source.matrix(self._samples)[rows].T)
            return
        for part in pieces(len(self), len(self._source)):
            values = self._source.rows(rows, self._samples[part])
            yield Block(part, slice(0, len(rows)), values.T)


def transposed(table: Table, settings: Settings, roles: Sequence[str], as_text: Callable[[], Table] | None) -> Table:
    """Columns that describe the variables are left out. A row named in `roles` holds conditions or a covariate.

    `as_text` reads the file again without parsing numbers, so that labels keep their spelling.
    """
    if isinstance(table, ArrayTable):
        return table.transposed()
    fields = _describing_columns(table, settings)
    names = _variable_names(table, fields, settings.names)
    samples = [i for i, name in enumerate(table.names) if name not in {*fields, *settings.ignore, *table.aside}]
    refuse_repeats(table.names[i] for i in samples)

    known = set(names)
    labels = {
        spelling(name, known) for name in [*settings.label_names, *settings.replicate_names] if name in roles
    } & known
    others = {spelling(name, known) for name in [*roles, *settings.ignore]} & known
    described = labels | others - (set() if table.is_matrix else _numeric_rows(table, samples, names, settings.ignore))
    refuse_repeats(name for name in names if name in described)
    left_out = [name for name in names if _NOT_GENES.fullmatch(name)] + list(filter(_TOTAL.fullmatch, names[-1:]))
    skipped = {*described, *left_out}
    rows = [row for row, name in enumerate(names) if name not in skipped]

    result = _TransposedTable(table, samples, rows, [names[row] for row in rows])
    result.has_fields, result.ignored = True, {*table.names}.intersection(settings.ignore)
    text = as_text() if as_text and labels and isinstance(table, FrameTable) else table
    for name in sorted(described):
        source, place = text if name in labels else table, table.index[[names.index(name)]]
        row = names.index(name) if source is table else source.index.get_indexer(place)[0]
        result.annotations[name] = pd.Series([source.cells(i).iloc[row] for i in samples], dtype=object).infer_objects()
    if types := next(filter(TYPE_FIELD.fullmatch, fields), None):
        set_other_features_aside(result, table.column(types).iloc[rows])
    naming = [tidy(settings.names)] if isinstance(settings.names, str) else fields[: table.row_names is None]
    if unused := [*(name for name in fields if name not in naming), *left_out]:
        result.notes.append(f"{listing(unused)}: taken to be neither a sample nor a variable.")
    return result


def _describing_columns(table: Table, settings: Settings) -> list[str]:
    """Those of text, those with a name such as `Length`, and the first if the rows have no other names."""
    if table.is_matrix:
        return []
    text = set(table.text_names())

    def describes(position: int, name: str) -> bool:
        if name == settings.names or GENE_FIELD.fullmatch(words(name)):
            return True
        if name not in text:
            return position == 0 and table.row_names is None and _are_numeric_ids(table.cells(0))
        cells = table.cells(position).dropna().iloc[:1000]
        return pd.to_numeric(cells, errors="coerce").notna().sum() < len(cells) / 2

    usable = (item for item in enumerate(table.names) if item[1] not in {*settings.ignore, *table.aside})
    return [name for position, name in usable if describes(position, name)]


def _are_numeric_ids(column: pd.Series) -> bool:
    return column.dtype.kind in "iu" and column.is_unique and column.is_monotonic_increasing and len(column) > 10


def _variable_names(table: Table, fields: Sequence[str], field: object) -> list[str]:
    cells = table.row_names if table.row_names is not None else table.column(fields[0]) if fields else None
    if cells is not None and fields and cells.astype(str).str.fullmatch(r"\d+").all():  # the rows were only numbered
        cells = table.column(fields[0])
    if cells is None:
        raise InputError(
            "With variables in rows, the first column must name them, and it holds numbers. If these are the names, "
            "say so (--names COLUMN)."
        )
    ids = ["" if pd.isna(cell) else label_text(cell) for cell in cells]
    if isinstance(field, str):
        require_known([tidy(field)], table.all_names, "column", " for the names")
        ids = distinct_names(table.column(tidy(field)), ids)
    if "" in ids:
        raise InputError(f"The variable in {row_place(table.index, ids.index(''))} has no name. Give it one.")
    return ids


def _numeric_rows(table: Table, samples: Sequence[int], names: list[str], among: Sequence[str]) -> set[str]:
    """An ignored gene is still part of its sample's total count, unlike an ignored row of text."""
    first = table.cells(samples[0]) if samples else pd.Series()
    rows = {name: names.index(name) for name in among if name in names and samples}
    return {name for name, row in rows.items() if not isinstance(first.iloc[row], str)}
