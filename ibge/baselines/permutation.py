"""IGSP (Wang et al. 2017) and UT-IGSP (Squires et al. 2020): from a dataset to the tests that their searches use."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from random import Random
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ibge.baselines.imaps import Arc, IMap, starting_imaps
from ibge.baselines.invariance import InvarianceTester
from ibge.baselines.multi_target import Experiments, sparsest_dag
from ibge.baselines.single_target import sparsest_imap
from ibge.baselines.unknown_targets import sparsest_with_targets
from ibge.data import Dataset
from ibge.errors import InputError, listing

_RUNS, _DEPTH = 5, 4  # causaldag's defaults
_PATIENCE = 30  # steps without a sparser DAG that end a run of IGSP


def ut_igsp(
    data: Dataset, alpha: float, *, invariance_alpha: float | None = None, seed: int = 0
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Learn a DAG and the interventions' targets with UT-IGSP.

    Args:
        data: Needs at least two more observational rows than variables. Known targets, hard or soft, are passed on.
            A condition with a single row has no variance to test, and is left out.
        alpha: The level of the conditional independence tests. A larger one gives more arcs.
        invariance_alpha: The level of the invariance tests, `alpha` by default. A larger one gives more targets.
        seed: Fixes the search's random choices.

    Returns:
        The DAG, row → column, and the targets, interventions × variables, known ones included.
    """
    known = _known_targets(data)
    samples, conditions = _split(data, "UT-IGSP")
    given, rng = _nodes_of(data.design[conditions] @ known), Random(int(seed))
    with _quiet_on_one_thread():
        independence, invariance = _testers(samples, alpha, invariance_alpha)
        starts = _starts(independence, alpha, rng)
        dag, changed = sparsest_with_targets(starts, independence, invariance, given, _DEPTH, rng)
    targets = known.copy()
    for name in _unknown_interventions(data):
        intervention = data.interventions.index(name)
        targets[intervention, _attribute(intervention, data.design[conditions], changed)] = True
    return _frame(dag.arcs, data), pd.DataFrame(targets, index=list(data.interventions), columns=list(data.variables))


def igsp(data: Dataset, alpha: float, *, invariance_alpha: float | None = None, seed: int = 0) -> pd.DataFrame:
    """Learn a DAG, row → column, with IGSP. Every intervention needs known targets, hard or soft.

    The arguments are those of `ut_igsp`. Without interventions both run the observational search, GSP.
    Each of the search's five runs ends once more than 30 steps have found no sparser DAG.
    """
    if unknown := _unknown_interventions(data):
        raise InputError(
            f"IGSP needs the targets of every intervention, and has none for {listing(unknown)}. "
            "Name them in hard_targets or soft_targets, or use ut_igsp."
        )
    samples, conditions = _split(data, "IGSP")
    targets, rng = _nodes_of(data.design[conditions] @ _known_targets(data)), Random(int(seed))
    with _quiet_on_one_thread():
        independence, invariance = _testers(samples, alpha, invariance_alpha)
        starts = _starts(independence, alpha, rng)
        if all(len(nodes) <= 1 for nodes in targets):
            return _frame(sparsest_imap(starts, independence, invariance, targets, _PATIENCE, rng).arcs, data)
        dags = [frozenset(start.arcs) for start in starts]
        return _frame(sparsest_dag(dags, independence, Experiments(targets, invariance), _DEPTH, _PATIENCE, rng), data)


def _starts(independence: Any, alpha: float, rng: Random) -> Iterator[IMap]:
    return starting_imaps(independence.suffstat["P"], independence.suffstat["n"], alpha, _RUNS, rng)


def _nodes_of(targeted: np.ndarray) -> list[list[int]]:
    return [np.flatnonzero(row).tolist() for row in targeted]


def _import_causaldag() -> Any:
    try:
        import causaldag
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError("IGSP and UT-IGSP need causaldag: install the extra ibge[causaldag].") from error
    return causaldag


def _known_targets(data: Dataset) -> np.ndarray:
    return data.target_matrix(data.hard_targets) | data.target_matrix(data.soft_targets)


def _unknown_interventions(data: Dataset) -> list[str]:
    return [name for name in data.interventions if name not in data.hard_targets and name not in data.soft_targets]


def _split(data: Dataset, method: str) -> tuple[list[np.ndarray], np.ndarray]:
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


def _testers(samples: list[np.ndarray], alpha: float, invariance_alpha: float | None) -> tuple[Any, Any]:
    invariance_alpha = alpha if invariance_alpha is None else invariance_alpha
    for name, level in ("alpha", alpha), ("invariance_alpha", invariance_alpha):
        if not 0 < level < 1:
            raise InputError(f"{name} is a significance level and must lie between 0 and 1, not {level}.")
    causaldag = _import_causaldag()
    independence = causaldag.MemoizedCI_Tester(
        causaldag.partial_correlation_test, causaldag.partial_correlation_suffstat(samples[0]), alpha=alpha
    )
    stock_invariance = causaldag.MemoizedInvarianceTester(
        causaldag.gauss_invariance_test,
        causaldag.gauss_invariance_suffstat(samples[0], samples[1:]),
        alpha=invariance_alpha,
    )
    return independence, InvarianceTester(samples, invariance_alpha, stock_invariance)


@contextmanager
def _quiet_on_one_thread() -> Iterator[None]:
    """Threads could change the rounding, and the tests divide by zero as a matter of course."""
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        yield


def _attribute(intervention: int, design: np.ndarray, changed: list[set[int]]) -> list[int]:
    """The variables that changed in all of the intervention's least crowded conditions: its own, if it has one."""
    conditions = np.flatnonzero(design[:, intervention])
    if not len(conditions):
        return []
    crowding = design[conditions].sum(axis=1)
    return sorted(set.intersection(*(changed[condition] for condition in conditions[crowding == crowding.min()])))


def _frame(arcs: Iterable[Arc], data: Dataset) -> pd.DataFrame:
    matrix = np.zeros((len(data.variables), len(data.variables)), dtype=bool)
    for source, target in arcs:
        matrix[source, target] = True
    return pd.DataFrame(matrix, index=list(data.variables), columns=list(data.variables))
