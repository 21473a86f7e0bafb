"""Interventional essential graphs (Hauser and Bühlmann 2012): the arcs on which all equivalent DAGs agree."""

import numpy as np
import pandas as pd

from ibge.errors import InputError
from ibge.graphs.frames import Targets, adjacency, find_cycle, target_matrix
from ibge.graphs.knowledge import MeekRules
from ibge.graphs.loops import opened
from ibge.graphs.reversible import NONE, reversible_arcs
from ibge.graphs.sample import GraphSample


def essential_graph(dag: pd.DataFrame, targets: Targets = None) -> pd.DataFrame:
    """The essential graph of a DAG, given observational data and interventions on `targets`.

    Args:
        dag: A boolean DataFrame labelled by variable, row → column.
        targets: One list of names per intervention, such as `[["A"], ["B", "C"]]`. Or a mapping from intervention
            to names, or a boolean DataFrame of interventions × variables. None gives the observational CPDAG.

    Returns:
        A graph labelled like the rows of `dag`. An edge whose direction the data cannot tell sets both entries.
    """
    matrix = adjacency(dag, "the DAG")
    alone = GraphSample.from_matrices([matrix])
    reversible, cyclic = reversible_arcs(alone, GraphSample.from_matrices([target_matrix(targets, dag.index)]))
    if cyclic != NONE:
        cycle = " → ".join(repr(str(dag.index[node])) for node in find_cycle(matrix))
        raise InputError(f"The graph is not a DAG: it has the cycle {cycle}. Remove one of these arcs.")
    matrix[alone.arcs[reversible, 1], alone.arcs[reversible, 0]] = True
    return pd.DataFrame(matrix, index=dag.index, columns=dag.index)


def mean_essential_graph(
    dags: GraphSample, targets: GraphSample, one_way: np.ndarray | None = None, *, loops: bool = False
) -> np.ndarray:
    """The share of the DAGs whose essential graph sets each entry.

    `targets` holds one matrix of interventions × variables for all the DAGs, or one for each. `one_way` marks the
    arcs that are known not to point the other way. With `loops` the graphs may have cycles, and an arc that
    touches a variable in one keeps its direction.
    """
    n = dags.shape[0]
    if dags.shape[1] != n or targets.shape[1] != n or len(targets) not in (1, len(dags)) or not len(dags):
        raise InputError(
            f"{len(dags)} DAGs of shape {dags.shape} do not fit {len(targets)} target matrices of shape "
            f"{targets.shape}. Give one matrix of interventions × variables, or one for each DAG."
        )
    for sample in dags, targets:  # the kernel does not check its indices
        if len(sample.arcs) and (
            sample.arcs.min() < 0 or any(sample.arcs[:, k].max() >= sample.shape[k] for k in (0, 1))
        ):
            raise InputError(f"The sample is damaged: it has an arc outside its shape {sample.shape}.")
    counts = dags.counts()
    if loops:
        kept, targets = opened(dags, targets)
        dags = dags.only(kept)
    reversible, cyclic = reversible_arcs(dags, targets)
    if cyclic != NONE:
        raise InputError(f"Graph {cyclic} of the sample has a cycle, so it has no essential graph.")
    if one_way is not None and (known := one_way[tuple(dags.arcs[reversible].T)]).any():
        arcs = dags.only(reversible).side_by_side(np.arange(len(dags)), (n, n))
        reversible[reversible.copy()] = ~MeekRules(arcs).closure(known)
    return (counts + dags.only(reversible).counts().T) / len(dags)
