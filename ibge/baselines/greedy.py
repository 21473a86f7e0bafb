"""GIES, the greedy interventional equivalence search of Hauser and Bühlmann (2012)."""

import math
from numbers import Real

import numpy as np
import pandas as pd

from ibge.baselines.bic import Bic
from ibge.baselines.chain_graph import ChainGraph
from ibge.baselines.moves import FINISHED, LEAST_GAIN, MOVED, NO_NODE, PHASES, Move, Scan, Scratch, advance
from ibge.data import Dataset
from ibge.errors import InputError, listing
from ibge.graphs.reversible import allocate_labelling


def gies(data: Dataset, penalty: float = 2.3) -> pd.DataFrame:
    """Learn an interventional essential graph with GIES.

    From the empty graph, it inserts, then deletes, then turns arcs, best move first, and repeats the three phases
    until none improves the penalised Gaussian likelihood. There is no randomness.

    Args:
        data: Every intervention must be in `hard_targets`. Observational rows are not required.
        penalty: Each parameter costs `penalty · ln N` against the log-likelihood of the N rows. BIC is 0.5.

    Returns:
        A boolean DataFrame labelled by variable, row → column. An undirected edge sets both entries.
    """
    if not (isinstance(penalty, Real) and 0 <= penalty < math.inf):
        raise InputError(f"penalty must be a finite number, 0 or more, not {penalty!r}. BIC is 0.5.")
    if others := [name for name in data.interventions if name not in data.hard_targets]:
        raise InputError(
            f"GIES needs perfect interventions with known targets, and hard_targets lacks {listing(others)}. "
            "Add their targets, or use find_map or ut_igsp, which allow soft interventions and unknown targets."
        )
    graph, score = _empty_graph(data.clamped), _bic(data, penalty)
    improved = True
    while improved:
        improved = sum(_run_phase(phase, graph, score) for phase in PHASES) > 0
    return pd.DataFrame(graph.edges, index=list(data.variables), columns=list(data.variables))


def _run_phase(phase: int, graph: ChainGraph, score: Bic) -> int:
    """Step until no move improves, and count the steps. The loop is in Python so that Ctrl-C stops it."""
    n = len(graph.edges)
    best = Move(gain=np.array([LEAST_GAIN]), ends=np.zeros(2, dtype=np.int64), clique=np.zeros(n, dtype=bool))
    scan = Scan(best, bounds=np.full(n, np.inf), examined=np.zeros(n, dtype=bool), node=np.array([NO_NODE]))
    scratch = Scratch._make([*np.zeros((5, n), dtype=bool), np.zeros(n)])
    steps = 0
    while (outcome := advance(phase, graph, score, scan, scratch)) != FINISHED:
        steps += outcome == MOVED
    return steps


def _empty_graph(clamped: np.ndarray) -> ChainGraph:
    conditions, n = clamped.shape
    pairs = n * (n - 1) // 2
    return ChainGraph(
        edges=np.zeros((n, n), dtype=bool),
        successors=np.zeros((n, n), dtype=np.int64),
        degrees=np.zeros(n, dtype=np.int64),
        target_arcs=np.ascontiguousarray(np.argwhere(clamped), dtype=np.int32),
        changed=np.zeros(n, dtype=bool),
        queue=np.zeros(n, dtype=np.int64),
        priorities=np.zeros(n, dtype=np.int64),
        ranks=np.zeros(n, dtype=np.int64),
        arcs=np.zeros((pairs, 2), dtype=np.int32),
        reversible=np.zeros(pairs, dtype=bool),
        labelling=allocate_labelling(n, conditions, pairs + clamped.sum()),
    )


def _bic(data: Dataset, penalty: float) -> Bic:
    n = len(data.variables)
    selections, pools = np.unique(~data.clamped.T, axis=0, return_inverse=True)
    counts, scatters = np.empty(len(selections)), np.empty((len(selections), n, n))
    for pool, conditions in enumerate(selections):
        counts[pool], _, scatters[pool] = data.statistics.pooled(conditions)
    return Bic(
        pools=pools.reshape(n).astype(np.int64),
        counts=counts,
        scatters=scatters,
        arc_cost=float(penalty) * math.log(data.statistics.row_counts.sum()),
        members=np.zeros(n, dtype=np.int64),
        factor=np.zeros((n, n)),
        unexplained=np.zeros(n),
        shared=np.zeros(n),
    )
