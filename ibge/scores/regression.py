"""A variable's regression on its family, for everything beside the kernels."""

import numpy as np


class Regression:
    """Least squares of the last column on the others, from their sums of products. A prior or ridge is in those."""

    def __init__(self, moments: np.ndarray) -> None:
        self.root = np.linalg.inv(np.linalg.cholesky(moments[:-1, :-1]))  # RᵀR is the coefficients' covariance over σ²
        explained = self.root @ moments[:-1, -1]
        self.coefficients = explained @ self.root
        self.residual_squares = moments[-1, -1] - explained @ explained

    @property
    def to_residual(self) -> np.ndarray:
        """A row of all the columns, times this, is its residual."""
        return np.append(-self.coefficients, 1)

    def leverage(self, rows: np.ndarray) -> np.ndarray:
        """The variance of each row's fitted value, over that of the noise."""
        return np.square(rows[:, :-1] @ self.root.T).sum(axis=1)
