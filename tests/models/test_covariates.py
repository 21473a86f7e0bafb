import numpy as np
import pandas as pd
import pytest

import ibge

pytestmark = pytest.mark.filterwarnings("ignore::ibge.ConvergenceWarning")


@pytest.fixture
def frame():
    rng = np.random.default_rng(0)
    labels, plate, depth = np.repeat(["obs", "u"], 150), rng.integers(3, size=300), rng.normal(size=300)
    plate[200:] = 2  # so that the plate is tied to the condition, but not wholly
    values = rng.normal(size=(300, 3)) + np.array([[0, 0, 0], [3, 2, -2], [-2, 3, 3]])[plate] + depth[:, None]
    values[:, 0] += 2 * (labels == "u")
    return pd.DataFrame(values, columns=list("ABC")).assign(
        condition=labels, plate=[f"p{k}" for k in plate], depth=depth
    )


def test_effects_are_those_of_one_regression_with_the_conditions(frame):
    posterior = ibge.fit(frame, covariates=["plate", "depth"], sampler="order", effort=0.1)
    design = pd.get_dummies(frame[["depth", "plate", "condition"]]).drop(columns="plate_p0").astype(float)
    expected = pd.DataFrame(np.linalg.lstsq(design, frame[list("ABC")])[0], design.columns)
    found = pd.DataFrame(posterior.score.adjustment.covariates).T
    np.testing.assert_allclose(found.loc["depth"], expected.loc["depth"])
    np.testing.assert_allclose(found.loc["plate=p2"] - found.loc["plate=p0"], expected.loc["plate_p2"])
    assert not posterior.to_networkx().edges
    assert list(posterior.target_probabilities.loc["u"] > 0.5) == [True, False, False]


def test_a_covariate_that_repeats_another_changes_nothing(frame):
    frame["donor"] = frame["plate"].map({"p0": "Ann", "p1": "Ann", "p2": "Bo"})
    one, both = (
        ibge.fit(frame, columns=list("ABC"), covariates=names, sampler="order", effort=0.1).score.data.values
        for names in (["plate"], ["plate", "donor"])
    )
    np.testing.assert_allclose(one, both, atol=1e-12)


@pytest.mark.parametrize("robust", [False, True])
def test_a_covariate_that_follows_the_conditions_is_refused(frame, robust):
    frame["plate"] = frame["condition"].map({"obs": "first", "u": "second"})
    with pytest.raises(ibge.InputError, match=r"'plate' cannot be told apart from the conditions.*'second'"):
        ibge.fit(frame, covariates=["plate", "depth"], robust=robust)


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("model", [{}, {"prior": "auto"}, {"robust": True}], ids=str)
def test_a_hard_target_is_predicted_at_its_level(model, log, tmp_path):
    """Age acts on B, and through it on C. The held rows are older."""
    rng, held = np.random.default_rng(0), np.arange(3000) >= 2000
    age, noise = rng.normal(size=3000) + held, rng.normal(0, 0.3, (2, 3000))
    own = np.exp if log else np.array
    b = np.where(held, np.log(5) if log else 5, 1 + 0.6 * age + noise[0])
    frame = pd.DataFrame({"B": own(b), "C": own(b + noise[1]), "age": age, "condition": np.where(held, "h", "obs")})
    options = {
        "covariates": ["age"],
        "hard_targets": {"h": ["B"]},
        "log": log,
        "chains": 1,
        "effort": 0.2 if "robust" in model else 0.02,
    }
    ibge.fit(frame, **options, **model).save(tmp_path / "fit.npz")
    posterior = ibge.load(tmp_path / "fit.npz")
    found = posterior.predict("h")
    np.testing.assert_allclose(found.loc["B"], 5)
    # At equal ages B hardly moves, so the robust model cannot tell how much of its spread is error.
    assert found.loc["C", "mean"] == pytest.approx(frame["C"][held].mean(), rel=0.1 if "robust" in model else 0.03)
    natural = own(1 + 0.6 * age + noise[0]).mean()  # at the mix of ages in all rows
    assert posterior.predict().loc["B", "mean"] == pytest.approx(natural, rel=0.03)
    if not model:
        assert posterior.score.adjustment.covariates["age"] == pytest.approx([0.6, 0.6], abs=0.03)
