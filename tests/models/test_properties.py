"""What must hold whatever the options. Between them, the seeded cases have every pair of options that can meet."""

import itertools
import re
from collections import namedtuple

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from data.screens import GENES, as_anndata, as_counts, screen

import ibge
from ibge.data.experiment import Experiment
from ibge.posterior import Posterior
from ibge.report import Findings
from ibge.report.writing import consensus_dot, consensus_network
from ibge.settings import Settings

pytestmark = pytest.mark.filterwarnings("ignore::ibge.ConvergenceWarning")

QUICK = {"sampler": "order", "effort": 0.05, "budget": 1}
MODELS = {"paper": {}, "auto": {"prior": "auto"}, "robust": {"robust": True}, "counts": {"counts": True}}
CHOICES = {
    "model": list(MODELS),
    "covariates": [False, True],
    "known": ["none", "hard", "soft"],
    "constraints": ["arcs", "tiers", "strict tiers"],
    "missing": [False, True],
    "loops": [False, True],
    "table": ["frame", "file", "anndata"],
}
Case = namedtuple("Case", CHOICES)
HELD, LEVEL = "TAL1", 20  # its own intervention holds it there


def covering_cases():
    possible = [Case(*values) for values in itertools.product(*CHOICES.values())]
    possible = [case for case in possible if case.model in ("robust", "counts") or not (case.missing or case.loops)]
    order = np.random.default_rng(0).permutation(len(possible))
    pairs = {possible[k]: set(itertools.combinations(enumerate(possible[k]), 2)) for k in order}
    left = set().union(*pairs.values())
    while left:
        yield (case := max(pairs, key=lambda each: len(pairs[each] & left)))
        left -= pairs[case]


def table_of(case, rng, folder):
    frame = screen(rng.integers(1000))
    plate = rng.random(len(frame)) < np.where(frame["condition"] == HELD, 0.8, 0.4)
    if case.covariates:
        frame = frame.assign(plate=np.where(plate, "p", "q"), **{gene: frame[gene] + 2 * plate for gene in GENES})
    if case.model == "counts":
        frame = as_counts(frame)
    if case.known == "hard":
        frame.loc[frame["condition"] == HELD, HELD] = LEVEL + np.resize([-1, 1], 40)
    if case.missing:
        others = [gene for gene in GENES if gene != HELD]
        frame[others] = frame[others].mask(rng.random((len(frame), len(others))) < 0.05)
    if case.table == "file":
        frame.to_csv(folder / "cells.csv", index=False)
        return folder / "cells.csv"
    return as_anndata(frame, "dense") if case.table == "anndata" else frame


def constraints_of(case, rng):
    """Keywords, mostly against the truth and as iterators, and masks of the arcs that they require and forbid."""
    order, (required, forbidden) = rng.permutation(8), np.zeros((2, 8, 8), bool)
    names = np.array(GENES, object)
    required[order[0], order[-1]] = True
    keywords = {"required_arcs": iter(names[np.argwhere(required)])}
    if case.constraints == "arcs":
        forbidden = (rng.random((8, 8)) < 0.4) & ~required & ~np.eye(8, dtype=bool)
        return keywords | {"forbidden_arcs": iter(names[np.argwhere(forbidden)])}, required, forbidden
    tier, within = order.argsort() // 3, case.constraints == "tiers"
    keywords |= {"tiers": (names[tier == each] for each in range(3)), "arcs_within_tiers": within}
    return keywords, required, tier[:, None] + (not within) > tier


@pytest.fixture(scope="module", params=enumerate(covering_cases()), ids=lambda each: "-".join(map(str, each[1])))
def fitted(request, tmp_path_factory):
    seed, case = request.param
    rng, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("fit")
    constraints, required, forbidden = constraints_of(case, rng)
    options = MODELS[case.model] | {"loops": case.loops, "covariates": ["plate"] * case.covariates}
    options |= {} if case.known == "none" else {f"{case.known}_targets": {HELD: [HELD]}}
    posterior = ibge.fit(table_of(case, rng, folder), "condition", seed=seed, **options, **constraints, **QUICK)
    posterior.save(folder / "posterior.npz")
    return case, posterior, ibge.load(folder), required, forbidden


