"""A genome-scale screen, from Parquet to report, against flop(X, 2.0, restarts=0) on 4,000 of its rows."""

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import flopsearch
import numpy as np
import pandas as pd

import ibge
from ibge.benchmark import SimulationSettings, simulate
from timing.cases import Case, timed
from timing.usage import run

GENES, CELLS, CONTROLS = 1000, 100, 5000
SIZES = {  # knocked-down genes, cells for each, controls
    "whole": (GENES, CELLS, CONTROLS),
    "a tenth of the cells": (GENES, CELLS // 10, CONTROLS // 10),
    "a tenth of the interventions": (GENES // 10, CELLS, CONTROLS),
}
_AUTO, _ROBUST = ["--prior", "auto"], ["--robust"]
_FLOP_ROWS = 4000
_DAMPING, _SHIFT = 0.5, -2.0  # a knockdown halves the parents' effect, and lowers the gene by 2 SDs of its noise


def knockdown_screen(knocked_down: int, cells: int, controls: int) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, str]]:
    """The table, the true DAG, and each intervention's target. The DAG is the same at every size."""
    network = simulate(SimulationSettings(variables=GENES, rows=2, interventions=0, parents=1.5, standardize=False), 0)
    weights, rng = network.weights.to_numpy(), np.random.default_rng(0)
    values = rng.standard_normal((GENES, controls + knocked_down * cells), np.float32)
    for gene in np.argsort(np.count_nonzero(network.effects, axis=0)):  # by the number of ancestors
        parents = np.flatnonzero(weights[:, gene])
        signal = (weights[parents, gene, None] * values[parents]).sum(axis=0)
        own = slice(controls + gene * cells, controls + (gene + 1) * cells)
        signal[own] = _DAMPING * signal[own] + _SHIFT
        values[gene] += signal
    targets = {f"guide{gene + 1}": network.dag.index[gene] for gene in range(knocked_down)}
    labels = np.repeat(["obs", *targets], [controls] + [cells] * knocked_down)
    return pd.DataFrame(values.T, columns=network.dag.index).assign(condition=labels), network.dag, targets


def measure(show_row: Callable[[dict[str, Any]], object]) -> pd.DataFrame:
    """Run `ibge fit` at each size. FLOP always gets rows of the whole screen. Fits are shown as they end."""
    table = knockdown_screen(*SIZES["whole"])[0].drop(columns="condition").sample(_FLOP_ROWS, random_state=0)
    unit = timed(flopsearch.flop, table.to_numpy(float), 2.0, restarts=0)[1]
    rows = []
    for size in SIZES:
        for row in _fits(size, [_AUTO, _ROBUST] if size == "whole" else [_AUTO]):
            rows.append(row | {"flop_s": unit, "times_flop": row["cpu_s"] / unit})
            show_row(rows[-1])
    return pd.DataFrame(rows)


def _fits(size: str, modes: list[list[str]]) -> Iterator[dict[str, Any]]:
    with tempfile.TemporaryDirectory() as folder:
        table, dag, targets = knockdown_screen(*SIZES[size])
        table.to_parquet(path := Path(folder) / "screen.parquet")
        del table
        for mode in modes:
            out = Path(folder) / "fit"
            cost = run(["fit", str(path), *mode, "--sampler=order", "--quiet", "--overwrite", f"--out={out}"])
            if cost["status"] != "ok":
                yield {"size": size, "options": " ".join(mode), "cpu_s": np.nan, **cost}
                continue
            posterior = ibge.load(out)
            case = Case(size, posterior.score.data, dag, [[target] for target in targets.values()])
            found = posterior.target_probabilities > 0.5
            right = sum(found.loc[intervention, target] for intervention, target in targets.items())
            yield {"size": size, "options": " ".join(mode), **cost} | {
                "edges": dag.to_numpy().sum(),
                "shd": case.shd(posterior.consensus()),
                "missed_targets": len(targets) - right,
                "false_targets": found.to_numpy().sum() - right,
                "warnings": len(posterior.diagnostics.warnings),
            }
