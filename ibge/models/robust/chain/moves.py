"""The three moves. Each detaches some equations, proposes them anew one after the other, and is accepted by the ratio
of the objective to the proposal's density, after against before."""

from math import exp, log

import numpy as np

from ibge.jit import by_address, entry, routine
from ibge.models.robust.chain.density import draw_run_terms, log_density
from ibge.models.robust.chain.latent import settle
from ibge.models.robust.chain.neighbourhood import (
    attach,
    clear,
    commit,
    copy_in,
    count_targets,
    include,
    include_families,
    mark_descendants,
)
from ibge.models.robust.chain.proposal import parameters, prepare, scan, swap_gain, toggle, toggle_gain
from ibge.models.robust.chain.state import Families, Latent, Problem, Work
from ibge.models.robust.defaults import ERROR_SPREAD
from ibge.scores.model import FORBIDDEN, FREE, REQUIRED


@entry
def sweep(
    problem: Problem, families: Families, latent: Latent, work: Work, first: int, last: int, rng: np.random.Generator
) -> None:
    """Each kind of move, on each of these variables."""
    problem, families, latent, work = by_address(problem), by_address(families), by_address(latent), by_address(work)
    for node in range(first, last):
        _renew_family(problem, families, latent, work, node, rng)
        for _ in range(2):
            _reverse_arc(problem, families, latent, work, int(rng.random() * len(families.noise)), rng)
        if problem.error_centre == problem.error_centre and rng.random() < problem.renewals / 2:
            _change_error(problem, families, latent, work, node, rng)
    settle(latent, len(problem.log_odds))


@routine
def _renew_family(
    problem: Problem, families: Families, latent: Latent, work: Work, node: int, rng: np.random.Generator
) -> None:
    """Add, delete and swap among the variable's members and a random few others.

    The others are put forward with their `chances`. Given that choice, a member's odds are divided by its chance.
    """
    nodes, rules, chances = len(problem.log_odds), problem.rules[node], problem.chances[node]
    clear(work)
    include(work, node)
    if not problem.loops:
        mark_descendants(work, node, -1)
    for member in range(len(rules)):
        allowed = rules[member] != FORBIDDEN and (problem.loops or member >= nodes or not work.reached[member])
        if families.chosen[node, member] or (allowed and rng.random() < chances[member]):
            include(work, member)
        if member < nodes:
            work.sizes[0] = work.sizes[1]
    if work.sizes[1] >= len(work.columns):
        return
    copy_in(problem, families, latent, work, 1)
    before, after, count, size = work.before, work.after, work.sizes[1] - 1, 0
    attach(problem, work, before, 0, -1)
    for k in range(count):
        work.columns[k] = k + 1
    prepare(problem, work, 0, count, before.offsets[0])
    for k in range(count):
        if before.chosen[0, k + 1]:
            toggle(work, count, k)
            size += 1

    gained = 0.0
    for _ in range(3 * count):
        k, other = int(rng.random() * count), int(rng.random() * count)
        member, second = work.members[k + 1], work.members[other + 1]
        if rules[member] != FREE:
            continue
        if rng.random() < 0.4:
            gain, sign = toggle_gain(problem, work, count, size, k), -1 if work.inside[k] else 1
            if log(rng.random()) < gain - sign * log(chances[member]):
                toggle(work, count, k)
                size, gained = size + sign, gained + gain
        elif work.inside[k] != work.inside[other] and rules[second] == FREE:
            if not work.inside[k]:
                k, other, member, second = other, k, second, member
            gain = swap_gain(problem, work, count, size, k, other)
            if log(rng.random()) < gain + log(chances[member] / chances[second]):
                toggle(work, count, k)
                toggle(work, count, other)
                gained += gain
    is_same = True
    for k in range(count):
        after.chosen[0, k + 1] = work.inside[k]
        is_same &= work.inside[k] == before.chosen[0, k + 1]
    if is_same and rng.random() > problem.renewals:
        count_targets(problem, work, before, 0, 1)
        return
    ratio = -gained - _weight(problem, work, before, 0, count, False, rng)
    ratio += _weight(problem, work, after, 0, count, True, rng)
    kept = after if log(rng.random()) < ratio < np.inf else before
    draw_run_terms(problem, work, kept, 0, rng)
    count_targets(problem, work, kept, 0, 1)
    commit(problem, families, latent, work, kept, 1)


