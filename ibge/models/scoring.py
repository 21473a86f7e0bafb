"""From an experiment to its score, under the paper's prior or the automatic one."""

from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from ibge.data import Dataset
from ibge.data.adjustment import Adjustment
from ibge.data.experiment import Experiment
from ibge.data.transforms import Transform
from ibge.errors import InputError
from ibge.models.covariates import encode_covariates
from ibge.models.levels import calibration, held_levels
from ibge.models.rows import with_values
from ibge.models.score import IBGeScore
from ibge.search.running import check_count
from ibge.settings import Settings


def build_score(experiment: Experiment, settings: Settings) -> IBGeScore:
    check_count("seed", settings.seed, least=0)
    with threadpool_limits(1):  # the rounding of a BLAS product depends on its thread count
        data, adjustment = _without_covariates(experiment)
        if settings.am is None or settings.edge_penalty is None:  # the prior is to be learned
            score = IBGeScore.auto(data, seed=settings.seed, **settings.knowledge)
        else:
            score = IBGeScore(
                data, settings.am, settings.edge_penalty, settings.penalty_per_group, **settings.knowledge
            )
    if experiment.log_offset is not None:
        adjustment = replace(adjustment or _no_adjustment(data), log_offset=experiment.log_offset)
        adjustment = replace(adjustment, smearing=calibration(experiment, data, adjustment))
    score.adjustment = adjustment and replace(adjustment, held=held_levels(experiment, adjustment))
    return score


def _no_adjustment(data: Dataset) -> Adjustment:
    return Adjustment(transforms=(Transform(),) * len(data.variables))


def _without_covariates(experiment: Experiment) -> tuple[Dataset, Adjustment | None]:
    data = experiment.data
    if experiment.missing is not None and experiment.missing.any():
        raise InputError("Only the robust model accepts missing values. Use it, or drop those rows.")
    if experiment.covariates is None or experiment.covariates.empty:
        return data, None
    covariates, values = encode_covariates(experiment.covariates, data), data.values * data.scale + data.center
    effects = covariates.effects(values, data.row_conditions, np.ones(len(values)))
    adjustment = replace(_no_adjustment(data), **covariates.describe(effects, values.var(axis=0)))
    values -= covariates.columns @ effects
    return with_values(data, values, standardize=bool((data.scale != 1).any())), adjustment
