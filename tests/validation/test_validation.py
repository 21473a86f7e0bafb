import re
from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ibge
from ibge.data.experiment import Experiment
from ibge.graphs.loops import node_depths
from ibge.posterior.mechanisms.networks import Networks
from ibge.validation.folds import halves, plan_folds
from ibge.validation.held_out import predict_fold
from ibge.validation.stability import edge_stability

QUICK = {"effort": 0.02, "chains": 1, "resamples": 0}
pytestmark = pytest.mark.filterwarnings("ignore::ibge.ConvergenceWarning")


def screen(labels, rows=150, seed=0):
    """A → B → C → D. u and x raise A, v cuts B off from A, and w raises D."""
    rng, active = np.random.default_rng(seed), np.repeat(labels, rows)
    u, v, w, x = (np.array([name in label.split("+") for label in active]) for name in "uvwx")
    noise = rng.normal(size=(4, len(active)))
    a = 3 * u + 1.5 * x + noise[0]
    b = np.where(v, -1, a) + noise[1]
    c = b + noise[2]
    return pd.DataFrame({"A": a, "B": b, "C": c, "D": c + 2 * w + noise[3], "condition": active})


def errors(validation, kind):
    return validation.summary.query("kind == @kind").set_index("method")["error"]


@pytest.fixture(scope="module")
def pairs():
    return screen(["obs", "u", "v", "w", "x", "u+v", "v+x", "u+w"])


def test_combinations_are_predicted_beside_the_baselines(pairs):
    found = ibge.validate(pairs, **QUICK)
    assert errors(found, "combination")["network"] < errors(found, "combination")["adding up"] / 3
    assert f"The error is {errors(found, 'combination')['network']:.3g} against" in str(found)
    assert re.search("closer in [23] of 3 conditions", str(found))
    assert set(found.predictions["condition"]) == {"u+v", "v+x", "u+w"}
    row, means = found.predictions.set_index(["condition", "variable"]).loc["u+v", "C"], pairs.groupby("condition")["C"]
    spread, means = np.sqrt(means.var().drop("u+v").mean()), means.mean()
    expected = {"observed": means["u+v"], "no_change": means["obs"], "spread": spread}
    expected |= {
        "additive": means["u"] + means["v"] - means["obs"],
        "other_conditions": means.drop(["obs", "u+v"]).mean(),
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected)


def test_a_baseline_that_wins_is_named():
    """Within a condition, B follows A more steeply than it does from one condition to the next."""
    frame = screen(["obs", "u", "w", "u+w"])
    noise = frame["A"] - frame.groupby("condition")["A"].transform("mean")
    frame["B"] += 3 * noise
    found = ibge.validate(frame, soft_targets={"u": ["A"], "w": ["D"]}, required_arcs=[("A", "B")], **QUICK)
    (verdict, _) = found.verdicts
    assert verdict.outcome == "worse" and "the baseline “adding up” beats the network" in str(found)
    assert "too narrow" in verdict.text


@pytest.mark.parametrize(
    "options", [{}, {"prior": "auto"}, {"covariates": ["plate"]}, {"robust": True, "covariates": ["plate"]}]
)
def test_nothing_is_learned_from_what_is_held_out(options):
    frame = screen(["obs", "u", "v", "u+v"], rows=60)
    if "covariates" in options:
        frame["plate"] = np.resize(["p", "q", "r"], len(frame))
    changed = frame.copy()
    changed.loc[frame["condition"] == "u+v", list("ABCD")] *= np.arange(50, 110)[:, None]
    first, second = (ibge.validate(each, **QUICK, **options).predictions for each in (frame, changed))
    assert not np.allclose(first.pop("observed"), second.pop("observed"))
    pd.testing.assert_frame_equal(first, second, rtol=1e-6)


@pytest.mark.parametrize("kind", ["hard_targets", "soft_targets"])
def test_an_intervention_is_predicted_from_its_known_target(kind):
    found = ibge.validate(screen(["obs", "u", "x", "v"]), **{kind: {"u": ["A"], "x": ["A"]}}, **QUICK)
    assert found.predictions.groupby("condition")["variable"].sum().to_dict() == {"u": "BCD", "x": "BCD"}
    error = errors(found, "known target")
    assert "adding up" not in error and error["network"] < error.drop("network").min() / 5


