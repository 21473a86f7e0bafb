"""How to understand a table."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Self

from ibge.data.controls import control_labels
from ibge.data.names import one_or_several, tidy
from ibge.errors import InputError

DEFAULT_CONDITION, DEFAULT_CONTROL = "condition", "obs"


@dataclass(frozen=True, kw_only=True)
class TableSettings:
    """Each field is the argument of `ibge.fit`, and the option of `ibge fit`, with that name."""

    condition: Any = None  # a column's name, or a label for each row
    control: Any = None  # one label or several; None for the default
    no_control: bool = False
    separator: str | None = "+"
    indicators: Sequence[str] = ()
    samples: Any = None  # a path or a data frame
    covariates: Any = ()  # columns' names, or a table of their values
    hard_targets: Mapping[str, Iterable[str]] | None = None
    soft_targets: Mapping[str, Iterable[str]] | None = None
    targets: str | Path | None = None
    labels_are_targets: str | None = None
    columns: Sequence[str] = ()
    columns_file: str | Path | None = None
    ignore: Sequence[str] = ()
    most_variable: int | None = None
    drop_constant: bool = False
    drop_missing: bool = False
    robust: bool = False
    counts: bool = False
    log: bool = False
    log_offset: float = 0.0
    standardize: bool = True
    transpose: bool = False
    names: Any = None  # the field that holds the variables' names, or the names
    sheet: str | None = None
    layer: str | None = None
    compensate: bool = True
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        """Spell names as the readers do, and let one setting imply another."""
        changes: dict[str, Any] = {name: _names(getattr(self, name)) for name in ("indicators", "columns", "ignore")}
        changes |= {"robust": self.robust or self.counts, "log": self.log or self.log_offset != 0}
        if self.condition is not None and not self.has_labels:
            changes["condition"] = tidy(self.condition) or None
        if not self.has_covariate_values:
            changes["covariates"] = _names(self.covariates)
        if self.delimiter in ("tab", r"\t"):
            changes["delimiter"] = "\t"
        for name, value in changes.items():
            object.__setattr__(self, name, value)
        self._check()

    @classmethod
    def among(cls, options: Mapping[str, Any]) -> Self:
        """From a mapping that may hold other options too."""
        return cls(**{each.name: options[each.name] for each in fields(cls) if each.name in options})

    @property
    def has_labels(self) -> bool:
        """Whether `condition` holds the labels themselves."""
        return isinstance(self.condition, Iterable) and not isinstance(self.condition, str)

    @property
    def has_covariate_values(self) -> bool:
        given = self.covariates
        return isinstance(given, Mapping) or hasattr(given, "columns") or _is_array_of_values(given)

    @property
    def covariate_names(self) -> list[str]:
        return [] if self.has_covariate_values else self.covariates

    @property
    def label_names(self) -> list[str]:
        """The columns that hold the conditions, if the table has them."""
        return [] if self.has_labels else list(self.indicators) or [self.condition or DEFAULT_CONDITION]

    @property
    def controls(self) -> list[str]:
        return [] if self.no_control else control_labels(DEFAULT_CONTROL if self.control is None else self.control)

    def _check(self) -> None:
        if self.counts and self.log:
            raise InputError("Counts are transformed by the model itself. Give --counts or --log, but not both.")
        if self.indicators and self.condition is not None:
            raise InputError("The conditions are given twice. Give labels (--condition) or --indicators, but not both.")
        if self.labels_are_targets not in (None, "soft", "hard"):
            raise InputError(f"labels_are_targets is {self.labels_are_targets!r}. Choose 'soft' or 'hard'.")
        if self.most_variable is not None and not (hasattr(self.most_variable, "__index__") and self.most_variable > 1):
            raise InputError(f"most_variable is {self.most_variable!r}. Give a whole number of at least 2.")
        if not abs(self.log_offset) < float("inf"):
            raise InputError(f"log_offset is {self.log_offset!r}. Give a finite number.")


def _names(names: object) -> list[str]:
    return [] if names is None else list(dict.fromkeys(map(tidy, one_or_several(names))))


def _is_array_of_values(given: Any) -> bool:
    """Names are distinct, and text."""
    if not hasattr(given, "shape") or len(given) == 0:
        return False
    return len(given.shape) > 1 or not all(isinstance(cell, str) for cell in given) or len(set(given)) < len(given)
