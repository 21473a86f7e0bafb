"""Weighted least squares of every variable on the runs and covariates, in a few passes over pieces of the rows."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ibge.data.statistics import PooledStatistics
from ibge.models.robust import defaults
from ibge.models.robust.summaries import counting, gaps
from ibge.search.running import Task

_RIDGE = 1e-6  # rows. A mean that the design cannot tell from others is then worth about nothing.
_LONGEST_STEP = 2  # of a log rate, in one pass


class Rows(NamedTuple):
    pieces: Callable[[], Iterator[tuple[slice, np.ndarray]]]  # some rows, and their values with NaN for a gap
    design: sparse.csr_array  # rows × (runs, then covariates)
    runs: np.ndarray  # by row, from 0. All combinations count as one.
    conditions: np.ndarray  # by row
    emphases: np.ndarray  # by row: a weight in the regression that says nothing of the row's precision
    sizes: np.ndarray | None  # by row: how much its depth lets it tell. None unless the values are counts.


@dataclass(frozen=True)
class Regressed:
    coefficients: np.ndarray  # the design's columns × variables
    worths: np.ndarray  # how many rows each coefficient is worth
    inflations: np.ndarray  # like the coefficients: of their variances, by gaps and by low counts
    covariance: np.ndarray  # of the residuals
    degrees: float  # of freedom, in it
    counting_variances: np.ndarray  # the part of its diagonal that counting explains
    weights: np.ndarray  # by row: 1, unless it is wild
    by_condition: PooledStatistics  # of the residuals
    residuals: np.ndarray | None  # rows × variables, unless they are counts


class _Pass:
    """The sums of one pass, about the last one's coefficients."""

    def __init__(self, rows: Rows, weights: np.ndarray, variables: int) -> None:
        heaviest = np.zeros(rows.runs.max() + 1)
        np.maximum.at(heaviest, rows.runs, weights)
        self.weights, self.relative = weights, weights / heaviest[rows.runs]  # a run of wild rows still has a mean
        precisions = self.relative * (1 if rows.sizes is None else rows.sizes)
        self.weighted = sparse.diags_array(precisions * rows.emphases) @ rows.design
        columns, present = rows.design.shape[1], abs(rows.design).T
        self.inverse = np.linalg.inv((self.weighted.T @ rows.design).toarray() + _RIDGE * np.eye(columns))
        taken = (1 - _RIDGE * self.inverse.diagonal()) * (present @ weights) / (present @ self.relative + 1e-300)
        self.degrees = max(float(weights.sum() - taken.sum()), 0.0)
        self.pulls, self.noises = np.zeros((2, columns, variables))
        self.scatter, self.distances = np.zeros((variables, variables)), np.zeros(len(weights))
        self.seen, self.squares, self.of_counts = np.zeros(variables), np.zeros(variables), np.zeros((5, variables))
        self.by_condition = np.zeros((3, rows.conditions.max() + 1, variables))
        self.residuals: list[np.ndarray] = []


def regress(rows: Rows, start: np.ndarray, parts: frozenset[str]) -> Task[Regressed]:
    """For counts, each pass is a step of iteratively reweighted least squares from the log rates `start`."""
    count, n = len(rows.runs), start.shape[1]
    coefficients, weights, spreads = start, np.ones(count), np.full(n, np.inf)
    variances, precision, has_gaps = np.full(n, np.mean(defaults.COUNT_VARIANCES) / 2), np.eye(n), False
    for number in range(defaults.PASSES):
        sums, is_last = _Pass(rows, weights, n), number == defaults.PASSES - 1
        for piece, values in rows.pieces():
            levels, own, lacking = rows.design[piece] @ coefficients, weights[piece], np.isnan(values)
            if rows.sizes is None:
                residuals, reliabilities = values - levels, np.ones_like(values)
            else:
                residuals, reliabilities, of_counts = counting.counted(values, levels, variances, own)
                sums.of_counts += of_counts
            if lacking.any():
                sums.scatter += gaps.fill(residuals, precision, own) * (number > 1)
                has_gaps = True
            squares = np.square(residuals)
            sums.seen += own @ ~lacking
            sums.pulls += sums.weighted[piece].T @ (residuals / reliabilities)
            sums.distances[piece] = squares @ spreads**-2
            sums.squares += own @ np.minimum(squares, defaults.WINSOR * spreads**2, out=squares)
            if is_last or has_gaps:
                rooted = residuals * np.sqrt(own)[:, None]
                sums.scatter += rooted.T @ rooted
            if is_last:
                _add_last(sums, rows, piece, residuals, reliabilities, lacking)
            yield (number + min(piece.stop / count, 1)) / defaults.PASSES
        steps = sums.inverse @ sums.pulls
        coefficients = coefficients + (steps if rows.sizes is None else steps.clip(-_LONGEST_STEP, _LONGEST_STEP))
        spreads = np.sqrt(np.maximum(sums.squares, 1e-200) / max(sums.degrees, 1))
        if rows.sizes is not None:
            variances = counting.level_variances(sums.of_counts)
        if has_gaps:
            precision = _precision(sums, spreads, "imputation" in parts and number > 0)
        if "weights" in parts and number > 0 and not is_last:
            weights = _row_weights(sums.distances)
    return _result(sums, rows, coefficients, parts)


