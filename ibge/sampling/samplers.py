"""The order and the partition sampler: their moves, starts and lengths."""

import math
from numbers import Real

import numpy as np

from ibge.errors import InputError
from ibge.sampling.moves.independence import new_subset_sums
from ibge.sampling.run import Draws, Length, Start, run_chains
from ibge.sampling.space import core_around
from ibge.sampling.sweeps import Moves
from ibge.scores.memory import check_fit_size
from ibge.scores.model import FORBIDDEN
from ibge.scores.score import Score
from ibge.search.find import search_once
from ibge.search.result import MapResult, families_of
from ibge.search.running import Progress, check_count, run_tasks, stage_of
from ibge.search.tables import can_tabulate, tables_of

_MOVES = {
    "order": Moves(ordered=True, add_delete_swaps=6, reversals=2, relocations=16),
    "partition": Moves(ordered=False, add_delete_swaps=6, reversals=2, mode_jumps=True, partition_period=4),
}
CHAINS = {"order": 1, "partition": 4}
_SWEEPS = {"order": 1200, "partition": 1500}  # planned, per chain, at 100 variables or more
_FEWEST_SAMPLES = 4  # per chain, for the diagnostics
_SEARCH_PROGRESS = 0.05
_SAMPLE_GROWTH = 1.5  # a sampled network has more members than the most probable one


def checked_chains(method: str, chains: int | None, seed: int, effort: float, budget: float) -> int:
    """The number of chains, provided that all the arguments can be used."""
    if method not in _MOVES:
        raise InputError(f"method is {method!r}. Choose 'partition' or 'order'.")
    if not (isinstance(effort, Real) and 0 < float(effort) < math.inf):
        raise InputError(f"effort is {effort!r}. Give a number above 0; the default is 1.")
    if not (isinstance(budget, Real) and 1 <= float(budget) < math.inf):
        raise InputError(f"budget is {budget!r}. Give a multiple of the planned length, 1 or more.")
    chains = CHAINS[method] if chains is None else chains
    check_count("seed", seed, least=0)
    check_count("chains", chains)
    return chains


def draw_networks(
    score: Score,
    method: str,
    start: MapResult | None,
    seed: int,
    chains: int | None,
    samples: int | None,
    effort: float,
    budget: float,
    threads: int,
    progress: Progress | None,
) -> Draws:
    """All chains' draws, one chain after the other. `ibge.sample_posterior` describes the arguments."""
    chains = checked_chains(method, chains, seed, effort, budget)
    model, moves = score.model, _MOVES[method]
    samples = int(np.clip(200_000 // model.variables, 1000, 20_000)) if samples is None else samples
    check_count("samples", samples)
    sweeps = effort * _SWEEPS[method] * np.clip(100 / model.variables, 1, 4)  # small problems can afford more
    length = Length(max(math.ceil(samples / chains), _FEWEST_SAMPLES), sweeps, budget)

    sums = new_subset_sums(tables_of(score)) if can_tabulate(model, exhaustive=False) else None
    if sums:
        moves = moves._replace(independence_period=max(2 ** (model.variables - 11), 1))
    if sums or (model.rules[:, model.regressors :] == FORBIDDEN).all():
        moves = moves._replace(mode_jumps=False)  # the independence proposal reaches the modes, or there are none

    check_fit_size(score.data, pools=len(model.pooled), chains=chains)
    streams = np.random.default_rng([seed, 1]).spawn(chains)  # not those of find_map with the same seed
    networks = [] if start is None else [families_of(score, start)]
    searches = [search_once(model, rng) for rng in streams[len(networks) :]]
    networks += run_tasks(searches, threads, stage_of(progress, 0, _SEARCH_PROGRESS))
    members = _SAMPLE_GROWTH * sum(int(families.sum()) + model.variables for families in networks)
    # Running on keeps more networks, but they are thinned before anything is copied.
    members *= length.samples * (1 + (budget - 1) / 4)
    check_fit_size(score.data, pools=len(model.pooled), chains=chains, sampled_members=int(members))
    starts = [
        Start(families, core_around(families) if method == "order" and not sums else np.ones_like(families), rng)
        for families, rng in zip(networks, streams, strict=True)
    ]
    return run_chains(model, starts, moves, length, sums, threads, stage_of(progress, _SEARCH_PROGRESS, 1))
