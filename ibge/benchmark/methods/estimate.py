"""What a method learned from one dataset."""

import os
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ibge.graphs import GraphSample


class Seconds(NamedTuple):
    cpu: float
    wall: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate:
    """Whatever the method gives. Arrays follow the order of the dataset."""

    seconds: Seconds
    graph: np.ndarray | None = None  # boolean, row → column; an undirected edge sets both entries
    sample: GraphSample | None = None  # the DAGs of which `graph` is the consensus
    ties: GraphSample | None = None  # every DAG that scores as well as `graph`
    arc_probabilities: np.ndarray | None = None  # booleans from a method that is sure, and whose arcs may form loops
    edge_probabilities: np.ndarray | None = None  # of an arc in either direction, if a network may have both
    arc_scores: np.ndarray | None = None  # what ranks the arcs, highest first
    targets: np.ndarray | None = None  # interventions × variables: booleans or probabilities
    target_scores: np.ndarray | None = None  # the same shape: what ranks the candidates, highest first
    effects: np.ndarray | None = None  # total effects, row = cause
    effects_lower: np.ndarray | None = None  # the ends of their 95% intervals
    effects_upper: np.ndarray | None = None
    log_score: float | None = None
    columns: dict[str, list] | None = None  # of a table, from a method that measures itself
    warnings: list[str] = field(default_factory=list)

    def for_interventions(self, seen: Sequence[str], wanted: Sequence[str]) -> "Estimate":
        """An intervention that the method never saw, as all its rows were incomplete, has no target and no ranking."""
        rows, parts = [wanted.index(name) for name in seen], {}
        for part in ("targets", "target_scores"):
            if (matrix := getattr(self, part)) is not None:
                parts[part] = np.zeros((len(wanted), matrix.shape[1]), matrix.dtype)
                parts[part][rows] = matrix
        return replace(self, **parts)  # type: ignore[arg-type]


class Stopwatch:
    """CPU time, finished child processes included, and wall time."""

    def __init__(self) -> None:
        self._start = self._now()

    def lap(self) -> Seconds:
        """The time since the last lap, or since the start."""
        start, self._start = self._start, self._now()
        return Seconds(self._start.cpu - start.cpu, self._start.wall - start.wall)

    @staticmethod
    def _now() -> Seconds:
        times = os.times()
        return Seconds(time.process_time() + times.children_user + times.children_system, time.perf_counter())
