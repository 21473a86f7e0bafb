"""Every documented call of the library. Each use runs in an empty folder."""

import inspect
import json
from operator import attrgetter

import numpy as np
import pandas as pd
import pytest

import ibge
import ibge.benchmark
from tests.released.answers import RELEASE

POSTERIORS = ("paper", "auto")
TARGETS = {"I1": ["X2"], "I2": ["X1", "X4"]}
USES = {}


def use(function):
    USES[function.__name__] = function
    return function


def frame():
    return pd.read_csv(RELEASE / "simulation/data.csv")


def data(**options):
    return ibge.Dataset.from_frame(frame(), **options)


def graph(*arcs):
    names = ["X1", "X2", "X3", "X4"]
    return pd.DataFrame([[(a, b) in arcs for b in names] for a in names], names, names)


def fields(value, names):
    return {name: getattr(value, name) for name in names.split()}


def probabilities(posterior):
    return {"arcs": posterior.arc_probabilities, "targets": posterior.target_probabilities}


def signatures():
    """By function, each parameter's position, or None if it is a keyword, and its default."""
    score = ibge.IBGeScore(data())
    posterior = ibge.load(RELEASE / "paper.npz")
    owners = {
        "ibge": (
            ibge,
            "Dataset.from_frame IBGeScore IBGeScore.auto compare essential_graph find_map load sample_posterior "
            "search.tied_maps posterior.warm_up baselines.gies baselines.igsp baselines.ut_igsp baselines.warm_up "
            "benchmark.simulate benchmark.SimulationSettings",
        ),
        "score": (score, "local total coefficients"),
        "best": (ibge.find_map(score), "to_networkx"),
        "posterior": (posterior, "consensus effects shift_effect save to_networkx"),
        "effects": (posterior.effects(), "to_frame"),
    }
    functions = {
        f"{key}.{name}": attrgetter(name)(owner) for key, (owner, names) in owners.items() for name in names.split()
    }
    return {name: dict(parameters(function)) for name, function in functions.items()}


def parameters(function):
    for position, (name, parameter) in enumerate(inspect.signature(function).parameters.items()):
        if parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
            default = {} if parameter.default is parameter.empty else {"default": repr(parameter.default)}
            yield name, default | ({} if parameter.kind == parameter.KEYWORD_ONLY else {"position": position})


@use
def exports():
    modules = [ibge, ibge.posterior, ibge.search, ibge.baselines, ibge.benchmark]
    return {module.__name__: {name: hasattr(module, name) for name in module.__all__} for module in modules}


@use
def errors():
    with pytest.raises(ibge.InputError) as raised:
        data(condition="absent")
    return [isinstance(raised.value, ValueError), issubclass(ibge.ConvergenceWarning, Warning)]


@use
def datasets():
    table = frame()
    labels = table.pop("condition")
    renamed = table.assign(drug=labels.replace({"obs": "DMSO", "I2": "I1/I2"}))
    made = {
        "default": data(),
        "positional": ibge.Dataset.from_frame(renamed, "drug", "DMSO", {"I1": ["X2"]}, False, separator="/"),
        "known": data(hard_targets={"I1": ["X2"]}, soft_targets={"I2": ["X4"]}, variables=["X4", "X2"]),
        "no control": data(control=None),
        "observational": ibge.Dataset.from_frame(table, condition=None),
        "indicators": ibge.Dataset.from_frame(table.assign(u=(labels == "I1") * 1), indicators=["u"]),
    }
    return {
        name: fields(each, "variables interventions hard_targets soft_targets")
        | {"values": each.values[::40], "active": each.design[each.row_conditions].sum(axis=0)}
        for name, each in made.items()
    }


@use
def scores():
    made = {
        "default": ibge.IBGeScore(data()),
        "positional": ibge.IBGeScore(data(), 0.5, 3.0, True),
        "hard": ibge.IBGeScore(data(hard_targets={"I1": ["X2"]})),
        "constrained": ibge.IBGeScore(data(), required_arcs=[("X1", "X3")], forbidden_arcs=[("X1", "X2")]),
    }
    return {
        name: {
            "local": [score.local("X3", ["X1"]), score.local("X3", parents=["X1", "X2"], interventions=["I2"])],
            "coefficients": fields(score.coefficients("X3", ["X1", "X2"], ["I2"]), "mean scale df"),
            "map": ibge.find_map(score).log_score,
            "settings": score.settings,
        }
        for name, score in made.items()
    }


@use
def automatic_prior():
    score = ibge.IBGeScore.auto(data(), required_arcs=[("X2", "X4")], forbidden_arcs=[("X1", "X2")], seed=1)
    dag = ibge.find_map(score).dag
    return {"settings": dict.fromkeys(score.settings), "arcs": [dag.loc["X2", "X4"], dag.loc["X1", "X2"]]}


