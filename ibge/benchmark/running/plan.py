"""From the config to the list of fits, and their batches."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import count, groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

from ibge.benchmark.config import config_key
from ibge.benchmark.datasets.sources import Source
from ibge.benchmark.keys import derive_seed, digest
from ibge.benchmark.methods.method import Method, Value
from ibge.benchmark.running.applicability import obstacle
from ibge.benchmark.running.store import FORMAT
from ibge.benchmark.running.studies import Study, studies_from_config
from ibge.errors import InputError, listing


@dataclass(frozen=True, eq=False)
class Fit:
    """One method, at one value of its parameter, on one dataset."""

    setting: str
    repetition: int
    source: Source
    method: Method
    value: Value
    seed: int
    path: Path  # named after everything that decides the result

    @cached_property
    def obstacle(self) -> str:
        """Why it cannot run, if the plan shows that. It then has rows in the tables, but no file."""
        return obstacle(self.method, self.source)


@dataclass(frozen=True, eq=False)
class Batch:
    """The fits of one job. They share a method, and so its start-up."""

    study: Study
    method: Method
    fits: tuple[Fit, ...]

    @cached_property
    def key(self) -> str:
        return digest([fit.path.stem for fit in self.fits], self.method.time_limit)


class Plan:
    """Everything that a checked config asks for."""

    def __init__(self, config: Mapping[str, Any]) -> None:
        self.config = config
        self.studies = studies_from_config(config)
        self.methods: dict[str, list[Method]] = {name: [] for name in self.studies}  # by study
        self.batches: list[Batch] = []
        self._identity = cache(lambda source: digest(source.identity()))
        for name, entry in config["methods"].items():
            with config_key(f"methods.{name}"):
                self._add(name, entry)
        self.studies = {name: study for name, study in self.studies.items() if self.methods[name]}
        self._check_labels()
        if not self.studies:
            raise InputError("Config: no method applies to any study or dataset, so there is nothing to run.")

    def batches_of(self, study: str) -> list[Batch]:
        return [batch for batch in self.batches if batch.study.name == study]

    def _check_labels(self) -> None:
        for methods in self.methods.values():
            labels = [label for method in methods for label in method.labels.values()]
            if repeated := sorted({label for label in labels if labels.count(label) > 1}):
                raise InputError(f"Config key methods: two are called {listing(repeated)} in the tables. Rename one.")
        for role, name in (self.config.get("paired") or {}).items():
            if name not in (known := self.config["methods"]):
                raise InputError(f"Config key paired.{role}: no method is {name!r}. Choose from {listing(known)}.")

    def _add(self, name: str, entry: Mapping[str, Any]) -> None:
        wanted = self.studies if entry.get("studies") is None else entry["studies"]
        if unknown := [study for study in wanted if study not in self.studies]:
            raise InputError(f"There is no study or dataset {listing(unknown)}. Choose from {listing(self.studies)}.")
        for study in self.studies.values():
            method = Method.from_config(name, entry, study.name, self.config["time_limit"])
            if study.name in wanted and study.suits(method.targets):
                self.methods[study.name].append(method)
                fits, size = tuple(self._fits(study, method)), method.batch_size
                self.batches += [Batch(study, method, fits[at : at + size]) for at in range(0, len(fits), size)]

    def _fits(self, study: Study, method: Method) -> Iterator[Fit]:
        """Repetitions vary slowest, so that adding some leaves the earlier batches as they were."""
        for repetition in count(1):
            cells = [
                (setting, value)
                for setting in study.settings
                for value in method.values
                if repetition <= study.repetitions_of(setting, method, value)
            ]
            if not cells:
                return
            for setting, group in groupby(cells, key=itemgetter(0)):
                source = study.source(setting, repetition, method.targets)
                for _, value in group:
                    yield Fit(setting, repetition, source, method, value, *self._seed_and_path(source, method, value))

    def _seed_and_path(self, source: Source, method: Method, value: Value) -> tuple[int, Path]:
        data, runner = self._identity(source), method.runner
        seed = derive_seed(self.config["seed"], data, runner.name, method.parameter, value)
        code = [source.code_digest(), runner.code_digest()] if self.config["track_code"] else []
        given = [data, "adjusted"] if method.adjust else data
        key = digest(FORMAT, given, runner.name, method.arguments(value), method.dependencies, seed, code)
        return seed, Path(self.config["fits"], method.folder, key[:2], f"{key}.npz")
