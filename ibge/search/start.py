"""Orders from which to start a search."""

import numpy as np

from ibge.scores.model import FORBIDDEN, Model


def start_order(model: Model, families: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """From a random node, always take next the node that those so far explain best (Wienöbst et al. 2025).

    This is a pivoted Cholesky factorisation of the correlation matrix. It keeps neighbours close, so that the first
    graph is sparse. The parents in `families` come before their children. Where the constraints allow a pair only one
    direction, the order follows that too, as far as it can.
    """
    n = model.variables
    moments = model.pooled[model.pool_of[np.argmax(model.free_rows)]]
    covariance = moments[:n, :n] - np.outer(moments[:n, -1], moments[:n, -1]) / moments[-1, -1]
    variances = np.maximum(covariance.diagonal(), 0) + model.ridge[0]
    allowed = model.rules[:, :n] != FORBIDDEN
    debts = (allowed & ~allowed.T) + n * families[:, :n]  # what it costs to place the row before the column
    owed = debts.sum(axis=1, dtype=float)
    unexplained, factor, order = variances.copy(), np.zeros((n, n)), np.zeros(n, int)
    for rank in range(n):
        share = unexplained / variances if rank else rng.random(n)
        order[rank] = node = np.argmin(np.where(owed == owed.min(), share, np.inf))
        residual = covariance[node] - np.einsum("k,kj->j", factor[:rank, node], factor[:rank])
        factor[rank] = residual / np.sqrt(max(unexplained[node], model.ridge[0]))
        unexplained -= factor[rank] ** 2
        owed -= debts[:, node]
        owed[node] = np.inf
    return order
