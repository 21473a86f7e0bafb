import tracemalloc

import numpy as np
import pytest

import ibge
from ibge.benchmark import SimulationSettings, simulate
from ibge.data import limits

pytestmark = pytest.mark.filterwarnings("ignore::ibge.ConvergenceWarning")
CASES = {
    "many chains": ({"variables": 60}, {"chains": 6}),
    "many pools": ({"variables": 150, "kind": "perfect", "interventions": 150, "rho": 0.8}, {"sampler": "order"}),
    "a screen": ({"variables": 200, "interventions": 110, "rows": 2500}, {"sampler": "order", "prior": "auto"}),
    "many rows": ({"variables": 30, "rows": 40_000}, {"sampler": "order", "robust": True}),
    "a robust screen": ({"variables": 60, "interventions": 30, "rows": 700}, {"sampler": "order", "robust": True}),
}


@pytest.mark.parametrize("name", CASES)
def test_a_fit_is_refused_under_a_limit_that_it_would_pass(name, monkeypatch):
    ibge.posterior.warm_up()
    settings, options = CASES[name]
    simulation, stated = simulate(SimulationSettings(**settings), 0), []
    monkeypatch.setattr("ibge.scores.memory.check_memory", lambda parts: stated.append(parts))
    tracemalloc.start()
    try:
        posterior = ibge.fit(simulation.frame, hard_targets=simulation.hard_targets, effort=0.02, **options)
        posterior.effects().to_frame(), posterior.target_table(), posterior.consensus()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    largest = max(stated, key=lambda parts: sum(parts.values()))
    assert peak < sum(largest.values()) < 4 * peak
    monkeypatch.setenv("IBGE_MEMORY_GB", str(peak / 1e9))
    with pytest.raises(ibge.InputError, match="IBGE_MEMORY_GB"):
        limits.check_memory(largest)


def test_chains_and_samples_count_towards_the_limit():
    score = ibge.IBGeScore(simulate(SimulationSettings(variables=30), 0).dataset())
    with pytest.raises(ibge.InputError, match="for the chains, and the limit is 16 GB"):
        ibge.fit(score.data, chains=10_000)
    with pytest.raises(ibge.InputError, match="for the samples"):
        ibge.sample_posterior(score, "order", samples=10**8)


def test_a_genome_scale_screen_is_within_a_small_limit(monkeypatch):
    monkeypatch.setenv("IBGE_MEMORY_GB", "2")
    limits.check_data_size(np.array([5000] + [100] * 1000), 1000)
    with pytest.raises(ibge.InputError, match="for the rows"):
        limits.check_data_size(np.array([5000] + [200] * 1000), 1000)
    monkeypatch.setenv("IBGE_MEMORY_GB", "plenty")
    with pytest.raises(ibge.InputError, match="IBGE_MEMORY_GB is 'plenty'"):
        limits.check_data_size(np.array([2]), 2)
