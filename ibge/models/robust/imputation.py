"""Values that were not seen, or seen through noise: a Gibbs draw of each from its Markov blanket."""

from typing import NamedTuple

import numpy as np

from ibge.models.robust.mechanisms import Mechanism, Runs, residuals_of

_SWEEPS = 2


class Errors(NamedTuple):
    """Variables × rows."""

    precisions: np.ndarray  # of what was seen: 0 if it is missing, infinite if it is exact
    sizes: np.ndarray  # what was seen, less the present draw

    @classmethod
    def of(cls, values: np.ndarray, counted: np.ndarray, missing: np.ndarray) -> "Errors":
        """Under Poisson sampling, ln(x + 1) has a variance of about 1 / (x + 2). `counted` is by variable."""
        precisions = np.where(counted[:, None], values + 2, np.inf)
        precisions[missing] = 0
        return cls(precisions, np.zeros_like(values))

    @property
    def of_counting(self) -> np.ndarray:
        return self.sizes * (self.precisions > 0)


def redraw(
    values: np.ndarray,
    errors: Errors,
    mechanisms: list[Mechanism],
    weights: np.ndarray,
    runs: Runs,
    rng: np.random.Generator,
) -> Errors:
    """Change `values` in place."""
    seen, precisions = values + errors.sizes, errors.precisions
    residuals, conditions = residuals_of(mechanisms, values, runs), runs.spread(np.arange(len(runs.row_counts)))
    # By variable: the residuals that it moves, and by how much in each condition.
    levers = [[(node, 1 / mechanism.noise)] for node, mechanism in enumerate(mechanisms)]
    for child, mechanism in enumerate(mechanisms):
        for parent, slopes in zip(mechanism.parents, mechanism.slopes, strict=True):
            levers[parent].append((child, -slopes / mechanism.noise))
    for _ in range(_SWEEPS):
        for node, moved in enumerate(levers):
            rows = np.flatnonzero(np.isfinite(precisions[node]))
            cells = np.ix_(np.array([each for each, _ in moved]), rows)
            lever = np.array([by_condition for _, by_condition in moved])[:, conditions[rows]]
            precision = weights[rows] * (lever**2).sum(axis=0) + precisions[node, rows]
            pull = precisions[node, rows] * (seen[node, rows] - values[node, rows])
            pull -= weights[rows] * (lever * residuals[cells]).sum(axis=0)
            step = pull / precision + rng.standard_normal(len(rows)) / np.sqrt(precision)
            values[node, rows] += step
            residuals[cells] += lever * step

    # Errors of counting average out, so their draws must not move a condition's mean.
    counted = np.isfinite(precisions) & (precisions > 0)
    moved = runs.sums((values - seen) * counted) / np.maximum(runs.sums(counted * 1), 1)
    values -= runs.spread(moved * runs.have_own_means) * counted
    return Errors(precisions, seen - values)
