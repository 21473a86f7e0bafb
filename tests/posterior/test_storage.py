import json
from pathlib import Path

import numpy as np
import oracle
import pandas as pd
import pytest

import ibge


@pytest.fixture(scope="module")
def posterior():
    data = ibge.Dataset.from_frame(oracle.weak_frame(0), hard_targets={"v": ["X3"]})
    return ibge.sample_posterior(ibge.IBGeScore.auto(data, forbidden_arcs=[("X0", "X1")]), samples=1000, effort=0.1)


def rewrite(path, **changes):
    with np.load(path) as arrays:
        contents = dict(arrays)
    np.savez(path, **contents | {name: change(contents[name]) for name, change in changes.items()})


def test_a_saved_posterior_reopens_whole(posterior, tmp_path):
    posterior.save(tmp_path / "posterior.npz")
    reopened = ibge.load(tmp_path)
    assert reopened.score.settings == posterior.score.settings and reopened.diagnostics == posterior.diagnostics
    pd.testing.assert_frame_equal(reopened.target_probabilities, posterior.target_probabilities)
    pd.testing.assert_frame_equal(reopened.consensus(), posterior.consensus())
    pd.testing.assert_frame_equal(*(each.effects(units="original").to_frame() for each in (reopened, posterior)))


@pytest.mark.filterwarnings("ignore::ibge.ConvergenceWarning")
def test_the_best_network_is_stored_or_else_the_best_sampled_one(posterior, tmp_path):
    fitted = ibge.fit(oracle.weak_frame(1, n=8), prior="auto", chains=1, effort=0.01)
    assert fitted.best.log_score > fitted.log_scores.max() + 1e-6
    fitted.save(tmp_path / "fit.npz")
    best = ibge.load(tmp_path / "fit.npz").best
    assert best.dag.equals(fitted.best.dag) and best.targets.equals(fitted.best.targets)
    assert best.log_score == fitted.best.log_score

    posterior.save(tmp_path / "sampled.npz")
    assert ibge.load(tmp_path / "sampled.npz").best.log_score == posterior.log_scores.max()
    old = ibge.load(Path(__file__).parents[1] / "reference/posterior_format_1.npz")
    assert old.score.total(old.best.dag, old.best.targets) == pytest.approx(old.log_scores.max())


def test_format_1_still_opens():
    """The file holds a posterior of small.csv at the default settings. Never write it again."""
    folder = Path(__file__).parents[1] / "reference"
    stored = ibge.load(folder / "posterior_format_1.npz")
    fresh = ibge.sample_posterior(ibge.IBGeScore(ibge.Dataset.from_frame(pd.read_csv(folder / "small.csv"))))
    np.testing.assert_allclose(stored.arc_probabilities, fresh.arc_probabilities, atol=0.06)
    np.testing.assert_allclose(stored.target_probabilities, fresh.target_probabilities, atol=0.06)
    np.testing.assert_allclose(stored.effects().mean, fresh.effects().mean, atol=0.06)


def newer(header):
    return np.frombuffer(json.dumps(json.loads(header.tobytes()) | {"format_version": 99}).encode(), np.uint8)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:300]), "damaged"),
        (lambda path: path.write_text("a,b\n1,2\n"), "not a posterior"),
        (lambda path: path.unlink(), "No such file"),
        (lambda path: rewrite(path, members=lambda members: members + 50), "damaged"),
        (lambda path: rewrite(path, counts=lambda counts: counts.astype(object)), "damaged"),
        (lambda path: rewrite(path, header=newer), "Upgrade ibge"),
    ],
)
def test_unusable_files_are_named(posterior, tmp_path, damage, message):
    path = tmp_path / "fit.npz"
    posterior.save(path)
    damage(path)
    with pytest.raises(ibge.InputError, match=rf"fit\.npz.*{message}"):
        ibge.load(path)
