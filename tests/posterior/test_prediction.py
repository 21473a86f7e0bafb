import logging
from dataclasses import replace
from itertools import permutations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ibge
from ibge.data.adjustment import Adjustment
from ibge.data.transforms import Transform
from ibge.graphs import GraphSample
from ibge.posterior import Posterior
from ibge.posterior.mechanisms import with_targets
from ibge.posterior.mechanisms.sampled import combination_weights

CHAIN = [("A", "B"), ("B", "C")]  # against the columns' order, which must not matter


def chain(labels, rows=200, seed=0):
    """A → B → C. u raises A, v turns B's slope round, w raises B, and h and k set B."""
    rng, active = np.random.default_rng(seed), np.repeat(labels, rows)
    u, v, w, h, k = (np.array([name in label.split("+") for label in active]) for name in "uvwhk")
    a = 5 + 3 * u + rng.normal(size=len(active))
    b = np.where(h | k, 7.0 + k, 1 + np.where(v, -1, 2) * a + 4 * w) + rng.normal(size=len(active))
    return pd.DataFrame({"C": 10 * (0.5 * b + rng.normal(size=len(active))), "B": b, "A": a, "condition": active})


def certain(score, arcs=CHAIN, targets=(), shifts=()):
    """A posterior of one network."""
    data, model = score.data, score.model
    matrix = np.zeros(model.rules.shape[::-1], bool)
    for pairs, names, first in (
        (arcs, data.variables, 0),
        (shifts, data.interventions, model.variables),
        (targets, data.interventions, model.regressors),
    ):
        for member, node in pairs:
            matrix[first + names.index(member), data.variables.index(node)] = True
    members = np.argwhere(matrix.T)[:, ::-1]
    return Posterior(score, GraphSample.from_arc_lists(matrix.shape, [members]), np.zeros((1, 1)))


def score_of(frame, **options):
    return ibge.IBGeScore(ibge.Dataset.from_frame(frame, standardize=False, **options))


def regression(rows, node, parent=None):
    """The posterior of (intercept, slope) by the formulae of docs/method.md: mean, scale and degrees of freedom."""
    am, t = 0.1, 0.1**2 / 1.1
    z, x = np.column_stack([np.ones(len(rows)), *([rows[parent]] if parent else [])]), rows[node].to_numpy()
    inverse = np.linalg.inv(np.diag([am, t][: z.shape[1]]) + z.T @ z)
    degrees = len(rows) + am + 1 + z.shape[1]
    return inverse @ z.T @ x, inverse * (t + x @ x - x @ z @ inverse @ z.T @ x) / degrees, degrees


def line(rows, node, parent):
    return np.polynomial.Polynomial(regression(rows, node, parent)[0])


def test_a_combination_goes_through_the_changed_mechanism():
    frame = chain(["obs", "u", "v"])
    label = frame["condition"]
    found = certain(score_of(frame), targets=[("u", "A"), ("v", "B")]).predict(["u", "v"])
    (a,) = regression(frame[label == "u"], "A")[0]
    b = line(frame[label == "v"], "B", "A")(a)
    np.testing.assert_allclose(found["mean"], [line(frame, "C", "B")(b), b, a], rtol=1e-9)
    assert found.loc["B", "lower"] < -7 < found.loc["B", "upper"] < -6  # adding up would give 2


def test_the_interval_under_do_is_students():
    frame = chain(["obs"], rows=8)
    found = certain(score_of(frame)).predict(do={"B": 14.5}, level=0.9)
    mean, scale, degrees = regression(frame, "C", "B")
    point = np.array([1, 14.5])
    exact = stats.t(degrees, point @ mean, np.sqrt(point @ scale @ point))
    np.testing.assert_allclose(found.loc["C"], exact.ppf([0.5, 0.05, 0.95]), atol=0.05 * exact.std())
    assert found.loc["B"].tolist() == [14.5] * 3
    assert found.loc["A", "mean"] == pytest.approx(regression(frame, "A")[0][0])


