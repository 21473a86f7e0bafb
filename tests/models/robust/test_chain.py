"""The sampler against enumeration: every network of three variables, with its parameters integrated by brute force."""

from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import expit, logsumexp

from ibge.models.robust import defaults, model
from ibge.models.robust.start import first_state
from ibge.models.robust.terms.factors import renew_factors
from ibge.scores.model import FORBIDDEN, REQUIRED

COVARIANCE = np.array([[1.0, 0.6, 0.25], [0.6, 1.0, 0.5], [0.25, 0.5, 1.0]])
MEANS = np.array([[0.0, 0.0, 0.0], [0.2, 1.7, 1.1], [0.1, 1.2, 0.6]])  # the controls, and two replicates
WORTHS, DOSES, OFFSETS = np.array([5.0, 2.0, 1.5]), np.array([1.0, 1.2, 0.8]), np.array([0.0, 0.1, 0.3])
COUNTING, RANGES, SPREAD_EVIDENCE = np.array([0.1, 0.3, 0.0]), np.array([1.0, 1.3, 0.8]), np.array([0.5, 0.0, -0.4])
SLOPE, LOADING, SHIFT, ROWS, RISING, ERROR_CENTRE = 0.4, 0.5, 1.1, 7.0, 0.7, -1.5
ARC_ODDS, FACTOR_ODDS, TARGET_ODDS = np.array([-0.5, 0.3, -1.0]), -0.5, np.array([0.2, -1.0, -0.3, 0.0])
PAIRS = [(parent, child) for parent in range(3) for child in range(3) if parent != child]


def enumerated(rules, loops, factor, draws=1500):
    """The shares of the arcs, targets and loadings, and the mean errors. Shares no code with the sampler."""
    rng, log_weights, features = np.random.default_rng(0), [], []
    for arcs, targets in product(product([0, 1], repeat=6), product([0, 1], repeat=3)):
        graph, targets = np.zeros((3, 3)), np.array(targets)
        graph[tuple(np.transpose(PAIRS))] = arcs
        chosen = np.column_stack([graph.T, targets]) > 0
        is_cyclic = np.linalg.matrix_power(graph, 3).any()
        if (is_cyclic and not loops) or chosen[rules == FORBIDDEN].any() or not chosen[rules == REQUIRED].all():
            continue
        slopes = graph * RANGES * rng.rayleigh(SLOPE, (draws, 3, 3)) * rng.choice([-1, 1], (draws, 3, 3))
        shifts = targets * rng.rayleigh(SHIFT, (draws, 3)) * np.where(rng.random((draws, 3)) < RISING, 1, -1)
        loadings = factor * (rng.random((draws, 3)) < expit(FACTOR_ODDS)) * LOADING * rng.standard_normal((draws, 3))
        noise = rng.exponential(0.5, (draws, 3))  # nearer the posterior than the prior is, and weighted below
        errors = COUNTING + (1 - COUNTING) * expit(rng.logistic(ERROR_CENTRE, defaults.ERROR_SPREAD, (draws, 3)))
        effects, determinant = np.linalg.inv(np.eye(3) - slopes), np.linalg.det(np.eye(3) - slopes)

        def carried(covariance, effects=effects):
            return effects.transpose(0, 2, 1) @ covariance @ effects

        row = carried(noise[:, None] * np.eye(3) + loadings[:, None] * loadings[..., None]) + errors[:, None] * np.eye(
            3
        )
        total = -ROWS / 2 * (np.linalg.slogdet(row)[1] + (np.linalg.inv(row) * COVARIANCE).sum(axis=(1, 2)))
        precision, pull = 0, 0
        for run in range(3):
            weight = np.linalg.inv(
                row / WORTHS[run] + carried((OFFSETS * (run + 1) * (noise + errors))[:, None] * np.eye(3))
            )
            miss = (MEANS[run] - (run > 0) * DOSES[run] * (shifts[:, None] @ effects)[:, 0])[..., None]
            total += (np.linalg.slogdet(weight)[1] - (miss * (weight @ miss)).sum(axis=(1, 2))) / 2
            precision, pull = precision + weight, pull + weight @ miss
        total += noise.sum(axis=1) * (2 - 1 / defaults.NOISE_MEAN)
        # The intercepts are flat.
        total += ((pull * np.linalg.solve(precision, pull)).sum(axis=(1, 2)) - np.linalg.slogdet(precision)[1]) / 2
        total += np.where(determinant > 0, np.log(np.abs(determinant)), -np.inf)
        log_weights.append(
            total + ARC_ODDS @ graph.sum(axis=1) + TARGET_ODDS[: targets.sum()].sum() + SPREAD_EVIDENCE @ targets
        )
        features.append(np.column_stack([np.tile([*arcs, *targets], (draws, 1)), loadings != 0, errors]))
    log_weights = np.concatenate(log_weights)
    return np.exp(log_weights - logsumexp(log_weights)) @ np.vstack(features)


