"""Means over repetitions, and paired differences between two methods."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ibge.benchmark.evaluation.evaluate import CELL, MEASURES

_STATED = ["below 0.1", "0.1 to 0.5", "0.5 to 0.9", "above 0.9"]
_PAIRED_COLUMNS = ["study", "setting", "method", "measure", "pairs", "incomplete_pairs", "baseline_mean", "mean"]
_PAIRED_COLUMNS += ["difference", "difference_se", "ratio", "ratio_se"]
_PAIRED_MEASURES = [measure for measure in MEASURES if measure not in ("edges", "tp", "fp", "fn", "wall_seconds")]


def summarise(runs: pd.DataFrame) -> pd.DataFrame:
    """One row per setting, method and value. Means are over the completed runs, and the others are counted."""
    runs = runs.reindex(columns=runs.columns.union(MEASURES, sort=False))  # an older record lacks some
    completed = runs["status"] == "ok"
    tallies = {
        "runs": completed,
        "failed": runs["status"] == "failed",
        "timed_out": runs["status"] == "timeout",
        "not_applicable": runs["status"] == "not applicable",
        "warned": runs["warnings"] != "",
        "empty_graphs": runs["edges"] == 0,
        "aid_runs": runs["aid"].notna(),
    }
    cells = runs.assign(**tallies, **{measure: runs[measure].where(completed) for measure in MEASURES})
    cells["message"] = cells["message"].mask(cells["message"] == "")
    statistics = {
        f"{measure}_{name}": (measure, function)
        for measure in MEASURES
        for name, function in [("mean", "mean"), ("se", "sem")]
    }
    return cells.groupby(CELL, sort=False, as_index=False).agg(
        **{name: (name, "sum") for name in tallies}, message=("message", "first"), **statistics
    )


def reliability(calibration: pd.DataFrame) -> pd.DataFrame:
    """The tenths of `calibration` in four bins, which are wide enough for a share to mean something."""
    totals = calibration[["probability", "frequency"]].mul(calibration["count"], axis=0).join(calibration["count"])
    stated = pd.cut(calibration["bin"], [0, 1, 5, 9, 10], labels=_STATED).rename("stated")
    groups = [*(calibration[key] for key in ("study", "setting", "method", "of")), stated]
    table = totals.groupby(groups, sort=False, observed=True).sum()
    return table[["count"]].join(table[["probability", "frequency"]].div(table["count"], axis=0)).reset_index()


def paired_differences(runs: pd.DataFrame, method: dict[str, str], baseline: dict[str, str]) -> pd.DataFrame:
    """A method minus its baseline on the same datasets, each at its default value.

    Both are given as their labels by estimate. The time of a whole fit, over all its estimates, has the label "total".
    """
    rows = []
    for (study, setting, _), cell in runs[runs["default"]].groupby(["study", "setting", "network"], sort=False):
        table = cell.assign(cpu_seconds=cell["cpu_seconds"].where(cell["status"] == "ok"))
        rows += [{"study": study, "setting": setting, **row} for row in _differences(table, method, baseline)]
    return pd.DataFrame(rows, columns=_PAIRED_COLUMNS)


def _differences(cell: pd.DataFrame, method: dict[str, str], baseline: dict[str, str]) -> Iterator[dict[str, Any]]:
    if not {*method.values(), *baseline.values()} <= set(cell["method"]):
        return
    wide = cell.pivot(index="repetition", columns="method", values=_PAIRED_MEASURES).astype(float)
    last = list(baseline.values())[-1]
    for estimate, label in method.items():
        for measure in _PAIRED_MEASURES:
            if row := _difference(wide[measure][label], wide[measure][baseline.get(estimate, last)]):
                yield {"method": label, "measure": measure, **row}
    totals = (wide["cpu_seconds"][list(labels.values())].sum(axis=1, skipna=False) for labels in (method, baseline))
    if row := _difference(*totals):
        yield {"method": "total", "measure": "cpu_seconds", **row}


def _difference(new: pd.Series, old: pd.Series) -> dict[str, float]:
    complete = new.notna() & old.notna()
    if not complete.any():
        return {}
    new, old = new[complete], old[complete]
    scale = old.mean() or np.nan
    ratio = new.mean() / scale
    return {
        "pairs": complete.sum(),
        "incomplete_pairs": (~complete).sum(),
        "baseline_mean": old.mean(),
        "mean": new.mean(),
        "difference": (new - old).mean(),
        "difference_se": (new - old).sem(),
        "ratio": ratio,
        "ratio_se": (new - ratio * old).sem() / scale,  # by the delta method
    }
