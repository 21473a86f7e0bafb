"""IGSP's search where a condition has several targets, for which causaldag's tests of an arc are the wrong way round.

An arc is I-contradicting if the experiments that target just one of its ends speak for the other direction (Wang et
al. 2017). As in causaldag, this is judged by invariance (Yang et al. 2018), which also suits soft interventions.
"""

from collections.abc import Collection, Iterator, Sequence
from functools import cache
from itertools import chain, combinations, islice
from random import Random
from typing import Any

from ibge.baselines.imaps import Arc, reversal_of
from ibge.baselines.invariance import InvarianceTester

Dag = frozenset[Arc]

_MOST_SUBSETS = 2**10  # of a variable's neighbours: all of them up to ten, and the smallest beyond


class Experiments:
    """What the conditions, each with its set of targets, say about arcs."""

    def __init__(self, targets: Sequence[Collection[int]], invariance: InvarianceTester) -> None:
        self._invariance = invariance
        self._targets = [set(nodes) for nodes in targets]
        self._reaches = cache(self._test_reach)

    def contradicted(self, dag: Dag) -> set[Arc]:
        neighbours: dict[int, frozenset[int]] = {}
        for i, j in chain(dag, (arc[::-1] for arc in dag)):
            neighbours[i] = neighbours.get(i, frozenset()) | {j}
        return {
            (i, j)
            for i, j in dag
            if self._reaches(i, j, neighbours[j] - {i}) is False or self._reaches(j, i, neighbours[i] - {j})
        }

    def settle(self, i: int, j: int) -> bool:
        """Whether j changes in a condition that targets i alone. Then i → j is not I-covered, and stays."""
        verdicts = self._invariance.verdicts(j, ())
        return any(targets == {i} and not same for targets, same in zip(self._targets, verdicts, strict=True))

    def _test_reach(self, i: int, j: int, others: frozenset[int]) -> bool | None:
        """Whether targeting i changes j, given every subset of `others`. None if no condition has i without j."""
        conditions = [k for k, targets in enumerate(self._targets) if i in targets and j not in targets]
        if not conditions:
            return None
        subsets = chain.from_iterable(combinations(sorted(others), size) for size in range(len(others) + 1))
        verdicts = (self._invariance.verdicts(j, given) for given in islice(subsets, _MOST_SUBSETS))
        return not any(all(invariant[k] for k in conditions) for invariant in verdicts)


def sparsest_dag(
    starts: Sequence[Dag], independence: Any, experiments: Experiments, depth: int, patience: int, rng: Random
) -> Dag:
    """The DAG with fewest arcs, and then fewest I-contradicting ones, that a run from any of `starts` reaches."""

    def cost(dag: Dag) -> tuple[int, int]:
        return len(dag), len(experiments.contradicted(dag))

    def nearby(dag: Dag, steps: int, seen: set[Dag]) -> Iterator[list[Dag]]:
        """The new DAGs one reversal away from each step of a depth-first walk."""
        found = [other for other in _reversals(dag, independence, experiments, rng) if other not in seen]
        seen.update(found)
        yield found
        for other in found if steps else ():
            yield from nearby(other, steps - 1, seen)

    def descend(dag: Dag) -> Dag:
        while True:
            current, walk = cost(dag), islice(nearby(dag, depth, {dag}), patience + 1)
            better = next((other for found in walk for other in found if cost(other) < current), None)
            if better is None:
                return dag
            dag = better

    return min(map(descend, starts), key=cost)


def _reversals(dag: Dag, independence: Any, experiments: Experiments, rng: Random) -> Iterator[Dag]:
    """The minimal I-MAP after each I-covered reversal, those of I-contradicting arcs first."""
    parents: dict[int, set[int]] = {node: set() for arc in dag for node in arc}
    for i, j in dag:
        parents[j].add(i)
    covered = sorted((i, j) for i, j in dag if parents[j] == parents[i] | {i} and not experiments.settle(i, j))
    rng.shuffle(covered)
    contradicted = experiments.contradicted(dag)
    for i, j in sorted(covered, key=lambda arc: arc not in contradicted):
        yield dag ^ reversal_of(independence, i, j, frozenset(parents[i])).changed