def test_a_shift_is_in_the_columns_own_units():
    posterior = certain(ibge.IBGeScore(ibge.Dataset.from_frame(chain(["obs"], rows=5000))))
    change = posterior.predict(shift={"A": 1.0, "B": -0.5})["mean"] - posterior.predict()["mean"]
    np.testing.assert_allclose(change, [7.5, 1.5, 1], rtol=0.02)
    np.testing.assert_allclose(posterior.predict()["mean"], [55, 11, 5], rtol=0.01)


def test_changes_of_one_mechanism_add_up_unless_they_were_seen_together(caplog):
    frame, targets = chain(["obs", "v", "w", "v+w"]), [("v", "B"), ("w", "B")]
    frame.loc[frame["condition"] == "v+w", "B"] += 100
    at_5 = {label: line(rows, "B", "A")(5) for label, rows in frame.groupby("condition")}
    seen = certain(score_of(frame), targets=targets).predict("v+w", do={"A": 5})
    assert seen.loc["B", "mean"] == pytest.approx(at_5["v+w"]) and not caplog.messages
    unseen = certain(score_of(frame[frame["condition"] != "v+w"]), targets=targets).predict("v+w", do={"A": 5})
    assert unseen.loc["B", "mean"] == pytest.approx(at_5["v"] + at_5["w"] - at_5["obs"])
    assert "on 'B' were never run in this combination" in caplog.text
    apart = certain(score_of(frame[frame["condition"] != "w"]), targets=targets).predict("w", do={"A": 5})
    assert apart.loc["B", "mean"] == pytest.approx(at_5["v+w"] - at_5["v"] + at_5["obs"])


def test_interventions_that_were_never_apart_get_a_note(caplog):
    certain(score_of(chain(["obs", "v+w"])), targets=[("v", "B"), ("w", "B")]).predict("v")
    assert "No sum of the conditions that were run shows 'B'" in caplog.text


def test_hard_interventions_override_soft_ones_and_do_overrides_both():
    frame = chain(["obs", "u", "v", "h", "k"])
    score = score_of(frame, hard_targets={"h": ["B"], "k": ["B"]})
    posterior, level = certain(score, targets=[("u", "A"), ("v", "B")]), frame.groupby("condition")["B"].mean()["h"]
    found = posterior.predict(["u", "v", "h"])
    np.testing.assert_allclose(found["mean"][:2], [line(frame, "C", "B")(level), level])
    assert found.loc["B", "upper"] - level == pytest.approx(1.96 / np.sqrt(200), rel=0.15)
    natural = line(frame[frame["condition"].isin(["obs", "u"])], "B", "A")(5)
    assert posterior.predict(do={"A": 5}).loc["B", "mean"] == pytest.approx(natural)
    assert posterior.predict("h+k", do={"B": 2}).loc["C", "mean"] == pytest.approx(line(frame, "C", "B")(2))
    with pytest.raises(ibge.InputError, match="level at which 'B' is held under just 'h', 'k'"):
        posterior.predict("h+k")


def test_shifts_units_and_offsets_are_those_of_the_score():
    frame = chain(["obs", "u", "v", "w"], rows=12)
    score = score_of(frame)
    learned = {"shift_log_odds": -1.0, "shift_precision": 0.5, "units": (9, 0.7, 2), "offset_variances": (0.3, 0.2, 0)}
    score = score.with_prior(replace(score.prior, t=1.0, **learned))
    posterior = certain(score, targets=[("v", "B")], shifts=[("w", "B"), ("u", "A")])
    slope = np.diff([posterior.predict(do={"A": value}).loc["B", "mean"] for value in (5, 6)])
    assert slope == pytest.approx(score.coefficients("B", ["A"], ["v"], shifts=["w"]).mean)
    rise = posterior.predict("u").loc["A", "mean"] - posterior.predict().loc["A", "mean"]
    z = np.column_stack([np.ones(len(frame)), frame["condition"] == "u"])
    assert rise == pytest.approx(np.linalg.solve(z.T @ z + np.diag([0.1, 0.5]), z.T @ frame["A"])[1])
    at_5 = {label: posterior.predict(label, do={"A": 5}).loc["B", "mean"] for label in ((), "v", "w", "v+w")}
    assert at_5["v+w"] - at_5["v"] == pytest.approx(at_5["w"] - at_5[()]) == pytest.approx(4, abs=1.5)


