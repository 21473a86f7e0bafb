"""Numbers as people write them: decimal commas, thousands marks, typographic signs, missing values."""

import math
import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ibge.data.names import row_place, tidy
from ibge.errors import InputError

# How R, pandas and spreadsheets write a missing label. Each of them is still a valid name for the control.
MISSING_LABELS = frozenset({"", "NA", "N/A", "#N/A", "<NA>", "NaN", "nan", "NULL"})
_SPREADSHEET_ERRORS = {"#DIV/0!", "#NUM!", "#VALUE!", "#REF!", "#NV"}
MISSING_VALUES = MISSING_LABELS | _SPREADSHEET_ERRORS | {"n/a", "na", "null", "None", "NAN", "."}

_NON_DETECT = re.compile(
    r"(?i)undet\w*\.?|und\.?|n\.?/?d\.?|no(t|n)?[ _-]?(detect\w*|c[tqp]|amp\w*)|neg(ative)?|b?[lu]?lo[dq]|b[dq]l|blq"
    r"|(below|above)\b.*|oor ?[<>]?|[<>≤≥].*"
)
NON_DETECT_CURE = (
    "Write the detection limit in such cells (for Ct values, the number of cycles run, such as 40). Do not leave them "
    "empty or drop their rows."
)

_EXPONENT = r"([eE][+-]?\d+)?"
_PLAIN = {mark: re.compile(rf"[+-]?(\d+[{mark}]?\d*|[{mark}]\d+){_EXPONENT}") for mark in ".,"}
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{thousands} '’]\d{{3}})+([{mark}]\d*)?")
    for mark, thousands in [(".", ","), (",", ".")]
}


def is_number(cell: str) -> bool:
    return bool(_possible_marks(cell))


def is_fraction(cell: str) -> bool:
    """Whether a cell is a number that is not whole, as measurements are and names or row numbers are not."""
    values = [number_value(cell, mark) for mark in _possible_marks(cell)]
    return any(value is not None and not value.is_integer() for value in values)


def decimal_mark(cells: Iterable[str], delimiter: str) -> str | None:
    """The decimal mark that the cells show, or None if they show none."""
    votes = {".": 0, ",": 0}
    doubtful = None
    for cell in cells:
        if "." in cell or "," in cell:
            marks = _possible_marks(cell)
            if len(marks) == 1:
                votes[marks[0]] += 1
            elif marks and ("," in cell or delimiter == ";"):
                doubtful = doubtful or cell
        if max(votes.values()) > 200:
            break
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    if doubtful:
        raise InputError(
            f"In numbers such as {doubtful!r} the mark could start the decimals or group the thousands. "
            "Say which mark starts the decimals (--decimal . or --decimal ,)."
        )
    return None


def parse_numbers(column: pd.Series, mark: str | None) -> pd.Series:
    """A column of text as floats. If some cells are no numbers, they stay as text for a later message to quote."""

    def parse(cell: str) -> float | str:
        text = _normal(cell)
        if text in MISSING_VALUES:
            return math.nan
        value = number_value(text, mark)
        if value is None and is_number(text):
            raise InputError(
                f"The number {cell!r} in column {column.name!r}, {row_place(column.index, column.tolist().index(cell))}"
                f", is not written with the decimal mark {mark or '.'!r} like the rest. Use one mark throughout, or "
                "name the right one (--decimal)."
            )
        return text if value is None else value

    return column.map(lambda cell: parse(cell) if isinstance(cell, str) else cell).infer_objects()


def _normal(cell: str) -> str:
    return cell.strip() if cell.isascii() else tidy(unicodedata.normalize("NFKC", cell)).replace("−", "-")


def _possible_marks(cell: str) -> list[str]:
    text = _normal(cell)
    return [mark for mark in ".," if _PLAIN[mark].fullmatch(text) or _GROUPED[mark].fullmatch(text)]


def number_value(cell: str, mark: str | None) -> float | None:
    """Thousands marks count only where the decimal mark is known."""
    text = _normal(cell)
    if _PLAIN[mark or "."].fullmatch(text):
        return float(text.replace(",", "."))
    if mark and _GROUPED[mark].fullmatch(text):
        return float(re.sub(rf"[^\d{mark}-]", "", text).replace(",", "."))
    return float(text) if text.lower().lstrip("+-") in ("inf", "infinity") else None


def as_numbers(column: pd.Series) -> np.ndarray:
    """The column as floats, with NaN where a value is missing. Text is refused."""
    if column.dtype.kind in "iuf":
        return column.to_numpy(dtype=float, na_value=np.nan) if column.dtype != float else column.to_numpy()
    cells = column.astype(str).where(column.notna())
    numbers = pd.to_numeric(cells, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    text = np.flatnonzero(np.isnan(numbers) & column.notna().to_numpy())
    if not len(text):
        return cells.to_numpy(dtype=float, na_value=np.nan)  # to_numeric can be off in the last digit
    if _NON_DETECT.fullmatch(cells.iloc[text[0]].strip()) and len(text) < len(column):
        cure = f"That marks a non-detect, which is not missing at random. {NON_DETECT_CURE}"
    elif np.isfinite(numbers).sum() >= len(text):
        cure = "Correct the cell, or empty it if the value is missing."
    else:
        cure = (
            "If it holds the conditions, say so (--condition). If it holds wells or animals within them, use "
            "--replicate, and for plates that they share, --covariates. Otherwise leave it out (--ignore)."
        )
    raise InputError(
        f"Column {str(column.name)!r} has text where a number should be: {cells.iloc[text[0]][:60]!r} in "
        f"{row_place(column.index, text[0])} ({len(text):,} of {len(column):,} rows). {cure}"
    )
