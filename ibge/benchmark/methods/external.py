"""Methods that a user adds in the config: a Python function, or a command that reads and writes files."""

import importlib
import importlib.util
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from ibge.benchmark.keys import file_digest, source_digest
from ibge.benchmark.methods.builtin import Learner
from ibge.benchmark.methods.estimate import Estimate, Seconds, Stopwatch
from ibge.benchmark.methods.pdag import consistent_extension
from ibge.benchmark.methods.protocol import read_answer, write_problem
from ibge.data import Dataset
from ibge.errors import InputError, listing

_PROBABILITIES = ("targets", "arc_probabilities")
_EFFECTS = ("effects", "effects_lower", "effects_upper")


class _External:
    def code_digest(self) -> str:
        return source_digest("data", "benchmark/methods/external.py", "benchmark/methods/protocol.py")


@dataclass(frozen=True)
class Function(_External):
    name: str  # "path/to/file.py:function" or "package.module:function"

    def dependencies(self) -> list[str]:
        return [file_digest(self._file())]

    def load(self) -> Learner:
        module, function = self._import(), self.name.rpartition(":")[2]
        if not callable(getattr(module, function, None)):
            raise InputError(f"{self._file()} has no function {function!r}. Check the method's `function`.")
        if hasattr(module, "warm_up"):
            module.warm_up()
        return partial(_call, getattr(module, function))

    @property
    def _module(self) -> str:
        return self.name.rpartition(":")[0]

    def _file(self) -> Path:
        if self._module.endswith(".py"):
            if not Path(self._module).is_file():
                raise InputError(f"There is no file {self._module}. Paths start at the working directory.")
            return Path(self._module)
        try:
            spec = importlib.util.find_spec(self._module)
        except ImportError:
            spec = None
        if spec is None or spec.origin is None:
            raise InputError(f"There is no module {self._module!r}. Install it, or give the path of a .py file.")
        return Path(spec.origin)

    def _import(self) -> ModuleType:
        if not self._module.endswith(".py"):
            return importlib.import_module(self._module)
        # A name of its own, so that a file named after the library it wraps does not hide that library.
        spec = importlib.util.spec_from_file_location("_user_method", self._file())
        assert spec is not None and spec.loader is not None
        module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
        sys.path.append(str(self._file().resolve().parent))
        spec.loader.exec_module(module)
        return module


@dataclass(frozen=True)
class Command(_External):
    words: tuple[str, ...]

    @property
    def name(self) -> str:
        return json.dumps(self.words)

    def dependencies(self) -> list[str]:
        if shutil.which(self.words[0], path=_search_path()) is None:
            raise InputError(f"There is no program {self.words[0]!r}. Install it, or give its path.")
        return [file_digest(word) for word in self.words if os.path.isfile(word)]  # noqa: PTH113, a word may be any text

    def load(self) -> Learner:
        return self._run

    def _run(self, data: Dataset, seed: int, /, **parameters: Any) -> dict[str, Estimate]:
        with tempfile.TemporaryDirectory(prefix="ibge-") as name:
            folder = Path(name)
            write_problem(folder, data, seed, parameters)
            watch = Stopwatch()
            finished = subprocess.run(
                [*self.words, name],
                env={**os.environ, "PATH": _search_path()},
                stdin=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                text=True,
                errors="replace",
            )
            seconds = watch.lap()
            sys.stderr.write(finished.stderr)
            if finished.returncode in (-signal.SIGKILL, 128 + signal.SIGKILL):  # the second is a shell's report of it
                raise MemoryError(
                    f"The command was killed, probably for lack of memory (exit code {finished.returncode})."
                )
            if finished.returncode:
                last_line = finished.stderr.strip().rpartition("\n")[2]
                raise InputError(f"The command ended with exit code {finished.returncode}. {last_line}".strip())
            return _checked(read_answer(folder, data), data, seconds)


def _search_path() -> str:
    """The PATH on which `python` is the workflow's own, even if its environment is not activated."""
    return os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])


def _call(function: Callable[..., Any], data: Dataset, seed: int, /, **parameters: Any) -> dict[str, Estimate]:
    watch = Stopwatch()
    answer = function(data, seed=seed, **parameters)
    return _checked(answer if isinstance(answer, Mapping) else {"graph": answer}, data, watch.lap())


def _checked(answer: Mapping[str, Any], data: Dataset, seconds: Seconds) -> dict[str, Estimate]:
    known = ("graph", "arc_scores", "target_scores", *_PROBABILITIES, *_EFFECTS)
    if not {"graph", "targets", "target_scores"} & set(answer) or set(answer) - set(known):
        raise InputError(
            f"The result has the keys {listing(answer)}. It needs a graph or targets. Choose from {listing(known)}."
        )
    parts: dict[str, Any] = {part: _matrix(part, value, data) for part, value in answer.items()}
    for part in _PROBABILITIES:
        if part in parts and not ((parts[part] >= 0) & (parts[part] <= 1)).all():
            raise InputError(f"The result's {part} must lie between 0 and 1.")
    if "targets" in parts and np.asarray(answer["targets"]).dtype.kind != "f":
        parts["targets"] = parts["targets"].astype(bool)
    if "graph" in parts:
        parts["graph"] = _checked_graph(parts["graph"])
    return {"": Estimate(seconds=seconds, **parts)}


def _checked_graph(matrix: np.ndarray) -> np.ndarray:
    if not np.isin(matrix, (0, 1)).all():
        raise InputError("The result's graph must hold only 0 and 1. An undirected edge sets both entries to 1.")
    graph = matrix.astype(bool)
    if graph.diagonal().any() or consistent_extension(graph) is None:
        raise InputError("The result's graph has a cycle, or undirected edges that no DAG can follow.")
    return graph


def _matrix(part: str, value: Any, data: Dataset) -> np.ndarray:
    rows, columns = list(data.interventions if part.startswith("target") else data.variables), list(data.variables)
    if isinstance(value, pd.DataFrame):
        if set(value.index) != set(rows) or set(value.columns) != set(columns):
            raise InputError(f"The result's {part} is not labelled with the dataset's names.")
        value = value.loc[rows, columns]
    try:
        matrix = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"The result's {part} is a {type(value).__name__}, not a matrix of numbers.") from None
    if matrix.shape != (len(rows), len(columns)):
        raise InputError(f"The result's {part} has the shape {matrix.shape}, not {(len(rows), len(columns))}.")
    if not np.isfinite(matrix).all():
        raise InputError(f"The result's {part} has missing or infinite entries.")
    return matrix
