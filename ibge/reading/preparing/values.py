"""Cleaning the matrix of measurements. It may fill most of the memory, so every step works in place.

Many counts come as `StoredRows`, which have no gaps. A step that changes those stores them anew.
"""

import logging
import warnings
from collections.abc import Mapping, Sequence
from itertools import compress

import numpy as np
import pandas as pd

from ibge.data.names import row_place
from ibge.data.stored import StoredRows, store, take
from ibge.errors import InputError, InputWarning, listing
from ibge.reading.formats.base import pieces
from ibge.reading.preparing.selection import not_counts

_VALUES_TO_JUDGE = 10**6
_LEAST_WHOLE = 0.25  # rounding to one decimal gives a tenth

_note = logging.getLogger("ibge").warning


def compact(values: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The rows and columns that two masks keep, moved to the front of the same memory."""
    if rows.all() and columns.all():
        return values
    if isinstance(values, StoredRows):
        return take(values, rows, columns)
    kept, width = np.flatnonzero(rows), int(columns.sum())
    result = values.reshape(-1)[: len(kept) * width].reshape(len(kept), width)
    for part in pieces(len(kept), values.shape[1]):
        result[part] = values[kept[part]][:, columns]
    return result


def varying_columns(values: np.ndarray, names: Sequence[str]) -> np.ndarray:
    """A mask of the columns with at least two different values."""
    varying = np.less(*_measured_range(values))
    if not varying.all():
        constant = list(compress(names, ~varying))
        _note(f"Left out {len(constant):,} of {len(names):,} variables, which are constant: {listing(constant)}.")
    return varying


def _measured_range(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    low, high = values.min(axis=0), values.max(axis=0)
    return (np.fmin.reduce(values, axis=0), np.fmax.reduce(values, axis=0)) if np.isnan(low).any() else (low, high)


def complete_rows(
    values: np.ndarray, names: Sequence[str], other_gaps: Mapping[str, np.ndarray], index: pd.Index
) -> np.ndarray:
    """A mask of the rows without a missing or infinite value. `other_gaps` marks those of labels and covariates."""
    keep, lacking = np.ones(len(values), dtype=bool), np.zeros(len(names), dtype=int)
    for part in pieces(*values.shape):
        gaps = ~np.isfinite(values[part])
        keep[part], lacking = ~gaps.any(axis=1), lacking + gaps.sum(axis=0)
    lacks = dict(zip(names, lacking, strict=True))
    for name, gaps in other_gaps.items():
        keep, lacks[name] = keep & ~gaps, gaps.sum()
    if keep.all():
        return keep
    worst = max(lacks, key=lacks.__getitem__)
    if keep.sum() < 2:
        raise InputError(
            f"Dropping incomplete rows leaves {keep.sum()} of {len(keep):,}. "
            f"Column {worst!r} alone lacks {lacks[worst]:,} values; leave it out (--ignore)."
        )
    _note(
        f"Dropped {(~keep).sum():,} of {len(keep):,} rows with missing or infinite values, the first at "
        f"{row_place(index, int(keep.argmin()))}. Column {worst!r} lacks the most: {lacks[worst]:,}."
    )
    return keep


def measured_rows(values: np.ndarray, index: pd.Index) -> np.ndarray:
    """A mask of the rows with at least one value."""
    if not np.isnan(values.min(axis=0)).all():
        return np.ones(len(values), dtype=bool)
    keep = ~np.isnan(np.fmax.reduce(values, axis=1))
    if not keep.all():
        place = row_place(index, int(keep.argmin()))
        _note(f"Dropped {(~keep).sum():,} of {len(keep):,} rows without any value, the first at {place}.")
    return keep


def as_counts(values: np.ndarray, names: Sequence[str], index: pd.Index, layer: str | None) -> np.ndarray:
    """Round estimated counts, and refuse any other values that are no counts."""
    is_negative = bool((_measured_range(values)[0] < 0).any())
    for part in pieces(*values.shape):
        if (wrong := values[part] < 0 if is_negative else not_counts(values[part])).any():
            break
    else:
        return values
    if are_estimated_counts(values):
        _note("Some counts are not whole, as when Salmon, kallisto or RSEM share out reads. They were rounded.")
        if isinstance(values, StoredRows):
            whole = slice(0, len(names))
            return store(values.shape, ((part, whole, values[part].round()) for part in pieces(*values.shape)))
        return np.round(values, out=values)
    row, column = divmod(part.start * len(names) + int(wrong.argmax()), len(names))
    others = " or ".join(f"--layer {name}" for name in ("counts", "raw") if name != layer)
    raise InputError(
        f"Column {names[column]!r} has {values[row, column]:.10g} in {row_place(index, row)}, which is no raw "
        f"count. Read the counts (in an h5ad file, perhaps {others}). "
        + ("" if is_negative else "If these are estimated counts, which grow with each sample's depth, round them. ")
        + "Only for values that are normalised for depth already, use the robust model without --counts."
    )


def are_estimated_counts(values: np.ndarray) -> bool:
    """A gene whose reads all map to it alone gets a whole number. Normalising leaves hardly any but the zeros."""
    sample = values[:: values.size // _VALUES_TO_JUDGE + 1]
    positive = sample[sample > 0]
    is_whole = np.abs(positive - positive.round()) < 1e-6
    return bool(np.nanmin(_measured_range(values)[0]) >= 0 and len(positive) and is_whole.mean() > _LEAST_WHOLE)


def check_depths(depths: np.ndarray, values: np.ndarray, index: pd.Index) -> None:
    """For totals that the user gave."""
    if (wrong := ~(np.isfinite(depths) & (depths >= 0))).any():
        row = int(wrong.argmax())
        cure = "Correct it" if depths[row] < 0 else "Fill it in, or drop such rows (--drop-missing)"
        raise InputError(f"The depth in {row_place(index, row)} is {depths[row]:g}, which is no total count. {cure}.")
    sums = np.concatenate([np.nansum(values[part], axis=1) for part in pieces(*values.shape)])
    if (short := depths < 0.99 * sums).any():
        row = int(short.argmax())
        warnings.warn(
            f"The depth is less than the sum of the row's counts in {short.sum():,} of {len(short):,} rows, such as "
            f"{depths[row]:g} against {sums[row]:g} in {row_place(index, row)}. Name the column of total counts, and "
            "not of their logarithms or of the genes detected (--depth).",
            InputWarning,
            stacklevel=2,
        )


def take_logarithm(values: np.ndarray, names: Sequence[str], offset: float, index: pd.Index) -> None:
    for column in np.flatnonzero(np.fmin.reduce(values, axis=0) + offset <= 0).tolist():
        numbers = values[:, column]
        if (impossible := np.isfinite(numbers) & (numbers + offset <= 0)).any():
            row = int(impossible.argmax())
            raise InputError(
                f"Column {names[column]!r} has {numbers[row]:g} in {row_place(index, row)}, and ln(x + {offset:g}) "
                f"does not exist there. Use an offset above {0.0 - numbers[impossible].min():g} (--log-offset), or no "
                "logarithm."
            )
    for part in pieces(*values.shape):
        np.log(values[part] + offset, where=np.isfinite(values[part]), out=values[part])
