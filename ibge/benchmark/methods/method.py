"""A method of the benchmark: the code to run, its grid and its limits, from one entry of the config."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from ibge.benchmark.keys import file_digest
from ibge.benchmark.methods.builtin import REGISTRY, Builtin
from ibge.benchmark.methods.external import Command, Function
from ibge.errors import InputError, listing

Value = float | int | str | bool | None
Runner = Builtin | Function | Command


@dataclass(frozen=True, eq=False, kw_only=True)
class Method:
    """A method as it runs in one study. config/README.md describes the fields."""

    name: str
    runner: Runner
    time_limit: float
    batch_size: int
    memory_limit: float = math.inf
    targets: str = "any"
    parameter: str | None = None
    values: list[Value] = field(default_factory=lambda: [None])
    default: Value = None
    options: dict[str, Any] = field(default_factory=dict)
    repetitions: int | None = None
    repetitions_at_default: int | None = None
    effects: bool = False
    adjust: bool = False
    depends_on: list[str] = field(default_factory=list)

    @classmethod
    def from_config(cls, name: str, entry: Mapping[str, Any], study: str, time_limit: float) -> "Method":
        merged = {**entry, **((entry.get("overrides") or {}).get(study) or {})}
        fields = {key: value for key, value in merged.items() if value is not None}
        runner = _runner({key: fields.pop(key) for key in ("builtin", "function", "command") if key in fields})
        for key in ("studies", "overrides"):
            fields.pop(key, None)
        if "values" in fields:
            fields.setdefault("default", fields["values"][len(fields["values"]) // 2])
        if isinstance(runner, Builtin):
            fields.setdefault("memory_limit", REGISTRY[runner.name].memory_limit)
        batch_size = REGISTRY[runner.name].batch_size if isinstance(runner, Builtin) else 50
        return cls(name=name, runner=runner, **{"time_limit": time_limit, "batch_size": batch_size, **fields})

    def __post_init__(self) -> None:
        if (self.parameter is None) != (self.values == [None]):
            raise InputError("`parameter` and `values` go together. Give both or neither.")
        if self.default not in self.values:
            raise InputError(f"The default {self.default!r} is not among the values {listing(self.values)}.")
        if self.parameter in self.options:
            raise InputError(f"{self.parameter!r} is both the parameter and an option. Remove it from `options`.")
        if isinstance(self.runner, Builtin):
            known = REGISTRY[self.runner.name].parameters
            if unknown := [name for name in self.arguments(self.default) if name not in known]:
                raise InputError(f"{self.runner.name} takes no {listing(unknown)}. Choose from {listing(known)}.")

    @cached_property
    def dependencies(self) -> list[str]:
        """Versions and file hashes. When one of them changes, the fits run again."""
        return self.runner.dependencies() + [_dependency(name) for name in self.depends_on]

    @property
    def folder(self) -> str:
        """Where its fits are stored. It does not follow the name, so that renaming a method refits nothing."""
        return self.runner.name if isinstance(self.runner, Builtin) else "custom"

    @property
    def kernels(self) -> str | None:
        return REGISTRY[self.runner.name].kernels if isinstance(self.runner, Builtin) else None

    @property
    def takes(self) -> str:
        return REGISTRY[self.runner.name].takes if isinstance(self.runner, Builtin) else "dataset"

    @property
    def labels(self) -> dict[str, str]:
        """What each of its estimates is called in tables and figures."""
        estimates = REGISTRY[self.runner.name].estimates if isinstance(self.runner, Builtin) else ("",)
        return {estimate: f"{self.name} {estimate}".strip() for estimate in estimates}

    def arguments(self, value: Value) -> dict[str, Any]:
        """The keywords that the method is called with."""
        grid = {} if self.parameter is None else {self.parameter: value}
        return self.options | grid | ({"effects": True} if self.effects and value == self.default else {})

    def repetitions_of(self, value: Value, of_study: int) -> int:
        repetitions = self.repetitions or of_study
        return max(repetitions, self.repetitions_at_default or 0) if value == self.default else repetitions


def _runner(given: dict[str, Any]) -> Runner:
    if len(given) != 1:
        raise InputError("Give exactly one of `builtin`, `function` and `command`.")
    if "command" in given:
        return Command(tuple(map(str, given["command"])))
    return Function(given["function"]) if "function" in given else Builtin(given["builtin"])


def _dependency(name: str) -> str:
    if Path(name).is_file():
        return file_digest(name)
    try:
        return version(name)
    except PackageNotFoundError:
        raise InputError(f"It depends on {name!r}, which is neither a file nor an installed package.") from None
