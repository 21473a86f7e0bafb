"""The options of `ibge fit`, which `ibge validate` shares."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from ibge.cli.options import FILE, POSITIVE, SEED, Number, available_cores, name_list, name_lists, section

output = section("Output")
conditions = section("Conditions")
variables = section("Variables")
knowledge = section("What is known already (repeat an option for more)")
model = section("Model")
sampling = section("Sampler")
reading = section("Layout and format, where detection is not enough")

NAMES: dict[str, Any] = {"multiple": True, "metavar": "A,B,…", "callback": name_list}
TARGET: dict[str, Any] = {"multiple": True, "nargs": 2, "metavar": "INTERVENTION VARIABLE"}
ARC: dict[str, Any] = {"multiple": True, "nargs": 2, "metavar": "SOURCE TARGET"}

_OPTIONS = [
    click.argument("files", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path)),
    output("--out", required=True, type=click.Path(path_type=Path), metavar="FOLDER", help="Where the results go."),
    output("--overwrite", is_flag=True, help="Replace earlier results."),
    output("--quiet", is_flag=True, help="Show only notes, warnings and errors."),
    conditions("--condition", metavar="COLUMN", help="The column of labels.  [default: condition]"),
    conditions(
        "--control", multiple=True, metavar="LABEL", help="Repeatable, or a pattern like 'NTC_*'.  [default: obs]"
    ),
    conditions("--no-control", is_flag=True, help="Every row has an intervention."),
    conditions("--separator", default="+", help="What joins interventions in a label."),
    conditions("--indicators", **NAMES, help="One 0/1 column per intervention, in place of labels."),
    conditions("--samples", type=FILE, help="A sample sheet with the conditions and covariates."),
    model("--robust", is_flag=True, help="Recommended for real experiments."),
    model("--counts", is_flag=True, help="The values are raw counts. Implies --robust."),
    model("--covariates", **NAMES, help="Adjust for these, such as plate or donor."),
    model("--prior", type=click.Choice(["paper", "auto"]), default="paper", help="The paper's, or learned."),
    model("--am", type=POSITIVE, default=0.1, help="Paper's prior: larger is denser."),
    model("--edge-penalty", type=POSITIVE, default=1.0, help="Paper's prior: larger is sparser."),
    variables("--columns", **NAMES, help="Use only these."),
    variables("--columns-file", type=FILE, help="Use only those that the file lists."),
    variables("--most-variable", type=click.IntRange(min=2), metavar="N", help="Use the N of largest variance."),
    variables("--ignore", **NAMES, help="Leave these out."),
    variables("--drop-constant", is_flag=True, help="Leave out those that never vary."),
    variables("--drop-missing", is_flag=True, help="Drop rows with missing or infinite values."),
    variables("--log", is_flag=True, help="Model ln(x + offset)."),
    variables("--log-offset", type=Number(), default=0.0, help="The offset. Implies --log."),
    variables("--standardize/--no-standardize", default=True, help="Do not centre and scale, as --standardize does."),
    knowledge(
        "--labels-are-targets",
        type=click.Choice(["soft", "hard"]),
        metavar="KIND",
        help="Each label names its soft or hard target.",
    ),
    knowledge("--hard", **TARGET, help="It sets the variable."),
    knowledge("--soft", **TARGET, help="It changes how the variable responds."),
    knowledge("--require", **ARC, help="The arc exists."),
    knowledge("--forbid", **ARC, help="The arc does not exist."),
    knowledge("--tier", "tiers", **NAMES | {"callback": name_lists}, help="Repeat, earliest first. No arc leads back."),
    knowledge("--no-arcs-within-tiers", is_flag=True, help="Nor does any stay inside a tier."),
    knowledge("--targets", type=FILE, help="Columns: intervention, target, kind."),
    knowledge("--constraints", type=FILE, help="Columns: source, target, rule."),
    sampling("--sampler", type=click.Choice(["partition", "order"]), default="partition", help="Order is quicker."),
    sampling(
        "--chains", type=click.IntRange(1, 256), metavar="N", help="How many to run.  [default: 4, or 1 for order]"
    ),
    sampling("--effort", type=POSITIVE, default=1.0, help="Multiplies the chains' length."),
    sampling("--budget", type=POSITIVE, default=3.0, help="Lengthen up to this factor."),
    sampling("--threads", type=click.IntRange(min=1), metavar="N", help="Same result with any.  [default: all cores]"),
    sampling("--seed", type=SEED, default=0, metavar="N", help="Same seed, same result."),
    reading("--transpose", is_flag=True, help="Variables are in rows, and samples in columns."),
    reading("--names", metavar="FIELD", help="The variables' names, such as a column of h5ad's var."),
    reading("--layer", metavar="NAME", help="An h5ad file's layer, or raw.  [default: X]"),
    reading("--sheet", metavar="NAME", help="The sheet of a workbook."),
    reading("--compensate/--no-compensate", default=True, help="Do not apply an FCS file's stored compensation."),
    reading("--encoding", metavar="NAME", help="Such as utf-8, cp1252 or cp932."),
    reading("--delimiter", metavar="CHARACTER", help="What separates cells; 'tab' for a tab."),
    reading("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
]

_EXCLUSIVE = [
    ("control", "no_control"),
    *(("indicators", other) for other in ("condition", "control", "separator")),
    *(("counts", other) for other in ("log", "log_offset")),
]


def fit_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command FILES and the options of a fit. It is called with them once they are known to go together."""

    @wraps(command)
    def checked(**options: Any) -> None:
        source = click.get_current_context().get_parameter_source
        given = {name for name in options if source(name) is not ParameterSource.DEFAULT}
        _check(options, given)
        options["log"] |= "log_offset" in given
        options["robust"] |= options["counts"]
        options["threads"] = options["threads"] or available_cores()
        if options["robust"] or options["prior"] == "auto":
            options |= {"prior": "auto", "am": None, "edge_penalty": None}
        command(**options)

    for option in reversed(_OPTIONS):
        option(checked)
    return checked


def _check(options: dict[str, Any], given: set[str]) -> None:
    for pair in _EXCLUSIVE:
        if given.issuperset(pair):
            first, second = (name.replace("_", "-") for name in pair)
            raise click.UsageError(f"--{first} and --{second} exclude each other.")
    robust = next((f"--{name}" for name in ("robust", "counts") if options[name]), None)
    if robust and "prior" in given and options["prior"] == "paper":
        raise click.UsageError(f"{robust} learns its prior from the data. Leave out --prior paper.")
    if (learner := robust or (options["prior"] == "auto" and "--prior auto")) and given & {"am", "edge_penalty"}:
        raise click.UsageError(f"--am and --edge-penalty set the paper's prior. Leave them out with {learner}.")
