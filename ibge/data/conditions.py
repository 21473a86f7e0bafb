"""Which interventions were active in each row."""

from itertools import compress
from typing import NamedTuple

import numpy as np


class Conditions(NamedTuple):
    """The distinct sets of active interventions, controls first, in an order that the rows' order does not change."""

    interventions: tuple[str, ...]
    design: np.ndarray  # conditions × interventions
    row_conditions: np.ndarray

    @classmethod
    def observational(cls, rows: int) -> "Conditions":
        return cls((), np.zeros((1, 0), dtype=bool), np.zeros(rows, dtype=np.intp))

    def subset(self, rows: np.ndarray) -> "Conditions":
        used, codes = np.unique(self.row_conditions[rows], return_inverse=True)
        active = self.design[used].any(axis=0)
        return Conditions(tuple(compress(self.interventions, active)), self.design[used][:, active], codes)
