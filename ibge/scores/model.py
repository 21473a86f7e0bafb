"""Data and prior, in the form that the kernels read.

A node's *family* is a sorted array of *members*: its parents, then the interventions that shift it (if the prior has
shifts), then those that change its whole mechanism. The first two kinds are *regressors*. With a column of ones for
the intercept, they index the moment matrices. Moments add up over conditions, and the prior is one more condition.
"""

from typing import NamedTuple

import numpy as np

from ibge.scores.sets import Lists

FORBIDDEN, FREE, REQUIRED = -1, 0, 1


class Scatters(NamedTuple):
    """The conditions' scatter matrices, in the arrays of `Statistics`. They are shared, and so in the data's units."""

    rooted: np.ndarray
    places: np.ndarray
    matrices: np.ndarray
    roots: np.ndarray
    squares: np.ndarray
    scales: np.ndarray  # variables: what turns the data's units into the model's


class Model(NamedTuple):
    variables: int  # members below this are parents
    regressors: int  # members from here on split the rows into groups; also the intercept's column
    row_counts: np.ndarray  # conditions
    weights: np.ndarray  # pools × conditions and prior: how many rows each mean is worth
    means: np.ndarray  # conditions and prior × columns, about the overall mean
    scatters: Scatters
    ridge: np.ndarray  # columns: the prior's diagonal, which each group adds to its moments
    pooled: np.ndarray  # pools × columns × columns: the moments of the prior and of the pool's conditions
    pooled_diagonals: np.ndarray  # pools × columns, side by side for speed
    pool_of: np.ndarray  # each node's entry in `pooled`
    withheld: Lists  # for each node, the conditions of its pool in which a hard intervention sets it
    free_rows: np.ndarray  # for each node, the rows in which no hard intervention sets it
    clamped: np.ndarray  # nodes × conditions
    active: np.ndarray  # interventions × conditions
    conditions_of: Lists  # for each intervention, the conditions in which it is active
    log_gammas: np.ndarray  # k: log Γ((degrees + 1 + k) / 2)
    rules: np.ndarray  # nodes × members: FORBIDDEN, FREE or REQUIRED
    keys: np.ndarray  # a random word per member, then per node: their XOR identifies a family
    degrees: float
    log_t: float
    log_am: float
    log_shift_precision: float
    arc_log_odds: float
    group_arc_log_odds: float
    shift_log_odds: float
    target_log_odds: float
