"""A row's total count includes the values that are to be predicted, so it must be taken without them."""

import numpy as np

from ibge.data.adjustment import Adjustment
from ibge.data.experiment import Experiment
from ibge.models.covariates import DEPTH


class Totals:
    """How adjusted rows change if some counts leave the total, which is then scaled up by their usual share.

    Every variable moves by a number of times its `step`, on the scale that is modelled. Without totals, none moves.
    """

    def __init__(self, experiment: Experiment, training: np.ndarray, adjustment: Adjustment | None) -> None:
        data, self._adjustment = experiment.data, adjustment
        self.step, self._depths = np.zeros(len(data.variables)), None
        if experiment.depths is None or adjustment is None or adjustment.counting or DEPTH not in adjustment.covariates:
            return
        self._counts = np.rint(data.values * data.scale + data.center)
        if experiment.missing is not None:
            self._counts[experiment.missing] = 0
        if (experiment.depths >= self._counts.sum(axis=1)).all():  # or else the depths are no sums of these counts
            self.step, self._depths = np.array(adjustment.covariates[DEPTH]), experiment.depths.astype(float)
            self._shares = self._counts[training].sum(axis=0) / self._depths[training].sum()

    def steps_without_each(self, rows: np.ndarray) -> np.ndarray:
        """Rows × variables: the steps if that one value leaves the total. `rows` is a mask."""
        if self._depths is None:
            return np.zeros((rows.sum(), len(self.step)))
        return _steps(self._depths[rows, None], self._counts[rows], self._shares)

    def steps_without(self, rows: np.ndarray, variables: np.ndarray) -> np.ndarray:
        """Rows × 1: the steps if all of some variables leave it."""
        if self._depths is None:
            return np.zeros((rows.sum(), 1))
        return _steps(self._depths[rows], self._counts[rows] @ variables, self._shares @ variables)[:, None]

    def moved(self, values: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """Rows × variables, in the columns' own units."""
        if self._depths is None or (adjustment := self._adjustment) is None:
            return values
        moves = steps * self.step
        columns = [adjustment.inverse(j, adjustment.forward(j, each) + moves[:, j]) for j, each in enumerate(values.T)]
        return np.column_stack(columns)


def _steps(depths: np.ndarray, counts: np.ndarray, shares: np.ndarray) -> np.ndarray:
    return np.log1p(depths) - np.log1p((depths - counts) / np.maximum(1 - shares, 1e-9))
