"""Compiling ahead of time."""

import warnings

import numpy as np
import pandas as pd

from ibge.data import Dataset
from ibge.data.conditions import Conditions
from ibge.errors import ConvergenceWarning
from ibge.posterior.sampling import sample_posterior
from ibge.sampling.run import Length, Start, run_chains
from ibge.sampling.sweeps import Moves
from ibge.scores.score import Score
from ibge.search import find_map
from ibge.search.find import search_once
from ibge.search.running import run_tasks


def warm_up() -> None:
    """Compile the kernels of search, sampling and effects, or load them from the cache, by fitting a tiny dataset."""
    rng = np.random.default_rng(0)
    conditions = Conditions(("u",), np.array([[False], [True]]), np.arange(8) % 2)
    score = Score(Dataset.from_rows(rng.normal(size=(8, 2)), ["a", "b"], conditions, {}, {}, True, pd.RangeIndex(8)))
    # In a fit's order, for `compiling_in_parallel`: the exact search, then what a larger problem uses in its place.
    find_map(score)
    (families,) = run_tasks([search_once(score.model, rng, 0)])
    moves = Moves(ordered=False, add_delete_swaps=1, reversals=1, mode_jumps=True)
    run_chains(score.model, [Start(families, np.ones_like(families), rng)], moves, Length(samples=4, sweeps=4))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        posterior = sample_posterior(score, chains=1, samples=4, effort=1e-3)
    posterior.consensus()
    posterior.effects()
    score.coefficients("a", ["b"])
