"""Hand-made posteriors whose parameters were sampled with their networks, against closed forms."""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ibge
from ibge.data.adjustment import Adjustment
from ibge.data.statistics import PooledStatistics
from ibge.data.transforms import Transform
from ibge.graphs import GraphSample
from ibge.posterior import Posterior
from ibge.posterior.drawn import Drawn
from ibge.posterior.prediction import Predictor
from ibge.posterior.targets.ranking import Assessment
from ibge.search.result import result_of

NAMES = list("ABCDEF")
INTERVENTIONS = ("(+)-JQ1", "b", "h")  # the first two shift B, and h holds C at 3
SLOPES = np.zeros((6, 6))  # A → B ⇄ C → D, whose loop no iteration would settle, and E → F
SLOPES[[0, 1, 2, 2, 4], [1, 2, 1, 3, 5]] = 0.5, 2.0, -0.8, 0.7, 0.4
SHIFTS = np.outer([1.0, -0.4, 0], np.eye(6)[1])
INTERCEPTS, NOISE, ERRORS = np.linspace(0.5, 1.5, 6), np.linspace(0.1, 0.2, 6), np.linspace(0.3, 0.1, 6)
TOTAL = np.linalg.inv(np.eye(6) - SLOPES)
COVARIANCE = TOTAL.T * NOISE @ TOTAL


def held(variable, value):
    slopes, intercepts = SLOPES.copy(), INTERCEPTS.copy()
    slopes[:, variable], intercepts[variable] = 0, value
    return intercepts @ np.linalg.inv(np.eye(6) - slopes)


MEANS = np.array([INTERCEPTS @ TOTAL, *((INTERCEPTS + SHIFTS[:2]) @ TOTAL), held(2, 3)])


def posterior_of(networks=(SLOPES,) * 4, **adjusted):
    rows, within = np.full(4, 101), 400 * (COVARIANCE + np.diag(adjusted.get("errors", ERRORS)))
    statistics = PooledStatistics(rows, MEANS, np.tile(within.diagonal() / 4, (4, 1)), within)
    design, units, empty = np.eye(4, 3, -1, bool), (np.zeros(6), np.ones(6)), (np.zeros((0, 6)), np.zeros(0, int))
    data = ibge.Dataset(tuple(NAMES), INTERVENTIONS, design, {"h": ("C",)}, {}, *units, statistics, *empty)
    score = ibge.IBGeScore(data)
    score = score.with_prior(replace(score.prior, shift_log_odds=-3.0))
    fields = {"transforms": (Transform(),) * 6, "robust": True, "loops": True, "errors": ERRORS.tolist()}
    score.adjustment = Adjustment(**fields | adjusted)
    matrices = [np.vstack([slopes, SHIFTS, 0 * SHIFTS]).T for slopes in networks]
    families = GraphSample.from_arc_lists((12, 6), [np.argwhere(each)[:, ::-1] for each in matrices])
    coefficients, by_sample = np.concatenate([each[each != 0] for each in matrices]), (len(networks), 1)
    drawn = Drawn(coefficients, np.tile(INTERCEPTS, by_sample), np.tile(NOISE, by_sample), np.full((4, 6), 0.005))
    assessment, best = Assessment(SHIFTS, abs(SHIFTS), np.ones((3, 6))), result_of(score, matrices[0] != 0, 0.0)
    return Posterior(score, families, np.zeros((1, len(networks))), assessment, best, drawn)


def of_counts(**adjusted):
    logs = {"transforms": (Transform(power=0),) * 6, "counts": True, "counting": (ERRORS / 4).tolist()}
    return posterior_of(**logs | adjusted)


def predictor(posterior):
    return Predictor(posterior.score, posterior.parameters, 0, 4000)


def test_effects_are_at_equilibrium():
    posterior = posterior_of()
    effects, by_setting = posterior.effects().mean.to_numpy(), [held(j, 1) - held(j, 0) for j in range(6)]
    np.testing.assert_allclose(effects, by_setting, atol=1e-12)
    assert not effects[1:, 0].any() and not effects[:4, 4:].any() and not effects[3, :3].any()
    np.testing.assert_allclose(posterior.shift_effect({"B": 2})["mean"], 2 * TOTAL[1], atol=1e-12)


def test_predictions_add_shifts_and_cut_what_is_held(caplog):
    posterior = posterior_of()
    np.testing.assert_allclose(posterior.predict(["h"])["mean"], held(2, 3))
    np.testing.assert_allclose(posterior.predict("b", do={"B": 2})["mean"], held(1, 2))
    np.testing.assert_allclose(posterior.predict(shift={"C": 1})["mean"], MEANS[0] + TOTAL[2])
    np.testing.assert_allclose(posterior.predict("(+)-JQ1")["mean"], MEANS[1])
    assert not caplog.text
    np.testing.assert_allclose(posterior.predict("(+)-JQ1+b")["mean"], MEANS[0] + 0.6 * TOTAL[1])
    assert "on 'B' were never run in this combination" in caplog.text


def test_responses_are_split_into_arcs_and_shifts():
    posterior = posterior_of()
    observed, errors, explained, direct = posterior.measured_responses
    np.testing.assert_allclose(explained + direct, observed, atol=1e-12)
    np.testing.assert_allclose(direct[:2], SHIFTS[:2], atol=1e-12)
    np.testing.assert_allclose(errors, 0.1)
    assert posterior.arc_support.loc["C", "D"] == posterior.arc_support.loc["B", "C"] == "confirmed"


