"""A negative control for the targets: label some control rows as interventions, and count what is found."""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ibge.data.conditions import Conditions
from ibge.data.experiment import Experiment, nested
from ibge.errors import InputError
from ibge.posterior import Posterior

_MOST_GROUPS, _FEWEST_GROUPS = 12, 2
_FEWEST_CONTROLS = 20
_MOST_ROWS = 6000


class ShamCheck(NamedTuple):
    groups: int
    rows_per_group: int
    found: list[tuple[str, str]]  # (sham group, variable) with a probability above a half. Each is false.


def sham_check(experiment: Experiment, refit: Callable[[Experiment], Posterior], seed: int = 0) -> ShamCheck | None:
    """Deal up to two thirds of the controls into groups as large as the typical intervention, and fit them alone.

    Rows dealt at random share no run, so this cannot show the false targets that offsets between runs cause.

    Returns:
        None if there are no interventions, or the controls are too few or too alike to be fitted.
    """
    data, rng = experiment.data, np.random.default_rng([seed, 4])
    is_control = data.design.sum(axis=1) == 0
    rows = np.flatnonzero(is_control[data.row_conditions])
    if len(rows) < _FEWEST_CONTROLS or not data.interventions:
        return None
    rows = np.sort(rng.permutation(rows)[:_MOST_ROWS])
    spare = 2 * len(rows) // 3
    size = min(int(np.median(data.statistics.row_counts[~is_control])), spare // _FEWEST_GROUPS)
    groups = min(spare // size, _MOST_GROUPS)
    labels = np.zeros(len(rows), np.intp)
    labels[: groups * size] = np.repeat(np.arange(1, groups + 1), size)
    names = tuple(f"sham {number}" for number in range(1, groups + 1))
    conditions = Conditions(names, np.eye(groups + 1, groups, -1, dtype=bool), rng.permutation(labels))
    try:
        with warnings.catch_warnings(action="ignore"):  # they would be about a table that the user never made
            posterior = refit(_relabelled(experiment.subset(rows), conditions))
    except InputError:
        return None
    found = posterior.target_table().query("probability > 0.5")
    return ShamCheck(groups, size, list(zip(found["intervention"], found["target"], strict=True)))


def _relabelled(experiment: Experiment, conditions: Conditions) -> Experiment:
    data = experiment.data
    values, standardize = data.values * data.scale + data.center, bool((data.scale != 1).any())
    index = pd.RangeIndex(len(values))
    if experiment.replicates is not None:
        experiment = experiment._replace(replicates=nested(experiment.replicates, conditions.row_conditions))
    return experiment._replace(data=data.from_rows(values, data.variables, conditions, {}, {}, standardize, index))
