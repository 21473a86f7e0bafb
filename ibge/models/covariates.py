"""Covariates, such as plate, donor or depth: parents of every variable, and children of none.

Regressing every family on the same further columns is the same as regressing those columns out of all variables
first (Frisch and Waugh 1933). That is done here, once, so that covariates cost the search nothing. Their effects are
estimated within conditions, so that none takes the credit for an intervention.

The same part is subtracted where a hard intervention holds a variable, since that keeps its children's mechanisms
right. Predictions take the level at which it was held from `Adjustment.held`.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ibge.data import Dataset
from ibge.data.adjustment import Adjustment
from ibge.data.experiment import Experiment
from ibge.errors import InputError, listing
from ibge.models.rows import group_means

_LEAST_WITHIN_SHARE = 1e-8  # of a column's variance: below this, what is left is rounding
_FEWEST_SPARE_ROWS = 3
_HELD_WEIGHT = 1e-6  # of a row in which the variable itself is held: it counts only where no other row can tell
DEPTH = "ln(total count + 1)"


class Covariates(NamedTuple):
    """Centred columns of full rank within conditions. A categorical covariate has one for each level but the first."""

    table: pd.DataFrame
    columns: np.ndarray  # rows × columns
    sources: list[str]  # the covariate behind each column
    held: np.ndarray  # conditions × variables: where a hard intervention sets the variable

    def effects(self, values: np.ndarray, conditions: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Columns × variables, by weighted least squares with an intercept for each condition.

        A hard intervention cuts the covariates' paths through its target, so all such rows together count as only one
        row for each column.
        """
        within = self.columns - group_means(self.columns, conditions, weights)[conditions]
        is_cut = self.held.sum(axis=1)[conditions] > 0
        weighted = within.T * (weights * np.where(is_cut, min(len(self.sources) / max(is_cut.sum(), 1), 1), 1))
        scale = np.sqrt(np.einsum("ki,ik->k", weighted, within))[:, None]
        products, crossed = weighted @ within, weighted @ values
        effects = np.linalg.solve(products / scale / scale.T, crossed / scale) / scale
        for j in np.flatnonzero(self.held.any(axis=0)):
            rows = np.flatnonzero(self.held[conditions, j])
            spared = weighted[:, rows] * (1 - _HELD_WEIGHT)
            own, right = products - spared @ within[rows], crossed[:, [j]] - spared @ values[rows, j, None]
            effects[:, [j]] = np.linalg.solve(own / scale / scale.T, right / scale) / scale
        return effects

    def describe(self, effects: np.ndarray, variances: np.ndarray) -> dict[str, Any]:
        """The covariates' fields of an `Adjustment`."""
        described: dict[str, Any] = {"covariates": {}, "covariate_means": {}, "shares": {}}
        for source, covariate in self.table.items():
            own = np.array([each == source for each in self.sources], bool)
            columns = self.columns[:, own]
            squares = (effects[own] * (columns.T @ columns @ effects[own])).sum(axis=0)
            described["shares"][source] = np.minimum(squares / len(columns) / variances, 1).tolist()
            if covariate.dtype.kind == "f":
                described["covariates"][source] = effects[own].sum(axis=0).tolist()
                described["covariate_means"][source] = float(covariate.mean())
            else:
                levels, examples = np.unique(covariate.astype(str).to_numpy(), return_index=True)
                parts = (columns[examples] @ effects[own]).tolist()
                described["covariates"] |= {
                    f"{source}={level}": part for level, part in zip(levels, parts, strict=True)
                }
        root = np.linalg.qr(self.columns, mode="r") if self.sources else np.zeros((0, 0))
        return described | {"removed": (root @ effects / np.sqrt(len(self.columns))).tolist()}


