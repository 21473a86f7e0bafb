"""From an experiment to its score, under the model that the user chose."""

from dataclasses import replace
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from ibge.data import Dataset
from ibge.data.adjustment import Adjustment
from ibge.data.experiment import Experiment
from ibge.data.transforms import Transform
from ibge.errors import InputError, listing
from ibge.models.covariates import encode_covariates
from ibge.models.levels import calibration, held_levels
from ibge.models.robust.learning import PARTS, learn_robust_score
from ibge.models.rows import with_values
from ibge.models.score import IBGeScore
from ibge.search.running import check_count
from ibge.settings import Settings

_CONSTRAINTS = ("required_arcs", "forbidden_arcs", "tiers", "arcs_within_tiers")


def build_score(experiment: Experiment, settings: Settings) -> IBGeScore:
    robust, counts, seed, without = settings.robust, settings.counts, settings.seed, frozenset(settings.without)
    constraints = {name: getattr(settings, name) for name in _CONSTRAINTS}
    if unknown := without - PARTS:
        raise InputError(f"The robust model has no part {listing(sorted(unknown))}. It has {listing(sorted(PARTS))}.")
    check_count("seed", seed, least=0)
    with threadpool_limits(1):  # the rounding of a BLAS product depends on its thread count
        if robust:
            score = learn_robust_score(experiment, counts, PARTS - without, partial(IBGeScore, **constraints), seed)
        else:
            data, adjustment = _without_covariates(experiment)
            if settings.am is None or settings.edge_penalty is None:  # the prior is to be learned
                score = IBGeScore.auto(data, seed=seed, **constraints)
            else:
                score = IBGeScore(data, settings.am, settings.edge_penalty, settings.penalty_per_group, **constraints)
            score.adjustment = adjustment
    if experiment.log_offset is not None:
        score.adjustment = replace(score.adjustment or _no_adjustment(score.data), log_offset=experiment.log_offset)
    # Not in the robust model otherwise, where a few bad rows would decide the means.
    if score.adjustment and (counts or (experiment.log_offset is not None and not robust)):
        corrections = calibration(experiment, score.data, score.adjustment)
        score.adjustment = replace(score.adjustment, smearing=corrections)
    if score.adjustment:
        score.adjustment = replace(score.adjustment, held=held_levels(experiment, score.adjustment))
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
