"""Signs that a table is not laid out as it was read: labels left unused, samples in columns, one value to a row."""

import logging
import re
import shlex
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from ibge.data.names import SAVED_INDEX
from ibge.errors import InputError, InputWarning, listing
from ibge.reading.formats.base import Table
from ibge.reading.formats.memory import ArrayTable
from ibge.reading.preparing.bookkeeping import CATEGORY, CONDITION, words
from ibge.reading.preparing.roles import Roles
from ibge.reading.preparing.transposing import GENE_FIELD
from ibge.settings import Settings

_NAMES_TO_JUDGE = 500
_GENE_ID = re.compile(
    r"ENS[A-Z]*[GTP]\d{6,}.*|FBgn\d+|WBGene\d+|AT\dG\d{5}.*|Y[A-P][LR]\d{3}[WC].*|[NX][MR]_\d+.*|.*_at"
    r"|(?i:gene|protein|probe|transcript)[\W_]?\d+"
)
_SAMPLE_ID = re.compile(
    r"(GSM|[SED]RR|TCGA-|GTEX-).+|.*[ACGT]{12,}.*|.*\.bam|(?i:s|(.*[\W_])?(sample|cell|patient|donor|rep(licate)?|well))[\W_]?\d+"
)
_VALUE = re.compile(r"values?|expression|counts?|intensity|measurement")
_CONTROL = re.compile(r"(?i)obs|ctrl|control|dmso|ntc?|non.?targeting|unstim(ulated)?|untreated|vehicle|wt|mock")
_CONTROL_SAMPLE = re.compile(r"(?i)(.*[\W_])?(ctrl|control|dmso|untreated|vehicle|wt|mock)[\W_]+\w+")
_TRANSPOSE = "If each row is a variable and each column a sample, say so (--transpose)."


def note_what_is_unused(table: Table, roles: Roles) -> None:
    """For variables that the user did not choose."""
    note, ids = logging.getLogger("ibge").warning, _mostly(_GENE_ID, table.names)
    aside = table.aside - {*roles.taken, *table.annotations}
    if unused := [name for name in table.names if name in aside and not SAVED_INDEX.fullmatch(name)]:
        note(f"These columns were left out: {listing(unused)}. To model any, list the variables (--columns).")
    if ids and (fields := [name for name in table.fields if re.search("name|symbol", name.casefold())]):
        note(f"The variables have IDs such as {table.names[0]!r}. For symbols, use --names {shlex.quote(fields[0])}.")


def note_if_unlabelled(table: Table, settings: Settings) -> None:
    """For data that were taken as observational, from a file whose layout has no place for labels."""
    is_bare = settings.transpose or (isinstance(table, ArrayTable) and table.index.name == "row")
    if is_bare and settings.samples is None:
        logging.getLogger("ibge").warning(
            f"The {len(table):,} samples have no labels, so they are taken as observational. A sample sheet can give "
            "their conditions (--samples)."
        )


def warn_of_unused_labels(table: Table, roles: Roles) -> None:
    """For data that were taken as observational."""
    spare = {table.names[i] for i in roles.spare}
    others = [name for name in table.text_names() if name in spare] + [n for n in spare if CONDITION.search(words(n))]
    merits = {name: _merit(table, name) for name in [*table.annotations, *others] if name not in roles.taken}
    if likely := sorted((name for name in merits if merits[name]), key=lambda name: (-merits[name], name)):
        further = f" Other candidates: {listing(likely[1:], 5)}." if likely[1:] else ""
        warnings.warn(
            f"No column of conditions was named, so the data are taken as observational, but {likely[0]!r} has labels "
            f"such as {listing(table.column(likely[0]).dropna().astype(str).unique(), 3)}. If these are interventions, "
            f"use --condition {shlex.quote(likely[0])} and name the control (--control).{further}",
            InputWarning,
            stacklevel=2,
        )


def _merit(table: Table, name: str) -> int:
    """How much a column looks like the conditions; 0 if not at all."""
    try:
        column = table.column(name).dropna()
    except InputError:
        return 0
    levels = column.astype(str).unique()
    if not 2 <= len(levels) <= max(2, len(table) / 2):
        return 0
    by_name, by_control = CONDITION.search(words(name)), any(map(_CONTROL.fullmatch, levels))
    is_label = column.dtype.kind not in "iuf" and not CATEGORY.search(words(name))
    return is_label + 2 * bool(by_name) + 2 * by_control


