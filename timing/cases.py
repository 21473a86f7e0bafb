"""Datasets with their truth, and the clock."""

import json
import statistics
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import flopsearch
import numpy as np
import pandas as pd

import ibge
from ibge.benchmark import SimulationSettings, simulate
from ibge.graphs import graph_from_arcs

Result = TypeVar("Result")


class Case(NamedTuple):
    name: str
    data: ibge.Dataset
    dag: pd.DataFrame
    targets: list[list[str]]
    bidag_score: float = np.nan  # at am = 0.1

    def shd(self, essential_graph: pd.DataFrame) -> float:
        return ibge.compare(essential_graph, ibge.essential_graph(self.dag, self.targets)).shd

    def dag_shd(self, dag: pd.DataFrame) -> float:
        return self.shd(ibge.essential_graph(dag, self.targets))


def timed(function: Callable[..., Result], *args: Any, **keywords: Any) -> tuple[Result, float]:
    """The result, and the CPU seconds that it took."""
    started = time.process_time()
    return function(*args, **keywords), time.process_time() - started


def time_flop(case: Case, restarts: int) -> tuple[float, float]:
    """Seconds and SHD of flopsearch, which ignores the interventions. Its graph is taken as it comes."""
    marks, seconds = timed(flopsearch.flop, case.data.values, 2.0, restarts=restarts)
    return seconds, case.shd(pd.DataFrame(marks != 0, case.dag.index, case.dag.columns))


def simulated(seed: int, **settings: Any) -> Case:
    simulation = simulate(SimulationSettings(**settings), seed)
    return Case(f"simulated {seed}", simulation.dataset(), simulation.dag, list(simulation.targets.values()))


def unit_seconds() -> float:
    """F, for fits that are not at the paper's size: the median over five simulations that are."""
    return statistics.median(time_flop(simulated(seed), restarts=20)[0] for seed in range(5))


def authors_cases(reference: Path) -> Iterator[Case]:
    for path in sorted((reference / "datasets").glob("*.json")):
        facts, frame = json.loads(path.read_text()), pd.read_csv(path.with_suffix(".csv.gz"))
        hard = facts["targets"] if path.name.startswith("perfect") else None
        data = ibge.Dataset.from_frame(frame, hard_targets=hard, standardize=False)
        dag = graph_from_arcs(facts["dag"], data.variables)
        bidag = facts.get("bidag_map", {}).get("log_score", np.nan)
        yield Case(path.stem, data, dag, list(facts["targets"].values()), bidag)


def hub_case(parents: int = 20, variables: int = 100, rows: int = 1000) -> Case:
    """Observational data, in which the last variable is a noisy sum of the first few."""
    names, weights = [f"X{k}" for k in range(variables)], np.zeros((variables, variables))
    weights[:parents, -1] = 0.7
    values = np.random.default_rng(0).normal(size=(rows, variables)) @ (np.eye(variables) + weights)
    return Case(
        "hub",
        ibge.Dataset.from_frame(pd.DataFrame(values, columns=names), None),
        pd.DataFrame(weights != 0, names, names),
        [],
    )
