"""The files of `ibge validate`: three tables, and a page that needs no other file."""

from pathlib import Path, PurePath
from typing import Any

import numpy as np
import pandas as pd

from ibge.report.page import render
from ibge.spreadsheets import write_csv
from ibge.validation import Validation
from ibge.validation.result import NETWORK, SUBJECTS, Verdict

FILES = ("summary.csv", "predictions.csv", "stability.csv", "validation.html")

_MOST_POINTS = 1500
_MOST_ROWS = 1000
_MOST_MISSES = 8
_STABLE = 0.8
_CHANGES = ["predicted", "observed"]  # the page shows them from the controls, in standard deviations


def write_validation(validation: Validation, record: dict[str, Any], folder: Path) -> None:
    for name in ("summary", "predictions", "stability"):
        write_csv(getattr(validation, name), folder / f"{name}.csv", float_format="%.8g")
    edges = validation.stability
    probable = edges[edges["edge_probability"] > 0.5]
    page = render(
        "validation.html",
        validation=validation,
        record=record,
        title=", ".join(PurePath(file["path"]).name for file in record["inputs"][:3]),
        sections=[_section(validation, verdict) for verdict in validation.verdicts],
        edges=edges.head(_MOST_ROWS).to_dict("records"),
        probable_count=len(probable),
        stable_count=int((probable["stability"] >= _STABLE).sum()),
        stable=_STABLE,
    )
    (folder / "validation.html").write_text(page, encoding="utf-8")


def _section(validation: Validation, verdict: Verdict) -> dict[str, Any]:
    chosen = validation.predictions["kind"] == verdict.kind
    table = validation.predictions[chosen].assign(covered=validation.covered, miss=validation.errors[NETWORK].abs())
    start = table["no_change"].fillna(table.groupby("variable")["observed"].transform("mean"))
    table[_CHANGES] = table[_CHANGES].sub(start, axis=0).div(table["spread"], axis=0)
    summary = validation.summary[validation.summary["kind"] == verdict.kind]
    errors = np.sqrt((validation.errors.loc[chosen, summary["method"]] ** 2).groupby(table["condition"]).mean())
    coverage = table.groupby("condition")["covered"].mean()
    finding = verdict.text.removeprefix(f"{SUBJECTS[verdict.kind]}: ")
    return {
        "kind": verdict.kind,
        "subject": SUBJECTS[verdict.kind],
        "outcome": verdict.outcome,
        "finding": finding[0].upper() + finding[1:],
        "errors": dict(zip(summary["method"], summary["error"], strict=True)),
        "conditions": [
            {"name": name, "errors": row.tolist(), "coverage": coverage[name]}
            for name, row in errors.sort_values(NETWORK, ascending=False).head(_MOST_ROWS).iterrows()
        ],
        "misses": table.nlargest(_MOST_MISSES, "miss").to_dict("records"),
        **_scatter(table),
    }


def _scatter(table: pd.DataFrame) -> dict[str, Any]:
    """Observed against predicted changes, as shares of the axes' `limit`. The largest changes are always among them."""
    sizes = table[_CHANGES].abs().max(axis=1).to_numpy()
    order, half = np.argsort(-sizes, kind="stable"), _MOST_POINTS // 2
    shown = np.concatenate([order[:half], order[half :: max(len(order) // half, 1)]])
    largest = max(sizes[np.isfinite(sizes)].max(initial=0), 0.1)
    step = 10 ** np.floor(np.log10(largest))
    limit = step * np.ceil(largest / step)
    points = table.assign(x=table["predicted"] / limit, y=table["observed"] / limit).iloc[shown[::-1]]
    return {"limit": limit, "points": points.to_dict("records"), "point_count": len(table)}
