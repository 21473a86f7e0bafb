"""CSV, TSV and their relatives."""

import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from ibge.data.names import tidy
from ibge.errors import InputError
from ibge.reading.layout import Layout, find_layout
from ibge.reading.numbers import MISSING_VALUES, decimal_mark, is_number, parse_numbers
from ibge.reading.request import Request

SAMPLE_LINES, _SAMPLE_BYTES = 300, 2**21
_LEADING_COLUMNS = 10
# Before pandas 3.1, the default converter can differ in the last digit from the other formats.
_EXACT = {"float_precision": "round_trip"} if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1) else {}


def parse_delimited(data: bytes | Iterable[bytes], request: Request) -> pd.DataFrame:
    """A table from UTF-8 text, whole or in runs of lines, indexed by line number.

    Unnamed columns come back as text under the name "".
    """
    pieces = _whole_records([data] if isinstance(data, bytes) else data)
    stream = io.BytesIO(next(pieces))
    lines = list(islice(stream, 10)) + stream.readlines(_SAMPLE_BYTES)[:SAMPLE_LINES]
    layout = find_layout([line.decode() for line in lines], request.delimiter, request.transposed)
    request = keeping_descriptions(request, layout)
    numeric = [i for i in request.select(layout.names) if request.is_numeric(layout.names[i])]
    as_text = {i for i, name in enumerate(layout.names) if not name or request.is_label(name)}
    cells = (record.cells[i] for record in layout.sample for i in numeric if i < len(record.cells))
    mark = request.decimal or decimal_mark(cells, layout.delimiter)

    stream.seek(sum(map(len, lines[: layout.header_line])))
    parts = [_parse_body(stream, layout, as_text, mark, layout.header_line)]
    end = layout.header_line + len(parts[0])
    for piece in pieces:  # pandas lets extra cells pass in a first line, so each piece begins with a blank one
        parts.append(_parse_body(io.BytesIO(b"\n" + piece), layout, as_text, mark, end - 1).iloc[1:])
        end += len(parts[-1])
    index = pd.RangeIndex(layout.header_line + 1, end + 1, name="line")
    columns = [
        pd.Series(np.concatenate([part[i].to_numpy() for part in parts]), index, copy=False)
        for i in range(len(layout.names))
    ]
    del parts
    return finish_columns(columns, layout.names, request, mark)


def keeping_descriptions(request: Request, layout: Layout) -> Request:
    """With variables in rows, columns of words stay text: `nan` is a gene, and `2310009E13` no number."""
    if not request.transposed or request.labels is None:
        return request

    def is_wordy(position: int) -> bool:
        cells = [record.cells[position] for record in layout.sample if position < len(record.cells)]
        return sum(not (cell in MISSING_VALUES or is_number(cell)) for cell in cells) > 0.7 * len(cells)

    wordy = [name for position, name in enumerate(layout.names[:_LEADING_COLUMNS]) if is_wordy(position)]
    return replace(request, labels={*request.labels, *wordy})


def _whole_records(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """Join runs of lines that a quoted cell spans. The first is long enough to show the layout."""
    held: list[bytes] = []
    quotes, lines = 0, 0
    for piece in pieces:
        if held and piece and quotes % 2 == 0 and lines > SAMPLE_LINES + 10:
            yield b"".join(held)
            held = []
        held.append(piece)
        quotes, lines = quotes + piece.count(b'"'), lines + piece.count(b"\n")
    yield b"".join(held)


def finish_columns(columns: list[pd.Series], names: list[str], request: Request, mark: str | None) -> pd.DataFrame:
    """Tidy the labels, parse the numbers that are still text, and drop the rows with nothing in either."""
    finished, filled = {}, np.zeros(len(columns[0]), dtype=bool)
    for position, (name, column) in enumerate(zip(names, columns, strict=True)):
        if is_text := not name or request.is_label(name):
            column = _tidy_cells(column)
        elif request.is_numeric(name) and column.dtype.kind == "O":
            column = parse_numbers(column.rename(name), mark)
        if is_text or request.is_numeric(name):
            filled |= column.notna().to_numpy()
        finished[position] = column
    table = pd.DataFrame(finished, copy=False)
    table.columns = pd.Index(names, dtype=object)
    is_unread = not filled.any() and table.notna().any(axis=None)  # a later message names the unknown columns
    return table if filled.all() or is_unread else table[filled]


def _parse_body(
    stream: io.BytesIO, layout: Layout, as_text: set[int], mark: str | None, lines_before: int
) -> pd.DataFrame:
    positions = range(len(layout.names))
    try:
        return pd.read_csv(
            stream,
            sep=layout.delimiter,
            names=positions,
            header=None,
            index_col=False,
            dtype=dict.fromkeys(as_text, object),
            decimal=mark or ".",
            keep_default_na=False,
            na_values={i: [""] if i in as_text else list(MISSING_VALUES) for i in positions},
            skipinitialspace=True,
            skip_blank_lines=False,  # so that rows keep their line numbers
            low_memory=False,
            **_EXACT,
        )
    except pd.errors.ParserError as error:
        raise InputError(_explain(str(error), layout, lines_before)) from error


def _explain(complaint: str, layout: Layout, lines_before: int) -> str:
    if match := re.search(r"Expected \d+ fields in line (\d+), saw (\d+)", complaint):
        return (
            f"Line {lines_before + int(match[1])} has {match[2]} cells and the header has {len(layout.names)}. "
            f"Remove the extra cells, or put quotes around text that holds {layout.delimiter!r}."
        )
    if match := re.search(r"EOF inside string starting at row (\d+)", complaint):
        return f"A quotation mark opens in line {lines_before + 1 + int(match[1])} and never closes. Close it."
    return f"It cannot be read as a table ({complaint.strip()}). Save it again as CSV."


def _tidy_cells(column: pd.Series) -> pd.Series:
    return column.map({cell: tidy(cell) or None for cell in column.dropna().unique()})
