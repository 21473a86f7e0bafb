"""Which variable to set next: the one expected to direct the most edges (docs/next-experiment.md).

Setting a variable shows the direction of its own edges, and of those that follow from them. Setting several, one at a
time, directs the union of what each directs (Ghassami et al. 2018), so a batch is a greedy set cover.
"""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.special import entr

from ibge.errors import InputError
from ibge.graphs import GraphSample
from ibge.graphs.knowledge import MeekRules
from ibge.graphs.loops import both_ways, opened
from ibge.graphs.reversible import reversible_arcs
from ibge.scores.constraints import indices
from ibge.search.running import check_count

_MOST_SAMPLES = 2000
_MOST_ARCS = 500_000  # over all the samples that are used
_LEAST_SHARE = 0.1  # an edge is listed if it adds this much to the gain


def suggest(
    variables: Sequence[str],
    dags: GraphSample,
    targets: GraphSample,
    candidates: Iterable[str] | None,
    batch: int | None,
    edges: bool,
    one_way: np.ndarray | None = None,
    loops: bool = False,
) -> pd.DataFrame:
    """`Posterior.suggest` describes the arguments. `one_way` marks the arcs whose direction is known beforehand."""
    n = len(variables)
    allowed = np.arange(n) if candidates is None else np.unique(indices(candidates, variables, "variable"))
    if not len(allowed):
        raise InputError("There are no candidates. Name at least one variable that can be set.")
    if batch is not None:
        check_count("batch", batch)

    count = int(np.clip(_MOST_ARCS * len(dags) // max(len(dags.arcs), 1), 20, _MOST_SAMPLES))
    samples = np.unique(np.linspace(0, len(dags) - 1, count).astype(int))
    acyclic = counted = np.ones(len(dags.arcs), bool)
    if loops:
        (acyclic, targets), counted = opened(dags, targets), ~both_ways(dags)
    arcs, target_arcs = dags.side_by_side(samples, (n, n)), targets.side_by_side(samples, (0, n))
    places = dags.places_of(samples)
    reversible = acyclic[places]
    reversible[acyclic[places]] = _undirected(arcs[acyclic[places]], target_arcs, len(samples) * n)
    undirected = reversible.copy()
    if one_way is not None and (known := one_way[tuple(arcs[reversible].T % n)]).any():
        undirected[reversible] = ~MeekRules(arcs[reversible]).closure(known)
    entropy = _entropy(dags.only(counted).frequencies())[tuple(arcs.T % n)] * counted[places]
    # An arc that no sample turns round is fixed by the prior, whatever its essential graph says.
    worth = np.where(undirected & (entropy > 0), 1.0, entropy) / len(samples)
    settles = _settled_arcs(arcs, reversible, n)[allowed]

    gains, rows = settles @ worth, {}
    for _ in range(min(batch or n, len(allowed))):
        best = int(gains.round(9).argmax())  # rounded, so that ties go by the columns' order
        settled = settles.indices[settles.indptr[best] : settles.indptr[best + 1]]
        row = {"gain": gains[best]}
        if edges:
            row["edges"] = _edge_list(arcs[settled] % n, worth[settled], variables)
        rows[variables[allowed[best]]] = row
        if batch is not None:
            worth[settled] = 0
            gains = np.where(gains < 0, gains, settles @ worth)
        gains[best] = -1
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("variable")


def _undirected(arcs: np.ndarray, target_arcs: np.ndarray, nodes: int) -> np.ndarray:
    """Which arcs the interventional essential graph leaves undirected."""
    targets = GraphSample.from_arc_lists((target_arcs[:, 0].max(initial=0) + 1, nodes), [target_arcs])
    return reversible_arcs(GraphSample.from_arc_lists((nodes, nodes), [arcs]), targets)[0]


def _entropy(probabilities: np.ndarray) -> np.ndarray:
    """The entropy of each edge's direction in bits, given that the edge exists."""
    either = probabilities + probabilities.T
    share = np.divide(probabilities, either, out=np.zeros_like(either), where=either > 0)
    return (entr(share) + entr(share.T)) / np.log(2)


def _settled_arcs(arcs: np.ndarray, undirected: np.ndarray, n: int) -> sparse.csr_array:
    """Variables × arcs: whether setting the variable shows the arc's direction, in the arc's own sample.

    Directions spread only within a chain component. So one pass sets a variable in every component at once.
    """
    setters, settled = [arcs[:, 0], arcs[:, 1]], [np.arange(len(arcs))] * 2
    places = np.flatnonzero(undirected)
    nodes, ends = np.unique(arcs[places], return_inverse=True)
    ends = ends.reshape(-1, 2)
    graph = sparse.coo_array((np.ones(len(ends)), tuple(ends.T)), shape=(len(nodes), len(nodes)))
    component = connected_components(graph, directed=False)[1]
    members, sizes = np.argsort(component, kind="stable"), np.bincount(component)
    starts = np.cumsum(sizes) - sizes
    for turn in range(sizes.max(initial=0)):
        remaining = sizes[component[ends[:, 0]]] > turn
        ends, places = ends[remaining], places[remaining]
        chosen = members[starts[sizes > turn] + turn]
        directed = ~_undirected(ends, np.column_stack([np.zeros_like(chosen), chosen]), len(nodes))
        setters.append(nodes[members[starts[component[ends[directed, 0]]] + turn]])
        settled.append(places[directed])
    cells = np.concatenate(setters) % n, np.concatenate(settled)
    return sparse.csr_array((np.ones(len(cells[0]), bool), cells), shape=(n, len(arcs)))


def _edge_list(arcs: np.ndarray, worth: np.ndarray, variables: Sequence[str]) -> list[tuple[str, str]]:
    """The edges among `arcs`, the largest share of the gain first."""
    n = len(variables)
    cells, cell_of = np.unique(arcs.min(axis=1) * n + arcs.max(axis=1), return_inverse=True)
    shares = np.bincount(cell_of, worth).round(9)
    order = np.argsort(-shares, kind="stable")
    return [(variables[cell // n], variables[cell % n]) for cell in cells[order][shares[order] >= _LEAST_SHARE]]
