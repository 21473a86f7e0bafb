"""From a table to a posterior in one call. The command and the benchmark's built-in methods go through it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import fields
from pathlib import Path
from typing import Any

from ibge.data import Dataset
from ibge.data.experiment import Experiment
from ibge.errors import InputError, listing
from ibge.jit import compiling_in_parallel
from ibge.models.scoring import build_score, with_best
from ibge.posterior import Posterior, sample_posterior
from ibge.reading.experiment import read_experiment
from ibge.reading.preparing.arcs import known_arcs
from ibge.reading.preparing.settings import DEFAULT_CONTROL, TableSettings
from ibge.sampling.samplers import CHAINS
from ibge.scores.memory import check_fit_size
from ibge.search import find_map
from ibge.search.running import Progress, check_count

Stage = Callable[[str], AbstractContextManager[Progress | None]]


def fit(
    table: Any,
    condition: Any = None,
    control: Any = DEFAULT_CONTROL,
    *,
    no_control: bool = False,
    separator: str | None = "+",
    indicators: Sequence[str] = (),
    samples: Any = None,
    columns: Sequence[str] = (),
    columns_file: str | Path | None = None,
    ignore: Sequence[str] = (),
    most_variable: int | None = None,
    drop_constant: bool = False,
    drop_missing: bool = False,
    log: bool = False,
    log_offset: float = 0.0,
    standardize: bool = True,
    hard_targets: Mapping[str, Iterable[str]] | None = None,
    soft_targets: Mapping[str, Iterable[str]] | None = None,
    labels_are_targets: str | None = None,
    required_arcs: Iterable[Sequence[str]] = (),
    forbidden_arcs: Iterable[Sequence[str]] = (),
    tiers: Iterable[Iterable[str]] = (),
    arcs_within_tiers: bool = True,
    targets: str | Path | None = None,
    constraints: str | Path | None = None,
    robust: bool = False,
    counts: bool = False,
    covariates: Any = (),
    prior: str | None = None,
    am: float | None = None,
    edge_penalty: float | None = None,
    penalty_per_group: bool = False,
    without: Iterable[str] = (),
    sampler: str = "partition",
    chains: int | None = None,
    effort: float = 1.0,
    budget: float = 3.0,
    seed: int = 0,
    threads: int = 1,
    stage: Stage = lambda name: nullcontext(),
    transpose: bool = False,
    names: str | Sequence[str] | None = None,
    layer: str | None = None,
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
        condition: The name of the column of labels such as "obs", "u" and "u+v", or the labels themselves, one for
            each row. A label may also be a list, tuple or set of interventions. By default the column "condition", or
            else the names of several files. With neither, the data are observational.
        control: The label of the rows without intervention, or several, or patterns such as "NTC_*". None if there
            are no such rows.
        no_control: The same as `control=None`.
        separator: What joins the interventions in a label. None if labels are never combinations.
        indicators: One 0/1 column per intervention, in place of `condition` and `control`.
        samples: A sample sheet, as a path or a data frame, with conditions and covariates. It is matched to the names
            of the rows or the files.
        columns: The variables. By default, every column that has no other role.
        columns_file: A file that lists variables, one on each line.
        ignore: Columns to leave out.
        most_variable: Keep only so many variables, those of largest variance, and any known targets.
        drop_constant: Leave out variables that never vary.
        drop_missing: Leave out rows with a missing or infinite value.
        log: Model ln(x + `log_offset`).
        log_offset: Any but 0 implies `log`.
        standardize: Whether to centre and scale each variable, over all rows together. The robust model always does.
        hard_targets: The variables that each known, perfect intervention sets, as in {"do_X3": ["X3"]}.
        soft_targets: The variables that each known, soft intervention acts on. An intervention in neither mapping is
            soft, and its targets are learned.
        labels_are_targets: "soft" or "hard", if an intervention that is named after a variable acts on just that one.
        required_arcs: (source, target) pairs that every network has.
        forbidden_arcs: (source, target) pairs that no network has.
        tiers: Collections of variables, earliest first. No arc leads from a later tier to an earlier one.
        arcs_within_tiers: False forbids arcs between variables of the same tier too.
        targets: A file of more targets, with the columns intervention, target and kind (hard or soft).
        constraints: A file of more arcs, with the columns source, target and rule (require or forbid).
        robust: Use the model for real experiments (docs/robust.md). It learns its prior, and accepts missing values.
        counts: The values are raw counts. Implies `robust`.
        covariates: Columns to adjust for, such as plate or depth, by name or as a table with a row for each sample.
            Text, and a few distinct whole numbers, are categories.
        prior: "paper", which is the default, or "auto" to learn it from the data.
        am: The weight of the paper's prior mean, 0.1 by default. Larger values give denser networks.
        edge_penalty: Each arc divides the paper's prior by this factor, 1 by default.
        penalty_per_group: Charge that penalty once for each group of the child's rows, as in the paper's Figure 3.
        without: Parts of the robust model to leave out, for ablations.
        sampler: "partition" samples the posterior. "order" is quicker, but favours networks that fit many orders.
        chains: 4 for "partition" and 1 for "order", unless given.
        effort: Multiplies the planned length of the chains.
        budget: Chains that disagree run on, up to this multiple of the planned length.
        seed: The same seed gives the same result.
        threads: How many searches or chains run at a time. It does not change the result.
        stage: Called with "Preparing", "Searching" and "Sampling" in turn. It returns a context for that stage, which
            may yield a callback for (done, total).
        transpose: The table has one row per variable and one column per sample.
        names: Where the variables' names are: a column of AnnData's `var` or of a transposed table, or "channel" for
            FCS. For an array, the names themselves, which are otherwise X1, X2, …
        layer: The layer of an AnnData, or "raw". By default, X.
        sheet: The sheet of a workbook. By default, the only one that holds a table.
        compensate: Whether to apply the compensation that an FCS file stores.
        encoding: Of a text file. It is detected by default, like the next two.
        delimiter: What separates the cells of a text file.
        decimal: "." or ",".

    Raises:
        InputError: The table or the arguments cannot be used. The message names the place and the cure.

    Warns:
        InputWarning: The table may not have been understood as meant.
        ConvergenceWarning: The chains disagree.
    """
    arguments = dict(locals())
    model = _model(robust or counts, prior, am, edge_penalty, penalty_per_group)
    required, forbidden = known_arcs(required_arcs, forbidden_arcs, constraints)
    experiment, _ = split_arguments(**arguments)
    if experiment.missing is not None and not model["robust"]:
        raise InputError("The experiment has missing values, which only the robust model accepts (robust=True).")
    # Before the long stages. Each checks again, with what is known by then.
    check_fit_size(
        experiment.data, robust=model["robust"], chains=chains if isinstance(chains, int) else CHAINS.get(sampler, 1)
    )
    check_count("threads", threads)
    with compiling_in_parallel("ibge.posterior:warm_up", threads):
        with stage("Preparing"):
            score = build_score(
                experiment,
                counts=counts,
                seed=seed,
                without=without,
                required_arcs=required,
                forbidden_arcs=forbidden,
                tiers=tiers,
                arcs_within_tiers=arcs_within_tiers,
                **model,
            )
        with stage("Searching") as progress:
            best = find_map(score, seed, threads=threads, progress=progress)
        with stage("Sampling") as progress:
            posterior = sample_posterior(
                score,
                sampler,
                best,
                seed,
                chains=chains,
                effort=effort,
                budget=budget,
                threads=threads,
                progress=progress,
            )
    return with_best(posterior, best)


