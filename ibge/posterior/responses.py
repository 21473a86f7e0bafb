"""How each intervention moved each variable's mean, and how much of that the networks explain.

A response is a weighted difference between conditions. The same difference is taken of the data and of the networks,
so the two can be compared in any design.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, lil_array
from threadpoolctl import threadpool_limits

from ibge.data import Dataset
from ibge.posterior.parameters import Parameters
from ibge.scores.score import Score

_PRIOR_ROWS = 4  # how strongly a condition's variance is drawn to that of all conditions
_MOST_FAMILIES = 8_000  # networks × variables. In a screen most are distinct, and each takes a regression.
_FEWEST_NETWORKS, _MOST_NETWORKS = 20, 500


class Responses(NamedTuple):
    """Interventions × variables, on the dataset's scale. NaN for an intervention that is active in every row."""

    observed: np.ndarray
    standard_error: np.ndarray
    explained: np.ndarray  # what the arcs into the variable carry to it from the targets
    direct: np.ndarray  # what the change of its own mechanism adds


def comparisons(data: Dataset) -> csr_array:
    """Interventions × conditions: weights that sum to 1 where the intervention is active, and to −1 where it is not.

    The first that exists is taken: the intervention alone against the controls; all pairs of conditions that differ
    in it alone; its rows against the controls; its rows against all others.
    """
    design, rows = data.design, data.statistics.row_counts
    number = {frozenset(np.flatnonzero(active).tolist()): condition for condition, active in enumerate(design)}
    sets, controls = list(number), number.get(frozenset())
    weights = lil_array(design.T.shape)
    for intervention, active in enumerate(design.T):
        own = np.flatnonzero(active)
        pairs = [(each, number[rest]) for each in own if (rest := sets[each] - {intervention}) in number]
        if pairs := [pair for pair in pairs if pair[1] == controls] or pairs:
            own, others = np.array(pairs).T
            shares = other_shares = 1 / (1 / rows[own] + 1 / rows[others])
        else:
            others = np.flatnonzero(~active) if controls is None else np.array([controls])
            shares, other_shares = rows[own], rows[others]
        if len(others):
            weights[intervention, own] = shares / shares.sum()
            weights[intervention, others] = -other_shares / other_shares.sum()
    return weights.tocsr()


def within_variances(data: Dataset) -> np.ndarray:
    """By variable: within the conditions in which it is not held, or over all rows if those show none."""
    statistics, free = data.statistics, ~data.clamped
    degrees, overall = (statistics.row_counts - 1) @ free, statistics.overall()[1] ** 2
    within = (statistics.squares * free).sum(axis=0) / np.maximum(degrees, 1)
    return np.where(within > 1e-12 * overall, within, overall)


def measure_responses(score: Score, parameters: Parameters) -> Responses:
    data, weights = score.data, comparisons(score.data)
    with threadpool_limits(1):
        explained, direct = _changes_by_condition(data, parameters, np.unique(weights.indices))
    variances = _variances_of_means(score) if parameters.drawn is None else parameters.drawn.mean_variances
    errors = np.sqrt(weights.power(2) @ variances)
    responses = np.array([weights @ data.statistics.means, errors, weights @ explained, weights @ direct])
    responses[:, np.diff(weights.indptr) == 0] = np.nan
    return Responses(*responses)


def _variances_of_means(score: Score) -> np.ndarray:
    """Conditions × variables. Without the fit's offsets between runs, which grow with the responses that it misses."""
    statistics, within = score.data.statistics, within_variances(score.data)
    rows, noise = statistics.row_counts[:, None], score.adjustment and score.adjustment.noise
    variances = (statistics.squares + _PRIOR_ROWS * within) / (rows - 1 + _PRIOR_ROWS)
    return variances * np.array(noise.inflations if noise else 1) / rows


def _changes_by_condition(data: Dataset, parameters: Parameters, conditions: np.ndarray) -> np.ndarray:
    """What is explained and what is direct, each as conditions × variables, against no intervention at all."""
    n, held = len(data.variables), data.clamped
    changes, free = np.zeros((2, *held.shape)), np.ones(n, bool)
    if not len(conditions):
        return changes
    count = int(np.clip(_MOST_FAMILIES // n, _FEWEST_NETWORKS, _MOST_NETWORKS))
    mechanisms = parameters.mechanisms(count, np.random.default_rng(0))  # only the expected values are used
    natural = mechanisms.under(np.zeros(len(data.interventions), bool), free).expected
    slopes, baseline = natural.matrix(), natural.means(natural.intercepts)
    for condition in conditions:
        networks = mechanisms.under(data.design[condition], free).expected
        total = networks.means(networks.intercepts) - baseline
        carried = (slopes @ total.ravel()).reshape(count, n) * ~held[condition]
        direct = np.where(np.isclose(total, carried, rtol=1e-9, atol=1e-12), 0, total - carried)
        changes[:, condition] = carried.mean(axis=0), direct.mean(axis=0)
    return changes
