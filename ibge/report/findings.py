"""A posterior as tidy tables."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ibge.data import Dataset
from ibge.data.adjustment import Adjustment
from ibge.data.experiment import Experiment
from ibge.errors import listing
from ibge.models.sham import ShamCheck
from ibge.posterior import Posterior
from ibge.posterior.support import CONFIRMED, CONTRADICTED
from ibge.report.adjustments import Adjustments, describe_adjustments
from ibge.report.arcs import arc_table, best_network, edges_of, off_diagonal
from ibge.report.checks import Checks, check_model, model_warnings, unanswered
from ibge.report.experiments import MOVED, Experiments
from ibge.settings import Settings

_SUGGESTIONS = 5
_LOOPS_NAMED = 3
_STRAY_RESPONSES = 10
_CONTRADICTED_SHARE = 0.1  # of the tested arcs, beyond which there is a warning


@dataclass(frozen=True, eq=False)
class Findings:
    """Each table has a row for every pair, the most probable or the strongest first."""

    variables: tuple[str, ...]
    arcs: pd.DataFrame  # source, target, probability, edge_probability, consensus, map, r_hat, support
    targets: pd.DataFrame  # intervention, target, probability, map, known, size, rank
    effects: pd.DataFrame  # source, target, then mean, lower, upper: standardised, and again with _original
    responses: pd.DataFrame  # intervention, variable, observed, standard_error, explained, direct
    suggestions: pd.DataFrame  # by variable: gain, edges
    adjustments: Adjustments
    experiments: Experiments
    checks: Checks | None  # a saved fit has no rows to check
    sham: ShamCheck | None
    warnings: list[str]

    @classmethod
    def of(cls, posterior: Posterior, experiment: Experiment, settings: Settings, sham: ShamCheck | None) -> "Findings":
        """From a fit, and its settings."""
        data, arcs, checks = posterior.score.data, arc_table(posterior), None
        experiments = Experiments.of(posterior)
        warnings = [*posterior.diagnostics.warnings, *_unmoved(data, experiments), *_disagreements(arcs, experiments)]
        warnings += _feedback(posterior.score.adjustment)
        if len(experiment.data.values):
            checks = unanswered(
                check_model(experiment, data, *best_network(posterior), posterior.score.adjustment), settings
            )
            warnings += model_warnings(data, checks, settings)
        suggestions = posterior.suggest(batch=_SUGGESTIONS, edges=True)
        return cls(
            data.variables,
            arcs,
            _targets(posterior),
            _effects(posterior, settings.seed),
            posterior.responses(),
            suggestions[suggestions["edges"].map(bool)],
            describe_adjustments(posterior.score),
            experiments,
            checks,
            sham,
            warnings,
        )

    def edges(self, least: float) -> pd.DataFrame:
        return edges_of(self.arcs, least)

    @property
    def edge_count(self) -> int:
        """The edges of the consensus graph."""
        return int(self.edges(0.5)["consensus"].sum())

    @property
    def target_count(self) -> int:
        return int((self.targets["probability"] > 0.5).sum())


def _feedback(adjustment: Adjustment | None) -> Iterator[str]:
    if adjustment and (loops := adjustment.feedback):
        shown = "; ".join(f"a loop through {listing(loop, most=5)}" for loop in loops[:_LOOPS_NAMED])
        more = f"; and {len(loops) - _LOOPS_NAMED:,} more" * (len(loops) > _LOOPS_NAMED)
        yield (
            f"The data show feedback: {shown}{more}. A network without loops must leave out one of its arcs, and "
            "may put false ones or false targets in its place. Fit again with --loops."
        )


def _unmoved(data: Dataset, experiments: Experiments) -> Iterator[str]:
    """A hard intervention cuts its target off from its causes even if the mean stays."""
    compared = experiments.responses.standard_error > 0
    still = np.argwhere(data.target_matrix(data.soft_targets) & compared & (np.abs(experiments.z) <= MOVED))
    if len(still):
        pairs = [f"{data.variables[j]} under {data.interventions[k]}" for k, j in still]
        yield (
            f"A declared target did not clearly move: {listing(pairs, most=6)}. Unless the intervention changes only "
            "its slopes or its spread, it failed, and shows no direction."
        )


def _disagreements(arcs: pd.DataFrame, experiments: Experiments) -> Iterator[str]:
    total, missed = experiments.summary[["responses", "unexplained"]].sum()
    if missed > max(total / 2, _STRAY_RESPONSES):
        yield (
            f"The fit predicts less than half of the change in {missed:,} of the {total:,} responses that stand out. "
            "Either runs differ by themselves, or the network lacks paths and its effects are too small."
        )
    tested = arcs[(arcs["probability"] > 0.5) & arcs["support"].isin([CONFIRMED, CONTRADICTED])]
    failed = tested[tested["support"] == CONTRADICTED]
    if len(failed) > _CONTRADICTED_SHARE * len(tested):
        yield (
            f"The interventions contradict {len(failed):,} of the {len(tested):,} probable arcs that they test: "
            f"{listing(failed['source'] + ' → ' + failed['target'], most=4)}. Such variables may only share a cause."
        )


def _targets(posterior: Posterior) -> pd.DataFrame:
    data, table = posterior.score.data, posterior.target_table()
    rows, columns = pd.Index(data.interventions), pd.Index(data.variables)
    cells = rows.get_indexer(table["intervention"]), columns.get_indexer(table["target"])
    known = dict.fromkeys(data.hard_targets, "hard") | dict.fromkeys(data.soft_targets, "soft")
    table.insert(3, "map", best_network(posterior)[1][cells])
    table.insert(4, "known", np.array([known.get(name, "") for name in data.interventions], dtype=object)[cells[0]])
    return table


def _effects(posterior: Posterior, seed: int) -> pd.DataFrame:
    effects = posterior.effects(seed, units="standardized")
    standardized = {name: getattr(effects, name).to_numpy() for name in ("mean", "lower", "upper")}
    deviation = posterior.score.data.scale * posterior.score.data.statistics.overall()[1]
    original = {f"{name}_original": matrix * deviation / deviation[:, None] for name, matrix in standardized.items()}
    table = off_diagonal(posterior.score.data.variables, **standardized, **original)
    return table.sort_values("mean", key=np.abs, ascending=False, kind="stable", ignore_index=True)
