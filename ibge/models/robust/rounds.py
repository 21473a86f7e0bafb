"""Stochastic structural EM (Friedman 1998): clean the table given a network, search the cleaned table, and repeat."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ibge.data import Dataset
from ibge.graphs import GraphSample
from ibge.models.auto import first_guess, fit_shift_precision, fit_units
from ibge.models.robust.shared_noise import refuted_arcs
from ibge.models.robust.table import Table
from ibge.models.score import IBGeScore
from ibge.posterior.targets.contrasts import Contraster
from ibge.posterior.targets.drift import fit_drift
from ibge.scores.model import REQUIRED
from ibge.search.find import search_once
from ibge.search.running import run_tasks

_MOST_ROUNDS = 5
_PERTURBATIONS_PER_NODE = 0.5
_SETTLED = 0.03  # the share by which the number of arcs may still change


@dataclass(frozen=True, eq=False)
class State:
    """A table, and a network for its cleaned rows."""

    table: Table
    new_score: Callable[[Dataset], IBGeScore]  # knows the user's constraints
    score: IBGeScore
    families: np.ndarray

    @classmethod
    def first(cls, table: Table, new_score: Callable[[Dataset], IBGeScore]) -> "State":
        n, m = len(table.data.variables), len(table.data.interventions)
        empty = np.zeros((n, n + 2 * m), bool)
        table = table.reweighed(empty).reweighed(empty)
        score = new_score(table.dataset())
        prior = replace(first_guess(score), shifted_only=tuple(np.flatnonzero(table.coarse).tolist()))
        score = score.with_prior(replace(prior, offset_variances=(0.0,) * n))
        return cls(table, new_score, score, score.model.rules == REQUIRED)

    @property
    def parents(self) -> np.ndarray:
        return self.families[:, : len(self.families)]

    def with_table(self, table: Table) -> "State":
        if table is self.table:
            return self
        return replace(self, table=table, score=self.new_score(table.dataset()).with_prior(self.score.prior))

    def searched(self, least: float = 0.0) -> "State":
        """With a better network, whose arcs each explain at least about the share `least` of their child's noise."""
        prior = self.score.prior
        penalty = least * len(self.table.weights) / 2
        model = self.score.with_prior(replace(prior, arc_log_odds=prior.arc_log_odds - penalty)).model
        search = search_once(model, self.table.rng, _PERTURBATIONS_PER_NODE, start=self.families)
        return replace(self, families=run_tasks([search])[0])

    def cleaned(self) -> "State":
        """With the table and the prior fitted to the network."""
        families = self.families
        state = self.with_table(self.table.redrawn(families).reweighed(families).with_factors(families))
        score, table = state.score, state.table
        shift_precision = fit_shift_precision(score.model, GraphSample.from_matrices([families.T]))
        prior = replace(score.prior, units=fit_units(score, families), shift_precision=shift_precision)
        if "offsets" in table.parts and score.data.interventions:
            noise = table.noise(families)
            drift = fit_drift(Contraster(score.data, families, self.score.offset_variances).moments(), noise)
            # The errors of counting are gone from the rows but not from their means, where they act as an offset.
            counting = (np.array(noise.inflations) - 1) / np.median(table.runs.row_counts)
            prior = replace(prior, offset_variances=tuple(_rounded(drift.offset_variances + counting).tolist()))
        return replace(state, score=score.with_prior(prior))

    def deconfounded(self) -> "State":
        """Without the arcs that the interventions refute, and without the shared noise that stood behind them."""
        if "shared_noise" not in self.table.parts:
            return self
        refuted = refuted_arcs(self.score.data, self.families, self.score.offset_variances)
        refuted &= self.score.model.rules[:, : len(refuted)] != REQUIRED
        if not refuted.any():
            return self
        families = self.families.copy()
        families[:, : len(refuted)] &= ~refuted
        table = self.table.decorrelated(families, refuted)
        pairs = tuple((first, second) for first, second in np.argwhere(np.triu(table.confounded)).tolist())
        score = self.score.with_prior(replace(self.score.prior, confounded=pairs))
        return replace(self, score=score, families=families).with_table(table)

    def settled(self) -> "State":
        """After as many rounds as still change the number of arcs."""
        state = self
        for _ in range(_MOST_ROUNDS):
            arcs, state = state.parents.sum(), state.deconfounded().cleaned().searched()
            if abs(state.parents.sum() - arcs) <= _SETTLED * arcs:
                break
        return state


def _rounded(variances: np.ndarray) -> np.ndarray:
    """To a few distinct values, since the score keeps a matrix for each."""
    return np.where(variances > 0, 1.5 ** np.round(np.log(np.maximum(variances, 1e-4)) / np.log(1.5)), 0)
