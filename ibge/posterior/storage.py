"""The file of a saved posterior: an .npz of plain arrays, one of which is a JSON header (docs/library.md)."""

import json
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from ibge.data import Dataset, Statistics
from ibge.data.adjustment import Adjustment
from ibge.data.statistics import PooledStatistics
from ibge.errors import InputError
from ibge.files import atomic_path
from ibge.graphs import GraphSample
from ibge.posterior.drawn import Drawn
from ibge.posterior.targets.ranking import Assessment
from ibge.scores.prior import Prior
from ibge.scores.score import Score
from ibge.search.result import MapResult, result_of

FORMAT_VERSION = 3

Contents = tuple[Score, GraphSample, np.ndarray, Assessment | None, MapResult, Drawn | None]  # with the log scores
_CONSTRAINTS = ("required_arcs", "forbidden_arcs", "tiers", "arcs_within_tiers")
_MOST_COMPRESSED = 10**7  # numbers. Statistics hardly compress, and large ones would take minutes to try.


def write(
    path: Path,
    score: Score,
    families: GraphSample,
    log_scores: np.ndarray,
    assessment: Assessment,
    best: MapResult | None,
    drawn: Drawn | None,
) -> None:
    data = score.data
    names = {name: getattr(data, name) for name in ("variables", "interventions", "hard_targets", "soft_targets")}
    adjustment = score.adjustment and score.adjustment.to_json()
    header = json.dumps({"format_version": FORMAT_VERSION, **names, "score": score.settings, "adjustment": adjustment})
    arrays = {"design": data.design, "center": data.center, "scale": data.scale, **data.statistics.to_arrays()}
    arrays |= {"members": families.arcs, "offsets": families.offsets, "log_scores": log_scores}
    arrays["targets"] = np.array(assessment)
    if best is not None:
        arrays |= {"best": np.argwhere(best.families.T).astype(np.int32), "best_log_score": np.array(best.log_score)}
    if drawn is not None:
        arrays |= drawn._asdict()
    save = np.savez if sum(array.size for array in arrays.values()) > _MOST_COMPRESSED else np.savez_compressed
    with atomic_path(path) as draft, draft.open("wb") as file:
        save(file, allow_pickle=False, header=np.frombuffer(header.encode(), np.uint8), **arrays)


def read(path: Path, score_type: type[Score]) -> Contents:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            header = json.loads(arrays["header"].tobytes())
            if header["format_version"] <= FORMAT_VERSION:
                return _contents(header, arrays, score_type)
    except OSError as error:
        raise InputError(
            f"{path}: {error.strerror or error}. Give a saved posterior or a folder from ibge fit."
        ) from error
    except (ValueError, KeyError, IndexError, TypeError, EOFError, BadZipFile, zlib.error) as error:
        raise InputError(f"{path} is damaged, or not a posterior saved by ibge. Copy it anew or fit again.") from error
    raise InputError(f"{path} has format {header['format_version']}, from a newer ibge. Upgrade ibge to open it.")


def _contents(header: dict, arrays: Mapping[str, np.ndarray], score_type: type[Score]) -> Contents:
    variables, interventions = tuple(header["variables"]), tuple(header["interventions"])
    hard, soft = (
        {key: tuple(names) for key, names in header[kind].items()} for kind in ("hard_targets", "soft_targets")
    )
    statistics = (PooledStatistics if "within" in arrays else Statistics).from_arrays(arrays)
    conditions, n = len(statistics.row_counts), len(variables)
    if statistics.means.shape != (conditions, n) or arrays["design"].shape != (conditions, len(interventions)):
        raise ValueError("the statistics do not fit the names")
    data = Dataset(
        variables=variables,
        interventions=interventions,
        design=arrays["design"],
        hard_targets=hard,
        soft_targets=soft,
        center=arrays["center"],
        scale=arrays["scale"],
        statistics=statistics,
        values=np.zeros((0, n)),
        row_conditions=np.zeros(0, int),
    )
    settings = header["score"]
    score = score_type(data, **{name: settings.pop(name) for name in _CONSTRAINTS if name in settings})
    score = score.with_prior(Prior(**{key: _frozen(value) for key, value in settings.items()}))
    if header.get("adjustment"):  # format 1 has none
        score.adjustment = Adjustment.from_json(header["adjustment"])
    kinds = 1 if score.prior.shift_log_odds is None and "coefficients" not in arrays else 2  # shifts, and changes
    families = GraphSample((n + kinds * len(interventions), n), arrays["members"], arrays["offsets"])
    _check_samples(families, arrays["log_scores"].size)
    assessment = Assessment(*arrays["targets"].reshape(3, len(interventions), n)) if "targets" in arrays else None
    return (
        score,
        families,
        arrays["log_scores"],
        assessment,
        _best(score, families, arrays),
        _drawn(data, families, arrays),
    )


def _drawn(data: Dataset, families: GraphSample, arrays: Mapping[str, np.ndarray]) -> Drawn | None:
    if "coefficients" not in arrays:
        return None
    drawn, by_sample = Drawn(*(arrays[name] for name in Drawn._fields)), (len(families), len(data.variables))
    if [each.shape for each in drawn] != [(len(families.arcs),), by_sample, by_sample, data.statistics.means.shape]:
        raise ValueError("the parameters do not fit the samples")
    return drawn


def _best(score: Score, families: GraphSample, arrays: Mapping[str, np.ndarray]) -> MapResult:
    """The stored network, or else the best of the samples."""
    if "best" in arrays:
        matrix = GraphSample.from_arc_lists(families.shape, [arrays["best"]]).matrix(0)
        return result_of(score, matrix.T.copy(), float(arrays["best_log_score"]))
    log_scores = arrays["log_scores"]
    return result_of(score, families.matrix(int(log_scores.argmax())).T.copy(), log_scores.max())


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _check_samples(families: GraphSample, samples: int) -> None:
    """The kernels index with these numbers unchecked."""
    (members, nodes), sizes = families.arcs.T.astype(np.int64), np.diff(families.offsets)
    cells = (np.repeat(np.arange(samples), sizes) * families.shape[1] + nodes) * families.shape[0] + members
    in_range = ((families.arcs >= 0) & (families.arcs < families.shape)).all() and families.offsets[0] == 0
    if not in_range or (members == nodes).any() or (np.diff(cells) <= 0).any():
        raise ValueError("the samples are not sorted families")
