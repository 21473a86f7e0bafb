"""A second table, with the conditions and covariates of each sample or file. It is matched by name, in any order."""

import os
import re
import warnings
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path, PurePath

import numpy as np
import pandas as pd

from ibge.data.names import label_text, naming_file, repeated, spelling
from ibge.errors import InputError, InputWarning, listing
from ibge.reading.formats.base import Table
from ibge.reading.formats.memory import from_object
from ibge.reading.preparing.bookkeeping import IDENTIFIER_NAME
from ibge.reading.request import Request
from ibge.reading.table import open_table
from ibge.settings import Settings


def _without_path(name: str) -> str:
    base = PurePath(name.replace("\\", "/")).name
    return re.sub(r"(?i)(\.sorted)?\.(bam|sam|cram|fcs|csv|tsv|txt|xlsx|parquet|h5ad|npy)(\.gz|\.bz2|\.xz)?$", "", base)


def _as_r_name(name: str) -> str:
    """R's read.csv turns the sample 1-a into the column X1.a."""
    return re.sub(r"^x(?=\d)", "", re.sub(r"[\W_]", ".", _without_path(name).casefold()))


_SPELLINGS: list[Callable[[str], str]] = [str, _without_path, _as_r_name]  # from strict to lenient


class SampleSheet:
    def __init__(self, settings: Settings) -> None:
        source, self._settings = settings.samples, settings
        path = Path(source) if isinstance(source, str | os.PathLike) else None
        self._title = "the sample sheet" if path is None else f"the sample sheet {path}"
        request = Request(labels=None, columns=settings.numeric_names, keyed=True, data_sheet=settings.sheet)
        with naming_file(path) if path else nullcontext():
            table = _open(path, request, settings) if path else from_object(source, request)
            self._columns = {name: table.column(name) for name in table.all_names}
        self._rows = len(table)
        roles = {name.casefold() for name in [*settings.label_names, *settings.numeric_names]}
        keys = {name: column for name, column in self._columns.items() if name.casefold() not in roles}
        keys = keys if table.row_names is None else keys | {"": table.row_names}
        self._keys = {name: _texts(column) for name, column in keys.items()}

    @property
    def possible_keys(self) -> list[str]:
        """The columns that the data may share with the sheet."""
        return [name for name in self._keys if name]

    def has(self, name: str) -> bool:
        return spelling(name, self._columns) in self._columns

    def annotate(self, table: Table) -> None:
        """Give each row of `table` its line of the sheet. A row without one gets missing values."""
        own = {name: table.column(name) for name in self._own_keys(table)}
        own |= {f"\0{i}": names for i, names in enumerate([table.row_names, table.files]) if names is not None}
        key, lines = self._match(table, {name: _texts(column) for name, column in own.items()})
        table.aside.add(key)
        for name, column in self._columns.items():
            table.annotations[name] = column = column.reset_index(drop=True).reindex(lines)
            for position, other in () if table.is_matrix else enumerate(table.names):
                if other.casefold() == name.casefold() and not _is_measurement(table.cells(position), column):
                    table.aside.add(other)

    def _own_keys(self, table: Table) -> list[str]:
        shared = {name.casefold() for name in self._keys}
        first = [] if table.is_matrix else [*table.text_names()[:1], *filter(IDENTIFIER_NAME.fullmatch, table.names)]
        first = [name for name in first if name not in table.aside]
        named = table.annotations if table.is_matrix else table.all_names
        return list(dict.fromkeys([*(name for name in named if name.casefold() in shared), *first]))

    def _match(self, table: Table, own: dict[str, pd.Series]) -> tuple[str, np.ndarray]:
        """The pair of columns, and the strictest spelling, under which most rows find their line."""
        best, most = None, (0, False, False)
        for spell in _SPELLINGS:
            spelt = {name: _spelt(names, spell) for name, names in own.items()}
            for sheet_key, listed in self._keys.items():
                listed = _spelt(listed, spell)
                lines = pd.Series(listed.index, listed.to_numpy()).drop("", errors="ignore")
                for key, names in spelt.items():
                    found = names.isin(lines.index)
                    if names.nunique() < own[key].nunique():
                        continue  # this spelling would merge two samples
                    numbering = _is_numbering(listed) and key.casefold() != sheet_key.casefold()
                    merit = (int(found.sum()), lines.index.is_unique, not numbering)
                    if merit[0] and (merit[2], *merit) > (most[2], *most):
                        best, most = (key, names, lines, numbering and not sheet_key), merit
        if best is None:
            return "", self._by_position(table, own)
        key, names, lines, by_row_number = best
        if by_row_number:
            self._warn_of_position()
        if twice := repeated(lines.index[lines.index.isin(names)]):
            raise InputError(f"In {self._title}, {listing(twice)} has several lines. Keep one line for each sample.")
        unused = lines[~lines.index.isin(names) & ~lines.index.isin(table.ignored)]
        self._report_strays(own[key][~names.isin(lines.index)], unused)
        return key, names.map(lines[~lines.index.duplicated()]).fillna(-1).to_numpy(dtype=int)

    def _by_position(self, table: Table, own: dict[str, pd.Series]) -> np.ndarray:
        turn = "" if self._settings.transpose else " If the samples are the data's columns, say so (--transpose)."
        if own:
            names = list(own.values())[-1].unique()
            listed = next(iter(self._keys.values()), pd.Series())
            raise InputError(
                f"No column of {self._title} names the samples. The data have {listing(names, 3)}, "
                f"and the sheet has {listing(listed, 3) or 'no names'}. Spell them alike.{turn}"
            )
        if len(table) != self._rows:
            raise InputError(
                f"The data have {len(table):,} rows without names, and {self._title} has {self._rows:,}. Give both a "
                f"column that names the samples.{turn}"
            )
        self._warn_of_position()
        return np.arange(len(table))

    def _warn_of_position(self) -> None:
        warnings.warn(
            f"The data share no names with {self._title}, so it was matched by position. Check that both are in the "
            "same order, or give both a column that names the samples.",
            InputWarning,
            stacklevel=2,
        )

    def _report_strays(self, unlisted: pd.Series, unused: pd.Series) -> None:
        if headless := [name for name in unlisted.unique() if name in self._columns]:
            raise InputError(
                f"The first line of {self._title} is the sample {headless[0]!r}. Add a row of column names."
            )
        if len(unlisted) and not self._settings.drop_missing:
            raise InputError(
                f"There is no line in {self._title} for {listing(unlisted.unique(), 6)}. Add the lines, or leave these "
                "samples out (--drop-missing)."
            )
        if len(unused):
            warnings.warn(
                f"The data have no sample for {len(unused):,} of the {self._rows:,} lines of {self._title}: "
                f"{listing(unused.index, 6)}.",
                InputWarning,
                stacklevel=2,
            )


