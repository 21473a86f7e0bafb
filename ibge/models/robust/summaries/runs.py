"""Runs: the controls and each intervention, or each of their replicates.

Each run has a mean. A row with several interventions is expected at the sum of their runs' departures from the
controls, so the cost follows the interventions and not their combinations.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ibge.data import Dataset

CONTROL = -1


class Runs(NamedTuple):
    interventions: np.ndarray  # each run's, or CONTROL. The controls' runs come first.
    design: sparse.csr_array  # rows × runs: a row's expectation, as a sum of the runs' means
    of_rows: np.ndarray  # each row's run, or -1 in a combination

    @property
    def members(self) -> sparse.csr_array:
        """Runs × rows: the rows that belong to one run alone."""
        rows = np.flatnonzero(self.of_rows >= 0)
        return sparse.csr_array((np.ones(len(rows)), (self.of_rows[rows], rows)), shape=self.design.shape[::-1])


def runs_of(data: Dataset, replicates: np.ndarray | None) -> Runs:
    """The controls, and an intervention that is seen in combinations only, get a run even without rows of their own."""
    active, m = sparse.csr_array(data.design, dtype=float), len(data.interventions)
    sizes = active.sum(axis=1)[data.row_conditions]
    alone, labels = sizes <= 1, (active @ np.arange(1, m + 1)).astype(int)[data.row_conditions]  # 0 for the controls
    codes = np.zeros(len(labels), int) if replicates is None else replicates
    width = codes.max() + 1
    keys = labels * width + codes
    runs = np.union1d(keys[alone], np.setdiff1d(np.arange(m + 1), labels[alone]) * width)
    owners, of_rows = runs // width, np.where(alone, np.searchsorted(runs, keys), -1)

    averages = sparse.csr_array((1 / np.bincount(owners)[owners], (owners, np.arange(len(runs)))))
    sums = sparse.hstack([sparse.csr_array(1 - active.sum(axis=1)[:, None]), active], format="csr") @ averages
    own = sparse.csr_array((alone * 1.0, (np.arange(len(labels)), np.maximum(of_rows, 0))), (len(labels), len(runs)))
    design = (own + sparse.diags_array(~alone * 1.0) @ sums[data.row_conditions]).tocsr()
    design.eliminate_zeros()
    return Runs(owners - 1, design, of_rows)
