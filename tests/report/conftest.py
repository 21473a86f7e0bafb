"""Findings made up for the purpose, so that a page of any size needs no fit."""

import numpy as np
import pandas as pd
import pytest

from ibge.benchmark import SimulationSettings, simulate
from ibge.posterior.responses import Responses
from ibge.report import Findings
from ibge.report.adjustments import Adjustments
from ibge.report.checks import Checks
from ibge.report.experiments import Experiments
from ibge.report.page import render_page


def _experiments(dag, interventions):
    """Each target falls by 2, and takes its children down by 1."""
    arcs, first = dag.to_numpy(float), np.arange(len(interventions)) % len(dag)
    hit = np.eye(len(dag))[first]
    noise = np.random.default_rng(0).normal(0, 0.1, hit.shape)
    responses = Responses(noise - 2 * hit - hit @ arcs, np.full(hit.shape, 0.1), -hit @ arcs, -2 * hit)
    tested, ends = np.nonzero(hit @ arcs)
    tests = pd.DataFrame({"source": first[tested], "target": ends, "intervention": tested})
    tests, rows = tests.assign(expected=-1.0, verdict="confirmed"), np.full(len(hit), 100)
    return Experiments(tuple(interventions), tuple(dag), rows, responses, hit < 0, 0.8 * hit, first, tests, arcs, arcs)


def _findings(dag, interventions):
    """Intervention k lowers variable k by 1 + k / 1000. Its next candidates are the variables after that one."""
    names = np.array(dag.index, dtype=object)
    sources, targets = np.nonzero(dag.to_numpy())
    arcs = pd.DataFrame({"source": names[sources], "target": names[targets], "consensus": True})
    arcs = arcs.assign(probability=0.9, edge_probability=0.95, r_hat=1.0, support="untested")
    reverse = arcs.rename(columns={"source": "target", "target": "source"}).assign(probability=0.05, consensus=False)
    arcs = pd.concat([arcs, reverse], ignore_index=True)
    sources, targets = np.nonzero(np.linalg.inv(np.eye(len(dag)) - dag.to_numpy()).round() - np.eye(len(dag)))
    bounds = {"mean": 0.5, "lower": 0.25, "upper": 0.75}
    effects = pd.DataFrame({"source": names[sources], "target": names[targets]})
    effects = effects.assign(**bounds, **{f"{name}_original": 7 * x for name, x in bounds.items()})
    rows = [
        (name, names[(k + place) % len(names)], probability, "", -(1 + k / 1000) / (1 + place), 1 + place)
        for k, name in enumerate(interventions)
        for place, probability in enumerate([0.8, 0.3, 0.1, 0.0][: len(names)])
    ]
    candidates = pd.DataFrame(rows, columns=["intervention", "target", "probability", "known", "size", "rank"])
    suggestions = pd.DataFrame({"gain": [1.5], "edges": [[tuple(names[:2])]]}, names[:1])
    adjustments = Adjustments([], pd.DataFrame(), {})
    tables = arcs, candidates, effects, pd.DataFrame(), suggestions
    return Findings(tuple(names), *tables, adjustments, _experiments(dag, interventions), Checks({}, []), None, [])


def _page(findings, **changes):
    data = {"rows": 9, "control_rows": 5, "dropped_rows": 0}
    numbers = ["r_hat", "rank_r_hat", "max_arc_r_hat", "effective_sample_size", "max_disagreement"]
    record = {
        "inputs": [{"path": "cells.csv", "sha256": "0" * 64}],
        "data": data,
        "diagnostics": {"chains": 1, "worst_arc": None, "warnings": []} | dict.fromkeys(numbers),
        "settings": {"standardize": True, "prior": "auto", "sampler": "order", "effort": 1.0}
        | {"require": [], "forbid": [], "robust": False, "counts": False},
        **{"notes": [], "warnings": findings.warnings, "seed": 0, "created": "today", "version": "0", "seconds": 1.0},
    }
    return render_page(findings, record | {part: record[part] | values for part, values in changes.items()})


@pytest.fixture(scope="session")
def random_dag():
    def draw(variables, **settings):
        return simulate(SimulationSettings(variables=variables, rows=2, interventions=0, **settings), seed=0).dag

    return draw


@pytest.fixture(scope="session")
def findings_of():
    return lambda dag, interventions=("u",): _findings(dag, interventions)


@pytest.fixture(scope="session")
def page_of():
    return _page


@pytest.fixture(scope="session")
def screen(random_dag):
    """The network and the page of 1,000 genes, each knocked down by an intervention of its own name."""
    dag = random_dag(1000, parents=1.5)
    return dag, _page(_findings(dag, list(dag)))
