"""Graphs that may have loops. Many are handled at once, side by side as one large graph of (parent, child) arcs."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ibge.graphs.sample import GraphSample


def strong_components(arcs: np.ndarray, nodes: int) -> np.ndarray:
    """A number for each node, which it shares with the nodes that it is in a loop with."""
    graph = coo_array((np.ones(len(arcs), bool), tuple(arcs.T)), shape=(nodes, nodes))
    return connected_components(graph, connection="strong")[1]


def node_depths(arcs: np.ndarray, nodes: int) -> np.ndarray:
    """The length of the longest path into each node, if each strong component counts as one node."""
    components, depths = strong_components(arcs, nodes), np.zeros(nodes, int)
    arcs = components[arcs]
    arcs = arcs[arcs[:, 0] != arcs[:, 1]]
    for depth in range(1, nodes):
        arcs = arcs[depths[arcs[:, 0]] == depth - 1]
        if not len(arcs):
            break
        depths[arcs[:, 1]] = depth
    return depths[components]


def both_ways(graphs: GraphSample) -> np.ndarray:
    """A mask of the arcs whose reverse is in the same graph."""
    n, (sources, targets) = graphs.shape[0], graphs.arcs.T
    first = np.repeat(np.arange(len(graphs)) * n * n, np.diff(graphs.offsets))
    return np.isin(first + targets.astype(np.int64) * n + sources, first + graphs.cells(), assume_unique=True)


def opened(graphs: GraphSample, targets: GraphSample) -> tuple[np.ndarray, GraphSample]:
    """A mask of the arcs that lead into no loop, which form DAGs, and targets that fix the arcs out of the loops.

    The reversible arcs of those DAGs are just the ones that can be turned, one covered arc after the other, without
    touching a loop. The targets have one more intervention, which acts on every variable in a loop.
    """
    (m, n), everyone = targets.shape, np.arange(len(graphs))
    arcs = graphs.side_by_side(everyone, (n, n))
    components = strong_components(arcs, len(graphs) * n)
    in_loop = np.bincount(components)[components] > 1
    looped = np.flatnonzero(in_loop)
    hits = np.vstack([targets.side_by_side(everyone % len(targets), (0, n)), np.column_stack([0 * looped + m, looped])])
    hits = hits[np.argsort(hits[:, 1], kind="stable")]
    offsets = np.searchsorted(hits[:, 1], np.arange(len(graphs) + 1) * n)
    return ~in_loop[arcs[:, 1]], GraphSample((m + 1, n), (hits % (m + 1, n)).astype(np.int32), offsets)
