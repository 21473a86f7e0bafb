import numpy as np
import pandas as pd
import pytest

import ibge
from tests.posterior.test_prediction import CHAIN, certain, chain, line, score_of

ON_A_AND_B = [("u", "A"), ("w", "B")]


def responses(posterior, **options):
    return posterior.responses(**options).set_index(["intervention", "variable"])


def test_a_response_is_a_difference_of_means_and_the_network_carries_it_from_the_target():
    frame = chain(["obs", "u", "w", "u+w"])
    found, groups = responses(certain(score_of(frame), targets=ON_A_AND_B)), frame.groupby("condition")
    observed = groups.mean().loc["u"] - groups.mean().loc["obs"]
    np.testing.assert_allclose(found.loc["u", "observed"], observed)
    errors = np.hypot(groups.sem().loc["u"], groups.sem().loc["obs"])
    np.testing.assert_allclose(found.loc["u", "standard_error"], errors, rtol=0.01)
    a = found.loc[("u", "A"), "direct"]
    b = a * line(frame[frame["condition"].isin(["obs", "u"])], "B", "A").coef[1]
    assert a == pytest.approx(3, abs=0.2) and found.loc["u", "direct"].tolist() == [0, 0, a]
    np.testing.assert_allclose(found.loc["u", "explained"], [b * line(frame, "C", "B").coef[1], b, 0])
    np.testing.assert_allclose(found.loc["w", ["explained", "direct"]], [[20, 0], [0, 4], [0, 0]], rtol=0.06)


def test_what_no_arc_carries_is_not_explained():
    found = responses(certain(score_of(chain(["obs", "u"])), arcs=CHAIN[1:], targets=[("u", "A"), ("u", "B")]))
    np.testing.assert_allclose(found.loc[("u", "B"), ["observed", "explained", "direct"]], [6, 0, 6], rtol=0.1)


@pytest.mark.parametrize(
    ("labels", "control", "own", "others"),
    [
        (["obs", "w", "u+w"], "obs", "u+w", ["w"]),
        (["w", "u+w"], None, "u+w", ["w"]),
        (["obs", "v", "u+w"], "obs", "u+w", ["obs"]),
        (["u", "v", "w"], None, "u", ["v", "w"]),
    ],
)
def test_combinations_and_designs_without_controls(labels, control, own, others):
    frame = chain(labels, rows=2000)
    targets = ON_A_AND_B + [("v", "B")] * ("v" in labels)
    found = responses(certain(score_of(frame, control=control), targets=targets))
    means = frame.groupby("condition").mean()
    np.testing.assert_allclose(found.loc["u", "observed"], means.loc[own] - means.loc[others].mean())
    np.testing.assert_allclose((found["explained"] + found["direct"])["u"], found.loc["u", "observed"], rtol=0.03)
    assert found.loc["w"].isna().all(axis=None) == all("w" in label for label in labels)


def test_nothing_is_carried_to_a_hard_target():
    found = responses(certain(score_of(chain(["obs", "u+h"]), hard_targets={"h": ["B"]}), targets=[("u", "A")]))
    np.testing.assert_allclose(found.loc[("h", "B"), ["explained", "direct"]], [0, -4], rtol=0.1)


@pytest.mark.filterwarnings("ignore::ibge.ConvergenceWarning")
@pytest.mark.parametrize("model", [{}, {"prior": "auto"}, {"robust": True}], ids=str)
def test_a_reopened_fit_has_the_same_responses_and_support(model, tmp_path):
    posterior = ibge.fit(chain(["obs", "u"]), **model, chains=1, effort=0.05)
    found = responses(posterior).loc["u"]
    np.testing.assert_allclose([found["observed"], found["explained"] + found["direct"]], [[30, 6, 3]] * 2, rtol=0.1)
    assert posterior.arc_support.loc["A", "B"] == "confirmed" and posterior.arc_support.loc["C", "B"] == "untested"
    posterior.save(tmp_path / "fit.npz")
    reopened = ibge.load(tmp_path / "fit.npz")
    assert reopened.responses().equals(posterior.responses()) and reopened.arc_support.equals(posterior.arc_support)


def test_observations_have_no_responses_and_test_no_arc():
    posterior = certain(score_of(chain(["obs"])))
    assert posterior.responses().empty and (posterior.arc_support == "untested").all(axis=None)


def pair(on_a, on_b, rows=300):
    """A and B share a hidden cause, and u moves each by so much."""
    rng, u = np.random.default_rng(0), np.arange(2 * rows) >= rows
    values = rng.normal(size=(2 * rows, 2)) + 2 * rng.normal(size=(2 * rows, 1)) + np.outer(u, [on_a, on_b])
    return pd.DataFrame(values, columns=["A", "B"]).assign(condition=np.where(u, "u", "obs"))


@pytest.mark.parametrize(
    ("on_a", "on_b", "targets", "support"),
    [
        (3, 2.4, "A", "confirmed"),
        (3, 0, "A", "contradicted"),
        (3, -1, "A", "contradicted"),
        (3, 0, "AB", "contradicted"),  # a second target only explains the missing response away
        (3, 2.4, "AB", "untested"),  # B may have moved by itself
        (0, 2.4, "A", "untested"),  # the intervention failed
        (0.7, 0, "A", "untested"),  # too small to be seen in B
        (3, 0, "B", "untested"),
    ],
)
def test_support(on_a, on_b, targets, support):
    posterior = certain(score_of(pair(on_a, on_b)), arcs=[("A", "B")], targets=[("u", name) for name in targets])
    assert posterior.arc_support.to_numpy().tolist() == [["untested", support], ["untested", "untested"]]


@pytest.mark.parametrize(("targets", "support"), [("ACD", "confirmed"), ("ACDE", "untested")])
def test_an_intervention_with_many_targets_confirms_nothing(targets, support):
    frame = pair(3, 2.4).assign(**dict(zip("CDE", np.random.default_rng(1).normal(size=(3, 600)), strict=True)))
    posterior = certain(score_of(frame), arcs=[("A", "B")], targets=[("u", name) for name in targets])
    assert posterior.arc_support.loc["A", "B"] == support


def test_an_arc_is_not_contradicted_where_another_path_cancels_it_or_its_target_is_held():
    rng, labels = np.random.default_rng(0), np.repeat(["obs", "u"], 500)
    a, b, c = rng.normal(size=(3, 1000))
    a += 4 * (labels == "u")
    frame = pd.DataFrame({"A": a, "B": a + b, "C": a - (a + b) + c, "condition": labels})
    support = certain(score_of(frame), arcs=[*CHAIN, ("A", "C")], targets=[("u", "A")]).arc_support
    assert support.loc["A"].tolist() == ["untested", "confirmed", "untested"]
    score = score_of(chain(["obs", "h", "u+h"]), hard_targets={"h": ["B"]})
    assert certain(score, targets=[("u", "A")]).arc_support.loc["A", "B"] == "untested"
