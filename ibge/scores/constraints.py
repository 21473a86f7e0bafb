"""What is known beforehand: required and forbidden arcs, tiers, and known targets."""

from collections.abc import Iterable, Mapping, Sequence, Set

import networkx as nx
import numpy as np

from ibge.data.dataset import Dataset
from ibge.errors import InputError, listing
from ibge.scores.model import FORBIDDEN, FREE, REQUIRED

Arcs = tuple[tuple[str, str], ...]
Tiers = tuple[tuple[str, ...], ...]


def indices(names: Iterable[str], known: Sequence[str], kind: str) -> list[int]:
    """The positions of `names` among the known variables or interventions."""
    names = [names] if isinstance(names, str) else [str(name) for name in names]
    for name in names:
        if name not in known:
            raise InputError(f"There is no {kind} {name!r}. Choose from: {listing(known) or 'none'}.")
    return [known.index(name) for name in names]


def checked_arcs(
    variables: Sequence[str], required: Iterable[Sequence[str]], forbidden: Iterable[Sequence[str]]
) -> tuple[Arcs, Arcs]:
    """Both lists as pairs of names, provided that some DAG satisfies them."""
    required, forbidden = _pairs(required, variables), _pairs(forbidden, variables)
    for source, target in sorted(set(required) & set(forbidden)):
        raise InputError(f"The arc {source!r} → {target!r} is both required and forbidden. Remove one of the two.")
    for cycle in nx.simple_cycles(nx.DiGraph(required)):
        path = " → ".join(map(repr, [*cycle, cycle[0]]))
        raise InputError(f"The required arcs form a cycle, {path}. Remove one of its arcs.")
    return required, forbidden


def checked_tiers(variables: Sequence[str], tiers: Iterable[Iterable[str]], arcs_within: bool, required: Arcs) -> Tiers:
    """The tiers as tuples of names, provided that each variable has one at most and the required arcs fit them."""
    if isinstance(tiers, str | Set | Mapping) or not isinstance(tiers, Iterable):
        raise InputError('tiers must be a list of lists of names, earliest first, as in [["A", "B"], ["C"]].')
    named = []
    for tier in tiers:
        places = indices(tier if isinstance(tier, Iterable) else [tier], variables, "variable")
        named.append(tuple(variables[place] for place in sorted(set(places))))
    if not named and not arcs_within:
        raise InputError("Arcs within tiers are ruled out, but there are no tiers. Give them (tiers=, --tier).")
    rank: dict[str, int] = {}
    for number, names in enumerate(named, 1):
        for name in names:
            if rank.setdefault(name, number) != number:
                raise InputError(f"{name!r} is in tiers {rank[name]} and {number}. Keep it in one of them.")
    for source, target in required:
        if source in rank and target in rank and rank[source] + (not arcs_within) > rank[target]:
            raise InputError(
                f"The required arc {source!r} → {target!r} leads from tier {rank[source]} to tier {rank[target]}, "
                "which the tiers forbid. Remove the arc, or change the tiers."
            )
    return tuple(named)


def _pairs(arcs: Iterable[Sequence[str]], variables: Sequence[str]) -> Arcs:
    pairs = []
    for arc in arcs:
        if isinstance(arc, str) or len(arc) != 2:
            raise InputError(f"{arc!r} is not an arc. Give a list of (source, target) pairs.")
        source, target = indices(arc, variables, "variable")
        pairs.append((variables[source], variables[target]))
    return tuple(pairs)


def arc_rules(variables: Sequence[str], required: Arcs, forbidden: Arcs, tiers: Tiers, arcs_within: bool) -> np.ndarray:
    """Children × parents: whether each arc must, may or cannot be there."""
    index = {name: position for position, name in enumerate(variables)}
    arcs = FORBIDDEN * np.eye(len(index), dtype=np.int8)
    ranks = np.full(len(index), np.nan)  # compares false with any other
    for rank, tier in enumerate(tiers):
        ranks[[index[name] for name in tier]] = rank
    arcs[ranks[:, None] < ranks if arcs_within else ranks[:, None] <= ranks] = FORBIDDEN
    for rule, pairs in ((REQUIRED, required), (FORBIDDEN, forbidden)):
        for source, target in pairs:
            arcs[index[target], index[source]] = rule
    return arcs


def member_rules(data: Dataset, arcs: np.ndarray, shifts: bool) -> np.ndarray:
    """Nodes × members: the rules of the `arcs`, and whether each intervention must, may or cannot act on each node."""
    known = np.array([name in data.hard_targets or name in data.soft_targets for name in data.interventions], bool)
    unknown_only = np.tile(np.where(known, FORBIDDEN, FREE), (len(arcs), 1))
    targets = np.where(data.target_matrix(data.soft_targets).T, REQUIRED, unknown_only)
    blocks = [arcs, unknown_only, targets] if shifts else [arcs, targets]
    return np.ascontiguousarray(np.hstack(blocks), dtype=np.int8)
