"""Sufficient statistics: each condition's count, mean and centred scatter matrix.

A condition with no more rows than variables is smaller as a *root* F, with F Fᵀ equal to its scatter matrix. F holds
the principal axes of the rows, so it tells no more about single rows than the scatter matrix does.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from threadpoolctl import threadpool_limits

_FEW_NUMBERS = 1 << 22  # up to here all scatter matrices are kept whole, as they are quicker to read


def choose_rooted(row_counts: np.ndarray, variables: int) -> np.ndarray:
    """Which conditions to keep as roots."""
    return (row_counts <= variables) & (len(row_counts) * variables**2 > _FEW_NUMBERS)


@dataclass(frozen=True, eq=False)
class Statistics:
    """Count, mean and centred scatter matrix of each condition. Build one with `from_rows` or `from_arrays`."""

    row_counts: np.ndarray  # conditions
    means: np.ndarray  # conditions × variables
    rooted: np.ndarray  # conditions: which are kept as roots
    matrices: np.ndarray  # the other conditions × variables × variables
    roots: np.ndarray  # variables × axes: count − 1 of them for one rooted condition after the other

    @classmethod
    def from_rows(cls, values: np.ndarray, row_conditions: np.ndarray) -> Self:
        """Equation 5 of the paper, for each condition."""
        row_counts, n = np.bincount(row_conditions), values.shape[1]
        rooted = choose_rooted(row_counts, n)
        matrices, roots = np.empty(((~rooted).sum(), n, n)), np.empty((n, (row_counts[rooted] - 1).sum()))
        self = cls(row_counts, np.empty((len(row_counts), n)), rooted, matrices, roots)
        rows_by_condition = np.split(np.argsort(row_conditions, kind="stable"), np.cumsum(row_counts)[:-1])
        with threadpool_limits(1):  # the rounding of a BLAS product depends on its thread count
            for condition, rows in enumerate(rows_by_condition):
                block = values[rows].astype(float, copy=False)
                self.means[condition] = block.mean(axis=0)
                block -= self.means[condition]
                if rooted[condition]:
                    self._root(condition)[:] = _principal_axes(block).T
                else:
                    matrices[self.places[condition]] = block.T @ block
        return self

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> Self:
        """The reverse of `to_arrays`. Raises a ValueError or KeyError if the arrays do not fit together."""
        row_counts, means, matrices = arrays["counts"], arrays["means"], np.ascontiguousarray(arrays["scatters"], float)
        conditions, n = means.shape
        rooted, roots = np.zeros(conditions, bool), np.zeros((n, 0))
        if "factored" in arrays:
            rooted, roots = arrays["factored"].astype(bool), np.ascontiguousarray(arrays["factors"], float)
        if not (
            row_counts.shape == rooted.shape == (conditions,)
            and row_counts.dtype.kind == "i"
            and (row_counts > 0).all()
            and matrices.shape == ((~rooted).sum(), n, n)
            and roots.shape == (n, (row_counts[rooted] - 1).sum())
        ):
            raise ValueError("the statistics do not fit together")
        return cls(row_counts, means, rooted, matrices, roots)

    def to_arrays(self) -> dict[str, np.ndarray]:
        """What to store. The file calls the roots factors."""
        arrays = {"counts": self.row_counts, "means": self.means, "scatters": self.matrices}
        return arrays | ({"factored": self.rooted, "factors": self.roots} if self.rooted.any() else {})

    @cached_property
    def places(self) -> np.ndarray:
        """Where each condition is kept: its first axis among the roots, or else its number among the matrices."""
        axes = (self.row_counts - 1) * self.rooted
        return np.where(self.rooted, np.cumsum(axes) - axes, np.cumsum(~self.rooted) - 1)

    @cached_property
    def squares(self) -> np.ndarray:
        """Conditions × variables: the diagonals of the scatter matrices."""
        squares = np.empty(self.means.shape)
        squares[~self.rooted] = np.einsum("cii->ci", self.matrices)
        for condition in np.flatnonzero(self.rooted).tolist():
            squares[condition] = np.einsum("ia,ia->i", self._root(condition), self._root(condition))
        return squares

    @cached_property
    def within(self) -> np.ndarray:
        """The sum of all conditions' scatter matrices."""
        return self.matrices.sum(axis=0) + gram(self.roots)

    @property
    def scatters(self) -> np.ndarray:
        """Conditions × variables × variables. For a large screen, this builds more than the memory may hold."""
        return np.array([*map(self.scatter, range(len(self.row_counts)))]) if self.rooted.any() else self.matrices

    def scatter(self, condition: int, columns: np.ndarray | None = None) -> np.ndarray:
        """One condition's scatter matrix, on these columns or on all. Do not write to it."""
        if not self.rooted[condition]:
            matrix = self.matrices[self.places[condition]]
            return matrix if columns is None else matrix[np.ix_(columns, columns)]
        root = self._root(condition)
        return gram(root) if columns is None else np.einsum("ia,ja->ij", root[columns], root[columns])

    def blocks(self, columns: np.ndarray) -> np.ndarray:
        """Conditions × columns × columns: every condition's scatter matrix on a few columns."""
        blocks = np.zeros((len(self.row_counts), len(columns), len(columns)))
        blocks[~self.rooted] = self.matrices[:, np.asarray(columns)[:, None], columns]
        if (spread := self.rooted & (self.row_counts > 1)).any():
            roots = self.roots[columns]
            for i, row in enumerate(roots):
                sums = np.add.reduceat(row * roots[: i + 1], self.places[spread], axis=1).T
                blocks[spread, i, : i + 1] = blocks[spread, : i + 1, i] = sums
        return blocks

    def summed(self, conditions: np.ndarray, columns: np.ndarray | None = None) -> np.ndarray:
        """The sum of the scatter matrices of the conditions that a boolean mask selects."""
        if 2 * conditions.sum() > len(conditions) and (columns is not None or self.rooted.any()):
            whole = self.within if columns is None else self.within[np.ix_(columns, columns)]
            return whole - self.summed(~conditions, columns)  # quicker to take the others away
        total = np.zeros([self.means.shape[1] if columns is None else len(columns)] * 2)
        for condition in np.flatnonzero(conditions).tolist():
            total += self.scatter(condition, columns)
        return total

    def overall(self) -> tuple[np.ndarray, np.ndarray]:
        """Each variable's mean and standard deviation over all rows."""
        row_counts = self.row_counts[:, None]
        mean = (row_counts * self.means).sum(axis=0) / row_counts.sum()
        squares = self.squares.sum(axis=0) + (row_counts * (self.means - mean) ** 2).sum(axis=0)
        return mean, np.sqrt(squares / max(row_counts.sum() - 1, 1))

    def pooled(self, conditions: np.ndarray, columns: np.ndarray | None = None) -> tuple[int, np.ndarray, np.ndarray]:
        """Count, mean and centred scatter of the rows in the conditions that a boolean mask selects."""
        chosen = slice(None) if columns is None else columns
        row_counts, means = self.row_counts[conditions], self.means[conditions][:, chosen]
        mean = row_counts @ means / max(row_counts.sum(), 1)
        between = gram((means - mean).T * np.sqrt(row_counts))
        return int(row_counts.sum()), mean, self.summed(conditions, columns) + between

    def standardize(self) -> tuple[np.ndarray, np.ndarray]:
        """Become, in place, the statistics of the standardised rows. Returns the mean and spread that were removed."""
        mean, scale = self.overall()
        self.means[:] = (self.means - mean) / scale
        np.divide(self.matrices, np.outer(scale, scale), out=self.matrices)
        np.divide(self.roots, scale[:, None], out=self.roots)
        for outdated in ("squares", "within"):
            vars(self).pop(outdated, None)
        return mean, scale

    def _root(self, condition: int) -> np.ndarray:
        first = self.places[condition]
        return self.roots[:, first : first + self.row_counts[condition] - 1]


