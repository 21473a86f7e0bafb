"""One file per fit: a compressed .npz of arrays and a JSON header, without pickle."""

import json
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ibge.benchmark.methods.estimate import Estimate, Seconds
from ibge.errors import InputError
from ibge.files import atomic_path
from ibge.graphs import GraphSample

FORMAT = 1
_MATRICES: tuple[str, ...] = (
    "graph",
    "arc_probabilities",
    "targets",
    "target_scores",
    "effects",
    "effects_lower",
    "effects_upper",
)
_MATRICES += ("arc_scores", "edge_probabilities")
_SAMPLES = ("sample", "ties")


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """How a fit ended. Only one whose status is "ok" has estimates."""

    status: Literal["ok", "failed", "timeout", "not applicable"]
    seconds: Seconds
    message: str = ""
    out_of_memory: bool = False  # a failure that a job with more memory may not have
    estimates: dict[str, Estimate] = field(default_factory=dict)
    provenance: dict[str, Any] = field(default_factory=dict)


def save(outcome: Outcome, path: Path) -> None:
    arrays: dict[str, Any] = {}
    for name, estimate in outcome.estimates.items():
        for part in _MATRICES:
            if (matrix := getattr(estimate, part)) is not None:
                arrays[f"{name}.{part}"] = matrix if matrix.dtype == bool else matrix.astype(np.float32)
        for part in _SAMPLES:
            if (sample := getattr(estimate, part)) is not None:
                arrays[f"{name}.{part}.arcs"], arrays[f"{name}.{part}.bits"] = _pack(sample)
    header = {
        "format": FORMAT,
        "status": outcome.status,
        "seconds": outcome.seconds,
        "message": outcome.message,
        **({"out_of_memory": True} if outcome.out_of_memory else {}),
        "provenance": outcome.provenance,
        "estimates": {
            name: {"seconds": estimate.seconds, "log_score": estimate.log_score, "warnings": estimate.warnings}
            | ({"columns": estimate.columns} if estimate.columns else {})
            for name, estimate in outcome.estimates.items()
        },
    }
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), dtype=np.uint8)
    # As numpy's savez_compressed, whose higher level of compression would take a tenth of a fit's time.
    with atomic_path(path) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                np.save(file, array, allow_pickle=False)


def read_header(path: Path) -> dict[str, Any]:
    """An outcome without its arrays, which take far longer to read."""
    with np.load(path) as file:
        header = json.loads(file["header"].tobytes())
    if (found := header.pop("format")) != FORMAT:
        raise InputError(f"{path} has format {found}, and this version reads format {FORMAT}. Update ibge.")
    return header


def load(path: Path) -> Outcome:
    header = read_header(path)
    with np.load(path) as file:
        arrays = dict(file)
    estimates = {name: _estimate(name, notes, arrays) for name, notes in header["estimates"].items()}
    return Outcome(**{**header, "seconds": Seconds(*header["seconds"]), "estimates": estimates})


def _estimate(name: str, notes: dict[str, Any], arrays: dict[str, np.ndarray]) -> Estimate:
    parts: dict[str, Any] = {part: arrays.get(f"{name}.{part}") for part in _MATRICES}
    for part in _SAMPLES:
        if f"{name}.{part}.arcs" in arrays:
            parts[part] = _unpack(parts["graph"].shape, arrays[f"{name}.{part}.arcs"], arrays[f"{name}.{part}.bits"])
    return Estimate(**{**notes, "seconds": Seconds(*notes["seconds"])}, **parts)


def _pack(sample: GraphSample) -> tuple[np.ndarray, np.ndarray]:
    """The union of the arcs, and for each graph one bit per arc of that union."""
    in_union = sample.counts() > 0
    present = np.zeros((len(sample), np.count_nonzero(in_union)), dtype=bool)
    places = (np.cumsum(in_union) - 1).take(sample.cells())
    places += np.repeat(np.arange(len(sample)) * present.shape[1], np.diff(sample.offsets))
    present.ravel()[places] = True
    return np.argwhere(in_union).astype(np.int32), np.packbits(present, axis=1)


def _unpack(shape: tuple[int, int], arcs: np.ndarray, bits: np.ndarray) -> GraphSample:
    places = np.flatnonzero(np.unpackbits(bits, axis=1, count=len(arcs)).view(bool))
    offsets = np.searchsorted(places, np.arange(len(bits) + 1) * len(arcs))
    return GraphSample(shape, arcs.take(places % len(arcs), axis=0), offsets)