def test_a_plate_is_not_mistaken_for_an_error():
    frame = screen(["obs", "u", "v", "u+v"])
    on_q = np.where(frame["condition"] == "u+v", True, np.arange(len(frame)) % 2 == 0)
    frame = frame.assign(plate=np.where(on_q, "q", "p"), D=frame["D"] + 20 * on_q)
    found = ibge.validate(frame, covariates=["plate"], **QUICK)
    assert errors(found, "combination")["network"] < 0.3


def test_rows_are_held_out_if_no_condition_can_be_predicted():
    found = ibge.validate(screen(["obs", "u", "v"]), folds=3, **QUICK)
    assert "rows were held out" in found.notes[0]
    values = found.predictions.query("kind == 'value'")
    assert len(values) == 450 * 4 and 0.93 < found.covered[values.index].mean() < 0.97
    last = values.query("variable == 'D'")  # its noise alone is left to explain
    assert (last["predicted"] - last["observed"]).std() == pytest.approx(1, rel=0.1)
    assert [verdict.kind for verdict in found.verdicts] == ["repeat", "value"]


def test_observational_data_and_their_stable_edges():
    found = ibge.validate(screen(["obs"], rows=400).drop(columns="condition"), folds=2, **QUICK | {"resamples": 4})
    assert list(found.summary["method"]) == ["network", "no change", "adding up"]
    stable = found.stability.query("stability == 1")
    assert {"".join(sorted(pair)) for pair in zip(stable["source"], stable["target"], strict=True)} == {
        "AB",
        "BC",
        "CD",
    }


def test_the_result_does_not_depend_on_the_threads(pairs):
    steps, options = [], QUICK | {"resamples": 2, "folds": 2}

    def stage(name):
        return nullcontext(lambda done, total: steps.append((name, done / total)))

    one, three = ibge.validate(pairs, **options), ibge.validate(pairs, threads=3, stage=stage, **options)
    pd.testing.assert_frame_equal(one.predictions, three.predictions, check_exact=True)
    pd.testing.assert_frame_equal(one.stability, three.stability, check_exact=True)
    assert steps[-1] == ("Refitting", 1)


def test_a_fold_that_cannot_be_fitted_is_counted(pairs):
    frame = pairs.assign(E=np.where(pairs["condition"] == "u+v", pairs["A"], 0.5))
    found = ibge.validate(frame, **QUICK)
    assert found.folds == 2 and found.notes[0].startswith("1 of 3 folds failed") and "'E'" in found.notes[0]
    with pytest.raises(ibge.InputError, match=r"Nothing could be predicted.*'E'"):
        ibge.validate(frame[~frame["condition"].isin(["v+x", "u+w"])], **QUICK)


@pytest.mark.parametrize("seed", range(20))
def test_no_fold_holds_out_what_its_predictions_need(seed):
    rng = np.random.default_rng(seed)
    labels = ["obs", *("+".join(rng.choice(list("uvwxy"), rng.integers(1, 4), replace=False)) for _ in range(10))]
    known = {name: ["A"] for name in "uv" if any(name in label for label in labels)}
    data = ibge.Dataset.from_frame(screen(labels, rows=3), soft_targets=known)
    plan = plan_folds(data, 2, rng)
    assert np.sum([fold.held_out for fold in plan], axis=0).max() == 1
    for fold in plan:
        left = np.column_stack([data.design, np.ones(len(data.design))])[data.row_conditions[~fold.held_out]]
        for question in fold.questions:
            assert fold.held_out[data.row_conditions == question.condition].all()
            assert np.linalg.matrix_rank(np.vstack([left, [*question.fitted, 1]])) == np.linalg.matrix_rank(left)


def test_halves_keep_every_condition():
    data = ibge.Dataset.from_frame(screen(["obs"] * 6 + ["u"] * 3 + ["v"], rows=1))
    first, second, third = halves(data, 3, np.random.default_rng(0))
    assert (first | second).all()
    for mask in first, second, third:
        assert np.bincount(data.row_conditions[mask]).tolist() == [3, 2, 1]


