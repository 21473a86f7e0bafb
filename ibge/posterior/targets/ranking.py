"""Targets as users see them: sampled, sized and ranked."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import logit
from threadpoolctl import threadpool_limits

from ibge.data import Dataset
from ibge.graphs import GraphSample
from ibge.posterior.targets.contrasts import Contraster
from ibge.posterior.targets.drift import fit_drift
from ibge.scores import Score

_RESOLUTION = 0.02  # of a sampled probability
_DOUBTFUL_SIGN = 0.01  # the share of the samples with the other one
_GOLDEN = (np.sqrt(5) - 1) / 2


class Assessment(NamedTuple):
    """Interventions × variables, in the best of the sampled networks."""

    size: np.ndarray  # the shift in the variable's mean, given its parents, in standard deviations of its noise
    evidence: np.ndarray  # the log odds of a target against drift
    credit: np.ndarray  # the share of its samples that count. Below 1 only in a robust fit of format 2.


def assess(score: Score, families: np.ndarray) -> Assessment:
    data = score.data
    if not data.interventions:
        return Assessment(*np.zeros((3, 0, len(data.variables))))
    contraster = Contraster(data, families, score.offset_variances)
    with threadpool_limits(1):
        moments = contraster.moments()
        drift = fit_drift(moments).applied_to(moments.contrasts())
        # If an arc from a target is not causal, its child seems to change given that parent, and not without it.
        without_arcs = drift.applied_to(contraster.without_arcs(moments, drift.log_odds > 0).contrasts())
    evidence = np.minimum(drift.log_odds, without_arcs.log_odds)
    return Assessment(moments.mean, evidence, np.ones_like(evidence))


def sampled_targets(data: Dataset, families: GraphSample, assessment: Assessment | None) -> GraphSample:
    """Interventions × variables in each sample.

    With an assessment, each pair keeps its credit's share of its samples, evenly spread.
    """
    known = data.target_matrix(data.hard_targets)
    (m, n), places = known.shape, np.flatnonzero(families.arcs[:, 0] >= known.shape[1])
    members, nodes = families.arcs[places].T
    samples = np.searchsorted(families.offsets, places, "right") - 1
    cells = _distinct(samples * m * n + (members - n) % max(m, 1) * n + nodes)
    if assessment and len(cells):
        samples, pairs = np.divmod(cells, m * n)
        kept_shares = np.where(data.target_matrix(data.soft_targets), 1, assessment.credit).ravel()[pairs]
        cells = cells[(samples + pairs) * _GOLDEN % 1 < kept_shares]
    cells = _distinct(np.append(cells, np.add.outer(np.arange(len(families)) * m * n, np.flatnonzero(known))))
    arcs = np.column_stack([cells // n % max(m, 1), cells % n]).astype(np.int32)
    return GraphSample((m, n), arcs, np.searchsorted(cells, np.arange(len(families) + 1) * m * n))


def directing_targets(data: Dataset, families: GraphSample, sizes: np.ndarray, targets: GraphSample) -> GraphSample:
    """Without the declared shifts whose sign is in doubt. An intervention that may have failed shows no direction."""
    n, declared = len(data.variables), data.target_matrix(data.soft_targets)
    rising = families.only(sizes > 0).frequencies()[n : n + len(declared)]
    failed = declared & (np.minimum(rising, 1 - rising) > _DOUBTFUL_SIGN)
    return targets.only(~failed[tuple(targets.arcs.T)])


def _distinct(numbers: np.ndarray) -> np.ndarray:
    return np.unique(numbers, return_counts=True)[0]  # without the counts numpy hashes, which is far slower here


def ranked_table(data: Dataset, probabilities: np.ndarray, assessment: Assessment) -> pd.DataFrame:
    """Targets that are likelier than not come first. A sample cannot rank the surest and the faintest, so within both
    groups its log odds are added to the evidence."""
    m, n = probabilities.shape
    sampled = logit(probabilities.clip(_RESOLUTION, 1 - _RESOLUTION))
    order = np.lexsort((-sampled - assessment.evidence, probabilities <= 0.5), axis=1)
    rows, columns = np.repeat(np.arange(m), n), order.ravel()
    return pd.DataFrame(
        {
            "intervention": np.array(data.interventions, dtype=object)[rows],
            "target": np.array(data.variables, dtype=object)[columns],
            "probability": probabilities[rows, columns],
            "size": assessment.size[rows, columns],
            "rank": np.tile(np.arange(1, n + 1), m),
        }
    )
