"""Columns that record how the experiment was run, and would pass for measurements: IDs, clocks, plates."""

import re
import warnings
from collections.abc import Sequence

import numpy as np

from ibge.errors import InputError, InputWarning, listing

_ROWS_TO_JUDGE = 2000
_FEWEST_STEPS = 12  # fewer can all rise by chance
IDENTIFIER_NAME = re.compile(
    r"(?i:(.*[\W_])?(id|idx|index|barcode)|(row|cell|sample|event|subject)[\W_]?(id|no|nr|num|number)?|#|n[or]\.?"
    r"|unnamed: \d+)|.*[a-z]I[Dd]"
)
# These match the words of a name. CLOCK and Clock are genes, so a clock of that name is known by its values alone.
_CLOCK = re.compile(
    r"\b(time ?(stamp|point)?|date ?(time)?|epoch|elapsed|unix ?time|utc|seconds|minutes|hours|days?)\b"
)
_CODE = re.compile(
    r"\b(barcode|uuid|serial|accession)\b|\w (id|idx)$|^(row|cell|sample|event|object|image)"
    r" (no|nr|num|number|#)$"
)
CATEGORY = re.compile(
    r"\b(plate|batch|lane|well|run|replicate|donor|patient|subject|mouse|animal|cluster|site|operator|chip|pool)"
    r"( (id|no|nr|num|number|code))?$|^rep$"
)
REPLICATE = re.compile(r"\b(well|rep|replicate|mouse|animal)\b")
CONDITION = re.compile(
    r"\b(conditions?|treatments?|perturbations?|pert|interventions?|guides?|sg ?rna|g ?rna|drugs?|compounds?"
    r"|stimulus|stimulation|genotype|knock ?(out|down)|group|label|regime|environment|target( gene)?)"
    r"( (id|name|code|identity))?$"
)
_TOTAL = re.compile(r"^(total (counts|umis?|reads)|n (counts?|umis?)\b.*|library size|(sequencing )?depth)$")
_DETECTED = re.compile(r"^n (genes|features?)\b")


def words(name: str) -> str:
    """`AcqTime_s` as "acq time s"."""
    return " ".join(re.findall(r"[^\W_]+|#", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))).casefold()


def check_bookkeeping(values: np.ndarray, names: Sequence[str]) -> None:
    """Refuse what surely is an ID, and warn of what may be no measurement."""
    doubts: dict[str, list[str]] = {}
    for name, numbers in zip(names, values.T, strict=True):
        if looks_like_identifier(name, numbers):
            raise InputError(
                f"Column {name!r} looks like an ID or a row number. Leave it out (--ignore). If it is a measurement, "
                "name the variables yourself (--columns; variables= in Dataset.from_frame)."
            )
        if doubt := doubt_about(name, numbers):
            doubts.setdefault(doubt, []).append(name)
    for doubt, doubtful in doubts.items():
        warnings.warn(f"{listing(doubtful)} is modelled as a variable, but {doubt}.", InputWarning, stacklevel=3)


def looks_like_identifier(name: str, numbers: np.ndarray) -> bool:
    """Whole numbers under a name such as `cell_id`, or that count the rows, perhaps with gaps, restarts or shuffled."""
    if any(not np.isfinite(part).all() or (part != np.round(part)).any() for part in (numbers[:100], numbers)):
        return False
    if IDENTIFIER_NAME.fullmatch(name):
        return True
    steps = np.diff(numbers)
    if len(numbers) < 8:  # so few measurements can rise or be distinct by chance
        return len(numbers) > 3 and numbers[0] in (0, 1) and bool((steps == 1).all())
    return bool((steps > 0).all() or (steps == 1).mean() > 0.75 or (np.diff(np.sort(numbers)) == 1).mean() > 0.9)


def doubt_about(name: str, numbers: np.ndarray) -> str | None:
    """Why the column may be no measurement, and the cure."""
    text, head = words(name), numbers[:_ROWS_TO_JUDGE]
    head = head[np.isfinite(head)]
    few_values = len(np.unique(head)) <= len(head) / 2
    if CONDITION.search(text) and few_values:
        return "it looks like the conditions. If so, say it (--condition); otherwise leave it out (--ignore)"
    if CATEGORY.search(text) and REPLICATE.search(text) and few_values:
        return "it looks like replicates. Say so (--replicate), adjust for it (--covariates), or ignore it (--ignore)"
    if _TOTAL.search(text):
        return "it looks like a total count. Say so (--depth), adjust for it (--covariates), or ignore it (--ignore)"
    if (CATEGORY.search(text) and few_values) or _DETECTED.search(text):
        return "it looks like a covariate. Adjust for it (--covariates), or leave it out (--ignore)"
    if _CLOCK.search(text) or _CODE.search(text) or _keeps_counting(head) or _is_unix_time(head):
        return "it looks like a clock or an ID. Leave it out (--ignore), or adjust for it (--covariates)"
    return None


def _keeps_counting(numbers: np.ndarray) -> bool:
    """It moves one way, apart from a few restarts. Measurements go up about as often as down."""
    steps = np.diff(numbers)
    ups, downs = (steps > 0).sum(), (steps < 0).sum()
    return bool(ups + downs >= _FEWEST_STEPS and min(ups, downs) <= (ups + downs - _FEWEST_STEPS) / 8)


def _is_unix_time(numbers: np.ndarray) -> bool:
    """Seconds, or thousandths of them and so on, within one year between 2005 and 2065."""
    if not len(numbers):
        return False
    low, high = numbers.min(), numbers.max()
    return any(1.1e9 < low / unit < high / unit < min(low / unit + 3.2e7, 3e9) for unit in (1, 1e3, 1e6, 1e9))
