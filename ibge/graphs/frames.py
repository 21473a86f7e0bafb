"""Labelled graphs and targets: checking them, and turning them into arrays or networkx graphs."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from ibge.errors import InputError, listing

if TYPE_CHECKING:
    import networkx as nx

Targets: TypeAlias = Iterable[Iterable[str]] | Mapping[str, Iterable[str]] | pd.DataFrame | None


def adjacency(graph: pd.DataFrame, role: str, variables: Iterable[Hashable] | None = None) -> np.ndarray:
    """A graph as a boolean array in the order of `variables` (default: of its rows). Errors call it `role`."""
    if not isinstance(graph, pd.DataFrame):
        raise InputError(
            f"{role} must be a DataFrame labelled by variable, not a {type(graph).__name__}. "
            "Use pandas.DataFrame(matrix, index=names, columns=names)."
        )
    _require_unique(graph.index, f"rows of {role}")
    _require_unique(graph.columns, f"columns of {role}")
    _require_same(graph.index, graph.columns, f"The rows and columns of {role}")
    labels = graph.index if variables is None else pd.Index(list(variables))
    _require_same(labels, graph.index, "The two graphs")
    matrix = _booleans(graph, role)[np.ix_(graph.index.get_indexer(labels), graph.columns.get_indexer(labels))]
    if matrix.diagonal().any():
        raise InputError(f"In {role}, {listing(labels[matrix.diagonal()])} points at itself. Clear the diagonal.")
    return matrix


def graph_from_arcs(arcs: Iterable[Sequence[str]], variables: Sequence[str]) -> pd.DataFrame:
    """The graph with these (source, target) pairs, whose names must be among `variables`."""
    graph = pd.DataFrame(False, list(variables), list(variables))
    for source, target in arcs:
        graph.loc[source, target] = True
    return graph


def target_matrix(targets: Targets, variables: Iterable[Hashable]) -> np.ndarray:
    """Targets as a boolean array, interventions × variables.

    `targets` is a list with each intervention's list of names, a mapping from intervention to names,
    a boolean DataFrame of interventions × variables, or None for no interventions.
    """
    position = {name: index for index, name in enumerate(variables)}
    target_lists = _target_lists(targets, position)
    matrix = np.zeros((len(target_lists), len(position)), dtype=bool)
    for row, names in zip(matrix, target_lists, strict=True):
        _require_known(names, position)
        row[[position[name] for name in names]] = True
    return matrix


def find_cycle(matrix: np.ndarray) -> list[int]:
    """The nodes along one directed cycle, the first repeated at the end. Empty for a DAG."""
    sorter: TopologicalSorter[int] = TopologicalSorter()
    for parent, child in np.argwhere(matrix).tolist():
        sorter.add(child, parent)
    try:
        sorter.prepare()
    except CycleError as error:
        return error.args[1]
    return []


def is_acyclic(graph: pd.DataFrame | np.ndarray) -> bool:
    """Whether a graph is a DAG. An undirected edge counts as a cycle."""
    if isinstance(graph, pd.DataFrame):
        graph = graph.loc[:, graph.index].to_numpy()
    return not find_cycle(graph)


def to_networkx(graph: pd.DataFrame, **edge_attributes: pd.DataFrame) -> "nx.DiGraph":
    """A graph as a networkx DiGraph, isolated variables included. An undirected edge becomes two arcs.

    Each keyword is a DataFrame labelled like the graph, whose entries become that attribute of the arcs.
    """
    import networkx as nx

    sources, targets = np.nonzero(adjacency(graph, "the graph"))
    names = graph.index.tolist()
    arcs = [(names[source], names[target]) for source, target in zip(sources, targets, strict=True)]
    network = nx.DiGraph()
    network.add_nodes_from(names)
    network.add_edges_from(arcs)
    for attribute, frame in edge_attributes.items():
        for labels in frame.axes:
            _require_same(graph.index, labels, f"The graph and its attribute {attribute!r}")
        values = frame.loc[names, names].to_numpy()[sources, targets].tolist()
        nx.set_edge_attributes(network, dict(zip(arcs, values, strict=True)), attribute)
    return network


def _target_lists(targets: Any, variables: Mapping[Hashable, int]) -> list[list[Hashable]]:
    if targets is None:
        return []
    if isinstance(targets, pd.DataFrame):
        _require_known(targets.columns, variables)
        return [list(targets.columns[row]) for row in _booleans(targets, "the targets")]
    entries = targets.values() if isinstance(targets, Mapping) else targets
    return [_as_list(names) for names in _as_list(entries)]


def _as_list(entries: Any) -> list:
    # ["A", "B"] could mean one intervention or two, so a bare name is refused.
    if isinstance(entries, str) or not isinstance(entries, Iterable):
        raise InputError(f"Give each intervention's targets as a list, as in [['A'], ['B', 'C']], not as {entries!r}.")
    return list(entries)


def _booleans(frame: pd.DataFrame, role: str) -> np.ndarray:
    values = frame.to_numpy()
    if values.dtype != bool:
        wrong = np.argwhere(~frame.isin([0, 1]).to_numpy(dtype=bool))
        if len(wrong):
            row, column = wrong[0]
            raise InputError(
                f"In {role}, row {str(frame.index[row])!r}, column {str(frame.columns[column])!r} holds "
                f"{values[row, column]}. Entries must be True or False; turn probabilities into them with `> 0.5`."
            )
    return values.astype(bool)


def _require_known(names: Iterable[Hashable], variables: Mapping[Hashable, int]) -> None:
    if unknown := [name for name in names if not isinstance(name, Hashable) or name not in variables]:
        raise InputError(f"The targets {listing(unknown)} are not variables. Choose from {listing(variables)}.")


def _require_unique(labels: pd.Index, place: str) -> None:
    if labels.has_duplicates:
        raise InputError(f"The {place} repeat {listing(labels[labels.duplicated()].unique())}. Name each one once.")


def _require_same(first: pd.Index, second: pd.Index, subject: str) -> None:
    if not first.equals(second) and len(odd := first.symmetric_difference(second, sort=False)):
        raise InputError(f"{subject} must name the same variables, but only one of them has {listing(odd)}.")
