import itertools
import json
import math
from collections import defaultdict

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from ibge import InputError, compare, essential_graph
from ibge.graphs import GraphSample, find_cycle, is_acyclic, mean_essential_graph, target_matrix, to_networkx


def graph(arcs, names="ABCD"):
    frame = pd.DataFrame(False, index=list(names), columns=list(names))
    for source, target in arcs:
        frame.loc[source, target] = True
    return frame


def random_dag(rng, n, density):
    order = rng.permutation(n)
    return np.triu(rng.random((n, n)) < density, 1)[np.ix_(order, order)]


def orientations(n, edges):
    """Every DAG on a skeleton."""
    skeleton = np.zeros((n, n), dtype=bool)
    for a, b in edges:
        skeleton[a, b] = skeleton[b, a] = True
    dags = (skeleton & np.less.outer(rank, rank) for rank in itertools.permutations(range(n)))
    return list({dag.tobytes(): dag for dag in dags}.values())


def class_of(dag, targets):
    """Hauser and Bühlmann's Theorem 10: the same v-structures, and the same skeleton after each intervention."""
    apart = ~(dag | dag.T | np.eye(len(dag), dtype=bool))
    v_structures = dag[:, None, :] & dag[None, :, :] & apart[:, :, None]
    cut = [dag & ~row for row in targets]
    return v_structures.tobytes(), *((part | part.T).tobytes() for part in cut)


def assert_union_of_each_class(dags, targets):
    classes = defaultdict(list)
    for dag in dags:
        classes[class_of(dag, targets)].append(dag)
    for members in classes.values():
        mean = mean_essential_graph(GraphSample.from_matrices(members), GraphSample.from_matrices([targets]))
        np.testing.assert_array_equal(mean, np.any(members, axis=0))


@pytest.mark.parametrize("targets", [[], [[0]], [[0, 1]], [[0], [2]], [[0, 1], [1, 2]], [[0, 1, 2, 3]], [[], [3]]])
def test_every_dag_on_four_nodes_gives_the_union_of_its_class(targets):
    pairs = list(itertools.combinations(range(4), 2))
    for chosen in itertools.product([False, True], repeat=len(pairs)):
        dags = orientations(4, itertools.compress(pairs, chosen))
        assert_union_of_each_class(dags, target_matrix(targets, range(4)))


@pytest.mark.parametrize("seed", range(20))
def test_random_skeletons_on_six_nodes_give_the_union_of_each_class(seed):
    rng = np.random.default_rng(seed)
    dags = orientations(6, np.argwhere(random_dag(rng, 6, 0.65)))
    assert_union_of_each_class(dags, rng.random((seed % 3, 6)) < 0.3)


@pytest.mark.parametrize("seed", range(12))
def test_known_directions_give_the_union_of_the_equivalent_dags_that_have_them(seed):
    rng, classes = np.random.default_rng(seed), defaultdict(list)
    targets = rng.random((seed % 2, 6)) < 0.2
    for dag in orientations(6, np.argwhere(random_dag(rng, 6, 0.75))):
        classes[class_of(dag, targets)].append(dag)
    for members in sorted(classes.values(), key=len)[-3:]:
        for _ in range(8):
            known = members[rng.integers(len(members))] & (rng.random((6, 6)) < 0.25)
            allowed = [dag for dag in members if not (dag & known.T).any()]
            mean = mean_essential_graph(GraphSample.from_matrices(allowed), GraphSample.from_matrices([targets]), known)
            np.testing.assert_array_equal(mean, np.any(allowed, axis=0))


def test_reference_essential_graphs(reference):
    paths = sorted((reference / "datasets").glob("*.json"))
    assert paths
    for path in paths:
        known = json.loads(path.read_text())
        names = pd.read_csv(path.with_suffix(".csv.gz"), nrows=0).columns.drop("condition")
        found = essential_graph(graph(known["dag"], names), known["targets"])
        pd.testing.assert_frame_equal(found, graph(known["essential_graph"], names), obj=path.name)


@pytest.mark.parametrize(
    "targets", [[["B"]], {"drug": ("B",)}, pd.DataFrame({"C": [False], "B": [True]}), iter([{"B"}, set()])]
)
def test_every_form_of_targets(targets):
    chain = graph(["AB", "BC", "DA"])
    assert essential_graph(chain[list("DCBA")], targets).equals(graph(["AB", "BC", "DA", "AD"]))


