"""How each variable follows from its parents under any set of interventions, in each sampled network.

Under a set of interventions that was never run, a mechanism is a weighted sum of those that were.
"""

from typing import NamedTuple

import numpy as np

from ibge.errors import InputError, listing
from ibge.graphs import GraphSample
from ibge.graphs.loops import node_depths
from ibge.posterior.mechanisms.networks import Networks
from ibge.posterior.mechanisms.states import INTERCEPT, LOG_VARIANCE, SLOPES, FamilyPosterior, States
from ibge.scores.score import Score


class Outlook(NamedTuple):
    """The sampled networks under one set of interventions."""

    expected: Networks  # with each parameter at its posterior mean
    drawn: Networks  # with one draw of the parameters
    added: np.ndarray  # variables: the share of the networks in which changes never seen together were added up
    unseen: np.ndarray  # variables: the share in which no sum of the conditions that were run gives these interventions


class _Family(NamedTuple):
    node: int
    networks: np.ndarray  # those that have this family
    places: np.ndarray  # networks × parents: where its arcs are
    states: States  # with a draw for each network


def combination_weights(run: np.ndarray, row_counts: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, bool]:
    """Weights, summing to 1, that make the interventions `wanted` from the conditions `run`, and whether they do.

    So u+v is u, plus v, less the controls. The condition itself is preferred, then its parts, then any others. Among
    several ways, the one with the least sampling variance is taken.
    """
    goal = np.append(wanted, 1.0)
    for usable in (run == wanted).all(axis=1), (run <= wanted).all(axis=1), np.ones(len(run), bool):
        weights, root = np.zeros(len(run)), np.sqrt(row_counts[usable])
        design = np.column_stack([run[usable], np.ones(len(root))]).T
        weights[usable] = root * np.linalg.lstsq(design * root, goal, rcond=1e-10)[0]
        if np.allclose(design @ weights[usable], goal, atol=1e-6):
            return weights, True
    return weights + (1 - weights.sum()) * row_counts / row_counts.sum(), False


def with_targets(families: GraphSample, targets: GraphSample) -> GraphSample:
    """Each network's arcs, and those of its shifts and changes that the same sample of `targets` has."""
    m, n = targets.shape

    def cells(graphs: GraphSample, first_row: int) -> np.ndarray:
        samples = np.repeat(np.arange(len(graphs)), np.diff(graphs.offsets))
        return (samples * m + (graphs.arcs[:, 0] - first_row) % max(m, 1)) * n + graphs.arcs[:, 1]

    return families.only((families.arcs[:, 0] < n) | np.isin(cells(families, n), cells(targets, 0)))


