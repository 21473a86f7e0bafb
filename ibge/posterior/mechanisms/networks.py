"""Many linear-Gaussian networks at once: their means and variances."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

_MOST_CELLS = 4_000_000  # of the total effects that are held at a time


@dataclass(eq=False)
class Networks:
    """Networks side by side, as one large graph. Variable j of network k is node k·n + j."""

    intercepts: np.ndarray  # networks × variables
    noise: np.ndarray  # its variance, likewise
    arcs: np.ndarray  # (parent, child), sorted by child
    slopes: np.ndarray  # of each arc
    depths: np.ndarray  # of each node, from `node_depths`

    def cut(self, variable: int, mean: np.ndarray | float, variance: float) -> None:
        """Set a variable, whatever its parents."""
        self.intercepts[:, variable], self.noise[:, variable] = mean, variance
        self.slopes[self.arcs[:, 1] % self.intercepts.shape[1] == variable] = 0

    def matrix(self) -> csr_array:
        """The slopes, child × parent."""
        return csr_array((self.slopes, (self.arcs[:, 1], self.arcs[:, 0])), shape=(len(self.depths),) * 2)

    def means(self, intercepts: np.ndarray) -> np.ndarray:
        """Networks × variables: the means that these intercepts lead to."""
        return _propagate(self.matrix(), self.depths, intercepts.flatten()).reshape(intercepts.shape)

    def variances(self) -> np.ndarray:
        """Networks × variables: the sum of the squared effects of every variable's noise."""
        (count, n), slopes = self.noise.shape, self.matrix()
        variances, step = np.empty(count * n), n * max(_MOST_CELLS // n**2, 1)
        for first in range(0, count * n, step):
            part = slice(first, first + step)
            spreads = np.sqrt(self.noise.ravel()[part])
            effects = np.zeros((len(spreads), n))
            effects[np.arange(len(spreads)), np.arange(len(spreads)) % n] = spreads
            _propagate(slopes[part, part], self.depths[part], effects)
            variances[part] = np.einsum("ij,ij->i", effects, effects)
        return variances.reshape(count, n)

    def conditionals(self, rows: np.ndarray, loadings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and variance of each value given the rest of its row, as networks × variables × rows.

        The rows vary with the network, and with factors of variance 1 that have these `loadings`.
        """
        (count, n), slopes = self.noise.shape, self.matrix()
        precisions = 1 / self.noise.ravel()

        def times_precision(columns: np.ndarray) -> np.ndarray:
            flat = np.broadcast_to(columns, (count, *columns.shape[-2:])).reshape(count * n, columns.shape[-1])
            weighted = (flat - slopes @ flat) * precisions[:, None]
            return (weighted - slopes.T @ weighted).reshape(count, n, columns.shape[-1])

        pulls = times_precision(rows.T - self.means(self.intercepts)[:, :, None])
        diagonal = (precisions + slopes.power(2).T @ precisions).reshape(count, n, 1)
        # The factors enter by Woodbury's identity.
        loaded = times_precision(loadings.T)
        gains = loaded @ np.linalg.inv(np.eye(len(loadings)) + loadings @ loaded)
        diagonal -= (gains * loaded).sum(axis=2, keepdims=True)
        return rows.T - (pulls - gains @ (loadings @ pulls)) / diagonal, 1 / diagonal


def node_depths(arcs: np.ndarray, nodes: int) -> np.ndarray:
    """The length of the longest path into each node."""
    depths = np.zeros(nodes, int)
    for depth in range(1, nodes):
        arcs = arcs[depths[arcs[:, 0]] == depth - 1]
        if not len(arcs):
            break
        depths[arcs[:, 1]] = depth
    return depths


def _propagate(slopes: csr_array, depths: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Add to each node's row, in place, what its parents hand down."""
    for depth in range(1, depths.max() + 1):
        nodes = np.flatnonzero(depths == depth)
        values[nodes] += slopes[nodes] @ values
    return values
