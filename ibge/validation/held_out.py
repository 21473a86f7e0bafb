"""A fold's predictions, beside what was observed and what three baselines say."""

from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ibge.data import Dataset
from ibge.data.adjustment import Adjustment
from ibge.data.experiment import Experiment
from ibge.errors import InputError
from ibge.models.covariates import covariate_part
from ibge.posterior import Posterior
from ibge.posterior.mechanisms import combination_weights
from ibge.posterior.prediction import Predictor
from ibge.validation.folds import KNOWN_TARGET, VALUE, Fold, Question

BASELINES = {"no_change": "no change", "other_conditions": "mean of the others", "additive": "adding up"}

_NETWORKS = 1000
_MOST_CELLS = 100_000  # networks × variables, which lowers their number for many variables
_MOST_VALUES = 10_000  # of a fold, that are each predicted from the rest of their row


def predict_fold(experiment: Experiment, fold: Fold, rng: np.random.Generator, posterior: Posterior) -> pd.DataFrame:
    """`posterior` was fitted without the fold."""
    data, score = experiment.data, copy(posterior.score)
    values = _at_average_covariates(experiment, score.adjustment)
    if adjustment := score.adjustment:
        smearing = [] if adjustment.counting else adjustment.smearing  # that of counts is for the covariates' spread
        score.adjustment = replace(adjustment, removed=adjustment.factors, held=[], smearing=smearing)
    count = int(np.clip(_MOST_CELLS // len(data.variables), 200, _NETWORKS))
    predictor = Predictor(score, posterior.parameters, int(rng.integers(2**63)), count)
    baselines = _Baselines(data, values, ~fold.held_out, score.adjustment)
    kept = [data.interventions.index(name) for name in score.data.interventions]
    tested = _rows_to_fill_in(predictor, values, fold, rng)

    tables = []
    for question in fold.questions:
        chosen = (tested if question.kind == VALUE else fold.held_out) & (data.row_conditions == question.condition)
        if not chosen.any():
            continue
        rows, active = values[chosen], question.fitted[kept]
        if question.kind == VALUE:
            observed, predicted = rows, predictor.each_from_the_rest(active, rows)
        else:
            held = {j: _fitted_moments(predictor, data, j, rows) for j in np.flatnonzero(question.measured).tolist()}
            observed, predicted = _column_means(rows)[None], predictor.levels(active, held, {}, len(rows))
        columns: dict[str, Any] = {"variable": np.array(data.variables, object), "rows": len(rows) // len(observed)}
        columns |= {"observed": observed, "predicted": predicted.mean}
        columns |= {"lower": predicted.lower, "upper": predicted.upper, **baselines.of(question)}
        asked = np.isfinite(observed) & ~question.measured
        cells = {name: np.broadcast_to(column, asked.shape)[asked] for name, column in columns.items()}
        tables.append(pd.DataFrame({"kind": question.kind, "condition": _label(data, question.condition), **cells}))
    return pd.concat(tables) if tables else pd.DataFrame()


def _at_average_covariates(experiment: Experiment, adjustment: Adjustment | None) -> np.ndarray:
    """All rows less the covariates' parts that the fold has learned, for the baselines too. NaN where missing."""
    data = experiment.data
    values = data.values * data.scale + data.center
    if experiment.missing is not None:
        values[experiment.missing] = np.nan
    if adjustment is None or not adjustment.covariates:
        return values
    parts = covariate_part(adjustment, experiment)
    for variable, column in enumerate(values.T):
        adjusted = adjustment.inverse(variable, adjustment.forward(variable, column) - parts[:, variable])
        np.copyto(column, adjusted, where=np.isfinite(adjusted))  # a value beyond a transform's domain stays
    return values


def _label(data: Dataset, condition: int) -> str:
    return "+".join(np.array(data.interventions, object)[data.design[condition]]) or "controls"


def _column_means(rows: np.ndarray) -> np.ndarray:
    return pd.DataFrame(rows).mean().to_numpy()  # unlike numpy, without a warning if a column has no value


def _fitted_moments(predictor: Predictor, data: Dataset, variable: int, rows: np.ndarray) -> tuple[float, float]:
    fitted = rows[:, variable] if predictor.counts else predictor.units.fitted(variable, rows[:, variable])
    fitted = fitted[np.isfinite(fitted)]
    if not len(fitted):
        raise InputError(f"The known target {data.variables[variable]!r} has no usable value in a held-out condition.")
    if predictor.counts:
        mean, variance = predictor.counts.held_at(variable, fitted.mean()), predictor.counts.variances[variable]
    else:
        mean, variance = fitted.mean(), fitted.var()
    return mean, max(variance - predictor.errors[variable], 0)


def _rows_to_fill_in(predictor: Predictor, values: np.ndarray, fold: Fold, rng: np.random.Generator) -> np.ndarray:
    """A mask of some held-out rows that are complete, and within the domain of every transform."""
    rows = np.flatnonzero(fold.held_out)
    for variable in range(values.shape[1]):
        column = values[rows, variable]
        rows = rows[np.isfinite(column if predictor.counts else predictor.units.fitted(variable, column))]
    return np.isin(np.arange(len(values)), rng.permutation(rows)[: max(_MOST_VALUES // values.shape[1], 1)])


class _Baselines:
    """Predictions from the means of the conditions that were not held out."""

    def __init__(self, data: Dataset, values: np.ndarray, training: np.ndarray, adjustment: Adjustment | None) -> None:
        self._adjustment = adjustment
        table, conditions = pd.DataFrame(values[training], copy=False), data.row_conditions[training]
        groups = table.groupby(conditions)
        means = groups.mean().fillna(table.mean())
        self._conditions, self._means, self._counts = means.index.to_numpy(), means.to_numpy(), groups.size().to_numpy()
        self._design = data.design[self._conditions]
        degrees = (groups.count() - 1).clip(lower=0)
        within = np.sqrt((groups.var() * degrees).sum() / degrees.sum())
        self._spread = within.where(within > 0, table.std()).to_numpy()

    def of(self, question: Question) -> dict[str, np.ndarray]:
        """Each baseline, NaN where it has no answer, and the `spread` that errors are measured in."""
        is_control = ~self._design.any(axis=1)
        others = ~is_control & (self._conditions != question.condition)
        weights = combination_weights(self._design, self._counts, question.fitted)[0]
        nothing = np.full(self._means.shape[1], np.nan)
        return {
            "no_change": self._means[is_control][0] if is_control.any() else nothing,
            "other_conditions": self._means[others].mean(axis=0) if others.any() else nothing,
            "additive": nothing if question.kind == KNOWN_TARGET else self._added_up(weights),
            "spread": self._spread,
        }

    def _added_up(self, weights: np.ndarray) -> np.ndarray:
        """On the scale on which the model adds. For counts, fold changes multiply."""
        adjustment, plain = self._adjustment, weights @ self._means
        if adjustment is None:
            return plain
        if adjustment.counts:  # a mean of 0 is taken as half a count in all its rows
            return np.exp(weights @ np.log(np.maximum(self._means, 0.5 / self._counts[:, None])))
        used = np.abs(weights) > 1e-9
        sums = [weights[used] @ adjustment.forward(j, means[used]) for j, means in enumerate(self._means.T)]
        added = np.array([adjustment.inverse(j, np.array(each)) for j, each in enumerate(sums)])
        return np.where(np.isfinite(added), added, plain)
