"""Tables that are Python objects: data frames of any library, AnnData and arrays. Also arrays in .npy files."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, issparse

from ibge.data.names import SAVED_INDEX, tidy
from ibge.errors import InputError
from ibge.reading.formats.base import FrameTable, MatrixTable, Table, numbered_rows
from ibge.reading.formats.h5ad import from_anndata, from_mudata
from ibge.reading.formats.library import library
from ibge.reading.request import Request


class ArrayTable(MatrixTable):
    """A matrix whose names are made up: X1, X2, …"""

    def __init__(self, values: Any, index: pd.Index) -> None:
        super().__init__(values, [f"X{i + 1}" for i in range(values.shape[1])], index)

    def transposed(self) -> "ArrayTable":
        return ArrayTable(self._values.T, numbered_rows(len(self.names)))


def from_object(table: Any, request: Request) -> Table:
    if isinstance(getattr(table, "mod", None), Mapping):
        return from_mudata(table, request)
    if hasattr(type(table), "obs") and hasattr(type(table), "var_names"):
        return from_anndata(table, request)
    if isinstance(table, np.ndarray | Sequence) or issparse(table):
        return _from_array(table)
    return _from_pandas(as_pandas(table))


def open_npy(path: Path, request: Request) -> Table:
    with library("numpy", "npy"):
        values = np.load(path, mmap_mode="r", allow_pickle=False)
    table = _from_array(values)
    table.index = numbered_rows(len(table))
    return table


def as_pandas(table: Any) -> pd.DataFrame:
    """Column by column, since a library's own conversion would need pyarrow."""
    if isinstance(table, pd.DataFrame):
        return table
    if isinstance(table, Mapping):
        try:
            return pd.DataFrame(dict(table))
        except ValueError as error:
            raise InputError(f"The columns do not make a table: {error}.") from error
    import narwhals

    frame = narwhals.from_native(table, pass_through=True)
    frame = frame.collect() if isinstance(frame, narwhals.LazyFrame) else frame
    if not isinstance(frame, narwhals.DataFrame):
        raise InputError(
            f"The table must be a data frame, an AnnData, an array or a path, and not a {type(table).__name__}."
        )
    return pd.DataFrame({column.name: as_series(column) for column in frame.iter_columns()}, copy=False)


def as_series(cells: Any) -> pd.Series:
    """A column of any library, or a list. Categories stay categories, also if their labels are numbers."""
    if isinstance(cells, pd.Series | pd.Categorical):
        return pd.Series(cells)
    import narwhals

    column = narwhals.from_native(cells, series_only=True, pass_through=True)
    if not isinstance(column, narwhals.Series):
        return pd.Series(list(cells), dtype=object).infer_objects()
    if column.dtype.is_numeric():
        return pd.Series(column.to_numpy(), copy=False)
    is_categorical = column.dtype in (narwhals.Categorical, narwhals.Enum)
    return pd.Series(column.to_list(), dtype="category" if is_categorical else object)


def _from_pandas(frame: pd.DataFrame) -> Table:
    """A named index can hold the conditions. One that was saved and read back as a column is no variable."""
    frame = frame.copy(deep=False)
    frame.columns = pd.Index([tidy(name) for name in frame.columns], dtype=object)
    row_names = None if frame.index.equals(pd.RangeIndex(len(frame))) else frame.index.to_flat_index().to_series()
    table = FrameTable(frame, row_names)
    for position in {0, len(table.names) - 1} if table.names else ():  # text files put it first, and Arrow last
        if SAVED_INDEX.fullmatch(name := table.names[position]) and (name or not position):
            table.aside, table.row_names = {*table.aside, name}, frame.iloc[:, position]
    for level, name in enumerate(frame.index.names):
        if name not in (None, "line", "row") and tidy(name) not in table.names:
            table.annotations[tidy(name)] = frame.index.get_level_values(level).to_series()
    return table


def _from_array(array: Any) -> Table:
    if np.ma.isMaskedArray(array):
        array = np.ma.filled(array.astype(float), np.nan)
    try:
        values = csr_array(array) if issparse(array) else np.asarray(array)
        if values.dtype.names:
            return _from_pandas(pd.DataFrame(values))
        values = values.astype(float) if values.dtype.kind == "O" else values
    except (ValueError, TypeError) as error:
        raise InputError(f"The array is not a matrix of numbers: {error}.") from error
    if values.ndim != 2 or values.dtype.kind not in "biuf":
        raise InputError(
            f"The array has the shape {values.shape} and the type {values.dtype}. Reshape it to a matrix of numbers, "
            "with one row per sample and one column per variable."
        )
    return ArrayTable(values, pd.RangeIndex(values.shape[0]))