class PooledStatistics(Statistics):
    """Each condition has its own variances, and all share one correlation matrix. Memory does not follow the rows."""

    def __init__(self, row_counts: np.ndarray, means: np.ndarray, squares: np.ndarray, within: np.ndarray) -> None:
        rooted, roots = np.zeros(len(row_counts), bool), np.zeros((len(within), 0))
        vars(self).update(
            row_counts=row_counts, means=means, squares=squares, within=within, rooted=rooted, roots=roots
        )

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> Self:
        row_counts, means, squares, within = (arrays[name] for name in ("counts", "means", "squares", "within"))
        if not (means.shape == squares.shape == (len(row_counts), len(within)) and within.shape == means.shape[1:] * 2):
            raise ValueError("the statistics do not fit together")
        return cls(row_counts, means, squares, within)

    @cached_property
    def matrices(self) -> np.ndarray:  # type: ignore[override]
        return np.array([*map(self.scatter, range(len(self.row_counts)))])

    def scatter(self, condition: int, columns: np.ndarray | None = None) -> np.ndarray:
        chosen = np.arange(len(self.within)) if columns is None else columns
        ratios = np.sqrt(self.squares[condition, chosen] / np.maximum(self.within.diagonal()[chosen], 1e-300))
        return self.within[np.ix_(chosen, chosen)] * np.outer(ratios, ratios)

    def to_arrays(self) -> dict[str, np.ndarray]:
        return {"counts": self.row_counts, "means": self.means, "squares": self.squares, "within": self.within}


def gram(matrix: np.ndarray) -> np.ndarray:
    """The matrix times its transpose, with the same rounding on any number of cores."""
    if matrix.size * len(matrix) < 1 << 22:  # done sooner than BLAS is told to use one thread
        return np.einsum("ia,ja->ij", matrix, matrix)
    with threadpool_limits(1):
        return matrix @ matrix.T


def _principal_axes(centred: np.ndarray) -> np.ndarray:
    """One row fewer than `centred`, with the same scatter matrix."""
    reduced = centred[1:] - centred[0] / (1 + np.sqrt(len(centred)))  # a Householder reflection that empties row 0
    return np.linalg.eigh(reduced @ reduced.T)[1].T @ reduced
