"""One family's share of the objective, with its equation detached from the neighbourhood's latent levels."""

from math import log, pi, sqrt

import numpy as np

from ibge.jit import inline, routine
from ibge.models.robust.chain.latent import residual_of, residual_variance, run_residuals
from ibge.models.robust.chain.state import Families, Problem, Work
from ibge.models.robust.defaults import NOISE_MEAN


@routine
def log_density(problem: Problem, work: Work, families: Families, node: int) -> float:
    """Of the data and the family's parameters. The intercept and the runs' offsets are integrated out."""
    nodes, slopes, latent = work.sizes[0], families.coefficients[node], work.latent
    determinant = residual_of(latent.effects[node], nodes, node, slopes) if problem.loops else 1.0
    if determinant <= 0:  # the loops would have no equilibrium
        return -np.inf
    variance = _residuals(problem, work, families, node)
    total = log_prior(problem, work, families, node) + (problem.degrees + len(problem.worths)) * log(determinant)
    total -= (
        problem.degrees * log(variance) + residual_variance(latent.scatter, work, nodes, node, slopes) / variance
    ) / 2
    total += _of_runs(problem, work, variance, families.offsets[node], families.noise[node] + families.errors[node])
    for column in range(work.sizes[1]):
        if families.chosen[node, column]:
            total += member_log_odds(problem, work, node, column)
            if column >= nodes:
                total += log(2 * (problem.rising if slopes[column] > 0 else 1 - problem.rising))
            if column >= nodes or work.members[column] < len(problem.ranges):  # a loading may be tiny
                total += log(abs(slopes[column]) / prior_scale(problem, work, node, column) * sqrt(pi / 2) + 1e-12)
    return total


@routine
def log_prior(problem: Problem, work: Work, families: Families, node: int) -> float:
    """Of the noise, and of normal coefficients. `log_density` turns those of arcs and shifts into Rayleigh's."""
    total = -families.noise[node] / NOISE_MEAN - log(NOISE_MEAN)
    for column in range(work.sizes[1]):
        if families.chosen[node, column]:
            scale = prior_scale(problem, work, node, column)
            total -= (families.coefficients[node, column] / scale) ** 2 / 2 + log(scale * sqrt(2 * pi))
    return total


@inline
def prior_scale(problem: Problem, work: Work, node: int, column: int) -> float:
    member = work.members[column]
    return problem.scales[member] * (problem.ranges[work.members[node]] if member < len(problem.ranges) else 1.0)


@routine
def member_log_odds(problem: Problem, work: Work, node: int, column: int) -> float:
    member = work.members[column]
    if column < work.sizes[0]:
        return problem.log_odds[member]
    intervention = member - len(problem.log_odds)
    evidence = problem.spread_evidence[work.members[node], intervention]
    return problem.target_log_odds[work.target_counts[intervention]] + evidence


@routine
def draw_run_terms(problem: Problem, work: Work, families: Families, node: int, rng: np.random.Generator) -> None:
    """Draw the intercept and the offsets."""
    variance = _residuals(problem, work, families, node)
    residuals, shifts, offsets = work.run_vectors[1], work.run_vectors[2], families.offsets[node]
    unit = families.noise[node] + families.errors[node]
    precision = pull = 0.0
    for run in range(len(residuals)):
        weight = 1 / (variance / problem.worths[run] + offsets[run] * unit)
        precision, pull = precision + weight, pull + weight * residuals[run]
    intercept = families.intercepts[node] = pull / precision + rng.standard_normal() / sqrt(precision)
    for run in range(len(residuals)):
        sampling = variance / problem.worths[run]
        share = offsets[run] * unit / (offsets[run] * unit + sampling)
        offset = share * (residuals[run] - intercept) + sqrt(share * sampling) * rng.standard_normal()
        families.run_terms[node, run] = intercept + shifts[run] + offset


@routine
def _residuals(problem: Problem, work: Work, families: Families, node: int) -> float:
    """Put each run's residual and shift in the run vectors. Returns the variance of one row's residual."""
    nodes, slopes = work.sizes[0], families.coefficients[node]
    residuals, shifts, first = work.run_vectors[1], work.run_vectors[2], len(problem.log_odds)
    run_residuals(work.latent, nodes, node, slopes, residuals)
    for run in range(len(residuals)):
        column = work.places[first + problem.interventions[run]] if problem.interventions[run] >= 0 else -1
        shifts[run] = slopes[column] * problem.doses[run] if column >= 0 else 0.0
        residuals[run] -= shifts[run]
    return families.noise[node] + max(residual_variance(work.latent.covariance, work, nodes, node, slopes), 0.0)


@routine
def _of_runs(problem: Problem, work: Work, variance: float, offsets: np.ndarray, unit: float) -> float:
    residuals = work.run_vectors[1]
    precision = pull = squares = logarithms = 0.0
    product = 1.0
    for run in range(len(residuals)):
        weight = problem.worths[run] / (variance + problem.worths[run] * offsets[run] * unit)
        precision, pull = precision + weight, pull + weight * residuals[run]
        squares, product = squares + weight * residuals[run] ** 2, product * weight
        if not 1e-100 < product < 1e100:  # one logarithm serves many runs
            logarithms, product = logarithms + log(product), 1.0
    return (logarithms + log(product / precision) - squares + pull**2 / precision) / 2
