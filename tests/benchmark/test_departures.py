"""Each departure against its closed form, on variables without arcs unless arcs are the point."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ibge import InputError
from ibge.benchmark import SimulationSettings, simulate
from ibge.benchmark.datasets.screen import Screen
from ibge.benchmark.datasets.sources import Simulated
from ibge.benchmark.keys import digest, source_digest

CLEAN = SimulationSettings(variables=8, rows=9000, interventions=6, rows_per_intervention=1000, standardize=False)
ALL = {"factors": 2, "offsets": 0.2, "plates": 3, "wild_rows": 0.02, "counts": 70, "missing": 0.05, "noise": "t3"}


def values(**changes):
    return simulate(replace(CLEAN, **changes), 1).frame.filter(regex="^X")


def added_noise(**changes):
    """What a departure adds to the noise of the controls."""
    return ((values(**changes) - values()) @ (np.eye(8) - simulate(CLEAN, 1).weights.to_numpy()))[:3000]


def test_settings_without_departures_keep_their_identity_and_data():
    source = Simulated(SimulationSettings(), 5)
    assert digest(source.identity()) == "677ad1e9571bee85546b"
    assert digest(source.dataset().values.round(9).tolist()) == "3f00016dd36496adcecd"


def test_departures_keep_the_graph_and_the_targets():
    clean, departed = simulate(CLEAN, 1), simulate(replace(CLEAN, **ALL), 1)
    assert departed.dag.equals(clean.dag)
    assert departed.targets == clean.targets
    assert Simulated(replace(CLEAN, **ALL), 1).truth().effects is None


def test_factors_add_noise_of_their_rank_to_all_variables():
    assert np.linalg.matrix_rank(added_noise(factors=2), tol=1e-8) == 2
    assert (added_noise(factors=2).std() > 0).all()


def test_offsets_are_constant_within_a_condition():
    assert added_noise(offsets=0.2).std().max() < 1e-12
    apart = {"parents": 0, "interventions": 300, "rows_per_intervention": 30}
    assert (values(offsets=0.2, **apart) - values(**apart)).to_numpy().std() == pytest.approx(0.2, rel=0.05)


def test_an_intervention_lies_on_one_plate_and_the_controls_on_all():
    frame = simulate(replace(CLEAN, plates=3), 1).frame
    assert frame.groupby("condition")["plate"].nunique().to_dict() == {"obs": 3} | {f"I{k}": 1 for k in range(1, 7)}
    assert (values(plates=3) - values()).groupby(frame["plate"]).std().max(axis=None) < 1e-12


def test_regressing_plates_out_keeps_the_effects_of_interventions():
    plated = simulate(replace(CLEAN, plates=3), 1)

    def distortion(adjust):
        return ((plated.dataset(adjust).values - values()).std() / values().std()).max()

    assert distortion(adjust=True) < 0.06 < 0.5 < distortion(adjust=False)


def test_only_the_stated_share_of_rows_is_wild():
    assert (values(wild_rows=0.02) != values()).any(axis=1).sum() == 180


def test_t_noise_has_three_degrees_of_freedom_and_variance_one():
    noise = values(parents=0, interventions=0, noise="t3").to_numpy().ravel()
    assert stats.kstest(noise, stats.t(3, scale=3**-0.5).cdf).pvalue > 1e-3


def test_skew_exponentiates_the_standardised_values():
    np.testing.assert_allclose(np.log(values(skew=0.5)), 0.5 * values(standardize=True), atol=1e-12)


def test_counts_share_the_depth_of_their_row():
    counts = values(parents=0, interventions=0, counts=70)
    assert (counts % 1 == 0).all(axis=None)
    assert counts.median(axis=None) == pytest.approx(70, rel=0.05)
    assert np.log(counts).cov().iloc[0, 1] == pytest.approx(0.4**2, rel=0.15)


def test_methods_get_complete_rows_and_logarithms_and_the_robust_model_gets_everything():
    simulation = simulate(replace(CLEAN, **ALL), 1)
    counts, experiment = simulation.frame.filter(regex="^X"), simulation.screen().experiment()
    assert counts.isna().mean(axis=None) == pytest.approx(0.05, rel=0.1)
    np.testing.assert_allclose(simulation.dataset().values, np.log1p(counts.dropna()))
    np.testing.assert_array_equal(np.where(experiment.missing, np.nan, experiment.data.values), counts)
    assert isinstance(experiment.covariates["plate"].dtype, pd.CategoricalDtype)


@pytest.mark.parametrize("changes", [{"missing": 1}, {"factors": -1}, {"skew": float("nan")}])
def test_impossible_departures_are_named(changes):
    with pytest.raises(InputError, match=next(iter(changes))):
        SimulationSettings(**changes)


def test_source_that_has_moved_is_not_left_out_of_a_digest():
    with pytest.raises(FileNotFoundError):
        source_digest("benchmark/moved.py")


def test_loops_close_cycles_and_the_rows_are_at_equilibrium():
    looped, plain = (simulate(replace(CLEAN, loops=loops, interventions=0), 1) for loops in (2, 0))
    added = np.argwhere((looped.dag & ~plain.dag).to_numpy())
    assert len(added) == 2 and all(plain.effects.iat[target, source] for source, target in added)
    noises = [each.frame.filter(regex="^X").to_numpy() @ (np.eye(8) - each.weights) for each in (looped, plain)]
    np.testing.assert_allclose(*noises, atol=1e-7)
    held = added[0][0]
    cut = looped.weights.to_numpy() * (np.arange(8) != held)
    np.testing.assert_allclose(looped.effects.iloc[held], np.linalg.inv(np.eye(8) - cut)[held], atol=1e-7)
    with pytest.raises(InputError, match="only 0 stable loops"):
        simulate(replace(CLEAN, loops=1, parents=0))


def test_a_knock_down_lowers_one_variable_of_its_own_by_so_many_sds():
    simulation = simulate(replace(CLEAN, knock_down=3), 1)
    conditions = simulation.frame.groupby("condition")
    shifts = (conditions.mean() - conditions.mean().loc["obs"]) / conditions.std().loc["obs"]
    own = {target: shifts.loc[name, target] for name, (target,) in simulation.targets.items()}
    assert list(own.values()) == pytest.approx([-3] * 6, abs=0.2)


def test_measurement_error_is_independent_and_does_not_pass_on():
    errors = (values(measurement_error=0.5) - values()) / values().std()
    np.testing.assert_allclose(errors.cov(), 0.25 * np.eye(8), atol=0.015)


def test_cell_states_move_half_of_the_variables_between_points_or_around_an_ellipse():
    types, cycle = added_noise(cell_types=3), added_noise(cell_cycle=2)
    assert len(types.round(6).drop_duplicates()) == 3 and (types.std() > 1e-6).sum() == 4
    assert np.linalg.matrix_rank(cycle, tol=1e-8) == 2
    assert sorted(cycle.max()) == pytest.approx([0] * 4 + [2] * 4, abs=0.01)


def test_low_counts_have_their_means_and_a_depth_that_adjusting_removes():
    simulation = simulate(replace(CLEAN, parents=0, interventions=0, counts=0.5, top_counts=5, depth=True), 1)
    experiment = simulation.screen().experiment()
    assert sorted(experiment.data.values.mean(axis=0)) == pytest.approx(np.geomspace(0.5, 5, 8), rel=0.05)
    plain, adjusted = (np.corrcoef(simulation.dataset(each).values.sum(1), experiment.depths) for each in (False, True))
    assert plain[0, 1] > 0.7 and abs(adjusted[0, 1]) < 0.3


def test_adjusting_keeps_every_row_and_fills_a_gap_with_its_conditions_mean():
    frame = pd.DataFrame({"a": [1, 3, np.nan, 10, np.nan, 20], "b": [4, 0, 1, 9, 3, 3.5]})
    screen = Screen(frame.assign(condition=["obs"] * 3 + ["u"] * 3), "obs")
    assert screen.dataset(standardize=False, adjust=True).values[:, 0].tolist() == [1, 3, 2, 10, 15, 20]
