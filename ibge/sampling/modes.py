"""Finding the modes of each node's family, for moves/mode_jump.py.

The search is a greedy randomised one (GRASP). A *try* toggles a target, forces in a few parents, drawn by their scores,
and shrinks. Few pairs of a node and a target have modes, and those get most tries. Gains are counted from the *base*:
the family that grow-shrink reaches once the chain's targets are dropped.
"""

from math import exp
from typing import NamedTuple

import numpy as np

from ibge.jit import by_address, entry, routine
from ibge.sampling.candidates import Candidates, add_candidate, new_candidates
from ibge.scores.memo import NO_MEMBER, Scorer, addition_scores, score_family
from ibge.scores.model import FREE, Model
from ibge.scores.sets import Sets, assign, contains, count_below, toggle, view
from ibge.search.families import grow_shrink, shrink
from ibge.search.network import Network, mark_descendants

MODES_PER_NODE = 128
_BASE, _START, _WALKER, _TRIAL = range(4)  # rows of the drafts
_FORCED_PARENTS, _MOST_WORK_PER_TRY = 4, 3e4
_TEMPERATURE, _PROMISE_TEMPERATURE = 1.75, 4.0
_UNTRIED_PROMISE, _FOCUS = 0.05, 1.5  # tries go by the mean promise to this power

# How far below the base's log score a family may lie and still be walked through, shrunk, or listed.
_WALKED, _SHRUNK, _LISTED = 35.0, 16.0, 7.0


class Modes(NamedTuple):
    """What all chains share. The matrices are nodes × interventions, with a last column for toggling no target."""

    families: Candidates  # scored against the base, and tempered
    weights: np.ndarray  # nodes × places: the exponentials of those scores, by which a jump draws
    tries: np.ndarray
    promise: np.ndarray  # summed over the tries: from 0 to 1, how near each came to the base


def new_modes(model: Model) -> Modes:
    nodes, members = model.rules.shape
    tries, promise = np.zeros((2, nodes, members - model.regressors + 1))
    return Modes(new_candidates(nodes, MODES_PER_NODE), np.zeros((nodes, MODES_PER_NODE)), tries, promise)


def draw_tries(model: Model, modes: Modes, shortlists: Sets, total: float, rng: np.random.Generator) -> np.ndarray:
    """Share out about so many tries among the shortlisted targets, by their promise so far."""
    listed = np.zeros(modes.tries.shape, bool)
    nodes, places = np.nonzero(np.arange(shortlists.items.shape[1]) < shortlists.sizes[:, None])
    listed[nodes, shortlists.items[nodes, places] - model.regressors] = listed[:, -1] = True
    shares = ((modes.promise[listed] + _UNTRIED_PROMISE) / (modes.tries[listed] + 1)) ** _FOCUS
    tries = np.zeros(listed.shape, np.int64)
    tries[listed] = total * shares / shares.sum() + rng.random(len(shares))
    return tries


@entry
def search_modes(
    scorer: Scorer,
    network: Network,
    modes: Modes,
    drafts: Sets,
    nodes: np.ndarray,
    tries: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Add to these nodes' lists. Nothing of another node is touched, so threads can share the nodes out."""
    scorer, network, modes, drafts = by_address(scorer), by_address(network), by_address(modes), by_address(drafts)
    first, excluded = scorer.model.regressors, network.marks
    for node in nodes:
        mark_descendants(network, node)
        family = view(network.families, node)
        assign(drafts, _BASE, family)
        for member in family:
            if member >= first and scorer.model.rules[node, member] == FREE:
                toggle(drafts, _BASE, member)
        base = grow_shrink(scorer, node, drafts, _BASE, excluded, NO_MEMBER)
        _note(scorer, modes, node, view(drafts, _BASE), 0.0)
        assign(drafts, _TRIAL, family)  # a chain that has fallen into an unknown mode needs the way out
        gain = grow_shrink(scorer, node, drafts, _TRIAL, excluded, NO_MEMBER) - base
        _note(scorer, modes, node, view(drafts, _TRIAL), gain)
        for column in range(tries.shape[1]):
            if tries[node, column]:
                target = first + column if column + 1 < tries.shape[1] else NO_MEMBER
                count = tries[node, column]
                modes.tries[node, column] += count
                modes.promise[node, column] += _try_target(
                    scorer, excluded, modes, drafts, node, target, count, base, rng
                )
        for place in range(modes.families.sizes[node]):
            modes.weights[node, place] = exp(modes.families.scores[node, place])


@routine
def _try_target(
    scorer: Scorer,
    excluded: np.ndarray,
    modes: Modes,
    drafts: Sets,
    node: int,
    target: int,
    tries: int,
    base: float,
    rng: np.random.Generator,
) -> float:
    """Look for modes with this target toggled. Returns the summed promise of the tries."""
    assign(drafts, _START, view(drafts, _BASE))
    if target != NO_MEMBER:
        toggle(drafts, _START, target)
        if score_family(scorer, node, view(drafts, _START)) < base - _WALKED:
            return 0.0
        assign(drafts, _TRIAL, view(drafts, _START))
        gain = grow_shrink(scorer, node, drafts, _TRIAL, excluded, target) - base
        _note(scorer, modes, node, view(drafts, _TRIAL), gain)
    if count_below(view(drafts, _START), scorer.model.regressors) == drafts.sizes[_START]:
        return 0.0  # without a target there is no small group
    promise, deadline = 0.0, scorer.work.spent[0] + tries * _MOST_WORK_PER_TRY
    while tries and scorer.work.spent[0] < deadline:
        tries, best = tries - 1, -np.inf
        assign(drafts, _WALKER, view(drafts, _START))
        for step in range(_FORCED_PARENTS):
            scores = addition_scores(scorer, node, view(drafts, _WALKER))
            member = _draw_addition(scores, excluded, base - _WALKED, rng)
            if member == NO_MEMBER:
                break
            toggle(drafts, _WALKER, member)
            if step and scores[member] > base - _SHRUNK:
                assign(drafts, _TRIAL, view(drafts, _WALKER))
                gain = shrink(scorer, node, drafts, _TRIAL, target) - base
                if contains(view(drafts, _TRIAL), member):
                    best = max(best, gain)
                    _note(scorer, modes, node, view(drafts, _TRIAL), gain)
        promise += exp(min(best, 0.0) / _PROMISE_TEMPERATURE)
    return promise


@routine
def _draw_addition(scores: np.ndarray, excluded: np.ndarray, lowest: float, rng: np.random.Generator) -> int:
    """A regressor that scores above `lowest`, in proportion to its tempered score (by the Gumbel trick)."""
    top = lowest
    for member in range(len(scores)):
        if member >= len(excluded) or not excluded[member]:
            top = max(top, scores[member])
    choice, best, lowest = NO_MEMBER, -np.inf, max(lowest, top - 5 * _TEMPERATURE)
    for member in range(len(scores)):
        if scores[member] > lowest and (member >= len(excluded) or not excluded[member]):
            noisy = scores[member] / _TEMPERATURE - np.log(rng.standard_exponential())
            if noisy > best:
                choice, best = member, noisy
    return choice


@routine
def _note(scorer: Scorer, modes: Modes, node: int, family: np.ndarray, gain: float) -> None:
    """List a family that scores about as well as the base, or better."""
    if gain > -_LISTED:
        add_candidate(scorer.model, modes.families, node, family, min(gain, 20.0) / 2)
