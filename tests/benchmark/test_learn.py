"""Running, storing and evaluating fits, with methods that misbehave in every way."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from numba.core import event

from ibge import InputError
from ibge.benchmark import SimulationSettings, simulate
from ibge.benchmark.datasets import sachs
from ibge.benchmark.evaluation.evaluate import evaluate
from ibge.benchmark.evaluation.summarise import summarise
from ibge.benchmark.methods.builtin import Builtin
from ibge.benchmark.methods.estimate import Estimate, Seconds
from ibge.benchmark.running import store
from ibge.benchmark.running.learn import learn_batch
from ibge.benchmark.running.plan import Plan
from ibge.benchmark.tables import read_table, write_table
from ibge.graphs import GraphSample

EXAMPLES = Path(__file__).parents[2] / "examples/methods"
MOODY = """
import ctypes, os, signal, subprocess, sys, time
from pathlib import Path
import numpy as np

def learn(data, seed, mood):
    n = len(data.variables)
    graph = np.zeros((n, n), dtype=int)
    if mood == "raises": 1 / 0
    if mood == "exits": sys.exit(3)
    if mood == "crashes": os.kill(os.getpid(), signal.SIGKILL)
    if mood == "crashes once" and not Path("crashed").exists():
        Path("crashed").touch()
        os.kill(os.getpid(), signal.SIGKILL)
    if mood == "spins": sum(range(10**15))  # in C, holding the GIL
    if mood == "waits":
        child = subprocess.Popen(["sleep", "600"])
        Path("child").write_text(str(child.pid))
        child.wait()
    if mood == "hoards":
        hoard = np.ones(50_000_000)
        time.sleep(600)
    if mood == "naps": time.sleep(0.8)
    if mood == "cycle": graph[[0, 1, 2], [1, 2, 0]] = 1
    if mood == "loop": graph[0, 0] = 1
    if mood == "square": graph[[0, 1, 2, 3], [1, 2, 3, 0]] = graph[[1, 2, 3, 0], [0, 1, 2, 3]] = 1
    if mood == "weights": graph = graph + 0.5
    if mood == "small": graph = graph[1:]
    if mood == "nothing": return None
    if mood == "text": return "a -> b"
    if mood == "odds": return {"graph": graph, "arc_probabilities": graph + 2}
    if mood == "typo": return {"graph": graph, "target": graph}
    if mood == "random": graph = np.triu(np.random.random((n, n)) < 0.5, 1)
    return graph