def split_arguments(table: Any, **arguments: Any) -> tuple[Experiment, dict[str, Any]]:
    """The first half of `fit`: the experiment in a table, and the arguments that are left for `fit(experiment, …)`."""
    control = arguments.pop("control", DEFAULT_CONTROL)
    if control is None:
        arguments["no_control"] = True
    elif not (isinstance(control, str) and control == DEFAULT_CONTROL):
        arguments["control"] = control
    settings = TableSettings.among(arguments)
    reading = [each.name for each in fields(settings) if each.name not in ("robust", "counts")]
    rest = {name: value for name, value in arguments.items() if name not in reading}
    if not isinstance(table, Dataset | Experiment):
        return read_experiment(table, settings), rest
    plain = TableSettings()
    if given := [name for name in reading if repr(getattr(settings, name)) != repr(getattr(plain, name))]:
        raise InputError(f"A {type(table).__name__} has been read already. Give {listing(given)} with a table instead.")
    return Experiment(table) if isinstance(table, Dataset) else table, rest


def _model(
    robust: bool, prior: str | None, am: float | None, edge_penalty: float | None, penalty_per_group: bool
) -> dict[str, Any]:
    """The arguments of `build_score` that were given, provided that they go together."""
    paper = {"am": am, "edge_penalty": edge_penalty, "penalty_per_group": penalty_per_group or None}
    paper = {name: value for name, value in paper.items() if value is not None}
    if robust and prior == "paper":
        raise InputError("The robust model learns its prior. Leave out prior='paper'.")
    if paper and (robust or prior == "auto"):
        learner = "the robust model" if robust else "prior='auto'"
        raise InputError(f"{listing(paper)} sets the paper's prior. Leave it out with {learner}, which learns its own.")
    return paper | {"robust": robust, "prior": ("auto" if robust else "paper") if prior is None else prior}
