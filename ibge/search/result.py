"""One network, as users see it."""

from dataclasses import dataclass, field

import networkx as nx
import numpy as np
import pandas as pd

from ibge.errors import InputError
from ibge.graphs import is_acyclic, to_networkx
from ibge.scores.local import score_families
from ibge.scores.model import FORBIDDEN, REQUIRED
from ibge.scores.score import Score


@dataclass(frozen=True, eq=False)
class MapResult:
    """The best network that a search found."""

    dag: pd.DataFrame = field(repr=False)  # variables × variables, row → column
    targets: pd.DataFrame = field(repr=False)  # interventions × variables, the known ones included
    log_score: float
    families: np.ndarray = field(repr=False)  # also tells a shift from a change of the whole mechanism

    def to_networkx(self) -> nx.DiGraph:
        return to_networkx(self.dag)


def result_of(score: Score, families: np.ndarray, log_score: float | None = None) -> MapResult:
    data, n = score.data, len(families)
    variables = list(data.variables)
    targets = data.target_matrix(data.hard_targets)
    extras, nodes = np.nonzero(families[:, n:].T)
    targets[extras % max(len(targets), 1), nodes] = True
    return MapResult(
        dag=pd.DataFrame(families[:, :n].T.copy(), variables, variables),
        targets=pd.DataFrame(targets, list(data.interventions), variables),
        log_score=float(score_families(score.model, np.arange(n), families).sum() if log_score is None else log_score),
        families=families,
    )


def families_of(score: Score, result: MapResult) -> np.ndarray:
    """The families of a result, which may come from another prior on the same data."""
    data, model = score.data, score.model
    labels = list(data.interventions), list(data.variables)
    if not isinstance(result, MapResult) or (list(result.targets.index), list(result.targets.columns)) != labels:
        raise InputError("start must be what find_map returned for the same variables and interventions.")
    n, rules = model.variables, model.rules
    families = np.zeros(rules.shape, bool)
    families[:, :n] = result.dag.to_numpy(bool).T
    if result.families.shape == rules.shape:
        families[:, n:] = result.families[:, n:]
    else:
        families[:, model.regressors :] = result.targets.to_numpy(bool).T
    families = (families & (rules != FORBIDDEN)) | (rules == REQUIRED)
    if not is_acyclic(families[:, :n]):
        raise InputError("start has a cycle once the required arcs are added. Use find_map on this score for a start.")
    return families
