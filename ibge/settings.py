"""Every option of a fit, once: its default, its help, and what it implies.

The help of `ibge.fit`, the flags of `ibge fit` and `ibge validate`, and run.json are made from this. A new option also
needs its line in the signature of `ibge.fit`, which is spelt out for editors and type checkers.
"""

import inspect
import math
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import KW_ONLY, dataclass, field, fields
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from ibge.errors import InputError, listing

DEFAULT_CONDITION, DEFAULT_CONTROL = "condition", "obs"
NAMES, TARGET, ARC = "A,B,…", "INTERVENTION VARIABLE", "SOURCE TARGET"
_MOST_LABEL_COLUMNS = 50

Stage = Callable[[str], AbstractContextManager[Callable[[int, int], None] | None]]
Targets = Mapping[str, Iterable[str]] | None


class Option(NamedTuple):
    section: str  # of the command's help
    takes: str | tuple[str, ...] | range | None  # what follows the flag: a placeholder, choices, or None for a switch
    help: str  # a line in the command's help. Without one, there is no flag.
    doc: str = ""  # in the help of `ibge.fit`, if that says more
    flag: str = ""  # if it is not spelt like the keyword
    repeats: bool = False
    implies: str = ""  # a switch that is turned on with it
    excludes: tuple[str, ...] = ()  # options whose flags cannot stand beside this one's
    reads: bool = False  # whether it says how to understand the table


def no_stage(name: str) -> AbstractContextManager[None]:
    return nullcontext()


def _option(section: str, default: Any, *description: Any, **more: Any) -> Any:
    return field(default=default, metadata={"option": Option(section, *description, **more)})


_conditions = partial(_option, "Conditions", reads=True)
_model = partial(_option, "Model")
_variables = partial(_option, "Variables", reads=True)
_known = partial(_option, "What is known already (repeat an option for more)")
_sampler = partial(_option, "Sampler")
_layout = partial(_option, "Layout and format, where detection is not enough", reads=True)


