"""Text without a header, cut into cells."""

import csv
import re
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from ibge.errors import InputError
from ibge.reading.graphs.cells import name_in

_NETWORKX_ATTRIBUTES = re.compile(r" \{.*\}$")


class Line(NamedTuple):
    number: int
    cells: list[str]


def split_lines(text: str) -> list[Line]:
    """Without comments and blank lines. Spaces separate only where no other delimiter does."""
    numbered = [(i, line.strip(" ")) for i, line in enumerate(text.split("\n"), 1)]
    numbered = [(i, _NETWORKX_ATTRIBUTES.sub("", line)) for i, line in numbered if line and not line.startswith("#")]
    sample = [line for _, line in numbered[:1000]]
    if any("\t" in line.strip() for line in sample):
        delimiter = "\t"
    else:
        delimiter = next((mark for mark in ";,|" if sum(mark in line for line in sample) > len(sample) / 2), " ")
    lines = []
    for number, line in numbered:
        try:
            cells = [name_in(cell) for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
        except csv.Error as error:
            raise InputError(f"Line {number} cannot be cut into cells ({error}). Save the file again.") from error
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            lines.append(Line(number, cells))
    return lines


def as_table(lines: Sequence[Line]) -> pd.DataFrame:
    """Columns are named by their number, from 1."""
    index = pd.Index([line.number for line in lines], name="line")
    longest = max((len(line.cells) for line in lines), default=0)
    rows = [[cell or None for cell in line.cells] + [None] * (longest - len(line.cells)) for line in lines]
    table = pd.DataFrame(rows, index, dtype=object)
    return table.rename(columns=lambda position: str(position + 1))