@routine
def _reverse_arc(
    problem: Problem, families: Families, latent: Latent, work: Work, child: int, rng: np.random.Generator
) -> None:
    """Turn one of the child's arcs round, and share the two families' other members out anew. Each stays in one."""
    nodes, variables = len(problem.log_odds), len(families.noise)
    parents, parent = 0, -1
    for other in range(variables):
        if families.chosen[child, other]:
            parents += 1
            if rng.random() * parents < 1:
                parent = other
    if parent < 0 or families.chosen[parent, child]:
        return
    if problem.rules[child, parent] == REQUIRED or problem.rules[parent, child] == FORBIDDEN:
        return
    if not problem.loops:
        mark_descendants(work, parent, child)
        if work.reached[child]:
            return
    clear(work)
    include(work, child)
    include(work, parent)
    if not _gather(problem, families, latent, work, 2, nodes):
        return

    before, after, ratio = work.before, work.after, log(parents)
    for slot in range(2):  # the child, and then the parent, which is the reverse of how they would be attached
        attach(problem, work, before, slot, -1)
        ratio -= _share_out(problem, work, before, slot, slot == 0, False, rng)
    for column in range(work.sizes[1]):
        after.chosen[0, column] = after.chosen[1, column] = False
    ratio += _share_out(problem, work, after, 0, False, True, rng)
    if ratio > -np.inf:
        draw_run_terms(problem, work, after, 0, rng)
        attach(problem, work, after, 0, 1)
        ratio += _share_out(problem, work, after, 1, True, True, rng)
        parents = 0
        for column in range(work.sizes[0]):
            parents += after.chosen[1, column] and work.members[column] < variables
        if parents and log(rng.random()) < ratio - log(parents) < np.inf:
            draw_run_terms(problem, work, after, 1, rng)
            count_targets(problem, work, after, 1, 1)
            commit(problem, families, latent, work, after, 2)
            return
        count_targets(problem, work, after, 0, -1)
    for slot in range(2):
        count_targets(problem, work, before, slot, 1)


@routine
def _share_out(
    problem: Problem, work: Work, families: Families, slot: int, is_child: bool, draw: bool, rng: np.random.Generator
) -> float:
    """The weight of one family of a pair. The child must take the parent, and all that the parent has left."""
    rules, count, fixed = problem.rules[work.members[slot]], 0, 0
    for optional in range(2):
        for column in range(work.sizes[1]):
            if column == slot or (column < 2 and not is_child):
                continue
            rule = rules[work.members[column]]
            needed = rule == REQUIRED or (is_child and (column < 2 or not families.chosen[1 - slot, column]))
            if rule == FORBIDDEN and needed:
                return -np.inf
            if rule != FORBIDDEN and needed != bool(optional):
                work.columns[count] = column
                count, fixed = count + 1, fixed + needed
    prepare(problem, work, slot, count, families.offsets[slot])
    chance = scan(problem, work, families, slot, count, fixed, draw, rng)
    return _weight(problem, work, families, slot, count, draw, rng) - chance


@routine
def _change_error(
    problem: Problem, families: Families, latent: Latent, work: Work, node: int, rng: np.random.Generator
) -> None:
    """Step the share of the variable's variance that is error, and redraw its equation and perhaps its children's."""
    clear(work)
    include(work, node)
    for child in range(len(families.noise)):
        if work.children[node, child]:
            include(work, child)
    changed = work.sizes[1]
    if not _gather(problem, families, latent, work, changed, len(problem.log_odds)):
        return
    before, after, least = work.before, work.after, problem.least_errors[node]
    room = problem.variances[node] - least
    old = log((before.errors[0] - least) / (problem.variances[node] - before.errors[0]))
    new = old + rng.standard_normal() * exp(1 - 3 * rng.random())
    if not -14 < new < 10:  # beyond these, the levels' doubt would be lost in rounding
        return
    after.errors[0] = least + room / (1 + exp(-new))
    ratio = _log_logistic(new - problem.error_centre) - _log_logistic(old - problem.error_centre)
    redrawn = changed if rng.random() * changed < 4 else 1  # many new equations at once are seldom accepted
    for slot in range(changed - 1, -1, -1):
        attach(problem, work, before, slot, -1)
        ratio -= _same_members(problem, work, before, slot, slot < redrawn, False, rng)
    work.latent.covariance[0, 0] = after.errors[0]
    for slot in range(changed):
        if ratio > -np.inf:
            ratio += _same_members(problem, work, after, slot, slot < redrawn, True, rng)
            draw_run_terms(problem, work, after, slot, rng)
            attach(problem, work, after, slot, 1)
        else:
            count_targets(problem, work, after, slot, 1)
    if log(rng.random()) < ratio < np.inf:
        commit(problem, families, latent, work, after, changed)


@routine
def _log_logistic(distance: float) -> float:
    """Its heavy tails let one variable have far more error than the others."""
    scaled = abs(distance) / ERROR_SPREAD
    return -scaled - 2 * log(1 + exp(-scaled))


@routine
def _same_members(
    problem: Problem, work: Work, families: Families, slot: int, redrawn: bool, draw: bool, rng: np.random.Generator
) -> float:
    if not redrawn:
        return log_density(problem, work, families, slot)
    count = 0
    for column in range(work.sizes[1]):
        if families.chosen[slot, column]:
            work.columns[count] = column
            count += 1
    prepare(problem, work, slot, count, families.offsets[slot])
    return _weight(problem, work, families, slot, count, draw, rng)


@routine
def _gather(problem: Problem, families: Families, latent: Latent, work: Work, changed: int, nodes: int) -> bool:
    """Complete the neighbourhood with the changed families' members, unless it grows too large."""
    include_families(families, work, changed, 0, nodes)
    work.sizes[0] = work.sizes[1]
    include_families(families, work, changed, nodes, len(work.places))
    if work.sizes[1] >= len(work.columns):
        return False
    copy_in(problem, families, latent, work, changed)
    return True


@routine
def _weight(
    problem: Problem, work: Work, families: Families, slot: int, count: int, draw: bool, rng: np.random.Generator
) -> float:
    density = parameters(problem, work, families, slot, count, draw, rng)
    return log_density(problem, work, families, slot) - density if density < np.inf else -np.inf