class Mechanisms:
    """The mechanisms of `count` networks, spread evenly over a sample, which may repeat."""

    def __init__(self, score: Score, families: GraphSample, count: int, rng: np.random.Generator) -> None:
        self._score, self._data, self._posterior = score, score.data, FamilyPosterior(score, rng)
        n = len(score.data.variables)
        members = families.side_by_side(np.arange(count) * len(families) // count, (0, n))
        arcs = members[members[:, 0] < n]
        self._arcs = np.column_stack([arcs[:, 0] + arcs[:, 1] // n * n, arcs[:, 1]])
        self._depths = node_depths(self._arcs, count * n)
        self._normals = rng.standard_normal((count, n))
        first_member = np.searchsorted(members[:, 1], np.arange(count * n + 1))
        first_arc = np.searchsorted(arcs[:, 1], np.arange(count * n))

        self._mechanisms = np.zeros((2, SLOPES, count, n))  # expected and drawn, in each family's first state
        self._slopes = np.zeros((2, len(arcs)))
        self._targeted: list[_Family] = []
        self._changed_by: list[set[int]] = [set() for _ in score.data.interventions]  # places in `_targeted`
        self._never_natural: set[int] = set()
        self._hard = score.data.target_matrix(score.data.hard_targets)
        # A family is known by the sum of its members' random 64-bit keys (Zobrist hashing).
        keys = rng.integers(2**64, size=families.shape[0], dtype=np.uint64)
        hashes = np.diff(np.append(np.uint64(0), keys[members[:, 0]]).cumsum()[first_member]).reshape(count, n)
        for node in range(n):
            order = np.argsort(hashes[:, node], kind="stable")
            for networks in np.split(order, np.flatnonzero(np.diff(hashes[order, node])) + 1):
                start, end = first_member[networks[0] * n + node :][:2]
                self._add(node, members[start:end, 0], networks, first_arc[node::n])

    def under(self, active: np.ndarray, free: np.ndarray) -> Outlook:
        """`active` masks the interventions. The variables that are not `free` are left for the caller to set."""
        count, n = self._normals.shape
        mechanisms, slopes = self._mechanisms.copy(), self._slopes.copy()
        clamped = self._hard[active].any(axis=0)
        added, unseen = np.zeros((2, n))
        known: dict[tuple[bytes, ...], tuple[np.ndarray, bool]] = {}
        for place in sorted(self._never_natural.union(*(self._changed_by[k] for k in np.flatnonzero(active)))):
            family = self._targeted[place]
            interventions, run, row_counts, by_state = family.states
            wanted = active[interventions]
            if clamped[family.node] or not free[family.node] or (wanted == run[0]).all():
                continue
            key = wanted.tobytes(), run.tobytes(), row_counts.tobytes()
            if key not in known:
                known[key] = combination_weights(run, row_counts, wanted)
            weights, exact = known[key]
            _write(family, np.tensordot(weights, by_state, 1), mechanisms, slopes)
            if np.count_nonzero(weights) > 1 or not exact:
                (added if exact else unseen)[family.node] += len(family.networks) / count
        expected, drawn = (
            Networks(each[INTERCEPT], np.exp(each[LOG_VARIANCE]), self._arcs, weights, self._depths)
            for each, weights in zip(mechanisms, slopes, strict=True)
        )
        clamp(self._score, active, free, expected, drawn, self._normals)
        return Outlook(expected, drawn, added, unseen)

    def _add(self, node: int, members: np.ndarray, networks: np.ndarray, first_arc: np.ndarray) -> None:
        parents = np.count_nonzero(members < len(self._data.variables))
        places = first_arc[networks, None] + np.arange(parents)
        family = _Family(node, networks, places, self._posterior.by_state(node, members, len(networks)))
        _write(family, family.states.mechanisms[0], self._mechanisms, self._slopes)
        if len(family.states.interventions):
            for intervention in family.states.interventions:
                self._changed_by[intervention].add(len(self._targeted))
            if family.states.run[0].any():
                self._never_natural.add(len(self._targeted))
            self._targeted.append(family)


def clamp(
    score: Score, active: np.ndarray, free: np.ndarray, expected: Networks, drawn: Networks, normals: np.ndarray
) -> np.ndarray:
    """Hold the `free` targets of the active hard interventions at their levels in the data. Returns their mask."""
    data = score.data
    hard = data.target_matrix(data.hard_targets)
    clamped = hard[active].any(axis=0) & free
    for node in np.flatnonzero(clamped).tolist():
        setters = hard[:, node]
        alike = (data.design[:, setters] == active[setters]).all(axis=1)
        if not alike.any():
            names = listing(np.array(data.interventions, object)[setters & active])
            raise InputError(
                f"No row shows the level at which {data.variables[node]!r} is held under just {names}. "
                "Give that level (do), or leave out an intervention."
            )
        rows, (mean,), ((scatter,),) = data.statistics.pooled(alike, np.array([node]))
        measured = scatter / max(rows - 1, 1)
        variance = max(measured - error_variances(score)[0, node], 0)
        expected.cut(node, mean, variance)
        drawn.cut(node, mean + np.sqrt(measured / rows) * normals[:, node], variance)
    return clamped


def error_variances(score: Score) -> np.ndarray:
    """2 × variables, on the dataset's scale: of measurement, and of the part of it that is counting."""
    adjustment, none = score.adjustment, [0.0] * len(score.data.variables)
    variances = [adjustment.errors or none, adjustment.counting or none] if adjustment else [none, none]
    return np.array(variances) / score.data.scale**2


def _write(family: _Family, mechanism: np.ndarray, mechanisms: np.ndarray, slopes: np.ndarray) -> None:
    for kind, rows in enumerate((mechanism[:1], mechanism[1:])):
        mechanisms[kind, :, family.networks, family.node] = rows[:, :SLOPES]
        slopes[kind, family.places] = rows[:, SLOPES:]
