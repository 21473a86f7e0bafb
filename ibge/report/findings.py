"""A posterior as tidy tables."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ibge.data.experiment import Experiment
from ibge.models.sham import ShamCheck
from ibge.report.adjustments import Adjustments, describe_adjustments
from ibge.report.checks import Checks, check_model, model_warnings, unanswered
from ibge.sampling.diagnostics import arc_r_hats
from ibge.settings import Settings

if TYPE_CHECKING:
    from ibge.posterior import Posterior
    from ibge.search import MapResult

_SUGGESTIONS = 5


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
    checks: Checks
    sham: ShamCheck | None
    warnings: list[str]

    @classmethod
    def of(
        cls, posterior: "Posterior", experiment: Experiment, settings: Settings, sham: ShamCheck | None
    ) -> "Findings":
        """From the result of `ibge.fit`, and its settings."""
        data, best = posterior.score.data, posterior.best
        assert best is not None
        checks = unanswered(check_model(experiment, data, best.dag.to_numpy(), best.targets.to_numpy()), settings)
        suggestions = posterior.suggest(batch=_SUGGESTIONS, edges=True)
        return cls(
            data.variables,
            _arcs(best, posterior),
            _targets(best, posterior),
            _effects(posterior, settings.seed),
            posterior.responses(),
            suggestions[suggestions["edges"].map(bool)],
            describe_adjustments(posterior.score),
            checks,
            sham,
            [*posterior.diagnostics.warnings, *model_warnings(data, checks, settings)],
        )

    def edges(self, least: float) -> pd.DataFrame:
        """One row per pair in the consensus or joined with probability above `least`, in its likelier direction.

        `oriented` says whether the consensus has only that direction, and `r_hat` is the worse of both directions'.
        """
        arcs = self.arcs[self.arcs["edge_probability"] > min(least, 0.5)]
        arcs = arcs.sort_values("consensus", ascending=False, kind="stable")
        pairs = pd.Series([frozenset(pair) for pair in zip(arcs["source"], arcs["target"], strict=True)], arcs.index)
        both = arcs.groupby(pd.factorize(pairs)[0])
        edges = arcs.assign(oriented=both["consensus"].transform("sum") == 1, r_hat=both["r_hat"].transform("max"))
        edges = edges[~pairs.duplicated()]
        return edges.sort_values(["edge_probability", "probability"], ascending=False, kind="stable")

    @property
    def edge_count(self) -> int:
        """The edges of the consensus graph."""
        return int(self.edges(0.5)["consensus"].sum())

    @property
    def target_count(self) -> int:
        return int((self.targets["probability"] > 0.5).sum())


def _off_diagonal(names: tuple[str, ...], **matrices: np.ndarray) -> pd.DataFrame:
    rows, columns = np.nonzero(~np.eye(len(names), dtype=bool))
    labels = np.array(names, dtype=object)
    values = {name: matrix[rows, columns] for name, matrix in matrices.items()}
    return pd.DataFrame({"source": labels[rows], "target": labels[columns], **values})


def _arcs(best: "MapResult", posterior: "Posterior") -> pd.DataFrame:
    probability = posterior.arc_probabilities.to_numpy()
    table = _off_diagonal(
        posterior.score.data.variables,
        probability=probability,
        edge_probability=np.minimum(probability + probability.T, 1),
        consensus=posterior.consensus().to_numpy(),
        map=best.dag.to_numpy(),
        r_hat=arc_r_hats(posterior.dags, len(posterior.log_scores)),
        support=posterior.arc_support.to_numpy(),
    )
    return table.sort_values("probability", ascending=False, kind="stable", ignore_index=True)


def _targets(best: "MapResult", posterior: "Posterior") -> pd.DataFrame:
    data, table = posterior.score.data, posterior.target_table()
    cells = best.targets.index.get_indexer(table["intervention"]), best.targets.columns.get_indexer(table["target"])
    known = dict.fromkeys(data.hard_targets, "hard") | dict.fromkeys(data.soft_targets, "soft")
    table.insert(3, "map", best.targets.to_numpy()[cells])
    table.insert(4, "known", np.array([known.get(name, "") for name in data.interventions], dtype=object)[cells[0]])
    return table


def _effects(posterior: "Posterior", seed: int) -> pd.DataFrame:
    effects = posterior.effects(seed, units="standardized")
    standardized = {name: getattr(effects, name).to_numpy() for name in ("mean", "lower", "upper")}
    deviation = posterior.score.data.scale * posterior.score.data.statistics.overall()[1]
    original = {f"{name}_original": matrix * deviation / deviation[:, None] for name, matrix in standardized.items()}
    table = _off_diagonal(posterior.score.data.variables, **standardized, **original)
    return table.sort_values("mean", key=np.abs, ascending=False, kind="stable", ignore_index=True)
