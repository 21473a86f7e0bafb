"""One entry for every table format. The format is told from the content."""

import re
from collections.abc import Callable, Collection, Sequence
from pathlib import Path

import pandas as pd

from ibge.data.limits import check_file_size, check_table_size
from ibge.data.names import SAVED_INDEX, naming_file, require_known, row_place, tidy
from ibge.errors import InputError
from ibge.reading.decoding import utf8_pieces
from ibge.reading.delimited import parse_delimited
from ibge.reading.formats.base import FrameTable, Table
from ibge.reading.formats.fcs import open_fcs
from ibge.reading.formats.h5ad import open_h5ad
from ibge.reading.formats.memory import open_npy
from ibge.reading.formats.parquet import open_parquet, open_partitions
from ibge.reading.formats.workbook import read_xlsx
from ibge.reading.numbers import is_fraction
from ibge.reading.request import Request

_OPENERS: dict[bytes, Callable[[Path, Request], Table]] = {
    rb"PAR1(?![\w,;\t|])": open_parquet,  # PAR1 is also a protein, which may head a table's first column
    b"(?s)(.{512})?\x89HDF": open_h5ad,  # an h5mu file begins with a block of text
    rb"FCS\d\.\d {4}": open_fcs,
    b"\x93NUMPY": open_npy,
}
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "This is an .xls or password-protected workbook. Save it as plain xlsx or as CSV.",
    b"%%MatrixMarket": "A Matrix Market file has no names. Save it as h5ad, as with scanpy.read_10x_mtx(…).write(…).",
    b"ARROW1\0": "This is a Feather file. Save it as Parquet.",
}
_SUMMARY = re.compile(r"(grand )?totals?:?|sum:?|mean:?|average:?", re.IGNORECASE)


def read_table(
    path: str | Path,
    *,
    labels: Collection[str] = (),
    columns: Sequence[str] | None = None,
    sheet: str | None = None,
    layer: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """Read CSV or TSV (also compressed), xlsx, Parquet, h5ad, FCS or npy.

    Titles, blank rows, empty unnamed columns and saved row names are left out. The index holds each row's place in
    the file, so that the messages of `Dataset.from_frame` point to it.

    Args:
        path: The file.
        labels: Columns to keep as text, such as the conditions. In an h5ad file they come from `obs`.
        columns: The columns to read besides `labels`. By default, all.
        sheet: The sheet of a workbook. By default, the only one that holds a table.
        layer: The layer of an h5ad file. By default, X.
        encoding: Of a text file without a byte-order mark. By default it is detected.
        delimiter: Of a text file. By default it is detected.
        decimal: "." or ",". By default it is detected.

    Raises:
        InputError: The file cannot be read, or can be read in two ways.
    """
    wanted = None if columns is None else [tidy(name) for name in columns]
    request = Request({tidy(name) for name in labels}, wanted, sheet, layer, encoding, delimiter, decimal)
    with naming_file(path):
        return _as_frame(open_table(Path(path), request), request)


def open_table(path: Path, request: Request) -> Table:
    """All columns of the file. Those that the request does not ask for are neither checked nor converted."""
    table = _open(path, request)
    if not len(table):
        raise InputError("The table has no rows below its header.")
    if isinstance(table, Table):
        return table
    if not request.transposed:
        _refuse_summary_row(table, request)
    named = without_unnamed_columns(table, request.transposed or request.keyed)
    saved = [column for name, column in table.items() if SAVED_INDEX.fullmatch(name) and column.notna().any()]
    return FrameTable(named, saved[-1] if saved else None)


def read_any_format(path: Path, request: Request) -> pd.DataFrame:
    """The table with its unnamed columns still in it."""
    table = _open(path, request)
    return _as_frame(table, request) if isinstance(table, Table) else table


def without_unnamed_columns(table: pd.DataFrame, any_row_names: bool = False) -> pd.DataFrame:
    """Drop empty columns and leading row names. Any other column without a name may be a measurement."""
    keep: list[int] = []
    for position, (name, column) in enumerate(table.items()):
        if not SAVED_INDEX.fullmatch(name):
            keep.append(position)
        elif column.notna().any() and (keep or not (any_row_names or _holds_row_names(column))):
            row = int(column.notna().argmax())
            raise InputError(
                f"The value {str(column.iloc[row])!r} in {row_place(table.index, row)} is in a column without a name. "
                "Name the column in the header, or remove the extra cell."
            )
    return table if len(keep) == table.shape[1] else table.iloc[:, keep]


def _open(path: Path, request: Request) -> Table | pd.DataFrame:
    if request.delimiter is not None and (len(request.delimiter) != 1 or request.delimiter in '"\r\n'):
        raise InputError(f"The delimiter must be one character, such as ',' or ';', not {request.delimiter!r}.")
    if request.decimal not in (None, ".", ","):
        raise InputError(f"The decimal mark must be '.' or ',', not {request.decimal!r}.")
    if path.is_dir():
        return open_partitions(path)
    if path.exists() and not path.is_file():
        raise InputError("This is not a regular file. Name a saved table.")
    with path.open("rb") as file:
        start = file.read(520)
    for magic, message in _UNREADABLE.items():
        if start.startswith(magic):
            raise InputError(message)
    for magic, opener in _OPENERS.items():
        if re.match(magic, start):
            return opener(path, request)
    if start.startswith(b"PK\x03\x04"):
        return read_xlsx(path, request)
    check_file_size(path.stat().st_size)
    return parse_delimited(utf8_pieces(path, request.encoding), request)


def _as_frame(table: Table, request: Request) -> pd.DataFrame:
    require_known(request.columns or (), dict.fromkeys(table.names), "column")
    asked = {*(request.columns or ()), *(request.labels or ())}
    positions = [i for i in request.select(table.names) if table.names[i] in asked or table.names[i] not in table.aside]
    names = [table.names[i] for i in positions]
    check_table_size(len(table), sum(map(request.is_numeric, names)))
    if table.is_matrix:
        frame = pd.DataFrame(table.matrix(positions), table.index, names, copy=False)
    else:
        frame = pd.DataFrame({name: table.column(name).array for name in names}, table.index)
    for name in table.annotations:
        if name in (request.labels or ()) or (request.labels is None and table.is_matrix):
            frame.insert(frame.shape[1], name, table.column(name).array, allow_duplicates=True)
    return frame


def _holds_row_names(column: pd.Series) -> bool:
    """Row numbers, or names that differ from row to row."""
    cells = column.dropna().iloc[:1000].astype(str)
    return bool(cells.str.isdigit().all() or (cells.is_unique and cells.map(is_fraction).mean() < 0.5))


def _refuse_summary_row(table: pd.DataFrame, request: Request) -> None:
    for name, column in table.items():
        last = column.iloc[-1]
        is_read = not name or request.is_label(name) or request.is_numeric(name)
        if is_read and isinstance(last, str) and _SUMMARY.fullmatch(last) and (column == last).sum() == 1:
            raise InputError(f"The last row, {row_place(table.index, -1)}, is a summary ({last!r}). Remove it.")
