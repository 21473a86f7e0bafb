"""Which arcs of a DAG point the other way in some equivalent DAG.

This is Chickering's (1995) labelling of arcs, with each intervention as an extra parent whose arcs are compelled.
It visits the nodes in topological order and compares each one's parents with those of its latest parent.
"""

from typing import NamedTuple

import numpy as np

from ibge.graphs.sample import GraphSample
from ibge.jit import by_address, entry, inline, routine

NONE = -1


class Labelling(NamedTuple):
    """Working space. Arcs from interventions are numbered after those of the DAG."""

    first: np.ndarray  # variable -> one of the arcs into it, or NONE
    following: np.ndarray  # arc -> the next arc into the same variable, or NONE
    source: np.ndarray  # arc -> its variable, or n + its intervention
    arc_from: np.ndarray  # source -> its arc into the node being labelled, or NONE
    unplaced_children: np.ndarray
    order: np.ndarray
    rank: np.ndarray


def allocate_labelling(n: int, interventions: int, most_arcs: int) -> Labelling:
    """Space for any DAG on n variables with up to `most_arcs` arcs, those from interventions included."""
    first, unplaced_children, order, rank = np.empty((4, n), dtype=np.int64)
    following, source = np.empty((2, most_arcs), dtype=np.int64)
    arc_from = np.full(n + interventions, NONE, dtype=np.int64)
    return Labelling(first, following, source, arc_from, unplaced_children, order, rank)


def reversible_arcs(dags: GraphSample, targets: GraphSample) -> tuple[np.ndarray, int]:
    """A flag for each arc of the sample, and the first graph with a cycle, or NONE.

    `targets` holds one matrix of interventions × variables for all the DAGs, or one for each.
    """
    most_arcs = np.diff(dags.offsets).max() + np.diff(targets.offsets).max()
    space, reversible = allocate_labelling(dags.shape[0], targets.shape[0], most_arcs), np.zeros(len(dags.arcs), bool)
    return reversible, _label_each(space, dags.arcs, dags.offsets, targets.arcs, targets.offsets, reversible)


@entry
def _label_each(
    space: Labelling,
    arcs: np.ndarray,
    offsets: np.ndarray,
    target_arcs: np.ndarray,
    target_offsets: np.ndarray,
    reversible: np.ndarray,
) -> int:
    space = by_address(space)
    for graph in range(len(offsets) - 1):
        first, last, own = offsets[graph], offsets[graph + 1], graph % (len(target_offsets) - 1)
        targets = target_arcs[target_offsets[own] : target_offsets[own + 1]]
        if not label_arcs(space, arcs[first:last], targets, reversible[first:last]):
            return graph
    return NONE


@routine
def label_arcs(space: Labelling, arcs: np.ndarray, target_arcs: np.ndarray, reversible: np.ndarray) -> bool:
    """Fill `reversible`, one flag for each arc. Returns False if the arcs form a cycle.

    `arcs` holds (parent, child) and `target_arcs` (intervention, variable), both as int32.
    """
    n = len(space.first)
    for node in range(n):
        space.first[node], space.unplaced_children[node] = NONE, 0
    for arc in range(len(arcs)):
        _link(space, arc, arcs[arc, 0], arcs[arc, 1])
        space.unplaced_children[arcs[arc, 0]] += 1
        reversible[arc] = False
    for index in range(len(target_arcs)):
        _link(space, len(arcs) + index, n + target_arcs[index, 0], target_arcs[index, 1])
    if not _sort_topologically(space):
        return False
    for position in range(n):
        _label_arcs_into(space.order[position], space, reversible)
    return True


@inline
def _link(space: Labelling, arc: int, source: int, child: int) -> None:
    space.source[arc], space.following[arc] = source, space.first[child]
    space.first[child] = arc


@routine
def _sort_topologically(space: Labelling) -> bool:
    """Fill `order` from the end, with each node once all its children are placed. False if a cycle prevents it."""
    order, unplaced_children = space.order, space.unplaced_children
    start = n = len(order)
    for node in range(n):
        if unplaced_children[node] == 0:
            start -= 1
            order[start] = node
    for position in range(n - 1, -1, -1):
        if position < start:
            return False
        space.rank[order[position]] = position
        arc = space.first[order[position]]
        while arc != NONE:
            parent = space.source[arc]
            if parent < n:
                unplaced_children[parent] -= 1
                if unplaced_children[parent] == 0:
                    start -= 1
                    order[start] = parent
            arc = space.following[arc]
    return True


@routine
def _label_arcs_into(node: int, space: Labelling, reversible: np.ndarray) -> None:
    """All arcs into `node` are compelled, unless its other parents are parents of its latest one and include all the
    compelled ones. Then the latest arc is reversible, and the others are labelled as they are into the latest parent.
    """
    rank, arc_from = space.rank, space.arc_from
    latest, others = NONE, -1
    arc = space.first[node]
    while arc != NONE:
        source = space.source[arc]
        arc_from[source] = arc
        others += 1
        if source < len(rank) and (latest == NONE or rank[source] > rank[latest]):
            latest = source
        arc = space.following[arc]

    if latest != NONE and _shared_parents(latest, space, reversible) == others:
        reversible[arc_from[latest]] = True
        arc = space.first[latest]
        while arc != NONE:
            if arc < len(reversible) and reversible[arc] and arc_from[space.source[arc]] != NONE:
                reversible[arc_from[space.source[arc]]] = True
            arc = space.following[arc]

    arc = space.first[node]
    while arc != NONE:
        arc_from[space.source[arc]] = NONE
        arc = space.following[arc]


@routine
def _shared_parents(node: int, space: Labelling, reversible: np.ndarray) -> int:
    """How many parents of `node` are set in `arc_from`, or NONE if a compelled one is not."""
    shared = 0
    arc = space.first[node]
    while arc != NONE:
        if space.arc_from[space.source[arc]] != NONE:
            shared += 1
        elif arc >= len(reversible) or not reversible[arc]:
            return NONE
        arc = space.following[arc]
    return shared
