"""The tutorials' commands run, and do what the pages say of them."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ibge
from docs.tools.tutorials import DOCS, downloading, steps, with_outputs
from ibge.benchmark.datasets import light_tunnel

RUNS = ["red_mid", "green_mid", "blue_mid", "t_ir_1_weak", "t_vis_2_weak", "diode_ir_3_mid", "v_c_mid"]


@pytest.fixture(autouse=True)
def workdir(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_replicating_a_panel_and_adding_a_method():
    text = (DOCS / "tutorial-replication.md").read_text(encoding="utf-8")
    # To save time: one dataset, and the tables and figures are made only by the second run.
    shorter = text.replace("repetitions: 3", "repetitions: 1").replace("snakemake --cores", "snakemake fits --cores", 1)
    Path("shorter.md").write_text(shorter, encoding="utf-8")
    names = {}
    stored = [
        {path: path.stat().st_mtime_ns for path in Path("results/fits").rglob("[!.]*.npz")}
        for _ in steps(Path("shorter.md"), names)
    ]
    assert stored[0].items() < stored[1].items()
    assert {path.parts[2] for path in stored[1].keys() - stored[0].keys()} == {"custom"}
    assert [file for file in re.findall(r"`(results/panel/.+?)`", text) if not Path(file).exists()] == []
    best = names["summary"].groupby("method").agg({"shd_mean": "min", "tpr_mean": "max"})
    assert best.loc[["iBGe MAP", "iBGe MCMC"], "shd_mean"].max() < best.loc["UT-IGSP", "shd_mean"] / 5
    assert 0.2 < best.loc["Tree", "tpr_mean"] < 0.5


def simulated_tunnel():
    """A linear device with the tunnel's names, the arcs from its colours, and its two angle sensors."""
    rng, names = np.random.default_rng(0), light_tunnel.VARIABLES
    slopes = pd.DataFrame(0.0, names, names)
    lit = ["current", *(name for name in names if name.startswith(("ir", "vis")))]
    slopes.loc[["red", "green", "blue"], lit] = rng.uniform(0.5, 1, (3, 7))
    slopes.loc["pol_1", "angle_1"] = slopes.loc["pol_2", "angle_2"] = 1.0
    targets = {"reference": []} | light_tunnel.truth([*RUNS, "red_strong", "pol_2_mid"]).targets
    runs = []
    for run, target in targets.items():
        own = rng.normal(42, 25, (150, len(names))) + np.isin(names, target) * (170 if run == "red_strong" else 85)
        runs.append(pd.DataFrame(own + own @ slopes.to_numpy(), columns=names).assign(condition=run))
    return pd.concat(runs)


def test_from_the_light_tunnel_to_the_next_experiment(request):
    real = request.config.getoption("--real") and request.config.invocation_params.dir / request.config.option.real
    text = (DOCS / "tutorial-experiment.md").read_text(encoding="utf-8")
    quick = "" if real else "--sampler order --effort 0.3 "  # the real data need the chains' full length
    Path("shorter.md").write_text(text.replace("--robust ", f"--robust {quick}"), encoding="utf-8")
    names = {}
    with downloading(light_tunnel.read(real / f"{light_tunnel.NAME}.zip") if real else simulated_tunnel()):
        printed = list(steps(Path("shorter.md"), names))

    before, after = ibge.load("fit"), ibge.load("fit-2")
    first = before.target_table().query("rank == 1")
    assert {run: [target] for run, target in first[["intervention", "target"]].values} == light_tunnel.truth(
        RUNS
    ).targets
    levels = names["levels"].loc[["current", "ir_1", "vis_1", "ir_3", "vis_3"]]
    assert ((levels["mean"] - levels["measured"]).abs() < 0.2 * (levels["measured"] - levels["reference"])).all()
    assert any("pol_2 – angle_2" in output for output in printed)
    assert before.arc_support.loc["pol_2", "angle_2"] == "untested"
    assert after.arc_probabilities.loc["pol_2", "angle_2"] > 0.95
    assert after.arc_support.loc["pol_2", "angle_2"] == "confirmed"


def test_an_output_is_that_of_the_step_before_it():
    page = '```sh\na\n```\n```python\nb\n```\n```python title="c.py"\nc\n```\nSo:\n```text\n{}\n```\n'
    assert with_outputs(page.format("old"), ["of a\n", "of b\n"]) == page.format("of b")
