"""Many linear-Gaussian networks at once: their means and variances."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ibge.posterior.mechanisms.equilibrium import Equilibrium

_MOST_CELLS = 4_000_000  # of the total effects that are held at a time
_FEWEST_NETWORKS = 20  # that a covariance is averaged over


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
        self.slopes = np.where(self.arcs[:, 1] % self.intercepts.shape[1] == variable, 0, self.slopes)
        vars(self).pop("equilibrium", None)

    def shifted(self, shifts: np.ndarray) -> "Networks":
        """A copy with more in its intercepts. Until it is cut, it shares the work of solving."""
        other = copy(self)
        other.intercepts, other.noise, other.equilibrium = self.intercepts + shifts, self.noise.copy(), self.equilibrium
        return other

    @cached_property
    def equilibrium(self) -> Equilibrium:
        return Equilibrium(self.matrix(), self.depths)

    def matrix(self) -> csr_array:
        """The slopes, child × parent."""
        return csr_array((self.slopes, (self.arcs[:, 1], self.arcs[:, 0])), shape=(len(self.depths),) * 2)

    def means(self, intercepts: np.ndarray) -> np.ndarray:
        """Networks × variables: the means that these intercepts lead to."""
        return self.equilibrium.settle(intercepts.flatten()).reshape(intercepts.shape)

    def variances(self) -> np.ndarray:
        """Networks × variables: the sum of the squared effects of every variable's noise."""
        parts = [np.einsum("ij,ij->i", each, each) for each in self._noise_effects(np.arange(len(self.noise)))]
        return np.concatenate(parts).reshape(self.noise.shape)

    def covariance(self) -> np.ndarray:
        """Variables × variables: the average over some evenly spread networks."""
        count, n = self.noise.shape
        networks = np.arange(0, count, max(count // max(_MOST_CELLS // n**2, _FEWEST_NETWORKS), 1))
        parts = (each.reshape(-1, n, n) for each in self._noise_effects(networks))
        return np.sum([np.tensordot(each, each, ([0, 2], [0, 2])) for each in parts], axis=0) / len(networks)

    def _noise_effects(self, networks: np.ndarray) -> Iterator[np.ndarray]:
        """Nodes × variables, for a few of the networks at a time: the effects of a standard deviation of noise."""
        n, slopes = self.noise.shape[1], self.matrix()
        step = max(_MOST_CELLS // n**2, 1)
        for first in range(0, len(networks), step):
            nodes = np.add.outer(networks[first : first + step] * n, np.arange(n)).ravel()
            effects = np.zeros((len(nodes), n))
            effects[np.arange(len(nodes)), nodes % n] = np.sqrt(self.noise.ravel()[nodes])
            yield Equilibrium(slopes[nodes][:, nodes], self.depths[nodes]).settle(effects)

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
