"""Whether the interventions on an arc's source moved its target as the arc predicts (docs/method.md)."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from ibge.data import Dataset
from ibge.graphs import GraphSample
from ibge.posterior.responses import Responses, comparisons

CONFIRMED, CONTRADICTED, UNTESTED = "confirmed", "contradicted", "untested"

# In standard errors
_MOVED, _STILL, _PLAIN = 3.0, 2.0, 4.0
_LEAST_SHARE = 1 / 3  # of the predicted change
_MOST_TARGETS = 3  # an intervention that was found to have more may reach a variable in too many ways
_NEGLIGIBLE = 0.1  # as a share of an intervention's rows
_COLUMNS = {"source": int, "target": int, "intervention": int, "expected": float, "verdict": object}


def arc_tests(
    data: Dataset, dags: GraphSample, slopes: np.ndarray, sampled_targets: GraphSample, responses: Responses
) -> pd.DataFrame:
    """A row for each sampled arc and each intervention that acts on its source, all by number.

    `expected` is the response of the arc's target that the observed responses of its parents lead to, in the networks
    that have the arc.
    """
    n, (sources, children) = len(data.variables), dags.arcs.T
    rows = np.repeat(np.arange(len(dags)) * n, np.diff(dags.offsets)) + children
    families = csr_array((slopes, (rows, sources)), shape=(len(dags) * n, n))
    leaving = csr_array((np.ones(len(rows), bool), (sources, np.arange(len(rows)))), shape=(n, len(rows)))
    targets, hit = sampled_targets.frequencies() > 0.5, sampled_targets.side_by_side(np.arange(len(dags)), (0, n))
    acts_on = csr_array((np.ones(len(hit), bool), tuple(hit.T)), shape=(len(targets), len(dags) * n))
    excluded, moved = _apart_from_other_interventions(data, targets, responses)
    is_broad = (targets & ~data.target_matrix(data.hard_targets | data.soft_targets)).sum(axis=1) > _MOST_TARGETS
    tests = []
    for intervention, source in np.argwhere(targets).tolist():
        arcs = leaving.indices[leaving.indptr[source] : leaving.indptr[source + 1]]
        observed, errors = responses.observed[intervention], responses.standard_error[intervention]
        ends, end_of, times = np.unique(children[arcs], return_inverse=True, return_counts=True)
        own = np.bincount(end_of, slopes[arcs]) / times * observed[source]
        expected = np.bincount(end_of, families[rows[arcs]] @ observed) / times
        own, predicted, seen = np.array([own, expected, moved[intervention, ends]]) / errors[ends]
        is_target = np.bincount(end_of, np.isin(rows[arcs], acts_on[[intervention]].indices)) > times / 2
        verdicts = _verdicts(own, predicted, seen, is_target)
        verdicts[(verdicts == CONFIRMED) & is_broad[intervention]] = UNTESTED
        verdicts[excluded[intervention, ends] | ~(abs(observed[source]) > _MOVED * errors[source])] = UNTESTED
        tests += [(source, end, intervention, *rest) for end, *rest in zip(ends, expected, verdicts, strict=True)]
    return pd.DataFrame(tests, columns=list(_COLUMNS)).astype(_COLUMNS)


def support_matrix(tests: pd.DataFrame, variables: int) -> np.ndarray:
    """Where interventions disagree, an arc is confirmed only if more of them confirm it than contradict it."""
    for_it, against = votes = np.zeros((2, variables, variables), np.int32)
    for tally, verdict in zip(votes, (CONFIRMED, CONTRADICTED), strict=True):
        np.add.at(tally, (tests["source"], tests["target"]), tests["verdict"] == verdict)
    return np.array([UNTESTED, CONFIRMED, CONTRADICTED], object)[np.where(for_it > against, 1, 2 * (against > 0))]


def _apart_from_other_interventions(
    data: Dataset, targets: np.ndarray, responses: Responses
) -> tuple[np.ndarray, np.ndarray]:
    """The responses that can test no arc, and all responses without what others did to the rows compared with."""
    weights, design = comparisons(data), csr_array(data.design.astype(float))
    shares = (weights.maximum(0) @ design).toarray()
    np.fill_diagonal(shares, 0)
    excluded = csr_array(shares > _NEGLIGIBLE) @ targets | data.target_matrix(data.hard_targets | data.soft_targets)
    against_others = (weights.minimum(0) @ design).sum(axis=1) < 0
    return excluded, responses.observed - responses.direct * (against_others[:, None] & ~targets)


def _verdicts(own: np.ndarray, expected: np.ndarray, observed: np.ndarray, is_target: np.ndarray) -> np.ndarray:
    """All in standard errors. `own` is the arc's part of what is `expected`."""
    along = np.sign(own) * (observed - (expected - own))  # what the other arcs leave for this one
    falls_short = along < _LEAST_SHARE * np.abs(own)
    confirmed = (np.sign(own) * observed > _MOVED) & (along > _STILL) & ~falls_short & ~is_target
    stayed = np.where(is_target, np.abs(observed) < _STILL, True) & (observed * expected < _LEAST_SHARE * expected**2)
    contradicted = (np.minimum(np.abs(own), np.abs(expected)) > _PLAIN) & falls_short & stayed
    return np.select([confirmed, contradicted], [CONFIRMED, CONTRADICTED], UNTESTED).astype(object)
