"""From a study's stored fits to tidy tables. Nothing is fitted here."""

from collections import defaultdict
from collections.abc import Sequence
from math import nan
from typing import Any

import numpy as np
import pandas as pd

from ibge.benchmark.datasets import sachs
from ibge.benchmark.datasets.sources import Source
from ibge.benchmark.evaluation.halves import kept_edges
from ibge.benchmark.evaluation.judge import Judge
from ibge.benchmark.methods.estimate import Estimate, Seconds
from ibge.benchmark.running.learn import stored_outcome
from ibge.benchmark.running.plan import Batch, Fit
from ibge.benchmark.running.store import Outcome
from ibge.benchmark.running.studies import RealStudy, SimulationStudy, Study, is_sachs

CELL = ["study", "setting", "network", "method", "parameter", "value", "default"]
MEASURES = [
    *("edges", "tp", "fp", "fn", "shd", "tpr", "fprp", "aid", "arc_brier"),
    *("wrong_adjacencies", "confident_edges", "confident_true", "confident_precision"),
    *("arc_average_precision", "confident_arcs", "confident_arcs_true"),
    *("strong_responses", "strong_responses_held", "claimed_effects", "claimed_effects_confirmed"),
    *("tested_arcs", "tested_arcs_confirmed", "compared_edges", "compared_edges_kept"),
    *("target_precision", "target_recall", "target_f1", "target_average_precision", "target_brier"),
    *("target_fp", "target_first", "target_first_three"),
    *("effect_rmse", "effect_coverage", "nonzero_effect_coverage", "cpu_seconds", "wall_seconds"),
]
COLUMNS = {
    "runs": [
        *(*CELL, "repetition", "seed", "status", "message", "warnings", *MEASURES, "log_score", "graph_digest"),
        *("tied_dags", *(f"tied_{measure}_{end}" for measure in ("tp", "fp", "shd") for end in ("min", "max"))),
    ],
    "calibration": ["study", "setting", "method", "of", "bin", "count", "probability", "frequency"],
    "arcs": ["study", "method", "value", "default", "source", "target"],
    "ranks": ["study", "setting", "method", "value", "default", "repetition", "intervention", "target", "rank"],
    "cost": ["study", "setting", "method", "value", "commit", "fits", "cpu_seconds"],
}


def evaluate(batches: Sequence[Batch]) -> dict[str, pd.DataFrame]:
    """The tables of `COLUMNS`, from all batches of a study. Every fit has its rows in `runs`, even a failed one."""
    study = batches[0].study
    by_source: dict[Source, list[Fit]] = defaultdict(list)
    for batch in batches:
        for fit in batch.fits:
            by_source[fit.source].append(fit)
    evaluation = _Evaluation(study)
    for source, fits in by_source.items():
        judge = Judge(source)
        twins = {(fit.method, fit.value): fit for fit in by_source[judge.other_half]} if judge.other_half else {}
        for fit in fits:
            twin = twins.get((fit.method, fit.value))
            evaluation.add(fit, stored_outcome(fit), judge, stored_outcome(twin).estimates if twin else {})
    if is_sachs(study):
        evaluation.add_published("C+P", sachs.published_graph(), judge)
    methods = dict.fromkeys(batch.method for batch in batches)
    cells = [(label, _text(value)) for each in methods for label in each.labels.values() for value in each.values]
    return evaluation.tables(cells)


class _Evaluation:
    def __init__(self, study: Study) -> None:
        self._study = study
        self._rows: dict[str, list[dict[str, Any]]] = {table: [] for table in COLUMNS}
        self._bins: dict[tuple[str, str, str], Any] = defaultdict(int)

    def add(self, fit: Fit, outcome: Outcome, judge: Judge, of_other_half: dict[str, Estimate]) -> None:
        method = fit.method
        cell = {"setting": fit.setting, "value": _text(fit.value), "default": fit.value == method.default}
        if not fit.obstacle:
            cost = {"commit": outcome.provenance["commit"] or "", "fits": 1, "cpu_seconds": outcome.seconds.cpu}
            self._rows["cost"].append(cell | cost | {"method": method.name})
        run = cell | {"parameter": method.parameter, "repetition": fit.repetition, "seed": fit.seed}
        for name, label in method.labels.items():
            row = run | {"method": label, "status": outcome.status, "message": outcome.message}
            if outcome.status == "ok":
                if name in of_other_half:
                    row |= kept_edges(outcome.estimates[name], of_other_half[name])
                self._add_estimate(row, outcome.estimates[name], judge)
            else:
                self._rows["runs"] += [row | _times(outcome.seconds) | {"network": each} for each in judge.networks]

    def add_published(self, label: str, dag: pd.DataFrame, judge: Judge) -> None:
        row = {"setting": self._study.name, "method": label, "value": "", "default": True, "repetition": 1}
        self._add_estimate(row | {"status": "ok"}, Estimate(seconds=Seconds(nan, nan), graph=dag.to_numpy()), judge)

    def tables(self, cells: list[tuple[str, str]]) -> dict[str, pd.DataFrame]:
        """Runs are in the order of the config: by setting, then by the (method, value) of `cells`."""
        settings = {setting: rank for rank, setting in enumerate(self._study.settings)}
        ranks = {cell: rank for rank, cell in enumerate(cells)}
        self._rows["runs"].sort(
            key=lambda row: (settings[row["setting"]], ranks.get((row["method"], row["value"]), len(ranks)))
        )
        self._rows["calibration"] = [
            {"setting": setting, "method": method, "of": of, "bin": index + 1, "count": int(count)}
            | {"probability": total / count, "frequency": true / count}
            for (setting, method, of), bins in self._bins.items()
            for index, (count, total, true) in enumerate(bins)
            if count
        ]
        tables = {
            name: pd.DataFrame(rows, columns=COLUMNS[name]).assign(study=self._study.name)
            for name, rows in self._rows.items()
        }
        tables["cost"] = tables["cost"].groupby(COLUMNS["cost"][:-2], sort=False, as_index=False).sum()
        return tables

    def _add_estimate(self, row: dict[str, Any], estimate: Estimate, judge: Judge) -> None:
        row = row | _times(estimate.seconds) | {"warnings": " ".join(estimate.warnings)}
        self._rows["runs"] += [row | scores | {"network": name} for name, scores in judge.scores(estimate).items()]
        if row["default"]:
            for of, bins in judge.reliability(estimate):
                self._bins[row["setting"], row["method"], of] += bins
        if not isinstance(self._study, SimulationStudy):
            ranks = judge.ranks(estimate)
            self._rows["ranks"] += [row | {"intervention": u, "target": x, "rank": rank} for u, x, rank in ranks]
        if isinstance(self._study, RealStudy) and estimate.graph is not None:
            arcs = np.array(judge.variables)[np.argwhere(judge.graph(estimate).to_numpy())]
            self._rows["arcs"] += [row | {"source": source, "target": target} for source, target in arcs]


def _times(seconds: Seconds) -> dict[str, float]:
    return {"cpu_seconds": round(seconds.cpu, 6), "wall_seconds": round(seconds.wall, 6)}


def _text(value: object) -> str:
    return "" if value is None else str(value)
