"""Proposing a family: a ridge regression on the neighbourhood, which is close to the family's conditional posterior.

Members go in and out by the sweep operator (Goodnight 1979). Where a parent is also a descendant, the variable's own
effect is taken out of it first. That turns the loop's Jacobian into a change of parameters, and the regression stays
an ordinary one. The moves correct for all that is approximate here.
"""

from math import exp, lgamma, log, pi, sqrt

import numpy as np

from ibge.jit import inline, routine
from ibge.models.robust.chain.density import log_prior, member_log_odds, prior_scale
from ibge.models.robust.chain.latent import residual_variance
from ibge.models.robust.chain.state import Families, Problem, Work
from ibge.models.robust.defaults import LEAST_NOISE, NOISE_MEAN

_LEAST = 1e-13  # of a sum of squares: what is left below this is rounding
_FROM_PRIOR = 0.002
_WIDER = 1.05  # a proposal must not be narrower than its target


@routine
def prepare(problem: Problem, work: Work, node: int, count: int, offsets: np.ndarray) -> None:
    """The Gram matrix of the first `count` of `work.columns` and the variable, with none of them inside yet."""
    latent, nodes, gram, rows, returns = work.latent, work.sizes[0], work.gram, work.regressors, work.returns
    weights, roots, runs = work.run_vectors[0], work.run_vectors[1], len(problem.worths)
    total = 0.0
    for run in range(runs):
        weights[run] = problem.worths[run] / (1 + problem.worths[run] * offsets[run])
        roots[run], total = sqrt(weights[run]), total + weights[run]
    work.columns[count] = node
    for k in range(count + 1):
        column, row = work.columns[k], rows[k]
        returns[k] = latent.effects[node, column] if problem.loops and column < nodes and k < count else 0.0
        if column < nodes:
            own, other, back = latent.means[node], latent.means[column], returns[k]
            for run in range(runs):
                row[run] = other[run] - back * own[run]
        else:
            intervention = work.members[column] - len(problem.log_odds)
            for run in range(runs):
                row[run] = problem.doses[run] if problem.interventions[run] == intervention else 0.0
        mean = _dot(row, weights) / total
        for run in range(runs):
            row[run] = (row[run] - mean) * roots[run]
        for place in range(k + 1):
            entry, second = _dot(row, rows[place]), work.columns[place]
            if column < nodes and second < nodes:
                entry += latent.scatter[column, second] - returns[place] * latent.scatter[column, node]
                entry -= returns[k] * (latent.scatter[node, second] - returns[place] * latent.scatter[node, node])
            gram[k, place] = gram[place, k] = entry

    # The priors are on absolute sizes, so their ridge needs a guess of the residual variance.
    guess = 1e-3 * gram[count, count] / _rows(problem)
    for k in range(count):
        work.inside[k] = True
        gram[k, k] += guess / prior_scale(problem, work, node, work.columns[k]) ** 2
    _factorise(work, count)
    more = work.root[count, count] ** 2 / max(_rows(problem) - count, _rows(problem) / 2)
    for k in range(count):
        scale = prior_scale(problem, work, node, work.columns[k])
        gram[k, k] += max(more - guess, 0.0) / scale**2
        work.inside[k] = False
        work.log_odds[k] = member_log_odds(problem, work, node, work.columns[k]) - log(scale)
    for k in range(count + 1):
        for place in range(count + 1):
            work.swept[k, place] = gram[k, place]


@routine
def toggle(work: Work, count: int, k: int) -> None:
    """Take a member in, or out."""
    swept, pivots = work.swept, work.vectors[0]
    inverse, sign = 1 / swept[k, k], -1.0 if work.inside[k] else 1.0
    for place in range(count + 1):
        pivots[place] = swept[k, place]
    for other in range(count + 1):
        row, weight = swept[other], pivots[other] * inverse
        for place in range(count + 1):
            row[place] -= weight * pivots[place]
    for place in range(count + 1):
        swept[k, place] = swept[place, k] = sign * pivots[place] * inverse
    swept[k, k], work.inside[k] = -inverse, not work.inside[k]


