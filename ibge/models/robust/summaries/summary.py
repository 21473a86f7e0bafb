"""All that the robust model reads of a table."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ibge.data.experiment import Experiment
from ibge.data.statistics import PooledStatistics
from ibge.data.transforms import Transform
from ibge.models.covariates import DEPTH, Covariates, covariates_of, encode_covariates
from ibge.models.robust import defaults
from ibge.models.robust.summaries import gaps
from ibge.models.robust.summaries.passes import Regressed, Rows, regress
from ibge.models.robust.summaries.runs import CONTROL, Runs, runs_of
from ibge.models.robust.summaries.scales import choose_transforms
from ibge.search.running import Task

_ESTIMABLE = 0.01  # rows
_OF_HELD_ROWS = 0.01
_MOST_COUNTING = 0.97  # of a variance, so that the level keeps some
_UNSEEN = 5  # standard deviations, within which the level of an undetected variable is expected


@dataclass(frozen=True, eq=False, kw_only=True)
class Summary:
    """Levels are (transformed value − `centers`) / `units`, at the covariates' means. The controls are at 0."""

    runs: Runs
    means: np.ndarray  # runs × variables
    first_means: np.ndarray  # likewise: where a chain starts those that are uncertain
    worths: np.ndarray  # by run: its means have the covariance of one row, over this
    extra_variances: np.ndarray  # runs × variables: of a mean that is less certain than that
    limits: np.ndarray  # likewise: a level that such a mean lies beyond, or 0
    silenced: np.ndarray  # likewise: constant or undetected, and so a target
    covariance: np.ndarray  # within runs
    degrees: float  # of freedom, in it
    counting_variances: np.ndarray
    residuals: np.ndarray | None  # rows × variables, unless they are counts
    weights: np.ndarray  # by row
    centers: np.ndarray
    units: np.ndarray
    transforms: tuple[Transform, ...]
    covariates: Covariates
    covariate_effects: np.ndarray  # the covariates' columns × variables, on the transformed scale
    by_condition: PooledStatistics  # on the transformed scale too

    @property
    def knocked_out(self) -> np.ndarray:
        """Runs × variables: where only its children tell how far a variable has moved."""
        return self.silenced | (self.limits != 0)


class _Prepared(NamedTuple):
    rows: Rows
    start: np.ndarray  # the first coefficients
    transforms: list[Transform]
    silenced: np.ndarray  # runs × variables
    constants: np.ndarray  # likewise: the transformed value of a silenced variable, or NaN
    undetected: np.ndarray  # likewise: the share of the rows without a value, for a variable that is silenced somewhere


def summarise(experiment: Experiment, counts: bool, parts: frozenset[str]) -> Task[Summary]:
    data, runs = experiment.data, runs_of(experiment.data, experiment.replicates)
    covariates, count = encode_covariates(covariates_of(experiment), data), len(runs.interventions)
    design = sparse.hstack([runs.design, sparse.csr_array(covariates.columns)], format="csr")
    # A covariate does not act on a variable that is held, so such rows say little of its effects.
    emphases = np.where(data.clamped.any(axis=1) & bool(covariates.sources), _OF_HELD_ROWS, 1.0)[data.row_conditions]
    rows = Rows(experiment.pieces, design, runs.of_rows + 1, data.row_conditions, emphases, None)
    prepared = _of_counts(rows, runs, covariates) if counts else _of_measurements(rows, runs, "transforms" in parts)
    fitted = yield from regress(prepared.rows, prepared.start, parts)

    levels, worths = fitted.coefficients[:count], fitted.worths[:count]
    controls = (runs.interventions == CONTROL) & (worths > _ESTIMABLE)
    centers = np.average(levels[controls], 0, worths[controls]) if controls.any() else _typical(levels, worths)
    mixes = runs.members @ covariates.columns / np.maximum(runs.members.sum(axis=1), 1)[:, None]
    constants = prepared.constants - mixes @ fitted.coefficients[count:]  # adjusted as their children are
    levels = np.where(prepared.silenced, np.where(np.isfinite(constants), constants, centers), levels)
    covariance, means, inflations = _covariance(fitted, levels, worths), levels - centers, fitted.inflations[:count]
    variances, limits = covariance.diagonal(), np.zeros_like(means)
    extra = np.where(inflations > 2, inflations - 1, 0) * variances / worths[:, None]
    counting_variances = np.minimum(fitted.counting_variances, _MOST_COUNTING * variances)
    if counts:
        of_levels = np.maximum(variances - counting_variances, defaults.COUNT_VARIANCES[0])
        units = np.sqrt((of_levels + np.median(of_levels)) / 2)  # a fold change means much the same in any gene
        is_off = (means < -defaults.LINEAR_FOLD) & (np.exp(centers) * worths[:, None] > -np.log(defaults.BY_CHANCE))
        extra = np.where(is_off, np.square(means + defaults.LINEAR_FOLD) + np.minimum(extra, 1), extra)
        means, limits = np.where(is_off, -defaults.LINEAR_FOLD, means), -defaults.LEAST_FOLD * is_off
    else:  # a variable at the end of its range may be beyond it, unless it was set there
        units, hard = np.sqrt(variances), np.vstack([data.target_matrix(data.hard_targets), 0 * centers > 0])
        doubt = np.where(
            np.isfinite(prepared.constants), means**2 / 4 * ~hard[runs.interventions], _UNSEEN**2 * variances
        )
        extra = np.where(prepared.silenced, doubt, extra + np.square(prepared.undetected * _UNSEEN / 2) * variances)
    return Summary(
        runs=runs,
        means=means / units,
        first_means=means / units,
        worths=worths,
        extra_variances=extra / units**2,
        limits=limits / units,
        silenced=prepared.silenced,
        covariance=covariance / np.outer(units, units),
        degrees=fitted.degrees,
        counting_variances=counting_variances / units**2,
        residuals=None if fitted.residuals is None else fitted.residuals / units,
        weights=fitted.weights,
        centers=centers,
        units=units,
        transforms=tuple(prepared.transforms),
        covariates=covariates,
        covariate_effects=fitted.coefficients[count:],
        by_condition=_by_condition(fitted.by_condition, runs, levels, data.row_conditions),
    )


