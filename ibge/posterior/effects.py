"""Causal effects, averaged over the sampled networks and their coefficients.

Each network has one draw of its coefficients. Effects are then worked out for one cause at a time, so memory
grows with samples × (variables + arcs).
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from threadpoolctl import threadpool_limits

from ibge.data import Dataset
from ibge.errors import InputError
from ibge.graphs import GraphSample
from ibge.graphs.loops import node_depths
from ibge.jit import kernel
from ibge.posterior.mechanisms.equilibrium import Equilibrium


@dataclass(frozen=True, eq=False)
class Effects:
    """Total effects, row = cause: the change in the column's mean when the row is set one unit higher."""

    mean: pd.DataFrame = field(repr=False)
    lower: pd.DataFrame = field(repr=False)  # the central credible interval
    upper: pd.DataFrame = field(repr=False)
    draws: np.ndarray | None = field(repr=False)  # samples × causes × outcomes, if asked for
    units: str
    level: float

    def to_frame(self) -> pd.DataFrame:
        """One row for each ordered pair of different variables."""
        sources, targets = np.nonzero(~np.eye(len(self.mean), dtype=bool))
        summaries = {name: getattr(self, name).to_numpy()[sources, targets] for name in ("mean", "lower", "upper")}
        return pd.DataFrame({"source": self.mean.index[sources], "target": self.mean.columns[targets], **summaries})


class _WeightedArcs(NamedTuple):
    """Each sample's arcs, with every arc into a node before any arc out of it."""

    arcs: np.ndarray
    weights: np.ndarray
    offsets: np.ndarray


def total_effects(
    data: Dataset, dags: GraphSample, slopes: np.ndarray, units: str, level: float, keep_draws: bool, loops: bool
) -> Effects:
    n, names = dags.shape[1], list(data.variables)
    summaries, draws = np.zeros((3, n, n)), np.zeros((len(dags), n, n)) if keep_draws else None
    with threadpool_limits(1):
        respond = _responder(data, dags, slopes, units, loops)
        for cause, push in enumerate(np.eye(n)):
            responses = respond(push)
            if loops:  # what comes back to a variable that is set does not move it
                responses /= responses[:, [cause]]
            summaries[:, cause] = _summarise(responses, level)
            if draws is not None:
                draws[:, cause] = responses
    mean, lower, upper = (pd.DataFrame(summary, names, names) for summary in summaries)
    return Effects(mean, lower, upper, draws, units, level)


def shift_effect(
    data: Dataset, dags: GraphSample, slopes: np.ndarray, push: np.ndarray, units: str, level: float, loops: bool
) -> pd.DataFrame:
    with threadpool_limits(1):
        summaries = _summarise(_responder(data, dags, slopes, units, loops)(push), level)
    return pd.DataFrame(summaries.T, list(data.variables), ["mean", "lower", "upper"])


def _responder(
    data: Dataset, dags: GraphSample, slopes: np.ndarray, units: str, loops: bool
) -> Callable[[np.ndarray], np.ndarray]:
    """From what is added to the intercepts to how far each mean moves, as samples × variables."""
    unit, n, count = unit_sizes(data, units), len(data.variables), len(dags)
    weights = slopes * unit[dags.arcs[:, 1]] / unit[dags.arcs[:, 0]]
    if not loops:
        order = _downstream_order(dags.arcs, dags.offsets, n)
        return partial(_responses, _WeightedArcs(dags.arcs[order], weights[order], dags.offsets))
    arcs = dags.side_by_side(np.arange(count), (n, n))
    matrix = csr_array((weights, (arcs[:, 1], arcs[:, 0])), shape=(count * n, count * n))
    equilibrium = Equilibrium(matrix, node_depths(arcs, count * n))
    return lambda push: equilibrium.settle(np.tile(push, count)).reshape(count, n)


def unit_sizes(data: Dataset, units: str) -> np.ndarray:
    """What one unit of each variable, as it was fitted, is in `units`."""
    if units == "standardized":
        return 1 / data.statistics.overall()[1]
    if units not in ("fitted", "original"):
        raise InputError(f"units is {units!r}. Choose 'fitted', 'original' or 'standardized'.")
    return data.scale if units == "original" else np.ones(len(data.variables))


def _summarise(responses: np.ndarray, level: float) -> np.ndarray:
    if not 0 < level < 1:
        raise InputError(f"level is {level!r}. Give the interval's probability, such as 0.95.")
    tail, summaries = (1 - level) / 2, np.zeros((3, responses.shape[1]))
    summaries[0] = responses.mean(axis=0)
    # Most pairs have no path in nearly every sample. Their interval is [0, 0] without sorting.
    moved = np.count_nonzero(responses, axis=0) >= tail * len(responses) - 1
    ranked = np.sort(responses.T[moved], axis=1)
    rank = round(tail * (len(responses) - 1))
    summaries[1, moved], summaries[2, moved] = ranked[:, rank], ranked[:, -1 - rank]
    return summaries


@kernel
def _downstream_order(arcs: np.ndarray, offsets: np.ndarray, nodes: int) -> np.ndarray:
    """Pass over each sample's arcs again and again, taking those whose source has no arc left to wait for."""
    order, taken, waiting = np.zeros(len(arcs), np.int64), np.zeros(len(arcs), np.int64), np.zeros(nodes, np.int64)
    for sample in range(len(offsets) - 1):
        placed, end = offsets[sample], offsets[sample + 1]
        for k in range(placed, end):
            waiting[arcs[k, 1]] += 1
        for _ in range(nodes):
            for k in range(offsets[sample], end if placed < end else 0):
                if not taken[k] and waiting[arcs[k, 0]] == 0:
                    order[placed], taken[k] = k, 1
                    waiting[arcs[k, 1]] -= 1
                    placed += 1
    return order


@kernel
def _responses(graphs: _WeightedArcs, push: np.ndarray) -> np.ndarray:
    """Samples × variables: how far each mean moves when `push` is added to the intercepts."""
    arcs, weights, offsets = graphs
    responses = np.zeros((len(offsets) - 1, len(push)))
    for sample in range(len(responses)):
        for node in range(len(push)):
            responses[sample, node] = push[node]
        for k in range(offsets[sample], offsets[sample + 1]):
            responses[sample, arcs[k, 1]] += weights[k] * responses[sample, arcs[k, 0]]
    return responses