@routine
def toggle_gain(problem: Problem, work: Work, count: int, size: int, k: int) -> float:
    """In the Laplace approximation of the log posterior, for a family that has `size` members now."""
    swept, sign = work.swept, -1 if work.inside[k] else 1
    if sign * swept[k, k] <= 0:
        return -np.inf
    old, rows = squares_left(work, count), _rows(problem)
    new = max(old - swept[k, count] ** 2 / swept[k, k], _LEAST * work.gram[count, count])
    fit = (rows - size) * log(old / new) + sign * log(new / rows) - log(abs(swept[k, k]))
    return fit / 2 + sign * work.log_odds[k]


@routine
def swap_gain(problem: Problem, work: Work, count: int, size: int, leaving: int, joining: int) -> float:
    swept = work.swept
    a, b, c = swept[leaving, leaving], swept[leaving, joining], swept[joining, joining]
    x, y, determinant, old = swept[leaving, count], swept[joining, count], a * c - b * b, squares_left(work, count)
    if determinant >= 0:
        return -np.inf
    new = max(old - (c * x * x - 2 * b * x * y + a * y * y) / determinant, _LEAST * work.gram[count, count])
    fit = (_rows(problem) - size) * log(old / new) - log(-determinant)
    return fit / 2 + work.log_odds[joining] - work.log_odds[leaving]


@inline
def squares_left(work: Work, count: int) -> float:
    return max(work.swept[count, count], _LEAST * work.gram[count, count])


@routine
def parameters(
    problem: Problem,
    work: Work,
    families: Families,
    slot: int,
    count: int,
    draw: bool,
    rng: np.random.Generator,
) -> float:
    """The log density of proposing the family's coefficients and noise, which are first drawn if `draw`.

    A small share comes from the prior. Without it, a chain could never leave a state in the regression's far tail.
    """
    coefficients, chosen = families.coefficients[slot], families.chosen[slot]
    if draw and rng.random() < _FROM_PRIOR:
        for column in range(work.sizes[1]):
            coefficients[column] = chosen[column] * prior_scale(problem, work, slot, column) * rng.standard_normal()
        families.noise[slot], draw = LEAST_NOISE + NOISE_MEAN * rng.standard_exponential(), False
    fitted = _from_regression(problem, work, families, slot, count, draw, rng) + log(1 - _FROM_PRIOR)
    prior = log_prior(problem, work, families, slot) + log(_FROM_PRIOR)
    return max(fitted, prior) + log(1 + exp(-abs(fitted - prior)))


