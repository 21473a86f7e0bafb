"""Which members to put forward for each family. That decides how fast a chain mixes, and not what it samples."""

import numpy as np

from ibge.models.robust.defaults import HINTS
from ibge.models.robust.model import State
from ibge.scores.model import FREE


def adapt_chances(state: State) -> None:
    """A few at random; those that go with the variable or its residual; its children; and its recent members."""
    n, nodes, problem, chosen = state.variables, state.nodes, state.problem, state.families.chosen
    residuals, interventions = state.equations().residuals[:n], len(state.held)
    weights = problem.worths / (1 + problem.worths * np.median(state.offsets))
    centred = state.latent.means - (state.latent.means @ weights / weights.sum())[:, None]
    own = state.own_runs * (problem.doses * weights)
    products = np.hstack([centred * weights @ centred.T + state.latent.scatter, centred @ own.T])
    squares = np.append(products.diagonal(), own @ problem.doses) + 1e-12
    left = residuals @ products
    between = left[:, :nodes] @ residuals.T

    chances = 0.7 * chosen
    chances[:, :n] += 4 / n + 0.3 * chosen[:, :n].T
    chances[:, n:nodes] = 1
    chances[:, nodes:] += 2 / max(interventions, 1) + 0.5 * (problem.spread_evidence > 2)
    hints = [(slice(n), np.square(between) / (np.abs(between.diagonal()) + 1e-12))]
    for columns in [slice(n), slice(nodes, None)][: 1 + bool(interventions)]:
        hints += [(columns, np.square(each[:n, columns]) / squares[columns]) for each in (products, left)]
    for columns, strengths in hints:
        strengths *= problem.rules[:, columns] == FREE
        count = min(HINTS, strengths.shape[1])
        chances[:, columns] += 0.2 * (strengths >= np.partition(strengths, -count, axis=1)[:, [-count]])
    earlier = 0 if (problem.chances == 1).all() else 0.8 * problem.chances
    problem.chances[:] = np.minimum(np.maximum(chances, earlier), 1)
