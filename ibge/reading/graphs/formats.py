"""Telling a graph's format from its content."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from ibge.data.limits import check_file_size
from ibge.errors import InputError, listing
from ibge.reading.decoding import read_utf8
from ibge.reading.delimited import parse_delimited
from ibge.reading.graphs.cells import number_in, numbers_or_nan
from ibge.reading.graphs.dot import is_dot, read_dot
from ibge.reading.graphs.edge_list import PLAIN_HEADERS, find_header, header_by_position, read_edge_list
from ibge.reading.graphs.graph import FORMATS, GraphFile, GraphOptions, Source
from ibge.reading.graphs.graphml import read_graphml
from ibge.reading.graphs.lines import Line, as_table, split_lines
from ibge.reading.graphs.matrix import has_row_names, is_square_of_numbers, read_matrix, read_nameless_matrix
from ibge.reading.graphs.model_string import is_model_string, read_model_string
from ibge.reading.graphs.sif import is_sif, read_sif
from ibge.reading.graphs.tetrad import is_tetrad, read_tetrad
from ibge.reading.request import Request
from ibge.reading.table import naming_file, read_any_format

_BINARY_TABLES = (b"PK\x03\x04", b"PAR1", b"\x89HDF", b"\xd0\xcf\x11\xe0")
_XML_ENCODING = re.compile(rb"""<\?xml[^>]* encoding=["']([\w-]+)""")
_AS_TEXT = Request(labels=None)


def read_graph(path: Path, options: GraphOptions | None = None) -> GraphFile:
    """A graph in any of the formats of docs/compare.md, without loops or repeated arcs."""
    source = Source(path, options or GraphOptions())
    with naming_file(path):
        if source.options.format not in (None, *FORMATS):
            raise InputError(f"Unknown {source.option('format')} {source.options.format!r}. Use {listing(FORMATS)}.")
        graph = _read(source)
    arcs = list(dict.fromkeys(arc for arc in graph.arcs if arc[0] != arc[1]))
    if loops := list(dict.fromkeys(a for a, b in graph.arcs if a == b)):
        source.note(f"Arcs from a variable to itself were left out: {listing(loops)}.")
    if repeats := sum(a != b for a, b in graph.arcs) - len(arcs):
        source.note(f"Repeated arcs count once: {repeats:,} left out.")
    return replace(graph, arcs=arcs)


def _read(source: Source) -> GraphFile:
    path, start = source.path, b""
    if path.is_file():
        with path.open("rb") as file:
            start = file.read(4096)
    if not path.is_file() or start.startswith(_BINARY_TABLES):
        return _from_table(read_any_format(path, _AS_TEXT), source)
    check_file_size(path.stat().st_size)
    declared = _XML_ENCODING.match(start)
    text = read_utf8(path, declared[1].decode() if declared else None).decode()
    if not text.strip():
        raise InputError("The file is empty.")
    suffixes = [suffix.lower() for suffix in path.suffixes[-2:]]
    if text.lstrip().startswith("<") and ("<graphml" in text[:4096] or ".graphml" in suffixes):
        return read_graphml(text.lstrip(), source)
    if is_dot(text):
        return read_dot(text, source)
    if is_tetrad(text):
        return read_tetrad(text, source)
    if is_model_string(text):
        return read_model_string(text)
    if source.options.format == "sif" or (source.options.format is None and ".sif" in suffixes):
        return read_sif(split_lines(text), source)
    return _from_delimited(text, source)


def _from_delimited(text: str, source: Source) -> GraphFile:
    """A table with a header if it can be one. Otherwise its first line is taken as data, if it looks like data."""
    try:
        table = parse_delimited(text.encode(), _AS_TEXT)
    except InputError:
        if read := _without_header(split_lines(text), source):
            return read()
        raise
    if not _has_header(table) and (read := _without_header(split_lines(text), source)):
        return read()
    return _from_table(table, source)


def _is_matrix(table: pd.DataFrame) -> bool:
    return has_row_names(table) or (find_header(table.columns) not in PLAIN_HEADERS and is_square_of_numbers(table))


def _has_header(table: pd.DataFrame) -> bool:
    """`Gene1,Gene2` is a header, unless those are two of the genes."""
    header = find_header(table.columns)
    if header in PLAIN_HEADERS or _is_matrix(table) or table.columns[0] == "":
        return True
    if header is None or not all(np.isnan(number_in(name)) for name in table.columns):
        return False
    ends = [name for name in table.columns if name.casefold() in header]
    return not table[ends].isin(ends).any(axis=None)


def _from_table(table: pd.DataFrame, source: Source) -> GraphFile:
    header = find_header(table.columns)
    if _is_matrix(table):
        return read_matrix(table, source)
    header = header or header_by_position(table, source)
    return read_edge_list(table, header, source) if header else read_matrix(table, source)


def _without_header(lines: list[Line], source: Source) -> Callable[[], GraphFile] | None:
    """The reader for these lines, if they look like a graph from the first line on."""
    widths = {len(line.cells) for line in lines}
    if source.options.format != "list" and is_sif(lines):
        return partial(read_sif, lines, source)
    if not lines or min(widths) < 2 or max(widths) * len(lines) > 10 * sum(len(line.cells) for line in lines):
        return None
    table = as_table(lines)
    if source.options.format != "list" and is_square_of_numbers(table):
        return partial(read_nameless_matrix, table, source)
    ends, scores = table.iloc[:, :2], [numbers_or_nan(cells) for _, cells in table.iloc[:, 2:].items()]
    if len(widths) > 1 or any(np.isnan(values[0]) and not np.isnan(values).all() for values in scores):
        looks_like_arcs = False
    elif np.isnan(numbers_or_nan(ends["2"])).all():
        looks_like_arcs = ends[1:].isin(list(ends.iloc[0])).any(axis=None) or any(np.isfinite(s[0]) for s in scores)
    else:  # numbered nodes, or a matrix that is cut short
        looks_like_arcs = table.shape[1] <= 3 and all(cell.isdigit() for cell in ends.fillna("").to_numpy().flat)
    return partial(_read_bare_list, table, source) if looks_like_arcs or source.options.format == "list" else None


def _read_bare_list(table: pd.DataFrame, source: Source) -> GraphFile:
    if source.options.format is None:
        source.note(
            f"It has no header, so its first row was read as an arc, from {' to '.join(map(repr, table.iloc[0, :2]))}."
        )
    return read_edge_list(table, ("1", "2"), source)