def _of_counts(rows: Rows, runs: Runs, covariates: Covariates) -> _Prepared:
    """Each run starts at its counts over its depth."""
    count, has_depth = len(runs.interventions), DEPTH in covariates.sources
    depths = np.exp(covariates.columns[:, -1]) if has_depth else np.ones(len(rows.runs))
    present, totals, exposures = (runs.design > 0).astype(float), 0.0, 0.0
    for piece, values in rows.pieces():
        totals += present[piece].T @ np.nan_to_num(values)
        exposures += present[piece].T @ (depths[piece, None] * ~np.isnan(values))
    rates = np.sum(totals, axis=0) / np.sum(exposures, axis=0)
    start = np.zeros((rows.design.shape[1], len(rates)))
    start[:count] = np.log((totals + 0.5) / (exposures + 0.5 / rates))
    start[-1] += has_depth
    typical = depths * np.median(rates)
    reliabilities = typical / (typical + 2 / np.mean(defaults.COUNT_VARIANCES))
    none = np.zeros((count, len(rates)), bool)
    return _Prepared(
        rows._replace(sizes=reliabilities / reliabilities.mean()), start, [Transform(0)] * len(rates), none, none, none
    )


def _of_measurements(rows: Rows, runs: Runs, transformed: bool) -> _Prepared:
    """A silenced variable's values are set aside as missing, so that they choose no scale and make no row wild."""
    places, pieces = zip(*rows.pieces(), strict=True)
    values, members = np.vstack(pieces), runs.members
    del pieces
    silenced = gaps.silenced(values, runs)
    constants = values[np.append(members.indices, 0)[members.indptr[:-1]]]
    for run, variable in np.argwhere(silenced):  # the same value in another run is beyond the limit too
        values[values[:, variable] == constants[run, variable], variable] = np.nan
    undetected = members @ np.isnan(values) / np.maximum(members.sum(axis=1), 1)[:, None] * silenced.any(axis=0)
    transforms = choose_transforms(values, rows.conditions) if transformed else [Transform()] * values.shape[1]
    with np.errstate(all="ignore"):
        for column, constant, transform in zip(values.T, constants.T, transforms, strict=True):
            column[:], constant[:] = transform.forward(column), transform.forward(constant)

    def again() -> Iterator[tuple[slice, np.ndarray]]:
        return ((piece, values[piece]) for piece in places)

    start = np.zeros((rows.design.shape[1], values.shape[1]))
    start[: len(silenced)] = np.nanmedian(values, axis=0)
    return _Prepared(rows._replace(pieces=again), start, transforms, silenced, constants, undetected)


def _typical(levels: np.ndarray, worths: np.ndarray) -> np.ndarray:
    return np.median(levels[worths >= min(_ESTIMABLE, worths.max())], axis=0)


def _covariance(fitted: Regressed, levels: np.ndarray, worths: np.ndarray) -> np.ndarray:
    """A variable that never varies within a run takes its variance from the runs' means."""
    between = np.average(np.square(levels - np.average(levels, 0, worths)), 0, worths)
    lacking = (fitted.covariance.diagonal() <= 1e-12 * between) | (fitted.degrees < 0.5)
    return fitted.covariance * np.outer(~lacking, ~lacking) + np.diag(lacking * np.maximum(between, 1e-200))


def _by_condition(
    residuals: PooledStatistics, runs: Runs, levels: np.ndarray, conditions: np.ndarray
) -> PooledStatistics:
    shares = sparse.csr_array((1 / residuals.row_counts[conditions], (conditions, np.arange(len(conditions)))))
    means = shares @ runs.design @ levels + residuals.means
    return PooledStatistics(residuals.row_counts, means, residuals.squares, residuals.within)
