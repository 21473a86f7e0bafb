"""Parquet files, and the folders of them that Arrow, Spark and polars write."""

import sys
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pandas as pd

from ibge.data.names import SAVED_INDEX, naming_file, natural_key, tidy
from ibge.errors import InputError
from ibge.reading.formats.base import Block, Table, numbered_rows, pieces
from ibge.reading.formats.joined import JoinedTable
from ibge.reading.formats.library import library
from ibge.reading.numbers import as_numbers
from ibge.reading.request import Request

MAGIC = b"PAR1"
_NUMERIC = ("int", "uint", "halffloat", "float", "double", "decimal")
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


class ParquetTable(Table):
    """Read a few columns at a time: reading by rows would hold a page of every column at once."""

    def __init__(self, path: Path, leave_out: Collection[str] = (), is_part: bool = False) -> None:
        self._path = path
        with library("pyarrow.parquet", "parquet") as parquet, parquet.ParquetFile(path) as file:
            self._footer = None if is_part else file.metadata  # those of many parts would outweigh the values
            schema = file.schema_arrow
            names, saved = list(map(sys.intern, schema.names)), (schema.pandas_metadata or {}).get("index_columns", [])
            index = [name for name in names if name in saved]
            index += [name for name in names[:1] if SAVED_INDEX.fullmatch(name) and name not in index]
            self._stored = [name for name in names if name not in index and tidy(name) not in leave_out]
            self._text = {field.name for field in schema if not str(field.type).startswith(_NUMERIC)}
            described = (schema.pandas_metadata or {}).get("columns", [])  # Parquet keeps only text as a dictionary
            self._categorical = {each["name"] for each in described if each["pandas_type"] == "categorical"}
            super().__init__([sys.intern(tidy(name)) for name in self._stored], numbered_rows(file.metadata.num_rows))
        for name in index:
            column = self._read(name)
            self.row_names = column if self.row_names is None else self.row_names
            if not SAVED_INDEX.fullmatch(name):
                self.annotations[tidy(name)] = column

    def cells(self, position: int) -> pd.Series:
        return self._read(self._stored[position])

    def text_names(self) -> list[str]:
        return [tidy(name) for name in self._stored if name in self._text]

    def blocks(self, positions: Sequence[int]) -> Iterator[Block]:
        for part in pieces(len(positions), len(self)):
            stored = [self._stored[i] for i in positions[part]]
            values = np.empty((len(stored), len(self)))
            with self._reading(stored) as table:
                for row, name in zip(values, stored, strict=True):
                    row[:] = as_numbers(self._series(table, name)) if name in self._text else table[name].to_numpy()
            yield Block(slice(0, len(self)), part, values.T)

    def _read(self, name: str) -> pd.Series:
        with self._reading([name]) as table:
            return self._series(table, name)

    def _series(self, table: Any, name: str) -> pd.Series:
        column = table[name].to_pandas()
        return (
            (column.astype("category") if name in self._categorical else column).set_axis(self.index).rename(tidy(name))
        )

    @contextmanager
    def _reading(self, stored: list[str]) -> Iterator[Any]:
        with (
            library("pyarrow.parquet", "parquet") as parquet,
            parquet.ParquetFile(self._path, metadata=self._footer, pre_buffer=False) as file,
        ):
            yield file.read(stored, use_threads=False)


def open_parquet(path: Path, request: Request) -> Table:
    return ParquetTable(path)


def open_partitions(folder: Path) -> Table:
    """A subfolder `key=value` gives its rows that annotation. Any other subfolder's name is the annotation `folder`."""
    parts: dict[Path, Table] = {}
    for path in partition_files(folder):
        steps = [step.partition("=") for step in path.relative_to(folder).parent.parts]
        keys = {tidy(unquote(key)): unquote(value) for key, equals, value in steps if equals}
        if plain := [key for key, equals, _ in steps if not equals]:
            keys.setdefault("folder", "/".join(plain))
        with naming_file(path.relative_to(folder)):
            table = ParquetTable(path, leave_out=keys, is_part=True)
        for key, value in keys.items():
            dtype = object if "." in value else "category"  # a dose stays a number
            table.annotations[key] = pd.Series([None if value == _NO_VALUE else value] * len(table), dtype=dtype)
        if len(table):
            parts[path] = table
    if not parts:
        raise InputError(
            "This folder holds no Parquet file with rows. Name the files in it one by one. A Zarr store or the output "
            "of Cell Ranger must first be saved as h5ad."
        )
    return JoinedTable(parts)


def partition_files(folder: Path) -> list[Path]:
    """In natural order, and without the markers and checksums that writers leave beside them."""
    found = []
    for path in sorted(folder.rglob("*"), key=lambda path: natural_key(path.as_posix())):
        hidden = any(step.startswith((".", "_")) and "=" not in step for step in path.relative_to(folder).parts)
        if path.is_file() and not hidden:
            with path.open("rb") as file:
                if path.suffix == ".parquet" or file.read(4) == MAGIC:
                    found.append(path)
    return found
