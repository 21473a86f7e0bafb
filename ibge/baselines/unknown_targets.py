"""UT-IGSP's search (Squires et al. 2020). It makes the choices of causaldag's `unknown_target_igsp`.

A DAG is better if it has fewer arcs, and then fewer targets: pairs of a condition and a variable whose regression on
its parents differs there. Only the ends of a reversed arc change, so a move is judged without making it.
"""

from collections.abc import Collection, Iterable, Sequence
from functools import cache
from operator import attrgetter
from random import Random
from typing import Any, NamedTuple

from ibge.baselines.imaps import Arc, IMap, Parents, Reversal, reversal_of
from ibge.baselines.invariance import InvarianceTester

_LEVEL = (0, 0)


class _Move(NamedTuple):
    cost: tuple[int, int]  # the change in the number of arcs, and of targets
    reversal: Reversal


def sparsest_with_targets(
    starts: Iterable[IMap],
    independence: Any,
    invariance: InvarianceTester,
    known: Sequence[Collection[int]],
    depth: int,
    rng: Random,
) -> tuple[IMap, list[set[int]]]:
    """The best DAG that a run from any of `starts` reaches, and each condition's targets in it."""

    def targeted(node: int, parents: Parents) -> int:
        return invariance.verdicts(node, parents).count(False)

    @cache
    def move_of(source: int, target: int, shared: Parents) -> _Move | None:
        """None if the move is for the worse, or a known target says that the arc is not I-covered."""
        verdicts = invariance.verdicts(target, shared | {source})
        if any(source in nodes and same for nodes, same in zip(known, verdicts, strict=True)):
            return None
        reversal = reversal_of(independence, source, target, shared)
        after = targeted(source, reversal.source_parents) + targeted(target, reversal.target_parents)
        cost = -len(reversal.dropped), after - targeted(source, shared) - verdicts.count(False)
        return _Move(cost, reversal) if cost <= _LEVEL else None

    def better_near(dag: IMap, steps: int, seen: set[frozenset[Arc]]) -> IMap | None:
        """The first better DAG beside a depth-first walk over those that are as good."""
        seen.add(dag.changed)
        allowed = (move_of(i, j, dag.parents[i]) for i, j in dag.covered_arcs())
        moves = [move for move in allowed if move and dag.changed ^ move.reversal.changed not in seen]
        rng.shuffle(moves)
        if moves and (best := min(moves, key=attrgetter("cost"))).cost < _LEVEL:
            return dag.after(best.reversal)
        for move in moves[::-1] if steps else ():
            if better := better_near(dag.after(move.reversal), steps - 1, seen):
                return better
        return None

    def run(dag: IMap) -> IMap:
        while better := better_near(dag, depth, set()):
            dag = better
        return dag

    ends = list(map(run, starts))
    fewest = min(len(dag.arcs) for dag in ends)
    sparsest = [dag for dag in ends if len(dag.arcs) == fewest]  # only their targets need testing
    best = min(sparsest, key=lambda dag: sum(targeted(*family) for family in enumerate(dag.parents)))
    invariant = [invariance.verdicts(*family) for family in enumerate(best.parents)]
    return best, [{node for node, same in enumerate(column) if not same} for column in zip(*invariant, strict=True)]
