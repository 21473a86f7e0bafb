"""The mechanisms of networks whose parameters were sampled with them. An intervention adds its shifts to intercepts."""

import numpy as np
from scipy.sparse import csr_array

from ibge.graphs import GraphSample
from ibge.graphs.loops import node_depths
from ibge.posterior.drawn import Drawn
from ibge.posterior.mechanisms.networks import Networks
from ibge.posterior.mechanisms.sampled import Outlook, clamp
from ibge.scores.score import Score


class ShiftedMechanisms:
    """Those of `count` networks, spread evenly over a sample, which may repeat."""

    def __init__(self, score: Score, families: GraphSample, drawn: Drawn, count: int, rng: np.random.Generator) -> None:
        self._score, n = score, len(score.data.variables)
        samples = np.arange(count) * len(families) // count
        members, nodes = families.side_by_side(samples, (0, n)).T
        sizes, is_arc = drawn.coefficients[families.places_of(samples)].astype(float), members < n
        arcs = np.column_stack([members + nodes // n * n, nodes])[is_arc]
        intercepts, noise = drawn.intercepts[samples].astype(float), drawn.noise[samples].astype(float)
        self._natural = Networks(intercepts, noise, arcs, sizes[is_arc], node_depths(arcs, count * n))
        cells, shape = (members[~is_arc] - n, nodes[~is_arc]), (len(score.data.interventions), count * n)
        self._shifts = csr_array((sizes[~is_arc], cells), shape=shape)
        self._normals = rng.standard_normal((count, n))

    def under(self, active: np.ndarray, free: np.ndarray) -> Outlook:
        """As for `Mechanisms`. Each network has just one draw of its parameters, which is also what is expected."""
        shifts = self._shifts[np.flatnonzero(active)]
        total = shifts.sum(axis=0).reshape(self._normals.shape)
        expected, drawn = self._natural.shifted(total), self._natural.shifted(total)
        clamped = clamp(self._score, active, free, expected, drawn, self._normals)
        added = self._added_up(shifts, self._score.data.design[:, active]) * (free & ~clamped)
        return Outlook(expected, drawn, added, np.zeros(len(free)))

    def _added_up(self, shifts: csr_array, run: np.ndarray) -> np.ndarray:
        """By variable: the share of the networks in which it has shifts that no condition has together."""
        is_new = np.bincount(shifts.indices, minlength=shifts.shape[1]) > 1
        if is_new.any():
            acting = shifts[:, np.flatnonzero(is_new)].toarray() != 0
            is_new[is_new.copy()] = (~np.unique(run, axis=0) @ acting).all(axis=0)
        return is_new.reshape(self._normals.shape).mean(axis=0)
