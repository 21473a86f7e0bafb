"""What the interventions did: whether each moved its target, what responded, and how much the network explains."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ibge.posterior import Posterior
from ibge.posterior.responses import Responses, within_variances

FALSE_DISCOVERY_RATE = 0.05
MOVED = 3.0  # standard errors, for an intervention's own target
_LEAST_SHARE = 0.5  # of a response, for it to count as explained


@dataclass(frozen=True, eq=False)
class Experiments:
    """Matrices are interventions × variables. Changes are in standard deviations within a condition."""

    interventions: tuple[str, ...]
    variables: tuple[str, ...]
    rows: np.ndarray  # of each intervention
    responses: Responses
    known: np.ndarray  # a mask of the targets that were given
    probabilities: np.ndarray  # of the targets
    first: np.ndarray  # each intervention's best candidate
    tests: pd.DataFrame  # of arcs, by number: source, target, intervention, expected, verdict
    slopes: np.ndarray  # variables × variables: each arc's mean, in the networks that have it
    correlations: np.ndarray  # variables × variables, within conditions

    @classmethod
    def of(cls, posterior: Posterior) -> "Experiments":
        data, dags, tests = posterior.score.data, posterior.dags, posterior.arc_tests
        spreads, within = np.sqrt(within_variances(data)), data.statistics.within
        sums = np.bincount(dags.cells(), posterior.parameters.slopes(0), within.size).reshape(within.shape)
        roots = np.sqrt(np.where(within.diagonal() > 0, within.diagonal(), 1))
        return cls(
            data.interventions,
            data.variables,
            data.statistics.row_counts @ data.design,
            Responses(*np.nan_to_num(np.array(posterior.measured_responses) / spreads)),
            data.target_matrix(data.hard_targets | data.soft_targets),
            posterior.target_probabilities.to_numpy(),
            pd.Index(data.variables).get_indexer(posterior.target_table().query("rank == 1")["target"]),
            tests.assign(expected=tests["expected"] / spreads[tests["target"]]).dropna(),
            sums / np.maximum(dags.counts(), 1) * spreads[:, None] / spreads,
            within / np.outer(roots, roots),
        )

    @cached_property
    def z(self) -> np.ndarray:
        """The responses in standard errors, or 0 where there is nothing to compare with."""
        observed, errors = self.responses[:2]
        return np.divide(observed, errors, out=np.zeros_like(observed), where=errors > 0)

    @cached_property
    def responded(self) -> np.ndarray:
        """By Benjamini and Hochberg's rule, over all pairs. scipy.stats has it, but takes long to import."""
        p_values = 2 * ndtr(-np.abs(self.z))
        ranked = np.sort(p_values, axis=None)
        passes = ranked * len(ranked) < FALSE_DISCOVERY_RATE * np.arange(1, len(ranked) + 1)
        return p_values <= ranked[passes].max(initial=-1)

    @cached_property
    def intended(self) -> np.ndarray:
        """The targets that were given, or else the variable that has the intervention's name."""
        namesakes = np.array(self.interventions, object)[:, None] == np.array(self.variables, object)
        return np.where(self.known.any(axis=1, keepdims=True), self.known, namesakes)

    @cached_property
    def own(self) -> np.ndarray:
        """The intended targets, or else the best candidate if it is probable. No network can explain their change."""
        learned = (np.arange(len(self.variables)) == self.first[:, None]) & (self.probabilities > 0.5)
        return np.where(self.intended.any(axis=1, keepdims=True), self.intended, learned)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """By intervention: its own target that moved least, and what became of the other variables' responses."""
        observed, _, explained, direct = self.responses
        others, enough = self.responded & ~self.own, _LEAST_SHARE * observed**2
        by_arcs = others & (explained * observed >= enough)
        as_targets = others & ~by_arcs & ((explained + direct) * observed >= enough)
        cells = np.arange(len(observed)), np.where(self.own, np.abs(self.z), np.inf).argmin(axis=1)
        columns = {
            "intervention": self.interventions,
            "rows": self.rows,
            "has_target": self.own.any(axis=1),
            "target": np.array(self.variables, object)[cells[1]],
            "origin": np.select([self.known[cells], self.intended[cells]], ["given", "named"], "learned"),
            "change": observed[cells],
            "error": self.responses.standard_error[cells],
            "moved": self.own[cells] & (np.abs(self.z[cells]) > MOVED),
            "is_active": (self.own | others).any(axis=1),
            "responses": others.sum(axis=1),
            "by_arcs": by_arcs.sum(axis=1),
            "as_targets": as_targets.sum(axis=1),
            "unexplained": (others & ~by_arcs & ~as_targets).sum(axis=1),
        }
        table = pd.DataFrame(columns).assign(failed=self.intended.any(axis=1) & ~columns["moved"])
        return table.sort_values(["failed", "responses"], ascending=False, kind="stable")

    def why_again(self, variable: str) -> str:
        """Why the interventions on a variable have not settled its edges. Nothing if there was none."""
        j = self.variables.index(variable)
        tried = np.flatnonzero(self.intended[:, j] | (self.probabilities[:, j] > 0.5))
        if not len(tried):
            return ""
        k = max(tried, key=lambda each: (self.intended[each, j], abs(self.z[each, j])))
        size, probability = abs(self.responses.observed[k, j]), self.probabilities[k, j]
        others = int((self.probabilities[k] > 0.5).sum() - (probability > 0.5))
        start = f"Already perturbed in the {self.rows[k]:,} rows of {self.interventions[k]}, but"
        if abs(self.z[k, j]) < MOVED:
            return f"{start} its mean did not clearly move. It takes a stronger intervention."
        if size < 1:
            return f"{start} it moved by only {size:.2f} standard deviations. It takes a stronger intervention."
        if others:
            targets = f"{others} more target{'s' * (others > 1)}"
            return f"{start} that has {targets} in this fit. It takes an intervention on {variable} alone."
        if probability < 0.9:
            return f"{start} it is their target with a probability of only {probability:.2f}. Declare it, if you know."
        return f"{start} those do not show the direction of these edges. It takes more rows, or a larger change."
