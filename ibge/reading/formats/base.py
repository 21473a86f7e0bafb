"""What every format becomes: a table whose numbers are fetched piece by piece, once it is known which are wanted."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, issparse

from ibge.data.names import refuse_repeats
from ibge.reading.numbers import as_numbers

BLOCK_VALUES = 2**21  # 16 MB


class Block(NamedTuple):
    rows: slice
    columns: slice  # among those asked for
    values: Any  # floats, dense or in a csr_array


class Table(ABC):
    """One row per sample."""

    is_matrix = False  # whether all columns are of one kind, so that no ID or clock can be among them
    has_fields = False  # whether the variables have several descriptions, of which one can be chosen as their names
    fields: Sequence[str] = ()  # those that are on offer while none is chosen

    def __init__(self, names: Sequence[str], index: pd.Index) -> None:
        self.names = list(names)  # of the columns that can be variables
        self.index = index  # each row's place, for messages
        self.aside: set[str] = set()  # columns that are variables only on request
        self.ignored: set[str] = set()  # names that were left out while the table was built
        self.annotations: dict[str, pd.Series] = {}  # columns that never are, such as those of `obs`
        self.row_names: pd.Series | None = None
        self.files: pd.Series | None = None  # the name of each row's file, if there are several
        self.notes: list[str] = []

    def __len__(self) -> int:
        return len(self.index)

    @abstractmethod
    def blocks(self, positions: Sequence[int]) -> Iterator[Block]:
        """Pieces that cover these columns. Text is refused."""

    def cells(self, position: int) -> pd.Series:
        """One column as it is stored."""
        return pd.Series(self.matrix([position])[:, 0])

    @property
    def all_names(self) -> dict[str, None]:
        return dict.fromkeys([*self.annotations, *self.names])

    def column(self, name: str) -> pd.Series:
        """An annotation, or else a column as it is stored."""
        if name in self.annotations:
            return self.annotations[name].set_axis(self.index).rename(name)
        refuse_repeats(other for other in self.names if other == name)
        return self.cells(self.names.index(name)).set_axis(self.index).rename(name)

    def text_names(self) -> list[str]:
        """The columns that are not stored as numbers."""
        return []

    def rows(self, rows: np.ndarray, positions: Sequence[int]) -> np.ndarray:
        """Some rows of these columns. The other rows may hold text."""
        columns = (self.cells(i).set_axis(self.index).rename(self.names[i]).iloc[rows] for i in positions)
        return np.array([as_numbers(column.infer_objects()) for column in columns]).T

    def matrix(self, positions: Sequence[int]) -> np.ndarray:
        """These columns in a new row-major array: the one copy of the values that is ever made."""
        values = np.empty((len(self), len(positions)))
        for rows, columns, block in self.blocks(positions):
            values[rows, columns] = block.toarray() if issparse(block) else block
        return values


class FrameTable(Table):
    """Columns of any type, already in memory."""

    def __init__(self, frame: pd.DataFrame, row_names: pd.Series | None = None) -> None:
        super().__init__(list(frame.columns), frame.index)
        self._frame, self.row_names = frame, row_names

    def cells(self, position: int) -> pd.Series:
        return self._frame.iloc[:, position]

    def text_names(self) -> list[str]:
        return [name for name, dtype in self._frame.dtypes.items() if dtype.kind not in "iuf"]

    def blocks(self, positions: Sequence[int]) -> Iterator[Block]:
        for part in pieces(len(positions), len(self)):
            yield Block(slice(0, len(self)), part, np.array([as_numbers(self.cells(i)) for i in positions[part]]).T)


class MatrixTable(Table):
    """A dense or sparse matrix, in memory or on disk."""

    is_matrix = True

    def __init__(self, values: Any, names: Sequence[str], index: pd.Index) -> None:
        super().__init__(names, index)
        self._values = values

    def blocks(self, positions: Sequence[int]) -> Iterator[Block]:
        return matrix_blocks(self._values, positions)


def matrix_blocks(values: Any, positions: Sequence[int]) -> Iterator[Block]:
    """A few genes of a large matrix can be read without holding all of it."""
    rows, columns = values.shape
    if getattr(values, "format", None) == "csc":
        for part in pieces(len(positions), rows):
            yield Block(slice(0, rows), part, csr_array(values[:, list(positions[part])], dtype=float))
        return
    is_whole = list(positions) == list(range(columns))
    for part in pieces(rows, columns):
        block = values[part] if is_whole else values[part][:, list(positions)]
        floats = csr_array(block, dtype=float) if issparse(block) else np.asarray(block, dtype=float)
        yield Block(part, slice(0, len(positions)), floats)


def pieces(count: int, values_each: int) -> Iterator[slice]:
    """Cut rows or columns into runs of about `BLOCK_VALUES` values."""
    step = max(1, BLOCK_VALUES // max(values_each, 1))
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


def numbered_rows(count: int) -> pd.Index:
    return pd.RangeIndex(1, count + 1, name="row")
