"""Recording what a use of the interface returns, and checking that later code still returns it."""

import json
import math
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

RELEASE = Path(__file__).parent / "0.1.0"
SECOND = Path(__file__).parent / "5ae3bad"  # it also called itself 0.1.0
# By the key that an answer is found under. The commands' tables have six digits.
TOLERANCES = {"rounded": 1e-5, "sampled": 0.12}


def plain(value):
    """`value` in JSON's types."""
    if isinstance(value, pd.DataFrame | pd.Series):
        return plain(value.to_dict())
    if isinstance(value, nx.DiGraph):
        return {"nodes": plain(dict(value.nodes)), "arcs": plain(dict(value.edges)), "size": len(value.edges)}
    if isinstance(value, dict):
        return {" ".join(key) if isinstance(key, tuple) else str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    return None if isinstance(value, float) and math.isnan(value) else value


def record(name, answers, release=RELEASE):
    lines = [f"{json.dumps(use)}: {json.dumps(plain(answer))}" for use, answer in answers.items()]
    (release / "answers").mkdir(exist_ok=True)
    (release / "answers" / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def recorded(name, release=RELEASE):
    return json.loads((release / "answers" / f"{name}.json").read_text())


def changes(then, now):
    """How `now` departs from `then`. A mapping may gain keys."""
    return list(_changes(then, plain(now), "", 1e-8))


def _changes(then, now, place, tolerance):
    if isinstance(then, dict) and isinstance(now, dict):
        for key, item in then.items():
            if key in now:
                yield from _changes(item, now[key], f"{place}/{key}", TOLERANCES.get(key, tolerance))
            else:
                yield f"{place}/{key} is gone"
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        for index, pair in enumerate(zip(then, now, strict=True)):
            yield from _changes(*pair, f"{place}/{index}", tolerance)
    elif isinstance(then, float) and isinstance(now, float | int):
        if not math.isclose(then, now, rel_tol=min(tolerance, 1e-5), abs_tol=tolerance):
            yield f"{place} was {then} and is {now}"
    elif then != now:
        yield f"{place} was {then!r} and is {now!r}"
