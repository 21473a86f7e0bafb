"""Hidden causes. A factor is a node that is never measured, and its loadings come and go as arcs do.

The moves cannot make one from nothing. So the pilot offers a factor wherever the misfit calls for it, and drops it
again once it has no two children.
"""

import numpy as np
from scipy.linalg import eigh

from ibge.models.robust import defaults
from ibge.models.robust.model import State
from ibge.models.robust.terms.worth import Misfit
from ibge.scores.model import FREE

_FIRST_SCALE = 0.4


def widespread_factor(state: State, misfit: Misfit) -> np.ndarray | None:
    """The loadings of the misfit's largest component, if it lies beyond the Marchenko-Pastur edge."""
    n = state.variables
    (size,), direction = eigh(misfit.whitened, subset_by_index=(n - 1, n - 1))
    if "factors" not in state.parts or size + 1 <= (1 + np.sqrt(n / max(state.problem.degrees, 1))) ** 2:
        return None
    return state.equations().residuals[:n, :n] @ (misfit.root @ direction[:, 0]) * np.sqrt(size)


def shared_noise(state: State, misfit: Misfit) -> np.ndarray | None:
    """The loadings of a cause of just two variables, if their residuals are plainly correlated and no arc says so."""
    n = state.variables
    roots = state.equations().residuals[:n, :n] @ misfit.root
    spreads = np.linalg.norm(roots, axis=1)
    correlations = np.triu(roots @ misfit.whitened @ roots.T / np.outer(spreads, spreads), 1)
    pair = list(divmod(np.abs(correlations).argmax(), n))
    largest, loadings = correlations[*pair], np.zeros(n)
    if "shared_noise" not in state.parts or largest**2 * state.problem.degrees <= 4 * np.log(n) + 8:
        return None
    loadings[pair] = np.sqrt(abs(largest)) * spreads[pair] * [1, np.sign(largest)]
    return loadings


def refuted_arc(state: State) -> np.ndarray | None:
    """The loadings of a cause that can stand for an arc, which is then taken out.

    The arc is one that an intervention on its source did not follow. The child has become a target just to undo it.
    """
    n, nodes, families = state.variables, state.nodes, state.families
    shifts, is_free = families.coefficients[:, nodes:], state.problem.rules == FREE
    children, parents = np.nonzero(families.chosen[:, :n] & is_free[:, :n])
    slopes = families.coefficients[children, parents]
    carried = slopes[:, None] * shifts[parents] * is_free[children, nodes:]
    undone = np.abs(carried + shifts[children]) < np.abs(carried) / 3
    if "shared_noise" not in state.parts or not undone.any() or len(state.factor_means) >= defaults.MOST_FACTORS:
        return None
    arc = (np.square(carried) * undone).sum(axis=1).argmax()
    child, parent, loadings = children[arc], parents[arc], np.zeros(n)
    for member in (parent, *(nodes + np.flatnonzero(undone[arc]))):
        families.chosen[child, member], families.coefficients[child, member] = False, 0
    families.noise[parent] /= 2
    loadings[[parent, child]] = np.sqrt(families.noise[parent]) * np.array([1, 2 * slopes[arc]])
    return loadings


def renew_factors(state: State, offered: np.ndarray | None) -> None:
    """Drop the idle factors, and add one with the `offered` loadings."""
    n, nodes, families, problem = state.variables, state.nodes, state.families, state.problem
    kept = families.chosen[:, n:nodes].sum(axis=0) >= 2
    new = np.zeros((n, 0)) if offered is None or kept.sum() >= defaults.MOST_FACTORS else offered[:, None]
    if kept.all() and not new.size:
        return

    def edited(by_member: np.ndarray, added: np.ndarray | float) -> np.ndarray:
        added = np.broadcast_to(added, (*by_member.shape[:-1], new.shape[1])).astype(by_member.dtype)
        blocks = by_member[..., :n], by_member[..., n:nodes][..., kept], added, by_member[..., nodes:]
        return np.ascontiguousarray(np.concatenate(blocks, axis=-1))

    state.families = families._replace(
        chosen=edited(families.chosen, new != 0), coefficients=edited(families.coefficients, new)
    )
    state.problem = problem._replace(
        rules=edited(problem.rules, FREE),
        chances=edited(problem.chances, 1),
        log_odds=edited(problem.log_odds, 0),
        scales=edited(problem.scales, _FIRST_SCALE),
    )
    state.factor_means = np.vstack([state.factor_means[kept], np.zeros((new.shape[1], len(problem.worths)))])
    state.factor_offsets = np.append(state.factor_offsets[kept], np.zeros(new.shape[1]))
