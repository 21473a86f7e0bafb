"""The names, numbers and marks, such as `-->` and `o->`, in the cells of a graph's table."""

import re
from collections import Counter
from collections.abc import Iterable
from unicodedata import normalize

import numpy as np
import pandas as pd

from ibge.data.names import row_place, tidy
from ibge.errors import InputError, listing
from ibge.reading.graphs.graph import Pair, Source
from ibge.reading.request import Request
from ibge.reading.table import without_unnamed_columns
from ibge.spreadsheets import from_cell

MARK = re.compile(r"<?-{1,2}>|<-{1,2}|[<o-]-[>o-]|--")
_BEYOND_A_CPDAG = re.compile(r"o|^<.*>$")
_SPELLINGS = {"true": "1", "yes": "1", "false": "0", "no": "0"}


def by_folded_name(table: pd.DataFrame) -> pd.DataFrame:
    table = without_unnamed_columns(table).rename(columns=str.casefold)
    Request(labels=None).select(list(table.columns))  # refuses repeated names
    return table


def name_in(cell: object) -> str:
    return from_cell(tidy(cell))


def names_in(column: pd.Series) -> list[str]:
    if column.isna().any():
        place = row_place(column.index, int(column.isna().argmax()))
        raise InputError(f"Column {column.name!r} is empty in {place}. Fill it in, or remove the row.")
    codes, cells = _distinct(column)
    return np.array([name_in(cell) for cell in cells], dtype=object)[codes].tolist()


def pairs_in(table: pd.DataFrame, header: Pair) -> list[Pair]:
    return list(zip(names_in(table[header[0]]), names_in(table[header[1]]), strict=True))


def numbers_or_nan(column: pd.Series) -> np.ndarray:
    """Probabilities and weights have no thousands, so a comma starts the decimals."""
    codes, cells = _distinct(column)
    return np.array([*map(number_in, cells), np.nan])[codes]


def number_in(cell: object) -> float:
    text = (cell if isinstance(cell, str) and cell.isascii() else normalize("NFKC", tidy(cell))).strip().casefold()
    try:
        return np.nan if "_" in text else float(_SPELLINGS.get(text, text).replace(",", ".").replace("−", "-"))
    except ValueError:
        return np.nan


def numbers_in(column: pd.Series) -> np.ndarray:
    numbers = numbers_or_nan(column)
    if not np.isfinite(numbers).all():
        row = int(np.isfinite(numbers).argmin())
        content = "no value" if pd.isna(column.iloc[row]) else repr(column.iloc[row])
        raise InputError(f"Column {column.name!r} has {content} in {row_place(column.index, row)}. Write a number.")
    return numbers


def probabilities_in(column: pd.Series) -> np.ndarray:
    numbers = numbers_in(column)
    if (outside := (numbers < 0) | (numbers > 1)).any():
        row = int(outside.argmax())
        raise InputError(f"The probability in {row_place(column.index, row)} is {numbers[row]:g}. Use 0 to 1.")
    return numbers


def marked_arcs(edges: Iterable[tuple[str, str, str]], source: Source) -> list[Pair]:
    """The arcs of (name, mark, name) triples. An edge is directed if it has exactly one arrowhead."""
    arcs: list[Pair] = []
    marks: Counter[str] = Counter()
    for left, mark, right in edges:
        marks[mark] += 1
        head_left, head_right = mark.startswith("<"), mark.endswith(">")
        if head_right or not head_left:
            arcs.append((left, right))
        if head_left or not head_right:
            arcs.append((right, left))
    if unusual := sorted(filter(_BEYOND_A_CPDAG.search, marks)):
        source.note(
            f"The marks {listing(unusual)}, on {sum(marks[mark] for mark in unusual):,} of the edges, allow for "
            "unmeasured causes. An edge with one arrowhead was read as an arc, and any other as undirected."
        )
    return arcs


def _distinct(column: pd.Series) -> tuple[np.ndarray, list[object]]:
    """Each cell's place among the distinct ones, or -1 if it is empty."""
    try:
        codes, cells = pd.factorize(column)
    except TypeError:  # Parquet can hold lists
        codes, cells = pd.factorize(column.map(str))
    return codes, cells.tolist()
