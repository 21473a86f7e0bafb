"""What the caller wants from a file, in the form that every format's reader takes."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

from ibge.data.limits import check_table_size
from ibge.data.names import refuse_repeats
from ibge.errors import InputError


@dataclass(frozen=True)
class Request:
    """The options of `read_table`, and a few more."""

    labels: Collection[str] | None = ()  # columns that stay text; None for all but `columns`
    columns: Collection[str] | None = None  # columns that are read as numbers; None for all but `labels`
    sheet: str | None = None
    layer: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    names: str | None = None  # the field that names the variables, in a format that describes them
    modality: str | None = None
    compensate: bool = True
    transposed: bool = False  # the header names samples
    keyed: bool = False  # the rows have names, which may look like anything
    data_sheet: str | None = None  # for a sample sheet: the sheet of the same workbook that holds the data
    screening: bool = False  # variables will be chosen by their values, so there may be more than the limit

    def is_label(self, name: str) -> bool:
        """Case is disregarded, so that a header such as `Condition` can still be matched afterwards."""
        if self.labels is None:
            return name not in self._chosen
        return name in self.labels or (name.casefold() in self._folded_labels and name not in self._chosen)

    def is_numeric(self, name: str) -> bool:
        return bool(name) and not self.is_label(name) and (self.columns is None or name in self._chosen)

    def select(self, names: Sequence[str]) -> list[int]:
        """The positions of the wanted columns. Called on the header, so that a table too wide is refused unparsed."""
        positions = [i for i, name in enumerate(names) if self.is_numeric(name) or self.is_label(name)]
        refuse_repeats(names[i] for i in positions if names[i])
        if not (self.transposed or self.screening):
            try:
                check_table_size(0, sum(map(self.is_numeric, names)))
            except InputError as error:
                raise InputError(f"{error} If the variables are in rows, say so (--transpose).") from error
        return positions

    @cached_property
    def _chosen(self) -> frozenset[str]:
        return frozenset(self.columns or ())

    @cached_property
    def _folded_labels(self) -> frozenset[str]:
        return frozenset(name.casefold() for name in self.labels or ())
