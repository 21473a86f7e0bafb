"""An empirical null for targets (Efron 2004): how much a mechanism differs between runs when nothing acts on it.

Most interventions leave most variables alone, so the bulk of a variable's contrasts shows its drift. Each contrast
gets an extra variance for each variable, and one that grows as the parents move away, where a line fits less well.
Targets are the second group of a mixture, with wide contrasts. Both variances are chosen from a grid that includes 0.
"""

from collections.abc import Iterator
from copy import copy
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.special import digamma, expit, logit, softmax

from ibge.posterior.targets.contrasts import Contrast, Contrasts, Moments

_VARIANCES = np.array([0, 0.001, 0.004, 0.015, 0.04, 0.1, 0.3, 1, 3])
_GROWTHS = np.array([0, 0.0003, 0.001, 0.003, 0.01, 0.03])  # variance per squared distance of the parents
_BAD_RUNS, _BAD_RUN_FACTOR = (0.03, 0.002), 6  # drift may have heavy tails: such a share has so many times the variance
_MOST_TARGETS = 0.2  # of all pairs, or targets would pass for the bulk
_LEAST_GAIN, _LEAST_GAIN_OF_GROWTH = 2.0, 6.0  # in log likelihood, before either is believed
_ENOUGH_PAIRS, _ENOUGH_INTERVENTIONS = 20_000, 50
_ROUNDS, _EM_STEPS = 3, 4

# What a target may do to each contrast, as (mean, standard deviation). The first entry leaves it as it was.
_SHIFTS = [(0, 0), *((sign * size, size / 2.5) for size in (0.15, 0.3, 0.6, 1.2, 2.5, 5) for sign in (1, -1))]
_EFFECTS = (
    np.array([*_SHIFTS, (0, 20), (0, 100), (0, 1000)]),
    np.array([(0, scale) for scale in (0, 0.2, 0.5, 1.2, 3)]),
    np.array([(0, scale) for scale in (0, 0.2, 0.5, 1.2, 5, 30)]),
)
_MADE_UP_TARGETS = 6  # the weight of the first guess at how common each effect is


class _Mixture:
    """One kind of contrast, under drift alone and under a target. Logarithms of densities are up to a constant."""

    def __init__(self, contrast: Contrast, effects: np.ndarray, distance: np.ndarray) -> None:
        self.contrast, self.effects, self.distance = contrast, effects, distance
        self.variances, self.growth, self.bad_runs = np.zeros(distance.shape[1]), 0.0, _BAD_RUNS[0]
        self.first_guess = np.append(0.15 if effects[:, 0].any() else 0.5, np.ones(len(effects) - 1))
        self.first_guess[1:] *= (1 - self.first_guess[0]) / (len(effects) - 1)
        self.shares = self.first_guess
        self.null, self.target = self._log_normal(0, 0), self._log_target()

    def applied_to(self, contrast: Contrast, distance: np.ndarray) -> "_Mixture":
        other = copy(self)
        other.contrast, other.distance = contrast, distance
        other.null, other.target = other._log_null(other._drift, self.bad_runs), other._log_target()
        return other

    def fit_null(self, rival: np.ndarray) -> None:
        """`rival` is the log density of a target, with its prior odds and over the other kinds' nulls."""

        def fit(variances: np.ndarray | float, growth: float, bad_runs: float = self.bad_runs) -> np.ndarray:
            return np.logaddexp(self._log_null(variances + growth * self.distance, bad_runs), rival).sum(axis=0)

        self.variances = _shrunken_choice(np.array([fit(each, self.growth) for each in _VARIANCES]))
        totals = np.array([fit(self.variances, each).sum() for each in _GROWTHS])
        self.growth = _GROWTHS[np.argmax(totals - _LEAST_GAIN_OF_GROWTH * (_GROWTHS > 0))]
        self.bad_runs = max(_BAD_RUNS, key=lambda share: fit(self.variances, self.growth, share).sum())
        self.null, self.target = self._log_null(self._drift, self.bad_runs), self._log_target()

    def fit_target(self, probabilities: np.ndarray) -> None:
        """One step of EM for the shares of the effects."""
        parts = [(probabilities * np.exp(part - self.target)).sum() for part in self._log_parts()]
        counts = np.array(parts) + _MADE_UP_TARGETS * self.first_guess
        self.shares = counts / counts.sum()
        self.target = self._log_target()

    @property
    def _drift(self) -> np.ndarray:
        return self.variances + self.growth * self.distance

    def _log_normal(self, mean: float, extra: np.ndarray | float) -> np.ndarray:
        variance = self.contrast.variance + extra
        return -(self.contrast.components * np.log(variance) + (self.contrast.size - mean) ** 2 / variance) / 2

    def _log_null(self, drift: np.ndarray, bad_runs: float) -> np.ndarray:
        usual, bad = self._log_normal(0, drift), self._log_normal(0, _BAD_RUN_FACTOR * drift)
        return np.logaddexp(np.log(1 - bad_runs) + usual, np.log(bad_runs) + bad)

    def _log_parts(self) -> Iterator[np.ndarray]:
        drift = self._drift
        for share, (mean, deviation) in zip(self.shares, self.effects, strict=True):
            yield np.log(share) + self._log_normal(mean, drift + deviation**2)

    def _log_target(self) -> np.ndarray:
        return reduce(np.logaddexp, self._log_parts())


