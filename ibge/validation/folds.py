"""What to hold out: whole conditions where any can be predicted, or else rows."""

from typing import NamedTuple

import numpy as np

from ibge.data import Dataset
from ibge.posterior.mechanisms import combination_weights

COMBINATION, KNOWN_TARGET, REPEAT, VALUE = "combination", "known target", "repeat", "value"


class Question(NamedTuple):
    """How to predict a condition's held-out rows."""

    kind: str
    condition: int
    fitted: np.ndarray  # the interventions whose effects are learned from other rows
    measured: np.ndarray  # the variables whose levels are given: the known targets of its other interventions


class Fold(NamedTuple):
    held_out: np.ndarray  # a mask of the rows
    questions: list[Question]


def plan_folds(data: Dataset, count: int, rng: np.random.Generator) -> list[Fold]:
    """At most `count` folds, or one more for each time that a condition and its parts would share a fold."""
    return _condition_folds(data, count, rng) or _row_folds(data, count, rng)


def halves(data: Dataset, count: int, rng: np.random.Generator) -> list[np.ndarray]:
    """Masks of half the rows of each condition, in complementary pairs (Shah and Samworth 2013)."""
    sizes = data.statistics.row_counts[data.row_conditions]
    masks: list[np.ndarray] = []
    while len(masks) < count:
        ranks = _shuffled_ranks(data, rng)
        masks += [2 * ranks < sizes, 2 * (sizes - 1 - ranks) < sizes]  # both get the middle row, which may be the only
    return masks[:count]


def _condition_folds(data: Dataset, count: int, rng: np.random.Generator) -> list[Fold]:
    groups: list[dict[int, tuple[Question, set[int]]]] = [{} for _ in range(count)]
    for condition in rng.permutation(len(data.design)).tolist():
        if asked := _question(data, condition):
            apart = [
                group
                for group in groups
                if asked[1].isdisjoint(group) and not any(condition in parts for _, parts in group.values())
            ]
            if not apart:
                groups += (apart := [{}])
            min(apart, key=len)[condition] = asked
    return [
        Fold(np.isin(data.row_conditions, list(group)), [group[condition][0] for condition in sorted(group)])
        for group in groups
        if group
    ]


def _question(data: Dataset, condition: int) -> tuple[Question, set[int]] | None:
    """How a condition follows from the others, if it does, and which of them that takes."""
    active, others = data.design[condition], np.delete(np.arange(len(data.design)), condition)
    if not active.any() or not len(others):
        return None
    known = data.hard_targets | data.soft_targets
    is_known = active & np.array([name in known for name in data.interventions])
    # As few interventions as will do are replaced by their targets' levels. A single one cannot be its own part.
    for replaced in np.zeros_like(active), is_known & ~data.design[others].any(axis=0), is_known:
        fitted, measured = active & ~replaced, replaced @ data.target_matrix(known)
        if (active.sum() == 1 and fitted.any()) or measured.all():
            continue
        question = Question(KNOWN_TARGET if replaced.any() else COMBINATION, condition, fitted, measured)
        if not fitted.any():
            return question, set()
        weights, exact = combination_weights(data.design[others], data.statistics.row_counts[others], fitted)
        if exact:
            return question, set(others[np.abs(weights) > 1e-9].tolist())
    return None


def _row_folds(data: Dataset, count: int, rng: np.random.Generator) -> list[Fold]:
    """Each condition's rows are dealt round the folds. A condition of one row always stays in."""
    conditions, nothing = data.row_conditions, np.zeros(len(data.variables), bool)
    several = data.statistics.row_counts[conditions] > 1
    fold_of = np.where(several, (_shuffled_ranks(data, rng) + conditions) % count, -1)
    folds = []
    for fold in np.unique(fold_of[fold_of >= 0]):
        present = np.unique(conditions[fold_of == fold]).tolist()
        asked = [(REPEAT, each) for each in present if data.design[each].any()] + [(VALUE, each) for each in present]
        folds.append(Fold(fold_of == fold, [Question(kind, each, data.design[each], nothing) for kind, each in asked]))
    return folds


def _shuffled_ranks(data: Dataset, rng: np.random.Generator) -> np.ndarray:
    """Each row's place in a random order of its condition's rows."""
    conditions, row_counts = data.row_conditions, data.statistics.row_counts
    places = np.lexsort((rng.random(len(conditions)), conditions)).argsort()
    return places - (np.cumsum(row_counts) - row_counts)[conditions]