def test_stability_counts_the_halves():
    whole, resampled = np.zeros((3, 3)), np.zeros((4, 3, 3))
    whole[1, 0], resampled[:3, 1, 0], resampled[:3, 0, 1], resampled[0, 2, 1] = 0.9, 0.6, 0.2, 1
    table = edge_stability(pd.DataFrame(whole, list("ABC"), list("ABC")), resampled)
    assert table.round(9).to_numpy().tolist() == [["B", "A", 0.9, 0.75, 0.75], ["C", "B", 0, 0.25, 1]]


def test_each_value_given_the_rest_is_the_gaussians():
    rng, n = np.random.default_rng(0), 5
    slopes, loadings, rows = np.triu(rng.normal(size=(n, n)), 1), rng.normal(size=(2, n)), rng.normal(size=(3, n))
    intercepts, noise, arcs = rng.normal(size=(1, n)), rng.random((1, n)) + 0.5, np.argwhere(slopes.T)[:, ::-1]
    networks = Networks(intercepts, noise, arcs, slopes[tuple(arcs.T)], node_depths(arcs, n))
    effects = np.linalg.inv(np.eye(n) - slopes)
    np.testing.assert_allclose(networks.variances(), noise @ effects**2)
    joint = stats.multivariate_normal(intercepts[0] @ effects, effects.T * noise @ effects + loadings.T @ loadings)
    means, variances = networks.conditionals(rows, loadings)
    for j in range(n):
        rest = np.delete(np.arange(n), j)
        others = stats.multivariate_normal(joint.mean[rest], joint.cov[np.ix_(rest, rest)])
        found = stats.norm.logpdf(rows[:, j], means[0, j], np.sqrt(variances[0, j]))
        np.testing.assert_allclose(found, joint.logpdf(rows) - others.logpdf(rows[:, rest]))


def counted(labels, rows):
    """Counts of four genes and of one more, in cells of different depths. u and v each lower A fivefold."""
    rng, active = np.random.default_rng(0), np.repeat(labels, rows)
    rates = np.exp(rng.normal(0, 0.3, (len(active), 5)) + rng.normal(0, 0.4, (len(active), 1))) * [100, 30, 40, 20, 60]
    rates[:, 0] /= 5.0 ** np.array([("u" in label) + ("v" in label) for label in active])
    return pd.DataFrame(rng.poisson(rates), columns=[*"ABCD", "rest"]).assign(condition=active)


def test_the_baseline_for_counts_multiplies_fold_changes():
    frame = counted(["obs", "u", "v", "u+v"], 100)
    means = frame.groupby("condition")["A"].mean()
    found = ibge.validate(frame, counts=True, **QUICK).predictions.set_index("variable")
    assert found.loc["A", "additive"] == pytest.approx(means["u"] * means["v"] / means["obs"])


@pytest.mark.parametrize("known", [{}, {"u": ["A"]}], ids=["values", "known target"])
def test_no_count_reaches_its_own_prediction_through_the_total(known):
    data = ibge.Dataset.from_frame(counted(["obs", "u"], 100).drop(columns="rest"), soft_targets=known)
    totals = counted(["obs", "u"], 100).drop(columns="condition").sum(axis=1).to_numpy(float)
    fold = plan_folds(data, 2, np.random.default_rng(0))[0]
    training = Experiment(data, depths=totals).subset(np.flatnonzero(~fold.held_out))
    posterior = ibge.fit(training, counts=True, required_arcs=[("A", "B"), ("B", "C")], effort=0.02, chains=1)

    def predictions(more):
        values = data.values + np.outer(more, [0, 1, 0, 0]) / data.scale
        experiment = Experiment(replace(data, values=values), depths=totals + more)
        return predict_fold(experiment, fold, np.random.default_rng(0), posterior).query("variable == 'B'")

    before, after = predictions(0 * fold.held_out), predictions(200 * fold.held_out)
    assert (after["observed"] > 2 * before["observed"]).all()
    np.testing.assert_allclose(after["predicted"], before["predicted"], rtol=1e-9)