def test_the_interval_for_a_new_run_includes_its_offset():
    rng = np.random.default_rng(0)
    labels = np.repeat(["obs", *(f"u{k}" for k in range(99))], 200)
    values = rng.normal(size=(len(labels), 2)) + np.repeat(rng.normal(0, 0.5, (100, 2)), 200, axis=0)
    score = score_of(pd.DataFrame(values, columns=["A", "B"]).assign(condition=labels))
    found = certain(score.with_prior(replace(score.prior, offset_variances=(0.25, 0.25))), arcs=[]).predict()
    np.testing.assert_allclose(found["upper"] - found["mean"], 1.96 * 0.5, rtol=0.05)


def test_a_change_that_is_put_down_to_drift_is_not_predicted():
    score = score_of(chain(["obs", "u", "w"]))
    score = score.with_prior(replace(score.prior, shift_log_odds=-1.0))
    both = certain(score, shifts=[("u", "A"), ("w", "B")], targets=[("w", "A")])
    credited = GraphSample.from_matrices([np.array([[0, 0, 1], [0, 0, 0]], bool)])  # u acts on A
    kept = with_targets(both.families, credited)
    np.testing.assert_array_equal(kept.matrix(0), certain(score, shifts=[("u", "A")]).families.matrix(0))


@pytest.fixture(scope="module")
def lognormal():
    """ln(A + 1) ~ N(0, 1) and ln(B + 1) = ½ ln(A + 1) + N(1, ¼), of which a factor that was taken out adds more."""
    a, noise = np.random.default_rng(0).normal(size=(2, 200_000))
    frame = pd.DataFrame({"A": a, "B": 1 + a / 2 + noise / 2})
    score = ibge.IBGeScore(ibge.Dataset.from_frame(frame, condition=None))
    score.adjustment = Adjustment(transforms=(Transform(),) * 2, log_offset=1.0, removed=[[0.6, 0.8]])
    return certain(score, arcs=[("A", "B")])


def test_levels_are_expectations_in_the_columns_own_units(lognormal):
    a, b = np.exp(np.array([1 + 0.6**2, 2 + 0.5 + 0.8**2]) / 2) - 1
    np.testing.assert_allclose(lognormal.predict()["mean"], [a, b], rtol=0.015)
    direct = 0.8 - 0.6 / 2  # the rest of the factor's effect went through A
    held = np.exp(1 + np.log(9) / 2 + (0.25 + direct**2) / 2) - 1
    np.testing.assert_allclose(lognormal.predict(do={"A": 8}).loc["B"], held, rtol=0.015)
    a, b = lognormal.predict()["mean"]
    shifted = [a + 3, (b + 1) * np.sqrt((a + 4) / (a + 1)) - 1 - 2]
    np.testing.assert_allclose(lognormal.predict(shift={"B": -2, "A": 3})["mean"], shifted, rtol=0.005)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"interventions": ["x"]}, "Unknown intervention 'x'"),
        ({"do": {"a": 1}}, "Unknown variable 'a' for do. Did you mean 'A'"),
        ({"do": ["A"]}, "must map variables to numbers"),
        ({"shift": {"A": np.nan}}, "Give a finite number"),
        ({"do": {"A": 1}, "shift": {"A": 1}}, "both set"),
        ({"do": {"A": -1}}, "no value for -1"),
        ({"shift": {"A": -5}}, "beyond the scale"),
        ({"level": 95}, "level is 95"),
    ],
)
def test_bad_questions(lognormal, options, message):
    with pytest.raises(ibge.InputError, match=message):
        lognormal.predict(**options)


def test_extrapolation_gets_a_note(caplog):
    with caplog.at_level(logging.WARNING):
        certain(score_of(chain(["obs"]))).predict(do={"A": 500})
    assert "far outside the usual range of 'A'" in caplog.text


