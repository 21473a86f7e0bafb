"""Square matrices: of arcs, of weights, or of the marks at the ends of edges."""

import numpy as np
import pandas as pd

from ibge.errors import InputError, listing
from ibge.reading.graphs.cells import marked_arcs, name_in, names_in, numbers_in, numbers_or_nan
from ibge.reading.graphs.graph import GraphFile, Source
from ibge.reading.table import without_unnamed_columns

# causal-learn's entry [i, j] is the mark at i; that of a PAG in R is the mark at j.
_END_MARKS = {"causal-learn": {-1: "-", 1: ">", 2: "o"}, "pag": {1: "o", 2: ">", 3: "-"}}
_LOOKS = {"causal-learn": "causal-learn's marks of tails and arrowheads", "pag": "the marks of a PAG"}


def has_row_names(table: pd.DataFrame) -> bool:
    if len(table) != table.shape[1] - 1 or not len(table) or np.isnan(numbers_or_nan(table.iloc[:, 1])).all():
        return False
    return {name_in(cell) for cell in table.iloc[:, 0]} == {name_in(name) for name in table.columns[1:]}


def is_square_of_numbers(table: pd.DataFrame) -> bool:
    table = table.loc[:, table.columns != ""]
    return len(table) == table.shape[1] and not any(np.isnan(numbers_or_nan(cells)).any() for _, cells in table.items())


def read_matrix(table: pd.DataFrame, source: Source) -> GraphFile:
    table = table.loc[:, (table.columns != "") | table.notna().any().to_numpy()]
    if has_row_names(table):
        rows, table = names_in(table.iloc[:, 0]), table.iloc[:, 1:]
    elif len(table) == table.shape[1] - 1 and table.columns[0] == "" and not table.iloc[:, 0].str.isdigit().all():
        odd = {name_in(cell) for cell in table.iloc[:, 0]} ^ {name_in(name) for name in table.columns[1:]}
        raise InputError(f"The rows and columns must name the same variables, but only one has {listing(sorted(odd))}.")
    else:
        table = without_unnamed_columns(table)
        rows = [name_in(name) for name in table.columns]
    if len(table) != table.shape[1] or table.empty:
        raise InputError(
            f"The table is {len(table):,} × {table.shape[1]:,}, with the columns {listing(table.columns)}. A graph is "
            "a list of arcs with the columns 'source' and 'target', or a square matrix with the same names for its "
            f"rows and columns. If the file has no header, say what it is: {source.option('format')} list, or sif."
        )
    names = [name_in(name) for name in table.columns]
    row_of = {name: position for position, name in enumerate(rows)}
    columns = []
    for name, (_, column) in zip(names, table.items(), strict=True):
        blank = (np.arange(len(rows)) == row_of[name]) & np.isnan(numbers_or_nan(column))  # R leaves NA on the diagonal
        columns.append(numbers_in(column.astype(object).mask(blank, "0")))
    return _decode(np.column_stack(columns)[[row_of[name] for name in names]], names, source)


def read_nameless_matrix(table: pd.DataFrame, source: Source) -> GraphFile:
    names = [f"X{number}" for number in range(1, len(table) + 1)]
    graph = read_matrix(table.set_axis(names, axis=1), source)
    source.note(f"The matrix has no names, so its variables were called X1 to {names[-1]}. A header gives others.")
    return graph


def _decode(matrix: np.ndarray, names: list[str], source: Source) -> GraphFile:
    coding, apparent = source.options.format, _apparent_coding(matrix)
    if coding is None and source.options.estimate and source.options.estimate.format == apparent:
        coding = apparent
    if coding in _END_MARKS:
        return _from_marks(matrix, names, coding, source)
    matrix = matrix.T if coding == "transposed" else matrix
    if np.isin(matrix, (0, 1)).all():
        return GraphFile.from_matrix(matrix > 0, names)
    threshold, option = source.options.needed_threshold, source.option("threshold")
    hint = (
        f"Its entries look like {_LOOKS[apparent]}: read it with {source.option('format')} {apparent}."
        if apparent
        else ""
    )
    if threshold is None:
        raise InputError(
            f"The matrix has entries other than 0 and 1. {hint} If they are weights after all, give {option}."
            if apparent
            else "The matrix has entries other than 0 and 1. Say above which size an entry is an arc: "
            f"{option} 0.5 for probabilities, {option} 0 for weights."
        )
    if apparent:
        source.note(f"The matrix was read as weights, which loses the directions. {hint}")
    elif source.options.threshold is None and threshold > 0:
        source.note(f"Its entries were also cut at {threshold:g}. {option} sets another threshold.")
    return GraphFile.from_matrix(np.abs(matrix) > threshold, names)


def _apparent_coding(matrix: np.ndarray) -> str | None:
    if np.isin(matrix, (0, 1)).all():
        return None
    return next((coding for coding in _END_MARKS if not _misfits(matrix, coding).any()), None)


def _misfits(matrix: np.ndarray, coding: str) -> np.ndarray:
    """The entries that are no mark, or a mark whose edge has none at its other end."""
    return (matrix != 0) & (~np.isin(matrix, list(_END_MARKS[coding])) | (matrix.T == 0))


def _from_marks(matrix: np.ndarray, names: list[str], coding: str, source: Source) -> GraphFile:
    marks = _END_MARKS[coding]
    for row, column in np.argwhere(_misfits(matrix, coding))[:1]:
        raise InputError(
            f"Row {names[row]!r}, column {names[column]!r} holds {matrix[row, column]:g} and its mirror image "
            f"{matrix[column, row]:g}. In the format {coding}, both are 0 or both are among {list(marks)}. "
            f"Leave {source.option('format')} out for a plain matrix."
        )
    at_row = matrix if coding == "causal-learn" else matrix.T
    edges = [
        (names[i], f"{marks[at_row[i, j]].replace('>', '<')}-{marks[at_row[j, i]]}", names[j])
        for i, j in np.argwhere(np.triu(matrix)).tolist()
    ]
    return GraphFile(marked_arcs(edges, source), names, complete=True)
