"""Whether MCMC's extra false edges at large `am` come from the graph at which the chain starts.

The order sampler takes a node's parents from its family and children in that graph, and at most one from elsewhere.
"""

import warnings
from itertools import product

import numpy as np
import pandas as pd

import ibge
from ibge.benchmark.datasets.simulation import SimulationSettings, simulate
from ibge.benchmark.keys import derive_seed
from ibge.benchmark.replication.published import DEFAULTS, MAP, PANELS
from ibge.graphs import compare, essential_graph
from ibge.search.find import search_once
from ibge.search.result import result_of
from ibge.search.running import run_tasks

AS_RECORDED, LONGER = "from the MAP graph, as recorded", "the same, three times as long"
ONE_CLIMB, DEFAULT_MAP = "from one climb of the search", "from the MAP graph at am = 0.1"
CELLS = ((5, 0.448), (5, 0.739), (10, 0.739), (20, 0.739))  # N_I and am: where the record has a higher SHD


def false_edges(seed: int, repetitions: int) -> pd.DataFrame:
    """A row for each of these cells, the record's first datasets, and each kind of chain."""
    rows = []
    for (size, am), repetition in product(CELLS, range(1, repetitions + 1)):
        settings = SimulationSettings(rows_per_intervention=size)
        study, setting = PANELS[settings]
        chains = compare_chains(settings, am, derive_seed(seed, repetition))
        rows.append(chains.assign(study=study, setting=setting, am=am, repetition=repetition))
    return pd.concat(rows, ignore_index=True)


def compare_chains(settings: SimulationSettings, am: float, data_seed: int) -> pd.DataFrame:
    """All chains have the same score and seed. `start_gap` is the log score of the start less that of the MAP."""
    drawn, seed = simulate(settings, data_seed), derive_seed(data_seed, "false edges")
    score, truth = ibge.IBGeScore(drawn.dataset(), am), essential_graph(drawn.dag, drawn.targets)
    best = ibge.find_map(score, seed)
    (climbed,) = run_tasks([search_once(score.model, np.random.default_rng(seed), perturbations_per_node=0)])
    chains = {
        AS_RECORDED: (best, 1),
        LONGER: (best, 3),
        ONE_CLIMB: (result_of(score, climbed), 1),
        DEFAULT_MAP: (ibge.find_map(ibge.IBGeScore(score.data, DEFAULTS[MAP]), seed), 1),
    }
    rows = []
    for name, (start, effort) in chains.items():
        with warnings.catch_warnings(action="ignore", category=ibge.ConvergenceWarning):
            posterior = ibge.sample_posterior(score, "order", start, seed, effort=effort)
        errors = compare(posterior.consensus(drawn.targets.values()), truth)
        gap = round(score.total(start.dag, start.targets) - best.log_score, 3)
        rows.append((name, gap, errors.fp, errors.shd, bool(posterior.diagnostics.warnings)))
    return pd.DataFrame(rows, columns=["chain", "start_gap", "fp", "shd", "warned"])
