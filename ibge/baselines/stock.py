"""causaldag's own IGSP and UT-IGSP with its own tests, which the benchmark times beside ours.

Its IGSP has no bound on time or memory, so call it only where it can be stopped.
"""

import random
from collections.abc import Iterator
from contextlib import contextmanager

import pandas as pd

from ibge.baselines.samples import (
    dag_frame,
    import_causaldag,
    known_nodes,
    quiet_on_one_thread,
    samples_with_targets,
    split_samples,
    stock_testers,
    target_frame,
)
from ibge.data import Dataset


def igsp(data: Dataset, alpha: float, *, invariance_alpha: float | None = None, seed: int = 0) -> pd.DataFrame:
    samples, targets = samples_with_targets(data)
    settings, nodes = [{"interventions": each} for each in targets], set(range(len(data.variables)))
    with quiet_on_one_thread(), _seeded(seed):
        dag = import_causaldag().igsp(settings, nodes, *stock_testers(samples, alpha, invariance_alpha))
    return dag_frame(dag.arcs, data)


def ut_igsp(
    data: Dataset, alpha: float, *, invariance_alpha: float | None = None, seed: int = 0
) -> tuple[pd.DataFrame, pd.DataFrame]:
    samples, conditions = split_samples(data, "UT-IGSP")
    settings = [{"known_interventions": each} for each in known_nodes(data, conditions)]
    with quiet_on_one_thread(), _seeded(seed):
        testers = stock_testers(samples, alpha, invariance_alpha)
        dag, changed = import_causaldag().unknown_target_igsp(settings, set(range(len(data.variables))), *testers)
    return dag_frame(dag.arcs, data), target_frame(data, conditions, changed)


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """causaldag draws from the global generator."""
    state = random.getstate()
    random.seed(int(seed))
    try:
        yield
    finally:
        random.setstate(state)