@routine
def _from_regression(
    problem: Problem,
    work: Work,
    families: Families,
    slot: int,
    count: int,
    draw: bool,
    rng: np.random.Generator,
) -> float:
    coefficients, root, values, normals = families.coefficients[slot], work.root, work.vectors[2], work.vectors[3]
    for k in range(count):
        work.inside[k] = families.chosen[slot, work.columns[k]]
    size, places = _factorise(work, count), work.vectors[4]
    rows = max(_rows(problem) - size, 2.0)
    spread = root[size, size] * sqrt(_WIDER / rows)
    if draw:
        loop = 1.0
        for k in range(size - 1, -1, -1):
            values[k] = root[size, k] + spread * rng.standard_normal()
            for later in range(k + 1, size):
                values[k] -= root[later, k] * values[later]
            values[k] /= root[k, k]
            loop += values[k] * work.returns[int(places[k])]
        for column in range(work.sizes[1]):
            coefficients[column] = 0.0
        for k in range(size):
            coefficients[work.columns[int(places[k])]] = values[k] / loop
    determinant = 1.0
    for k in range(size):
        determinant -= coefficients[work.columns[int(places[k])]] * work.returns[int(places[k])]
    if not determinant > 0:
        return np.inf
    density, squares = -(size + 1) * log(determinant), root[size, size] ** 2
    for k in range(size):
        normals[k] = -root[size, k]
        for later in range(k, size):
            normals[k] += root[later, k] * coefficients[work.columns[int(places[later])]] / determinant
        density += log(root[k, k] / (spread * sqrt(2 * pi))) - (normals[k] / spread) ** 2 / 2
        squares += normals[k] ** 2

    # The residual's variance less its part from the levels' doubt is the noise: a normal, bent to stay positive.
    variance = determinant**2 * squares / max(_rows(problem) - 2, 2.0)
    error = variance * sqrt(2 * _WIDER / max(_rows(problem) - 6, 2.0))
    doubt = residual_variance(work.latent.covariance, work, work.sizes[0], slot, coefficients)
    room = (variance - doubt - LEAST_NOISE) / error
    mean = (room + sqrt(room**2 + 4)) / 2 if room > 0 else 2 / (sqrt(room**2 + 4) - room)
    shape = 1 + mean**2
    scale = mean * error / shape
    if not 0 < scale < np.inf:  # the regression is lost in rounding, and a gamma draw of shape NaN never ends
        return np.inf
    if draw:
        families.noise[slot] = LEAST_NOISE + scale * rng.standard_gamma(shape)
    scaled = max((families.noise[slot] - LEAST_NOISE) / scale, _LEAST)
    return density + (shape - 1) * log(scaled) - scaled - lgamma(shape) - log(scale)


@routine
def scan(
    problem: Problem,
    work: Work,
    families: Families,
    slot: int,
    count: int,
    fixed: int,
    draw: bool,
    rng: np.random.Generator,
) -> float:
    """One Gibbs scan from the full regression, in which the first `fixed` members stay (Jain and Neal 2004).

    Returns the log probability that it ends in this family, which is first drawn if `draw`.
    """
    for k in range(count):
        toggle(work, count, k)
    size, total = count, 0.0
    for k in range(count):
        column = work.columns[k]
        if k >= fixed:
            gain = min(max(toggle_gain(problem, work, count, size, k), -30.0), 30.0)
            if draw:
                families.chosen[slot, column] = rng.random() * (1 + exp(gain)) < 1
            total -= log(1 + exp(gain))
            if not families.chosen[slot, column]:
                toggle(work, count, k)
                size, total = size - 1, total + gain
        elif draw:
            families.chosen[slot, column] = True
    return total


@routine
def _factorise(work: Work, count: int) -> int:
    """The Cholesky root of the Gram matrix of the members inside, and then the variable. Returns their number."""
    gram, root, places, size = work.gram, work.root, work.vectors[4], 0
    for k in range(count + 1):
        if k == count or work.inside[k]:
            places[size], row = k, root[size]
            for other in range(size + 1):
                entry, earlier = gram[k, int(places[other])], root[other]
                for place in range(other):
                    entry -= row[place] * earlier[place]
                row[other] = entry / earlier[other] if other < size else sqrt(max(entry, _LEAST * gram[k, k], 1e-300))
            size += 1
    return size - 1


@inline
def _rows(problem: Problem) -> float:
    return problem.degrees + len(problem.worths) - 1


@routine
def _dot(first: np.ndarray, second: np.ndarray) -> float:
    """Four running sums, which the processor can work on side by side."""
    s0 = s1 = s2 = s3 = 0.0
    for quarter in range(len(first) >> 2):
        k = 4 * quarter
        s0, s1 = s0 + first[k] * second[k], s1 + first[k + 1] * second[k + 1]
        s2, s3 = s2 + first[k + 2] * second[k + 2], s3 + first[k + 3] * second[k + 3]
    for k in range(len(first) & ~3, len(first)):
        s0 += first[k] * second[k]
    return (s0 + s1) + (s2 + s3)
