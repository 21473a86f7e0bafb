"""A negative control for the targets: label some control rows as interventions, and count what is found."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from ibge.data.conditions import Conditions
from ibge.data.experiment import Experiment, nested
from ibge.data.names import natural_key
from ibge.errors import InputError
from ibge.posterior import Posterior

_MOST_GROUPS, _FEWEST_GROUPS = 12, 2
_FEWEST_CONTROLS, _FEWEST_ROWS_OF_RUN = 20, 3
_MOST_ROWS = 6000


class ShamCheck(NamedTuple):
    groups: int
    rows_per_group: int
    found: list[tuple[str, str]]  # (sham group, variable) with a probability above a half. Each is false.
    runs: tuple[str, ...] = ()  # the control labels or replicates that were the groups, unless those were random


Refit = Callable[[Experiment], Posterior]


def sham_check(experiment: Experiment, refit: Refit, seed: int = 0) -> ShamCheck | None:
    """Fit the controls alone, with each of their runs as an intervention, or else with random groups of rows.

    Returns:
        None if there are no interventions, or the controls are too few or too alike to be fitted.
    """
    data, rng = experiment.data, np.random.default_rng([seed, 4])
    is_control = data.design.sum(axis=1) == 0
    rows = np.flatnonzero(is_control[data.row_conditions])
    if len(rows) < _FEWEST_CONTROLS or not data.interventions:
        return None
    rows, typical = np.sort(rng.permutation(rows)[:_MOST_ROWS]), np.median(data.statistics.row_counts[~is_control])
    with warnings.catch_warnings(action="ignore"):  # they would be about a table that the user never made
        with suppress(InputError):  # as when a covariate cannot be told apart from the runs
            if check := _by_runs(experiment.subset(rows), refit):
                return check
        with suppress(InputError):
            return _at_random(experiment.subset(rows), refit, int(typical), rng)
    return None


def _by_runs(controls: Experiment, refit: Refit) -> ShamCheck | None:
    """Half of the largest runs are tested against all other rows, and then the other half."""
    if controls.origins is None:
        return None
    sizes = pd.Series(controls.origins).value_counts().sort_index().sort_values(ascending=False, kind="stable")
    sizes = sizes[sizes >= _FEWEST_ROWS_OF_RUN].head(2 * _MOST_GROUPS)
    if len(sizes) < _FEWEST_GROUPS:
        return None
    found = []
    for half in sizes.index[::2], sizes.index[1::2]:
        found += _false_targets(controls, tuple(half), half.get_indexer(controls.origins) + 1, refit)
    return ShamCheck(len(sizes), int(sizes.median()), found, tuple(sorted(sizes.index, key=natural_key)))


def _at_random(controls: Experiment, refit: Refit, typical: int, rng: np.random.Generator) -> ShamCheck:
    """Up to two thirds of the rows are dealt into groups of the typical size. Those share no run."""
    labels = np.zeros(len(controls.data.values), np.intp)
    spare = 2 * len(labels) // 3
    size = min(typical, spare // _FEWEST_GROUPS)
    groups = min(spare // size, _MOST_GROUPS)
    labels[: groups * size] = np.repeat(np.arange(1, groups + 1), size)
    names = tuple(f"sham {number}" for number in range(1, groups + 1))
    return ShamCheck(groups, size, _false_targets(controls, names, rng.permutation(labels), refit))


def _false_targets(
    controls: Experiment, names: tuple[str, ...], groups: np.ndarray, refit: Refit
) -> list[tuple[str, str]]:
    """`groups` numbers each row's name from 1, and is 0 for the rows that stay controls."""
    conditions = Conditions(names, np.eye(len(names) + 1, len(names), -1, dtype=bool), groups)
    found = refit(_relabelled(controls, conditions)).target_table().query("probability > 0.5")
    return list(zip(found["intervention"], found["target"], strict=True))


def _relabelled(experiment: Experiment, conditions: Conditions) -> Experiment:
    data = experiment.data
    values, standardize = data.values * data.scale + data.center, bool((data.scale != 1).any())
    index = pd.RangeIndex(len(values))
    if experiment.replicates is not None:
        experiment = experiment._replace(replicates=nested(experiment.replicates, conditions.row_conditions))
    return experiment._replace(data=data.from_rows(values, data.variables, conditions, {}, {}, standardize, index))