def state_of(rules, loops, factor, renewals=1.0, **changes):
    summary = SimpleNamespace(
        means=MEANS,
        first_means=MEANS,
        worths=WORTHS,
        covariance=COVARIANCE,
        degrees=ROWS,
        knocked_out=np.zeros((3, 3), bool),
        counting_variances=COUNTING,
        runs=SimpleNamespace(interventions=np.array([-1, 0, 0])),
    )
    vars(summary).update(changes)
    rng = np.random.default_rng(1)
    state = first_state(summary, rules, np.zeros(1, bool), loops, frozenset({"measurement_error"}), rng)
    state.families.offsets[:] = np.outer(OFFSETS, [1, 2, 3])
    if factor:
        renew_factors(state, np.full(3, 0.1))
    state.problem = state.problem._replace(
        doses=DOSES,
        chances=rng.uniform(0.3, 1, state.problem.rules.shape),
        renewals=renewals,
        log_odds=np.array([*ARC_ODDS, *[FACTOR_ODDS] * factor]),
        target_log_odds=TARGET_ODDS,
        spread_evidence=SPREAD_EVIDENCE[:, None].copy(),
        scales=np.array([SLOPE] * 3 + [LOADING] * factor + [SHIFT]),
        ranges=RANGES,
        rising=RISING,
        error_centre=ERROR_CENTRE,
    )
    state.rebuild()
    return state


def rules_with(*changes):
    rules = FORBIDDEN * np.eye(3, 4, dtype=np.int8)
    for child, member, rule in changes:
        rules[child, member] = rule
    return rules


@pytest.mark.parametrize(
    ("rules", "loops", "factor", "renewals"),
    [
        (rules_with(), False, False, 1.0),
        (rules_with(), True, False, 1.0),
        (rules_with((1, 0, REQUIRED), (0, 2, FORBIDDEN), (0, 3, FORBIDDEN)), False, True, 0.4),
    ],
    ids=["acyclic", "with loops", "with a factor and constraints"],
)
def test_the_chain_samples_the_enumerated_posterior(rules, loops, factor, renewals):
    state, seen = state_of(rules, loops, factor, renewals), []
    for sweep in range(40_000):
        state.sweep()
        chosen = state.families.chosen
        loadings = chosen[:, 3] & factor
        seen.append(
            [*(chosen[child, parent] for parent, child in PAIRS), *chosen[:, -1], *loadings, *state.families.errors]
        )
        if sweep % 500 == 0:
            state.rebuild()
    exact = enumerated(rules, loops, factor, 1500 if loops else 8000 if factor else 3000)
    assert ((exact > 0.15) & (exact < 0.85)).sum() >= 8
    errors = np.abs(np.mean(seen, axis=0) - exact)  # both sides have a Monte Carlo error of about 0.02
    assert errors.max() < 0.08
    assert errors.mean() < 0.025


@pytest.mark.parametrize("variables_per_pending", [100, 1])
@pytest.mark.parametrize("loops", [False, True])
def test_the_moves_keep_the_latent_levels_up_to_date(loops, variables_per_pending, monkeypatch):
    monkeypatch.setattr(model, "_VARIABLES_PER_PENDING", variables_per_pending)
    state = state_of(rules_with(), loops, factor=True)
    for _ in range(30):
        state.sweep()
    kept, counts = state.latent, state.work.target_counts
    state.rebuild()
    for ours, fresh in zip(kept[:-1], state.latent[:-1], strict=True):
        np.testing.assert_allclose(ours, fresh, atol=1e-6)
    assert (counts == state.work.target_counts).all()


