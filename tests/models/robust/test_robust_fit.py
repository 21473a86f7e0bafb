"""Whole fits, each on data that break one assumption of the paper's model."""

import numpy as np
import pandas as pd
import pytest

import ibge
from ibge.benchmark import SimulationSettings, simulate

pytestmark = pytest.mark.filterwarnings("ignore::ibge.ConvergenceWarning")
SIZE = {"variables": 12, "parents": 1.2, "interventions": 9, "rows_per_intervention": 200, "rows": 3000}


def fit(table, **options):
    return ibge.fit(table, **{"robust": True, "sampler": "order", "effort": 0.4} | options)


def wrong_edges(posterior, dag):
    arcs = posterior.arc_probabilities
    return int(((arcs + arcs.T > 0.5) != (dag | dag.T)).to_numpy().sum()) // 2


def found(posterior):
    return set(posterior.target_table().query("probability > 0.5")[["intervention", "target"]].itertuples(False, None))


def chain_of(labels, shifts, seed=0):
    """A → B → C, with slopes of 0.8. `shifts` maps labels to (variable, size)."""
    rng, labels = np.random.default_rng(seed), np.array(labels)
    values = rng.standard_normal((len(labels), 4))
    for label, (variable, size) in shifts.items():
        values[labels == label, "ABCD".index(variable)] += size
    for child in 1, 2:
        values[:, child] += 0.8 * values[:, child - 1]
    return pd.DataFrame(values, columns=list("ABCD")).assign(condition=labels), rng


@pytest.mark.parametrize(
    ("departure", "options", "part"),
    [
        ({"factors": 1}, {}, "factors"),
        ({"wild_rows": 0.02}, {}, "weights"),
        ({"offsets": 0.4, "knock_down": 4.0}, {}, "offsets"),
        ({"measurement_error": 0.7, "knock_down": 3.0}, {}, "measurement_error"),
    ],
)
def test_each_part_mends_its_departure(departure, options, part):
    truth = simulate(SimulationSettings(**SIZE, **departure), seed=1)
    targets = {(name, target) for name, names in truth.targets.items() for target in names}
    without = [part, "worth", "factors", "shared_noise"]  # which would stand in for it
    whole, partial = (fit(truth.frame, without=each, **options) for each in ([], without))
    faults, more = (wrong_edges(each, truth.dag) + len(found(each) ^ targets) for each in (whole, partial))
    assert faults <= 6
    assert more >= 2 * faults + 2


def test_low_counts_give_the_network():
    low = {"counts": 0.5, "top_counts": 5.0, "skew": 0.6, "depth": True, "knock_down": 3.0}
    truth = simulate(SimulationSettings(**SIZE, **low), seed=1)
    assert wrong_edges(fit(truth.frame, depth="depth"), truth.dag) <= 2


def test_the_depth_creates_no_edges():
    rng = np.random.default_rng(0)
    counts = rng.poisson(40 * np.exp(rng.normal(0, 0.4, (2000, 12)) + rng.normal(0, 0.4, (2000, 1))))
    frame = pd.DataFrame(counts, columns=[f"G{number}" for number in range(12)])
    arcs = fit(frame, counts=True, columns=list(frame)[:-1]).arc_probabilities
    assert (arcs + arcs.T).max(axis=None) < 0.5


def test_a_bursty_gene_is_predicted_at_its_mean_count():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.poisson(3 * np.exp(rng.normal(size=(4000, 2)) * [0.3, 1.6])), columns=["A", "B"])
    np.testing.assert_allclose(fit(frame, counts=True, effort=0.1).predict()["mean"], frame.mean(), rtol=0.05)


def test_the_effect_of_a_noisy_cause_is_not_weakened():
    frame, rng = chain_of(["obs", "u"] * 1000, {"u": ("A", -2)})
    frame["A"] += rng.standard_normal(len(frame))  # the slope among the controls is now 0.4
    without = ["factors", "shared_noise", "offsets"]  # with only two runs, each could do the same
    posterior = fit(frame, soft_targets={"u": ["A"]}, without=without)
    responses = frame.groupby("condition").mean().diff().loc["u"]
    wald_ratio = responses["B"] / responses["A"]
    assert posterior.effects(units="original").mean.loc["A", "B"] == pytest.approx(wald_ratio, abs=0.03)
    assert posterior.score.adjustment.errors[0] == pytest.approx(1, abs=0.25)


