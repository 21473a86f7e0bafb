"""How much a variable differs between runs when nothing acts on it: an empirical null (Efron 2004).

Most interventions leave most variables alone. So the bulk of a variable's mean residuals gives the variance of its
offsets, and the bulk of their spreads gives the null against which a changed spread is evidence of a target.
"""

import numpy as np
from scipy import sparse
from scipy.special import digamma, expit, logsumexp, polygamma

from ibge.models.robust import defaults
from ibge.models.robust.model import State
from ibge.models.robust.summaries.summary import Summary
from ibge.scores.model import REQUIRED

_OFFSETS = np.append(0, 2.0 ** np.arange(-2, 13))  # variances, over that of a typical run's mean
_SPREAD_DRIFTS = np.array([0, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3])  # variances of a log variance
_ENOUGH_RUNS = 120
_CONTROL_VOTES = 5  # on the natural level, where an intervention has two. So two interventions cannot outvote them.
_CERTAIN, _FORBIDDEN = 30.0, 1e4  # as log Bayes factors


def run_residuals(state: State) -> tuple[np.ndarray, np.ndarray]:
    """Variables × runs, from the measured means and without intercept or shifts; and one row's variance of each.

    The latent means would not do. Through those, a variable could claim offsets that only its children show.
    """
    n, families = state.variables, state.families
    residuals = state.equations().residuals[:n]
    variances = families.noise + residuals.power(2) @ np.append(families.errors, np.ones(len(state.factor_means)))
    return residuals @ np.vstack([state.means, state.factor_means]), variances


def estimate_offsets(state: State) -> None:
    """From how the interventions differ, and the replicates of each. A large response widens its own run's."""
    problem, families, n = state.problem, state.families, state.variables
    runs = np.flatnonzero(problem.worths > 0.01)
    if "offsets" not in state.parts or len(runs) < 2:
        return
    values, variances = _standardised_residuals(state)
    values, variances = values[runs], variances / problem.worths[runs, None]
    owners, owner_of, replicates = np.unique(problem.interventions[runs], return_inverse=True, return_counts=True)
    averages = sparse.csr_array((1 / replicates[owner_of], (owner_of, np.arange(len(runs)))))
    means, several = averages @ values, replicates[owner_of] > 1
    deviations = (values - means[owner_of])[several] / np.sqrt(1 - 1 / replicates[owner_of][several, None])

    is_known = np.zeros(means.shape, bool)
    is_known[owners >= 0, :n] = (problem.rules[:, state.nodes + owners[owners >= 0]] == REQUIRED).T
    votes = np.repeat(np.ma.masked_array(means, is_known), np.where(owners < 0, _CONTROL_VOTES, 2), axis=0)
    means -= np.ma.median(votes, axis=0).filled(0)
    of_doses = np.square(defaults.GUIDE_SPREAD * means[owner_of][several])
    values = np.vstack([np.where(is_known, np.nan, means * np.sqrt(replicates)[:, None]), deviations])
    variances = np.vstack([averages @ variances, variances[several] + of_doses])

    step, grid = len(values) // _ENOUGH_RUNS + 1, _OFFSETS / np.median(problem.worths[runs])
    posterior = _mixture(values[::step], variances[::step], grid)[0]
    medians = grid[(posterior.cumsum(axis=0) > 0.5).argmax(axis=0)]
    bends = np.square(defaults.BEND * state.means) / (families.noise + families.errors)[:, None]
    families.offsets[:], state.factor_offsets = medians[:n, None] + bends, medians[n:]


def _standardised_residuals(state: State) -> tuple[np.ndarray, np.ndarray]:
    """Runs × nodes, and one row's variance, in the units of the offsets. A factor's is what its children say of it."""
    (residuals, variances), n = run_residuals(state), state.variables
    sizes = state.families.noise + state.families.errors
    if state.nodes == n:
        return residuals.T / np.sqrt(sizes), variances / sizes
    revealed = np.maximum(1 - state.latent.covariance.diagonal()[n:], 1e-6)
    factors = state.factor_means.T + (state.latent.means[n:] - state.factor_means).T / revealed
    return np.hstack([residuals.T / np.sqrt(sizes), factors]), np.append(variances / sizes, 1 / revealed)


