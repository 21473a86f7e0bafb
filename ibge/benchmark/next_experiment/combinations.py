"""Predicting pairs of interventions from the single ones, and `do` and `shift`, against the exact means."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import ibge
from ibge.benchmark.datasets.simulation import CONTROL
from ibge.benchmark.keys import derive_seed
from ibge.benchmark.next_experiment.attempts import attempt
from ibge.benchmark.next_experiment.system import Change, System, draw_change
from ibge.validation.held_out import BASELINES

KINDS = {"soft": "Soft pairs", "hard": "Hard pairs", "offsets": "Soft pairs, with offsets between runs"}

_METHODS = ["error", *BASELINES]
_GROUPS = ["setting", "method", "question", "scope"]


def run_combinations(
    study: Mapping[str, Any], kind: str, method: str, model: Mapping[str, Any], seed: int
) -> pd.DataFrame:
    """`kind` is one of `KINDS`, and `model` has keywords for `ibge.fit`. Every method gets the same data."""
    tables = []
    for repetition in range(study["repetitions"]):
        measure = partial(_measure, study, kind, model, derive_seed(seed, "combinations", repetition))
        tables.append(attempt(measure, setting=kind, method=method, repetition=repetition))
    return pd.concat(tables)


def summarise_combinations(runs: pd.DataFrame) -> pd.DataFrame:
    """Root mean square errors in the controls' standard deviations, and the coverage of the 95% intervals."""
    totals = runs.groupby(_GROUPS, sort=False)[["values", "covered", *_METHODS]].sum(min_count=1)
    summary = np.sqrt(totals[_METHODS].div(totals["values"], axis=0))
    summary["ratio_to_additive"] = summary["error"] / summary["additive"]
    summary["coverage"] = totals["covered"] / totals["values"]
    fits = runs.drop_duplicates(["setting", "method", "repetition"])
    fits = fits.assign(fits=1, failed=fits["status"] != "ok").groupby(["setting", "method"], sort=False)
    return fits[["fits", "failed", "warned"]].sum().reset_index().merge(summary.reset_index(), how="left")


def _measure(study: Mapping[str, Any], kind: str, model: Mapping[str, Any], seed: int) -> pd.DataFrame:
    """Sums of squared errors. The scope "downstream" is the last target and its descendants, where a pair interacts."""
    system, rng = System(study["variables"], study["parents"], seed), np.random.default_rng([seed, 1])

    def offsets() -> np.ndarray:
        """Those of a new run."""
        return rng.normal(0, study["offset_sd"] if kind == "offsets" else 0, len(system.names))

    pairs = [[f"I{target + 1}" for target in pair] for pair in _pairs_on_paths(system, study["pairs"], rng)]
    changes = {name: draw_change(int(name[1:]) - 1, kind == "hard", rng) for pair in pairs for name in pair}
    singles = [system.run({name: change}, study["rows"], rng, offsets()) for name, change in changes.items()]
    frame = pd.concat([system.run({}, study["controls"], rng, offsets()), *singles], ignore_index=True)
    posterior = ibge.fit(frame, hard_targets=system.known_targets(changes), seed=seed, **model)
    means = frame.groupby("condition").mean()
    simple = {"no_change": means.loc[CONTROL], "other_conditions": means.drop(CONTROL).mean()}

    rows = []
    for pair in pairs:
        baselines = simple | {"additive": means.loc[pair].sum() - means.loc[CONTROL]}
        rows += _scores("pair", system, [changes[name] for name in pair], offsets(), posterior.predict(pair), baselines)
    target = int(rng.choice(np.flatnonzero(system.dag.any(axis=1))))
    size, is_free = 2 * system.spreads[target], np.arange(len(system.names)) != target
    setting = {system.names[target]: size}
    rows += _scores("do", system, [Change(target, 0, size)], offsets() * is_free, posterior.predict(do=setting), simple)
    rows += _scores("shift", system, [Change(target, 1, size)], offsets(), posterior.predict(shift=setting), simple)
    return pd.DataFrame(rows)


def _pairs_on_paths(system: System, count: int, rng: np.random.Generator) -> list[list[int]]:
    """Random (ancestor, descendant) pairs that share no variable."""
    pairs: list[list[int]] = []
    for pair in rng.permutation(np.argwhere(system.reaches & ~np.eye(len(system.names), dtype=bool))).tolist():
        if len(pairs) < count and not np.isin(pair, pairs).any():
            pairs.append(pair)
    return pairs


def _scores(
    question: str,
    system: System,
    changes: list[Change],
    offsets: np.ndarray,
    predicted: pd.DataFrame,
    baselines: dict[str, pd.Series],
) -> list[dict[str, Any]]:
    truth, last = system.means(changes, offsets), changes[-1].target
    table = pd.DataFrame({"error": predicted["mean"], **baselines}).sub(truth, axis=0).div(system.spreads, axis=0) ** 2
    table = table.assign(values=1, covered=(predicted["lower"] <= truth) & (truth <= predicted["upper"]))
    asked = (np.arange(len(truth)) != last) | (question != "do")  # what is set is not predicted
    scopes = {"all": asked, "downstream": asked & system.reaches[last]}
    return [{"question": question, "scope": scope, **table[chosen].sum()} for scope, chosen in scopes.items()]