def test_a_loop_keeps_its_arcs_and_needs_no_experiment():
    posterior, expected = posterior_of(), SLOPES != 0
    expected[5, 4] = True
    np.testing.assert_array_equal(posterior.consensus(), expected)
    turned = SLOPES.copy()
    turned[[4, 5], [5, 4]] = 0, 0.4
    gains = posterior_of([SLOPES, turned] * 2).suggest()["gain"]
    assert gains.to_dict() == dict.fromkeys("ABCD", 0) | dict.fromkeys("EF", 1)


def test_a_declared_target_that_did_not_move_directs_no_arc():
    posterior = posterior_of([np.outer(np.eye(6)[1], np.eye(6)[2])] * 4)  # B → C
    posterior.score.data = replace(
        posterior.score.data, hard_targets={}, soft_targets=dict.fromkeys(INTERVENTIONS[:2], ("B",))
    )
    assert not posterior.consensus().loc["C", "B"]
    wavering = posterior.drawn.coefficients * np.repeat([1, -1, 1, -1], 3)
    failed = replace(posterior, drawn=posterior.drawn._replace(coefficients=wavering))
    assert failed.consensus().loc["C", "B"] and failed.target_probabilities.loc["b", "B"] == 1


def test_measurement_error_passes_through_no_arc():
    nothing, measured = np.zeros(3, bool), COVARIANCE + np.diag(ERRORS)
    levels = posterior_of(transforms=(Transform(power=0),) * 6).predict()["mean"]
    np.testing.assert_allclose(levels, np.exp(MEANS[0] + measured.diagonal() / 2))
    found = predictor(posterior_of()).levels(nothing, {}, {}, rows=10)
    np.testing.assert_allclose(found.upper - found.lower, 2 * 1.96 * np.sqrt(measured.diagonal() / 10), rtol=0.06)

    rows = np.random.default_rng(0).normal(size=(3, 6))
    mean, _, upper, _ = predictor(posterior_of()).each_from_the_rest(nothing, rows)
    for j in range(6):
        rest = np.delete(np.arange(6), j)
        others = stats.multivariate_normal(MEANS[0, rest], measured[np.ix_(rest, rest)]).logpdf(rows[:, rest])
        found = stats.norm.logpdf(rows[:, j], mean[:, j], (upper - mean)[:, j] / stats.norm.ppf(0.975))
        np.testing.assert_allclose(found, stats.multivariate_normal(MEANS[0], measured).logpdf(rows) - others)


def test_the_interval_for_a_new_run_includes_how_far_a_factor_wanders():
    """The factor acts on A alone, so none of it passes B once that is held."""
    posterior = posterior_of(removed_from_runs=[(0.5 * TOTAL[0]).tolist()])
    for do, effects in (None, TOTAL[0]), ({"B": 2}, np.eye(6)[0]):
        found = posterior.predict(do=do)
        np.testing.assert_allclose(found["upper"] - found["lower"], 1.96 * abs(effects), rtol=0.06, atol=1e-9)


def test_single_counts_are_predicted_without_bias_and_within_their_intervals():
    rng = np.random.default_rng(0)
    variances = COVARIANCE + np.diag(0.75 * ERRORS)
    rows = rng.poisson(np.exp(rng.multivariate_normal(MEANS[0] - variances.diagonal() / 2, variances, 4000)))
    counting = np.exp(-MEANS[0])
    posterior = of_counts(counting=counting.tolist(), errors=(0.75 * ERRORS + counting).tolist())
    mean, lower, upper, _ = predictor(posterior).each_from_the_rest(np.zeros(3, bool), rows)
    assert (rows == 0).mean() > 0.05 and 0.93 < ((lower <= rows) & (rows <= upper)).mean() < 0.99
    np.testing.assert_allclose(mean.mean(axis=0), rows.mean(axis=0), rtol=0.08)
    by_regression = 1 / np.linalg.inv(np.cov(rows.T)).diagonal()
    gains, possible = 1 - (rows - mean).var(axis=0) / rows.var(axis=0), 1 - by_regression / rows.var(axis=0)
    assert gains.sum() > 0.8 * possible.sum()


def test_a_count_of_zero_is_a_tenfold_fall(caplog):
    posterior = of_counts()
    np.testing.assert_allclose(posterior.predict()["mean"], np.exp(MEANS[0]))
    with caplog.at_level(logging.WARNING):
        out, usual = (posterior.predict(do={"E": each})["mean"] for each in (0, np.exp(MEANS[0, 4])))
    assert out["E"] == 0 and out["F"] / usual["F"] == pytest.approx(0.1**0.4)
    assert caplog.text.count("knock-out") == 1


def test_saving_changes_nothing_and_builds_nothing_large(tmp_path):
    posterior = of_counts(covariation=[120.0, 400.0], feedback=[["B", "C"]])
    posterior.save(tmp_path / "fit.npz")
    reopened = ibge.load(tmp_path / "fit.npz")
    assert reopened.score.adjustment == posterior.score.adjustment and reopened.best.dag.equals(posterior.best.dag)
    for answer in (
        lambda each: each.predict("b+h"),
        lambda each: each.effects().to_frame(),
        Posterior.responses,
        Posterior.target_table,
    ):
        pd.testing.assert_frame_equal(answer(reopened), answer(posterior), check_exact=True)
    reopened.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert (
        "worth 120 of its 400 rows" in page
        and "a loop through &#39;B&#39;, &#39;C&#39;" in page
        and "in a loop" in page
    )
    assert "Measurement error" in page and "subtracted" not in page
    for each in posterior, reopened:
        assert "model" not in vars(each.score) and "matrices" not in vars(each.score.data.statistics)
