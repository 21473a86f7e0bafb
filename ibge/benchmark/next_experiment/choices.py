"""Experiments chosen one after the other, by `suggest` and by simpler rules, and how well they direct the network."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import ibge
from ibge.benchmark.datasets.simulation import draw_intervention, simulate
from ibge.benchmark.datasets.sources import Simulated
from ibge.posterior import Posterior


def _degrees(posterior: Posterior) -> pd.Series:
    arcs = posterior.arc_probabilities
    return arcs.sum() + arcs.sum(axis=1)


# Each gives the variables' appeal. Ties are broken at random.
STRATEGIES: dict[str, Callable[[Posterior], pd.Series]] = {
    "suggested": lambda posterior: posterior.suggest()["gain"],
    "random": lambda posterior: 0 * _degrees(posterior),
    "degree": _degrees,
}


def summarise_choices(runs: pd.DataFrame) -> pd.DataFrame:
    """The mean SHD after each number of experiments, and how many it takes to do as well as that many random ones."""
    steps = runs.groupby(["method", "experiments"], sort=False)
    summary = steps["shd"].agg(shd="mean", shd_se="sem", runs="count").join(steps["warned"].sum()).reset_index()
    curves = summary.pivot(index="experiments", columns="method", values="shd")
    summary["to_match_random"] = [
        experiments_to_reach(curves[row.method].to_numpy(), curves.loc[row.experiments, "random"])
        for row in summary.itertuples()
    ]
    failed = (runs["status"] != "ok").groupby(runs["method"], sort=False).sum()
    return failed.reset_index(name="failed").merge(summary, how="left")


def experiments_to_reach(curve: np.ndarray, goal: float) -> float:
    """The first whole number of experiments after which the curve is at the goal or below. NaN if there is none."""
    reached = np.flatnonzero(curve <= goal)
    return float(reached[0]) if len(reached) else np.nan


def measure(source: Simulated, strategy: str, controls: int, rows: int, experiments: int, model: Any) -> pd.DataFrame:
    """The consensus is compared with the true DAG, so an undirected edge is an error too."""
    seed, hard = source.seed, replace(source.settings, kind="perfect")
    system, rng = simulate(hard, seed), np.random.default_rng([seed, 1])
    frames, names, steps = [system.run(None, controls, rng)], list(system.dag), []
    untried, chosen = rng.permutation(names).tolist(), ""
    for done in range(min(experiments, len(names)) + 1):
        known = {name: [name] for name in names if name not in untried}
        posterior = ibge.fit(pd.concat(frames, ignore_index=True), hard_targets=known, seed=seed, **model)
        steps.append((done, chosen, ibge.compare(posterior.consensus(), system.dag).shd))
        if untried and done < experiments:
            untried.remove(chosen := STRATEGIES[strategy](posterior)[untried].idxmax())
            rng = np.random.default_rng([seed, 2, names.index(chosen)])
            frames.append(system.run(draw_intervention(chosen, [names.index(chosen)], hard, rng), rows, rng))
    return pd.DataFrame(steps, columns=["experiments", "target", "shd"])
