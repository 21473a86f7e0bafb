"""Excel workbooks. Titles and blank rows are found as in a text file, but a numeric cell never passes through text."""

import csv
import io
import math
import warnings
import zipfile
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import pandas as pd

from ibge.data.limits import check_file_size
from ibge.data.names import require_known, tidy
from ibge.errors import InputError, InputWarning, listing
from ibge.reading.delimited import SAMPLE_LINES, finish_columns, keeping_descriptions
from ibge.reading.formats.library import library
from ibge.reading.layout import find_layout
from ibge.reading.numbers import decimal_mark, number_value
from ibge.reading.request import Request


def read_xlsx(path: Path, request: Request) -> pd.DataFrame:
    with library("openpyxl", "xlsx") as openpyxl, path.open("rb") as file:
        members = zipfile.ZipFile(file).infolist()
        if any(member.filename.endswith(".npy") for member in members):
            raise InputError("This is an npz archive. Save its matrix alone with numpy.save, or as CSV with a header.")
        check_file_size(sum(member.file_size for member in members))
        with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
            rows = [list(map(_plain, row)) for row in _choose_sheet(book, request).iter_rows(values_only=True)]

    layout = find_layout([_as_line(row) for row in rows[:SAMPLE_LINES]], ",", request.transposed)
    request = keeping_descriptions(request, layout)
    request.select(layout.names)
    body = pd.DataFrame(rows[layout.header_line :], dtype=object)
    names = layout.names + [""] * (body.shape[1] - len(layout.names))
    body = body.reindex(columns=range(len(names)))
    body.index = pd.RangeIndex(layout.header_line + 1, layout.header_line + 1 + len(body), name="row")
    columns = [
        body[i].map(str, na_action="ignore") if not name or request.is_label(name) else body[i].infer_objects()
        for i, name in enumerate(names)
    ]
    mixed = [column for name, column in zip(names, columns, strict=True) if request.is_numeric(name)]
    mark = request.decimal or _decimal_mark([column for column in mixed if column.dtype.kind == "O"])
    return finish_columns(columns, names, request, mark)


def _plain(cell: object) -> float | str | None:
    """A number, text or nothing. Dates and truth values are text."""
    if cell is None or (isinstance(cell, int | float) and not isinstance(cell, bool)):
        return cell
    return tidy(cell) or None


def _as_line(row: Sequence[object]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(row)
    return line.getvalue()


def _decimal_mark(columns: Sequence[pd.Series]) -> str | None:
    """Only text has a mark. If all of it is like `1,234`, the numeric cells of its columns show which size is meant."""
    try:
        return decimal_mark((cell for column in columns for cell in column if isinstance(cell, str)), ",")
    except InputError:
        misfit = {mark: sum(_misfit(column, mark) for column in columns) for mark in ".,"}
        if misfit["."] == misfit[","]:
            raise
    mark = min(misfit, key=misfit.__getitem__)
    warnings.warn(
        f"Some numbers are stored as text, in which a comma could start the decimals or group the thousands. Going by "
        f"the numeric cells, the decimal mark was taken to be {mark!r}. If that is wrong, name it (--decimal).",
        InputWarning,
        stacklevel=2,
    )
    return mark


def _misfit(column: pd.Series, mark: str) -> float:
    """How far, on a log scale, the text read with this mark lies from the column's numeric cells."""
    sizes = [abs(cell) for cell in column.dropna() if not isinstance(cell, str) and cell]
    values = [number_value(cell, mark) for cell in column if isinstance(cell, str) and "," in cell]
    typical = pd.Series(sizes, dtype=float).median()
    return sum(abs(math.log(abs(value) / typical)) for value in values if value) if sizes else 0.0


def _choose_sheet(book: Any, request: Request) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    for sheet in sheets.values():
        sheet.reset_dimensions()  # some programs record them wrongly
    if request.sheet is not None:
        require_known([request.sheet], sheets, "sheet")
        return sheets[request.sheet]
    tables = [title for title, sheet in sheets.items() if _holds_table(sheet)]
    if len(tables) > 1 and request.data_sheet in tables:
        tables.remove(request.data_sheet)
    if len(tables) > 1:
        cure = "Save the sample sheet in a file of its own." if request.keyed else "Choose one (--sheet)."
        raise InputError(f"Several sheets hold a table: {listing(tables)}. {cure}")
    return sheets[tables[0]] if tables else book.worksheets[0]


def _holds_table(sheet: Any) -> bool:
    rows = sheet.iter_rows(max_row=100, values_only=True)
    return sum(sum(cell is not None for cell in row) > 1 for row in rows) > 1
