"""causaldag's Gaussian invariance test, with the same decisions in a fraction of the time.

The searches ask about one regression in every setting in turn. So all settings are tested at once, from their means
and scatter matrices. causaldag's own tester decides the few regressions that are nearly singular.
"""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ncfdtr

from ibge.data.statistics import Statistics

# With a smaller unexplained share of a variable's variance, rounding could change a decision.
_SINGULAR = 1e-7


class _Regressions(NamedTuple):
    """One least-squares fit in each of several settings. The intercept is the last coefficient."""

    coefficients: np.ndarray
    covariances: np.ndarray  # of the coefficients
    variances: np.ndarray  # of the residuals


class InvarianceTester:
    """Whether a variable's regression on others is the same in a setting as in the observational rows.

    `samples` holds the observational rows, then those of each setting, at least two each.
    """

    def __init__(self, samples: list[np.ndarray], alpha: float, stock_tester: Any) -> None:
        groups = np.repeat(np.arange(len(samples)), [len(rows) for rows in samples])
        self._statistics = Statistics.from_rows(np.concatenate(samples), groups)
        self._scatters = np.array([self._statistics.scatter(setting) for setting in range(len(samples))])
        self._alpha = alpha
        self._stock_tester = stock_tester
        self._known: dict[tuple[int, frozenset[int]], list[bool]] = {}

    def verdicts(self, node: int, given: Collection[int]) -> list[bool]:
        """Whether the regression is invariant, for each setting."""
        key = node, frozenset(given)
        verdicts = self._known.get(key)
        if verdicts is None:
            verdicts = self._known[key] = self._test_every_setting(node, sorted(given))
        return verdicts

    def _test_every_setting(self, node: int, given: list[int]) -> list[bool]:
        # A setting with too few rows fits exactly, which causaldag counts as a change of variance.
        testable = self._statistics.row_counts > len(given) + 1
        invariant = np.zeros(len(testable), dtype=bool)
        fits = self._regress(np.flatnonzero(testable), node, given) if testable[0] else None
        if fits is None:
            return [self._stock_tester.is_invariant(node, context, given) for context in range(len(testable) - 1)]
        invariant[np.flatnonzero(testable)[1:]] = ~_differ(fits, self._statistics.row_counts[testable], self._alpha)
        return invariant[1:].tolist()

    def _regress(self, settings: np.ndarray, node: int, given: list[int]) -> _Regressions | None:
        """Regress `node` on `given` in each setting, or return None if any of the fits is nearly singular."""
        family = np.array([*given, node])
        scatters = self._scatters[settings[:, None, None], family[:, None], family]
        means, counts = self._statistics.means[settings[:, None], family], self._statistics.row_counts[settings]
        try:
            precisions = np.linalg.inv(scatters)
        except np.linalg.LinAlgError:
            return None
        unexplained = 1 / precisions.diagonal(axis1=1, axis2=2)
        squares = scatters.diagonal(axis1=1, axis2=2) + counts[:, None] * means**2
        if not (unexplained > _SINGULAR * squares).all():
            return None

        residual_squares = unexplained[:, -1]
        weights = precisions[:, -1] * residual_squares[:, None]  # the negated slopes, then 1
        coefficients = -weights
        coefficients[:, -1] = (weights * means).sum(axis=1)

        # The inverse scatter of the regressors, bordered for the intercept, is the inverse of their Gram matrix.
        inverse_grams = precisions - precisions[:, :, -1:] * weights[:, None, :]
        border = -(inverse_grams[:, :-1, :-1] * means[:, None, :-1]).sum(axis=2)
        inverse_grams[:, -1, :-1] = inverse_grams[:, :-1, -1] = border
        inverse_grams[:, -1, -1] = 1 / counts - (border * means[:, :-1]).sum(axis=1)
        variances = residual_squares / (counts - len(family))
        return _Regressions(coefficients, variances[:, None, None] * inverse_grams, variances)


def _differ(fits: _Regressions, counts: np.ndarray, alpha: float) -> np.ndarray:
    """Where later fits differ from the first: two-sided F tests of coefficients and of variance, each at alpha / 2."""
    size = fits.coefficients.shape[1]
    shifts = fits.coefficients[0] - fits.coefficients[1:]
    scaled = np.linalg.solve(fits.covariances[0] + fits.covariances[1:], shifts[:, :, None])[:, :, 0]
    # The distribution function and degrees of freedom are causaldag's, so that the far tails round alike.
    quantiles = np.array(
        [
            ncfdtr(size, counts[0] + counts[1:] - size, 0, (shifts * scaled).sum(axis=1) / size),
            ncfdtr(counts[0] - 1, counts[1:] - 1, 0, fits.variances[0] / fits.variances[1:]),
        ]
    )
    return (2 * np.minimum(quantiles, 1 - quantiles) < alpha / 2).any(axis=0)
