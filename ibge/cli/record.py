"""What went into a fit, as run.json records it."""

import hashlib
import platform
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import click

from ibge.data.experiment import Experiment
from ibge.reading.formats.parquet import partition_files
from ibge.reading.preparing.targets import with_listed_arcs
from ibge.settings import OPTIONS, Settings


def describe_input(files: Sequence[Path], settings: Settings, experiment: Experiment) -> dict[str, Any]:
    data, values = experiment.data, vars(with_listed_arcs(settings))
    paths = {name: value for name, value in vars(settings).items() if isinstance(value, Path)}
    options = {name: values[name] for name, option in OPTIONS.items() if option.help}
    options |= {name: str(path) for name, path in paths.items()}
    options |= {"hard_targets": data.hard_targets, "soft_targets": data.soft_targets}
    options |= {"require": options.pop("required_arcs"), "forbid": options.pop("forbidden_arcs")}
    controls = settings.control if settings.names_control else [None]
    options["control"] = controls[0] if len(controls) == 1 else controls
    libraries = {name: version(name) for name in ("numpy", "numba", "pandas")}
    return {
        "inputs": [_fingerprint(path) for path in [*files, *paths.values()]],
        "seed": settings.seed,
        "settings": options,
        "data": _describe(experiment),
        "software": {"python": platform.python_version()} | libraries,
    }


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
    rows = data.statistics.row_counts
    return {
        "rows": len(data.values),
        "dropped_rows": experiment.dropped_rows,
        "control_rows": int(rows[~data.design.any(axis=1)].sum()),
        "missing_values": 0 if experiment.missing is None else int(experiment.missing.sum()),
        "replicates": 0 if experiment.replicates is None else int(experiment.replicates.max()) + 1,
        "variables": list(data.variables),
        "interventions": dict(zip(data.interventions, (rows @ data.design).tolist(), strict=True)),
        "covariates": {name: "numeric" if column.dtype.kind == "f" else "categorical" for name, column in covariates},
    }
