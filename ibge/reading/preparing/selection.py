"""What takes a pass over columns that are not all kept: each row's depth, and the most variable genes."""

import logging
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.sparse import issparse

from ibge.errors import InputError
from ibge.reading.formats.base import Table
from ibge.reading.numbers import as_numbers
from ibge.reading.preparing.bookkeeping import doubt_about, looks_like_identifier
from ibge.reading.preparing.roles import Roles
from ibge.settings import Settings

_GENES_TO_JUDGE = 100


def total_counts(table: Table, roles: Roles) -> np.ndarray:
    """Each row's sum over all genes."""
    totals = np.zeros(len(table))
    for rows, _, values in table.blocks(genes(table, roles)):
        totals[rows] += _finite(values).sum(axis=1)
    return totals


def genes(table: Table, roles: Roles) -> list[int]:
    """In a table of mixed columns, a gene is any that holds counts and is no ID."""
    usual = (i for i, name in enumerate(table.names) if name not in table.aside)
    return sorted({*roles.variables, *(usual if table.is_matrix else _spare_genes(table, roles))})


def _spare_genes(table: Table, roles: Roles) -> Iterator[int]:
    are_estimated = not_counts(table.matrix(roles.variables[:_GENES_TO_JUDGE])).any()
    for position in roles.spare:
        with suppress(InputError):  # text, or a column that some file lacks
            name, numbers = table.names[position], as_numbers(table.cells(position))
            wrong = numbers < 0 if are_estimated else not_counts(numbers)
            if not (wrong.any() or looks_like_identifier(name, numbers) or doubt_about(name, numbers)):
                yield position


def not_counts(values: np.ndarray) -> np.ndarray:
    """A mask of the negative and fractional values."""
    return (values < 0) | (values > np.floor(values))


def most_variable(
    table: Table, positions: Sequence[int], settings: Settings, depths: np.ndarray | None, targets: Collection[int]
) -> list[int]:
    """The columns of largest variance, on the scale that is modelled, together with the known targets."""
    assert settings.most_variable is not None
    variances = _variances(table, positions, settings, depths)
    best = {positions[i] for i in np.argsort(-variances, kind="stable")[: settings.most_variable]}
    extra = set(targets) - best
    logging.getLogger("ibge").warning(
        f"Kept the {len(best):,} most variable of {len(positions):,} variables"
        + (f", and {len(extra):,} more that are known targets." if extra else ".")
    )
    return sorted(best | extra)


def _variances(table: Table, positions: Sequence[int], settings: Settings, depths: np.ndarray | None) -> np.ndarray:
    """Counts are compared as ln(1 + x) at the median depth. Every transform keeps 0 at 0, so sparse stays sparse."""
    scalings = np.ones(len(table)) if depths is None else np.nanmedian(depths) / np.maximum(depths, 1)
    scalings = scalings / settings.log_offset if settings.log_offset > 0 else scalings
    keeps_zero = depths is not None or settings.log_offset > 0
    seen, means, squares = np.zeros((3, len(positions)))
    for rows, columns, values in table.blocks(positions):
        with np.errstate(all="ignore"):  # values without a logarithm are refused later, if their column is kept
            if keeps_zero:
                values = values * scalings[rows, None]
                values = values.tocsr().log1p() if issparse(values) else np.log1p(values)
            elif settings.log:
                values = np.log((values.toarray() if issparse(values) else values) + settings.log_offset)
            count, mean, square = _moments(values)
            total, step = np.maximum(seen[columns] + count, 1), mean - means[columns]
            squares[columns] += square + step**2 * seen[columns] * count / total  # Chan's rule for joining two parts
            means[columns] += step * count / total
            seen[columns] += count
    return (squares / np.maximum(seen - 1, 1)).astype(np.float32)  # so that ties do not hang on the format's rounding


def _moments(values: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The count, mean and centred sum of squares of each column's finite values."""
    if issparse(values):
        gaps = np.bincount(values.indices[~np.isfinite(values.data)], minlength=values.shape[1])
        count, values = values.shape[0] - gaps, _finite(values)
        mean = values.sum(axis=0) / np.maximum(count, 1)
        return count, mean, (values * values).sum(axis=0) - count * mean**2
    finite = np.isfinite(values)
    count = finite.sum(axis=0)
    mean = values.sum(axis=0, where=finite) / np.maximum(count, 1)
    return count, mean, ((values - mean) ** 2).sum(axis=0, where=finite)


def _finite(values: Any) -> Any:
    """With zeros in place of missing and infinite values."""
    values = values.copy()
    np.nan_to_num(values.data if issparse(values) else values, copy=False, posinf=0, neginf=0)
    return values
