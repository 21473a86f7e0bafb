"""Which rows of a list are edges, when the list scores them."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ibge.data.names import require_known
from ibge.errors import InputError, listing
from ibge.reading.graphs.cells import numbers_in, numbers_or_nan, probabilities_in
from ibge.reading.graphs.graph import Pair, Source
from ibge.reading.numbers import MISSING_VALUES

_P_VALUE = re.compile(r"(adj(usted)?)?[pq](val(ue)?s?)?(adj(usted)?)?|fdr")
_SCORES = [  # of several columns, the earliest here is the score
    re.compile(pattern)
    for pattern in (
        r".*prob(ability)?|posterior|pip",
        r"strength|.*freq(uency)?|confidence|stability",
        r"(?!.*pval).*(score|importance|weight)",
        r"coef(ficient)?|beta|estimate|p?cor(r|relation)?|mi|value|edge|present|exists|3",  # 3: without a header
    )
]


def chosen_rows(columns: pd.DataFrame, pairs: Sequence[Pair], source: Source, attributes: bool) -> np.ndarray:
    """`columns` are those beside the two names."""
    options, everything = source.options, np.ones(len(pairs), dtype=bool)
    if options.score is None and not attributes:
        if "consensus" in columns and source.options.needed_threshold is None:
            return numbers_in(columns["consensus"]) > 0
        if "probability" in columns:
            threshold = source.options.needed_threshold
            return probabilities_in(columns["probability"]) > (0.5 if threshold is None else threshold)
    numeric = {str(name): values for name, column in columns.items() if (values := _numbers(column)) is not None}
    name = _score_column(numeric, columns, source)
    if options.threshold is None:
        # The weights of a true graph are seldom scores, unless it lists pairs both ways.
        if numeric and (options.estimate is None or not set(pairs).isdisjoint(pair[::-1] for pair in pairs)):
            _note_unused(name, numeric, source)
        if name is None or attributes or _is_p_value(name) or not _is_named_score(name) or numeric[name].all():
            return everything
        source.note(f"Rows whose {name!r} is 0 are no arcs: {np.count_nonzero(numeric[name] == 0):,} were left out.")
        return numeric[name] != 0
    if name is None:
        if numeric:
            source.note(
                f"Every row counts as an arc, since any of {listing(numeric)} could be the score that "
                f"{source.option('threshold')} cuts. Name it (--score), or call it 'score'."
            )
        elif pairs:
            source.note(f"It has no scores for {source.option('threshold')} to cut, so every row counts as an arc.")
        return everything
    return _passing(name, numeric, options.threshold, source)


def _numbers(column: pd.Series) -> np.ndarray | None:
    """None for a column of text."""
    numbers = numbers_or_nan(column)
    rest = column[np.isnan(numbers)].dropna()
    return numbers if not np.isnan(numbers).all() and rest.map(str).isin(MISSING_VALUES).all() else None


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name)


def _is_p_value(name: str) -> bool:
    """A bare "p" is as often a probability."""
    return name != "p" and bool(_P_VALUE.fullmatch(_letters(name)))


def _is_named_score(name: str) -> bool:
    return any(pattern.fullmatch(_letters(name)) for pattern in _SCORES)


def _score_column(numeric: dict[str, np.ndarray], columns: pd.DataFrame, source: Source) -> str | None:
    if source.options.score is not None:
        name = source.options.score.casefold()
        require_known([name], columns.columns, "column", " (--score)")
        if name not in numeric:
            numbers_in(columns[name])  # names the cell
            raise InputError(f"Column {name!r} (--score) is empty.")
        return name
    named = [name for pattern in _SCORES for name in numeric if pattern.fullmatch(_letters(name))]
    named += filter(_is_p_value, numeric)
    if named or source.options.threshold is None:
        return next(iter(named), None)
    for name, column in columns.items():
        if _is_named_score(str(name)) and np.isfinite(numbers_or_nan(column)).sum() > len(column) / 2:
            numbers_in(column)  # a score with a damaged cell
    return next(iter(numeric)) if len(numeric) == 1 else None


def _note_unused(name: str | None, numeric: dict[str, np.ndarray], source: Source) -> None:
    if name is None or not np.isin(numeric[name], (0, 1)).all():
        source.note(
            f"The numbers in {listing([name] if name else numeric)} were not used to choose among the rows. "
            f"If they score the arcs, give {source.option('threshold')}."
        )


def _passing(name: str, numeric: dict[str, np.ndarray], threshold: float, source: Source) -> np.ndarray:
    scores = numeric[name]
    if missing := np.count_nonzero(np.isnan(scores)):
        source.note(f"Rows without a {name!r} are no arcs: {missing:,} were left out.")
    if _is_p_value(name):
        source.note(f"The arcs are the rows whose {name!r} is below {threshold:g}.")
        return scores < threshold
    passing = np.abs(scores) > threshold
    if name == "strength" and "direction" in numeric:  # bnlearn's bootstrap gives both directions the same strength
        source.note(f"The arcs are the rows with 'strength' above {threshold:g} and 'direction' of 0.5 or more.")
        return passing & (numeric["direction"] >= 0.5)
    if source.options.score is None and (len(numeric) > 1 or not _is_named_score(name)):
        source.note(
            f"The arcs are the rows whose {name!r} is above {threshold:g} in size. --score names another column."
        )
    return passing
