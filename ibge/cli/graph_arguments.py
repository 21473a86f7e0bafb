"""From the two arguments of `ibge compare`, files or output folders, to two graphs on the same footing."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

import ibge
from ibge.cli.folder import written_by
from ibge.errors import InputError
from ibge.graphs import find_cycle
from ibge.reading.graphs import GraphFile, GraphOptions, on_same_variables, read_graph, read_targets
from ibge.reading.table import naming_file

Targets = Sequence[Sequence[str]]


def known_targets(truth: Path, targets_file: Path | None) -> Targets | None:
    if targets_file is None and written_by(truth) == "simulate":
        targets_file = truth / "targets.csv"
    return read_targets(targets_file) if targets_file else None


def comparable_graphs(
    paths: Sequence[Path], options: Sequence[GraphOptions], targets: Targets | None, shared_variables: bool
) -> list[pd.DataFrame]:
    """The estimate and the truth: essential graphs under `targets`, or as they are without."""
    estimate, truth = (_read(path, own, targets) for path, own in zip(paths, options, strict=True))
    targeted = dict.fromkeys(name for names in targets or () for name in names)
    graphs = on_same_variables(estimate, truth, targeted, shared_variables)
    return [
        graph if targets is None or written_by(path) == "fit" else _essential(graph, targets, path)
        for path, graph in zip(paths, graphs, strict=True)
    ]


def _read(path: Path, options: GraphOptions, targets: Targets | None) -> GraphFile:
    if not path.is_dir():
        return read_graph(path, options)
    command = written_by(path)
    if command == "simulate":
        return read_graph(path / "truth.csv", GraphOptions(estimate=GraphOptions()))
    if command != "fit":
        raise InputError(f"{path} is not an output folder of `ibge fit` or `ibge simulate`. Name a graph file in it.")
    posterior, threshold = ibge.load(path), options.needed_threshold
    if targets is not None:
        targets = _among(targets, posterior.score.data.variables)
    consensus = posterior.consensus(targets, 0.5 if threshold is None else threshold)
    return GraphFile.from_matrix(consensus.to_numpy(), list(consensus.index))


def _among(targets: Targets, variables: Sequence[str]) -> Targets:
    known = set(variables)
    return [[name for name in names if name in known] for names in targets]


def _essential(graph: pd.DataFrame, targets: Targets, path: Path) -> pd.DataFrame:
    """A graph with undirected edges is taken to be an essential graph already."""
    matrix = graph.to_numpy()
    if (matrix & matrix.T).any():
        return graph
    with naming_file(path):
        if cycle := find_cycle(matrix):
            nodes = " → ".join(repr(graph.index[node]) for node in cycle)
            raise InputError(
                f"The graph has a cycle, {nodes}, so it has no essential graph. Name the folder of a fit in place of "
                "its arcs, or compare the graphs as they are, without targets."
            )
        return ibge.essential_graph(graph, _among(targets, list(graph.index)))
