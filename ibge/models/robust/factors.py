"""Unmeasured common causes: a few standard normal factors, which are parents of every variable.

The residuals of the network then follow a factor analysis. Slopes and loadings are fitted together by EM (Rubin and
Thayer 1982), so a factor gets only what the arcs cannot explain, and a measured hub stays in the graph.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigh
from scipy.sparse import csr_array

from ibge.models.robust.low_rank import low_rank_part
from ibge.models.robust.mechanisms import Runs

_MOST_STEPS, _TOLERANCE = 300, 0.02  # the latter in log likelihood, per step
_LEAST_UNIQUENESS = 1e-9  # of a variable's variance
_MEAN_VARIANCE = 0.25  # of a factor's mean between conditions, before the data are seen
_FEW_VARIABLES = 8  # by the participation ratio of a factor's loadings
_MEAN_DEGREES, _REWEIGHTINGS = 4, 15


@dataclass(frozen=True, eq=False)
class Factors:
    """x = slopes · x + loadings · z + noise."""

    slopes: np.ndarray  # children × parents
    loadings: np.ndarray  # variables × factors
    variances: np.ndarray  # of the noise
    log_likelihood: float

    @property
    def count(self) -> int:
        return self.loadings.shape[1]

    @property
    def total_effects(self) -> np.ndarray:
        return np.linalg.solve(np.eye(len(self.slopes)) - self.slopes, self.loadings)

    def posterior(self) -> tuple[np.ndarray, np.ndarray]:
        """The matrix that takes x to the mean of z, and the covariance of z given x."""
        weighted = self.loadings.T / self.variances
        covariance = np.linalg.inv(np.eye(self.count) + weighted @ self.loadings)
        return covariance @ (weighted - weighted @ self.slopes), covariance


def fit_factors(covariance: np.ndarray, rows: int, parents: np.ndarray, count: int, start: Factors | None) -> Factors:
    """By maximum likelihood, for the DAG `parents` (children × parents). `start` may have another count."""
    n = len(covariance)
    fitted = start or _maximise(covariance, parents, np.zeros((0, n)), np.zeros((0, 0)))
    if fitted.count != count:
        fitted = _with_leading_factors(covariance, fitted, count)
    previous = -np.inf
    for _ in range(_MOST_STEPS):
        fitted = _maximise(covariance, parents, *fitted.posterior())
        likelihood = rows * _mean_log_likelihood(covariance, fitted)
        if likelihood < previous + _TOLERANCE or not count:
            break
        previous = likelihood
    return replace(fitted, log_likelihood=likelihood)


def first_factors(covariance: np.ndarray, rows: int, count: int) -> Factors:
    """From the low-rank part of the precision, with a complete DAG for the rest."""
    part = low_rank_part(covariance, rows, count)
    inner = np.eye(count) + part.T @ covariance @ part
    to_means = np.linalg.solve(np.linalg.cholesky(inner), part.T)
    total_effects = covariance @ to_means.T
    root = np.linalg.cholesky(covariance - total_effects @ total_effects.T + np.diag(covariance.diagonal()) * 1e-8)
    to_noise = np.linalg.inv(root / root.diagonal())
    return Factors(np.eye(len(root)) - to_noise, to_noise @ total_effects, root.diagonal() ** 2, np.nan)


def _with_leading_factors(covariance: np.ndarray, fitted: Factors, count: int) -> Factors:
    to_residuals = (np.eye(len(covariance)) - fitted.slopes) / np.sqrt(fitted.variances)[:, None]
    leading = (len(covariance) - count, len(covariance) - 1)
    sizes, directions = eigh(to_residuals @ covariance @ to_residuals.T, subset_by_index=leading)
    return replace(fitted, loadings=directions * np.sqrt(np.outer(fitted.variances, np.maximum(sizes - 1, 0.01))))


def _maximise(covariance: np.ndarray, parents: np.ndarray, to_means: np.ndarray, uncertainty: np.ndarray) -> Factors:
    """Regress each variable on its parents and the factors, from their expected moments, all in one batch."""
    n, count = len(covariance), len(uncertainty)
    crossed = to_means @ covariance
    # Rescaling the factors to variance 1 is the parameter expansion of Liu, Rubin and Wu (1998), for quicker steps.
    crossed = np.linalg.solve(np.linalg.cholesky(crossed @ to_means.T + uncertainty), crossed)
    partial = covariance - crossed.T @ crossed
    nodes, width = np.arange(n)[:, None], parents.sum(axis=1).max()
    columns = np.zeros((n, width), int)
    used = np.arange(width) < parents.sum(axis=1, keepdims=True)
    columns[used] = np.nonzero(parents)[1]
    blocks = partial[columns[:, :, None], columns[:, None, :]] * used[:, :, None] * used[:, None, :]
    blocks += np.eye(width) * np.where(used, _LEAST_UNIQUENESS * covariance.diagonal()[columns], 1)[:, None]
    slopes = np.zeros((n, n))
    slopes[parents] = np.linalg.solve(blocks, (partial[nodes, columns] * used)[..., None])[used, 0]
    variances = np.maximum(
        partial.diagonal() - (slopes * partial).sum(axis=1), _LEAST_UNIQUENESS * covariance.diagonal()
    )
    return Factors(slopes, (crossed.T - slopes @ crossed.T).reshape(n, count), variances, np.nan)


def _mean_log_likelihood(covariance: np.ndarray, fitted: Factors) -> float:
    """Without its constant, by the matrix determinant lemma and Woodbury's identity."""
    crossed = covariance - csr_array(fitted.slopes) @ covariance  # of the residuals with the variables
    squares = crossed.diagonal() - (crossed * fitted.slopes).sum(axis=1)
    to_means, uncertainty = fitted.posterior()
    explained = np.trace(np.linalg.solve(uncertainty, to_means @ covariance @ to_means.T))
    log_determinant = np.log(fitted.variances).sum() - np.linalg.slogdet(uncertainty)[1]
    return float(explained - log_determinant - (squares / fitted.variances).sum()) / 2