def test_loops_are_found_with_their_effects_and_are_named_without():
    rng, slopes = np.random.default_rng(0), np.array([[0, 0.7, 0], [-0.6, 0, 0.8], [0, 0, 0]])
    labels = np.array(["obs", "A", "B", "C"] * 400)
    values = (rng.standard_normal((1600, 3)) - 2 * (labels[:, None] == list("ABC"))) @ np.linalg.inv(np.eye(3) - slopes)
    frame = pd.DataFrame(values, columns=list("ABC")).assign(condition=labels)
    posterior = fit(frame, loops=True, labels_are_targets="soft")
    assert ((posterior.arc_probabilities > 0.9) == (slopes != 0)).all(axis=None)
    np.testing.assert_allclose(posterior.effects(units="original").mean.loc["A"], [1, 0.7, 0.56], atol=0.08)
    assert fit(frame, labels_are_targets="soft").score.adjustment.feedback == [["A", "B"]]
    assert fit(chain_of(["obs", "u"] * 400, {"u": ("A", -2)})[0]).score.adjustment.feedback == []


def test_covariation_is_worth_its_rows_only_if_a_network_explains_it():
    rng = np.random.default_rng(0)
    tangle = np.eye(20) + rng.normal(0, 0.04, (20, 20))
    rows = rng.standard_normal((6000, 20))
    clean, tangled = (fit(pd.DataFrame(each).add_prefix("X")) for each in (rows, rows @ tangle))
    assert clean.score.adjustment.covariation[0] > 3000
    assert tangled.score.adjustment.covariation[0] < 1000
    assert (tangled.arc_probabilities + tangled.arc_probabilities.T > 0.9).to_numpy().sum() <= 4


def test_guides_of_different_strengths_share_a_target():
    guides = {"u1": ("A", -0.7), "u2": ("A", -2), "u3": ("A", -3)}
    frame, _ = chain_of(["obs1", "obs2", *guides] * 300, guides)
    posterior = fit(frame.assign(guide=frame["condition"], condition=frame["condition"].str[:-1]), replicate="guide")
    assert found(posterior) == {("u", "A")}
    assert posterior.arc_probabilities.loc["A", "B"] > 0.9


def test_a_changed_spread_alone_is_a_target():
    frame, _ = chain_of(["obs", "u", "v", "w"] * 200, {})
    frame.loc[frame["condition"] == "v", "D"] *= 2
    assert found(fit(frame)) == {("v", "D")}


def test_one_posterior_answers_everything_and_the_cores_change_nothing():
    frame, _ = chain_of(["obs", "u"] * 200, {"u": ("B", 1)})
    posterior, other = (fit(frame, threads=threads, effort=0.2) for threads in (1, 2))
    assert np.array_equal(posterior.families.arcs, other.families.arcs)
    assert np.array_equal(posterior.log_scores, other.log_scores)
    shifts = posterior.families.frequencies()[4:5]
    assert np.array_equal(posterior.target_probabilities, shifts)
    (place, *_) = np.flatnonzero(posterior.log_scores.ravel() == posterior.best.log_score)
    assert np.array_equal(posterior.dags.matrix(place), posterior.best.dag)


def test_an_unknown_part_is_refused():
    with pytest.raises(ibge.InputError, match=r"no part 'magic'.*'worth'"):
        fit(chain_of(["obs"] * 20, {})[0], without=["magic"])


def test_a_factors_share_of_the_variance_is_in_the_columns_own_units():
    rng = np.random.default_rng(0)
    values = 10 * (rng.standard_normal((2000, 8)) + rng.standard_normal((2000, 1)))
    frame = pd.DataFrame(values).add_prefix("X")
    no_arcs = [(source, target) for source in frame for target in frame if source != target]
    posterior = fit(frame.assign(condition=["obs", "u"] * 1000), forbidden_arcs=no_arcs)
    np.testing.assert_allclose(posterior.score.adjustment.shares["factor 1"], 0.5, atol=0.12)