class Drift(NamedTuple):
    mixtures: list[_Mixture]
    prior: float  # the log odds of a target, before a pair's contrasts are seen

    @property
    def log_odds(self) -> np.ndarray:
        """Interventions × variables: of a target against drift."""
        return self.prior + np.sum([mixture.target - mixture.null for mixture in self.mixtures], axis=0)

    def applied_to(self, contrasts: Contrasts) -> "Drift":
        pairs = zip(self.mixtures, contrasts.kinds, strict=True)
        return self._replace(mixtures=[mixture.applied_to(kind, contrasts.distance) for mixture, kind in pairs])


def fit_drift(moments: Moments) -> Drift:
    """In a large screen, from evenly spaced interventions. Its log odds are then theirs, until it is applied to all."""
    m, n = moments.mean.shape
    step = max(m // max(_ENOUGH_PAIRS // n, _ENOUGH_INTERVENTIONS), 1)
    contrasts = moments.of(slice(None, None, step)).contrasts()
    distance = contrasts.distance
    mixtures = [_Mixture(kind, effects, distance) for kind, effects in zip(contrasts.kinds, _EFFECTS, strict=True)]
    drift = Drift(mixtures, -np.log(max(distance.shape[1], 4)))
    for _ in range(_ROUNDS):
        for mixture in mixtures:
            mixture.fit_null(drift.log_odds + mixture.null)
        for _ in range(_EM_STEPS):
            probabilities = expit(drift.log_odds)
            drift = Drift(mixtures, logit(min((probabilities.sum() + 1) / (distance.size + 2), _MOST_TARGETS)))
            for mixture in mixtures:
                mixture.fit_target(probabilities)
    return drift


def _shrunken_choice(log_likelihoods: np.ndarray) -> np.ndarray:
    """Each variable's posterior median on the grid, under a prior that EM learns from the other variables."""
    if (log_likelihoods.max(axis=0) - log_likelihoods[0]).sum() < _LEAST_GAIN:
        return np.zeros(log_likelihoods.shape[1])
    # In variables' worth. Large drift is believed only from many conditions, or a few targets would pass for it.
    made_up = 0.3 ** np.arange(len(_VARIANCES)) * np.exp(-4 * _VARIANCES)
    prior = made_up
    for _ in range(30):
        posterior = softmax(log_likelihoods.T + np.log(prior), axis=1)
        others = np.maximum(posterior.sum(axis=0) - posterior, 1e-3)
        prior = made_up + np.exp(digamma(others))  # as in variational Bayes: faint beliefs must not feed each other
    return _VARIANCES[(posterior.cumsum(axis=1) < 0.5).sum(axis=1)]
