"""How often each edge comes back when the network is fitted to half of the rows."""

from collections.abc import Sequence

import numpy as np
import pandas as pd


def edge_stability(whole: pd.DataFrame, resampled: Sequence[np.ndarray]) -> pd.DataFrame:
    """One row for each edge that is probable in any fit, from the arc probabilities of all the rows and of halves."""
    arcs, halves = whole.to_numpy(), np.reshape(resampled, (-1, *whole.shape))
    edges, found = np.minimum(arcs + arcs.T, 1), halves + halves.transpose(0, 2, 1) > 0.5
    first, second = np.nonzero(np.triu((edges > 0.5) | found.any(axis=0)))
    lean = np.where(edges > 0.5, arcs, halves.sum(axis=0))
    turned = lean[second, first] > lean[first, second]
    source, target = np.where(turned, second, first), np.where(turned, first, second)
    table = pd.DataFrame(
        {
            "source": whole.index[source],
            "target": whole.index[target],
            "edge_probability": edges[source, target],
            "stability": pd.DataFrame(found[:, source, target], dtype=float).mean(),
            "direction": _share(halves[:, source, target].sum(axis=0), halves[:, target, source].sum(axis=0)),
        }
    )
    return table.sort_values(["stability", "edge_probability"], ascending=False, kind="stable", ignore_index=True)


def _share(part: np.ndarray, rest: np.ndarray) -> np.ndarray:
    return np.divide(part, part + rest, out=np.full(len(part), np.nan), where=part + rest > 0)