@pytest.mark.parametrize("targets", [None, [], {}, [[]], pd.DataFrame()])
def test_no_targets_give_the_cpdag_and_leave_the_input_alone(targets):
    dag = graph(["AB"])
    assert essential_graph(dag, targets).equals(graph(["AB", "BA"]))
    assert dag.equals(graph(["AB"]))


@pytest.mark.parametrize(
    ("dag", "targets", "message"),
    [
        (graph(["AB", "BC", "CA"]), None, "cycle .*'A' → 'B'"),
        (graph(["AA"]), None, "'A' points at itself"),
        (graph([]), [["E"]], "'E' are not variables"),
        (graph([]), pd.DataFrame({"E": [False]}), "'E' are not variables"),
        (graph([]), ["A", "B"], "as a list"),
        (graph([]), "A", "as a list"),
        (graph([]).rename(columns={"A": "Z"}), None, "only one of them has 'A', 'Z'"),
        (graph([], "AAB"), None, "repeat 'A'"),
        (graph(["AB"]) * 0.7, None, "row 'A', column 'B' holds 0.7"),
        (graph(["AB"]) * np.nan, None, "holds nan"),
        (np.eye(2), None, "must be a DataFrame"),
    ],
)
def test_bad_input_is_named(dag, targets, message):
    with pytest.raises(InputError, match=message):
        essential_graph(dag, targets)


def test_mean_with_each_dags_own_targets_beyond_64_nodes_and_interventions():
    rng = np.random.default_rng(0)
    dags = [random_dag(rng, 150, 0.012) for _ in range(5)]
    targets = [rng.random((70, 150)) < 0.003 for _ in dags]
    expected = [essential_graph(pd.DataFrame(d), pd.DataFrame(t)) for d, t in zip(dags, targets, strict=True)]
    mean = mean_essential_graph(GraphSample.from_matrices(dags), GraphSample.from_matrices(targets))
    np.testing.assert_allclose(mean, np.mean(expected, axis=0))
    with pytest.raises(InputError, match="one for each DAG"):
        mean_essential_graph(GraphSample.from_matrices(dags), GraphSample.from_matrices(targets[:2]))


@pytest.mark.parametrize(("arcs", "message"), [([[0, 1], [1, 0]], "has a cycle"), ([[0, 2]], "outside its shape")])
def test_mean_refuses_a_damaged_sample(arcs, message):
    no_targets = GraphSample.from_matrices([np.zeros((0, 2))])
    with pytest.raises(InputError, match=message):
        mean_essential_graph(GraphSample.from_arc_lists((2, 2), [np.array(arcs)]), no_targets)


def test_compare_counts_extra_missing_and_differently_marked_edges():
    truth = graph(["AB", "BC", "CD", "DC", "AE", "BE"], "ABCDE")
    estimate = graph(["AB", "CB", "CD", "AD", "AC", "CA", "BE"], "EDCBA")
    result = compare(estimate, truth)
    assert (result.tp, result.fp, result.fn, result.shd, result.tpr, result.fprp) == (3, 3, 2, 5, 0.6, 0.6)


def test_compare_with_an_empty_truth_has_counts_but_no_rates():
    result = compare(graph(["AB"]), graph([]))
    assert (result.tp, result.fp, result.fn, result.shd) == (0, 1, 0, 1)
    assert math.isnan(result.tpr) and math.isnan(result.fprp)


def test_compare_refuses_other_variables():
    with pytest.raises(InputError, match="only one of them has 'D'"):
        compare(graph([], "ABC"), graph([]))


def test_cycles_agree_with_networkx():
    rng = np.random.default_rng(1)
    for matrix in rng.random((200, 6, 6)) < 0.15:
        assert is_acyclic(matrix) == nx.is_directed_acyclic_graph(nx.DiGraph(matrix))
        assert all(matrix[arc] for arc in itertools.pairwise(find_cycle(matrix)))


def test_networkx_keeps_isolated_nodes_and_aligns_attributes():
    network = to_networkx(graph(["AB", "BC", "CB"]), weight=graph(["AB"], "DCBA") * 0.5)
    assert list(network) == list("ABCD")
    assert list(network.edges(data="weight")) == [("A", "B", 0.5), ("B", "C", 0.0), ("C", "B", 0.0)]
