"""Between the columns' own units and the dataset's scale, on which the variables are jointly normal."""

import numpy as np
from scipy.special import roots_hermitenorm

from ibge.data import Dataset
from ibge.data.adjustment import Adjustment

_POINTS, _WEIGHTS = roots_hermitenorm(24)
_BISECTIONS = 36


class Units:
    """Undoes standardising, the robust model's transforms and a logarithm."""

    def __init__(self, data: Dataset, adjustment: Adjustment | None) -> None:
        self._center, self._scale, self._adjustment = data.center, data.scale, adjustment
        self.curved = np.zeros(len(data.variables), bool)
        self.smearing = np.array((adjustment and adjustment.smearing) or np.zeros(len(data.variables))) / data.scale
        if adjustment is not None:
            self.curved[:] = [not each.is_identity for each in adjustment.transforms]
            self.curved |= adjustment.log_offset is not None
        # Where a level depends on the variance too. The mean of a rate's scale is already the logarithm of a mean.
        self.needs_variance = self.curved & (adjustment is None or not adjustment.counting)

    def fitted(self, variable: int, values: np.ndarray) -> np.ndarray:
        """Not finite where a transform is not defined."""
        if self._adjustment is not None:
            with np.errstate(all="ignore"):
                values = self._adjustment.forward(variable, values)
        return (values - self._center[variable]) / self._scale[variable]

    def own(self, variable: int, values: np.ndarray) -> np.ndarray:
        values = values * self._scale[variable] + self._center[variable]
        with np.errstate(over="ignore"):
            return values if self._adjustment is None else self._adjustment.inverse(variable, values)

    def level(self, variable: int, means: np.ndarray, variances: np.ndarray) -> np.ndarray:
        """The expectation in the column's own unit, by Gauss-Hermite quadrature."""
        if not self.needs_variance[variable]:
            return self.own(variable, means + self.smearing[variable])
        points = self.smearing[variable] + means[:, None] + np.sqrt(variances)[:, None] * _POINTS
        return self.own(variable, points) @ (_WEIGHTS / _WEIGHTS.sum())

    def mean_for(self, variable: int, levels: np.ndarray, variances: np.ndarray) -> np.ndarray:
        """The inverse of `level`."""
        means = self.fitted(variable, levels) - self.smearing[variable]
        if self.needs_variance[variable]:
            step = np.sqrt(variances) * _POINTS.max()
            for _ in range(_BISECTIONS):
                step /= 2
                means += np.where(self.level(variable, means, variances) < levels, step, -step)
        return means


def smearing(data: Dataset, adjustment: Adjustment, observed: np.ndarray, conditions: np.ndarray) -> list[float]:
    """What makes each variable's levels in some `conditions` average to its `observed` mean (after Duan 1983).

    The scale must be a logarithm's.
    """
    statistics, units = data.statistics, Units(data, adjustment)
    removed = np.square(np.reshape(adjustment.removed, (-1, len(observed)))).sum(axis=0) / data.scale**2
    variances, rows = statistics.squares / statistics.row_counts[:, None] + removed, statistics.row_counts * conditions
    shares = rows / rows.sum()
    normal = [shares @ units.level(j, statistics.means[:, j], variances[:, j]) for j in range(len(observed))]
    return [float(adjustment.forward(j, observed[j]) - adjustment.forward(j, level)) for j, level in enumerate(normal)]
