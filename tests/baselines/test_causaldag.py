import itertools
import json
import math
import os
import random
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from ibge import Dataset, InputError, essential_graph
from ibge.baselines import igsp, imaps, permutation, stock, ut_igsp
from ibge.baselines.invariance import InvarianceTester
from ibge.graphs import is_acyclic

causaldag = pytest.importorskip("causaldag")
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # from the stock testers

TARGETS = {"u": ["X1"], "v": ["X3"], "w": ["X0", "X4"]}


def simulate(seed, rows, n=8, weights=None):
    """A table with `rows[label]` rows per condition. An intervention replaces its targets by shifted noise."""
    rng = np.random.default_rng(seed)
    if weights is None:
        weights = np.triu(rng.uniform(0.4, 1, (n, n)) * (rng.random((n, n)) < 3 / n), 1)
    names = [f"X{i}" for i in range(len(weights))]
    blocks = []
    for label, count in rows.items():
        hit = np.isin(names, [name for part in label.split("+") for name in TARGETS.get(part, [])])
        noise = rng.normal(size=(count, len(names))) + 2 * hit
        values = noise @ np.linalg.inv(np.eye(len(names)) - weights * ~hit)
        blocks.append(pd.DataFrame(values, columns=names).assign(condition=label))
    return pd.concat(blocks, ignore_index=True)


def stock_invariance(samples, alpha):
    statistics = causaldag.gauss_invariance_suffstat(samples[0], samples[1:])
    return causaldag.MemoizedInvarianceTester(causaldag.gauss_invariance_test, statistics, alpha=alpha)


def stock_fit(data, alpha, seed):
    """causaldag alone, as its documentation runs it. The controls are the first condition."""
    samples = [data.values[data.row_conditions == c] for c in range(len(data.design))]
    statistics = causaldag.partial_correlation_suffstat(samples[0])
    independence = causaldag.MemoizedCI_Tester(causaldag.partial_correlation_test, statistics, alpha=alpha)
    arguments = set(range(len(data.variables))), independence, stock_invariance(samples, alpha)
    random.seed(seed)
    if data.hard_targets:
        settings = [{"interventions": np.flatnonzero(row).tolist()} for row in data.clamped[1:]]
        return causaldag.igsp(settings, *arguments).arcs
    known = data.design[1:] @ data.target_matrix(data.soft_targets)
    settings = [{"known_interventions": np.flatnonzero(row).tolist()} for row in known]
    dag, targets = causaldag.unknown_target_igsp(settings, *arguments)
    targets = [found | set(np.flatnonzero(row)) for found, row in zip(targets, known, strict=True)]
    return dag.arcs, targets


def our_fit(data, alpha, seed):
    if data.hard_targets:
        return set(map(tuple, np.argwhere(igsp(data, alpha, seed=seed))))
    dag, targets = ut_igsp(data, alpha, seed=seed)
    return set(map(tuple, np.argwhere(dag))), [set(np.flatnonzero(row)) for row in targets.to_numpy()]


@pytest.fixture
def endless_patience(monkeypatch):
    monkeypatch.setattr(permutation, "_PATIENCE", math.inf)


@pytest.mark.parametrize("alpha", [1e-20, 1e-5, 0.3])
def test_invariance_decisions_are_causaldags(alpha):
    frame = simulate(0, {"obs": 60, "u": 2, "v": 4, "w": 200, "u+v": 9}, n=6)
    frame.loc[frame.condition == "u+v", "X1"] = 0.1  # a constant makes regressions singular
    samples = [block.drop(columns="condition").to_numpy() for _, block in frame.groupby("condition", sort=False)]
    ours, theirs = InvarianceTester(samples, alpha, stock_invariance(samples, alpha)), stock_invariance(samples, alpha)
    verdicts = []
    for node, size in itertools.product(range(6), range(5)):
        for given, context in itertools.product(itertools.combinations(set(range(6)) - {node}, size), range(4)):
            verdicts.append(ours.verdicts(node, given)[context])
            assert verdicts[-1] == theirs.is_invariant(node, context, given), (node, context, given)
    assert set(verdicts) == {False, True}


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("known", [None, {"u": ["X1"], "v": ["X3"], "w": ["X0"]}])
def test_graphs_equal_those_with_the_stock_testers(seed, known, endless_patience):
    data = Dataset.from_frame(simulate(seed, {"obs": 150, "u": 3, "v": 10, "w": 80}, n=10), hard_targets=known)
    assert our_fit(data, 0.01, seed) == stock_fit(data, 0.01, seed)


@pytest.mark.parametrize("name", ["soft_N400_NI5_seed101", "perfect_rho0.1_seed101"])
def test_reference_graphs_equal_those_with_the_stock_testers(reference, name, endless_patience):
    frame = pd.read_csv(reference / "datasets" / f"{name}.csv.gz")
    frame = frame[frame.groupby("condition").condition.transform("size") > 1]
    targets = json.loads((reference / "datasets" / f"{name}.json").read_text())["targets"]
    known = {label: targets[label] for label in set(frame.condition) if label.startswith("do_")}
    data = Dataset.from_frame(frame, hard_targets=known, standardize=False)
    assert our_fit(data, 1e-5, 0) == stock_fit(data, 1e-5, 0)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("known", [{}, {"u": ["X1"]}])