def warn_if_transposed(table: Table, names: Sequence[str], values: np.ndarray) -> None:
    """For data that were taken as observational: a matrix with genes in rows has no column of labels."""
    row_names = [] if table.row_names is None else [str(name) for name in table.row_names.iloc[:_NAMES_TO_JUDGE]]
    rows_are_words = bool(row_names) and not _mostly(re.compile(r"[\d.]+"), row_names)
    if _mostly(_GENE_ID, names) or _mostly(_SAMPLE_ID, row_names):
        return
    if _mostly(_GENE_ID, row_names):
        sign = f"the rows have names of genes, such as {row_names[0]!r}"
    elif _mostly(_SAMPLE_ID, names) and (rows_are_words or len(names) > len(values) or _all_alike(values)):
        sign = f"the columns have names of samples, such as {names[0]!r}"
    elif rows_are_words and len(names) > len(values):
        sign = f"there are {len(names):,} columns and only {len(values):,} rows, with names such as {row_names[0]!r}"
    elif rows_are_words and len(controls := [name for name in names if _CONTROL_SAMPLE.fullmatch(name)]) > 1:
        sign = f"some columns have names of control samples, such as {controls[0]!r}"
    elif rows_are_words and ((_is_series(names) and not _is_series(row_names)) or _all_alike(values)):
        sign = f"the columns look like repeats of each other, and the rows have names such as {row_names[0]!r}"
    else:
        return
    warnings.warn(f"Each column was taken as a variable, but {sign}. {_TRANSPOSE}", InputWarning, stacklevel=2)


def _mostly(pattern: re.Pattern[str], names: Sequence[str]) -> bool:
    return sum(bool(pattern.fullmatch(name)) for name in names[:_NAMES_TO_JUDGE]) > len(names[:_NAMES_TO_JUDGE]) * 0.8


def _is_series(names: Iterable[str]) -> bool:
    """Such as WT_1, WT_2, KO_1, KO_2: numbered repeats of a few stems."""
    stems = Counter(re.sub(r"\d+", "0", name) for name in names)
    return sum(count for count in stems.values() if count > 1) > 0.8 * stems.total()


def _all_alike(values: np.ndarray) -> bool:
    """Genes differ far more in level than samples do, so that all samples correlate strongly."""
    part = values[:_NAMES_TO_JUDGE, :50]
    if part.shape[0] < 5 or part.shape[1] < 4:
        return False
    with np.errstate(all="ignore"):
        return bool(np.quantile(np.corrcoef(part.T), 0.25) > 0.8)


def reshaping_advice(table: Table) -> str:
    """For a table that was refused: a sentence on its shape, if that is the likely cause."""
    text = table.text_names()
    if table.is_matrix or not table.names:
        return ""
    if len(table.names) <= 12 and (keys := _long_keys(table, text)):
        sample, variable = keys
        value = next(name for name in reversed(table.names) if name not in text and name not in keys)
        index = [sample, *(name for name in text if name not in keys)]
        return (
            " This looks like a long table, with one value to a row. Reshape it to one row per sample and one column "
            f"per variable, as with pandas: table.pivot(index={index!r}, columns={variable!r}, values={value!r})"
            ".reset_index(), and leave out the samples' names (--ignore)."
        )
    if any(_VALUE.fullmatch(words(name)) for name in table.names) and any(map(GENE_FIELD.fullmatch, map(words, text))):
        return (
            " This looks like a long table, with one value to a row. Reshape it to one row per sample and one column "
            "per variable, as with pandas' pivot. That takes a column that names the samples."
        )
    first = table.names[0]
    if table.row_names is not None and any(CONDITION.fullmatch(words(str(name))) for name in table.row_names):
        return f" {_TRANSPOSE}"
    if GENE_FIELD.fullmatch(words(first)) or _mostly(_SAMPLE_ID, table.names[1:]):
        return f" {_TRANSPOSE}"
    return f" {_TRANSPOSE}" if text == [first] and table.cells(0).is_unique else ""


def _long_keys(table: Table, text: Sequence[str]) -> tuple[str, str] | None:
    """Two columns that both repeat, and together name each row: the samples and the variables."""
    columns = {name: table.cells(i).astype(str) for i, name in enumerate(table.names)}
    levels = {name: column.nunique() for name, column in columns.items()}
    repeating = sorted((name for name in columns if 2 <= levels[name] <= len(table) / 2), key=lambda n: -levels[n])
    for pair in combinations(repeating, 2):
        is_grid = levels[pair[0]] * levels[pair[1]] <= 2 * len(table)
        has_values = any(name not in text and name not in pair for name in columns)
        if is_grid and has_values and not pd.DataFrame({name: columns[name] for name in pair}).duplicated().any():
            first_names_variables = GENE_FIELD.fullmatch(words(pair[0])) and words(pair[0]) != "id"
            return (pair[1], pair[0]) if first_names_variables else pair
    return None