def covariates_of(experiment: Experiment) -> pd.DataFrame | None:
    """The user's covariates, and the logarithm of the rows' total counts where those are known.

    The total leaves out the fitted genes. Given their own sum, they would be negatively correlated, like neighbours.
    """
    depths = experiment.depths
    if depths is None:
        return experiment.covariates
    others = depths - np.concatenate([np.nansum(values, axis=1) for _, values in experiment.pieces()])
    others = np.maximum(others, 0) if (others >= -1e-9 * depths).all() else depths  # or it is no sum of these counts
    table = pd.DataFrame(index=range(len(depths))) if experiment.covariates is None else experiment.covariates
    return table.assign(**{DEPTH: np.log1p(others * (others > 1e-9 * depths))})


def covariate_part(adjustment: Adjustment, experiment: Experiment) -> np.ndarray:
    """Rows × variables: what `adjustment` would subtract from other rows. An unseen level counts as average."""
    part, table = np.zeros_like(experiment.data.values, float), covariates_of(experiment)
    for source, covariate in () if table is None else table.items():
        if source in adjustment.covariate_means:
            part += np.outer(covariate - adjustment.covariate_means[source], adjustment.covariates[source])
        else:
            codes, levels = pd.factorize(covariate.astype(str))
            unseen = [0.0] * len(adjustment.transforms)
            part += np.array([adjustment.covariates.get(f"{source}={level}", unseen) for level in levels])[codes]
    return part


def encode_covariates(table: pd.DataFrame | None, data: Dataset) -> Covariates:
    """Columns that repeat earlier ones, as a plate does its donor, are left out.

    Raises:
        InputError: A covariate cannot be told apart from the conditions.
    """
    conditions, rows = data.row_conditions, len(data.values)
    table = pd.DataFrame() if table is None else table.rename(columns=str)
    columns: list[np.ndarray] = []
    ones, sources = np.ones(rows), []
    overall, within = _Span(rows), _Span(rows)
    for source, covariate in table.items():
        for column in _columns(source, covariate, rows - len(data.design) - len(columns)):
            column = column - column.mean()
            if not overall.extend(column, column @ column):
                continue
            if not within.extend(
                column - group_means(column[:, None], conditions, ones)[conditions, 0], column @ column
            ):
                raise _confounded(source, covariate, data)
            columns.append(column)
            sources.append(source)
    return Covariates(table, np.array(columns).reshape(-1, rows).T, sources, data.clamped)


def _columns(source: str, covariate: pd.Series, spare_rows: int) -> list[np.ndarray]:
    if covariate.dtype.kind == "f":
        return [covariate.to_numpy()]
    codes, levels = pd.factorize(covariate.astype(str), sort=True)
    if len(levels) - 1 > spare_rows - _FEWEST_SPARE_ROWS:
        raise InputError(
            f"The covariate {source!r} has {len(levels):,} levels in {len(codes):,} rows, which leaves nothing to "
            "learn a network from. If it names the samples, leave it out (--ignore)."
        )
    return [(codes == code).astype(float) for code in range(1, len(levels))]


class _Span:
    """An orthonormal basis that grows by Gram-Schmidt."""

    def __init__(self, rows: int) -> None:
        self.basis = np.zeros((0, rows))

    def extend(self, column: np.ndarray, size: float) -> bool:
        """Whether the column was new, against the sum of squares `size`."""
        rest = column - self.basis @ column @ self.basis
        if is_new := bool(rest @ rest > _LEAST_WITHIN_SHARE * size):
            self.basis = np.vstack([self.basis, rest / np.sqrt(rest @ rest)])
        return is_new


def _confounded(source: str, covariate: pd.Series, data: Dataset) -> InputError:
    is_control = data.design.sum(axis=1)[data.row_conditions] == 0
    lonely = sorted(set(covariate) - set(covariate[is_control])) if covariate.dtype.kind != "f" else []
    example = f" There are no control rows where it is {listing(lonely, most=4)}." if lonely else ""
    return InputError(
        f"The covariate {source!r} cannot be told apart from the conditions, so adjusting for it would also remove "
        f"the interventions' effects.{example} If it names the wells, guides or animals of each condition, give it as "
        "--replicate. Otherwise leave it out (--ignore), or add control rows at each of its values."
    )
