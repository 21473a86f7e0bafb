"""What the covariation is worth, in rows.

No sparse network gives a real covariance exactly. That misfit acts like the sampling error of fewer rows (the
adventitious error of Wu and Browne 2015), so the worth is the number of rows whose sampling error is as large as it.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from ibge.models.robust import defaults
from ibge.models.robust.model import State


class Misfit(NamedTuple):
    root: np.ndarray  # of the covariance that the equations predict
    whitened: np.ndarray  # the measured one less that, where the predicted one is the identity

    @property
    def size(self) -> float:
        """From ν rows of a true model, it is about the number of distinct covariances over ν."""
        return float(np.square(self.whitened).sum() / 2)


def misfit_of(state: State) -> Misfit:
    root = np.linalg.cholesky(state.expected_covariance())
    half = solve_triangular(root, state.covariance, lower=True, check_finite=False)
    return Misfit(root, solve_triangular(root, half.T, lower=True, check_finite=False) - np.eye(len(root)))


def apparent_worth(state: State, size: float) -> float:
    if "worth" not in state.parts:
        return state.rows
    return min((_covariances(state) + defaults.TRUST) / (size + defaults.TRUST / max(state.rows, 1)), state.rows)


def final_worth(state: State, size: float) -> float:
    """Allowing for the error that was absorbed. A misfit within a standard error of chance costs nothing."""
    apparent = apparent_worth(state, size)
    if apparent <= defaults.LEAST_WORTH:
        return apparent
    excess = max(1 / apparent - (1 + np.sqrt(2 / _covariances(state))) / state.rows, 0)
    return max(float(1 / (1 / state.rows + defaults.ABSORBED * excess)), defaults.LEAST_WORTH)


def _covariances(state: State) -> float:
    return state.variables * (state.variables + 1) / 2
