"""`ibge.validate`: one fit to all the rows, one for each fold, and one for each half."""

from collections.abc import Sequence
from contextlib import nullcontext
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ibge.errors import InputError
from ibge.models.fitting import as_experiment, fit
from ibge.search.running import check_count
from ibge.settings import DEFAULT_CONTROL, Settings, Stage
from ibge.validation.folds import VALUE, halves, plan_folds
from ibge.validation.held_out import predict_fold
from ibge.validation.refits import Outcome, Refit, run_refits
from ibge.validation.result import Validation
from ibge.validation.stability import edge_stability


def validate(
    table: Any,
    condition: Any = None,
    control: Any = DEFAULT_CONTROL,
    *,
    folds: int = 5,
    resamples: int = 10,
    seed: int = 0,
    threads: int = 1,
    stage: Stage = lambda name: nullcontext(),
    **options: Any,
) -> Validation:
    """Check a fit without a true graph: predict held-out conditions beside three baselines, and refit to halves.

    A combination is predicted from its parts, and an intervention with known targets from their measured levels. If
    there is neither, rows are held out. With `log`, the levels are those of the logarithms.

    Args:
        table: As for `ibge.fit`, like `condition`, `control` and any further `options`.
        folds: How many fits share the held-out conditions or rows between them.
        resamples: How many fits to half of the rows measure the edges' stability. 0 for none.
        seed: The same seed gives the same result.
        threads: How many fits run at a time. It does not change the result.
        stage: As for `ibge.fit`. The stages of the fit to all the rows are followed by "Refitting".

    Returns:
        The tables `summary`, `predictions` and `stability`. Printing it gives the verdict in words.
    """
    check_count("folds", folds, least=2)
    check_count("resamples", resamples, least=0)
    check_count("seed", seed, least=0)
    settings = Settings(condition, control, seed=seed, **options)
    experiment, model = as_experiment(table, settings), settings.after_reading()
    experiment, data = experiment._replace(log_offset=None), experiment.data
    if not len(data.values):
        raise InputError("A saved fit has no rows to hold out. Give the table itself.")
    fold_rng, half_rng, draw_rng = np.random.default_rng([seed, 4]).spawn(3)
    plan = plan_folds(data, folds, fold_rng)
    if not plan:
        raise InputError("Nothing can be held out: every condition has one row, and none follows from the others.")

    whole = fit(experiment, threads=threads, stage=stage, **model)
    refits = [
        Refit(~fold.held_out, partial(predict_fold, experiment, fold, rng))
        for fold, rng in zip(plan, draw_rng.spawn(len(plan)), strict=True)
    ]
    refits += [
        Refit(rows, lambda each: each.arc_probabilities.to_numpy()) for rows in halves(data, resamples, half_rng)
    ]
    with stage("Refitting") as progress:
        outcomes = run_refits(experiment, refits, model, threads, progress)

    of_folds, of_halves = outcomes[: len(plan)], outcomes[len(plan) :]
    tables = [each.answer.assign(fold=number) for number, each in enumerate(of_folds, 1) if not each.error]
    resampled = [each.answer for each in of_halves if not each.error]
    if not any(map(len, tables)):
        reason = next((each.error for each in of_folds if each.error), "No held-out row is complete.")
        raise InputError(f"Nothing could be predicted. With a fold held out: {reason}")
    converged = [not whole.diagnostics.warnings, *(each.converged for each in outcomes)]
    notes = _notes(plan[0].questions[-1].kind == VALUE, of_folds, of_halves, converged)
    stability = edge_stability(whole.arc_probabilities, resampled)
    predictions = pd.concat([each for each in tables if len(each)], ignore_index=True)
    return Validation(predictions, stability, len(tables), len(resampled), notes)


def _notes(
    by_rows: bool, of_folds: Sequence[Outcome], of_halves: Sequence[Outcome], converged: list[bool]
) -> list[str]:
    notes = []
    if by_rows:
        notes.append(
            "No whole condition can be predicted from the others, so rows were held out. That tests no unseen "
            "experiment. It would take a combination whose parts were also run, or an intervention with known targets."
        )
    for name, outcomes in ("folds", of_folds), ("halves", of_halves):
        if errors := [each.error for each in outcomes if each.error]:
            notes.append(f"{len(errors)} of {len(outcomes)} {name} failed and are left out. The first: {errors[0]}")
    if doubtful := converged.count(False):
        notes.append(f"The chains disagreed in {doubtful} of {len(converged)} fits. More effort may help.")
    return notes
