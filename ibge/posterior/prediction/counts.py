"""Counts, as the robust model sees them: Poisson draws around a rate, whose logarithm is on the dataset's scale."""

import numpy as np

from ibge.data import Dataset
from ibge.data.adjustment import Adjustment

KNOCK_OUT = 10  # a fall beyond so many times acts as just that
_VARIANCES = (0.02, 1.0)  # of a rate's logarithm: the least and the most that a working value assumes


class Counts:
    """Arrays are by variable, or end in that axis. A mean is the logarithm of a mean count, on the dataset's scale."""

    def __init__(self, data: Dataset, adjustment: Adjustment) -> None:
        statistics, self._center, self._scale = data.statistics, data.center, data.scale
        controls = statistics.means[~data.design.any(axis=1)]
        self._natural = np.median(controls if len(controls) else statistics.means, axis=0)
        self._counting, self._smearing = np.array(adjustment.counting), adjustment.smearing or 0 * data.scale
        within = statistics.within.diagonal() / max((statistics.row_counts - 1).sum(), 1)
        self._variances = np.clip(within * data.scale**2 - self._counting, *_VARIANCES)
        self.variances = self._variances / data.scale**2  # within a condition, without counting
        self.floors = self._natural - np.log(KNOCK_OUT) / data.scale

    def held_at(self, variable: int, count: float) -> float:
        """The level of a gene with this mean count, as it acts on the others."""
        logarithm = np.log(count) - self._smearing[variable] if count > 0 else -np.inf
        return max((logarithm - self._center[variable]) / self._scale[variable], self.floors[variable])

    def counting(self, means: np.ndarray) -> np.ndarray:
        """The variance of counting, which falls as the rate rises."""
        return self._counting * np.exp((self._natural - np.maximum(means, self.floors)) * self._scale) / self._scale**2

    def working_values(self, counts: np.ndarray, means: np.ndarray) -> np.ndarray:
        """What single counts say of their rates. It is linear in a low count, and the logarithm of a high one."""
        expected, padding = self.expected(means), 1 / self._variances
        residuals = np.log((counts + padding) / (expected + padding)) * (1 + padding / expected)
        return means + (self._variances / 2 + residuals) / self._scale

    def from_working_values(self, values: np.ndarray, means: np.ndarray) -> np.ndarray:
        expected, padding = self.expected(means), 1 / self._variances
        residuals = (values - means) * self._scale - self._variances / 2
        return np.maximum((expected + padding) * np.exp(residuals / (1 + padding / expected)) - padding, 0)

    def expected(self, means: np.ndarray, explained: np.ndarray | float = 0.0) -> np.ndarray:
        """The count at average covariates, if so much of the variance is known and has gone into the `means`."""
        return np.exp(means * self._scale + self._center - explained * self._scale**2 / 2)