"""


@pytest.fixture(autouse=True)
def workdir(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("moody.py").write_text(MOODY)


def run(entry, **changes):
    """The runs and the number of new fits, for one method on one small study."""
    study = {"kind": "soft", "settings": [{"variables": 5, "interventions": 2, "rows_per_intervention": 100}]}
    config = {"fits": "fits", "seed": 0, "repetitions": 1, "time_limit": 60, "track_code": True, "sachs": None}
    batches = Plan(config | {"studies": {"small": study}, "datasets": {}, "methods": {"Mine": entry}} | changes).batches
    new = 0
    for batch in batches:
        learn_batch(batch, "receipt.json")
        new += json.loads(Path("receipt.json").read_text())["fits_run"]
    write_table(evaluate(batches)["runs"], "runs.csv")
    return read_table("runs.csv"), new


def moods(*values, **entry):
    return {"function": "moody.py:learn", "parameter": "mood", "values": list(values), **entry}


def test_failures_are_rows_and_the_batch_goes_on():
    expected = {
        "raises": "ZeroDivisionError: division by zero",
        "exits": "exit code 3",
        "crashes": "exit code -9",
        "cycle": "has a cycle",
        "loop": "has a cycle",
        "square": "undirected edges that no DAG can follow",
        "weights": "only 0 and 1",
        "small": "shape (4, 5), not (5, 5)",
        "nothing": "shape ()",
        "text": "is a str",
        "odds": "between 0 and 1",
        "typo": "'target'",
    }
    runs, _ = run(moods(*expected, "crashes once", "calm"))
    assert list(runs["status"]) == ["failed"] * len(expected) + ["ok", "ok"]
    for message, part in zip(runs["message"], expected.values(), strict=False):
        assert part in message
    assert runs["shd"].notna().tolist() == (runs["status"] == "ok").tolist()
    summary = summarise(runs)
    assert (summary["failed"].sum(), summary["runs"].sum()) == (len(expected), 2)


def test_the_time_limit_stops_compiled_code_and_child_processes():
    runs, _ = run(moods("spins", "waits", "calm", time_limit=0.5))
    assert list(runs["status"]) == ["timeout", "timeout", "ok"]
    child = int(Path("child").read_text())
    assert not psutil.pid_exists(child) or psutil.Process(child).status() == psutil.STATUS_ZOMBIE


def test_the_memory_limit_stops_a_fit_for_good():
    entry = moods("hoards", "naps", time_limit=5, memory_limit=psutil.Process().memory_info().rss // 10**6 + 200)
    runs, _ = run(entry)
    assert list(runs["status"]) == ["failed", "ok"]
    assert "memory limit" in runs["message"][0]
    assert run(entry)[1] == 0


def test_a_higher_time_limit_repeats_only_the_fits_that_timed_out():
    first, _ = run(moods("naps", "calm", time_limit=0.2))
    assert run(moods("naps", "calm", time_limit=0.2))[1] == 0
    second, new = run(moods("naps", "calm", time_limit=30))
    assert (list(first["status"]), list(second["status"]), new) == (["timeout", "ok"], ["ok", "ok"], 1)


def test_results_do_not_depend_on_batches_and_only_new_fits_run():
    whole, _ = run(moods("random"), repetitions=5)
    run(moods("random", batch_size=1), repetitions=2, fits="other")
    pieces, new = run(moods("random", batch_size=3), repetitions=5, fits="other")
    assert new == 3
    assert whole["graph_digest"].nunique() > 1
    assert list(whole["graph_digest"]) == list(pieces["graph_digest"])


def test_a_failed_import_stops_the_job_and_stores_nothing():
    Path("broken.py").write_text("import absent_library")
    with pytest.raises(ModuleNotFoundError):
        run({"function": "broken.py:learn"})
    assert not Path("fits").exists()


def test_a_command_gets_the_data_and_its_faults_are_recorded():
    Path("answer.sh").write_text("""
        cp "$1"/* .
        case $(cat "$1/settings.json") in
          *angry*) echo "no licence" >&2; exit 4 ;;
          *stranger*) printf 'source,target\\nX1,Y\\n' > "$1/graph.csv" ;;
          *helpful*) printf 'source,target\\nX1,X2\\n' > "$1/graph.csv"
                     printf 'intervention,target,probability\\nI1,X1,0.9\\n' > "$1/targets.csv" ;;
        esac""")
    values = ["angry", "stranger", "silent; touch injected", "helpful"]
    runs, _ = run({"command": ["sh", "answer.sh"], "parameter": "mood", "values": values})
    for message, part in zip(runs["message"], ["code 4. no licence", "'Y' is not among", "no graph.csv"], strict=False):
        assert part in message
    assert (runs["status"].iloc[-1], runs["edges"].iloc[-1]) == ("ok", 1)
    assert runs["target_brier"].notna().iloc[-1]
    assert not Path("injected").exists()
    assert pd.read_csv("data.csv").shape == (400, 5)
    assert pd.read_csv("interventions.csv").sum().to_dict() == {"I1": 100, "I2": 100}
    assert json.loads(Path("settings.json").read_text())["hard_targets"] == {}


@pytest.mark.parametrize(
    ("package", "entry"),
    [
        ("flopsearch", {"function": f"{EXAMPLES}/flop.py:learn"}),
        ("gnies", {"command": ["python", f"{EXAMPLES}/gnies_command.py"]}),
    ],
)
def test_the_example_methods_find_most_of_a_small_graph(package, entry):
    pytest.importorskip(package)
    study = {"kind": "perfect", "settings": [{"variables": 5, "interventions": 1, "parents": 1, "rows": 2000}]}
    runs, _ = run(entry | {"parameter": "penalty", "values": [1]}, studies={"small": study})
    assert runs["tpr"].item() >= 0.5


def real_data(**entry):
    simulation = simulate(SimulationSettings(variables=4, interventions=1, parents=1), 3)
    simulation.frame.rename(columns={"X1": "=1+1"}).to_csv("cells.csv", index=False)
    return run(moods("random"), studies={}, datasets={"cells": {"file": "cells.csv", **entry}})[0]


def test_real_data_is_scored_only_with_a_true_graph():
    assert real_data()["shd"].isna().all()
    Path("truth.csv").write_text("source,target\nX2,X3\n")
    scored = real_data(true_graph="truth.csv").iloc[0]
    assert scored["tp"] + scored["fn"] == 1


@pytest.mark.parametrize(
    ("arcs", "entry", "message"),
    [
        ("X2,X3\nX3,X2", {}, "truth.csv has a cycle"),
        ("X2,X9", {}, "truth.csv names 'X9'"),
        ("X2,X3", {"true_targets": {"I7": ["X2"]}}, "true_targets names 'I7'"),
        ("X2,X3", {"control": "DMSO"}, "cells.csv: .*DMSO"),
    ],
)
def test_faults_of_real_data_name_the_file(arcs, entry, message):
    Path("truth.csv").write_text(f"source,target\n{arcs}\n")
    with pytest.raises(InputError, match=message):
        real_data(true_graph="truth.csv", **entry)


def test_tables_keep_names_as_text():
    table = pd.DataFrame({"source": ["=1+1", "NA", "007", "'x"], "value": ["-3", "", "1e-05", "-x"]})
    write_table(table, "table.csv")
    assert Path("table.csv").read_text().splitlines()[1] == "'=1+1,-3"
    assert read_table("table.csv").equals(table)


@pytest.mark.parametrize("density", [0, 0.3])
def test_sampled_dags_survive_storage(density):
    dags = np.triu(np.random.default_rng(0).random((20, 7, 7)) < density, 1)
    estimate = Estimate(seconds=Seconds(1, 2), graph=dags[0], sample=GraphSample.from_matrices(dags), warnings=["slow"])
    store.save(store.Outcome(status="ok", seconds=Seconds(3, 4), estimates={"MCMC": estimate}), Path("fit.npz"))
    loaded = store.load(Path("fit.npz")).estimates["MCMC"]
    np.testing.assert_array_equal([loaded.sample.matrix(index) for index in range(20)], dags)
    assert (loaded.seconds, loaded.warnings, loaded.targets) == ((1, 2), ["slow"], None)


def test_another_file_is_not_taken_for_the_sachs_data():
    pd.DataFrame(np.ones((6000, 11))).to_csv("other.csv", index=False)
    with pytest.raises(InputError, match=r"other\.csv is not the Sachs data"):
        sachs.prepare("sachs.csv", "other.csv")


def test_a_local_copy_of_the_sachs_data_gives_the_published_experiments(reference):
    sachs.prepare("sachs.csv", reference / "sachs.csv")
    assert pd.read_csv("sachs.csv").equals(pd.read_csv(reference / "sachs.csv"))
    assert sachs.Sachs(Path("sachs.csv")).dataset().interventions == tuple("234567")
    assert sachs.Sachs(Path("sachs.csv"), known_targets=True).dataset().statistics.row_counts[0] == 853 + 902


@pytest.mark.parametrize(
    ("name", "kind", "arguments"),
    [("ibge", "soft", {"effects": True}), ("gies", "perfect", {})],
)
def test_no_fit_is_charged_for_compiling_or_loading_kernels(name, kind, arguments):
    learner, data = Builtin(name).load(), simulate(SimulationSettings(kind=kind)).dataset()
    with event.install_recorder("numba:compiler_lock") as recorder:
        learner(data, 0, **arguments)
    assert not recorder.buffer
