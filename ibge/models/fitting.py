"""From a table to a posterior in one call. The command and the benchmark's built-in methods go through it."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from ibge.data import Dataset
from ibge.data.experiment import Experiment
from ibge.errors import InputError, listing
from ibge.jit import compiling_in_parallel
from ibge.models.robust.result import fit_robust
from ibge.models.scoring import build_score
from ibge.posterior import Posterior, sample_posterior
from ibge.posterior.result import with_best
from ibge.reading.experiment import read_experiment
from ibge.reading.preparing.targets import with_listed_arcs
from ibge.sampling.samplers import CHAINS
from ibge.scores.memory import check_fit_size
from ibge.search import find_map
from ibge.search.running import check_count
from ibge.settings import DEFAULT_CONTROL, OPTIONS, Settings, Stage, Targets, describing_options, no_stage


@describing_options
def fit(
    table: Any,
    condition: Any = None,
    control: Any = DEFAULT_CONTROL,
    *,
    no_control: bool = False,
    separator: str | None = "+",
    indicators: Sequence[str] = (),
    samples: Any = None,
    robust: bool = False,
    counts: bool = False,
    depth: Any = None,
    replicate: Any = None,
    loops: bool = False,
    covariates: Any = (),
    prior: str | None = None,
    am: float | None = None,
    edge_penalty: float | None = None,
    penalty_per_group: bool = False,
    without: Iterable[str] = (),
    columns: Sequence[str] = (),
    columns_file: str | Path | None = None,
    most_variable: int | None = None,
    ignore: Sequence[str] = (),
    drop_constant: bool = False,
    drop_missing: bool = False,
    log: bool = False,
    log_offset: float = 0.0,
    standardize: bool = True,
    labels_are_targets: str | None = None,
    hard_targets: Targets = None,
    soft_targets: Targets = None,
    required_arcs: Iterable[Sequence[str]] = (),
    forbidden_arcs: Iterable[Sequence[str]] = (),
    tiers: Iterable[Iterable[str]] = (),
    arcs_within_tiers: bool = True,
    targets: str | Path | None = None,
    constraints: str | Path | None = None,
    sampler: str = "partition",
    chains: int | None = None,
    effort: float = 1.0,
    budget: float = 3.0,
    threads: int = 1,
    seed: int = 0,
    stage: Stage = no_stage,
    transpose: bool = False,
    names: Any = None,
    layer: str | None = None,
    modality: str | None = None,
    sheet: str | None = None,
    compensate: bool = True,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
) -> Posterior:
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
    given = {name: value for name, value in locals().items() if name != "table"}
    return _fit(table, Settings(**given))


def _fit(table: Any, settings: Settings) -> Posterior:
    settings = with_listed_arcs(settings)
    experiment = as_experiment(table, settings)
    if experiment.missing is not None and not settings.robust:
        raise InputError("The experiment has missing values, which only the robust model accepts (robust=True).")
    sampler, chains, seed, threads = settings.sampler, settings.chains, settings.seed, settings.threads
    check_count("threads", threads)
    if settings.robust:
        return fit_robust(experiment, settings)
    # Before the long stages. Each checks again, with what is known by then.
    check_fit_size(experiment.data, chains=chains if isinstance(chains, int) else CHAINS.get(sampler, 1))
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
