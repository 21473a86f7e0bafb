"""The checks in words. No advice names an option that is already on."""

import shlex
from collections.abc import Iterator
from typing import NamedTuple

from ibge.data import Dataset
from ibge.errors import listing
from ibge.reading.preparing.bookkeeping import CATEGORY, REPLICATE, words
from ibge.report.checks.model import Checks
from ibge.settings import Settings


class _Advice(NamedTuple):
    finding: str  # with a place for the evidence, or for the variables' names
    cure: str = ""  # for a fit that is not robust
    is_modelled: bool = False  # the robust model allows for it, and so leaves it in the data


_ADVICE = {
    "missing values": _Advice(
        "Missing values: {}.", "In place of dropping a row that lacks some measurements, use --robust.", True
    ),
    "wild rows": _Advice("Wild rows: {}. Such outliers bring false arcs and targets.", "Use --robust.", True),
    "hidden factors": _Advice(
        "Hidden factors, plates or batches: {}. Many arcs may only stand in for it.", "Use --robust."
    ),
    "offsets": _Advice(
        "Offsets between conditions, as from plates or batches: {}. Expect false targets.", "Use --robust.", True
    ),
    "discrete": _Advice(
        "Few distinct values, or one very common value, in {}. Leave out codes, batches and doses, and filter out "
        "variables that are mostly zero."
    ),
    "duplicate": _Advice("Almost exactly determined by other variables: {}. Leave out copies and sums."),
    "skewed": _Advice(
        "Strongly skewed residuals in {}. Their weak arcs and targets are in doubt.",
        "Use --robust, which chooses a scale for each variable.",
    ),
    "heavy tails": _Advice(
        "Outliers or heavy tails in {}. A few rows may decide their arcs and targets.", "Use --robust.", True
    ),
    "curved": _Advice(
        "Curved dependence on the parents in {}. Extra arcs may stand in for the curve.",
        "Another scale, as --robust chooses, may straighten it.",
    ),
    "uneven spread": _Advice(
        "The noise grows or shrinks with the level in {}. This can look like the work of an intervention.",
        "Another scale, as --robust chooses, may even it out.",
    ),
}


def unanswered(checks: Checks, settings: Settings) -> Checks:
    """Without the departures that the chosen model allows for."""
    modelled = {problem for problem, advice in _ADVICE.items() if advice.is_modelled and settings.robust}
    modelled |= {"counts"} if settings.counts else set()

    def rest(problems: dict[str, str]) -> dict[str, str]:
        return {problem: evidence for problem, evidence in problems.items() if problem not in modelled}

    return Checks(rest(checks.table), [check._replace(problems=rest(check.problems)) for check in checks.variables])


def model_warnings(data: Dataset, checks: Checks, settings: Settings) -> Iterator[str]:
    found = dict(checks.table)
    for problem in _ADVICE:
        if names := [check.variable for check in checks.variables if problem in check.problems]:
            found[problem] = listing(names, most=6)
    if "skewed" in found:  # a wrong scale also bends lines and spreads the noise unevenly
        found = {problem: found[problem] for problem in found if problem not in ("curved", "uneven spread")}
    if "counts" in found:
        implied = "" if settings.robust else ", which implies --robust"
        instead = " It takes the logarithm itself." if settings.log else ""
        yield f"Counts: {found['counts']}. If they count reads or molecules, use --counts{implied}.{instead}"
    like_plates = next((problem for problem in ("offsets", "hidden factors") if problem in found), None)
    for problem, advice in _ADVICE.items():
        if problem in found:
            cures = [
                "" if settings.robust else advice.cure,
                _covariate_advice(settings) if problem == like_plates else "",
            ]
            yield " ".join(filter(None, [advice.finding.format(found[problem]), *cures]))
    if (rows := data.statistics.row_counts.sum()) <= len(data.variables):
        cure = " A learned prior (--prior auto) keeps them down." if settings.prior == "paper" else ""
        yield (f"There are {len(data.variables):,} variables and only {rows:,} rows, so expect false arcs.{cure}")


def _covariate_advice(settings: Settings) -> str:
    ignored = [name for name in settings.ignore if CATEGORY.search(words(name))]
    nested = [name for name in ignored if REPLICATE.search(words(name))]
    if nested and settings.replicate is None:  # as a covariate, it could not be told apart from the conditions
        return f"Allow for {nested[0]!r} in place of ignoring it: --replicate {shlex.quote(nested[0])}."
    if batches := [name for name in ignored if name not in nested]:
        if settings.covariates:
            return f"Make {listing(batches)} a covariate too."
        return f"Adjust for {listing(batches)} in place of ignoring it: --covariates {shlex.quote(','.join(batches))}."
    return "" if settings.covariates else "If a column holds the plates or batches, name it with --covariates."