def test_ut_igsp_has_as_many_candidates_at_every_step_as_causaldag(seed, known, monkeypatch):
    data = Dataset.from_frame(simulate(seed, {"obs": 150, "u": 10, "v": 10, "w": 40}, n=25), soft_targets=known)
    steps, shuffle = [], random.Random.shuffle

    def counted_shuffle(rng, candidates):
        steps.append(len(candidates))
        shuffle(rng, candidates)

    monkeypatch.setattr(random.Random, "shuffle", counted_shuffle)
    monkeypatch.setattr(random, "shuffle", lambda candidates: counted_shuffle(random._inst, candidates))
    found = our_fit(data, 1e-4, seed)
    ours, steps = steps, []
    assert found == stock_fit(data, 1e-4, seed)
    assert len(steps) > 10 and ours == steps


@pytest.mark.parametrize("seed", range(3))
def test_the_wrappers_of_causaldags_searches_give_what_ours_give(seed, endless_patience):
    frame, before = simulate(seed, {"obs": 150, "u": 10, "v": 40}, n=10), random.getstate()
    known = Dataset.from_frame(frame, hard_targets={name: TARGETS[name] for name in "uv"})
    assert stock.igsp(known, 0.01, seed=seed).equals(igsp(known, 0.01, seed=seed))
    theirs, ours = (search(Dataset.from_frame(frame), 0.01, seed=seed) for search in (stock.ut_igsp, ut_igsp))
    assert theirs[0].equals(ours[0]) and theirs[1].equals(ours[1]) and ours[1].any(axis=None)
    assert random.getstate() == before


def test_igsp_gives_up_on_an_equivalence_class_of_a_million_dags(monkeypatch):
    pairs = np.kron(np.eye(20), [[0, 1], [0, 0]])
    steps, after = itertools.count(1), imaps.IMap.after

    def counted_step(dag, reversal):
        assert next(steps) <= 5 * 31  # runs × steps
        return after(dag, reversal)

    monkeypatch.setattr(imaps.IMap, "after", counted_step)
    dag = igsp(Dataset.from_frame(simulate(0, {"obs": 1000}, weights=pairs)), 1e-8)
    np.testing.assert_array_equal(essential_graph(dag), pairs + pairs.T)
    assert next(steps) > 5 * 31


def test_both_recover_a_chain_and_ut_igsp_its_targets():
    chain = 0.8 * np.eye(5, k=1)
    frame = simulate(1, {"obs": 2000, "u": 1000, "u+v": 1000, "v": 1000}, weights=chain)
    known = {name: TARGETS[name] for name in "uv"}
    dag, targets = ut_igsp(Dataset.from_frame(frame), 1e-4)
    np.testing.assert_array_equal(essential_graph(dag, known), chain > 0)
    assert {name: list(row.index[row]) for name, row in targets.iterrows()} == known
    dag = igsp(Dataset.from_frame(frame[frame.condition != "u+v"], soft_targets=known), 1e-4)
    np.testing.assert_array_equal(essential_graph(dag, known), chain > 0)


def test_a_single_row_is_left_out_and_no_interventions_are_fine():
    frame = simulate(2, {"obs": 200, "u": 1})
    alone = Dataset.from_frame(frame[:-1], standardize=False)
    dag, targets = ut_igsp(Dataset.from_frame(frame, standardize=False), 0.01)
    assert dag.equals(ut_igsp(alone, 0.01)[0]) and dag.any(axis=None) and is_acyclic(dag)
    assert targets.shape == (1, 8) and not targets.any(axis=None)
    known = Dataset.from_frame(frame, hard_targets={"u": ["X1"]}, standardize=False)
    assert igsp(known, 0.01).equals(igsp(alone, 0.01))
    assert ut_igsp(known, 0.01)[1].loc["u"].tolist() == [False, True] + [False] * 6


@pytest.mark.parametrize(
    ("rows", "known", "alpha", "message"),
    [
        ({"u": 30, "v": 30}, "uv", 0.01, "needs observational rows"),
        ({"obs": 9, "u": 30}, "u", 0.01, "at least 10 observational rows"),
        ({"obs": 30, "u": 30, "v": 30}, "u", 0.01, "none for 'v'"),
        ({"obs": 30}, "", 0, "between 0 and 1"),
    ],
)
def test_what_cannot_run_says_why(rows, known, alpha, message):
    data = Dataset.from_frame(simulate(0, rows), hard_targets={name: TARGETS[name] for name in known})
    with pytest.raises(InputError, match=message):
        igsp(data, alpha)


def test_the_process_is_left_as_it_was():
    data = Dataset.from_frame(simulate(0, {"obs": 50, "u": 20}))
    before = random.getstate(), np.random.get_bit_generator().state["state"]["pos"]
    ut_igsp(data, 0.01, seed=np.int64(5))
    assert (random.getstate(), np.random.get_bit_generator().state["state"]["pos"]) == before


def test_another_process_and_hash_seed_give_the_same_graph(tmp_path):
    path = tmp_path / "data.csv"
    simulate(3, {"obs": 100, "u": 20, "v": 20}, n=20).to_csv(path, index=False)
    script = (
        "import sys, ibge, pandas\n"
        "data = ibge.Dataset.from_frame(pandas.read_csv(sys.argv[1]))\n"
        "print(ibge.baselines.ut_igsp(data, 0.01, seed=7)[0].to_json())"
    )
    environment = os.environ | {"PYTHONHASHSEED": "123"}
    other = subprocess.run([sys.executable, "-c", script, path], env=environment, capture_output=True, check=True)
    assert other.stdout.decode().strip() == ut_igsp(Dataset.from_frame(pd.read_csv(path)), 0.01, seed=7)[0].to_json()