def _open(path: Path, request: Request, settings: Settings) -> Table:
    """The options for the data's file settle only what the sheet leaves open, since it may be written otherwise."""
    try:
        return open_table(path, request)
    except InputError:
        if not (settings.encoding or settings.decimal):
            raise
        return open_table(path, replace(request, encoding=settings.encoding, decimal=settings.decimal))


def _texts(column: pd.Series) -> pd.Series:
    codes, values = pd.factorize(column.astype(object).where(column.notna(), "").astype(str))
    return pd.Series(np.array([label_text(value) for value in values], dtype=object)[codes], dtype=object)


def _is_measurement(own: pd.Series, listed: pd.Series) -> bool:
    """Whether a column of the data is no copy of its namesake in the sheet, as a gene beside its indicator."""
    mine, theirs = (pd.to_numeric(_texts(column).str.replace(",", "."), errors="coerce") for column in (own, listed))
    return bool(mine.notna().mean() > 0.5 > np.isclose(mine, theirs).sum() / max(listed.notna().sum(), 1))


def _spelt(names: pd.Series, spell: Callable[[str], str]) -> pd.Series:
    return names.map({name: spell(name) for name in names.unique()})


def _is_numbering(names: pd.Series) -> bool:
    """A saved row number matches any other, so it is the last resort."""
    return any(list(names) == [str(i + start) for i in range(len(names))] for start in (0, 1))
