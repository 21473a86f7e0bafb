"""The log score of one node given its family: the paper's equations 6 and 16 (docs/method.md).

The rows are split into groups by the node's interventions. Each group's moments are gathered on the family's
columns, Gaussian elimination gives their determinant and residual, and those give the BGe score.
"""

from functools import lru_cache
from math import log, pi
from typing import NamedTuple

import numpy as np

from ibge.jit import by_address, entry, inline, routine
from ibge.scores.model import Model
from ibge.scores.scatters import scatter_entry
from ibge.scores.sets import Sets, count_below, sets_of, view


class Workspace(NamedTuple):
    """Scratch for scoring one family."""

    columns: np.ndarray  # the node, its regressors, the intercept
    conditions: np.ndarray  # those outside the natural state, group after group
    states: np.ndarray  # a word for the joint state of the node's interventions in each of them
    natural: np.ndarray  # moments on `columns`, as lower triangles packed row after row
    group: np.ndarray
    cell_rows: np.ndarray  # where each packed cell lies. One flat loop is far quicker than two short nested ones.
    cell_columns: np.ndarray
    vector: np.ndarray
    spent: np.ndarray  # one count of the arithmetic so far, about one for each nanosecond: a clock that never varies


def new_workspace(model: Model) -> Workspace:
    width = model.regressors + 1
    conditions, states = np.zeros((2, len(model.row_counts)), np.int64)
    natural, group = np.zeros((2, width * (width + 1) // 2))
    # Unsigned indices spare numba's check for negative ones.
    columns, (i, j) = np.zeros(width, np.uint32), _cell_places(width)
    return Workspace(columns, conditions, states, natural, group, i, j, np.zeros(width), np.zeros(1))


@lru_cache(maxsize=1)
def _cell_places(width: int) -> np.ndarray:
    return np.array(np.tril_indices(width), np.uint32)


@routine
def local_score(model: Model, work: Workspace, node: int, family: np.ndarray) -> float:
    """Equation 16: the sum of the groups' log BGe scores, plus the family's log prior odds."""
    parents, regressors = count_below(family, model.variables), count_below(family, model.regressors)
    shifts, targets = regressors - parents, family[regressors:]
    columns = choose_columns(model, work, node, family[:regressors])
    total = parents * model.arc_log_odds + shifts * model.shift_log_odds + len(targets) * model.target_log_odds

    natural_rows = gather_pooled(model, work, node, columns, parents)
    intervened = split_conditions(model, work, node, targets) if len(targets) else 0
    rows = 0.0
    for k in range(intervened):
        if rows == 0:
            _gather_prior(model, work, columns)
        rows += move_condition(model, work, node, work.conditions[k], columns, parents)
        if k + 1 == intervened or work.states[k + 1] != work.states[k]:
            log_determinant, residual = eliminate(model, work, columns, work.group)
            total += group_score(model, rows, parents, shifts, log_determinant, residual)
            natural_rows -= rows
            rows = 0.0
    if natural_rows > 0:
        log_determinant, residual = eliminate(model, work, columns, work.natural)
        total += group_score(model, natural_rows, parents, shifts, log_determinant, residual)
    return total


@inline
def group_score(model: Model, rows: float, parents: int, shifts: int, log_determinant: float, residual: float) -> float:
    """Equation 6: the log BGe score of one group, written as the evidence of a conjugate regression."""
    degrees = model.degrees + parents + 1
    prior_log_determinant = model.log_am + parents * model.log_t + shifts * model.log_shift_precision
    gammas = model.log_gammas[int(rows) + parents] - model.log_gammas[parents]
    fit = degrees * model.log_t - (rows + degrees) * log(residual) - rows * log(pi)
    return gammas + (prior_log_determinant - log_determinant + fit) / 2 + parents * model.group_arc_log_odds


@inline
def choose_columns(model: Model, work: Workspace, node: int, regressors: np.ndarray) -> np.ndarray:
    """The columns of the moments that this family needs: the node, its regressors, the intercept."""
    work.columns[0] = node
    for k in range(len(regressors)):
        work.columns[k + 1] = regressors[k]
    work.columns[len(regressors) + 1] = model.regressors
    return work.columns[: len(regressors) + 2]


@routine
def split_conditions(model: Model, work: Workspace, node: int, targets: np.ndarray) -> int:
    """List the conditions in which one of `targets` is active, with equal states side by side. Returns how many."""
    count, conditions, starts = 0, model.conditions_of.items, model.conditions_of.starts
    for k in range(len(targets)):
        intervention = targets[k] - model.regressors
        for index in range(starts[intervention], starts[intervention + 1]):
            condition, state, first = conditions[index], 0, k
            for other in range(len(targets)):
                if model.active[targets[other] - model.regressors, condition]:
                    state, first = state ^ model.keys[targets[other]], min(first, other)
            if first == k and not model.clamped[node, condition]:  # a combination is listed by its first target
                place = count
                while place > 0 and work.states[place - 1] > state:
                    work.states[place], work.conditions[place] = work.states[place - 1], work.conditions[place - 1]
                    place -= 1
                work.states[place], work.conditions[place] = state, condition
                count += 1
    return count


@inline
def cells_in(rows: int) -> int:
    """The size of a packed lower triangle."""
    return rows * (rows + 1) >> 1


@inline
def gather_pooled(model: Model, work: Workspace, node: int, columns: np.ndarray, parents: int) -> float:
    """Equation 10: start the natural state with the rows in which the node is free. Returns their number."""
    pooled, natural, i, j = model.pooled[model.pool_of[node]], work.natural, work.cell_rows, work.cell_columns
    for cell in range(cells_in(len(columns))):
        natural[cell] = pooled[columns[i[cell]], columns[j[cell]]]
    for k in range(len(columns)):
        natural[cells_in(k) + k] += model.ridge[columns[k]]
    for index in range(model.withheld.starts[node], model.withheld.starts[node + 1]):
        move_condition(model, work, node, model.withheld.items[index], columns, parents)
    return model.free_rows[node]


@inline
def _gather_prior(model: Model, work: Workspace, columns: np.ndarray) -> None:
    """Start a group with the prior's moments: T and the pseudo-rows at the prior mean."""
    group, mean, i, j, weight = work.group, work.vector, work.cell_rows, work.cell_columns, model.weights[0, -1]
    for k in range(len(columns)):
        mean[k] = model.means[-1, columns[k]]
    for cell in range(cells_in(len(columns))):
        group[cell] = weight * mean[i[cell]] * mean[j[cell]]
    for k in range(len(columns)):
        group[cells_in(k) + k] += model.ridge[columns[k]]


@routine
def move_condition(
    model: Model, work: Workspace, node: int, condition: int, columns: np.ndarray, parents: int
) -> float:
    """Move a condition's rows from the natural state to the current group. Returns their number."""
    natural, group, mean, i, j = work.natural, work.group, work.vector, work.cell_rows, work.cell_columns
    weight, measured = model.weights[model.pool_of[node], condition], cells_in(parents + 1)
    for k in range(len(columns)):
        mean[k] = model.means[condition, columns[k]]
    for cell in range(cells_in(len(columns))):
        moment = weight * mean[i[cell]] * mean[j[cell]]
        if cell < measured:  # shifts and the intercept are constant within a condition
            moment += scatter_entry(model, condition, columns[i[cell]], columns[j[cell]])
        group[cell] += moment
        natural[cell] -= moment
    return model.row_counts[condition]


@routine
def eliminate(model: Model, work: Workspace, columns: np.ndarray, packed: np.ndarray) -> tuple[float, float]:
    """Gaussian elimination in place, from the last column to the node's.

    Returns the log determinant of the other columns' moments, and the node's residual sum of squares.
    """
    log_determinant, product, row, i, j = 0.0, 1.0, work.vector, work.cell_rows, work.cell_columns
    work.spent[0] += len(columns) ** 2 * (len(columns) / 6 + 2)
    for last in range(len(columns) - 1, 0, -1):
        start = cells_in(last)
        for k in range(last):
            row[k] = packed[np.uint32(start + k)]
        # The ridge is a true bound on each pivot, which only rounding can break.
        pivot = packed[start + last] = max(packed[start + last], model.ridge[columns[last]])
        inverse = 1 / pivot
        for cell in range(start):
            packed[cell] -= row[i[cell]] * row[j[cell]] * inverse
        product *= pivot
        if not 1e-100 < product < 1e100:  # one logarithm usually serves all the pivots
            log_determinant, product = log_determinant + log(product), 1.0
    return log_determinant + log(product), max(packed[0], model.ridge[0])


def score_families(model: Model, nodes: np.ndarray, families: np.ndarray) -> np.ndarray:
    """The local scores of some nodes, whose families are the rows of a boolean matrix."""
    scores = np.empty(len(nodes))
    _score_each(model, new_workspace(model), nodes, sets_of(families), scores)
    return scores


@entry
def _score_each(model: Model, work: Workspace, nodes: np.ndarray, families: Sets, scores: np.ndarray) -> None:
    model, work = by_address(model), by_address(work)
    for row in range(len(nodes)):
        scores[row] = local_score(model, work, nodes[row], view(families, row))
