"""From a dataset to the samples and tests that IGSP and UT-IGSP take, and from their results to tables."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ibge.baselines.imaps import Arc
from ibge.data import Dataset
from ibge.errors import InputError, listing


def samples_with_targets(data: Dataset) -> tuple[list[np.ndarray], list[list[int]]]:
    if unknown := _unknown_interventions(data):
        raise InputError(
            f"IGSP needs the targets of every intervention, and has none for {listing(unknown)}. "
            "Name them in hard_targets or soft_targets, or use ut_igsp."
        )
    samples, conditions = split_samples(data, "IGSP")
    return samples, known_nodes(data, conditions)


def known_nodes(data: Dataset, conditions: np.ndarray) -> list[list[int]]:
    return [np.flatnonzero(row).tolist() for row in data.design[conditions] @ _known_targets(data)]


def import_causaldag() -> Any:
    try:
        import causaldag
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError("IGSP and UT-IGSP need causaldag: install the extra ibge[causaldag].") from error
    return causaldag


def _known_targets(data: Dataset) -> np.ndarray:
    return data.target_matrix(data.hard_targets) | data.target_matrix(data.soft_targets)


def _unknown_interventions(data: Dataset) -> list[str]:
    return [name for name in data.interventions if name not in data.hard_targets and name not in data.soft_targets]


def split_samples(data: Dataset, method: str) -> tuple[list[np.ndarray], np.ndarray]:
    """The observational rows followed by those of each testable condition, and the indices of those conditions."""
    unknown = np.isin(data.interventions, _unknown_interventions(data))
    perturbed = data.design @ (unknown | _known_targets(data).any(axis=1))
    observational = data.values[~perturbed[data.row_conditions]]
    _check_observational(observational, data.variables, method)
    conditions = np.flatnonzero(perturbed & (data.statistics.row_counts > 1))
    return [observational, *(data.values[data.row_conditions == condition] for condition in conditions)], conditions


def _check_observational(rows: np.ndarray, variables: tuple[str, ...], method: str) -> None:
    if not len(rows):
        raise InputError(f"{method} needs observational rows, and the data have none.")
    # With fewer rows the tests given all other variables are undefined.
    if len(rows) < len(variables) + 2:
        raise InputError(
            f"{method} needs at least {len(variables) + 2} observational rows for {len(variables)} variables, "
            f"and the data have {len(rows)}. Add rows or use fewer variables."
        )
    if constant := [name for name, spread in zip(variables, np.ptp(rows, axis=0), strict=True) if spread == 0]:
        raise InputError(f"{method} cannot test {listing(constant)}: constant in the observational rows. Drop them.")


def stock_testers(samples: list[np.ndarray], alpha: float, invariance_alpha: float | None) -> tuple[Any, Any]:
    invariance_alpha = alpha if invariance_alpha is None else invariance_alpha
    for name, level in ("alpha", alpha), ("invariance_alpha", invariance_alpha):
        if not 0 < level < 1:
            raise InputError(f"{name} is a significance level and must lie between 0 and 1, not {level}.")
    causaldag = import_causaldag()
    independence = causaldag.MemoizedCI_Tester(
        causaldag.partial_correlation_test, causaldag.partial_correlation_suffstat(samples[0]), alpha=alpha
    )
    stock_invariance = causaldag.MemoizedInvarianceTester(
        causaldag.gauss_invariance_test,
        causaldag.gauss_invariance_suffstat(samples[0], samples[1:]),
        alpha=invariance_alpha,
    )
    return independence, stock_invariance


@contextmanager
def quiet_on_one_thread() -> Iterator[None]:
    """Threads could change the rounding, and the tests divide by zero as a matter of course."""
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        yield


def target_frame(data: Dataset, conditions: np.ndarray, changed: list[set[int]]) -> pd.DataFrame:
    """The known targets, and for the other interventions what `changed` in their conditions."""
    targets = _known_targets(data)
    for name in _unknown_interventions(data):
        intervention = data.interventions.index(name)
        targets[intervention, _attribute(intervention, data.design[conditions], changed)] = True
    return pd.DataFrame(targets, index=list(data.interventions), columns=list(data.variables))


def _attribute(intervention: int, design: np.ndarray, changed: list[set[int]]) -> list[int]:
    """The variables that changed in all of the intervention's least crowded conditions: its own, if it has one."""
    conditions = np.flatnonzero(design[:, intervention])
    if not len(conditions):
        return []
    crowding = design[conditions].sum(axis=1)
    return sorted(set.intersection(*(changed[condition] for condition in conditions[crowding == crowding.min()])))


def dag_frame(arcs: Iterable[Arc], data: Dataset) -> pd.DataFrame:
    matrix = np.zeros((len(data.variables), len(data.variables)), dtype=bool)
    for source, target in arcs:
        matrix[source, target] = True
    return pd.DataFrame(matrix, index=list(data.variables), columns=list(data.variables))
