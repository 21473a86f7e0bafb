"""Where a fit's data comes from. A source hands the data to the method, and the truth to the evaluation alone."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import NamedTuple, Protocol

import pandas as pd

from ibge.benchmark.datasets.screen import Screen
from ibge.benchmark.datasets.simulation import SimulationSettings, simulate
from ibge.benchmark.keys import source_digest
from ibge.data import Dataset
from ibge.errors import InputError, listing
from ibge.graphs import is_acyclic
from ibge.reading import read_table
from ibge.reading.graphs import read_true_graph
from ibge.reading.table import naming_file


class Truth(NamedTuple):
    """What estimates are scored against."""

    dags: dict[str, pd.DataFrame]  # by name; real data may have several accepted networks, or none; some have loops
    targets: dict[str, list[str]]  # these define the equivalence classes
    hidden_targets: dict[str, list[str]]  # those that the methods are to find
    effects: pd.DataFrame | None = None


class Source(Hashable, Protocol):
    def identity(self) -> object:
        """JSON-like content that is equal exactly when the data is."""

    def code_digest(self) -> str: ...

    def screen(self) -> Screen:
        """The rows as they were measured."""

    def dataset(self, adjust: bool = False) -> Dataset:
        """The rows as a method gets them that makes no adjustments of its own. See `Screen.dataset`."""

    def truth(self) -> Truth: ...


@dataclass(frozen=True)
class Simulated:
    settings: SimulationSettings
    seed: int

    def identity(self) -> object:
        return {**self.settings.as_dict(), "seed": self.seed}

    def code_digest(self) -> str:
        return source_digest(*(f"benchmark/datasets/{name}.py" for name in ("simulation", "departures", "screen")))

    def screen(self) -> Screen:
        return simulate(self.settings, self.seed).screen()

    def dataset(self, adjust: bool = False) -> Dataset:
        return simulate(self.settings, self.seed).dataset(adjust)

    def truth(self) -> Truth:
        drawn = simulate(self.settings, self.seed)
        effects = None if self.settings.distorted else drawn.effects
        return Truth({"true": drawn.dag}, drawn.targets, {} if drawn.hard_targets else drawn.targets, effects)


@dataclass(frozen=True, kw_only=True)
class UserDataset:
    """A user's dataset, as described by one entry of the config."""

    file: str
    sha256: str
    condition: str | None = "condition"
    control: object = "obs"
    hard_targets: dict[str, list[str]] = field(default_factory=dict, hash=False)
    variables: list[str] | None = field(default=None, hash=False)
    standardize: bool = True
    covariates: list[str] = field(default_factory=list, hash=False)
    counts: bool = False
    true_graph: str | None = None
    true_graph_format: str | None = None
    true_graph_threshold: float | None = None
    true_targets: dict[str, list[str]] = field(default_factory=dict, hash=False)

    def identity(self) -> object:
        always = ("sha256", "condition", "control", "hard_targets", "variables", "standardize")
        in_use = [key for key in ("covariates", "counts") if getattr(self, key)]
        return {key: getattr(self, key) for key in (*always, *in_use)}

    def code_digest(self) -> str:
        return source_digest("benchmark/datasets/sources.py", "benchmark/datasets/screen.py")

    def screen(self) -> Screen:
        frame = read_table(self.file, labels=[] if self.condition is None else [self.condition])
        screen = Screen(
            frame, self.control, self.condition, self.variables, self.covariates, self.counts, self.hard_targets
        )
        with naming_file(Path(self.file)):
            screen.experiment()  # its faults show here, where the file is known
        return screen

    def dataset(self, adjust: bool = False) -> Dataset:
        screen = self.screen()
        with naming_file(Path(self.file)):
            return screen.dataset(self.standardize, adjust)

    def truth(self) -> Truth:
        data = self.screen().experiment().data
        unknown = set(self.true_targets) - set(data.interventions)
        unknown |= set(chain(*self.true_targets.values())) - set(data.variables)
        if unknown:
            raise InputError(f"true_targets names {listing(sorted(unknown))}, which {self.file} does not have.")
        dags = {} if self.true_graph is None else {"true": self._dag(self.true_graph, data.variables)}
        return Truth(dags, self.hard_targets | self.true_targets, self.true_targets)

    def _dag(self, file: str, variables: Sequence[str]) -> pd.DataFrame:
        dag = read_true_graph(file, variables, self.true_graph_format, self.true_graph_threshold)
        if not is_acyclic(dag):
            raise InputError(f"{file} has a cycle. A true graph must be a DAG, with each arc given in one direction.")
        return dag
