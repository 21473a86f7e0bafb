"""The expected level of every variable under fitted interventions, `do` and `shift`."""

import logging
import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri
from threadpoolctl import threadpool_limits

from ibge.data.names import label_text, require_known
from ibge.errors import InputError, listing
from ibge.posterior.mechanisms import Networks, error_variances
from ibge.posterior.parameters import Parameters
from ibge.posterior.prediction.counts import KNOCK_OUT, Counts
from ibge.posterior.prediction.units import Units
from ibge.scores.score import Score
from ibge.search.running import check_count

_NOTEWORTHY = 0.25  # the share of the networks in which an assumption is used
_LEAST_NOISE = 1e-8  # a hard intervention may hold its target at exactly one value
_FAR = 5  # standard deviations from the data's mean


class Levels(NamedTuple):
    """By variable, in the columns' own units."""

    mean: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    notes: list[str]  # what the answer assumes beyond the model


def predict(
    score: Score,
    parameters: Parameters,
    interventions: Iterable[str] = (),
    do: Mapping[str, float] | None = None,
    shift: Mapping[str, float] | None = None,
    seed: int = 0,
    level: float = 0.95,
) -> pd.DataFrame:
    """`Posterior.predict` describes the arguments."""
    data = score.data
    active = _active(interventions, data.interventions)
    values, shifts = _by_variable("do", do, data.variables), _by_variable("shift", shift, data.variables)
    if both := [data.variables[variable] for variable in values if variable in shifts]:
        raise InputError(f"{listing(both)} cannot be both set (do) and shifted. Choose one.")
    if not (isinstance(level, Real) and 0 < float(level) < 1):
        raise InputError(f"level is {level!r}. Give the interval's probability, such as 0.95.")
    check_count("seed", seed, least=0)
    held = {variable: (_fitted_value(score, variable, value), 0.0) for variable, value in values.items()}

    with threadpool_limits(1):  # the rounding of a BLAS product depends on its thread count
        count = int(np.clip(200_000 // len(data.variables), 500, 20_000 if parameters.drawn is None else 4000))
        *columns, notes = Predictor(score, parameters, seed, count).levels(active, held, shifts, level=level)
    for note in notes:
        logging.getLogger("ibge").warning(note)
    table = pd.DataFrame(np.transpose(columns), pd.Index(data.variables, name="variable"), ["mean", "lower", "upper"])
    for variable, value in values.items():
        table.iloc[variable] = value  # as given, without the rounding of the way there and back
    return table


class Predictor:
    """Predictions from `count` of the sampled networks, whose mechanisms are worked out once."""

    def __init__(self, score: Score, parameters: Parameters, seed: int, count: int) -> None:
        data, adjustment, rng = score.data, score.adjustment, np.random.default_rng(seed)
        n, self._variables = len(data.variables), np.array(data.variables, object)
        self.units, self.mechanisms = Units(data, adjustment), parameters.mechanisms(count, rng)
        self._data, self.offset_variances = data, score.offset_variances
        self._held = adjustment.held if adjustment else []
        # Sources of variation beside the network, each of variance 1 × their total effects
        self.loadings = np.reshape(adjustment.removed if adjustment else [], (-1, n)) / data.scale
        self._run_loadings = np.reshape(adjustment.removed_from_runs if adjustment else [], (-1, n)) / data.scale
        self._least = 0.0 if adjustment and adjustment.counts else -math.inf
        errors, counting = error_variances(score)
        self.errors = np.maximum(errors - counting, 0)  # of measurement, which passes through no arc
        self.counts = Counts(data, adjustment) if adjustment and adjustment.counting else None
        self._normals = rng.standard_normal((2, count, n))

    def levels(
        self,
        active: np.ndarray,
        held: Mapping[int, tuple[float, float]],
        shifts: Mapping[int, float],
        rows: float = math.inf,
        level: float = 0.95,
    ) -> Levels:
        """The levels in a new run, with an interval for the mean of its `rows`.

        `active` masks the fitted interventions. `held` gives the mean and variance, on the dataset's scale, of the
        variables that are set. `shifts` is in the columns' own units.
        """
        free = ~np.isin(np.arange(len(self._variables)), list(held))
        expected, drawn, added, unseen = self.mechanisms.under(active, free)
        own_levels = self._hold_at_levels(active, free, expected, drawn)
        free &= ~self._data.target_matrix(self._data.hard_targets)[active].any(axis=0)
        drawn.intercepts += np.sqrt(drawn.noise * (self.offset_variances + 1 / rows)) * self._normals[0]
        for variable, (mean, variance) in held.items():
            expected.cut(variable, mean, variance)
            drawn.cut(variable, mean, variance)
        # A path uses each mechanism once, so the mean needs no draws of the parameters.
        means = self._levels_in(expected, free, shifts, 0.0).mean(axis=0)
        wander = _carried(self._run_loadings, drawn, free) + _carried(self.loadings, drawn, free) / rows
        wander += (self.errors + self._counting(expected)) * free / rows
        levels, tail = self._levels_in(drawn, free, shifts, np.sqrt(wander) * self._normals[1]), (1 - level) / 2
        lower, upper = np.quantile(levels, [tail, 1 - tail], 0, method="nearest")
        summary = np.array([means, lower, upper])
        for variable, own in own_levels.items():  # whatever the shape of its spread
            summary[:, variable] += own + shifts.get(variable, 0) - means[variable]
        means, lower, upper = np.maximum(summary, self._least)
        return Levels(means, lower, upper, self._notes(added > _NOTEWORTHY, unseen > _NOTEWORTHY))

    def each_from_the_rest(self, active: np.ndarray, rows: np.ndarray) -> Levels:
        """Rows × variables: each value as the rest of its row predicts it, with a 95% interval."""
        variables = range(len(self._variables))
        drawn = self.mechanisms.under(active, np.ones(len(variables), bool)).drawn
        drawn.noise = np.maximum(drawn.noise * (1 + self.offset_variances), _LEAST_NOISE)
        loadings = np.vstack([self.loadings, self._run_loadings])
        if self.counts or self.errors.any():
            return self._each_measured_from_the_rest(drawn, loadings, rows)
        fitted = np.column_stack([self.units.fitted(j, rows[:, j]) for j in variables])
        means, variances = drawn.conditionals(fitted, loadings)
        mean, variance = means.mean(axis=0), variances.mean(axis=0) + means.var(axis=0)
        reach = ndtri(0.975) * np.sqrt(variance)
        expected = np.column_stack([self.units.level(j, mean[j], variance[j]) for j in variables])
        lower, upper = (
            np.column_stack([self.units.own(j, end[j]) for j in variables]) for end in (mean - reach, mean + reach)
        )
        return Levels(expected, lower, upper, [])

    def _each_measured_from_the_rest(self, networks: Networks, loadings: np.ndarray, rows: np.ndarray) -> Levels:
        """Errors of measurement fill in the precision matrix, so the networks are pooled into one normal."""
        variables, means, counting = range(rows.shape[1]), networks.means(networks.intercepts), self._counting(networks)
        center = means.mean(axis=0)
        apart = np.vstack([loadings, (means - center) / np.sqrt(len(means))])
        covariance = networks.covariance() + apart.T @ apart + np.diag(self.errors + counting)
        precision = np.linalg.inv(covariance)
        if self.counts:
            fitted = self.counts.working_values(rows, center)
        else:
            fitted = np.column_stack([self.units.fitted(j, rows[:, j]) for j in variables])
        variance = 1 / precision.diagonal()
        mean, reach = fitted - (fitted - center) @ precision * variance, ndtri(0.975) * np.sqrt(variance)
        if self.counts:
            lower, upper = (self.counts.from_working_values(end, center) for end in (mean - reach, mean + reach))
            return Levels(self.counts.expected(mean, covariance.diagonal() - variance), lower, upper, [])
        expected = np.column_stack([self.units.level(j, mean[:, j], variance[[j]]) for j in variables])
        lower, upper = (
            np.column_stack([self.units.own(j, end[:, j]) for j in variables]) for end in (mean - reach, mean + reach)
        )
        return Levels(expected, lower, upper, [])

    def _counting(self, networks: Networks) -> np.ndarray | float:
        return self.counts.counting(networks.means(networks.intercepts).mean(axis=0)) if self.counts else 0.0

    def _hold_at_levels(
        self, active: np.ndarray, free: np.ndarray, expected: Networks, drawn: Networks
    ) -> dict[int, float]:
        """Put the hard targets where they were before any adjustment. Returns their levels in their own units."""
        data, own_levels = self._data, {}
        hard = data.target_matrix(data.hard_targets)
        for held in self._held:
            j, setters = held.variable, np.flatnonzero(hard[:, held.variable] & active).tolist()
            if free[j] and setters == held.interventions:
                if self.counts:
                    mean, variance = self.counts.held_at(j, held.level), expected.noise[0, j]
                    measured = variance + 1 / max(held.level, 1 / held.rows) / data.scale[j] ** 2
                else:
                    mean, measured = (held.mean - data.center[j]) / data.scale[j], held.variance / data.scale[j] ** 2
                    variance = max(measured - self.errors[j], 0)
                expected.cut(j, mean, variance)
                drawn.cut(j, mean + np.sqrt(measured / held.rows) * self._normals[1, :, j], variance)
                own_levels[j] = held.level
        return own_levels

    def _levels_in(
        self, networks: Networks, free: np.ndarray, shifts: Mapping[int, float], offsets: np.ndarray | float
    ) -> np.ndarray:
        """Networks × variables. `offsets` are added to the means."""
        outside = _carried(self.loadings, networks, free) + self.errors * free
        variances = outside + networks.variances() if self.units.needs_variance.any() else outside
        pushes = np.zeros_like(networks.intercepts)
        # On a curved scale, a shift's size depends on those upstream. Each pass gets one more of them right.
        for _ in range(len(shifts) if self.units.curved.any() else min(len(shifts), 1)):
            unshifted = networks.means(networks.intercepts + pushes) - pushes
            for variable, size in shifts.items():
                pushes[:, variable] = self._push(variable, size, unshifted[:, variable], variances[:, variable])
        means = networks.means(networks.intercepts + pushes) + offsets
        return np.column_stack([self.units.level(j, means[:, j], variances[:, j]) for j in range(len(free))])

    def _push(self, variable: int, size: float, means: np.ndarray, variances: np.ndarray) -> np.ndarray:
        """What to add to a variable's intercept, so that its expected level moves by `size`."""
        levels = self.units.level(variable, means, variances)
        goals = self.units.mean_for(variable, levels + size, variances)
        reached = np.isfinite(goals)
        if reached.mean() < 0.5:
            raise InputError(
                f"{self._variables[variable]!r} is expected near {np.median(levels):.3g}, so a shift of {size:g} takes "
                "it beyond the scale on which it is modelled. Give a smaller shift."
            )
        furthest = goals[reached].min() if size < 0 else goals[reached].max()
        return np.where(reached, goals, furthest) - means

    def _notes(self, added: np.ndarray, unseen: np.ndarray) -> list[str]:
        notes = []
        if added.any():
            notes.append(
                f"The interventions on {listing(self._variables[added])} were never run in this combination. Their "
                "changes were added up, and the intervals leave out any interaction."
            )
        if unseen.any():
            notes.append(
                f"No sum of the conditions that were run shows {listing(self._variables[unseen])} under just these "
                "interventions. The nearest one was used, so the intervals are too narrow."
            )
        return notes


def _carried(loadings: np.ndarray, networks: Networks, free: np.ndarray) -> np.ndarray:
    """What sources outside the network add to each variance. None of it passes through a variable that is set."""
    variances = np.zeros_like(networks.intercepts)
    for loading in loadings:
        blocked = 0 if free.all() else networks.means(np.broadcast_to(loading * ~free, variances.shape))
        variances += (loading - blocked) ** 2
    return variances


def _active(interventions: Iterable[str], known: tuple[str, ...]) -> np.ndarray:
    """A mask of the interventions. Unless it is one name, "u+v" means both."""
    several = isinstance(interventions, Iterable) and not isinstance(interventions, str)
    labels = [label_text(label) for label in (interventions if several else [interventions])]
    names = [label_text(name) for label in labels for name in _split(label, known)]
    require_known(names, known, "intervention")
    return np.array([name in names for name in known], bool)


def _split(label: str, known: tuple[str, ...]) -> list[str]:
    """Into as few known names as will do, which may hold a plus themselves. Failing that, at every plus."""
    parts = label.split("+")
    splits: dict[int, list[str]] = {0: []}  # of the first so many parts
    for end in range(1, len(parts) + 1):
        names = {start: label_text("+".join(parts[start:end])) for start in splits}
        if ways := [[*splits[start], name] for start, name in names.items() if name in known]:
            splits[end] = min(ways, key=len)
    return splits.get(len(parts), parts)


def _by_variable(argument: str, values: Mapping[str, float] | None, variables: tuple[str, ...]) -> dict[int, float]:
    if values is None:
        return {}
    if not isinstance(values, Mapping | pd.Series):
        raise InputError(f'{argument} must map variables to numbers, as in {{"{variables[0]}": 2.0}}.')
    require_known(map(str, values.keys()), variables, "variable", f" for {argument}")
    for name, value in values.items():
        if not (isinstance(value, Real) and math.isfinite(value)):
            raise InputError(f"{argument} has {value!r} for {name!r}. Give a finite number.")
    return {variables.index(str(name)): float(value) for name, value in values.items()}


def _fitted_value(score: Score, variable: int, value: float) -> float:
    name, units = score.data.variables[variable], Units(score.data, score.adjustment)
    fitted = float(units.fitted(variable, np.array(value)))
    if score.adjustment and score.adjustment.counting and value >= 0:
        floor = Counts(score.data, score.adjustment).floors[variable]
        fitted -= units.smearing[variable]
        if fitted < floor:
            logging.getLogger("ibge").warning(
                f"{name!r} at {value:g} is taken as a knock-out, which acts on the other genes as a {KNOCK_OUT}-fold "
                "fall from its natural level does."
            )
            return floor
    mean, spread = (each[variable] for each in score.data.statistics.overall())
    usual = "{:.3g} to {:.3g}".format(*units.own(variable, mean + spread * np.array([-2, 2])))
    if not math.isfinite(fitted):
        raise InputError(
            f"{name!r} is modelled on a scale that has no value for {value:g}. Set it nearer its usual range, {usual}."
        )
    if abs(fitted - mean) > _FAR * spread:
        logging.getLogger("ibge").warning(
            f"{value:g} is far outside the usual range of {name!r}, {usual}. The prediction assumes that the "
            "network holds there too."
        )
    return fitted
