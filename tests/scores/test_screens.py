"""What only large screens use, on small ones: roots in place of scatter matrices, shared pools and shortlists."""

from dataclasses import replace

import numpy as np
import oracle
import pandas as pd
import pytest

import ibge
from ibge.scores.prior import Prior

pytestmark = pytest.mark.filterwarnings("ignore::ibge.ConvergenceWarning")
LABELS = ("obs",) * 30 + ("u",) * 7 + ("v",) * 2 + ("h",) * 6 + ("u+h",) * 3 + ("u+v",)
HARD = {"h": ["X2", "X5"]}


@pytest.fixture
def frame():
    return oracle.weak_frame(0, n=8, labels=LABELS)


@pytest.fixture
def rooted(frame, monkeypatch):
    monkeypatch.setattr("ibge.data.statistics._FEW_NUMBERS", 0)
    monkeypatch.setattr("ibge.scores.moments.MOST_POOLED", 0)
    data = ibge.Dataset.from_frame(frame, hard_targets=HARD, standardize=False)
    assert data.statistics.rooted.sum() == 5
    return data


def test_roots_give_the_scatter_of_the_rows(rooted):
    statistics, columns = rooted.statistics, np.array([6, 1, 3])
    for condition in range(6):
        rows = rooted.values[rooted.row_conditions == condition]
        expected = np.cov(rows.T, bias=True) * len(rows) if len(rows) > 1 else np.zeros((8, 8))
        np.testing.assert_allclose(statistics.scatter(condition), expected, atol=1e-9)
        np.testing.assert_allclose(statistics.blocks(columns)[condition], expected[columns][:, columns], atol=1e-9)
    for chosen in (np.arange(6) != 2, np.arange(6) > 3):
        rows = rooted.values[chosen[rooted.row_conditions]][:, columns]
        np.testing.assert_allclose(statistics.pooled(chosen, columns)[2], np.cov(rows.T) * (len(rows) - 1))


def test_scores_from_roots_and_a_shared_pool_match_the_formula_on_the_rows(frame, rooted):
    score = ibge.IBGeScore(rooted)
    assert len(score.model.pooled) == 1
    for node in ("X2", "X3"):
        for parents in oracle.subsets(["X0", "X5", "X7"]):
            for targets in oracle.subsets("uv"):
                expected = oracle.local_score(frame, node, parents, targets, hard=HARD)
                assert score.local(node, parents, targets) == pytest.approx(expected, abs=1e-7)


def test_a_search_and_a_stored_posterior_are_the_same_with_roots(frame, rooted, monkeypatch, tmp_path):
    monkeypatch.setattr("ibge.search.find.can_tabulate", lambda model, exhaustive: False)
    score = ibge.IBGeScore(rooted)
    found = ibge.find_map(score)
    posterior = ibge.sample_posterior(score, "order", samples=100, effort=0.01)
    posterior.save(tmp_path / "posterior.npz")
    assert ibge.load(tmp_path / "posterior.npz").effects().mean.equals(posterior.effects().mean)
    monkeypatch.undo()
    whole = ibge.Dataset.from_frame(frame, hard_targets=HARD, standardize=False)
    assert found.log_score == pytest.approx(ibge.find_map(ibge.IBGeScore(whole)).log_score)


def test_random_offsets_match_a_multivariate_t_density():
    """Each condition's offset is a shift that is always there, of an intervention that only that condition has."""
    frame = oracle.weak_frame(0, labels=("a",) * 9 + ("b",) * 4 + ("c",) * 6)
    prior = Prior(0.7, 0.4, 2.5, shift_log_odds=0.0, shift_precision=1 / 0.3)
    score = ibge.IBGeScore(ibge.Dataset.from_frame(frame, control=None, standardize=False)).with_prior(prior)
    drifting = score.with_prior(replace(prior, offset_variances=(0.0, 0.3, 0.1, 0.3)))

    def gain(local):
        return local(["X0", "X3"], ["b"]) - local(["X0"], [])

    def expected(parents, targets):
        return oracle.regression_score(frame, "X1", parents, targets, "abc", score.settings)

    assert gain(lambda parents, targets: drifting.local("X1", parents, targets)) == pytest.approx(gain(expected))


@pytest.mark.parametrize("prior", ["paper", "auto"])
def test_targets_are_found_among_more_interventions_than_a_shortlist_holds(prior):
    rng, genes = np.random.default_rng(0), 30
    knocked = np.repeat(np.arange(-5, genes), 40)
    weights = np.diag(np.full(genes - 1, 0.7), 1)
    noise = rng.normal(size=(len(knocked), genes)) - 3 * (knocked[:, None] == np.arange(genes))
    frame = pd.DataFrame(noise @ np.linalg.inv(np.eye(genes) - weights)).add_prefix("G")
    posterior = ibge.fit(frame, [f"g{k:02}" if k >= 0 else "obs" for k in knocked], prior=prior, sampler="order")
    assert np.array_equal(posterior.target_probabilities.sort_index() > 0.5, np.eye(genes))
    assert np.array_equal(posterior.consensus(), weights != 0)
