"""Measures beyond the paper's: of targets, probabilities, effects and adjustment sets."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ibge.benchmark.methods.estimate import Estimate
from ibge.benchmark.methods.pdag import consistent_extension
from ibge.graphs import essential_graph, is_acyclic

BINS = 10
CONFIDENT = 0.9


def detection(scores: np.ndarray, truth: np.ndarray) -> dict[str, float]:
    """How well the scores above 0.5, and their ranking, pick the true entries. An empty ratio is NaN."""
    found = scores > 0.5
    hits = np.count_nonzero(found & truth)
    return {
        "precision": _ratio(hits, found.sum()),
        "recall": _ratio(hits, truth.sum()),
        "f1": _ratio(2 * hits, found.sum() + truth.sum()),
        "average_precision": average_precision(scores, truth),
    }


def ranks(scores: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """For each true entry, its place among the false entries of its row. A tie counts against it."""
    rows, _ = np.nonzero(truth)
    return 1 + ((scores[rows] >= scores[truth][:, None]) & ~truth[rows]).sum(axis=1)


def edge_probabilities(estimate: Estimate) -> np.ndarray:
    """Of an arc in either direction. A method that gives no probabilities is confident of all its edges."""
    if estimate.edge_probabilities is not None:
        return estimate.edge_probabilities
    arcs: Any = estimate.graph if estimate.arc_probabilities is None else estimate.arc_probabilities
    return arcs + arcs.T


def arc_scores(estimate: Estimate, graph: np.ndarray, true_graph: np.ndarray) -> dict[str, float]:
    """Over ordered pairs. A method that gives no probabilities is confident of the arcs that `graph` directs."""
    stated = graph & ~graph.T if estimate.arc_probabilities is None else estimate.arc_probabilities
    ranking = stated if estimate.arc_scores is None else estimate.arc_scores
    stated, ranking, true = map(off_diagonal, (stated, ranking, true_graph))
    return {
        "arc_brier": math.nan if stated.dtype == bool else brier(stated, true),
        "arc_average_precision": average_precision(ranking, true),
        "confident_arcs": (stated > CONFIDENT).sum(),
        "confident_arcs_true": (stated[true] > CONFIDENT).sum(),
    }


def adjacency_scores(graph: np.ndarray, edges: np.ndarray, true_graph: np.ndarray) -> dict[str, float]:
    """Measures that ignore direction. `edges` has their probabilities."""
    found, true, confident = np.triu(graph | graph.T), np.triu(true_graph | true_graph.T), np.triu(edges > CONFIDENT)
    return {
        "wrong_adjacencies": (found != true).sum(),
        "confident_edges": confident.sum(),
        "confident_true": (confident & true).sum(),
        "confident_precision": _ratio((confident & true).sum(), confident.sum()),
    }


def average_precision(scores: np.ndarray, truth: np.ndarray) -> float:
    """The mean, over the true entries, of the precision among all entries that score at least as high."""
    hits = np.sort(scores[truth])
    true, every = (len(each) - np.searchsorted(each, hits) for each in (hits, np.sort(scores, axis=None)))
    return _ratio((true / every).sum(), len(hits))


def brier(probabilities: np.ndarray, truth: np.ndarray) -> float:
    return float(np.mean((probabilities.astype(float) - truth) ** 2))


def reliability(probabilities: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """Per tenth of the probability scale: the entries, the sum of their probabilities, and the true ones."""
    probabilities, truth = probabilities.ravel(), truth.ravel()
    bins = np.minimum((probabilities * BINS).astype(int), BINS - 1)
    return np.column_stack([np.bincount(bins, weights, BINS) for weights in (None, probabilities, truth)])


def effect_errors(estimate: Estimate, truth: np.ndarray) -> dict[str, float]:
    """Most pairs have no effect and are easy to cover, so the pairs with an effect are also counted apart."""
    if estimate.effects is None:
        return {}
    true = off_diagonal(truth)
    errors = {"effect_rmse": math.sqrt(np.mean((off_diagonal(estimate.effects) - true) ** 2))}
    if estimate.effects_lower is not None and estimate.effects_upper is not None:
        covered = (off_diagonal(estimate.effects_lower) <= true) & (true <= off_diagonal(estimate.effects_upper))
        errors["effect_coverage"] = covered.mean()
        errors["nonzero_effect_coverage"] = _ratio(covered[true != 0].sum(), np.count_nonzero(true))
    return errors


def adjustment_distance(graph: pd.DataFrame, true_dag: pd.DataFrame) -> float:
    """The ancestor adjustment identification distance (Henckel, Würtzen and Weichwald 2024), as a share of pairs.

    gadjid takes DAGs and CPDAGs but no interventional essential graphs, so both graphs become CPDAGs.
    A consensus graph that stands for no DAG has no distance, and neither has a truth with loops.
    """
    import gadjid

    dag = consistent_extension(graph.to_numpy())
    if dag is None or not is_acyclic(true_dag):
        return math.nan
    estimate = pd.DataFrame(dag, graph.index, graph.columns)
    return gadjid.ancestor_aid(_coded_cpdag(true_dag), _coded_cpdag(estimate), edge_direction="from row to column")[0]


def off_diagonal(matrix: np.ndarray) -> np.ndarray:
    return matrix[~np.eye(len(matrix), dtype=bool)]


def _coded_cpdag(dag: pd.DataFrame) -> np.ndarray:
    cpdag = essential_graph(dag).to_numpy()
    return np.ascontiguousarray(cpdag.astype(np.int8) + (cpdag & cpdag.T))


def _ratio(part: Any, whole: Any) -> float:
    return float(part / whole) if whole else math.nan
