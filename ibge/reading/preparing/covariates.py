"""Covariates as numbers or as categories, and replicates."""

import logging
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ibge.data.names import label_text, natural_key, refuse_lookalikes, row_place
from ibge.errors import InputError, listing
from ibge.reading.numbers import MISSING_LABELS, as_numbers
from ibge.reading.preparing.bookkeeping import CATEGORY, words

_MOST_LEVELS = 12  # of whole numbers that are categories without a name that says so
_FEWEST_ROWS_PER_LEVEL = 3
_UNKNOWN = "(missing)"

_note = logging.getLogger("ibge").warning


def typed_covariate(column: pd.Series) -> pd.Series:
    """Floats or categories, with NaN for what is missing. The type follows the values, not how they were stored."""
    name = str(column.name)
    if column.dtype.kind in "mM":
        column = (column - column.min()).dt.total_seconds() if column.nunique() > _MOST_LEVELS else column
    if column.dtype.kind in "iuf":
        numbers = as_numbers(column)
    else:
        labels = _as_labels(column)
        parsed = pd.to_numeric(labels.dropna(), errors="coerce")
        has_fractions = (parsed.dropna() % 1 != 0).any() and parsed.notna().mean() > 0.5
        if str(column.dtype).startswith(("category", "dictionary")) or not (parsed.notna().all() or has_fractions):
            return _categories(labels)
        numbers = as_numbers(labels)
    numbers = np.where(np.isfinite(numbers), numbers, np.nan)
    levels = np.unique(numbers[~np.isnan(numbers)])
    few = len(levels) <= min(_MOST_LEVELS, len(numbers) / _FEWEST_ROWS_PER_LEVEL)
    if len(levels) > 1 and (levels % 1 == 0).all() and (few or CATEGORY.search(words(name))):
        _note(f"The covariate {name!r} has {len(levels):,} distinct whole numbers, which are taken as categories.")
        return _categories(_as_labels(pd.Series(numbers, column.index, name=name)))
    return pd.Series(numbers, column.index, name=name)


def complete_covariates(columns: Sequence[pd.Series], robust: bool) -> pd.DataFrame | None:
    """Without gaps, unused categories or constant columns."""
    kept = {}
    for column in columns:
        if column.isna().any():
            column = _filled(column, robust)
        if column.nunique() > 1:
            is_numeric = column.dtype.kind == "f"
            kept[column.name] = (column if is_numeric else column.cat.remove_unused_categories()).array
        else:
            _note(f"The covariate {column.name!r} is the same in every row, so there is nothing to adjust for.")
    return pd.DataFrame(kept) if kept else None


def replicate_codes(column: pd.Series) -> np.ndarray:
    codes = _categories(_as_labels(column)).cat.codes.to_numpy(np.intp)
    if (gaps := codes < 0).any():
        raise InputError(
            f"Column {column.name!r} names no replicate in {row_place(column.index, int(gaps.argmax()))} "
            f"({gaps.sum():,} of {len(gaps):,} rows). Fill them in, or drop such rows (--drop-missing)."
        )
    return codes


def _filled(column: pd.Series, robust: bool) -> pd.Series:
    gaps = column.isna().to_numpy()
    if gaps.all():
        raise InputError(f"The covariate {column.name!r} has no values. Leave it out (--ignore).")
    problem = (
        f"The covariate {column.name!r} has no value in {row_place(column.index, int(gaps.argmax()))} "
        f"({gaps.sum():,} of {len(gaps):,} rows)."
    )
    if not robust:
        raise InputError(
            f"{problem} Fill them in, drop such rows (--drop-missing), or use the robust model (--robust)."
        )
    if column.dtype.kind == "f":
        _note(f"{problem} Its median, {column.median():g}, stands in.")
        return column.fillna(column.median())
    _note(f"{problem} These rows form a category of their own.")
    return column.cat.set_categories(list(dict.fromkeys([*column.cat.categories, _UNKNOWN]))).fillna(_UNKNOWN)


def _as_labels(column: pd.Series) -> pd.Series:
    try:
        codes, values = pd.factorize(column)
    except TypeError:
        raise InputError(f"The covariate {column.name!r} holds lists. Give one value in each row.") from None
    labels = [None if (text := label_text(value)) in MISSING_LABELS else text for value in values]
    return pd.Series(np.array([*labels, None], dtype=object)[codes], column.index, dtype=object, name=column.name)


def _categories(labels: pd.Series) -> pd.Series:
    levels = sorted(labels.dropna().unique(), key=natural_key)
    refuse_lookalikes(levels, f"categories of {listing([labels.name])},")
    return labels.astype(pd.CategoricalDtype(levels))
