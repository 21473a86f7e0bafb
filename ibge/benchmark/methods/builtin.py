"""The methods that come with the workflow. Each imports its code on first use, so that planning stays quick."""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import ibge
from ibge.benchmark.datasets.screen import Screen
from ibge.benchmark.datasets.simulation import SimulationSettings, simulate
from ibge.benchmark.datasets.sources import Source
from ibge.benchmark.keys import source_digest
from ibge.benchmark.methods.estimate import Estimate, Stopwatch
from ibge.data import Dataset
from ibge.data.experiment import Experiment
from ibge.graphs import GraphSample

Learner = Callable[..., dict[str, Estimate]]  # (data, seed, **parameters) → estimates by name; "" if there is only one


def _ibge(
    data: Dataset,
    seed: int,
    am: float = 0.1,
    log2_edge_penalty: float = 0,
    penalty_per_group: bool = False,
    **options: Any,
) -> dict[str, Estimate]:
    return _fit(data, seed, am=am, edge_penalty=2.0**log2_edge_penalty, penalty_per_group=penalty_per_group, **options)


def _ibge_auto(data: Dataset, seed: int, **options: Any) -> dict[str, Estimate]:
    return _fit(data, seed, prior="auto", **options)


def _ibge_robust(screen: Screen, seed: int, without: Sequence[str] = (), **options: Any) -> dict[str, Estimate]:
    parts = [without] if isinstance(without, str) else without
    return _fit(screen.experiment(), seed, robust=True, counts=screen.counts, without=parts, **options)


def _fit(
    data: Dataset | Experiment,
    seed: int,
    sampler: str = "order",
    ties: bool = False,
    effects: bool = False,
    **model: Any,
) -> dict[str, Estimate]:
    """The MAP graph and the chain that starts from it, timed apart. Ties and effects are in neither time."""
    from ibge.search import tied_maps

    watch, laps = Stopwatch(), {}

    @contextmanager
    def stage(name: str) -> Iterator[None]:
        yield
        if name != "Preparing":  # which counts towards the search
            laps[name] = watch.lap()

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ibge.ConvergenceWarning)  # kept below, from the diagnostics
        posterior = ibge.fit(data, sampler=sampler, seed=seed, stage=stage, **model)
    best, targets = posterior.best, posterior.target_probabilities
    assert best is not None
    point = Estimate(
        seconds=laps["Searching"], graph=best.dag.to_numpy(), targets=best.targets.to_numpy(), log_score=best.log_score
    )
    chain = Estimate(
        seconds=laps["Sampling"],
        arc_probabilities=posterior.arc_probabilities.to_numpy(),
        targets=targets.to_numpy(),
        warnings=list(posterior.diagnostics.warnings),
    )
    if model.get("loops"):
        chain = replace(chain, **_with_loops(posterior.dags))
    else:
        chain = replace(chain, graph=posterior.consensus().to_numpy(), sample=posterior.dags)
    known = posterior.score.data.hard_targets | posterior.score.data.soft_targets
    if set(targets.index) - set(known):  # or else there is nothing to rank
        ranks = posterior.target_table().pivot(index="intervention", columns="target", values="rank")
        chain = replace(chain, target_scores=-ranks.reindex_like(targets).to_numpy(float))
    if ties:
        tied = GraphSample.from_matrices(tie.dag.to_numpy() for tie in tied_maps(posterior.score))
        point = replace(point, ties=tied)
    if effects:
        summary = posterior.effects(seed=seed)
        mean, lower, upper = map(np.asarray, (summary.mean, summary.lower, summary.upper))
        chain = replace(chain, effects=mean, effects_lower=lower, effects_upper=upper)
    return {"MAP": point, "MCMC": chain}


def _with_loops(networks: GraphSample) -> dict[str, Any]:
    """There is no essential graph. An edge that most networks have is undirected, unless most have one of its arcs."""
    arcs = networks.frequencies()
    edges = sum(matrix | matrix.T for matrix in map(networks.matrix, range(len(networks)))) / len(networks)
    return {"graph": (arcs > 0.5) | ((edges > 0.5) & (arcs.T <= 0.5)), "edge_probabilities": edges}


def _gies(data: Dataset, seed: int, penalty: float = 2.3) -> dict[str, Estimate]:
    watch = Stopwatch()
    return _only(watch, ibge.baselines.gies(data, penalty))