def test_pending_updates_change_no_move(monkeypatch):
    states = [state_of(rules_with(), loops=False, factor=True)]
    monkeypatch.setattr(model, "_VARIABLES_PER_PENDING", 1)
    states.append(state_of(rules_with(), loops=False, factor=True))
    for state in states * 30:
        state.sweep()
    assert [len(state.latent.pending.variances) for state in states] == [1, 4]
    np.testing.assert_allclose(*(state.families.coefficients for state in states), atol=1e-6)


def test_a_noise_that_the_error_hides_does_not_sink_into_rounding():
    """Two sensors of one quantity: the data cannot tell the second's noise from its error, so it wanders towards 0."""
    covariance = np.array([[1, 0.99999, 0.5], [0.99999, 1, 0.5], [0.5, 0.5, 1]])
    state = state_of(rules_with(), False, False, means=0 * MEANS, covariance=covariance, counting_variances=np.zeros(3))
    state.problem = state.problem._replace(degrees=2000.0)
    state.rebuild()
    for _ in range(5000):
        state.sweep()
        kept = state.latent.scatter
        state.rebuild()
        assert np.abs(kept - state.latent.scatter).max() < 1e-3


def test_a_move_whose_arithmetic_fails_is_rejected():
    state = state_of(rules_with(), loops=False, factor=False)
    before = state.families.coefficients.copy()
    state.latent.scatter[:] = np.nan
    state.sweep()
    assert (state.families.coefficients == before).all()


def test_without_evidence_a_slope_follows_its_rayleigh_prior():
    """The intercepts take up the means of the only run, and its covariation is worth nothing."""
    one_run = {
        "means": MEANS[:1],
        "first_means": MEANS[:1],
        "worths": WORTHS[:1],
        "knocked_out": np.zeros((1, 3), bool),
    }
    summary = SimpleNamespace(
        **one_run,
        covariance=COVARIANCE,
        degrees=0.01,
        counting_variances=COUNTING,
        runs=SimpleNamespace(interventions=np.array([-1])),
    )
    rules = np.full((3, 3), FORBIDDEN, np.int8)
    rules[1, 0] = REQUIRED
    state, sizes = first_state(summary, rules, np.zeros(0, bool), False, frozenset(), np.random.default_rng(0)), []
    for sweep in range(20_000):
        if sweep % 100 == 0:
            state.rebuild()
        state.sweep()
        sizes.append(abs(state.families.coefficients[1, 0]))
    assert np.mean(sizes) == pytest.approx(
        state.problem.scales[0] * np.sqrt(np.pi / 2), rel=0.12
    )  # a normal has 64% of it


def linked_pair(loops):
    """0 – 1 is sure, and nothing tells its direction. There are nine runs, whose means are drawn without targets."""
    covariance, rng = np.array([[1, 0.7, 0], [0.7, 1, 0], [0, 0, 1]]), np.random.default_rng(0)
    means = rng.multivariate_normal(np.zeros(3), covariance, 9) / 10
    summary = SimpleNamespace(
        means=means,
        first_means=means,
        worths=np.full(9, 100.0),
        covariance=covariance,
        degrees=60.0,
        knocked_out=np.zeros((9, 3), bool),
        counting_variances=np.zeros(3),
        runs=SimpleNamespace(interventions=np.repeat([-1, 0], [5, 4])),
    )
    state = first_state(summary, rules_with(), np.zeros(1, bool), loops, frozenset(), rng)
    state.problem = state.problem._replace(degrees=60.0)
    state.rebuild()
    return state


def test_the_reversal_turns_a_sure_edge_round():
    state, forwards = linked_pair(loops=False), []
    for _ in range(400):
        state.sweep()
        forwards.append(state.families.chosen[1, 0])
    assert np.count_nonzero(np.diff(forwards)) > 80


@pytest.mark.parametrize("loops", [False, True])
def test_proposals_are_close_to_their_targets(loops):
    """The chain is exact with any proposal. A poor one shows only in how seldom it is accepted."""
    state, noises = linked_pair(loops), []
    rules = state.problem.rules
    rules[:], rules[1, 0], rules[0, 1] = FORBIDDEN, REQUIRED, REQUIRED if loops else FORBIDDEN
    state.families.chosen[:], state.families.coefficients[:] = rules == REQUIRED, 0.3 * (rules == REQUIRED)
    state.rebuild()
    for _ in range(400):
        state.sweep()
        noises.append(state.families.noise.copy())
    assert (np.diff(noises, axis=0) != 0).mean(axis=0).min() > 0.6
