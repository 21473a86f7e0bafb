"""The ways in which real screens depart from a linear Gaussian model, for the simulator."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ibge.errors import InputError

_LOADING_SD = 0.9  # in noise SDs; the other sizes are in SDs of the variable
_PLATE_SD = 0.7
_WILD_SD = 7.0
_LOG_RATE_SD, _LOG_DEPTH_SD = 0.4, 0.4
_TYPICAL_DEPTH = 10_000
_STATE_SHARE = 0.5  # of the variables, for the cell types and for the cell cycle
_TYPE_SD = 1.5  # in noise SDs
_LARGEST_GAIN = 0.9  # the spectral radius of the absolute weights; below 1, any damping leaves an equilibrium


@dataclass(frozen=True, kw_only=True)
class Departures:
    """Each is off at 0, and they combine freely. config/README.md gives their exact forms."""

    factors: int = 0  # unmeasured common causes of all variables
    offsets: float = 0.0  # the SD of an offset per condition and variable, in noise SDs
    plates: int = 0  # each shifts every variable; an intervention lies on one plate, and the controls on all
    wild_rows: float = 0.0  # the share of rows that are swamped by noise
    skew: float = 0.0  # a standardised value z is measured as exp(skew · z)
    counts: float = 0.0  # values are Poisson counts of about this size, and the rows differ in depth
    missing: float = 0.0  # the share of values that are lost, completely at random
    top_counts: float = 0.0  # the variables' mean counts are spread from `counts` up to this
    depth: bool = False  # the table has each row's total count over all genes
    knock_down: float = 0.0  # each soft intervention lowers one variable of its own, by so many of its SDs
    measurement_error: float = 0.0  # its SD; it does not pass on to descendants
    loops: int = 0  # arcs that lead back to an ancestor; the rows are at equilibrium
    cell_types: int = 0  # unmeasured, each with its own levels of half of the variables
    cell_cycle: float = 0.0  # the amplitude, in noise SDs, with which half of the variables follow an unmeasured phase

    def __post_init__(self) -> None:
        for name in Departures.__dataclass_fields__:
            value, share = getattr(self, name), name in ("wild_rows", "missing")
            if not 0 <= value < (1 if share else np.inf):
                raise InputError(f"{name} is {value}. It must be at least 0{' and below 1' if share else ''}.")
        if (self.top_counts or self.depth) and not self.counts:
            raise InputError("top_counts and depth describe counts. Set counts too.")

    @property
    def distorted(self) -> bool:
        """Whether the measured values differ from those of the structural equations."""
        return any((self.plates, self.wild_rows, self.skew, self.counts, self.missing, self.measurement_error))

    def with_loops(self, weights: np.ndarray, reaches: np.ndarray, rng: Generator) -> np.ndarray:
        """Add arcs from random variables back to an ancestor (row of `reaches`), as long as an equilibrium remains."""
        looped, added = weights.copy(), 0
        for ancestor, descendant in rng.permutation(np.argwhere(reaches & ~np.eye(len(weights), dtype=bool))):
            looped[descendant, ancestor] = rng.uniform(0.25, 1) * rng.choice([-1, 1])
            if np.abs(np.linalg.eigvals(np.abs(looped))).max() > _LARGEST_GAIN:
                looped[descendant, ancestor] = 0
            elif (added := added + 1) == self.loops:
                return looped
        raise InputError(f"The graph has room for only {added} stable loops. Lower loops, or raise variables.")

    def hidden_causes(self, variables: int, conditions: np.ndarray, rng: Generator) -> np.ndarray:
        """What adds to the noise (variables × rows), and so passes on to descendants. Rows have `conditions`."""
        factor_rng, offset_rng, type_rng, cycle_rng = rng.spawn(4)
        causes = offset_rng.normal(0, self.offsets, (variables, conditions.max() + 1))[:, conditions]
        for loadings in factor_rng.normal(0, _LOADING_SD, (self.factors, variables)):
            causes += np.outer(loadings, factor_rng.standard_normal(len(conditions)))
        if self.cell_types:
            levels = type_rng.normal(0, _TYPE_SD, (variables, self.cell_types)) * _affected(variables, type_rng)
            causes += levels[:, type_rng.integers(self.cell_types, size=len(conditions))]
        if self.cell_cycle:
            peaks, phases = (cycle_rng.uniform(0, 2 * np.pi, shape) for shape in ((variables, 1), len(conditions)))
            causes += self.cell_cycle * _affected(variables, cycle_rng) * np.cos(phases - peaks)
        return causes

    def plate_of_rows(self, conditions: np.ndarray) -> np.ndarray:
        """Controls (condition 0) are dealt to the plates row by row, and the other conditions as wholes."""
        return np.where(conditions == 0, np.arange(len(conditions)), conditions - 1) % self.plates

    def measure(self, true: np.ndarray, conditions: np.ndarray, rng: Generator) -> tuple[np.ndarray, dict]:
        """What the instrument reports for the true values (rows × variables), and its further columns by name."""
        plate_rng, wild_rng, count_rng, missing_rng, error_rng = rng.spawn(5)
        columns: dict[str, object] = {}
        mean, sd = true.mean(axis=0), true.std(axis=0, ddof=1)
        (rows, variables), values = true.shape, true.copy()
        if self.plates:
            values += sd * plate_rng.normal(0, _PLATE_SD, (self.plates, variables))[self.plate_of_rows(conditions)]
            columns["plate"] = [f"P{plate + 1}" for plate in self.plate_of_rows(conditions)]
        if self.measurement_error:
            values += sd * error_rng.normal(0, self.measurement_error, values.shape)
        if self.wild_rows:
            wild = wild_rng.choice(rows, round(self.wild_rows * rows), replace=False)
            values[wild] += sd * wild_rng.normal(0, _WILD_SD, (len(wild), variables))
        if self.counts:
            depth = count_rng.normal(0, _LOG_DEPTH_SD, (rows, 1))
            log_rates = (self.skew or _LOG_RATE_SD) * (values - mean) / sd + depth
            rates = self.counts * np.exp(log_rates)
            if self.top_counts:
                rates *= count_rng.permutation(np.geomspace(self.counts, self.top_counts, variables)) / rates.mean(0)
            values = count_rng.poisson(np.minimum(rates, 1e12)).astype(float)
            if self.depth:
                columns["depth"] = np.rint(max(_TYPICAL_DEPTH, 10 * rates.mean(0).sum()) * np.exp(depth[:, 0]))
        elif self.skew:
            values = np.exp(self.skew * (values - mean) / sd)
        values[missing_rng.random(values.shape) < self.missing] = np.nan
        return values, columns


def _affected(variables: int, rng: Generator) -> np.ndarray:
    return (rng.permutation(variables) < _STATE_SHARE * variables)[:, None]
