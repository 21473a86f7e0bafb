"""All checks of one fit."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from threadpoolctl import threadpool_limits

from ibge.data import Dataset
from ibge.data.adjustment import Adjustment
from ibge.data.experiment import Experiment
from ibge.report.checks.factors import hidden_factors
from ibge.report.checks.regression import Residuals, Rows, regress
from ibge.report.checks.table import counts, dropped_rows, offsets, wild_rows
from ibge.report.checks.variables import VariableCheck, check_variable

_LOOKS = 3
_SPOILING_SHARE = 0.005  # of wild rows: the network is then so wrong that a factor would seem to improve it


class Checks(NamedTuple):
    table: dict[str, str]  # the departures of the table as a whole, each with the figure behind it
    variables: list[VariableCheck]


def check_model(
    experiment: Experiment, data: Dataset, dag: np.ndarray, targets: np.ndarray, adjustment: Adjustment | None = None
) -> Checks:
    """Judge `data`, which is the experiment after the `adjustment`, by one network and its targets."""
    rows = Rows.adjusted(experiment, data, adjustment) if adjustment and not len(data.values) else Rows.drawn_from(data)
    parents, is_robust = [np.flatnonzero(column) for column in dag.T], bool(adjustment and adjustment.robust)
    natural = (csr_array(data.design.astype(float)) @ targets == 0).T
    drawn = len(rows.conditions)

    def regressions() -> list[Residuals]:
        return [regress(data, rows, node, parents[node], natural[node]) for node in range(len(dag))]

    with threadpool_limits(1):
        first = fits = regressions()
        # Wild rows would set off every other check too. The wildest hide the others, so look again without them.
        for _ in range(_LOOKS):
            if not (wild := wild_rows(np.array([fit.residuals for fit in fits]))).any():
                break
            rows = rows.without(wild)
            fits = regressions()
        share = 1 - len(rows.conditions) / drawn
        table = {
            "counts": counts(experiment),
            "missing values": dropped_rows(experiment),
            "wild rows": f"{100 * share:.2g}% of the rows are far off in many variables at once" if share else "",
            "hidden factors": hidden_factors(rows, parents) if share < _SPOILING_SHARE and not is_robust else "",
            "offsets": offsets(np.array([fit.offsets for fit in first])),  # the conditions' means hold all rows
        }
        variables = []
        for node, name in enumerate(data.variables):
            family, kept = rows.family(np.append(parents[node], node), natural[node])
            # Factors and errors of measurement bend a line between conditions, and the robust model allows for both.
            groups = np.unique(rows.conditions[kept] * is_robust, return_inverse=True)[1]
            variables.append(check_variable(name, family[kept, -1], family[kept, :-1], groups, len(dag)))
    return Checks({name: figure for name, figure in table.items() if figure}, variables)