@dataclass(frozen=True, eq=False)
class Settings:
    """Once built, names are spelt as the readers spell them, and all that an option implies is set."""

    # fmt: off
    condition: Any = _conditions(
        None, "COLUMN", "Of labels; several combine.  [default: condition]",
        "The name of the column of labels such as 'obs', 'u' and 'u+v', or the labels themselves, one for each row. A "
        "label may also be a list, tuple or set of interventions. The labels of a list of columns join into "
        "combinations. By default the column 'condition', or else the names of several files. With neither, the data "
        "are observational.", repeats=True)
    control: Any = _conditions(
        DEFAULT_CONTROL, "LABEL", "Repeatable, or a pattern like 'NTC_*'.",
        "The label of the rows without intervention, or several, or patterns such as 'NTC_*'. None if there are no "
        "such rows.", repeats=True, excludes=("no_control",))
    _: KW_ONLY
    no_control: bool = _conditions(False, None, "Every row has an intervention.", "The same as `control=None`.")
    separator: str | None = _conditions(
        "+", "TEXT", "What joins interventions in a label.",
        "What joins the interventions in a label. None if labels are never combinations.")
    indicators: Sequence[str] = _conditions(
        (), NAMES, "One 0/1 column per intervention, in place of labels.",
        excludes=("condition", "control", "separator"))
    samples: Any = _conditions(
        None, "FILE", "A sample sheet with the conditions and covariates.",
        "A sample sheet, as a path or a data frame, with conditions and covariates. It is matched to the names of the "
        "rows or the files.")

    robust: bool = _model(
        False, None, "Recommended for real experiments.",
        "Use the model for real experiments (docs/robust.md). It learns its prior, and accepts missing values.")
    counts: bool = _model(False, None, "The values are raw counts.", implies="robust", excludes=("log", "log_offset"))
    depth: Any = _model(
        None, "COLUMN", "Each row's total count.",
        "Each row's total count, for a table that holds only some genes: a column's name, or a value for each row.",
        implies="counts", excludes=("log", "log_offset"), reads=True)
    replicate: Any = _model(
        None, "COLUMN", "Each row's well, guide or animal.",
        "The well, guide or animal that each row came from: a column's name, or a label for each row. Equal labels in "
        "different conditions are different replicates.", implies="robust", reads=True)
    loops: bool = _model(
        False, None, "Allow feedback.", "Allow feedback. Without it, every network is a DAG.", implies="robust")
    covariates: Any = _model(
        (), NAMES, "Adjust for these, such as plate or donor.",
        "Columns to adjust for, such as plate or donor, by name or as a table with a row for each sample. Text, and a "
        "few distinct whole numbers, are categories.", reads=True)
    prior: str | None = _model(
        None, ("paper", "auto"), "The paper's, or learned.  [default: paper]",
        "'paper', which is the default, or 'auto' to learn it from the data.")
    am: float | None = _model(
        None, "POSITIVE", "Paper's prior: larger is denser.  [default: 0.1]",
        "The weight of the paper's prior mean, 0.1 by default. Larger values give denser networks.")
    edge_penalty: float | None = _model(
        None, "POSITIVE", "Paper's prior: larger is sparser.  [default: 1.0]",
        "Each arc divides the paper's prior by this factor, 1 by default.")
    penalty_per_group: bool = _model(
        False, None, "", "Charge that penalty once for each group of the child's rows, as in the paper's Figure 3.")
    without: Iterable[str] = _model((), None, "", "Parts of the robust model to leave out, for ablations.")

    columns: Sequence[str] = _variables(
        (), NAMES, "Use only these.", "The variables. By default, every column that has no other role.")
    columns_file: str | Path | None = _variables(
        None, "FILE", "Use only those that the file lists.", "A file that lists variables, one on each line.")
    most_variable: int | None = _variables(
        None, range(2, 2**63), "Use the N of largest variance.",
        "Keep only so many variables, those of largest variance, and any known targets.")
    ignore: Sequence[str] = _variables((), NAMES, "Leave out these columns.")
    drop_constant: bool = _variables(False, None, "Leave out variables that never vary.")
    drop_missing: bool = _variables(False, None, "Drop rows with missing or infinite values.")
    log: bool = _variables(False, None, "Model ln(x + offset).")
    log_offset: float = _variables(0.0, "NUMBER", "The offset.", implies="log")
    standardize: bool = _variables(
        True, None, "Do not centre and scale, as --standardize does.",
        "Whether to centre and scale each variable, over all rows together. The robust model always does.")

    labels_are_targets: str | None = _known(
        None, ("soft", "hard"), "Each label names its target.",
        "'soft' or 'hard', if an intervention that is named after a variable acts on just that one.", reads=True)
    hard_targets: Targets = _known(
        None, TARGET, "It sets the variable.",
        "The variables that each known, perfect intervention sets, as in {'do_X3': ['X3']}.", "--hard", reads=True)
    soft_targets: Targets = _known(
        None, TARGET, "It changes how the variable responds.",
        "The variables that each known, soft intervention acts on. An intervention in neither mapping is soft, and "
        "its targets are learned.", "--soft", reads=True)
    required_arcs: Iterable[Sequence[str]] = _known(
        (), ARC, "The arc exists.", "(source, target) pairs that every network has.", "--require")
    forbidden_arcs: Iterable[Sequence[str]] = _known(
        (), ARC, "The arc does not exist.", "(source, target) pairs that no network has.", "--forbid")
    tiers: Iterable[Iterable[str]] = _known(
        (), NAMES, "Repeat, earliest first. No arc leads back.",
        "Collections of variables, earliest first. No arc leads from a later tier to an earlier one.", "--tier",
        repeats=True)
    arcs_within_tiers: bool = _known(
        True, None, "Nor does any stay inside a tier.", "False forbids arcs between variables of the same tier too.")
    targets: str | Path | None = _known(
        None, "FILE", "Columns: intervention, target, kind.",
        "A file of more targets, with the columns intervention, target and kind (hard or soft).", reads=True)
    constraints: str | Path | None = _known(
        None, "FILE", "Columns: source, target, rule.",
        "A file of more arcs, with the columns source, target and rule (require or forbid).")

    sampler: str = _sampler(
        "partition", ("partition", "order"), "Order is quicker.",
        "'partition' samples the posterior. 'order' is quicker, but favours networks that fit many orders.")
    chains: int | None = _sampler(None, range(1, 257), "How many chains.  [default: 4, or 1 for order]")
    effort: float = _sampler(1.0, "POSITIVE", "Multiplies the chains' length.")
    budget: float = _sampler(
        3.0, "POSITIVE", "Lengthen up to this factor.",
        "Chains that disagree run on, up to this multiple of the planned length.")
    threads: int = _sampler(
        1, range(1, 2**63), "Same result with any.  [default: all cores]",
        "How many searches or chains run at a time. It does not change the result.")
    seed: int = _sampler(0, range(2**128), "Same seed, same result.")
    stage: Stage = _sampler(
        no_stage, None, "",
        "Called with 'Preparing', 'Searching' and 'Sampling' in turn. It returns a context for that stage, which may "
        "yield a callback for (done, total).")

    transpose: bool = _layout(False, None, "Variables are in rows, and samples in columns.")
    names: Any = _layout(
        None, "FIELD", "The variables' names, such as a column of h5ad's var.",
        "Where the variables' names are: a column of AnnData's `var` or of a transposed table, or 'channel' for FCS. "
        "For an array, the names themselves, which are otherwise X1, X2, …")
    layer: str | None = _layout(None, "NAME", "An AnnData's layer, or raw.  [default: X]")
    modality: str | None = _layout(None, "NAME", "A MuData's modality.  [default: rna]")
    sheet: str | None = _layout(None, "NAME", "The sheet of a workbook.")
    compensate: bool = _layout(
        True, None, "Do not apply an FCS file's stored compensation.",
        "Whether to apply the compensation that an FCS file stores.")
    encoding: str | None = _layout(None, "NAME", "Of a text file, such as utf-8, cp1252 or cp932.")
    delimiter: str | None = _layout(None, "CHARACTER", "What separates cells; 'tab' for a tab.")
    decimal: str | None = _layout(None, (".", ","), "The decimal mark.")
    # fmt: on

    def __post_init__(self) -> None:
        from ibge.data.names import one_or_several, tidy  # late, so that the command's help needs no pandas

        values = vars(self)
        for name in OPTIONS:
            values[name] = _repeatable(values[name])
        for name in ("indicators", "columns", "ignore", *["covariates"] * (not self.has_covariate_values)):
            names = () if values[name] is None else one_or_several(values[name])
            values[name] = list(dict.fromkeys(map(tidy, names)))
        if self.condition is not None and not self.has_labels:
            columns = [name for name in map(tidy, one_or_several(self.condition)) if name]
            values["condition"] = columns if len(columns) > 1 else next(iter(columns), None)
        for name in ("depth", "replicate"):
            if values[name] is not None and not _is_several(values[name]):
                values[name] = tidy(values[name])
        if self.control is None:
            values["no_control"] = True
        if self.delimiter in ("tab", r"\t"):
            values["delimiter"] = "\t"
        cause = next((name for name in OPTIONS if "robust" in self._implied(name)), None)
        values |= {implied: True for name in OPTIONS for implied in self._implied(name)}
        self._check()
        values |= self._prior(cause or "robust")

    def after_reading(self) -> dict[str, Any]:
        """The keywords that are left for `fit(experiment, …)`."""
        return {name: getattr(self, name) for name in self.changed() if not OPTIONS[name].reads}

    def changed(self) -> list[str]:
        """The options that are not at their defaults."""
        plain = vars(Settings())
        return [name for name in OPTIONS if repr(getattr(self, name)) != repr(plain[name])]

    @property
    def knowledge(self) -> dict[str, Any]:
        """The keywords that give a score what is known of the arcs."""
        return {name: getattr(self, name) for name in ("required_arcs", "forbidden_arcs", "tiers", "arcs_within_tiers")}

    @property
    def has_labels(self) -> bool:
        """Whether `condition` holds the labels themselves. A few distinct texts, without the control, name columns."""
        given = self.condition
        if isinstance(given, list | tuple) and 0 < len(given) <= _MOST_LABEL_COLUMNS:
            names = {each for each in given if isinstance(each, str) and each}
            return len(names) < len(given) or (isinstance(self.control, str) and self.control in names)
        return _is_several(given)

    @property
    def has_covariate_values(self) -> bool:
        given = self.covariates
        return isinstance(given, Mapping) or hasattr(given, "columns") or _is_array_of_values(given)

    @property
    def numeric_names(self) -> list[str]:
        """The columns that describe the rows and may hold numbers: the covariates and the depth."""
        depth = [self.depth] if isinstance(self.depth, str) else []
        return [*([] if self.has_covariate_values else self.covariates), *depth]

    @property
    def replicate_names(self) -> list[str]:
        return [self.replicate] if isinstance(self.replicate, str) else []

    @property
    def label_names(self) -> list[str]:
        """The columns that hold the conditions, if the table has them."""
        if self.has_labels or self.indicators:
            return list(self.indicators)
        return self.condition if isinstance(self.condition, list) else [self.condition or DEFAULT_CONDITION]

    @property
    def controls(self) -> Any:
        """One label or several, or None."""
        return None if self.no_control else self.control

    @property
    def names_control(self) -> bool:
        """Whether the user gave a control, and so expects labels."""
        return self.control is not None and not (isinstance(self.control, str) and self.control == DEFAULT_CONTROL)

    def _implied(self, name: str) -> list[str]:
        implied, value, chain = OPTIONS[name].implies, getattr(self, name), []
        while implied and (value is not None if getattr(Settings, name) is None else value):
            chain.append(implied)
            implied = OPTIONS[implied].implies
        return chain

    def _prior(self, robust_option: str) -> dict[str, Any]:
        """The paper's prior has defaults of its own, and a learned one takes none of its options."""
        if self.robust and self.prior == "paper":
            raise InputError(f"With --{robust_option}, the model learns its prior. Leave out --prior paper.")
        if not (self.robust or self.prior == "auto"):
            defaults = {"prior": "paper", "am": 0.1, "edge_penalty": 1.0}
            return {name: value for name, value in defaults.items() if getattr(self, name) is None}
        given = {"am": self.am, "edge_penalty": self.edge_penalty, "penalty_per_group": self.penalty_per_group or None}
        if paper := [name for name, value in given.items() if value is not None]:
            raise InputError(
                f"{listing(paper)} sets the paper's prior. Leave it out with "
                f"--{robust_option if self.robust else 'prior auto'}, which learns its own."
            )
        return {"prior": "auto"}

    def _check(self) -> None:
        if self.counts and self.log:
            raise InputError("Counts are transformed by the model itself. Give --counts or --log, but not both.")
        if self.indicators and self.condition is not None:
            raise InputError("The conditions are given twice. Give labels (--condition) or --indicators, but not both.")
        for name in ("prior", "labels_are_targets"):
            if (value := getattr(self, name)) not in (None, *(choices := OPTIONS[name].takes or ())):
                raise InputError(f"{name} is {value!r}. Choose {' or '.join(map(repr, choices))}.")
        if self.most_variable is not None and not (hasattr(self.most_variable, "__index__") and self.most_variable > 1):
            raise InputError(f"most_variable is {self.most_variable!r}. Give a whole number of at least 2.")
        if not math.isfinite(self.log_offset):
            raise InputError(f"log_offset is {self.log_offset!r}. Give a finite number.")


