"""Several files as one table."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ibge.data.names import naming_file, refuse_repeats, spelling
from ibge.errors import InputError, listing
from ibge.reading.formats.base import Block, Table


class JoinedTable(Table):
    """One file's rows after another's. Columns are matched by name, and each that is used must be in all."""

    def __init__(self, parts: dict[Path, Table]) -> None:
        self._parts, tables = parts, list(parts.values())
        first, *others = tables
        names = dict.fromkeys(first.names)
        for table in others:
            own = table.all_names
            for name in table.names:
                alike = spelling(name, names)
                names.setdefault(name if alike in own else alike)
        same = all(table.names == first.names for table in others)
        super().__init__(first.names if same else list(names), _places(parts))

        self.is_matrix = all(table.is_matrix for table in tables)
        self.has_fields = any(table.has_fields for table in tables)
        self.ignored = set().union(*(table.ignored for table in tables))
        self.aside = set().union(*(table.aside for table in tables))
        self.notes = list(dict.fromkeys(note for table in tables for note in table.notes))
        self.files = pd.Series(np.repeat(np.array([path.name for path in parts], object), list(map(len, tables))))
        if all(table.row_names is not None for table in tables):
            self.row_names = _stacked([table.row_names for table in tables])
        for name in dict.fromkeys(name for table in tables for name in table.annotations):
            if all(spelling(name, table.all_names) in table.all_names for table in tables):
                self.annotations[name] = self._joined_column(name)
        if not self.is_matrix:  # such as the conditions, in the obs of one file and a column of another
            self.aside.update(self.annotations)

    def cells(self, position: int) -> pd.Series:
        return self._joined_column(self.names[position])

    def text_names(self) -> list[str]:
        text = {name for table in self._parts.values() for name in table.text_names()}
        shared = set(self.names).intersection(*(table.names for table in self._parts.values()))
        return [name for name in self.names if name in text and name in shared]

    def blocks(self, positions: Sequence[int]) -> Iterator[Block]:
        start, wanted = 0, [self.names[i] for i in positions]
        for path, table in self._parts.items():
            own = positions
            if table.names != self.names:
                position = {name: i for i, name in enumerate(table.names)}
                own = [position[name] for name in self._spellings(wanted, path, table.names)]
            with naming_file(path):
                for rows, columns, values in table.blocks(own):
                    yield Block(slice(start + rows.start, start + rows.stop), columns, values)
            start += len(table)

    def _joined_column(self, name: str) -> pd.Series:
        parts = self._parts.items()
        return _stacked([table.column(*self._spellings([name], path, list(table.all_names))) for path, table in parts])

    def _spellings(self, wanted: Sequence[str], path: Path, present: Sequence[str]) -> list[str]:
        known = set(present)
        names = [spelling(name, known) for name in wanted]
        if absent := [name for name in names if name not in known]:
            other = next(other for other, table in self._parts.items() if absent[0] in table.all_names)
            raise InputError(
                f"{other} and {path} must have the same columns, but only one of them has {listing(absent)}. "
                "Rename the columns, or choose those that all files share (--columns)."
            )
        with naming_file(path):
            used = set(names)
            refuse_repeats(name for name in present if name in used)
            refuse_repeats(names)
        return names


def _stacked(columns: Sequence[pd.Series]) -> pd.Series:
    alike = all(column.dtype == columns[0].dtype for column in columns)
    stacked = pd.concat([column if alike else column.astype(object) for column in columns], ignore_index=True)
    return stacked.astype("category") if all(column.dtype == "category" for column in columns) else stacked


def _places(parts: dict[Path, Table]) -> pd.Index:
    word = next(iter(parts.values())).index.names[-1]
    places = [
        table.index if table.index.nlevels == 2 else pd.MultiIndex.from_product([[str(path)], table.index])
        for path, table in parts.items()
    ]
    return places[0].append(places[1:]).set_names(["file", word])