def draw_factors(
    factors: Factors,
    untouched: np.ndarray,
    means: np.ndarray,
    weights: np.ndarray,
    runs: Runs,
    rng: np.random.Generator,
) -> np.ndarray:
    """Factors × rows, from their posterior. Subtracting the posterior's mean instead would leave a false dependence.

    Args:
        factors: The fitted model.
        untouched: The rows as they would be without interventions.
        means: Variables × conditions, as measured.
        weights: The rows' precisions.
        runs: The rows' conditions.
        rng: For the draws.
    """
    to_means, uncertainty = factors.posterior()
    noise = np.linalg.cholesky(uncertainty) @ rng.standard_normal((factors.count, len(weights))) / np.sqrt(weights)
    draws = to_means @ untouched + noise
    centres = _condition_means(factors, means, runs.row_counts)
    return runs.centred(draws, weights) + runs.spread(centres * runs.have_own_means)


def spread_between_runs(draws: np.ndarray, weights: np.ndarray, runs: Runs) -> np.ndarray:
    """S, with S Sᵀ the covariance of the factors' means between conditions, beyond their sampling error."""
    means, counts = runs.means(draws, weights)[:, runs.have_own_means], runs.row_counts[runs.have_own_means]
    excess = (means @ means.T - np.eye(len(means)) * (1 / counts).sum()) / max(len(counts) - 1, 1)
    variances, directions = eigh(excess)
    return directions * np.sqrt(np.maximum(variances, 0))


def _condition_means(factors: Factors, means: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """A condition may move a factor, as a plate moves the depth. Its few true targets are the regression's outliers.

    A factor that a few variables dominate moves only by chance, as its move could not be told from targets among them.
    """
    noise = np.sqrt(factors.variances)[:, None]
    residuals, loadings = (means - factors.slopes @ means) / noise, factors.loadings / noise
    residuals -= np.median(residuals, axis=1, keepdims=True)
    directions, _, axes = np.linalg.svd(loadings, full_matrices=False)
    is_widespread = 1 / (directions**4).sum(axis=0) > min(_FEW_VARIABLES, len(loadings) / 4)
    ridge = axes.T / (_MEAN_VARIANCE * is_widespread + 1 / counts[:, None, None]) @ axes
    centres = np.zeros((len(counts), factors.count))
    for _ in range(_REWEIGHTINGS):
        squares = (residuals - loadings @ centres.T) ** 2
        scale = np.maximum(1 / counts, np.median(squares, axis=0))
        precisions = (_MEAN_DEGREES + 1) / (_MEAN_DEGREES * scale + squares)
        gram = np.einsum("jc,jk,jl->ckl", precisions, loadings, loadings, optimize=True)
        centres = np.linalg.solve(gram + ridge, ((precisions * residuals).T @ loadings)[..., None])[..., 0]
    return centres.T
