"""Predicting pairs of interventions from the single ones, and `do` and `shift`, against the exact means."""

from typing import Any

import numpy as np
import pandas as pd

import ibge
from ibge.benchmark.datasets.simulation import CONTROL, Intervention, draw_intervention, simulate
from ibge.benchmark.datasets.sources import Simulated
from ibge.validation.held_out import BASELINES

KINDS = {"soft": "Soft pairs", "hard": "Hard pairs", "offsets": "Soft pairs, with offsets between runs"}

_METHODS = ["error", *BASELINES]
_GROUPS = ["setting", "method", "question", "scope"]


def summarise_combinations(runs: pd.DataFrame) -> pd.DataFrame:
    """Root mean square errors in the controls' standard deviations, and the coverage of the 95% intervals."""
    totals = runs.groupby(_GROUPS, sort=False)[["values", "covered", *_METHODS]].sum(min_count=1)
    summary = np.sqrt(totals[_METHODS].div(totals["values"], axis=0))
    summary["ratio_to_additive"] = summary["error"] / summary["additive"]
    summary["coverage"] = totals["covered"] / totals["values"]
    fits = runs.drop_duplicates(["setting", "method", "repetition"])
    fits = fits.assign(fits=1, failed=fits["status"] != "ok").groupby(["setting", "method"], sort=False)
    return fits[["fits", "failed", "warned"]].sum().reset_index().merge(summary.reset_index(), how="left")


def measure(source: Simulated, controls: int, rows: int, pairs: int, model: Any) -> pd.DataFrame:
    """Sums of squared errors. The scope "downstream" is the last target and its descendants, where a pair interacts."""
    settings, seed = source.settings, source.seed
    system, rng = simulate(settings, seed), np.random.default_rng([seed, 1])
    names, reaches, spreads = list(system.dag), system.effects.to_numpy() != 0, np.linalg.norm(system.effects, axis=0)

    def offsets() -> np.ndarray:
        """Those of a new run."""
        return rng.normal(0, settings.offsets, len(names))

    on_paths = _pairs_on_paths(reaches, pairs, rng)
    changes = {each: draw_intervention(f"I{each + 1}", [each], settings, rng) for pair in on_paths for each in pair}
    singles = [system.run(change, rows, rng, offsets()) for change in changes.values()]
    frame = pd.concat([system.run(None, controls, rng, offsets()), *singles], ignore_index=True)
    known = {change.name: [names[target]] for target, change in changes.items() if change.damping == 0}
    posterior = ibge.fit(frame, hard_targets=known, seed=seed, **model)
    means, scores = frame.groupby("condition").mean(), []
    simple = {"no_change": means.loc[CONTROL], "other_conditions": means.drop(CONTROL).mean()}

    def score(question: str, together: list[Intervention], predicted: pd.DataFrame, **baselines: pd.Series) -> None:
        last = together[-1].targets[0]
        asked = (np.arange(len(names)) != last) | (question != "do")  # what is set has no offset, and is not predicted
        (truth,) = system.respond(offsets() * asked, together)
        table = ((pd.DataFrame({"error": predicted["mean"], **simple, **baselines}).T - truth) / spreads).T ** 2
        table = table.assign(values=1, covered=(predicted["lower"] <= truth) & (truth <= predicted["upper"]))
        for scope, chosen in {"all": asked, "downstream": asked & reaches[last]}.items():
            scores.append({"question": question, "scope": scope, **table[chosen].sum()})

    for pair in on_paths:
        labels = [changes[each].name for each in pair]
        additive = means.loc[labels].sum() - means.loc[CONTROL]
        score("pair", [changes[each] for each in pair], posterior.predict(labels), additive=additive)
    target = rng.choice(np.flatnonzero(system.dag.any(axis=1)))
    size = 2 * spreads[target]
    score("do", [Intervention("", np.array([target]), 0, size)], posterior.predict(do={names[target]: size}))
    score("shift", [Intervention("", np.array([target]), 1, size)], posterior.predict(shift={names[target]: size}))
    return pd.DataFrame(scores)


def _pairs_on_paths(reaches: np.ndarray, count: int, rng: np.random.Generator) -> list[list[int]]:
    """Random (ancestor, descendant) pairs that share no variable."""
    pairs: list[list[int]] = []
    for pair in rng.permutation(np.argwhere(reaches & ~np.eye(len(reaches), dtype=bool))).tolist():
        if len(pairs) < count and not np.isin(pair, pairs).any():
            pairs.append(pair)
    return pairs
