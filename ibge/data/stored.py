"""Rows that are too many for the memory wait in a temporary file, without their zeros.

Reading the user's own file in each pass would be slower: it may be compressed, be ordered by genes, or hold many more.
"""

import tempfile
import threading
import weakref
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np
from scipy.sparse import csr_array, issparse
from threadpoolctl import threadpool_limits

from ibge.data.statistics import PooledStatistics
from ibge.errors import InputError

MOST_IN_MEMORY = 1 << 22  # values
_PIECE, _FEWEST_ROWS = 250_000, 500  # values that fit the processor's cache, but rows enough for quick products


def row_pieces(rows: int, variables: int, values_each: int = _PIECE) -> Iterator[slice]:
    step = max(values_each // variables, _FEWEST_ROWS)
    return (slice(first, min(first + step, rows)) for first in range(0, rows, step))


class _Tile(NamedTuple):
    """In the file: where each row's values start, then a bit for each cell that is not 0, and then those values."""

    rows: slice
    columns: slice
    offset: int
    dtype: np.dtype


class StoredRows:
    """A matrix of floats that cannot be changed. Indexing gives a new array, and so does `np.asarray`, of all of it."""

    nbytes = 0  # in memory

    def __init__(self, shape: tuple[int, int], blocks: Iterable[tuple[slice, slice, Any]]) -> None:
        """`blocks` cover the matrix: rows, columns and their values, dense or sparse."""
        self.shape, self.size = shape, shape[0] * shape[1]
        self._low, self._high = np.full(shape[1], np.inf), np.full(shape[1], -np.inf)
        self._file, self._lock = tempfile.TemporaryFile(buffering=0), threading.Lock()  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._tiles = [self._write(rows, columns, block) for rows, columns, block in blocks]
        self._bounds: np.ndarray = np.array([(tile.rows.start, tile.rows.stop) for tile in self._tiles]).T

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: Any) -> np.ndarray:
        rows, columns = key if isinstance(key, tuple) else (key, slice(None))
        rows = np.arange(*rows.indices(len(self))) if isinstance(rows, slice) else np.arange(len(self))[rows]
        if not rows.ndim:
            return self[[rows]][0, columns]
        order = np.argsort(rows, kind="stable")
        rows, values = rows[order], np.empty((len(rows), self.shape[1]))
        firsts, ends = np.searchsorted(rows, self._bounds)
        for number in np.flatnonzero(firsts < ends):
            tile, own = self._tiles[number], slice(firsts[number], ends[number])
            within = rows[own] - tile.rows.start
            values[order[own], tile.columns] = self._read(tile, within[0], within[-1] + 1)[within - within[0]]
        return values[:, columns]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[:], dtype)

    def min(self, axis: int) -> np.ndarray:
        assert axis == 0
        return self._low

    def max(self, axis: int) -> np.ndarray:
        assert axis == 0
        return self._high

    def _write(self, rows: slice, columns: slice, block: Any) -> _Tile:
        block = block.toarray() if issparse(block) else block
        low, high = block.min(axis=0), block.max(axis=0)
        self._low[columns] = np.minimum(self._low[columns], low)
        self._high[columns] = np.maximum(self._high[columns], high)
        present = np.ascontiguousarray(block != 0)
        values, starts = block[present], np.append(0, np.cumsum(np.count_nonzero(present, axis=1))).astype(np.int64)
        if 0 <= low.min() <= high.max() < 2**32:
            narrow = values.astype(np.min_scalar_type(int(high.max())))
            values = narrow if (narrow == values).all() else values
        tile = _Tile(rows, columns, self._file.tell(), values.dtype)
        unwritten = memoryview(b"".join([starts.tobytes(), np.packbits(present, axis=1).tobytes(), values.tobytes()]))
        try:
            while unwritten:
                unwritten = unwritten[self._file.write(unwritten) :]
        except OSError as error:
            raise InputError(
                f"The counts do not fit into the temporary folder {tempfile.gettempdir()} ({error.strerror}). "
                "Set TMPDIR to a folder with more room."
            ) from error
        return tile

    def _read(self, tile: _Tile, first: int, end: int) -> np.ndarray:
        height, width = tile.rows.stop - tile.rows.start, tile.columns.stop - tile.columns.start
        row_bytes, bits_at = -(-width // 8), tile.offset + 8 * (height + 1)
        starts = self._items(tile.offset, first, end + 1, np.dtype(np.int64))
        bits = self._items(bits_at, first * row_bytes, end * row_bytes, np.dtype(np.uint8)).reshape(-1, row_bytes)
        block = np.zeros((end - first, width), tile.dtype)
        present = np.flatnonzero(np.unpackbits(bits, axis=1, count=width).view(bool))
        block.reshape(-1)[present] = self._items(bits_at + height * row_bytes, starts[0], starts[-1], tile.dtype)
        return block

    def _items(self, offset: int, first: int, end: int, dtype: np.dtype) -> np.ndarray:
        with self._lock:  # refits read side by side
            self._file.seek(offset + int(first) * dtype.itemsize)
            return np.frombuffer(self._file.read(int(end - first) * dtype.itemsize), dtype)


def store(shape: tuple[int, int], blocks: Iterable[tuple[slice, slice, Any]]) -> np.ndarray:
    """Typed as an array, since it stands in for one wherever rows are read in pieces."""
    stored = StoredRows(shape, blocks)
    if any(tile.columns.stop - tile.columns.start < shape[1] for tile in stored._tiles):  # slow to read by rows
        whole = slice(0, shape[1])
        stored = StoredRows(shape, ((part, whole, stored[part]) for part in row_pieces(*shape, MOST_IN_MEMORY)))
    return cast(np.ndarray, stored)


def take(values: np.ndarray, rows: np.ndarray, columns: np.ndarray | slice = slice(None)) -> np.ndarray:
    """A copy of some rows and columns, which stays out of the memory if `values` does and it is large."""
    rows = np.arange(len(values))[rows]
    shape = len(rows), len(np.arange(values.shape[1])[columns])
    parts = row_pieces(len(rows), values.shape[1])
    blocks = ((part, slice(0, shape[1]), values[rows[part]][:, columns]) for part in parts)
    if isinstance(values, StoredRows) and shape[0] * shape[1] > MOST_IN_MEMORY:
        return store(shape, blocks)
    taken = np.empty(shape)
    for part, _, block in blocks:
        taken[part] = block
    return taken


class StoredStatistics(PooledStatistics):
    """Of stored rows. The model of counts makes its own, so each part takes its pass only when it is asked for."""

    _values: np.ndarray
    _conditions: np.ndarray

    def __init__(self, values: np.ndarray, row_conditions: np.ndarray) -> None:
        row_counts = np.bincount(row_conditions)
        rooted, roots = np.zeros(len(row_counts), bool), np.zeros((values.shape[1], 0))
        vars(self).update(row_counts=row_counts, rooted=rooted, roots=roots, _values=values, _conditions=row_conditions)

    @cached_property
    def means(self) -> np.ndarray:  # type: ignore[override]
        sums = sum(self._members(rows) @ self._values[rows] for rows in row_pieces(*self._values.shape))
        return sums / self.row_counts[:, None]

    @cached_property
    def squares(self) -> np.ndarray:
        return cast(np.ndarray, sum(self._members(rows) @ np.square(centred) for rows, centred in self._centred()))

    @cached_property
    def within(self) -> np.ndarray:
        with threadpool_limits(1):
            return cast(np.ndarray, sum(centred.T @ centred for _, centred in self._centred()))

    def _centred(self) -> Iterator[tuple[slice, np.ndarray]]:
        for rows in row_pieces(*self._values.shape):
            yield rows, self._values[rows] - self.means[self._conditions[rows]]

    def _members(self, rows: slice) -> csr_array:
        count = len(conditions := self._conditions[rows])
        return csr_array((np.ones(count), (conditions, np.arange(count))), (len(self.row_counts), count))
