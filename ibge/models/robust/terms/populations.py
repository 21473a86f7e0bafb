"""The priors that are learned: how many arcs and targets there are, how large they are, and how much error there is."""

from functools import cache

import numpy as np
from scipy.special import expit, log_expit

from ibge.models.robust import defaults
from ibge.models.robust.model import State
from ibge.scores.model import FREE

_LOG_SCALES, _LOG_ODDS, _ERROR_CENTRES = np.arange(-3.5, 9, 0.25), np.arange(-11, 5, 0.4), np.arange(-11, 4, 0.1)
_SPREADS = np.array([0.1, 0.25, 0.5, 0.9])


class _Population:
    """Values on a grid that follow a logistic distribution, whose own centre and spread are unknown."""

    def __init__(self, grid: np.ndarray, centre: float, doubt: float, spreads: np.ndarray = _SPREADS) -> None:
        distances = (grid - grid[:, None, None]) / spreads[:, None]
        shapes = (expit(distances) * expit(-distances) + 1e-12).reshape(-1, len(grid))
        self.grid, self._shapes = grid, shapes / shapes.sum(axis=1, keepdims=True)
        self._log_prior = np.repeat(-np.square((grid - centre) / doubt) / 2, len(spreads))

    def draw(self, log_likelihoods: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A value for each row. The distribution is drawn first, with the values summed out."""
        likelihoods = np.exp(log_likelihoods - log_likelihoods.max(axis=1, keepdims=True, initial=-np.inf))
        shape = self._shapes[_choose(self._log_prior + np.log(likelihoods @ self._shapes.T).sum(axis=0), rng)]
        return self.grid[_choose(log_likelihoods + np.log(shape), rng)]

    def scales(
        self, sizes: np.ndarray, squares: np.ndarray, rng: np.random.Generator, least: np.ndarray | float = 0.0
    ) -> np.ndarray:
        """Each member's, from its coefficients' number and sum of squares. A Rayleigh one counts as two normal ones."""
        log_likelihoods = -np.outer(sizes, self.grid) - np.outer(squares, np.exp(-2 * self.grid)) / 2
        return np.exp(self.draw(log_likelihoods - 1e3 * (np.exp(self.grid) < np.reshape(least, (-1, 1))), rng))

    def log_odds(self, taken: np.ndarray, free: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Of each node being a parent, given that it is one in `taken` of the `free` families."""
        return self.draw(np.outer(taken, self.grid) + np.outer(free, log_expit(-self.grid)), rng)


_SLOPES = _Population(_LOG_SCALES[_LOG_SCALES < 3], -1.0, 0.7, _SPREADS[:3])
_LOADINGS = _Population(_LOG_SCALES[_LOG_SCALES < 1], -1, 0.7, _SPREADS[2:3])
_SHIFTS = _Population(_LOG_SCALES, 0.2, 1.0)
_FACTOR_ODDS = _Population(_LOG_ODDS, -1, 1.5, _SPREADS[3:])


@cache
def _arc_odds(variables: int) -> _Population:
    return _Population(_LOG_ODDS, -np.log(variables), 1.0)  # about one child each


def draw_priors(state: State, hubs: bool = True) -> None:
    """Given the families. With `hubs`, each variable has its own odds of being a parent."""
    problem, families, rng, n, nodes = state.problem, state.families, state.rng, state.variables, state.nodes
    is_free, squares = problem.rules == FREE, np.square(families.coefficients)
    squares[:, :n] *= np.square(state.reaches / problem.ranges[:, None])
    sizes, squares = families.chosen.sum(axis=0), squares.sum(axis=0)
    taken, free = (families.chosen & is_free).sum(axis=0), is_free.sum(axis=0)

    problem.scales[:n] = _SLOPES.scales(2 * sizes[:n].sum(), squares[:n].sum(), rng) / state.reaches
    arcs = (taken[:n], free[:n]) if hubs else (taken[:n].sum(), free[:n].sum())
    problem.log_odds[:n] = _arc_odds(n).log_odds(*arcs, rng)
    problem.scales[n:nodes] = _LOADINGS.scales(sizes[n:nodes], squares[n:nodes], rng)
    problem.log_odds[n:] = _FACTOR_ODDS.log_odds(taken[n:nodes], free[n:nodes], rng)
    soft = nodes + np.flatnonzero(~state.held)
    least = defaults.LEAST_SHIFT / np.sqrt(np.maximum(state.own_runs @ problem.worths, 1))[~state.held]
    problem.scales[soft] = _SHIFTS.scales(2 * sizes[soft], squares[soft], rng, least)

    shifts = families.coefficients[:, soft]
    state.problem = problem._replace(
        target_log_odds=_target_log_odds(sizes[nodes:][free[nodes:] > 0], n, rng),
        rising=rng.beta(2 + (shifts > 0).sum(), 2 + (shifts < 0).sum()),
        error_centre=_error_centre(state) if "measurement_error" in state.parts else np.nan,
    )


def _target_log_odds(counts: np.ndarray, variables: int, rng: np.random.Generator) -> np.ndarray:
    """Of one more given target, after each number of them. The chances of a first, a second and any more are drawn."""
    more = [(counts >= 1).sum(), (counts >= 2).sum(), np.maximum(counts - 2, 0).sum()]
    ends = [(counts == 0).sum(), (counts == 1).sum(), (counts >= 2).sum()]
    chances = rng.beta(np.add(more, defaults.MORE_TARGETS), np.add(ends, defaults.NO_MORE_TARGETS))
    sizes = np.arange(variables + 2)
    chances = chances.clip(1e-6, 1 - 1e-6)[np.minimum(sizes, 2)]
    sets = np.maximum(variables - sizes[:-1], 1) / sizes[1:]  # how many more sets there are of the next size
    return np.log(chances[:-1] * (1 - chances[1:]) / (1 - chances[:-1]) / sets)


def _error_centre(state: State) -> float:
    problem, errors, (mean, spread) = state.problem, state.families.errors, defaults.ERROR_CENTRE
    log_odds = np.log((errors - problem.least_errors) / (problem.variances - errors))
    distances = (log_odds[:, None] - _ERROR_CENTRES) / defaults.ERROR_SPREAD
    log_likelihoods = (log_expit(distances) + log_expit(-distances)).sum(axis=0)
    return float(_ERROR_CENTRES[_choose(log_likelihoods - np.square((_ERROR_CENTRES - mean) / spread) / 2, state.rng)])


def _choose(log_weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return (log_weights + rng.gumbel(size=log_weights.shape)).argmax(axis=-1)
