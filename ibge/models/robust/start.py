"""Where a chain starts: with every clear response explained in the plainest way, and nothing from covariation."""

import networkx as nx
import numpy as np
from scipy.special import logit

from ibge.models.robust import defaults
from ibge.models.robust.chain.state import Problem, new_families
from ibge.models.robust.model import State
from ibge.models.robust.summaries.summary import Summary
from ibge.models.robust.terms.drift import estimate_offsets
from ibge.scores.model import FREE, REQUIRED

_ERROR_SHARES = (0.02, 0.98)
_NO_ERROR = 1e-6  # a share that the arithmetic can still bear
_FEWEST_RESPONSES = 5  # for a median of their ratios
_FIRST_SLOPE = 1e-3  # the first sweep fits it


def first_state(
    summary: Summary, rules: np.ndarray, held: np.ndarray, loops: bool, parts: frozenset[str], rng: np.random.Generator
) -> State:
    """`rules` is variables × (variables and interventions), and `held` marks the hard interventions."""
    (runs, n), variances, owners = summary.means.shape, summary.covariance.diagonal().copy(), summary.runs.interventions
    known = np.column_stack([rules[:, n:] == REQUIRED, np.zeros(n, bool)])[:, owners]  # variables × runs
    errors = np.sqrt(variances[:, None] / summary.worths)
    means = summary.first_means.T.copy()
    clear = np.where(np.abs(means) > defaults.CLEAR * errors, means, 0) * known.any(axis=0)
    share = _error_share(summary, clear, known) if "measurement_error" in parts else _NO_ERROR

    families = new_families(n, rules.shape[1], runs)
    families.chosen[:] = rules == REQUIRED
    families.errors[:] = summary.counting_variances + (variances - summary.counting_variances) * share
    families.noise[:] = variances - families.errors
    # Where known interventions show how far variables can move, a slope's prior is about those distances.
    ranges, reaches = (np.sqrt(1 + np.square(each).max(axis=1)) for each in (clear, clear * known))
    problem = Problem(
        loops=loops,
        degrees=min(float(summary.degrees), defaults.FIRST_WORTH),
        worths=summary.worths,
        interventions=owners,
        doses=np.ones(runs),
        rules=rules,
        chances=np.ones(rules.shape),
        renewals=min(2 * defaults.FULL_LENGTH / n, 1.0),
        log_odds=np.full(n, -np.log(n)),
        target_log_odds=np.full(n + 1, -np.log(n)),
        spread_evidence=np.zeros((n, len(held))),
        scales=np.concatenate([np.full(n, 0.5), np.where(held, defaults.HELD_SCALE, 2.0)]),
        ranges=ranges / np.median(ranges),
        rising=0.5,
        least_errors=summary.counting_variances,
        variances=variances,
        error_centre=float(logit(share)) if "measurement_error" in parts else np.nan,
    )
    state = State(
        summary=summary,
        parts=parts,
        rng=rng,
        problem=problem,
        families=families,
        held=held,
        reaches=reaches / np.median(reaches),
        means=means,
        covariance=summary.covariance,
        rows=summary.degrees,
        factor_means=np.zeros((0, runs)),
        factor_offsets=np.zeros(0),
    )
    estimate_offsets(state)
    _add_targets(state)
    _add_arcs(state, np.abs(clear / errors), known)
    state.rebuild()
    return state


def _error_share(summary: Summary, clear: np.ndarray, known: np.ndarray) -> float:
    """Error in a cause weakens the slope that covariation shows, against the one that its intervention shows."""
    targets, runs = np.nonzero(known & (clear != 0) & (known.sum(axis=0) == 1))
    moved, pairs = np.nonzero((clear[:, runs] != 0) & ~known[:, runs])
    if len(pairs) < _FEWEST_RESPONSES:
        return _ERROR_SHARES[0]
    causes, runs = targets[pairs], runs[pairs]
    slopes = summary.covariance[causes, moved] / (summary.covariance.diagonal() - summary.counting_variances)[causes]
    return float(np.clip(1 - np.median(slopes * clear[causes, runs] / clear[moved, runs]), *_ERROR_SHARES))


def _add_targets(state: State) -> None:
    """All at once, since many missing targets would pass for a wide noise, and so hide each other."""
    problem, families, own, n = state.problem, state.families, state.own_runs, state.variables
    variances = problem.variances[:, None] * (1 / problem.worths + families.offsets)
    shifts = state.means @ own.T / own.sum(axis=1)
    clear = np.square(shifts) * ((1 / variances) @ own.T) > defaults.CLEAR**2
    knocked_out = (own @ state.summary.knocked_out).T > 0
    clear = np.where(knocked_out.any(axis=0), knocked_out, clear)
    families.chosen[:, n:] |= clear & (problem.rules[:, n:] == FREE)
    families.coefficients[:, n:] = shifts * families.chosen[:, n:]
    families.run_terms[:] = families.coefficients[:, n:] @ own


def _add_arcs(state: State, strengths: np.ndarray, known: np.ndarray) -> None:
    """From each known target that moved to all that responded, the strongest first."""
    families, n = state.families, state.variables
    targets, runs = np.nonzero(known & (strengths > 0))
    children, pairs = np.nonzero(strengths[:, runs] * (state.problem.rules[:, targets] == FREE))
    graph = nx.from_numpy_array(families.chosen[:, :n].T, create_using=nx.DiGraph)
    for k in np.argsort(-strengths[children, runs[pairs]], kind="stable"):
        parent, child = int(targets[pairs[k]]), int(children[k])
        if families.chosen[child].sum() < 3 * defaults.HINTS and (
            state.problem.loops or not nx.has_path(graph, child, parent)
        ):
            graph.add_edge(parent, child)
            families.chosen[child, parent], families.coefficients[child, parent] = True, _FIRST_SLOPE
