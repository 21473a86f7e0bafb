"""What the page's script can show of each variable, intervention and arc. Rows are lists, and names are numbers."""

from typing import Any

import numpy as np
import pandas as pd

from ibge.report.experiments import Experiments

_EDGES_EACH, _EFFECTS_EACH = 30, 5  # on each side of a variable
_ALL_RESPONSES = 5_000  # up to here, the page holds every one
_RESPONSES_EACH = 12  # of an intervention, otherwise


def lookup_data(
    experiments: Experiments, edges: pd.DataFrame, targets: pd.DataFrame, effects: pd.DataFrame
) -> dict[str, Any]:
    """The tables are sorted, most important first. report.js names the columns."""
    variables, interventions = pd.Index(experiments.variables), pd.Index(experiments.interventions)
    edges = edges[edges["consensus"] | _among_first(edges, _EDGES_EACH)]
    effects = effects[_among_first(effects, _EFFECTS_EACH)]
    ends = variables.get_indexer(edges["source"]), variables.get_indexer(edges["target"])
    listed = np.zeros((len(variables),) * 2, bool)
    listed[ends] = listed[ends[::-1]] = True
    tests = experiments.tests[listed[experiments.tests["source"], experiments.tests["target"]]]
    cells = _responses_to_keep(experiments, tests)
    return {
        "variables": experiments.variables,
        "interventions": _rows(interventions, experiments.rows),
        "edges": _rows(
            *ends,
            *(edges[name] for name in ("kind", "support", "edge_probability", "probability", "backward", "r_hat")),
            edges["in_loop"].astype(int),
            experiments.slopes[ends],
            experiments.slopes.T[ends],
            experiments.correlations[ends],
        ),
        "tests": _rows(*(tests[name] for name in ("source", "target", "intervention", "expected", "verdict"))),
        "responses": _rows(*cells, *(each[cells] for each in (*experiments.responses, experiments.responded * 1))),
        "targets": _rows(
            interventions.get_indexer(targets["intervention"]),
            variables.get_indexer(targets["target"]),
            *(targets[name] for name in ("rank", "probability", "size", "known")),
        ),
        "effects": _rows(
            variables.get_indexer(effects["source"]),
            variables.get_indexer(effects["target"]),
            *(effects[name] for name in ("mean", "lower", "upper")),
        ),
    }


def _responses_to_keep(experiments: Experiments, tests: pd.DataFrame) -> tuple[np.ndarray, ...]:
    """Each intervention's clearest, and those of both ends of the arcs that it tests. The clearest come first."""
    strength = np.abs(experiments.z)
    ranks = (-strength).argsort(axis=1).argsort(axis=1)
    kept = (experiments.responded & (ranks < _RESPONSES_EACH)) | experiments.own | (strength.size <= _ALL_RESPONSES)
    for end in ("source", "target"):
        kept[tests["intervention"], tests[end]] = True
    rows, columns = np.nonzero(kept & (experiments.responses.standard_error > 0))
    order = np.argsort(-strength[rows, columns], kind="stable")
    return rows[order], columns[order]


def _among_first(table: pd.DataFrame, most: int) -> pd.Series:
    return (table.groupby("source").cumcount() < most) | (table.groupby("target").cumcount() < most)


def _rows(*columns: Any) -> list[tuple[Any, ...]]:
    rounded = (each.round(2) if each.dtype.kind == "f" else each for each in columns)
    return list(zip(*(each.tolist() for each in rounded), strict=True))