OPTIONS: dict[str, Option] = {each.name: each.metadata["option"] for each in fields(Settings)}

_Function = TypeVar("_Function", bound=Callable[..., Any])


def describing_options(function: _Function) -> _Function:
    """Put each option's help in place of the line "…" in the function's."""
    lines = (
        f"{name}: {each.doc or each.help}" + f" Implies `{each.implies}`." * bool(each.implies)
        for name, each in OPTIONS.items()
    )
    text = "\n".join(textwrap.fill(line, 112, subsequent_indent="    ") for line in lines)
    function.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("    …", textwrap.indent(text, "    "))
    return function


def _repeatable(value: Any) -> Any:
    """Iterators, also within a list or a mapping, become lists, since the options are read more than once."""
    if isinstance(value, Mapping) and any(isinstance(item, Iterator) for item in value.values()):
        return {key: _repeatable(item) for key, item in value.items()}
    if isinstance(value, Iterator) or (isinstance(value, list | tuple) and any(isinstance(x, Iterator) for x in value)):
        return [_repeatable(item) for item in value]
    return value


def _is_several(given: Any) -> bool:
    return isinstance(given, Iterable) and not isinstance(given, str)


def _is_array_of_values(given: Any) -> bool:
    """Names are distinct, and text."""
    if not hasattr(given, "shape") or len(given) == 0:
        return False
    return len(given.shape) > 1 or not all(isinstance(cell, str) for cell in given) or len(set(given)) < len(given)
