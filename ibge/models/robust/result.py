"""From a table to the robust posterior: summarise, run each start, and put the samples on the dataset's scale."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

from ibge.data import Dataset
from ibge.data.experiment import Experiment
from ibge.data.statistics import PooledStatistics
from ibge.errors import ConvergenceWarning, InputError, listing
from ibge.graphs import GraphSample
from ibge.models.auto import first_guess
from ibge.models.robust import defaults
from ibge.models.robust.fit import Run, length_of, pilot, sample
from ibge.models.robust.record import adjustment_of, assessment_of, mean_variances
from ibge.models.robust.start import first_state
from ibge.models.robust.summaries.knock_outs import with_knock_outs_placed
from ibge.models.robust.summaries.summary import Summary, summarise
from ibge.models.score import IBGeScore
from ibge.posterior import Posterior
from ibge.posterior.drawn import Drawn
from ibge.sampling.samplers import checked_chains
from ibge.scores.constraints import member_rules
from ibge.scores.memory import check_robust_size
from ibge.scores.model import REQUIRED
from ibge.search.result import result_of
from ibge.search.running import Task, run_tasks
from ibge.settings import Settings

_FEWEST_SWEEPS = 8


def fit_robust(experiment: Experiment, settings: Settings) -> Posterior:
    if unknown := set(settings.without) - defaults.PARTS:
        known = listing(sorted(defaults.PARTS), most=len(defaults.PARTS))
        raise InputError(f"The robust model has no part {listing(sorted(unknown))}. It has {known}.")
    chains = checked_chains(settings.sampler, settings.chains, settings.seed, settings.effort, settings.budget)
    parts, threads, stage = defaults.PARTS - set(settings.without), settings.threads, settings.stage
    starts = chains * math.ceil(defaults.STARTS / chains)
    check_robust_size(experiment, settings.counts, starts, threads)
    with threadpool_limits(1):  # the rounding of a BLAS product depends on its thread count
        with stage("Preparing") as progress:
            (summary,) = run_tasks([summarise(experiment, settings.counts, parts)], 1, progress)
        summary = with_knock_outs_placed(summary)
        score = IBGeScore(_dataset(experiment.data, summary), **settings.knowledge)
        data, n = score.data, len(score.data.variables)
        rules, hard = member_rules(data, score.arc_rules, shifts=False), data.target_matrix(data.hard_targets)
        rules[:, n:][hard.T] = REQUIRED  # a free shift of the mean is all that the summaries see of a hard target

        def from_start(rng: np.random.Generator) -> Task:
            state = first_state(summary, rules, hard.sum(axis=1) > 0, settings.loops, parts, rng)
            return (yield from pilot(state, settings.effort))

        streams = np.random.default_rng([settings.seed, 3]).spawn(starts)
        with stage("Searching") as progress:
            states = run_tasks([from_start(rng) for rng in streams], threads, progress)
        sweeps = max(length_of(n, settings.effort * defaults.SWEEPS[settings.sampler]), _FEWEST_SWEEPS)
        with stage("Sampling") as progress:
            runs = run_tasks([sample(state, sweeps) for state in states], threads, progress)
        posterior = _posterior(experiment, summary, score, runs, chains)
    for message in posterior.diagnostics.warnings:
        warnings.warn(message, ConvergenceWarning, stacklevel=4)
    return posterior


def _dataset(raw: Dataset, summary: Summary) -> Dataset:
    """The transformed and adjusted values' statistics, standardised."""
    statistics, n = summary.by_condition, len(raw.variables)
    center, scale = statistics.overall()
    scale = np.where(scale > 0, scale, summary.units)
    means, squares = (statistics.means - center) / scale, statistics.squares / scale**2
    statistics = PooledStatistics(statistics.row_counts, means, squares, statistics.within / np.outer(scale, scale))
    return replace(
        raw, center=center, scale=scale, statistics=statistics, values=np.zeros((0, n)), row_conditions=np.zeros(0, int)
    )


def _posterior(
    experiment: Experiment, summary: Summary, score: IBGeScore, runs: Sequence[Run], chains: int
) -> Posterior:
    data, samples = score.data, [each for run in runs for each in run.samples]
    n, m = len(data.variables), len(data.interventions)
    families = GraphSample.from_arc_lists((n + 2 * m, n), [each.entries for each in samples])
    (members, children), is_hard = families.arcs.T, np.append(np.zeros(n, bool), runs[0].state.held)

    ratios, origins = summary.units / data.scale, (summary.centers - data.center) / data.scale
    coefficients = np.concatenate([each.coefficients for each in samples]) * ratios[children]
    coefficients /= np.append(ratios, np.ones(m))[members]
    intercepts = np.array([each.intercepts for each in samples]) * ratios + origins
    cells = np.repeat(np.arange(len(samples)) * n, np.diff(families.offsets)) + children
    inherited = coefficients * np.append(origins, np.zeros(m))[members]
    intercepts -= np.bincount(cells, inherited, intercepts.size).reshape(intercepts.shape)
    noise = np.array([each.noise for each in samples]) * ratios**2
    drawn = Drawn(
        coefficients[~is_hard[members]], intercepts, noise, mean_variances(summary, experiment) / data.scale**2
    )

    families, log_scores = families.only(~is_hard[members]), np.array([each.log_score for each in samples])
    typical = _most_typical(families)
    offsets = [run.state.offsets * (run.state.families.noise + run.state.families.errors) for run in runs]
    offset_variances = np.mean(offsets, axis=0) * ratios**2 / noise.mean(axis=0)
    score = score.with_prior(replace(first_guess(score), offset_variances=tuple(offset_variances.tolist())))
    score.adjustment = adjustment_of(experiment, summary, runs, runs[typical * len(runs) // len(samples)])
    best = result_of(score, families.matrix(typical).T.copy(), log_scores[typical])
    return Posterior(score, families, log_scores.reshape(chains, -1), assessment_of(summary, runs), best, drawn)


def _most_typical(families: GraphSample) -> int:
    """The sample with the fewest expected differences from the others. The highest log score would be a lucky draw."""
    gains = 2 * families.frequencies().ravel()[families.cells()] - 1
    by_sample = sparse.csr_array((gains, np.arange(len(gains)), families.offsets), (len(families), len(gains) + 1))
    return int(by_sample.sum(axis=1).argmax())
