"""IGSP where conditions have several targets, against the definition and the guarantee in Wang et al. 2017."""

from random import Random

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from ibge import Dataset, essential_graph
from ibge.baselines import igsp, ut_igsp
from ibge.baselines.multi_target import Experiments, sparsest_dag

pytest.importorskip("causaldag")


class Oracle:
    """Both testers, answered by d-separation. A condition is one more node, a parent of its targets."""

    def __init__(self, seed, nodes=5):
        rng = np.random.default_rng(seed)
        self.dag = nx.DiGraph(np.triu(rng.random((nodes, nodes)) < 0.55, 1))
        self.targets = [set(rng.choice(nodes, size, replace=False).tolist()) for size in (2, *rng.integers(1, 4, 2))]
        self._augmented = self.dag.copy()
        self._augmented.add_edges_from((f"I{k}", node) for k, nodes in enumerate(self.targets) for node in nodes)

    def is_ci(self, i, j, given):
        return nx.is_d_separator(self.dag, i, j, set(given))

    def verdicts(self, node, given):
        conditions = [f"I{k}" for k in range(len(self.targets))]
        return [nx.is_d_separator(self._augmented, one, node, {*given, *conditions} - {one}) for one in conditions]

    def dependent_in_experiments(self, i, j):
        """For each perfect intervention on i and not j, whether the two depend on each other under it."""
        cut = [nx.restricted_view(self.dag, [], list(self.dag.in_edges(t))) for t in self.targets if {i, j} & t == {i}]
        return [not nx.is_d_separator(graph, i, j, set()) for graph in cut]

    def contradicts(self, i, j):
        on_source, on_target = self.dependent_in_experiments(i, j), self.dependent_in_experiments(j, i)
        return bool(on_source or on_target) and not any(on_source) and (not on_target or any(on_target))


def essential(arcs, targets, nodes=5):
    graph = nx.empty_graph(nodes, nx.DiGraph)
    graph.add_edges_from(arcs)
    return essential_graph(nx.to_pandas_adjacency(graph).astype(bool), [list(each) for each in targets])


@pytest.mark.parametrize("seed", range(20))
def test_contradicting_arcs_are_those_of_the_definition(seed):
    oracle = Oracle(seed)
    experiments, arcs = Experiments(oracle.targets, oracle), list(oracle.dag.edges)
    assert experiments.contradicted(frozenset(arcs)) == set()
    backwards = frozenset(arc[::-1] for arc in arcs)
    for dag in frozenset(arcs), backwards:  # the verdict on an arc depends only on the skeleton around it
        assert experiments.contradicted(dag) == {arc for arc in dag if oracle.contradicts(*arc)}


@pytest.mark.parametrize("seed", range(20))
def test_with_perfect_tests_the_search_ends_in_the_true_interventional_class(seed):
    oracle = Oracle(seed)
    order = np.random.default_rng(seed).permutation(5).tolist()
    start = frozenset(
        (i, j) for at, j in enumerate(order) for i in order[:at] if not oracle.is_ci(i, j, set(order[:at]) - {i})
    )
    found = sparsest_dag(
        [start], oracle, Experiments(oracle.targets, oracle), depth=100, patience=1000, rng=Random(seed)
    )
    assert essential(found, oracle.targets).equals(essential(oracle.dag.edges, oracle.targets))


@pytest.mark.parametrize("method", [igsp, lambda *args, seed: ut_igsp(*args, seed=seed)[0]], ids=["igsp", "ut_igsp"])
@pytest.mark.parametrize("targets", [["X", "Z"], ["Y", "Z"]])
def test_an_experiment_on_two_variables_directs_an_arc(method, targets):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        is_set = np.repeat([False, True], 500)
        frame = pd.DataFrame(rng.normal(size=(1000, 3)), columns=list("XYZ"))
        frame.loc[is_set, targets] += 2
        frame["Y"] += 0.8 * frame["X"] * ~(is_set & ("Y" in targets))
        data = Dataset.from_frame(frame.assign(condition=np.where(is_set, "u", "obs")), hard_targets={"u": targets})
        assert np.argwhere(method(data, 1e-4, seed=seed)).tolist() == [[0, 1]]
