"""Signs that a variable's values cannot be taken as they stand: gaps that follow the conditions, and absurd values."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ibge.data.experiment import Experiment
from ibge.errors import InputWarning, listing
from ibge.reading.numbers import NON_DETECT_CURE

_FEWEST_GAPS = 3
_ROWS_TO_JUDGE = 2000
_JUMP, _BOTH_TAILS = 30, 100  # multiples of the next distance from the median, and of the typical one


def warn_of_non_detects(values: np.ndarray, names: Sequence[str], labels: pd.Series) -> None:
    """A variable that is missing in most rows of one condition, and seldom elsewhere, is not missing at random."""
    if not len(columns := np.flatnonzero(np.isnan(values.min(axis=0)))):
        return
    codes, levels = pd.factorize(labels.astype(str), use_na_sentinel=False)
    rows, found = np.bincount(codes), []
    measured = ~np.isnan(np.fmax.reduce(values, axis=1))
    for column in columns.tolist():
        gaps = np.bincount(codes, np.isnan(values[:, column]) & measured)
        mostly = (gaps >= _FEWEST_GAPS) & (gaps > rows / 2)
        if not mostly.all() and gaps[~mostly].sum() < rows[~mostly].sum() / 5:
            found += [f"{names[column]} under {level}" for level in levels[mostly]]
    if found:
        warnings.warn(
            f"Most values are missing of {listing(found, 6)}, and few elsewhere. If they were too low to detect, the "
            f"gaps hide the strongest effects. {NON_DETECT_CURE}",
            InputWarning,
            stacklevel=2,
        )


def warn_of_absurd_values(experiment: Experiment) -> None:
    """As when a plate is divided by a spread near 0, or a code such as 9999 stands for a gap."""
    data, found = experiment.data, {}
    sample = data.values[:: len(data.values) // _ROWS_TO_JUDGE + 1]
    low, high = data.values.min(axis=0), data.values.max(axis=0)
    for column, centre in enumerate(np.median(sample, axis=0)):
        distances = np.abs(sample[:, column] - centre)
        typical = np.quantile(distances[distances > 0], 0.25) * 2 if distances.any() else np.inf
        tails = centre - low[column], high[column] - centre
        if max(tails) > _JUMP * typical:
            far = _far_rows(np.abs(data.values[:, column] - centre), typical, min(tails) > _BOTH_TAILS * typical)
            shares = np.bincount(data.row_conditions, far) / np.bincount(data.row_conditions)
            is_effect = shares.max() > 0.5 > shares.min()  # an intervention can move a variable that far, but one way
            if far.any() and not (is_effect and min(tails) < _JUMP * typical):
                found[column] = far
    if not found:
        return
    column, far = next(iter(found.items()))
    sizes = np.abs(data.values[far, column] * data.scale[column] + data.center[column])
    covariates = () if experiment.covariates is None else experiment.covariates[far].items()
    place = next((f", all where {name!r} is {str(c.iloc[0])!r}" for name, c in covariates if c.nunique() == 1), "")
    warnings.warn(
        f"Some values lie absurdly far from the rest in {listing(data.variables[each] for each in found)}. "
        f"{data.variables[column]!r} has {far.sum():,} of them, up to a size of {sizes.max():.3g}{place}. They may "
        "decide the arcs and targets. If they stand for gaps, or come from dividing by a spread near 0, empty those "
        "cells, or leave the variable out (--ignore).",
        InputWarning,
        stacklevel=2,
    )


def _far_rows(distances: np.ndarray, typical: float, on_both_sides: bool) -> np.ndarray:
    """Those beyond a jump in the distances. Without one, a long tail on one side only is mere skew."""
    steps = np.sort(distances[distances >= typical])
    jumps = np.flatnonzero(steps[1:] > _JUMP * steps[:-1])
    if len(jumps):
        return distances > steps[jumps[0]]
    return (distances > _BOTH_TAILS * typical) & on_both_sides
