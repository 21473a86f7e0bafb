"""Many sparse graphs on the same nodes, stored as lists of arcs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True, eq=False)
class GraphSample:
    """A sequence of boolean matrices of one shape: DAGs, or interventions × variables."""

    shape: tuple[int, int]
    arcs: np.ndarray  # int32, (row, column) of every set entry, graph after graph
    offsets: np.ndarray  # int64, graph k owns arcs[offsets[k] : offsets[k + 1]]

    @classmethod
    def from_arc_lists(cls, shape: tuple[int, int], arc_lists: Sequence[np.ndarray]) -> "GraphSample":
        offsets = np.cumsum([0, *map(len, arc_lists)], dtype=np.int64)
        return cls(shape, np.ascontiguousarray(np.concatenate(arc_lists), dtype=np.int32), offsets)

    @classmethod
    def from_matrices(cls, matrices: Iterable[np.ndarray]) -> "GraphSample":
        matrices = list(matrices)
        return cls.from_arc_lists(matrices[0].shape, [np.argwhere(matrix) for matrix in matrices])

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def arcs_of(self, index: int) -> np.ndarray:
        return self.arcs[self.offsets[index] : self.offsets[index + 1]]

    def matrix(self, index: int) -> np.ndarray:
        matrix = np.zeros(self.shape, dtype=bool)
        matrix[tuple(self.arcs_of(index).T)] = True
        return matrix

    def side_by_side(self, indices: np.ndarray, step: tuple[int, int]) -> np.ndarray:
        """The arcs of some graphs as one large graph, in which each one's nodes lie `step` beyond the last one's."""
        graphs = np.repeat(np.arange(len(indices)), np.diff(self.offsets)[indices])
        return self.arcs[self.places_of(indices)] + np.outer(graphs, step)

    def places_of(self, indices: np.ndarray) -> np.ndarray:
        """Where the arcs of some graphs are, one graph after the other."""
        sizes = np.diff(self.offsets)[indices]
        return np.arange(sizes.sum()) + np.repeat(self.offsets[indices] - (np.cumsum(sizes) - sizes), sizes)

    def first_rows(self, rows: int) -> "GraphSample":
        """Each matrix cut to its first rows. The entries that stay keep their order."""
        return replace(self.only(self.arcs[:, 0] < rows), shape=(rows, self.shape[1]))

    def only(self, kept: np.ndarray) -> "GraphSample":
        """With the entries in a mask of `arcs`."""
        places = np.flatnonzero(kept)
        return GraphSample(self.shape, self.arcs.take(places, axis=0), np.searchsorted(places, self.offsets))

    def cells(self) -> np.ndarray:
        """Each entry's place in its flattened matrix."""
        cells = np.multiply(self.arcs[:, 0], self.shape[1], dtype=np.int64)
        cells += self.arcs[:, 1]
        return cells

    def counts(self) -> np.ndarray:
        """The number of the graphs in which each entry is set."""
        return np.bincount(self.cells(), minlength=self.shape[0] * self.shape[1]).reshape(self.shape)

    def frequencies(self) -> np.ndarray:
        """The share of the graphs in which each entry is set."""
        return self.counts() / len(self)