def _add_last(
    sums: _Pass, rows: Rows, piece: slice, residuals: np.ndarray, reliabilities: np.ndarray, lacking: np.ndarray
) -> None:
    sums.noises += sums.weighted[piece].power(2).T @ ((1 + lacking) / reliabilities)
    present, places = np.unique(rows.conditions[piece], return_inverse=True)
    members = sparse.csr_array((sums.relative[piece], (places, np.arange(len(places)))))
    for total, values in zip(sums.by_condition, (reliabilities, residuals, np.square(residuals)), strict=True):
        total[present] += members @ values
    if rows.sizes is None:
        sums.residuals.append(residuals)


def _result(sums: _Pass, rows: Rows, coefficients: np.ndarray, parts: frozenset[str]) -> Regressed:
    """A count's residual is divided by its slope, which puts it on the scale of the level."""
    slopes, counting_variances = np.ones(len(sums.seen)), np.zeros(len(sums.seen))
    if rows.sizes is not None:
        slopes = counting.slopes_of(sums.of_counts, sums.seen)
        counting_variances = sums.of_counts[1] / sums.seen / slopes**2 * ("count_noise" in parts)
    scatter, row_counts = sums.scatter / np.outer(slopes, slopes), np.bincount(rows.conditions)
    reliable, first, second = sums.by_condition
    totals = np.maximum(np.bincount(rows.conditions, sums.relative), 1e-300)[:, None]
    variances = np.maximum(second / totals - np.square(first / totals), 0) / slopes**2
    if rows.sizes is not None:  # a lower count tells less of its level
        variances /= np.square(np.maximum(reliable / totals / slopes, 0.1))
    spread = (sums.weighted.T @ sparse.diags_array(rows.emphases) @ rows.design) @ sums.inverse + _RIDGE * sums.inverse
    means = first / np.maximum(reliable, 1e-300)
    means = means if rows.sizes is None else means.clip(-_LONGEST_STEP, _LONGEST_STEP)
    return Regressed(
        coefficients=coefficients,
        worths=1 / (sums.inverse * spread).sum(axis=0),  # by the sandwich formula
        inflations=sums.noises * slopes / np.maximum(sums.weighted.power(2).sum(axis=0), 1e-12)[:, None],
        covariance=scatter / max(sums.degrees, 1),
        degrees=sums.degrees,
        counting_variances=counting_variances,
        weights=sums.weights,
        by_condition=PooledStatistics(row_counts, means, variances * row_counts[:, None], scatter),
        residuals=np.vstack(sums.residuals) if sums.residuals else None,
    )


def _precision(sums: _Pass, spreads: np.ndarray, correlated: bool) -> np.ndarray:
    """Of the covariance, drawn towards its diagonal by as many made-up rows as there are variables."""
    made_up = len(spreads) * np.diag(spreads**2)
    if not correlated:
        return np.diag(spreads**-2)
    scales = np.outer(spreads, spreads)
    return np.linalg.inv((sums.scatter + made_up) / scales / (sums.degrees + len(spreads))) / scales


def _row_weights(distances: np.ndarray) -> np.ndarray:
    """1 for ordinary rows. Beyond those, the further a row lies, the less it moves any estimate."""
    if not (distances > 1e-12).any():
        return np.ones(len(distances))
    lower, middle = np.quantile(np.log(distances[distances > 1e-12]), [0.16, 0.5])  # wild rows cannot reach these
    limit = np.exp(middle + defaults.WILD_ROW * (middle - lower))
    return np.maximum(np.square(limit / np.maximum(distances, limit)), 1e-100)
