"""One loop, from each of several starts: sweep, draw what needs whole matrices, and in the pilot also estimate.

The pilot raises the covariation's worth step by step, so the plainest structure enters first. It settles that worth,
the factors and the drift. They then stay fixed while the chain samples, and every start has its own.
"""

import math
from typing import NamedTuple

import numpy as np

from ibge.models.robust import defaults
from ibge.models.robust.model import State
from ibge.models.robust.terms.drift import estimate_offsets, run_residuals, weigh_spreads
from ibge.models.robust.terms.factors import refuted_arc, renew_factors, shared_noise, widespread_factor
from ibge.models.robust.terms.hints import adapt_chances
from ibge.models.robust.terms.populations import draw_priors
from ibge.models.robust.terms.run_levels import draw_run_levels
from ibge.models.robust.terms.worth import apparent_worth, final_worth, misfit_of
from ibge.search.running import Task

# Shares of the pilot. Factors come before hubs, or a measured variable would take a hidden cause's place.
_RISING, _HUBS, _LAST_FACTOR, _SETTLED = 0.3, 0.4, 0.55, 0.7
_BLOCKS = (12, 50)  # in the pilot
_ENOUGH_SAMPLES = 100  # from one start


class Sample(NamedTuple):
    """On the summary's scale, without the factors. Members are the variables and then the interventions."""

    entries: np.ndarray  # (member, variable), sorted by variable
    coefficients: np.ndarray
    intercepts: np.ndarray
    noise: np.ndarray
    log_score: float


class Run(NamedTuple):
    """What one start leads to."""

    samples: list[Sample]
    state: State  # the last one, without its large matrices
    residuals: np.ndarray  # variables × runs: each mean's, in standard deviations of a row's, but for any shift
    with_loops: np.ndarray  # children × parents: the share of a few more sweeps, with loops allowed, that has each arc


def length_of(variables: int, sweeps: float) -> int:
    return math.ceil(sweeps * np.clip(defaults.FULL_LENGTH / variables, defaults.SHORTEST, 1))


def pilot(state: State, effort: float) -> Task[State]:
    sweeps = length_of(state.variables, effort * defaults.PILOT_SWEEPS)
    blocks, worth = int(np.clip(sweeps // defaults.BLOCK, *_BLOCKS)), None
    sizes: list[float] = []  # of the misfit
    growth = max((max(state.rows, 1) / defaults.FIRST_WORTH) ** (1 / (_RISING * blocks)), 1.2)
    yield from _from_responses(state, sweeps // 10)
    for block in range(blocks):
        done, now_and_then = block / blocks, block % max(blocks // 20, 2) == 1
        if block % 2 == 0:
            adapt_chances(state)
        for _ in range(math.ceil(sweeps / blocks)):
            state.sweep()
            yield done
        draw_run_levels(state)
        draw_priors(state, hubs=done > _HUBS)
        if now_and_then:
            estimate_offsets(state)
            weigh_spreads(state, knock_outs_alone=done < _HUBS)
        offered, degrees = None, state.problem.degrees
        if done < _SETTLED:
            misfit = misfit_of(state)
            sizes = [*(sizes if done > _LAST_FACTOR else []), misfit.size]
            degrees = min(apparent_worth(state, float(np.mean(sizes))), degrees * growth)
            state.problem = state.problem._replace(degrees=float(degrees))
            if done < _RISING or (now_and_then and done < _LAST_FACTOR):
                offered = widespread_factor(state, misfit)
                if done >= _RISING:
                    offered = shared_noise(state, misfit) if offered is None else offered
                    offered = refuted_arc(state) if offered is None else offered
        else:
            worth = final_worth(state, float(np.mean(sizes))) if worth is None else worth
            gentle = degrees / growth**1.5 if block < blocks - 2 else 0
            state.problem = state.problem._replace(degrees=float(min(max(worth, gentle), state.rows)))
        renew_factors(state, offered)
        state.rebuild()
    state.release()
    return state


def _from_responses(state: State, sweeps: int) -> Task[None]:
    """Let the responses place their arcs first. Those arcs' covariation would otherwise pass for a factor, and stay."""
    worth = state.problem.degrees
    state.problem = state.problem._replace(degrees=worth / 3)
    for done in range(sweeps):
        if done % defaults.BLOCK == 0:
            state.rebuild()
            adapt_chances(state)
        state.sweep()
        yield 0.0
    state.problem = state.problem._replace(degrees=worth)
    state.rebuild()


def sample(state: State, sweeps: int) -> Task[Run]:
    samples, residuals, perfect = [], np.zeros_like(state.means), state.perfect_fit()
    thinning = min(max(sweeps // _ENOUGH_SAMPLES, 1), 2)
    state.rebuild()
    for done in range(count := sweeps // thinning):
        for _ in range(thinning):
            state.sweep()
        samples.append(_sample_of(state, state.objective() - perfect))
        if done % defaults.BLOCK == 0:
            values, variances = run_residuals(state)
            residuals += (values - state.families.intercepts[:, None]) / np.sqrt(variances)[:, None]
            draw_run_levels(state)
            draw_priors(state)
            state.rebuild()
        yield done / count
    with_loops = yield from _with_loops(state, sweeps // 10)
    state.release()
    return Run(samples, state, residuals / math.ceil(count / defaults.BLOCK), with_loops)


def _sample_of(state: State, log_score: float) -> Sample:
    families, n, factors = state.families, state.variables, len(state.factor_means)
    children, members = np.nonzero(families.chosen)
    kept = (members < n) | (members >= n + factors)
    children, members = children[kept], members[kept]
    entries = np.column_stack([np.where(members < n, members, members - factors), children]).astype(np.int32)
    coefficients = families.coefficients[children, members]
    return Sample(entries, coefficients, families.intercepts.copy(), families.noise.copy(), log_score)


def _with_loops(state: State, sweeps: int) -> Task[np.ndarray]:
    """Whether the data call for feedback shows in a copy of the chain that may have it."""
    n, families, problem = state.variables, state.families, state.problem
    shares = np.zeros((n, n), np.float32)
    if problem.loops:
        return shares
    state.families, state.problem = type(families)(*map(np.copy, families)), problem._replace(loops=True)
    state.rebuild()
    for done in range(2 * (half := max(sweeps // 2, 2))):
        state.sweep()
        shares += state.families.chosen[:, :n] * (done >= half) / half
        yield 1.0
    state.families, state.problem = families, problem
    return shares
