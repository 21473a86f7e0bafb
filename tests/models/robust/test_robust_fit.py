"""The robust model from the outside."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ibge
from ibge.benchmark import SimulationSettings, simulate
from ibge.benchmark.datasets import light_tunnel
from ibge.data.experiment import Experiment
from ibge.models.scoring import build_score
from ibge.models.sham import sham_check
from ibge.scores import memory
from ibge.settings import Settings

pytestmark = pytest.mark.filterwarnings("ignore::ibge.ConvergenceWarning", "ignore::ibge.InputWarning")
SCREEN = SimulationSettings(variables=20, parents=1.2, interventions=10, rows_per_intervention=100, rows=2000)


def fit(table, **options):
    return ibge.fit(table, **{"robust": True, "sampler": "order", "effort": 0.1} | options)


def found_targets(posterior):
    return set(posterior.target_table().query("probability > 0.5")[["intervention", "target"]].itertuples(False, None))


def errors(arcs, targets, simulation):
    """Wrong edges and wrong targets, from matrices of probabilities."""
    true_targets = [[name in simulation.targets[row] for name in targets] for row in targets.index]
    wrong_edges = (arcs + arcs.T > 0.5) != (simulation.dag | simulation.dag.T)
    return wrong_edges.sum().sum() // 2, ((targets > 0.5) != np.array(true_targets)).sum().sum()


@pytest.mark.parametrize(
    "departure",
    [
        {"factors": 1, "missing": 0.05},
        {"plates": 4, "wild_rows": 0.02},
        {"offsets": 0.3, "interventions": 20, "rows": 3000},
        {"skew": 0.75},
        {"counts": 70},
    ],
    ids=str,
)
def test_it_is_nearly_right_where_the_papers_model_is_not(departure):
    simulation = simulate(replace(SCREEN, **departure), 0)
    screen = simulation.screen()
    robust = fit(screen.experiment(), counts=screen.counts)
    paper = ibge.find_map(ibge.IBGeScore(screen.dataset()), restarts=1)
    edges, targets = errors(robust.arc_probabilities, robust.target_probabilities, simulation)
    assert edges <= 3
    assert edges + targets < 0.7 * sum(errors(paper.dag * 1, paper.targets, simulation))


def test_clean_data_are_left_alone():
    adjustment = fit(simulate(SCREEN, 0).frame).score.adjustment
    assert all(transform.is_identity for transform in adjustment.transforms)
    assert not (adjustment.factors or adjustment.shared_noise or adjustment.outlying_rows)


def two_sensors(arc, shared):
    rng = np.random.default_rng(0)
    labels = np.repeat(["obs", "obs", "a1", "a2", "b1", "b2"], 100)
    lamp, flicker, other, a, b = rng.normal(size=(5, 600))
    a = a + lamp + shared * flicker + 4 * (labels == "a1") - 5 * (labels == "a2")
    b = b + lamp + shared * flicker + arc * a + 4 * (labels == "b1") - 5 * (labels == "b2")
    return pd.DataFrame({"lamp": lamp, "other": other, "a": a, "b": b, "condition": labels})


def test_shared_noise_is_told_from_an_arc():
    confounded, causal = fit(two_sensors(arc=0, shared=1.5)), fit(two_sensors(arc=0.7, shared=0))
    assert confounded.score.adjustment.shared_noise == [["a", "b"]]
    assert set(confounded.to_networkx().edges) == {("lamp", "a"), ("lamp", "b")}
    assert found_targets(confounded) == {("a1", "a"), ("a2", "a"), ("b1", "b"), ("b2", "b")}
    assert not causal.score.adjustment.shared_noise and causal.arc_probabilities.loc["a", "b"] > 0.9
    required = fit(two_sensors(arc=0, shared=1.5), required_arcs=[("a", "b")])
    assert required.arc_probabilities.loc["a", "b"] == 1


def test_the_order_of_the_rows_changes_nothing_and_a_saved_fit_keeps_everything(tmp_path):
    frame = simulate(replace(SCREEN, variables=10, rows=1300, factors=1, plates=3, missing=0.05, skew=0.5), 0).frame
    first, shuffled = (fit(rows, covariates=["plate"]) for rows in (frame, frame.sample(frac=1, random_state=0)))
    pd.testing.assert_frame_equal(first.target_table(), shuffled.target_table())
    first.save(tmp_path / "fit.npz")
    loaded = ibge.load(tmp_path / "fit.npz")
    assert (loaded.score.adjustment, loaded.score.prior) == (first.score.adjustment, first.score.prior)
    pd.testing.assert_frame_equal(loaded.target_table(), first.target_table())
    pd.testing.assert_frame_equal(loaded.effects(units="original").mean, first.effects(units="original").mean)


def pair(rows=120):
    rng, labels = np.random.default_rng(0), np.resize(["obs", "obs", "u"], rows)
    x = rng.normal(size=rows) + 4 * (labels == "u")
    return pd.DataFrame({"x": x, "y": 2 * x + rng.normal(size=rows), "z": rng.normal(size=rows), "condition": labels})


def wide(frame):
    noise = np.random.default_rng(1).normal(size=(len(frame), 40))
    return frame.join(pd.DataFrame(noise).add_prefix("n"))


ODD_TABLES = {
    "two variables": (lambda f: f.drop(columns="z"), {}),
    "observational": (lambda f: f.drop(columns="condition"), {}),
    "no controls": (lambda f: f.replace("obs", "v"), {"control": None}),
    "more variables than rows": (lambda f: wide(f.head(30)), {}),
    "conditions of one row": (lambda f: f.assign(condition=[f"c{i}" for i in range(9)] + [*f.condition[9:]]), {}),
    "a combination": (lambda f: f.assign(condition=["u+v", "v"] * 3 + [*f.condition[6:]]), {}),
    "a binary variable": (lambda f: f.assign(z=(f.z > 0) * 1.0), {}),
    "a variable that is one in one row": (lambda f: f.assign(z=(f.index == 5) * 1.0), {}),
    "a variable set to a constant": (lambda f: f.assign(z=f.z.mask(f.condition == "u", 0)), {}),
    "a known constant": (lambda f: f.assign(z=f.z.mask(f.condition == "u", 0)), {"hard_targets": {"u": ["z"]}}),
    "a variable that marks the condition": (lambda f: f.assign(z=(f.condition == "u") * 1.0), {}),
    "a variable missing in one condition": (lambda f: f.assign(z=f.z.mask(f.condition == "u")), {}),
    "a variable that is mostly missing": (lambda f: f.assign(z=f.z.mask(f.index > 3)), {}),
    "a copied variable": (lambda f: f.assign(z2=f.z), {}),
    "huge and tiny units": (lambda f: f.assign(x=f.x * 1e12 + 1e14, y=f.y * 1e-12), {}),
    "one absurd value": (lambda f: f.assign(y=f.y.mask(f.index == 0, 9999)), {}),
}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", ODD_TABLES)
def test_an_odd_table_still_shows_its_plain_edge(name):
    change, options = ODD_TABLES[name]
    posterior = fit(change(pair()), **options)
    arcs = posterior.arc_probabilities
    assert arcs.loc["x", "y"] + arcs.loc["y", "x"] > 0.9
    assert np.isfinite(posterior.target_table()[["probability", "size"]].to_numpy(float)).all()


@pytest.mark.parametrize("departure", [{"plates": 3, "factors": 1}, {"missing": 0.05}], ids=str)
def test_the_cleaning_stays_within_its_stated_memory(departure, monkeypatch):
    settings = SimulationSettings(variables=12, parents=1, interventions=2, rows=25_000, **departure)
    experiment, stated = simulate(settings, 0).screen().experiment(), []
    fit(pair())  # loads the kernels
    monkeypatch.setattr(memory, "check_memory", lambda parts: stated.append(sum(parts.values())))
    tracemalloc.start()
    build_score(experiment, Settings(robust=True))
    peak = tracemalloc.get_traced_memory()[1] + experiment.data.values.nbytes
    tracemalloc.stop()
    assert max(stated) / 3 < peak < max(stated)


def test_the_sham_check_fits_the_controls_alone_and_counts_what_is_found():
    data, seen = ibge.Dataset.from_frame(pair(600), standardize=False), []

    def refit(experiment):
        seen.append(experiment.data)
        frame = pd.DataFrame(experiment.data.values.copy(), columns=data.variables)
        labels = np.array(["obs", *experiment.data.interventions])[experiment.data.row_conditions]
        frame["z"] += 3 * (labels == "sham 2")
        return fit(frame.assign(condition=labels))

    assert sham_check(Experiment(data), refit) == (2, 133, [("sham 2", "z")], ())
    assert sorted(seen[0].values[:, 0]) == sorted(data.values[data.row_conditions == 0, 0])
    assert sham_check(Experiment(ibge.Dataset.from_frame(pair(12))), refit) is None


def test_the_light_tunnel(real):
    frame = pd.read_csv(real / "light_tunnel.csv.gz")
    frame = frame.sample(frac=1, random_state=0)
    frame = frame[frame.groupby("condition").cumcount() < np.where(frame["condition"] == "reference", 300, 30)]
    posterior = fit(frame, control="reference")
    truth = light_tunnel.truth(posterior.score.data.interventions)
    arcs, true = posterior.arc_probabilities, truth.dags["true"]
    sure = arcs + arcs.T > 0.9
    assert (sure & true).sum().sum() >= max(22, 0.88 * sure.sum().sum() / 2)
    firsts = posterior.target_table().query("rank == 1")
    assert np.mean([[row.target] == truth.targets[row.intervention] for row in firsts.itertuples()]) >= 0.82
