"""From a partially directed graph to one of the DAGs that it stands for."""

import numpy as np


def consistent_extension(graph: np.ndarray) -> np.ndarray | None:
    """Direct the undirected edges without making a cycle or a new v-structure (Dor and Tarsi 1992), if possible."""
    dag, pending = graph & ~graph.T, list(range(len(graph)))
    into: list[set[int]] = [set() for _ in pending]
    out_of: list[set[int]] = [set() for _ in pending]
    for source, target in np.argwhere(graph).tolist():
        into[target].add(source)
        out_of[source].add(target)

    def can_be_last(node: int) -> bool:
        """Whether it has no child, and each of its undirected neighbours is adjacent to all its other neighbours."""
        return out_of[node] <= into[node] and all(
            into[node] - into[other] - out_of[other] == {other} for other in out_of[node]
        )

    while pending:
        before = len(pending)
        for node in filter(can_be_last, pending[::-1]):
            for other in into[node]:
                dag[other, node] = True
                into[other].discard(node)
                out_of[other].discard(node)
            pending.remove(node)
        if len(pending) == before:
            return None
    return dag
