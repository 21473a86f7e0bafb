"""The terms that are estimated between sweeps, each against a closed form or a known truth."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal

from ibge.models.fitting import as_experiment
from ibge.models.robust import defaults
from ibge.models.robust.start import first_state
from ibge.models.robust.summaries.summary import summarise
from ibge.models.robust.terms.drift import estimate_offsets, weigh_spreads
from ibge.models.robust.terms.factors import renew_factors, widespread_factor
from ibge.models.robust.terms.populations import draw_priors
from ibge.models.robust.terms.run_levels import draw_run_levels
from ibge.models.robust.terms.worth import apparent_worth, final_worth, misfit_of
from ibge.scores.constraints import member_rules
from ibge.search.running import run_tasks
from ibge.settings import Settings


def state_of(values, labels, **options):
    frame = pd.DataFrame(values).add_prefix("X").assign(condition=labels)
    experiment = as_experiment(frame, Settings(robust=True, **options))
    (summary,) = run_tasks([summarise(experiment, False, defaults.PARTS)])
    rules = member_rules(experiment.data, -np.eye(len(summary.units), dtype=np.int8), shifts=False)
    held = np.zeros(len(experiment.data.interventions), bool)
    return first_state(summary, rules, held, False, defaults.PARTS, np.random.default_rng(0))


def screen(runs=40, rows=100, variables=6):
    codes = np.repeat(np.arange(runs), rows)
    labels = np.array(["obs", *(f"u{number:02}" for number in range(1, runs))])[codes]
    rng = np.random.default_rng(0)
    return rng.standard_normal((len(codes), variables)), labels, codes, rng


def test_offsets_are_the_bulk_of_the_runs_and_not_their_targets():
    values, labels, codes, rng = screen()
    values[:, 0] += rng.normal(0, 0.5, 40)[codes]
    values[np.isin(codes, [3, 4, 5]), 1] += 3
    state = state_of(values, labels)
    estimate_offsets(state)
    assert 0.12 < state.offsets[0] < 0.5
    assert state.offsets[1:].max() < 0.004
    assert state.families.offsets[1, 3] == pytest.approx((3 * defaults.BEND) ** 2, rel=0.3)


def test_a_run_with_a_changed_spread_leaves_the_covariance():
    values, labels, codes, _ = screen(runs=6, rows=300)
    values[codes == 2, 4] *= 1.7
    state = state_of(values, labels)
    weigh_spreads(state)
    assert np.argwhere(state.problem.spread_evidence > 3).tolist() == [[4, 1]]
    assert state.rows == pytest.approx(5 * 299, rel=0.03)
    assert state.covariance[4, 4] * state.summary.units[4] ** 2 == pytest.approx(values[codes != 2, 4].var(), rel=0.02)


def test_the_worth_is_the_rows_whose_sampling_error_matches_the_misfit():
    values, labels, _, rng = screen(variables=30)
    state = state_of(values, labels)
    assert final_worth(state, misfit_of(state).size) > 0.6 * state.rows
    state.covariance = np.cov(rng.standard_normal((30, 2000)))
    size = misfit_of(state).size
    assert apparent_worth(state, size) == pytest.approx(2000, rel=0.2)
    assert final_worth(state, size) == pytest.approx(1 / (1 / 3960 + 10 * (1 / 2000 - 1 / 3960)), rel=0.5)


def test_a_factor_is_offered_with_its_loadings_and_dropped_without_children():
    values, labels, _, rng = screen(variables=20)
    state = state_of(values, labels)
    assert widespread_factor(state, misfit_of(state)) is None
    loadings = np.repeat([1.0, -1.0, 0.0, 0.0], 5)
    state = state_of(values + rng.standard_normal((len(values), 1)) * loadings, labels)
    state.problem = state.problem._replace(degrees=300.0)
    offered = widespread_factor(state, misfit_of(state))
    np.testing.assert_allclose(offered * np.sign(offered[0]) * state.summary.units, loadings, atol=0.1)
    renew_factors(state, offered)
    assert state.nodes == 21
    state.families.chosen[1:, 20] = False
    renew_factors(state, None)
    assert state.nodes == 20


def test_the_number_of_targets_is_learned():
    odds = []
    for targets in 1, 3:
        values, labels, codes, _ = screen(variables=20)
        for number in range(targets):
            values[np.arange(len(codes)), (codes + 7 * number) % 20] += 2 * (codes > 0)
        state = state_of(values, labels)
        draw_priors(state)
        odds.append(state.problem.target_log_odds[1])
        assert state.problem.rising > 0.85
        assert np.median(state.problem.scales[20:]) == pytest.approx(2 / np.sqrt(2), rel=0.35)
    assert odds[0] < -4 < odds[1]


def test_a_replicates_dose_is_its_share_of_the_shift():
    values, _, codes, _ = screen(runs=4, rows=2000, variables=2)
    values[:, 0] += np.array([0, 1, 2, 3])[codes]
    frame_labels = np.where(codes > 0, "u", "obs")
    state = state_of(np.column_stack([values, codes]), frame_labels, replicate="X2")
    draw_run_levels(state)
    np.testing.assert_allclose(state.problem.doses[1:], [0.5, 1, 1.5], atol=0.06)


def test_the_objective_changes_as_the_normal_likelihood_does():
    values, labels, _, _ = screen(runs=3, variables=3)
    state = state_of(values, labels)
    state.families.chosen[1, 0] = True

    def both(slope):
        state.families.coefficients[1, 0] = slope
        effects = np.array([[1, slope, 0], [0, 1, 0], [0, 0, 1]])
        row = effects.T * state.families.noise @ effects + np.diag(state.families.errors)
        total = (
            -state.problem.degrees * (np.log(np.linalg.det(row)) + np.trace(np.linalg.solve(row, state.covariance))) / 2
        )
        for means, terms, worth in zip(state.means.T, state.families.run_terms.T, state.problem.worths, strict=True):
            total += multivariate_normal(terms @ effects, row / worth).logpdf(means)
        size = slope / state.problem.scales[0] / state.problem.ranges[1]
        return state.objective(), total + np.log(size) - size**2 / 2

    ours, theirs = np.subtract(both(0.2), both(0.9))
    assert ours == pytest.approx(theirs)


def test_a_known_target_has_offsets_as_its_other_runs_show_them():
    values, labels, codes, rng = screen()
    values += rng.normal(0, 0.5, (40, 6))[codes]
    values[labels == "u01", 0] += 5
    state = state_of(values, labels, soft_targets={"u01": ["X0"]})
    assert 0.1 < state.offsets[0] < 0.5


def test_a_mean_that_was_not_measured_is_drawn_as_its_equation_predicts():
    values, labels, _, _ = screen(runs=3)
    state, drawn = state_of(values, labels), []
    state.summary.extra_variances[1, 0] = 1e6
    for _ in range(400):
        state.means[0, 1] = 3
        state.rebuild()
        draw_run_levels(state)
        drawn.append(state.means[0, 1])
    assert np.mean(drawn) == pytest.approx(state.families.run_terms[0, 1], abs=0.03)
    assert np.std(drawn) == pytest.approx(1 / np.sqrt(100), rel=0.15)