def test_the_mean_is_the_average_over_the_networks():
    score = score_of(chain(["obs"]))
    each = [certain(score, arcs) for arcs in (CHAIN, [("B", "A"), ("B", "C")])]
    families = GraphSample.from_arc_lists(each[0].families.shape, [each[k].families.arcs for k in (0, 1, 1, 1)])
    found = Posterior(score, families, np.zeros((1, 4))).predict(do={"A": 7})
    forward, backward = (posterior.predict(do={"A": 7})["mean"] for posterior in each)
    np.testing.assert_allclose(found["mean"], (forward + 3 * backward) / 4)
    assert found.loc["B", "lower"] < backward["B"] < forward["B"] < found.loc["B", "upper"]


@pytest.mark.filterwarnings("ignore::ibge.ConvergenceWarning")
@pytest.mark.parametrize("model", [{}, {"prior": "auto"}, {"robust": True}])
def test_a_fit_predicts_the_same_after_saving(model, tmp_path):
    other = "w" if "robust" in model else "v"  # its interventions change no slope
    posterior = ibge.fit(ibge.Dataset.from_frame(chain(["obs", "u", other, "w"])), **model, effort=0.05)
    found = posterior.predict(["u", other])
    np.testing.assert_allclose(found["mean"], [-35, -7, 8] if other == "v" else [105, 21, 8], rtol=0.06)
    posterior.save(tmp_path / "fit.npz")
    pd.testing.assert_frame_equal(ibge.load(tmp_path / "fit.npz").predict(f"u+{other}"), found)


def test_a_posterior_of_format_1():
    posterior = ibge.load(Path(__file__).parents[1] / "reference/posterior_format_1.npz")
    data = posterior.score.data
    controls = data.statistics.means[0] * data.scale + data.center
    found = posterior.predict()
    assert ((found["lower"] < controls) & (controls < found["upper"])).all()


@pytest.mark.filterwarnings("ignore::ibge.ConvergenceWarning")
@pytest.mark.parametrize("options", [{"counts": True}, {"log_offset": 1.0}])
def test_the_levels_of_counts_are_their_means(options, tmp_path):
    """A normal model of ln(x + 1) would put the rare ones 7% too low."""
    rng = np.random.default_rng(0)
    rates = [0.05, 0.3, 2, 20, 100] * np.exp(rng.normal(0, 0.5, (3000, 5)) + rng.normal(0, 0.3, (3000, 1)))
    frame = pd.DataFrame(rng.poisson(rates), columns=list("ABCDE"))
    ibge.fit(frame, effort=0.01, chains=1, **options).save(tmp_path / "fit.npz")
    posterior = ibge.load(tmp_path / "fit.npz")
    np.testing.assert_allclose(posterior.predict()["mean"], frame.mean(), rtol=0.03 if "counts" in options else 0.015)
    assert posterior.predict(shift={"C": 1.5}).loc["C", "mean"] == pytest.approx(frame["C"].mean() + 1.5, rel=0.015)


@pytest.mark.filterwarnings("ignore::ibge.ConvergenceWarning")
def test_the_interval_for_a_new_run_includes_how_far_a_factor_wanders():
    rng, labels = np.random.default_rng(0), np.repeat(["obs", *(f"u{k}" for k in range(11))], 150)
    by_run = rng.normal(0, 0.5, 12)
    values = rng.normal(size=(len(labels), 20)) + (rng.normal(size=len(labels)) + by_run.repeat(150))[:, None]
    options = {"robust": True, "effort": 0.4, "sampler": "order"}
    # No variable is perturbed, so arcs out of a noisy hub fit as well as the factor. None of them may be sure.
    arcs = ibge.fit(values, labels, **options).arc_probabilities
    assert (arcs + arcs.T).max(axis=None) < 0.9
    found = ibge.fit(values, labels, forbidden_arcs=permutations(arcs.index, 2), **options).predict()
    np.testing.assert_allclose(found["upper"] - found["lower"], 2 * 1.96 * by_run.std(ddof=1), rtol=0.35)


def test_interventions_that_never_ran_apart_share_their_change():
    weights, is_exact = combination_weights(np.array([[0, 0], [1, 1]]), np.array([30, 10]), np.array([1, 0]))
    assert not is_exact
    np.testing.assert_allclose(weights, [0.5, 0.5])
    # Without controls, the weights must still make up one whole mechanism.
    assert combination_weights(np.array([[1, 1]]), np.array([10]), np.array([1, 0]))[0] == pytest.approx([1])