def test_constraints_hold_in_every_output(fitted):
    case, _, posterior, required, forbidden = fitted
    findings = Findings.of(posterior, Experiment(posterior.score.data), Settings(), None)
    dot = nx.DiGraph()
    dot.add_nodes_from(GENES)
    for source, target, style in re.findall(r'"(\w+)" -> "(\w+)" (.*)', consensus_dot(findings)):
        dot.add_edges_from([(source, target), (target, source)][: 1 + ("dir=none" in style)])
    graphs = [dot, consensus_network(findings), posterior.to_networkx(), posterior.best.to_networkx()]
    matrices = [nx.to_numpy_array(graph, GENES) for graph in graphs]
    matrices += [posterior.arc_probabilities, posterior.consensus(threshold=0), posterior.consensus([])]
    for matrix in map(np.asarray, matrices):
        assert (matrix[required] == 1).all() and not matrix[forbidden].any()
        assert case.loops or not matrix[required.T].any()
    unreachable = np.linalg.matrix_power(~forbidden | np.eye(8, dtype=bool), 8) == 0
    assert not posterior.effects().mean.to_numpy()[unreachable].any()
    if case.known != "none":
        assert posterior.target_probabilities.loc[HELD].to_dict() == dict.fromkeys(GENES, 0) | {HELD: 1}


def test_a_held_variable_is_predicted_at_its_level_also_after_saving(fitted):
    case, *posteriors, _, _ = fitted
    levels, again = (
        each.predict([HELD, "MYB"], None if case.known == "hard" else {HELD: LEVEL}) for each in posteriors
    )
    pd.testing.assert_frame_equal(levels, again, check_exact=True)
    assert levels.loc[HELD, "mean"] == pytest.approx(LEVEL) and np.isfinite(levels).all(axis=None)
    assert levels.loc[HELD].between(0.9 * LEVEL, 1.1 * LEVEL).all()


def test_saving_and_loading_changes_nothing(fitted):
    _, posterior, reopened, *_ = fitted
    assert (
        reopened.score.adjustment == posterior.score.adjustment and reopened.best.log_score == posterior.best.log_score
    )
    for answer in (
        lambda each: each.best.dag,
        lambda each: each.best.targets,
        lambda each: each.effects(units="original").to_frame(),
        Posterior.consensus,
        Posterior.target_table,
        Posterior.responses,
        Posterior.suggest,
    ):
        pd.testing.assert_frame_equal(answer(reopened), answer(posterior), check_exact=True)


def test_true_knowledge_costs_no_arc_and_adds_no_target():
    """B and D share noise, as two channels of one detector do. The arcs are A → B → C and D → E."""
    rng, labels = np.random.default_rng(0), np.repeat(["obs", "obs", *"ABCDE"], 200)
    own = {name: rng.normal(size=len(labels)) + 2 * (labels == name) for name in "ABCDE"}
    shared = 1.5 * rng.normal(size=len(labels))
    b, d = 0.8 * own["A"] + own["B"] + shared, own["D"] + shared
    frame = pd.DataFrame({"A": own["A"], "B": b, "C": 0.8 * b + own["C"], "D": d, "E": 0.8 * d + own["E"]})
    forbidden = [("B", "D"), ("D", "B")]
    posterior = ibge.fit(frame, labels, robust=True, forbidden_arcs=forbidden, **QUICK | {"effort": 0.3})
    assert set(posterior.to_networkx().edges) == {("A", "B"), ("B", "C"), ("D", "E")}
    np.testing.assert_array_equal(posterior.target_probabilities > 0.5, np.eye(5))


@pytest.mark.parametrize("model", ["robust", "counts"])
@pytest.mark.parametrize("known", [{"knock-out": ["A"]}, {}], ids=["declared", "learned"])
def test_a_complete_knock_out_directs_its_arc(model, known):
    rng, labels = np.random.default_rng(0), np.repeat(["obs", "knock-out"], [850, 150])
    a = rng.normal(10, 1.5, len(labels)) * (labels == "obs")
    frame = pd.DataFrame({"B": 3 + 0.8 * a + rng.normal(0, 0.7, len(a)), "A": a, "C": rng.normal(10, 1, len(a))})
    if model == "counts":
        frame = frame.apply(lambda column: rng.poisson(10 * column))
    posterior = ibge.fit(frame, labels, soft_targets=known, **MODELS[model], **QUICK | {"effort": 0.3})
    assert posterior.arc_probabilities.loc["A", "B"] > 0.8
    assert (posterior.target_probabilities.loc["knock-out"] > 0.5).tolist() == [False, True, False]