def weigh_spreads(state: State, knock_outs_alone: bool = False) -> None:
    """A changed spread is evidence of a target. Such a run's rows also leave the covariance, which they would bend.

    With `knock_outs_alone`, a knock-out may have no other target. Its children then place its unknown level, which
    they never would if they became targets first.
    """
    summary, n = state.summary, state.variables
    evidence = np.zeros(summary.means.shape)
    if summary.residuals is not None:
        drifts = _SPREAD_DRIFTS if "drift" in state.parts else _SPREAD_DRIFTS[:1]
        evidence = _spread_evidence(summary, summary.residuals, state.equations().residuals[:n, :n], drifts)
    is_filled = (summary.extra_variances > 1 / summary.worths[:, None]) | summary.silenced
    evidence[is_filled.any(axis=1)] = 0  # filled-in values change the spread of their neighbours' residuals too
    evidence[summary.silenced] = _CERTAIN
    share = defaults.SPREAD_SHARE
    state.problem.spread_evidence[:] = np.logaddexp(np.log(1 - share), np.log(share) + state.own_runs @ evidence).T
    if knock_outs_alone:
        knocked_out = (state.own_runs @ summary.knocked_out).T > 0
        state.problem.spread_evidence[~knocked_out & knocked_out.any(axis=0)] = -_FORBIDDEN
    if summary.residuals is None:
        return
    changed = (1 - expit(np.log(n / share) - evidence).prod(axis=1)) * (state.problem.interventions >= 0)
    members = summary.runs.members
    weights = (members.T @ changed) * summary.weights
    rows = summary.degrees - weights.sum() + changed @ (members @ summary.weights / np.maximum(members.sum(axis=1), 1))
    if rows > 0.1 * summary.degrees:  # or else the change is the rule
        lost = summary.residuals[weights > 1e-6] * np.sqrt(weights[weights > 1e-6, None])
        state.rows, state.covariance = float(rows), (summary.covariance * summary.degrees - lost.T @ lost) / rows


def _spread_evidence(summary: Summary, rows: np.ndarray, residuals: sparse.csr_array, drifts: np.ndarray) -> np.ndarray:
    """Runs × variables: the log Bayes factor of a changed residual variance."""
    weighted, evidence = (summary.runs.members * summary.weights).tocsr(), np.zeros(summary.means.shape)
    totals = weighted.sum(axis=1)
    degrees = totals**2 / np.maximum(weighted.power(2).sum(axis=1), 1e-300) - 1
    if (usable := degrees > 0.9).sum() < 2:
        return evidence
    weighted, totals, degrees = weighted[usable], totals[usable, None], degrees[usable, None]
    squares = np.square(rows @ residuals.T)
    second = np.maximum(weighted @ squares / totals, 1e-100)
    kurtoses = (weighted @ np.square(squares) / totals / second**2 * (degrees + 2)).sum(axis=0) / degrees.sum()
    shapes = degrees / (np.maximum(kurtoses, 3) - 1)  # of the gamma that is closest to a variance (Box 1953)
    logs, variances = np.log(second * (1 + 1 / degrees)) - digamma(shapes) + np.log(shapes), polygamma(1, shapes)
    votes = np.ceil(np.sqrt(degrees[:, 0] / degrees.min())).astype(int)
    logs = np.where(summary.silenced[usable], 0, logs - np.median(np.repeat(logs, votes, axis=0), axis=0))
    posterior, null, changed = _mixture(logs, variances + 1.5 / (1 / variances).sum(axis=0), drifts)
    with np.errstate(divide="ignore"):  # each run is judged by the drift that the others show
        others = np.log(posterior)[:, None] - _either(null, changed)
    evidence[usable] = logsumexp(others + changed, axis=0) - logsumexp(others + null, axis=0)
    return evidence.clip(-_CERTAIN, _CERTAIN)


def _mixture(values: np.ndarray, variances: np.ndarray, drifts: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each variable's posterior over the `drifts`, which add to the variances of its values (runs × variables).

    A value is drift, now and then twice as wide, or else a change, which is Cauchy. How common each drift is, is
    learned from all variables by EM. Also returns the log densities of both kinds, as drifts × runs × variables.
    """
    total = variances + drifts[:, None, None]
    squares = np.nan_to_num(values) ** 2
    null = np.logaddexp(np.log(0.98) - squares / total / 2, np.log(0.01) - squares / total / 8)
    null -= np.log(2 * np.pi * total) / 2
    width = 1 + np.sqrt(total)
    changed = np.log(width / np.pi / (width**2 + squares))
    fits = (_either(null, changed) * ~np.isnan(values)).sum(axis=1)
    likelihoods, first = np.exp(fits - fits.max(axis=0)), 0.6 ** np.arange(len(drifts))
    shares = first = first / first.sum()
    for _ in range(20):
        posterior = likelihoods * shares[:, None] / (shares @ likelihoods)
        shares = (posterior.sum(axis=1) + first) / (posterior.shape[1] + 1)
    return posterior, null, changed


def _either(null: np.ndarray, changed: np.ndarray) -> np.ndarray:
    return np.logaddexp(np.log(1 - defaults.NOT_DRIFT) + null, np.log(defaults.NOT_DRIFT) + changed)
