"""The scores of a family with each further regressor, from one elimination per group.

A *strip* holds the family's rows of a moment matrix, across all columns, under the matrix's diagonal. Eliminating
the family leaves each other column's partial variance, and its partial covariance with the node. Those two give its
score.
"""

from math import log

import numpy as np

from ibge.jit import routine
from ibge.scores.local import Workspace, choose_columns, group_score, split_conditions
from ibge.scores.model import Model
from ibge.scores.scatters import add_scatter_row
from ibge.scores.sets import count_below


@routine
def score_additions(
    model: Model, work: Workspace, strips: np.ndarray, node: int, family: np.ndarray, scores: np.ndarray
) -> None:
    """Set `scores[r]` to the local score with regressor r added. Members already there get no meaningful value.

    `strips` is room for two stacks of whole rows of a moment matrix, each with the diagonal on top.
    """
    parents, regressors = count_below(family, model.variables), count_below(family, model.regressors)
    shifts, targets = regressors - parents, family[regressors:]
    columns = choose_columns(model, work, node, family[:regressors])[::-1]  # the node last
    natural, group = strips[0], strips[1]
    log_odds = parents * model.arc_log_odds + shifts * model.shift_log_odds + len(targets) * model.target_log_odds
    for added in range(model.regressors):
        scores[added] = log_odds + (model.arc_log_odds if added < model.variables else model.shift_log_odds)

    natural_rows = _gather_pooled(model, node, columns, natural, group)
    intervened = split_conditions(model, work, node, targets) if len(targets) else 0
    rows = 0.0
    for k in range(intervened):
        if rows == 0:
            _clear(columns, group)
        _add_condition(model, node, work.conditions[k], columns, group)
        rows += model.row_counts[work.conditions[k]]
        if k + 1 == intervened or work.states[k + 1] != work.states[k]:
            _subtract(columns, natural, group)
            _add_condition(model, node, len(model.row_counts), columns, group)  # the prior
            _add_group_scores(model, work, columns, group, rows, parents, scores)
            natural_rows -= rows
            rows = 0.0
    if natural_rows > 0:
        _add_group_scores(model, work, columns, natural, natural_rows, parents, scores)


@routine
def _gather_pooled(model: Model, node: int, columns: np.ndarray, strip: np.ndarray, scratch: np.ndarray) -> float:
    """Start the natural state's strip with the rows in which the node is free. Returns their number."""
    pooled, starts = model.pooled[model.pool_of[node]], model.withheld.starts
    for b in range(len(pooled)):
        strip[0, b] = model.pooled_diagonals[model.pool_of[node], b]
    for i in range(len(columns)):
        source, destination = pooled[columns[i]], strip[i + 1]
        for b in range(len(pooled)):
            destination[b] = source[b]
    for index in range(starts[node], starts[node + 1]):
        _clear(columns, scratch)
        _add_condition(model, node, model.withheld.items[index], columns, scratch)
        _subtract(columns, strip, scratch)
    return model.free_rows[node]


@routine
def _add_condition(model: Model, node: int, condition: int, columns: np.ndarray, strip: np.ndarray) -> None:
    """Add a condition's moments to the strip."""
    means, weight, diagonal = model.means[condition], model.weights[model.pool_of[node], condition], strip[0]
    measured, scales = model.variables if condition < len(model.row_counts) else 0, model.scatters.scales
    for b in range(len(means)):
        diagonal[b] += weight * means[b] * means[b]
    for b in range(measured):
        diagonal[b] += model.scatters.squares[condition, b] * scales[b] * scales[b]
    for i in range(len(columns)):
        row, factor = strip[i + 1], weight * means[columns[i]]
        for b in range(len(row)):
            row[b] += factor * means[b]
        if columns[i] < measured:
            add_scatter_row(model, condition, columns[i], row)


@routine
def _clear(columns: np.ndarray, strip: np.ndarray) -> None:
    for i in range(len(columns) + 1):
        for b in range(strip.shape[1]):
            strip[i, b] = 0.0


@routine
def _subtract(columns: np.ndarray, strip: np.ndarray, part: np.ndarray) -> None:
    for i in range(len(columns) + 1):
        for b in range(strip.shape[1]):
            strip[i, b] -= part[i, b]


@routine
def _add_group_scores(
    model: Model, work: Workspace, columns: np.ndarray, strip: np.ndarray, rows: float, parents: int, scores: np.ndarray
) -> None:
    """Eliminate the family from the strip, and add the group's BGe score with each regressor to `scores`."""
    diagonal, inverse_pivots, log_determinant, pivot = strip[0], work.vector, 0.0, 1.0
    work.spent[0] += len(diagonal) * (len(columns) ** 2 / 8 + 8)
    for i in range(len(columns)):
        row = strip[i + 1]
        for j in range(i):
            above = strip[j + 1]
            factor = above[columns[i]] * inverse_pivots[j]
            for b in range(len(row)):
                row[b] -= factor * above[b]
        pivot = max(row[columns[i]], 0.0) + model.ridge[columns[i]]
        inverse_pivots[i] = inverse = 1 / pivot
        if i + 1 < len(columns):
            log_determinant += log(pivot)
            for b in range(len(row)):
                diagonal[b] -= inverse * row[b] * row[b]

    covariances, shifts = strip[len(columns)], len(columns) - 2 - parents
    # The score is linear in the logarithms of the determinant and of the residual. Parents come first, then shifts.
    for first, last, arc in ((0, model.variables, 1), (model.variables, model.regressors, 0)):
        constant = group_score(model, rows, parents + arc, shifts + 1 - arc, log_determinant, 1.0)
        exponent = (rows + model.degrees + parents + arc + 1) / 2
        for added in range(first, last):
            spread = max(diagonal[added], 0.0) + model.ridge[added]
            residual = max(pivot - covariances[added] ** 2 / spread, model.ridge[0])
            scores[added] += constant - log(spread) / 2 - exponent * log(residual)
