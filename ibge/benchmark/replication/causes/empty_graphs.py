"""Whether IGSP's empty graphs come from taking the wrong condition for the observational one.

The authors' script takes the first condition of its list for that, without checking. Here our IGSP makes the same
mistake, with each of two conditions in first place.
"""

from collections.abc import Collection
from itertools import product
from random import Random

import numpy as np
import pandas as pd

from ibge.baselines.imaps import Arc
from ibge.baselines.permutation import igsp_arcs
from ibge.benchmark.datasets.simulation import CONTROL, Simulation, simulate
from ibge.benchmark.keys import derive_seed
from ibge.benchmark.replication.published import DEFAULTS, IGSP, PANELS
from ibge.graphs import compare, essential_graph, graph_from_arcs

# As in a list by first appearance among shuffled rows, and in one that has the observational rows last.
RANDOM_ROW, INTERVENTION = "that of a random row", "an intervention"
_RESTARTS = 10  # as in the authors' script


def empty_graphs(seed: int, repetitions: int) -> pd.DataFrame:
    """A row for each of the record's datasets with perfect interventions, and each kind of first condition."""
    rows = []
    panels = {settings: panel for settings, panel in PANELS.items() if settings.kind == "perfect"}
    for (settings, (study, setting)), repetition in product(panels.items(), range(1, repetitions + 1)):
        drawn = simulate(settings, derive_seed(seed, repetition))
        rng = Random(derive_seed(seed, "empty graphs", setting, repetition))
        labels = drawn.frame["condition"].tolist()
        first = rng.choice(labels)
        other = rng.choice([label for label in labels if label != CONTROL] or labels) if first == CONTROL else first
        scores = {label: _scores(drawn, label, rng) for label in dict.fromkeys([first, other])}
        cell = {"study": study, "setting": setting, "repetition": repetition}
        rows += [cell | {"first": RANDOM_ROW} | scores[first], cell | {"first": INTERVENTION} | scores[other]]
    return pd.DataFrame(rows)


def mistaken_igsp(drawn: Simulation, first: str, rng: Random) -> pd.DataFrame:
    """IGSP's DAG if the condition `first` is taken for the observational one."""
    names = list(drawn.dag.index)
    samples = {label: rows[names].to_numpy() for label, rows in drawn.frame.groupby("condition")}
    others = [label for label, rows in samples.items() if label != first and len(rows) > 1]
    targets = [[names.index(name) for name in drawn.hard_targets.get(label, [])] for label in others]
    arcs = _search([samples[label] for label in (first, *others)], targets, rng)
    return graph_from_arcs(((names[source], names[target]) for source, target in arcs), names)


def _search(samples: list[np.ndarray], targets: list[list[int]], rng: Random) -> Collection[Arc]:
    """A test without degrees of freedom is assumed to find no dependence.

    With m rows, only the first m − 2 variables of an order can then be joined. Each restart draws them anew.
    """
    alpha, (rows, variables) = DEFAULTS[IGSP], samples[0].shape
    if rows >= variables + 2:
        return igsp_arcs(samples, targets, alpha, None, rng)

    def restart() -> list[Arc]:
        kept = rng.sample(range(variables), rows - 2)
        inside = [[kept.index(node) for node in nodes if node in kept] for nodes in targets]
        arcs = igsp_arcs([sample[:, kept] for sample in samples], inside, alpha, None, rng, runs=1)
        return [(kept[source], kept[target]) for source, target in arcs]

    found: list[list[Arc]] = []
    while rows >= 4 and len(found) < _RESTARTS and all(found):  # nothing is sparser than the empty graph
        found.append(restart())
    return min(found, key=len, default=[])


def _scores(drawn: Simulation, first: str, rng: Random) -> dict[str, float]:
    dag = mistaken_igsp(drawn, first, rng)
    errors = compare(*(essential_graph(graph, drawn.targets) for graph in (dag, drawn.dag)))
    rows = int((drawn.frame["condition"] == first).sum())
    return {"rows": rows, "edges": int(dag.to_numpy().sum()), "tpr": errors.tpr, "fprp": errors.fprp}
