"""The arrays that the compiled moves read and write.

*Nodes* are the variables and then the hidden factors. A variable's *members* are nodes, and then interventions.
"""

from typing import NamedTuple

import numpy as np

from ibge.models.robust import defaults


class Families(NamedTuple):
    """Each one's equation. In a move, the columns are those of the neighbourhood."""

    chosen: np.ndarray  # families × members
    coefficients: np.ndarray  # likewise: slopes, loadings and shifts
    noise: np.ndarray  # variances
    errors: np.ndarray  # the variances of measurement
    offsets: np.ndarray  # families × runs: the offset's variance, over that of the noise and the error together
    intercepts: np.ndarray
    run_terms: np.ndarray  # families × runs: the intercept, the shifts and the offset together


class Pending(NamedTuple):
    """Updates that are still to be applied, a row for each. One pass over the large matrices then serves many."""

    number: np.ndarray  # a single one
    variances: np.ndarray
    gains: np.ndarray  # by node
    moved: np.ndarray  # likewise
    residuals: np.ndarray  # by run


class Latent(NamedTuple):
    """The normal posterior of the nodes' true levels, given what was measured and the equations that are attached."""

    covariance: np.ndarray  # of one row's levels
    scatter: np.ndarray  # of the rows' posterior means, within runs
    means: np.ndarray  # nodes × runs
    effects: np.ndarray  # causes × outcomes, at equilibrium. Kept only if there may be loops.
    pending: Pending  # for all but the effects. There are none between sweeps.


class Problem(NamedTuple):
    """What stays fixed during a block of sweeps."""

    loops: bool
    degrees: float  # what the covariation is worth, in rows
    worths: np.ndarray  # by run
    interventions: np.ndarray  # by run
    doses: np.ndarray  # by run: its strength, relative to its intervention's
    rules: np.ndarray  # variables × members: FORBIDDEN, FREE or REQUIRED
    chances: np.ndarray  # likewise: of being put forward in a move
    renewals: float  # the chance of going on with a move that leaves the network as it is
    log_odds: np.ndarray  # by node: of being a given variable's parent
    target_log_odds: np.ndarray  # of one more given target, by the number that an intervention has
    spread_evidence: np.ndarray  # variables × interventions
    scales: np.ndarray  # by member: of its coefficients
    ranges: np.ndarray  # by variable: multiplies the scales of the slopes into it
    rising: float  # the share of shifts that are positive
    least_errors: np.ndarray  # by variable: the variance of counting
    variances: np.ndarray  # by variable: as measured
    error_centre: float  # NaN if the errors are fixed


class Work(NamedTuple):
    """A move's neighbourhood: some nodes and then some interventions, in columns."""

    sizes: np.ndarray  # the number of nodes, and of all columns
    members: np.ndarray  # by column
    places: np.ndarray  # by member: its column, or -1
    latent: Latent  # on these nodes
    before: Families  # a row for each variable that the move changes
    after: Families
    target_counts: np.ndarray  # by intervention
    columns: np.ndarray  # those in the present regression
    regressors: np.ndarray  # those columns and the variable itself × runs
    gram: np.ndarray
    swept: np.ndarray
    root: np.ndarray
    inside: np.ndarray  # by place in `columns`
    log_odds: np.ndarray  # likewise
    returns: np.ndarray  # likewise: the variable's own effect on that column, through a loop
    vectors: np.ndarray  # scratch, for nodes
    run_vectors: np.ndarray  # and for runs
    queue: np.ndarray
    reached: np.ndarray
    children: np.ndarray  # nodes × variables: `chosen`, transposed for speed


def new_families(count: int, members: int, runs: int) -> Families:
    coefficients, (noise, errors, intercepts) = np.zeros((count, members)), np.zeros((3, count))
    offsets, run_terms = np.zeros((2, count, runs))
    return Families(coefficients != 0, coefficients, noise, errors, offsets, intercepts, run_terms)


def new_pending(room: int, nodes: int, runs: int) -> Pending:
    gains, moved = np.zeros((2, room, nodes))
    return Pending(np.zeros(1, np.int64), np.zeros(room), gains, moved, np.zeros((room, runs)))


def new_work(families: Families, nodes: int) -> Work:
    (_, members), runs = families.chosen.shape, families.run_terms.shape[1]
    width = min(members, defaults.LARGEST_MOVE) + 1
    square = np.zeros((6, width, width))
    return Work(
        sizes=np.zeros(2, np.int64),
        members=np.zeros(members, np.int64),
        places=np.full(members, -1),
        latent=Latent(square[0], square[1], np.zeros((width, runs)), square[2], new_pending(1, width, runs)),
        before=new_families(width, width, runs),
        after=new_families(width, width, runs),
        target_counts=families.chosen[:, nodes:].sum(axis=0),
        columns=np.zeros(width, np.int64),
        regressors=np.zeros((width, runs)),
        gram=square[3],
        swept=square[4],
        root=square[5],
        inside=np.zeros(width, bool),
        log_odds=np.zeros(width),
        returns=np.zeros(width),
        vectors=np.zeros((5, members + 1)),
        run_vectors=np.zeros((3, runs)),
        queue=np.zeros(nodes + 1, np.int64),
        reached=np.zeros(nodes, bool),
        children=np.ascontiguousarray(families.chosen[:, :nodes].T),
    )
