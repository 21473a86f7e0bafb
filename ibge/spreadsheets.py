"""Writing tables in which a name such as `=1+1` stays text when a spreadsheet opens them."""

import re
from pathlib import Path
from typing import TextIO

import numpy as np
import pandas as pd

# Names that already begin with apostrophes get one more, so that reading back can always remove exactly one.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def to_cell(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) else text


def from_cell(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def write_csv(table: pd.DataFrame, path: Path | TextIO, float_format: str | None = None) -> None:
    guarded = {
        name: column.map({text: to_cell(text) for text in column.unique()})
        for name, column in table.items()
        if column.dtype.kind == "O"
    }
    if float_format:
        guarded |= {name: _texts(column, float_format) for name, column in table.items() if column.dtype.kind == "f"}
    table.assign(**guarded).to_csv(path, index=False, lineterminator="\n")


def _texts(numbers: pd.Series, float_format: str) -> pd.Series:
    """Several times as quick as pandas' own formatting, since most pairs share a value such as 0."""
    codes, values = pd.factorize(numbers)
    texts = np.array([*map(float_format.__mod__, (values + 0.0).tolist()), ""], object)
    return pd.Series(texts[codes], numbers.index, object)