def _igsp(data: Dataset, seed: int, alpha: float = 1e-5, invariance_alpha: float | None = None) -> dict[str, Estimate]:
    watch = Stopwatch()
    return _only(watch, ibge.baselines.igsp(data, alpha, invariance_alpha=invariance_alpha, seed=seed))


def _ut_igsp(
    data: Dataset, seed: int, alpha: float = 1e-5, invariance_alpha: float | None = None
) -> dict[str, Estimate]:
    watch = Stopwatch()
    return _only(watch, *ibge.baselines.ut_igsp(data, alpha, invariance_alpha=invariance_alpha, seed=seed))


def _causaldag_igsp(data: Dataset, seed: int, alpha: float = 1e-5, **levels: float) -> dict[str, Estimate]:
    from ibge.baselines.stock import igsp

    return _only(Stopwatch(), igsp(data, alpha, seed=seed, **levels))


def _causaldag_ut_igsp(data: Dataset, seed: int, alpha: float = 1e-5, **levels: float) -> dict[str, Estimate]:
    from ibge.baselines.stock import ut_igsp

    return _only(Stopwatch(), *ut_igsp(data, alpha, seed=seed, **levels))


def _mean_shift(data: Dataset, seed: int, alpha: float = 0.05, runs: np.ndarray | None = None) -> dict[str, Estimate]:
    from ibge.benchmark.methods.mean_shift import mean_shifts

    watch = Stopwatch()
    shifts, targets = mean_shifts(data, alpha, runs)
    return {"": Estimate(seconds=watch.lap(), targets=targets, target_scores=shifts)}


def _mean_shift_by_run(screen: Screen, seed: int, alpha: float = 0.05) -> dict[str, Estimate]:
    runs = screen.frame.groupby(list(screen.covariates)).ngroup().to_numpy() if screen.covariates else None
    as_measured = replace(screen, variables=screen.experiment().data.variables, covariates=())
    return _mean_shift(as_measured.dataset(adjust=True), seed, alpha, runs)


def _mean_difference(
    data: Dataset, seed: int, threshold: float = 3.3, against: str = "controls"
) -> dict[str, Estimate]:
    """Every response is an arc. An effect's interval excludes 0 just where its z statistic passes the threshold."""
    from ibge.benchmark.methods.mean_effects import responses

    watch, found = Stopwatch(), responses(data, against)
    own = np.where(found.changes.diagonal(), found.changes.diagonal(), 1)[:, None]
    effects, margins = found.changes / own, threshold * found.errors / np.abs(own)
    estimate = _ranked_arcs(watch, np.abs(found.z) * ~np.eye(len(own), dtype=bool), threshold)
    return {"": replace(estimate, effects=effects, effects_lower=effects - margins, effects_upper=effects + margins)}


def _llc(
    data: Dataset, seed: int, threshold: float = 3.3, against: str = "controls", floor: float = 0
) -> dict[str, Estimate]:
    from ibge.benchmark.methods.mean_effects import least_squares, responses

    watch = Stopwatch()
    return {"": _ranked_arcs(watch, least_squares(responses(data, against), floor), threshold)}


def _ranked_arcs(watch: Stopwatch, scores: np.ndarray, threshold: float) -> Estimate:
    arcs = scores > threshold
    return Estimate(seconds=watch.lap(), graph=arcs, arc_probabilities=arcs, arc_scores=scores)


def _trial(study: str, source: Source, seed: int, **options: Any) -> dict[str, Estimate]:
    """A study that runs experiments of its own, and so measures its fits itself."""
    measure, watch = import_module(f"ibge.benchmark.next_experiment.{study}").measure, Stopwatch()
    with warnings.catch_warnings(record=True, action="always", category=ibge.ConvergenceWarning) as caught:
        columns = measure(source, **options).to_dict("list")
    notes = [str(each.message) for each in caught if issubclass(each.category, ibge.ConvergenceWarning)]
    return {"": Estimate(seconds=watch.lap(), columns=columns, warnings=notes)}


def _only(watch: Stopwatch, graph: pd.DataFrame, targets: pd.DataFrame | None = None) -> dict[str, Estimate]:
    found = None if targets is None else targets.to_numpy()
    return {"": Estimate(seconds=watch.lap(), graph=graph.to_numpy(), targets=found)}


def _warm_up_engine() -> None:
    from ibge.posterior import warm_up

    warm_up()


