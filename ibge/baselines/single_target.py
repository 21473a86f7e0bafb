"""IGSP's search where no condition has more than one target. It makes the choices of causaldag's `igsp`.

That search keeps its deepest candidates when it backtracks. So its depth does not bound it, and a run is a random walk
that never returns to a DAG. Without a limit it roams the equivalence class for minutes.
"""

from collections.abc import Collection, Iterable, Sequence
from functools import cache, partial
from random import Random
from typing import Any

from ibge.baselines.imaps import Arc, IMap, reversal_of
from ibge.baselines.invariance import InvarianceTester


def sparsest_imap(
    starts: Iterable[IMap],
    independence: Any,
    invariance: InvarianceTester,
    targets: Sequence[Collection[int]],
    patience: float,
    rng: Random,
) -> IMap:
    """The DAG with fewest arcs, and then fewest I-contradicting ones, that a run from any of `starts` reaches."""
    condition_of = {node: condition for condition, nodes in enumerate(targets) for node in nodes}  # the last one
    reverse = cache(partial(reversal_of, independence))

    @cache
    def changes(targeted: int, other: int) -> bool:
        return targeted in condition_of and not invariance.verdicts(other, ())[condition_of[targeted]]

    @cache
    def contradicts(arc: Arc) -> bool:
        source, target = arc
        return not changes(source, target) and (source in condition_of or changes(target, source))

    def cost(dag: IMap) -> tuple[int, int]:
        return len(dag.arcs), sum(map(contradicts, dag.arcs))

    def run(dag: IMap) -> IMap:
        walk: dict[frozenset[Arc], IMap] = {}  # since the last DAG that was sparser
        while True:
            walk[dag.changed] = dag
            moves = [reverse(i, j, dag.parents[i]) for i, j in dag.covered_arcs() if not changes(i, j)]
            moves = [move for move in moves if dag.changed ^ move.changed not in walk]
            rng.shuffle(moves)
            if sparser := [move for move in moves if move.dropped]:
                moves, walk = sparser, {}
            elif not moves or len(walk) - 1 > patience:
                return min(walk.values(), key=cost)
            dag = dag.after(moves[-1])

    return min(map(run, starts), key=cost)
