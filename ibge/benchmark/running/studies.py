"""A study is a family of datasets that share tables and figures: simulations, a published experiment, or a table."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from functools import partial
from pathlib import Path
from typing import Any

from ibge.benchmark.config import config_key
from ibge.benchmark.datasets.real import Draw
from ibge.benchmark.datasets.sachs import Sachs
from ibge.benchmark.datasets.simulation import SimulationSettings
from ibge.benchmark.datasets.sources import Simulated, Source, UserDataset
from ibge.benchmark.keys import derive_seed, file_digest
from ibge.benchmark.methods.method import Method, Value
from ibge.errors import InputError

_SYMBOLS = {"variables": "n", "rows": "N", "interventions": "m", "rows_per_intervention": "N_I", "rho": "ρ"}
_FLOAT_SETTINGS = [field.name for field in fields(SimulationSettings) if field.type is float]


@dataclass(frozen=True, eq=False)
class SimulationStudy:
    name: str
    settings: dict[str, SimulationSettings]  # by label
    repetitions: int
    seed: int
    own_networks: bool = False  # or else a repetition has the same network in every study
    files: tuple[str, ...] = ()

    @property
    def known_targets(self) -> bool:
        return next(iter(self.settings.values())).kind == "perfect"

    def suits(self, targets: str) -> bool:
        return targets in ("any", "known" if self.known_targets else "unknown")

    def repetitions_of(self, setting: str, method: Method, value: Value) -> int:
        return method.repetitions_of(value, self.repetitions)

    def source(self, setting: str, repetition: int, targets: str) -> Source:
        stream = (self.name, repetition - 1) if self.own_networks else (repetition,)
        return Simulated(self.settings[setting], derive_seed(self.seed, *stream))


@dataclass(frozen=True, eq=False)
class RealStudy:
    name: str
    data: Source
    data_with_targets: Source | None  # for the methods that must be told the targets
    files: tuple[str, ...]

    @property
    def settings(self) -> tuple[str]:
        return (self.name,)

    def suits(self, targets: str) -> bool:
        return targets != "known" or self.data_with_targets is not None

    def repetitions_of(self, setting: str, method: Method, value: Value) -> int:
        return 1

    def source(self, setting: str, repetition: int, targets: str) -> Source:
        return self.data_with_targets if targets == "known" and self.data_with_targets else self.data


@dataclass(frozen=True, eq=False)
class ExperimentStudy:
    """Published experiments. A setting that draws nothing at random is fitted once, or once on each half."""

    name: str
    settings: dict[str, Draw]  # by label
    repetitions: int
    seed: int

    @property
    def files(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(str(draw.file) for draw in self.settings.values()))

    def suits(self, targets: str) -> bool:
        return targets != "known"

    def repetitions_of(self, setting: str, method: Method, value: Value) -> int:
        draw = self.settings[setting]
        return method.repetitions_of(value, self.repetitions) if draw.random else 1 if draw.halves is None else 2

    def source(self, setting: str, repetition: int, targets: str) -> Source:
        draw = self.settings[setting]
        if draw.halves is not None:
            return replace(draw, half=repetition - 1)
        return replace(draw, seed=derive_seed(self.seed, repetition))


Study = SimulationStudy | RealStudy | ExperimentStudy


def is_sachs(study: Study) -> bool:
    return isinstance(study, RealStudy) and isinstance(study.data, Sachs)


def data_file(config: Mapping[str, Any], name: str) -> Path:
    """Where a published experiment is kept, once it has been checked."""
    return Path(config["fits"], f"{name}.csv")


def studies_from_config(config: Mapping[str, Any]) -> dict[str, Study]:
    studies: dict[str, Study] = {}
    for name, entry in config["studies"].items():
        repetitions = entry.get("repetitions") or config["repetitions"]
        settings = _settings("studies", name, entry, partial(_simulation_settings, kind=entry["kind"]))
        studies[name] = SimulationStudy(name, settings, repetitions, config["seed"], "own_networks" in entry)
    if config["sachs"] is not None:
        if "sachs" in studies:
            raise InputError("Config key studies.sachs: the Sachs data has this name. Rename the study.")
        sachs = Sachs(data_file(config, "sachs"))
        studies["sachs"] = RealStudy("sachs", sachs, replace(sachs, known_targets=True), (str(sachs.file),))
    for name, entry in config["datasets"].items():
        with config_key(f"datasets.{name}"):
            _require_new(name, studies)
            studies[name] = _dataset(name, entry)
    for name, entry in config.get("experiments", {}).items():
        with config_key(f"experiments.{name}"):
            _require_new(name, studies)
        draws = _settings("experiments", name, entry, partial(_draw, config))
        studies[name] = ExperimentStudy(name, draws, entry.get("repetitions") or config["repetitions"], config["seed"])
    return studies


def _require_new(name: str, studies: Mapping[str, Study]) -> None:
    if name in studies:
        raise InputError("A study has this name too. Rename one of them.")


def _settings(collection: str, study: str, entry: Mapping[str, Any], build: Callable[..., Any]) -> dict[str, Any]:
    by_label = {}
    for index, changes in enumerate(entry.get("settings") or [{}]):
        with config_key(f"{collection}.{study}.settings.{index}"):
            given = {**entry.get("shared", {}), **changes}
            label = given.pop("label", None) or _label(changes) or study
            if label in by_label:
                raise InputError(f"An earlier setting is also {label!r}. Remove one, or give it another `label`.")
            by_label[label] = build(**given)
    return by_label


def _simulation_settings(**given: Any) -> SimulationSettings:
    given |= {key: float(given[key]) for key in _FLOAT_SETTINGS if key in given}  # 1 and 1.0 are one setting
    return SimulationSettings(**given)


def _draw(config: Mapping[str, Any], data: str | None = None, **given: Any) -> Draw:
    if data is None:
        raise InputError("Name the experiment with `data`, here or under `shared`.")
    return Draw(data=data, file=data_file(config, data), **given)


def _label(changes: Mapping[str, Any]) -> str:
    return ", ".join(f"{_SYMBOLS.get(key, key)} = {value}" for key, value in changes.items())


def _dataset(name: str, entry: Mapping[str, Any]) -> RealStudy:
    files = tuple(entry[key] for key in ("file", "true_graph") if entry.get(key))
    for file in files:
        if not Path(file).is_file():
            raise InputError(f"There is no file {file}. Paths start at the working directory.")
    table = UserDataset(sha256=file_digest(entry["file"]), **entry)
    return RealStudy(name, table, table if table.hard_targets else None, files)
