"""What follows when the direction of some edges of an essential graph is known beforehand (Meek 1995).

Directions spread only among the undirected edges. Those form a chordal graph without v-structures, so Meek's third
rule never applies. The rules are sound, so an edge can only get the direction that it has in the DAG.
"""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array


class MeekRules:
    """The rules among the reversible `arcs` of a DAG, each as two arcs that direct a third."""

    def __init__(self, arcs: np.ndarray) -> None:
        nodes, ends = np.unique(arcs, return_inverse=True)
        (sources, targets), n = ends.reshape(-1, 2).T, len(nodes)
        into = csr_array((np.ones(len(arcs), bool), (targets, np.arange(len(arcs)))), shape=(n, len(arcs)))
        pairs = pd.Index(np.minimum(sources, targets) * n + np.maximum(sources, targets))

        def joining(a: np.ndarray, b: np.ndarray) -> np.ndarray:
            return pairs.get_indexer(np.minimum(a, b) * n + np.maximum(a, b))

        second, first = into[sources].nonzero()  # every path a → b → c
        shortcut = joining(sources[first], targets[second])
        acyclic = np.array([first, second, shortcut])[:, shortcut >= 0]  # rule 2: a → c
        first, second = first[shortcut < 0], second[shortcut < 0]
        no_collider = np.array([first, first, second])  # rule 1: b → c
        path, other = into[targets[second]].nonzero()
        beside = joining(sources[first[path]], sources[other]) >= 0
        diamond = np.array([first[path], second[path], other])[:, beside]  # rule 4: d → c, if d is joined to a
        self._rules = np.hstack([no_collider, acyclic, diamond])

    def closure(self, known: np.ndarray) -> np.ndarray:
        """The arcs that are `known`, or follow from those."""
        directed, rules = known.copy(), self._rules
        while (applies := directed[rules[0]] & directed[rules[1]]).any():
            directed[rules[2, applies]] = True
            rules = rules[:, ~directed[rules[2]]]
        return directed
