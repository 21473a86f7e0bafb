"""Screens of counts and three small tables, from the file to the report at the default sampler."""

import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import ibge
from ibge.benchmark.evaluation.measures import CONFIDENT
from timing.cases import unit_seconds
from timing.count_screens import Design, write_screen
from timing.usage import run

_COUNTS = ["--condition=perturbation", "--control=NTC_*", "--counts"]
_RECOMMENDED = [*_COUNTS, "--covariates=lane", "--drop-constant", "--labels-are-targets=soft"]  # docs/own-data.md
CASES: dict[str, tuple[Design | None, list[str]]] = {
    "many-guides": (Design(8, 8, 960, 300, guides_per_gene=6, means=(100, 300), lanes=1, factors=0), _COUNTS),
    "combinations": (Design(30, 20, 6000, 0, guides_per_cell=3, lanes=1, factors=0), _COUNTS),
    "sock-shop": (None, ["--control=control", "--robust", "--covariates=run", "--drop-constant"]),
    "300-genes": (Design(300, 300, 30_000), _RECOMMENDED),
    "300-genes-tenfold": (Design(300, 300, 300_000, 50_000), _RECOMMENDED),
    "1000-genes": (Design(1000, 1000, 100_000), _RECOMMENDED),
    "5000-genes": (Design(5000, 2000, 200_000), _RECOMMENDED),
}
USUAL = tuple(CASES)[:-1]


def measure(cases: Iterable[str], folder: Path, real: Path | None, show: Callable[[Any], object]) -> pd.DataFrame:
    """A simulated file is kept in `folder` for the next run. Fits are shown as they end."""
    rows = []
    for case in cases:
        design, options = CASES[case]
        if design is not None:
            file = screen_file(case, folder)
        elif real is not None:
            file = real / "sock_shop.csv.gz"
        else:
            show(f"{case} is left out. It needs --real FOLDER.")
            continue
        with tempfile.TemporaryDirectory() as out:
            before = unit_seconds()
            cost = run(["fit", str(file), *options, f"--out={out}", "--overwrite"])
            unit = (before + unit_seconds()) / 2  # a virtual machine's speed drifts within minutes
            rows.append({"case": case, "F_s": unit, "in_F": cost.get("cpu_s", np.nan) / unit, **cost})
            if cost["status"] == "ok":
                posterior = ibge.load(out)
                rows[-1]["warnings"] = len(posterior.diagnostics.warnings)
                rows[-1] |= _accuracy(posterior.arc_probabilities, design.network().dag) if design else {}
        show(rows[-1])
    return pd.DataFrame(rows)


def screen_file(case: str, folder: Path) -> Path:
    design, file = CASES[case][0], folder / f"{case}.h5ad"
    if design is not None and not file.exists():
        write_screen(design, file)
    return file


def _accuracy(arcs: pd.DataFrame, dag: pd.DataFrame) -> dict[str, float]:
    """Of the edges above 0.9, in either direction."""
    arcs = arcs.reindex_like(dag).fillna(0)
    sure, true = np.triu(arcs + arcs.T > CONFIDENT), np.triu(dag | dag.T)
    right = (sure & true).sum()
    sizes = {"true_edges": true.sum(), "sure_edges": sure.sum()}
    return sizes | {"share_true": right / sure.sum() if sure.any() else np.nan, "share_found": right / true.sum()}
