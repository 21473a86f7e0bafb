"""Learning the robust model, and above all how many factors it needs.

A factor makes a graph dense with weak arcs, and a dense graph leaves little for a factor to explain. EM is slow to
leave either state. So each number of factors gets a start of its own, from the strong arcs alone, and BIC chooses.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ibge.data import Dataset
from ibge.data.experiment import Experiment
from ibge.models.auto import learn_prior
from ibge.models.robust.factors import fit_factors
from ibge.models.robust.rounds import State
from ibge.models.robust.table import Table
from ibge.models.score import IBGeScore
from ibge.scores.memory import check_fit_size

PARTS = frozenset({"transforms", "weights", "factors", "shared_noise", "offsets", "drift", "imputation", "count_noise"})
_MOST_FACTORS = 10
_FEWEST_VARIABLES = 6  # for a factor. Among fewer, it fits a plain chain about as well as the arcs do.
_LEAST_GAIN = 0.04  # in log likelihood per row. Of a weaker factor's variance, a row would reveal less than a third.
_STRONG, _FAIR = 0.05, 0.015  # shares of the child's noise that an arc explains


def learn_robust_score(
    experiment: Experiment, counts: bool, parts: frozenset[str], new_score: Callable[[Dataset], IBGeScore], seed: int
) -> IBGeScore:
    """The automatic prior's score of the cleaned table, with the record of the cleaning."""
    best = _with_factors(Table.of(experiment, counts, parts, np.random.default_rng([seed, 3])), new_score)
    best = best.settled().cleaned()
    score = learn_prior(best.score, seed, best.families)
    score.adjustment = best.table.adjustment(best.families)
    rows = best.table.cleaned_rows()
    rows -= score.data.center
    rows /= score.data.scale
    score.data = replace(score.data, values=rows)
    return score


def _with_factors(table: Table, new_score: Callable[[Dataset], IBGeScore]) -> State:
    """The state with as many factors as the data need."""
    copies = 5 * bool(len(table.effects)) + 9 * bool(table.errors)  # each rival state has its own
    check_fit_size(table.data, robust=True, copies=copies)
    strong = State.first(table, new_score).searched(_STRONG).cleaned().searched(_STRONG)
    best = strong.cleaned().searched()
    if "factors" not in table.parts or len(strong.families) < _FEWEST_VARIABLES:
        return best
    for count in range(1, _most_factors(strong) + 1):
        check_fit_size(table.data, robust=True, copies=copies + 4)
        trial = strong.with_table(strong.table.with_factors(strong.families, count))
        trial = trial.searched(_FAIR).cleaned().searched(_FAIR).cleaned().searched()
        if _is_better(trial, best):
            best = trial
        elif count > max(best.table.factor_count, 1):
            break
    return best


def _most_factors(state: State) -> int:
    """How many pay for their loadings, while the graph stays as it is."""
    covariance, (n, rows) = state.table.covariance(state.families), state.table.adjusted.shape
    fitted = fit_factors(covariance, rows, state.parents, 0, None)
    while fitted.count < min(_MOST_FACTORS, n // 3):
        richer = fit_factors(covariance, rows, state.parents, fitted.count + 1, fitted)
        if richer.log_likelihood - fitted.log_likelihood < max(n * np.log(rows) / 2, _LEAST_GAIN * rows):
            break
        fitted = richer
    return fitted.count


def _is_better(trial: State, rival: State) -> bool:
    """By BIC, with the factors integrated out and a sparse prior on the arcs.

    Drawn values favour the model that they were drawn from, so both are judged on the mean of their covariances.
    """
    covariance = (trial.table.covariance(trial.families) + rival.table.covariance(rival.families)) / 2
    n, rows = rival.table.adjusted.shape

    def criterion(state: State) -> float:
        count, arcs = state.table.factor_count, state.parents.sum()
        fitted = fit_factors(covariance, rows, state.parents, count, state.table.factors)
        return fitted.log_likelihood - (arcs + count * n) * np.log(rows) / 2 - arcs * np.log(n / 2)

    return criterion(trial) > criterion(rival)
