"""How far the results on the Sachs data depend on the prior, and on one arc of the reference networks."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

import ibge
from ibge.benchmark.datasets.sources import Source, Truth
from ibge.benchmark.replication import published
from ibge.graphs import compare, essential_graph, graph_from_arcs, is_acyclic


def shd_by_prior(source: Source) -> pd.DataFrame:
    """The SHD of the exact MAP graph at each of the paper's values of `am`. Of DAGs that tie, the lowest counts."""
    from ibge.search import tied_maps

    data, truth, means = source.dataset(), source.truth(), published.means()
    rows = []
    for am in means.loc[means["method"] == published.MAP, "value"].unique():
        tied = [essential_graph(best.dag, truth.targets) for best in tied_maps(ibge.IBGeScore(data, am=am))]
        rows += [(am, network, lowest_shd(tied, dag, truth)) for network, dag in truth.dags.items()]
    return pd.DataFrame(rows, columns=["am", "network", "shd"])


def shd_by_reversal(arcs: pd.DataFrame, truth: Truth) -> pd.DataFrame:
    """Each method's lowest SHD over its grid, when one arc of a reference network is reversed.

    The paper says that others have one arc the wrong way round, but not which, so each is tried. `arcs` holds the
    learned essential graphs that are not empty, by method and value.
    """
    variables = list(next(iter(truth.dags.values())).index)
    learned = defaultdict(list)
    for (method, _), graph in arcs.groupby(["method", "value"], sort=False, dropna=False):
        learned[method].append(graph_from_arcs(zip(graph["source"], graph["target"], strict=True), variables))
    rows = [
        (network, source, target, method, lowest_shd(graphs, changed, truth))
        for network, dag in truth.dags.items()
        for source, target, changed in _reversals(dag)
        for method, graphs in learned.items()
    ]
    return pd.DataFrame(rows, columns=["network", "source", "target", "method", "lowest_shd"])


def _reversals(dag: pd.DataFrame) -> Iterator[tuple[str, str, pd.DataFrame]]:
    for source, target in dag.index.to_numpy()[np.argwhere(dag.to_numpy())]:
        if is_acyclic(changed := reversed_arc(dag, source, target)):
            yield source, target, changed


def reversed_arc(dag: pd.DataFrame, source: str, target: str) -> pd.DataFrame:
    changed = dag.copy()
    changed.loc[source, target], changed.loc[target, source] = False, True
    return changed


def lowest_shd(graphs: list[pd.DataFrame], dag: pd.DataFrame, truth: Truth) -> float:
    true_class = essential_graph(dag, truth.targets)
    return min(compare(graph, true_class).shd for graph in graphs)
