from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import ibge
from ibge.graphs import GraphSample
from ibge.posterior.suggestion import suggest

NAMES = tuple("ABCDEF")


def equivalence_class(dag, targeted=()):
    """Every DAG with the same skeleton, v-structures and parents of the targeted variables, by enumeration."""

    def signature(graph):
        joined = graph | graph.T
        colliders = [(a, b, c) for c in range(6) for a, b in combinations(np.flatnonzero(graph[:, c]), 2)]
        return {triple for triple in colliders if not joined[triple[:2]]}, graph[:, list(targeted)].tolist()

    arcs, members = np.argwhere(dag), []
    for turns in range(2 ** len(arcs)):
        graph = np.zeros_like(dag)
        for k, (source, target) in enumerate(arcs):
            graph[(target, source) if turns >> k & 1 else (source, target)] = True
        if not np.linalg.matrix_power(graph.astype(int), 6).any() and signature(graph) == signature(dag):
            members.append(graph)
    return members


def expected_gain(members, chosen):
    """How many more arcs the DAGs agree on, once the parents of the chosen variables are known."""
    stack = np.array(members)
    alike = [stack[(stack[:, :, chosen] == dag[:, chosen]).all(axis=(1, 2))] for dag in members]
    return np.mean([each.all(axis=0).sum() for each in alike]) - stack.all(axis=0).sum()


def suggestions(members, targeted=(), candidates=None, batch=None, edges=False, known=None):
    targets = GraphSample.from_matrices([np.eye(6, dtype=bool)[list(targeted)]] * len(members))
    return suggest(NAMES, GraphSample.from_matrices(members), targets, candidates, batch, edges, known)


@pytest.mark.parametrize("seed", range(8))
def test_gains_equal_those_of_an_enumerated_class(seed):
    rng = np.random.default_rng(seed)
    dag, targeted = np.zeros((6, 6), bool), [5][: seed % 2]
    for node in range(1, 6):  # parents that are mostly joined leave many edges undirected
        parent = rng.integers(node)
        dag[:node, node] = (np.arange(node) == parent) | (rng.random(node) < np.where(dag[:node, parent], 0.6, 0.1))
    members = equivalence_class(dag, targeted)
    known = dag & (rng.random((6, 6)) < 0.3)
    allowed = [member for member in members if not (member & known.T).any()]
    gains = suggestions(allowed, targeted, known=known)["gain"][list(NAMES)]
    np.testing.assert_allclose(gains, [expected_gain(allowed, [k]) for k in range(6)], atol=1e-9)
    alone = suggestions(members, targeted)["gain"]
    assert alone.is_monotonic_decreasing
    np.testing.assert_allclose(alone[list(NAMES)], [expected_gain(members, [k]) for k in range(6)], atol=1e-9)
    batch = suggestions(members, targeted, batch=3)["gain"]
    chosen = [NAMES.index(name) for name in batch.index]
    np.testing.assert_allclose(batch.cumsum(), [expected_gain(members, chosen[:k]) for k in (1, 2, 3)], atol=1e-9)


@pytest.fixture(scope="module")
def star_and_pair():
    """A is joined to B, C and D, and E to F."""
    dag = np.zeros((6, 6), bool)
    dag[0, 1:4] = dag[4, 5] = True
    return equivalence_class(dag)


def test_a_batch_is_not_redundant(star_and_pair):
    assert list(suggestions(star_and_pair).index[:2]) == ["A", "B"]
    batch = suggestions(star_and_pair, batch=2, edges=True)
    assert batch["gain"].to_dict() == pytest.approx({"A": 3, "E": 1})
    assert batch["edges"].tolist() == [[("A", "B"), ("A", "C"), ("A", "D")], [("E", "F")]]


def test_candidates(star_and_pair):
    assert list(suggestions(star_and_pair, candidates=["F", "C", "F"], batch=9).index) == ["C", "F"]
    for options, message in [({"candidates": ["G"]}, "no variable 'G'"), ({"candidates": []}, "no candidates")]:
        with pytest.raises(ibge.InputError, match=message):
            suggestions(star_and_pair, **options)
    with pytest.raises(ibge.InputError, match="batch is 0"):
        suggestions(star_and_pair, batch=0)


def test_a_direction_that_every_network_compels_may_still_be_in_doubt():
    colliding, turned = np.zeros((2, 6, 6), bool)
    colliding[[0, 1], 2] = turned[[2, 3], 0] = True
    assert suggestions([colliding, turned])["gain"].to_dict() == pytest.approx(
        dict.fromkeys(NAMES, 0) | {"A": 1, "C": 1}
    )


@pytest.mark.parametrize(("required", "gain"), [([], 1), ([("A", "B")], 0)])
def test_a_required_arc_is_not_worth_an_experiment(required, gain):
    values = np.random.default_rng(0).normal(size=(200, 2)).cumsum(axis=1)
    data = ibge.Dataset.from_frame(pd.DataFrame(values, columns=["A", "B"]), condition=None)
    posterior = ibge.sample_posterior(ibge.IBGeScore(data, required_arcs=required), samples=400, effort=0.05)
    assert posterior.suggest()["gain"].tolist() == pytest.approx([gain, gain])


@pytest.mark.parametrize(
    "knowledge", [{"required_arcs": [("A", "B")]}, {"forbidden_arcs": [("B", "A")]}, {"tiers": [["A"], ["B"]]}]
)
def test_knowledge_directs_an_edge_of_the_consensus_and_the_one_that_follows(knowledge, tmp_path):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(500, 3)).cumsum(axis=1), columns=list("ABC"))
    ibge.fit(frame, effort=0.05, chains=1, **knowledge).save(tmp_path / "fit.npz")
    assert np.argwhere(ibge.load(tmp_path / "fit.npz").consensus()).tolist() == [[0, 1], [1, 2]]