@use
def search():
    score, told = ibge.IBGeScore(data()), []
    best = ibge.find_map(score, seed=1, restarts=2, threads=2, progress=lambda done, total: told.append(done == total))
    return {
        "best": [best.log_score, best.dag | best.dag.T, best.targets, best.to_networkx().number_of_edges(), told[-1]],
        "total": [score.total(best.dag, best.targets), score.total(graph(("X1", "X2")))],
        "ties": sorted(tie.dag.to_numpy().tolist() for tie in ibge.search.tied_maps(score)),
    }


@use
def sampling():
    ibge.posterior.warm_up()
    score, told = ibge.IBGeScore(data()), []
    options = {"chains": 2, "samples": 4000, "effort": 2.0, "threads": 2, "progress": lambda *done: told.append(done)}
    made = {
        "default": ibge.sample_posterior(score),
        "order": ibge.sample_posterior(score, "order", ibge.find_map(score), 1, **options),
    }
    return {
        "sampled": {name: probabilities(posterior) for name, posterior in made.items()},
        "chains": {name: posterior.diagnostics.chains for name, posterior in made.items()},
        "samples": len(made["order"].dags),
        "finished": told[-1][0] == told[-1][1],
    }


def _stored(posterior):
    effects = posterior.effects(seed=0, units="original", level=0.5, keep_draws=True)
    return {
        "probabilities": probabilities(posterior),
        "consensus": [posterior.consensus(), posterior.consensus(targets=TARGETS.values(), threshold=0.8)],
        "networks": [posterior.to_networkx(), posterior.to_networkx(threshold=0.1)],
        "samples": [len(posterior.dags), posterior.dags.matrix(7), posterior.targets.matrix(7)],
        "log_scores": [posterior.log_scores.shape, posterior.log_scores.mean(axis=1)],
        "score": [posterior.score.settings, posterior.score.local("X3", ["X1"], ["I2"])],
        "diagnostics": fields(posterior.diagnostics, "chains max_disagreement worst_arc"),
        "further diagnostics": dict.fromkeys(fields(posterior.diagnostics, "r_hat effective_sample_size warnings")),
        "effects": [effects.draws.shape, dict.fromkeys(effects.to_frame())],
        "sampled": {
            "original": fields(effects, "mean lower upper"),
            "fitted": posterior.effects().mean,
            "standardized": posterior.effects(units="standardized").mean,
            "shift": posterior.shift_effect({"X1": 1.0, "X4": -0.5}),
        },
    }


@use
def stored_posteriors():
    return {name: _stored(ibge.load(RELEASE / f"{name}.npz")) for name in POSTERIORS}


@use
def stored_posteriors_saved_again():
    for name in POSTERIORS:
        ibge.load(RELEASE / f"{name}.npz").save(f"{name}.npz")
    with np.load("paper.npz", allow_pickle=False) as file:
        header = json.loads(file["header"].tobytes())
    return {"variables": header["variables"]} | {name: _stored(ibge.load(f"{name}.npz")) for name in POSTERIORS}


@use
def stored_fit_folder():
    return _stored(ibge.load(RELEASE / "fit"))


@use
def graphs():
    chain = graph(("X1", "X2"), ("X2", "X3"), ("X3", "X4"))
    essential = [ibge.essential_graph(chain, targets) for targets in (None, [["X3"]], {"u": ["X1"]})]
    return [essential, fields(ibge.compare(essential[1], chain), "tp fp fn shd tpr fprp")]


@use
def baselines():
    ibge.baselines.warm_up()
    known = data(hard_targets={"I1": ["X2"], "I2": ["X4"]})
    return {
        "gies": [ibge.baselines.gies(known), ibge.baselines.gies(known, penalty=0.5)],
        "igsp": ibge.baselines.igsp(known, 0.01, invariance_alpha=0.001, seed=1),
        "ut_igsp": ibge.baselines.ut_igsp(data(), alpha=0.01, invariance_alpha=0.001, seed=1),
    }


@use
def simulations():
    def summary(**settings):
        drawn = ibge.benchmark.simulate(ibge.benchmark.SimulationSettings(**settings), seed=2)
        matrices = [drawn.dag, drawn.weights, drawn.effects, drawn.frame.drop(columns="condition")]
        sums = [np.cos(np.arange(matrix.size)) @ matrix.to_numpy(float).ravel() for matrix in matrices]
        return [sums, drawn.targets, drawn.hard_targets, drawn.dataset().interventions]

    changes = {
        "kind": ["perfect"],
        "graph": ["scale_free"],
        "parents": [1.0],
        "weights": ["positive"],
        "shift": ["standard_normal", "none"],
        "damping": [False],
        "noise": ["laplace", "uniform", "exponential"],
        "standardize": [False],
    }
    small = {"variables": 8, "rows": 50, "interventions": 2, "rows_per_intervention": 5}
    varied = {f"{key} {value}": summary(**small, **{key: value}) for key in changes for value in changes[key]}
    return varied | {"default": summary(), "rho": summary(**small, kind="perfect", rho=0.5)}
