"""IGSP (Wang et al. 2017) and UT-IGSP (Squires et al. 2020): their tests, starts and searches put together."""

from collections.abc import Collection, Iterator
from random import Random
from typing import Any

import numpy as np
import pandas as pd

from ibge.baselines.imaps import Arc, IMap, starting_imaps
from ibge.baselines.invariance import InvarianceTester
from ibge.baselines.multi_target import Experiments, sparsest_dag
from ibge.baselines.samples import (
    dag_frame,
    known_nodes,
    quiet_on_one_thread,
    samples_with_targets,
    split_samples,
    stock_testers,
    target_frame,
)
from ibge.baselines.single_target import sparsest_imap
from ibge.baselines.unknown_targets import sparsest_with_targets
from ibge.data import Dataset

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
    samples, conditions = split_samples(data, "UT-IGSP")
    given, rng = known_nodes(data, conditions), Random(int(seed))
    with quiet_on_one_thread():
        independence, invariance = _testers(samples, alpha, invariance_alpha)
        starts = _starts(independence, alpha, _RUNS, rng)
        dag, changed = sparsest_with_targets(starts, independence, invariance, given, _DEPTH, rng)
    return dag_frame(dag.arcs, data), target_frame(data, conditions, changed)


def igsp(data: Dataset, alpha: float, *, invariance_alpha: float | None = None, seed: int = 0) -> pd.DataFrame:
    """Learn a DAG, row → column, with IGSP. Every intervention needs known targets, hard or soft.

    The arguments are those of `ut_igsp`. Without interventions both run the observational search, GSP.
    Each of the search's five runs ends once more than 30 steps have found no sparser DAG.
    """
    return dag_frame(igsp_arcs(*samples_with_targets(data), alpha, invariance_alpha, Random(int(seed))), data)


def igsp_arcs(
    samples: list[np.ndarray],
    targets: list[list[int]],
    alpha: float,
    invariance_alpha: float | None,
    rng: Random,
    runs: int = _RUNS,
) -> Collection[Arc]:
    """The search alone. The first sample counts as observational, and `targets` has the columns of each other one."""
    with quiet_on_one_thread():
        independence, invariance = _testers(samples, alpha, invariance_alpha)
        starts = _starts(independence, alpha, runs, rng)
        if all(len(nodes) <= 1 for nodes in targets):
            return sparsest_imap(starts, independence, invariance, targets, _PATIENCE, rng).arcs
        dags = [frozenset(start.arcs) for start in starts]
        return sparsest_dag(dags, independence, Experiments(targets, invariance), _DEPTH, _PATIENCE, rng)


def _starts(independence: Any, alpha: float, runs: int, rng: Random) -> Iterator[IMap]:
    return starting_imaps(independence.suffstat["P"], independence.suffstat["n"], alpha, runs, rng)


def _testers(samples: list[np.ndarray], alpha: float, invariance_alpha: float | None) -> tuple[Any, Any]:
    independence, stock_invariance = stock_testers(samples, alpha, invariance_alpha)
    return independence, InvarianceTester(samples, stock_invariance.kwargs["alpha"], stock_invariance)
