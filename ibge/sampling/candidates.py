"""Short lists of good families for each node: the candidates of the partition moves, or the modes.

The lists decide how well a chain moves, but not what it converges to.
"""

from typing import NamedTuple

import numpy as np

from ibge.jit import inline, routine
from ibge.scores.memo import family_key
from ibge.scores.model import Model
from ibge.scores.sets import Sets, assign, contains, empty_sets, view

_LARGEST_FAMILY = 32


class Candidates(NamedTuple):
    """The best few families for each node, with their keys and log scores."""

    families: Sets  # row node × slots + place
    keys: np.ndarray  # nodes × slots
    scores: np.ndarray
    sizes: np.ndarray


def new_candidates(nodes: int, slots: int) -> Candidates:
    keys, scores = np.zeros((nodes, slots), np.int64), np.zeros((nodes, slots))
    return Candidates(empty_sets(nodes * slots, _LARGEST_FAMILY), keys, scores, np.zeros(nodes, np.int64))


@inline
def listed_family(candidates: Candidates, node: int, place: int) -> np.ndarray:
    """The members of one candidate."""
    return view(candidates.families, node * candidates.keys.shape[1] + place)


@routine
def is_listed(model: Model, candidates: Candidates, node: int, family: np.ndarray) -> bool:
    """Whether the family is one of the candidates of the node."""
    return contains(candidates.keys[node, : candidates.sizes[node]], family_key(model, node, family))


@routine
def add_candidate(model: Model, candidates: Candidates, node: int, family: np.ndarray, score: float) -> None:
    """List the family if it is new, and there is room or it beats the worst."""
    if len(family) > _LARGEST_FAMILY or is_listed(model, candidates, node, family):
        return
    place = candidates.sizes[node]
    if place < candidates.keys.shape[1]:
        candidates.sizes[node] += 1
    else:
        place = 0
        for other in range(candidates.keys.shape[1]):
            place = other if candidates.scores[node, other] < candidates.scores[node, place] else place
        if score < candidates.scores[node, place]:
            return
    candidates.keys[node, place], candidates.scores[node, place] = family_key(model, node, family), score
    assign(candidates.families, node * candidates.keys.shape[1] + place, family)
