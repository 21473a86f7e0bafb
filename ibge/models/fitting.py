"""From a table to a posterior in one call. The command and the benchmark's built-in methods go through it."""

from typing import Any

from ibge.data import Dataset
from ibge.data.experiment import Experiment
from ibge.errors import InputError, listing
from ibge.jit import compiling_in_parallel
from ibge.models.scoring import build_score
from ibge.posterior import Posterior, sample_posterior
from ibge.posterior.result import with_best
from ibge.reading.experiment import read_experiment
from ibge.reading.preparing.targets import with_listed_arcs
from ibge.sampling.samplers import CHAINS
from ibge.scores.memory import check_fit_size
from ibge.search import find_map
from ibge.search.running import check_count
from ibge.settings import OPTIONS, Settings, taking


@taking(Settings)
def fit(table: Any, settings: Settings) -> Posterior:
    """Learn a posterior over networks, the targets of interventions and causal effects, as `ibge fit` does.

    The table has one row per sample and one column per variable. In every matrix of the result, the entry in row A and
    column B is about the arc, or the effect, A → B. `posterior.best` is the most probable network.

    Args:
        table: A pandas, polars or Arrow table, an AnnData, a dense or sparse array, or the path of a file or several.
            Also a `Dataset` or an `Experiment`, to which no argument about reading applies. It is not changed.
        …

    Raises:
        InputError: The table or the arguments cannot be used. The message names the place and the cure.

    Warns:
        InputWarning: The table may not have been understood as meant.
        ConvergenceWarning: The chains disagree.
    """
    settings = with_listed_arcs(settings)
    experiment = as_experiment(table, settings)
    if experiment.missing is not None and not settings.robust:
        raise InputError("The experiment has missing values, which only the robust model accepts (robust=True).")
    sampler, chains, seed, threads = settings.sampler, settings.chains, settings.seed, settings.threads
    # Before the long stages. Each checks again, with what is known by then.
    check_fit_size(
        experiment.data, robust=settings.robust, chains=chains if isinstance(chains, int) else CHAINS.get(sampler, 1)
    )
    check_count("threads", threads)
    with compiling_in_parallel("ibge.posterior:warm_up", threads):
        with settings.stage("Preparing"):
            score = build_score(experiment, settings)
        with settings.stage("Searching") as progress:
            best = find_map(score, seed, threads=threads, progress=progress)
        with settings.stage("Sampling") as progress:
            length: dict[str, Any] = {"chains": chains, "effort": settings.effort, "budget": settings.budget}
            posterior = sample_posterior(score, sampler, best, seed, threads=threads, progress=progress, **length)
    return with_best(posterior, best)


def as_experiment(table: Any, settings: Settings) -> Experiment:
    """The first half of `fit`."""
    if not isinstance(table, Dataset | Experiment):
        return read_experiment(table, settings)
    if given := [name for name in settings.changed() if OPTIONS[name].reads]:
        raise InputError(f"A {type(table).__name__} has been read already. Give {listing(given)} with a table instead.")
    return Experiment(table) if isinstance(table, Dataset) else table