def warm_up_robust() -> None:
    """The engine's kernels, and the robust model's own sampler."""
    _warm_up_engine()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        ibge.fit(np.random.default_rng(0).normal(size=(40, 3)), ["obs", "u"] * 20, robust=True, effort=1e-3, threads=1)


def _rehearse(learn: Learner) -> None:
    learn(simulate(SimulationSettings(kind="perfect", variables=5, interventions=2, rho=0.3)).dataset(), 0)


class _Entry(NamedTuple):
    learn: Learner
    warm_up: Callable[[], None]  # imports and compiles, so that no fit is charged for that
    parameters: tuple[str, ...]
    batch_size: int  # a few minutes of fits at n = 100
    code: tuple[str, ...]  # the parts of this package that decide its results
    libraries: tuple[str, ...] = ()
    estimates: tuple[str, ...] = ("",)
    kernels: str | None = None  # the built-in whose warm-up compiles this one's kernels
    takes: str = "dataset"  # or the "screen", which has the rows as measured, or their "source"
    memory_limit: float = math.inf  # MB


_SHARED_CODE = ("data", "reading", "settings.py", "graphs", "jit", "benchmark/methods/builtin.py")
_ENGINE: dict[str, Any] = {
    "code": ("scores", "search", "sampling", "posterior", "models"),
    "estimates": ("MAP", "MCMC"),
    "kernels": "ibge",
}
_CAUSALDAG: dict[str, Any] = {"code": ("baselines",), "libraries": ("causaldag", "graphical-model-learning")}
_PRIOR, _INFERENCE = ("am", "log2_edge_penalty", "penalty_per_group"), ("sampler", "ties", "effects")
_TRIAL: dict[str, Any] = {"code": (*_ENGINE["code"], "benchmark/next_experiment"), "kernels": "ibge", "takes": "source"}
_MEANS = ("benchmark/methods/mean_effects.py", "benchmark/methods/mean_shift.py")
_SIZES = ("controls", "rows", "pairs", "experiments")
_LEVELS = ("alpha", "invariance_alpha")
REGISTRY = {
    "ibge": _Entry(_ibge, _warm_up_engine, _PRIOR + _INFERENCE, 500, **_ENGINE),
    "ibge_auto": _Entry(_ibge_auto, _warm_up_engine, _INFERENCE, 200, **_ENGINE),
    "ibge_robust": _Entry(
        _ibge_robust, warm_up_robust, ("sampler", "without", "loops", "effects"), 50, takes="screen", **_ENGINE
    ),
    "mean_shift": _Entry(_mean_shift, partial(_rehearse, _mean_shift), ("alpha",), 5400, _MEANS),
    "mean_shift_by_run": _Entry(
        _mean_shift_by_run, partial(_rehearse, _mean_shift), ("alpha",), 5400, _MEANS, takes="screen"
    ),
    "mean_difference": _Entry(
        _mean_difference, partial(_rehearse, _mean_difference), ("threshold", "against"), 5400, _MEANS
    ),
    "llc": _Entry(_llc, partial(_rehearse, _llc), ("threshold", "against", "floor"), 5400, _MEANS),
    "gies": _Entry(_gies, partial(_rehearse, _gies), ("penalty",), 5400, ("baselines",), kernels="gies"),
    "igsp": _Entry(_igsp, partial(_rehearse, _igsp), _LEVELS, 2700, **_CAUSALDAG),
    "ut_igsp": _Entry(_ut_igsp, partial(_rehearse, _ut_igsp), _LEVELS, 2700, **_CAUSALDAG),
    **{
        name: _Entry(learn, partial(_rehearse, learn), _LEVELS, 20, memory_limit=2000, **_CAUSALDAG)
        for name, learn in [("causaldag_igsp", _causaldag_igsp), ("causaldag_ut_igsp", _causaldag_ut_igsp)]
    },
    **{
        study: _Entry(partial(_trial, study), _warm_up_engine, ("model", "strategy", *_SIZES), 50, **_TRIAL)
        for study in ("combinations", "brightness", "choices")
    },
}


@dataclass(frozen=True)
class Builtin:
    name: str

    def code_digest(self) -> str:
        return source_digest(*_SHARED_CODE, *REGISTRY[self.name].code)

    def dependencies(self) -> list[str]:
        return [version(library) for library in REGISTRY[self.name].libraries]

    def load(self) -> Learner:
        REGISTRY[self.name].warm_up()
        return REGISTRY[self.name].learn
