"""The largest inputs that are accepted. Anything beyond is refused before it can exhaust the memory."""

import os
from collections.abc import Mapping

import numpy as np

from ibge.data.statistics import choose_rooted
from ibge.errors import InputError

MAX_VARIABLES = 5_000
MAX_INTERVENTIONS = 2_000
MAX_CONDITIONS = 20_000
MAX_MEMORY_GB = 16  # of all that a fit allocates, unless IBGE_MEMORY_GB says otherwise
MAX_FILE_BYTES = 4 * 10**9  # of a text file or workbook, after decompression
MAX_VALUES = 10**9  # rows × variables that are held in memory


def check_file_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"The file holds more than the limit of {MAX_FILE_BYTES / 1e9:.0f} GB. "
            "Save fewer rows or columns, or save it as Parquet or h5ad."
        )


def check_table_size(rows: int, variables: int) -> None:
    if variables > MAX_VARIABLES:
        raise InputError(
            f"There are {variables:,} variables and the limit is {MAX_VARIABLES:,}. Choose fewer (--most-variable N, "
            "--columns or --columns-file)."
        )
    if rows * variables > MAX_VALUES:
        raise InputError(
            f"{rows:,} rows of {variables:,} variables pass the limit of {MAX_VALUES:,} values. "
            "Use fewer rows or variables. Counts in an h5ad file have no such limit (--counts), if none is missing."
        )


def check_design_size(conditions: int, interventions: int) -> None:
    for count, limit, noun in [
        (interventions, MAX_INTERVENTIONS, "interventions"),
        (conditions, MAX_CONDITIONS, "conditions"),
    ]:
        if count > limit:
            raise InputError(
                f"There are {count:,} {noun} and the limit is {limit:,}. "
                "Check that the labels name treatments rather than samples, or fit a part of the experiment."
            )


def check_data_size(row_counts: np.ndarray, variables: int) -> None:
    """Refuse a dataset, with these rows in each condition, before its statistics are allocated."""
    rows = 8 * int(row_counts.sum()) * variables
    check_memory({"the rows and their statistics": rows + statistics_bytes(row_counts, variables)})


def statistics_bytes(row_counts: np.ndarray, variables: int) -> int:
    """Each condition's root or matrix, mean and squares; their sum; and the largest one's rows while it is summed."""
    kept = np.where(choose_rooted(row_counts, variables), row_counts, variables) + 2
    return int(8 * variables * (kept.sum() + 2 * variables + row_counts.max()) + 64 * row_counts.sum())  # and indices


def check_memory(parts: Mapping[str, int]) -> None:
    """Refuse a fit whose parts, in bytes, pass the limit together."""
    given = os.environ.get("IBGE_MEMORY_GB") or MAX_MEMORY_GB
    try:
        limit = float(given)
    except ValueError:
        limit = np.nan
    if not limit > 0:
        raise InputError(f"IBGE_MEMORY_GB is {given!r}. Give a number of gigabytes, such as 32.")
    if sum(parts.values()) > limit * 1e9:
        largest = max(parts, key=lambda name: parts[name])
        raise InputError(
            f"This fit may need {sum(parts.values()) / 1e9:.3g} GB of memory, {parts[largest] / 1e9:.3g} of them for "
            f"{largest}, and the limit is {limit:g} GB. Use fewer variables, rows, chains or samples. "
            "If the machine has more memory, set IBGE_MEMORY_GB."
        )
