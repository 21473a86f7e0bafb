"""Where linear networks settle: the solution of x = Bx + push."""

import numpy as np
from scipy.sparse import csr_array, eye_array
from scipy.sparse.linalg import splu


class Equilibrium:
    """From the slopes B, child × parent, and the nodes' depths. What no path reaches stays exactly 0.

    Only the arcs of loops join nodes of one depth. Those are solved for, since iterating them need not converge.
    """

    def __init__(self, slopes: csr_array, depths: np.ndarray) -> None:
        self._levels = []
        for depth in range(depths.max() + 1):
            nodes = np.flatnonzero(depths == depth)
            into = slopes[nodes]
            is_inner = depths[into.indices] == depth
            looped = np.unique(into.indices[is_inner])
            factors = splu((eye_array(len(looped)) - slopes[looped][:, looped]).tocsc()) if len(looped) else None
            into.data[is_inner] = 0
            self._levels.append((nodes, into, looped, factors))

    def settle(self, pushes: np.ndarray) -> np.ndarray:
        """Add to each node's row, in place, what its parents hand down."""
        for depth, (nodes, into, looped, factors) in enumerate(self._levels):
            if depth:
                pushes[nodes] += into @ pushes
            if factors is not None:
                pushes[looped] = factors.solve(pushes[looped])
        return pushes
