"""The workflow's tidy tables on disk."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from ibge.files import atomic_path
from ibge.spreadsheets import from_cell, to_cell

_TEXT = ("study", "setting", "network", "method", "parameter", "value", "status", "message", "warnings", "known_cause")
_NAMES = ("source", "target", "intervention", "graph_digest", "commit")
_NEGATIVE = re.compile(r"-[\d.]+(e[-+]?\d+)?")


def write_table(table: pd.DataFrame, path: str | Path) -> None:
    text = [column for column in _TEXT + _NAMES if column in table]
    guarded = table.assign(**{column: table[column].fillna("").astype(str).map(_guard) for column in text})
    with atomic_path(path) as draft:
        guarded.to_csv(draft, index=False, float_format="%.12g")


def write_tables(tables: Mapping[str, pd.DataFrame], paths: Mapping[str, str]) -> None:
    for name, table in tables.items():
        write_table(table, paths[name])


def write_text(text: str, path: str | Path) -> None:
    with atomic_path(path) as draft:
        draft.write_text(text, encoding="utf-8")


def concatenate(paths: Iterable[str], destination: str | Path) -> None:
    """Join tables of the same columns as text, so that no number is rounded twice."""
    parts = [Path(path).read_bytes().partition(b"\n") for path in paths]
    with atomic_path(destination) as draft:
        draft.write_bytes(parts[0][0] + b"\n" + b"".join(rows for _, _, rows in parts))


def read_table(path: str | Path) -> pd.DataFrame:
    """Names and parameter values stay text, even those that look like numbers or like "NA"."""
    converters = dict.fromkeys(_TEXT + _NAMES, from_cell)
    # pandas 3 looks for missing values in what a converter returns, unless they are given by column.
    missing = {name: ["", "NA", "NaN", "nan"] for name in pd.read_csv(path, nrows=0) if name not in converters}
    return pd.read_csv(path, converters=converters, keep_default_na=False, na_values=missing)


def _guard(cell: str) -> str:
    """A negative number starts like a formula too, but should stay a number."""
    return cell if _NEGATIVE.fullmatch(cell) else to_cell(cell)
