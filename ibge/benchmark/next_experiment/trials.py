"""The config's key `next_experiment` as a plan of ordinary fits, and their stored rows as tables."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from ibge.benchmark.running.learn import stored_outcome
from ibge.benchmark.running.plan import Batch, Fit, Plan


def plan_trials(config: Mapping[str, Any], asked: Mapping[str, Any]) -> Plan:
    """Each study has a built-in of its name. Its methods, called "STUDY NAME", get the same networks and rows."""
    pairs, choices = dict(asked["combinations"]), dict(asked["choices"])
    kinds = [{"label": "soft"}, {"label": "hard", "kind": "perfect"}]
    kinds += [{"label": "offsets", "offsets": pairs.pop("offset_sd")}]
    studies = {"combinations": _study(pairs) | {"settings": kinds}, "choices": _study(choices)}
    tunnel = {"brightness": {"shared": {"data": "light_tunnel"}}} if asked["light_tunnel"] else {}
    models = {name: model for name, model in asked["models"].items() if model is not None}
    options = {("combinations", name): pairs | {"model": model} for name, model in models.items()}
    options |= {(each, name): {"model": {"seed": config["seed"], **models[name]}} for each in tunnel for name in models}
    options |= {("choices", name): choices | {"strategy": name} for name in ("suggested", "degree", "random")}
    methods = {" ".join(key): {"builtin": key[0], "studies": key[:1], "options": options[key]} for key in options}
    others: dict[str, Any] = {"sachs": None, "datasets": {}, "paired": None}
    return Plan({**config, **others, "studies": studies, "experiments": tunnel, "methods": methods})


def _study(entry: dict[str, Any]) -> dict[str, Any]:
    """Takes the keys of the networks out of `entry`."""
    shared = {key: entry.pop(key) for key in ("variables", "parents")} | {"interventions": 1, "standardize": False}
    return {"kind": "soft", "repetitions": entry.pop("repetitions"), "shared": shared, "own_networks": True}


def trial_rows(batches: Iterable[Batch], study: str) -> pd.DataFrame | None:
    """A fit that did not end well has one row, which says why. `warned` is whether chains disagreed."""
    tables = [_rows(fit, study) for batch in batches if batch.study.name == study for fit in batch.fits]
    return pd.concat(tables, ignore_index=True) if tables else None


def _rows(fit: Fit, study: str) -> pd.DataFrame:
    outcome = stored_outcome(fit)
    estimate = outcome.estimates.get("")
    labels = {"setting": fit.setting, "method": fit.method.name.removeprefix(f"{study} "), "repetition": fit.repetition}
    ending = {"status": outcome.status, "message": outcome.message, "warned": bool(estimate and estimate.warnings)}
    ending |= {"cpu_seconds": round(outcome.seconds.cpu, 2), "commit": outcome.provenance["commit"]}
    return pd.DataFrame(labels | ((estimate and estimate.columns) or {}) | ending, None if estimate else [0])
