"""What every reader of graphs is told, and what it returns."""

import logging
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

Pair = tuple[str, str]

FORMATS = ("causal-learn", "pag", "transposed", "list", "sif")  # those that the content cannot always tell


@dataclass(frozen=True)
class GraphOptions:
    """How to read a file. The options of `ibge compare` have the same names."""

    format: str | None = None
    threshold: float | None = None
    score: str | None = None
    prefix: str = "--"  # what the user writes before an option's name, for messages
    estimate: "GraphOptions | None" = None  # a truth borrows from these what it cannot be read without

    @property
    def needed_threshold(self) -> float | None:
        """For numbers that say nothing without a threshold: probabilities, and the entries of a matrix."""
        return self.estimate.threshold if self.threshold is None and self.estimate else self.threshold


@dataclass(frozen=True)
class Source:
    """A file that is being read."""

    path: Path
    options: GraphOptions

    def option(self, name: str) -> str:
        return self.options.prefix + name

    def note(self, message: str) -> None:
        note(f"{self.path}: {message}")


@dataclass(frozen=True)
class GraphFile:
    arcs: list[Pair]  # an undirected edge is there both ways
    variables: list[str]  # every name in the file, also in rows that are no arcs
    complete: bool  # False for a list, which may omit the variables without arcs
    other_names: Sequence[Mapping[str, str]] = field(default=(), repr=False)  # such as ids beside labels

    @classmethod
    def from_list(cls, arcs: list[Pair], names: Iterable[str] = (), complete: bool = False) -> "GraphFile":
        return cls(arcs, list(dict.fromkeys([*names, *(name for arc in arcs for name in arc)])), complete)

    @classmethod
    def from_matrix(cls, present: np.ndarray, names: list[str]) -> "GraphFile":
        return cls([(names[row], names[column]) for row, column in np.argwhere(present).tolist()], names, True)

    def named_like(self, known: Collection[str]) -> "GraphFile":
        """The graph under whichever of its sets of names has most of `known`."""
        own = {name: name for name in self.variables}
        names = max([own, *self.other_names], key=lambda names: len(set(names.values()).intersection(known)))
        if names is own:
            return self
        return GraphFile([(names[a], names[b]) for a, b in self.arcs], list(names.values()), self.complete)

    def frame(self, variables: Sequence[str]) -> pd.DataFrame:
        """The arcs among `variables`, row → column."""
        position = {name: i for i, name in enumerate(variables)}
        matrix = np.zeros((len(variables), len(variables)), dtype=bool)
        for source, target in self.arcs:
            if source in position and target in position:
                matrix[position[source], position[target]] = True
        return pd.DataFrame(matrix, list(variables), list(variables))


def note(message: str) -> None:
    logging.getLogger("ibge").warning("%s", message)
