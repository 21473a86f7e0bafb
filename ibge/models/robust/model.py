"""The robust model (docs/robust.md). For variable j, in a row of run r:

    level      xⱼ = αⱼ + Σ bₖⱼ xₖ + Σ λₕⱼ fₕ + covariates + doseᵣ · shiftⱼ + offsetᵣⱼ + noise
    measured   yⱼ = transform⁻¹(xⱼ + error), or Poisson(exp(xⱼ + error))

The data are each run's means, and the covariance within runs. Both are normal around what the equations predict, but
the covariance counts only as so many rows as it is *worth*. The objective is that likelihood times the priors.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, lapack, solve_triangular

from ibge.models.robust.chain.moves import sweep
from ibge.models.robust.chain.state import Families, Latent, Problem, Work, new_pending, new_work
from ibge.models.robust.defaults import NOISE_MEAN
from ibge.models.robust.summaries.summary import Summary

_VISITS = 100  # variables in one compiled call, so that Ctrl-C is heard
_VARIABLES_PER_PENDING, _MOST_PENDING = 100, 16  # each pending update costs every move a little


class Equations(NamedTuple):
    """Of all nodes, the factors included: `residuals` · levels = `run_terms` + noise."""

    residuals: sparse.csr_array
    noise: np.ndarray
    run_terms: np.ndarray


@dataclass(eq=False, kw_only=True)
class State:
    """One chain's parameters, and the data as it sees them."""

    summary: Summary
    parts: frozenset[str]
    rng: np.random.Generator
    problem: Problem
    families: Families
    held: np.ndarray  # by intervention: whether it is hard
    reaches: np.ndarray  # by variable: divides the scale of the slopes out of it
    means: np.ndarray  # variables × runs: the summary's, with the uncertain ones drawn
    covariance: np.ndarray  # the summary's, without the runs in which a mechanism changes
    rows: float  # its degrees of freedom
    factor_means: np.ndarray  # factors × runs
    factor_offsets: np.ndarray  # their variances
    latent: Latent = field(init=False)
    work: Work = field(init=False)

    @property
    def variables(self) -> int:
        return len(self.families.noise)

    @property
    def nodes(self) -> int:
        return len(self.problem.log_odds)

    @property
    def own_runs(self) -> sparse.csr_array:
        """Interventions × runs."""
        runs = np.flatnonzero(self.problem.interventions >= 0)
        cells = self.problem.interventions[runs], runs
        return sparse.csr_array((np.ones(len(runs)), cells), shape=(len(self.held), len(self.problem.worths)))

    @property
    def offsets(self) -> np.ndarray:
        """By variable: their variance in a run where it does not respond, over that of the noise and the error."""
        return self.families.offsets.min(axis=1)

    def equations(self) -> Equations:
        run_terms = np.vstack([self.families.run_terms, self.factor_means])
        return Equations(sparse.csr_array(self._residuals()), self._noise(), run_terms)

    def total_effects(self) -> np.ndarray:
        """Causes × outcomes, of all nodes."""
        return np.ascontiguousarray(np.linalg.inv(self._residuals()).T)

    def rebuild(self) -> None:
        """Work the latent levels out afresh, after anything but the moves has changed the parameters."""
        (residuals, noise, run_terms), n, errors = self.equations(), self.variables, self.families.errors
        precision = (residuals.T / noise @ residuals).toarray()
        precision[np.diag_indices(n)] += 1 / errors
        upper = np.triu(lapack.dpotri(cho_factor(precision, check_finite=False)[0])[0])
        covariance = upper + np.triu(upper, 1).T
        gains = covariance[:, :n] / errors
        scatter = gains @ self.covariance @ gains.T
        self.latent = Latent(
            covariance=np.ascontiguousarray(covariance),
            scatter=(scatter + scatter.T) * (self.problem.degrees / 2),
            means=covariance
            @ (residuals.T @ (run_terms / noise[:, None]) + self._padded(self.means / errors[:, None])),
            effects=self.total_effects() if self.problem.loops else np.zeros((1, 1)),
            pending=new_pending(min(n // _VARIABLES_PER_PENDING + 1, _MOST_PENDING), self.nodes, self.means.shape[1]),
        )
        self.work = new_work(self.families, self.nodes)

    def release(self) -> None:
        """Free what `rebuild` makes, while the chain waits."""
        del self.latent, self.work

    def sweep(self) -> None:
        for first in range(0, self.variables, _VISITS):
            last = min(first + _VISITS, self.variables)
            sweep(self.problem, self.families, self.latent, self.work, first, last, self.rng)

    def expected_covariance(self) -> np.ndarray:
        """Of what is measured in one row."""
        return self._covariance_through(self.total_effects()[:, : self.variables])

    def perfect_fit(self) -> float:
        """The most that the covariation can add to the objective. Without it, different worths are not comparable."""
        n = self.variables
        eigenvalues = np.linalg.eigvalsh(self.covariance)[-min(n, max(int(self.rows), 1)) :]
        return float(-self.problem.degrees * (np.log(eigenvalues.clip(1e-12)).sum() + n) / 2)

    def objective(self) -> float:
        """The log posterior of the network and its parameters, given the learned priors, up to a constant."""
        problem, families, n, nodes = self.problem, self.families, self.variables, self.nodes
        effects, run_terms = self.total_effects()[:, :n], np.vstack([families.run_terms, self.factor_means])
        root = np.linalg.cholesky(self._covariance_through(effects))
        whitening = solve_triangular(root, np.eye(n), lower=True)
        log_determinant = 2 * np.log(root.diagonal()).sum()
        total = -problem.degrees * (log_determinant + (whitening @ self.covariance * whitening).sum()) / 2
        misses = np.square(whitening @ (self.means - effects.T @ run_terms)).sum(axis=0)
        total -= (len(misses) * log_determinant + problem.worths @ misses) / 2

        children, members = np.nonzero(families.chosen)
        scales = problem.scales[members] * np.where(members < n, problem.ranges[children], 1)
        sizes = np.abs(families.coefficients[children, members]) / scales + 1e-12
        total += (np.log(sizes) * ((members < n) | (members >= nodes)) - sizes**2 / 2 - np.log(scales)).sum()
        total += problem.log_odds[members[members < nodes]].sum() - families.noise.sum() / NOISE_MEAN
        targets = families.chosen[:, nodes:]
        total += np.append(0, problem.target_log_odds.cumsum())[targets.sum(axis=0)].sum()
        return float(total + problem.spread_evidence[targets].sum())

    def _covariance_through(self, effects: np.ndarray) -> np.ndarray:
        return effects.T * self._noise() @ effects + np.diag(self.families.errors)

    def _residuals(self) -> np.ndarray:
        residuals = np.eye(self.nodes)
        residuals[: self.variables] -= self.families.coefficients[:, : self.nodes]
        return residuals

    def _noise(self) -> np.ndarray:
        return np.append(self.families.noise, np.ones(len(self.factor_means)))

    def _padded(self, by_variable: np.ndarray) -> np.ndarray:
        return np.vstack([by_variable, np.zeros_like(self.factor_means)])
