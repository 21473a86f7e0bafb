"""The options of a fit as the library takes them, and as run.json records them."""

import hashlib
import platform
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

import click

from ibge.data.experiment import Experiment
from ibge.data.names import label_text, tidy
from ibge.reading.experiment import read_experiment
from ibge.reading.formats.parquet import partition_files
from ibge.reading.preparing.arcs import known_arcs
from ibge.reading.preparing.settings import TableSettings

_MODEL = ("robust", "counts", "prior", "am", "edge_penalty", "sampler", "chains", "effort", "budget", "threads", "seed")
_OTHER_FILES = ("targets", "constraints", "samples", "columns_file")


@dataclass(frozen=True)
class FitJob:
    files: Sequence[Path]
    other_files: Sequence[Path]
    table: TableSettings
    model: dict[str, Any]  # the keywords for `ibge.fit(experiment, …)`

    @classmethod
    def from_options(cls, options: dict[str, Any]) -> Self:
        """From what `fit_options` hands to a command."""
        hard, soft, require, forbid = (
            [(tidy(a), tidy(b)) for a, b in options[name]] for name in ("hard", "soft", "require", "forbid")
        )
        controls = list(options["control"])
        changes = {"control": controls[0] if len(controls) == 1 else controls or None}
        table = TableSettings.among(
            options | changes | {"hard_targets": _grouped(hard), "soft_targets": _grouped(soft)}
        )
        required, forbidden = known_arcs(require, forbid, options["constraints"])
        model = {name: options[name] for name in _MODEL} | {"required_arcs": required, "forbidden_arcs": forbidden}
        model["tiers"] = [[tidy(name) for name in tier] for tier in options["tiers"]]
        model["arcs_within_tiers"] = not options["no_arcs_within_tiers"]
        return cls(options["files"], [options[name] for name in _OTHER_FILES if options[name]], table, model)

    def read(self) -> Experiment:
        return read_experiment(self.files, self.table)

    def record(self, experiment: Experiment) -> dict[str, Any]:
        """The part of run.json that says what went in."""
        data, model = experiment.data, dict(self.model)
        table = {name: str(value) if isinstance(value, Path) else value for name, value in asdict(self.table).items()}
        table |= {"hard_targets": data.hard_targets, "soft_targets": data.soft_targets}
        arcs = {"require": model.pop("required_arcs"), "forbid": model.pop("forbidden_arcs")}
        libraries = {name: version(name) for name in ("numpy", "numba", "pandas")}
        return {
            "inputs": [_fingerprint(path) for path in [*self.files, *self.other_files]],
            "seed": model["seed"],
            "settings": table | model | arcs,
            "data": _describe(experiment),
            "software": {"python": platform.python_version()} | libraries,
        }


def _grouped(pairs: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    targets: dict[str, list[str]] = {}
    for intervention, variable in pairs:
        targets.setdefault(label_text(intervention), []).append(variable)
    return targets


def _fingerprint(path: Path) -> dict[str, Any]:
    """A folder's digest is that of its parts' paths and digests."""
    if path.is_dir():
        parts = {part.relative_to(path).as_posix(): _fingerprint(part) for part in partition_files(path)}
        digest = hashlib.sha256("".join(f"{part['sha256']}  {name!a}\n" for name, part in parts.items()).encode())
        size, text = sum(part["bytes"] for part in parts.values()), digest.hexdigest()
    else:
        with path.open("rb") as file:
            size, text = path.stat().st_size, hashlib.file_digest(file, "sha256").hexdigest()
    return {"path": click.format_filename(path), "bytes": size, "sha256": text}


def _describe(experiment: Experiment) -> dict[str, Any]:
    data, covariates = experiment.data, () if experiment.covariates is None else experiment.covariates.items()
    return {
        "rows": len(data.values),
        "dropped_rows": experiment.dropped_rows,
        "control_rows": int(data.statistics.row_counts[~data.design.any(axis=1)].sum()),
        "missing_values": 0 if experiment.missing is None else int(experiment.missing.sum()),
        "variables": list(data.variables),
        "interventions": dict(zip(data.interventions, map(int, data.statistics.row_counts @ data.design), strict=True)),
        "covariates": {name: "numeric" if column.dtype.kind == "f" else "categorical" for name, column in covariates},
    }
