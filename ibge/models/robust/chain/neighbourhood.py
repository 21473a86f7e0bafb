"""A move works on a small copy of the state. Only a move that is accepted touches the large matrices."""

import numpy as np

from ibge.jit import inline, routine
from ibge.models.robust.chain.latent import settle, update
from ibge.models.robust.chain.state import Families, Latent, Problem, Work


@routine
def clear(work: Work) -> None:
    for column in range(work.sizes[1]):
        work.places[work.members[column]] = -1
    work.sizes[0] = work.sizes[1] = 0


@inline
def include(work: Work, member: int) -> None:
    """The changed variables come first, so that a column is also their slot. Then nodes, then interventions."""
    if work.places[member] < 0:
        work.members[work.sizes[1]], work.places[member] = member, work.sizes[1]
        work.sizes[1] += 1


@routine
def include_families(families: Families, work: Work, changed: int, first: int, last: int) -> None:
    for slot in range(changed):
        chosen = families.chosen[work.members[slot]]
        for member in range(first, last):
            if chosen[member]:
                include(work, member)


@routine
def copy_in(problem: Problem, families: Families, latent: Latent, work: Work, changed: int) -> None:
    """Fill the neighbourhood's latent levels, and both `before` and `after`."""
    nodes, members, small = work.sizes[0], work.members, work.latent
    for k in range(nodes):
        for column in range(nodes):
            small.covariance[k, column] = latent.covariance[members[k], members[column]]
            small.scatter[k, column] = latent.scatter[members[k], members[column]]
            if problem.loops:
                small.effects[k, column] = latent.effects[members[k], members[column]]
        _copy(latent.means[members[k]], small.means[k])
    pending = latent.pending
    for each in range(pending.number[0]):
        for k in range(nodes):
            small.pending.gains[0, k] = pending.gains[each, members[k]]
            small.pending.moved[0, k] = pending.moved[each, members[k]]
        _copy(pending.residuals[each], small.pending.residuals[0])
        small.pending.variances[0], small.pending.number[0] = pending.variances[each], 1
        settle(small, nodes)
    for slot in range(changed):
        for copy in (work.before, work.after):
            for column in range(work.sizes[1]):
                copy.chosen[slot, column] = families.chosen[members[slot], members[column]]
                copy.coefficients[slot, column] = families.coefficients[members[slot], members[column]]
            _copy_rest(families, members[slot], copy, slot)


@routine
def attach(problem: Problem, work: Work, families: Families, slot: int, sign: int) -> None:
    """To the neighbourhood, or off it with a `sign` of −1."""
    slopes, noise = families.coefficients[slot], sign * families.noise[slot]
    update(work.latent, work, work.sizes[0], slot, slopes, families.run_terms[slot], noise, problem.loops)
    count_targets(problem, work, families, slot, sign)


@routine
def count_targets(problem: Problem, work: Work, families: Families, slot: int, sign: int) -> None:
    for column in range(work.sizes[0], work.sizes[1]):
        if families.chosen[slot, column]:
            work.target_counts[work.members[column] - len(problem.log_odds)] += sign


@routine
def commit(problem: Problem, families: Families, latent: Latent, work: Work, new: Families, changed: int) -> None:
    """Make `new` the families of the changed variables."""
    nodes = len(problem.log_odds)
    for slot in range(changed - 1, -1, -1):
        node = work.members[slot]
        slopes, noise = families.coefficients[node], families.noise[node]
        update(latent, work, nodes, node, slopes, families.run_terms[node], -noise, problem.loops)
    if new.errors[0] != families.errors[work.members[0]]:  # its children are detached too, so this is all its doubt
        settle(latent, nodes)
        latent.covariance[work.members[0], work.members[0]] = new.errors[0]
    for slot in range(changed):
        node = work.members[slot]
        for column in range(work.sizes[1]):
            families.chosen[node, work.members[column]] = new.chosen[slot, column]
            families.coefficients[node, work.members[column]] = new.coefficients[slot, column]
            if column < work.sizes[0]:
                work.children[work.members[column], node] = new.chosen[slot, column]
        _copy_rest(new, slot, families, node)
        slopes, noise = families.coefficients[node], families.noise[node]
        update(latent, work, nodes, node, slopes, families.run_terms[node], noise, problem.loops)


@routine
def mark_descendants(work: Work, node: int, skipped: int) -> None:
    """In `work.reached`, the node included, without its arc to `skipped`."""
    for k in range(len(work.reached)):
        work.reached[k] = k == node
    work.queue[0], done, found = node, 0, 1
    while done < found:
        children = work.children[work.queue[done]]
        for child in range(len(children)):
            if children[child] and not work.reached[child] and (done > 0 or child != skipped):
                work.reached[child], work.queue[found] = True, child
                found += 1
        done += 1


@routine
def _copy_rest(source: Families, row: int, goal: Families, place: int) -> None:
    goal.noise[place], goal.errors[place] = source.noise[row], source.errors[row]
    goal.intercepts[place] = source.intercepts[row]
    _copy(source.offsets[row], goal.offsets[place])
    _copy(source.run_terms[row], goal.run_terms[place])


@inline
def _copy(source: np.ndarray, goal: np.ndarray) -> None:
    for k in range(len(source)):
        goal[k] = source[k]
