"""Mode jumping: go straight from one local optimum of a node's family to another.

A group with few rows can be fitted closely by a few particular parents. Such a target and its parents only pay
together, so single changes enter and leave these modes very rarely.

Proposes: a known mode (modes.py finds them), drawn by its weight w. The members in which it differs from the mode
nearest to the present family are toggled. Any other member stays, so a jump also works from the families near a mode.

Ratio: the way back is to draw the old mode, provided that the new one is nearest to the new family. So the score's
ratio times w(old) / w(new). Without that way back, or if it would close a cycle, the family is rejected.

Source: smart darting (Andricioaei, Straub and Voter 2001), here on sets. In mode jumping for variable selection (Hubin
and Storvik, arXiv:1604.06398) each proposal optimises; finding the modes beforehand makes a jump cheap.
"""

from math import log

import numpy as np

from ibge.jit import routine
from ibge.sampling.candidates import listed_family
from ibge.sampling.metropolis import accepts, may_join
from ibge.sampling.modes import Modes
from ibge.scores.memo import Scorer, score_family
from ibge.scores.sets import Sets, assign, toggle, view
from ibge.search.network import Network, set_family


@routine
def jump_mode(
    scorer: Scorer, network: Network, modes: Modes, drafts: Sets, marks: np.ndarray, node: int, rng: np.random.Generator
) -> None:
    """One proposal for this node, in a chain without an order. `marks` is a zero for each member."""
    old, new = _nearest(modes, marks, node, view(network.families, node)), _draw_mode(modes, node, rng)
    if new == old:
        return
    assign(drafts, 0, view(network.families, node))
    for place in (old, new):
        for member in listed_family(modes.families, node, place):
            toggle(drafts, 0, member)
    family = view(drafts, 0)
    score = score_family(scorer, node, family)
    if (
        accepts(rng, score - network.scores[node] + log(modes.weights[node, old] / modes.weights[node, new]))
        and _nearest(modes, marks, node, family) == new
        and may_join(network, family, node, False)
    ):
        set_family(network, node, family, score)


@routine
def _nearest(modes: Modes, marks: np.ndarray, node: int, family: np.ndarray) -> int:
    """The mode that differs from the family in the fewest members, and the heaviest of those."""
    for member in family:
        marks[member] = 1
    nearest, least = 0, len(marks) + 1
    for place in range(modes.families.sizes[node]):
        distance = 0  # less the family's size
        for member in listed_family(modes.families, node, place):
            distance += 1 - 2 * marks[member]
        if distance < least or (distance == least and modes.weights[node, place] > modes.weights[node, nearest]):
            nearest, least = place, distance
    for member in family:
        marks[member] = 0
    return nearest


@routine
def _draw_mode(modes: Modes, node: int, rng: np.random.Generator) -> int:
    total = 0.0
    for place in range(modes.families.sizes[node]):
        total += modes.weights[node, place]
    remaining, place = total * rng.random(), modes.families.sizes[node] - 1
    while place and remaining >= modes.weights[node, place]:
        remaining, place = remaining - modes.weights[node, place], place - 1
    return place
