"""Measurements must be finite numbers that vary."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
import pandas as pd

from ibge.data.names import row_place
from ibge.errors import InputError, listing

_SMALLEST_SPREAD, _LARGEST_VALUE = 1e-100, 1e100  # their squares must stay far from underflow and overflow


def checked_range(values: np.ndarray, names: Sequence[str], index: pd.Index) -> tuple[np.ndarray, np.ndarray]:
    """Each column's least and greatest value, once all are known to be usable."""
    low, high = values.min(axis=0), values.max(axis=0)
    if not (np.isfinite(low) & np.isfinite(high)).all():
        bad_rows = ~np.isfinite(values).all(axis=1)
        row = int(bad_rows.argmax())
        column = int(np.isfinite(values[row]).argmin())
        if np.isnan(values[:, column]).all():
            raise InputError(f"Column {names[column]!r} has no values. Leave it out (--ignore or --drop-constant).")
        is_missing = np.isnan(values[row, column])
        raise InputError(
            f"Column {names[column]!r} has {'a missing' if is_missing else 'an infinite'} value in "
            f"{row_place(index, row)}; {bad_rows.sum():,} of {len(values):,} rows have missing or infinite values. "
            "Fill them in, or drop such rows (--drop-missing)."
            + (" The robust model (--robust) accepts missing values." if is_missing else "")
        )
    if constant := list(compress(names, low == high)):
        raise InputError(
            f"A constant column tells nothing about the network: {listing(constant)}. Leave it out (--ignore), or "
            "leave out all such columns (--drop-constant)."
        )
    extreme = (high / 2 - low / 2 < _SMALLEST_SPREAD) | (np.maximum(high, -low) > _LARGEST_VALUE)
    if extreme.any():
        column = int(extreme.argmax())
        raise InputError(
            f"Column {names[column]!r} runs from {low[column]:g} to {high[column]:g}, which is too extreme to compute "
            "with. Change its unit, or remove values that stand for missing data."
        )
    return low, high
