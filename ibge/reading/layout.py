"""Finding the delimiter and the header from the first lines of a text table."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from statistics import median_high
from typing import NamedTuple

from ibge.data.names import tidy
from ibge.errors import InputError
from ibge.reading.numbers import is_fraction, is_number

_DELIMITERS = "\t;,|"  # on a tie the earlier wins, since decimal commas can look like a delimiter
_CELLS_TO_JUDGE = 50
_CORNER = re.compile(r"(?i)(gene|feature|protein|variable|sample)?[\W_]?(id|name|symbol)?s?")


class Record(NamedTuple):
    """One row that is not blank."""

    line: int  # the last line that it occupies, from 1
    cells: list[str]

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")

    @property
    def numbers(self) -> int:
        return sum(cell == "NA" or is_number(cell) for cell in self.cells[:_CELLS_TO_JUDGE])

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith("#")


class Layout(NamedTuple):
    delimiter: str
    header_line: int
    names: list[str]  # of every column, empty where the header has none
    sample: list[Record]  # the first rows of data


def find_layout(lines: Sequence[str], delimiter: str | None, transposed: bool = False) -> Layout:
    delimiter = delimiter or _find_delimiter(lines)
    records = [record for record in _split(lines, delimiter) if not record.cells[0].lower().startswith("sep=")]
    if not records:
        raise InputError("The file is empty.")
    position = _find_header(records)
    header, sample = records[position], records[position + 1 :]
    if _is_data(header, transposed):
        raise InputError(f"Line {header.line} holds numbers where the header should be. Add a row of column names.")
    names = [tidy(cell) for cell in header.cells]
    names[0] = names[0].removeprefix("# ")  # as numpy.savetxt writes a header
    if _has_unnamed_row_names(names, sample):
        names.insert(0, "")
    width = max((len(record.cells) for record in sample), default=0)
    return Layout(delimiter, header.line, names + [""] * (width - len(names)), sample)


def _split(lines: Sequence[str], delimiter: str) -> list[Record]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    records = (Record(reader.line_num, [cell.strip() for cell in cells]) for cells in reader)
    try:
        return [record for record in records if record.filled]
    except csv.Error as error:
        raise InputError(f"A cell runs on to line {reader.line_num}. Close its quotation mark.") from error


def _find_delimiter(lines: Sequence[str]) -> str:
    """The one that Excel's `sep=` line names, or else the one that cuts the most lines into equally many cells."""
    if lines and (first := lines[0].strip('"\n')).lower().startswith("sep=") and len(first) == 5:
        return first[4]

    def agreement(delimiter: str) -> float:
        try:
            records = [record for record in _split(lines, delimiter) if not record.is_comment]
        except InputError:
            return 0
        widths = Counter(len(record.cells) for record in records if record.filled > 1)
        return max(widths.values(), default=0) / max(len(records), 1)

    scores = {delimiter: agreement(delimiter) for delimiter in _DELIMITERS}
    best = max(scores, key=scores.__getitem__)
    return " " if scores[best] < 0.3 and agreement(" ") > 0.5 else best


def _find_header(records: Sequence[Record]) -> int:
    """The fullest row above the numbers. Titles, notes and group names fill fewer cells."""
    body = records[len(records) // 2 :]
    filled = median_high(record.filled for record in body)
    numbers = median_high(record.numbers for record in body)
    first = next(i for i, record in enumerate(records) if record.filled > filled / 2)
    candidates = [first]
    for position in range(first + 1, len(records)):
        if records[position].numbers > numbers / 2 or any(map(is_fraction, records[position].cells[:_CELLS_TO_JUDGE])):
            break
        candidates.append(position)

    def fitness(position: int) -> tuple[bool, int]:
        record = records[position]
        above_row_names = record.cells[0] == ""
        return not record.is_comment, min(record.filled + above_row_names, filled)

    return max(candidates, key=fitness)


def _is_data(header: Record, transposed: bool) -> bool:
    """Whole numbers pass as names, such as gene IDs, unless the row has nothing else and they do not count up."""
    if transposed and _CORNER.fullmatch(header.cells[0]):
        return False  # samples may be named by dose or time
    cells = [cell for cell in header.cells[:_CELLS_TO_JUDGE] if cell]
    counting = any(cells == [str(i + start) for i in range(len(cells))] for start in (0, 1))
    only_numbers = all(is_number(cell) for cell in header.cells if cell)
    return sum(map(is_fraction, cells)) >= len(cells) / 2 or (only_numbers and not (counting or transposed))


def _has_unnamed_row_names(names: Sequence[str], sample: Sequence[Record]) -> bool:
    """R's write.table gives the row names no cell in the header."""
    one_longer = all(len(record.cells) == len(names) + 1 for record in sample)
    return one_longer and any(record.cells[-1] for record in sample)
