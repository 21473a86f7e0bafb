"""Minimal I-MAPs: the DAGs over which IGSP and UT-IGSP search (Solus et al. 2021, arXiv:1702.03530).

The minimal I-MAP of an order has an arc wherever two variables are dependent given all others before the later one.
Reversing a covered arc gives that of another order, in which only the arc's two ends can have lost parents.

A seed gives the same graph as in causaldag, which lists covered arcs in the order of a set. That order depends on the
set's history, so the insertions and copies here that seem needless are not.
"""

from collections.abc import Iterator
from random import Random
from typing import Any, NamedTuple

import numpy as np
from scipy.special import erf

Arc = tuple[int, int]
Parents = frozenset[int]


class Reversal(NamedTuple):
    """What turning a covered arc round does, in any DAG where its source has the same parents."""

    arc: Arc
    dropped: frozenset[Arc]
    changed: frozenset[Arc]  # the arcs that come or go
    source_parents: Parents  # afterwards
    target_parents: Parents


def reversal_of(independence: Any, source: int, target: int, shared: Parents) -> Reversal:
    """`shared` holds the parents of both ends, and `independence` is a tester such as causaldag's."""
    off_source = {k for k in shared if independence.is_ci(source, k, [*sorted(shared - {k}), target])}
    off_target = {k for k in shared if independence.is_ci(target, k, sorted(shared - {k}))}
    dropped = frozenset([(k, source) for k in off_source] + [(k, target) for k in off_target])
    changed = dropped | {(source, target), (target, source)}
    return Reversal((source, target), dropped, changed, shared - off_source | {target}, shared - off_target)


class IMap(NamedTuple):
    arcs: set[Arc]
    parents: list[Parents]
    changed: frozenset[Arc] = frozenset()  # since the start of the run: a short name for this DAG

    def covered_arcs(self) -> set[Arc]:
        """Those whose target has the source's parents, and no other but the source."""
        parents = self.parents
        return {(i, j) for i, j in self.arcs if parents[i] < parents[j] and len(parents[j]) == len(parents[i]) + 1}

    def after(self, reversal: Reversal) -> "IMap":
        (source, target), arcs, parents = reversal.arc, self.arcs.copy(), self.parents.copy()
        arcs.remove((source, target))
        arcs.add((target, source))
        for arc in reversal.dropped:
            arcs.remove(arc)
        parents[source], parents[target] = reversal.source_parents, reversal.target_parents
        return IMap(arcs, parents, self.changed ^ reversal.changed)


def starting_imaps(precision: np.ndarray, rows: int, alpha: float, runs: int, rng: Random) -> Iterator[IMap]:
    """Those of minimum-degree orders of the moral graph. Each order is drawn only when its run begins."""
    scales = np.sqrt(precision.diagonal())
    joined = _dependent(precision / scales / scales[:, None], rows, len(precision) - 2, alpha)
    for _ in range(runs):
        yield _imap_of(_minimum_degree_order(joined | joined.T, rng), precision, rows, alpha)


def _minimum_degree_order(joined: np.ndarray, rng: Random) -> list[int]:
    """From the last place to the first: take a node with the fewest neighbours, and join those."""
    neighbours = {node: set(np.flatnonzero(row).tolist()) - {node} for node, row in enumerate(joined)}
    order = []
    while neighbours:
        fewest = min(map(len, neighbours.values()))
        order.append(rng.choice([node for node, others in neighbours.items() if len(others) == fewest]))
        clique = neighbours.pop(order[-1])
        for node in clique:
            neighbours[node] = (neighbours[node] | clique) - {node, order[-1]}
    return order[::-1]


def _imap_of(order: list[int], precision: np.ndarray, rows: int, alpha: float) -> IMap:
    """Marginalise one variable after the other, from the last. Its row then holds its partial correlations."""
    n, rest = len(order), precision[np.ix_(order, order)]
    correlations = np.zeros((n, n))
    for last in range(n - 1, -1, -1):
        scales, column = np.sqrt(rest.diagonal()), rest[:last, last]
        correlations[last, :last] = rest[last, :last] / scales[:last] / scales[last]
        rest = rest[:last, :last] - 1 / rest[last, last] * (column[:, None] * column)
    dependent = _dependent(correlations, rows, np.arange(n)[:, None] - 1, alpha)

    arcs: set[Arc] = set()
    parents = [Parents()] * n
    for place in range(n - 1, -1, -1):
        node, found = order[place], [order[earlier] for earlier in np.flatnonzero(dependent[place, :place]).tolist()]
        parents[node] = Parents(found)
        arcs |= {(member, node) for member in [*found, node]} - {(node, node)}
    return IMap(arcs.copy(), parents)


def _dependent(correlations: np.ndarray, rows: int, given: np.ndarray | int, alpha: float) -> np.ndarray:
    """Fisher's z test given so many variables, one-sided as in causaldag's starts. An undefined test rejects."""
    z = np.sqrt(rows - given - 3) * np.abs(np.arctanh(correlations))
    return ~(1 - (1 + erf(z / np.sqrt(2))) / 2 > alpha)
