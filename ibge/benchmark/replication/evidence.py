"""The tests that a claim can be put to. Their tolerances were fixed before the recorded run."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import pandas as pd

from ibge.benchmark.replication import published
from ibge.benchmark.replication.comparison import FEWEST_REPETITIONS, STANDARD_ERRORS
from ibge.benchmark.replication.published import STOCK_IGSP, STOCK_UT_IGSP, Panel


class Finding(NamedTuple):
    holds: bool | None  # None: the runs cannot tell
    text: str
    numbers: Mapping[str, float] = {}  # what it rests on, by names that do not depend on the results


NOT_RUN = Finding(None, "not run")
_MEASURES = {
    "shd": "SHD",
    "tpr": "TPR",
    "fprp": "FPRp",
    "failures": "share of failed fits",
    "empty": "share of empty graphs",
    "exact": "share of exact graphs",
    "cpu_seconds": "CPU seconds",
}


@dataclass(frozen=True)
class Sample:
    """One measure of one method in one setting, by repetition. Failed runs have no value."""

    name: str
    values: pd.Series
    numbers: Mapping[str, float]  # its mean, as a reader would call it

    def __str__(self) -> str:
        return f"{self.name} {self.values.mean():.3g}"

    def between(self, low: float, high: float) -> Finding:
        return self._finding(self.values, low <= self.values.mean() <= high, str(self))

    def below(self, other: "Sample") -> Finding:
        """Lower on the same repetitions. A lead of less than the tolerance leaves the question open."""
        gaps = (other.values - self.values).dropna()
        holds = True if gaps.mean() > STANDARD_ERRORS * gaps.sem() else None if gaps.mean() > 0 else False
        return self._finding(gaps, holds, f"{self} against {other}", other)

    def matches(self, other: "Sample") -> Finding:
        """Within the tolerance of two independent means, as the paper's studies are."""
        error = math.hypot(self.values.sem(), other.values.sem())
        holds = abs(self.values.mean() - other.values.mean()) <= STANDARD_ERRORS * error
        return self._finding((self.values - other.values).dropna(), holds, f"{self} against {other}", other)

    def near(self, mean: float, error: float, better_passes: bool) -> Finding:
        excess = (self.values.mean() - mean) / math.hypot(self.values.sem(), error)
        holds = (excess if better_passes else abs(excess)) <= STANDARD_ERRORS
        return self._finding(self.values, holds, f"{self} against the published {mean:.3g} ({excess:+.1f} SE)")

    def times(self, factor: float) -> "Sample":
        return replace(self, name=f"{factor:g} × {self.name}", values=factor * self.values)

    def _finding(self, used: pd.Series, holds: bool | None, text: str, other: "Sample | None" = None) -> Finding:
        numbers = {**self.numbers, **(other.numbers if other else {})}
        if len(used) < FEWEST_REPETITIONS:
            return Finding(None, f"{self.name}: {len(used)} completed repetitions", numbers)
        return Finding(None if holds is None else bool(holds), text, numbers)


class Evidence:
    """Runs in the paper's terms, and the further tables on the Sachs data if they were computed.

    `timed` holds another run, with causaldag's searches. Its times are only ever compared with each other.
    """

    def __init__(
        self,
        runs: pd.DataFrame,
        *,
        effects: pd.DataFrame | None = None,
        priors: pd.DataFrame | None = None,
        reversals: pd.DataFrame | None = None,
        timed: pd.DataFrame | None = None,
    ) -> None:
        self.effects, self.priors, self.reversals = effects, priors, reversals
        self.timed: Evidence = self if timed is None else Evidence(timed)
        completed = runs["status"] == "ok"
        stopped = (runs["status"] == "timeout") & runs["method"].isin([STOCK_IGSP, STOCK_UT_IGSP])
        self._runs = runs.assign(
            failures=~completed,
            empty=(runs["edges"] == 0).where(completed),
            exact=(runs["shd"] == 0).where(completed),
            cpu_seconds=runs["cpu_seconds"].where(completed | stopped),
        )
        self._published = published.means().set_index(["study", "setting", "method", "value"])

    @classmethod
    def of_paper(cls) -> "Evidence":
        """The published results, with each mean as one run. Its findings have numbers, but decide nothing."""
        means = published.means().rename(columns=lambda name: name.removesuffix("_mean"))
        runs = pd.concat([means, published.sachs_points().assign(study="sachs")], ignore_index=True)
        effects = published.sachs_effects()
        effects = effects.assign(mean=effects["published_mean"], excludes_zero=None, lower=math.nan, upper=math.nan)
        paper = cls(runs.assign(status="", repetition=1, edges=math.nan, cpu_seconds=math.nan), effects=effects)
        paper._runs["failures"] = 1 - runs["runs"] / 100
        return paper

    def sample(self, panel: Panel, method: str, measure: str = "shd", value: float | None = None) -> Sample:
        """At the paper's default value, unless another is given."""
        runs = self._cell(panel, method)
        runs = runs[runs["value"] == (published.DEFAULTS[method] if value is None else value)]
        name = f"{method} {measure} ({', '.join(panel)})"
        values = runs.set_index("repetition")[measure].dropna().astype(float)
        place = panel[1] + ", standardised" * panel[0].endswith("standardised")
        label = f"{method}{'' if value is None else ' at its best'}: {_MEASURES[measure]} ({place})"
        return Sample(name, values, {label: values.mean()})

    def at_its_best(self, panel: Panel, method: str) -> Sample:
        """The SHD at the value with the lowest mean, which favours a competitor."""
        means = self._cell(panel, method).groupby("value")["shd"].mean().dropna()
        return self.sample(panel, method, value=means.idxmin() if len(means) else None)

    def against_published(self, panel: Panel, method: str, better_passes: bool) -> Finding:
        theirs = self._published.loc[(*panel, method, published.DEFAULTS[method])]
        return self.sample(panel, method).near(theirs["shd_mean"], theirs["shd_se"], better_passes)

    def sachs(self, *methods: str, network: str = "reduced") -> pd.DataFrame:
        """The points of Figure 3."""
        runs = self._runs
        return runs[(runs["study"] == "sachs") & runs["method"].isin(methods) & (runs["network"] == network)]

    def _cell(self, panel: Panel, method: str) -> pd.DataFrame:
        runs = self._runs
        return runs[(runs["study"] == panel[0]) & (runs["setting"] == panel[1]) & (runs["method"] == method)]


def single(holds: bool, text: str, numbers: Mapping[str, float]) -> Finding:
    """A finding from single fits, which stays open if one of the `numbers` is missing."""
    missing = any(map(math.isnan, numbers.values()))
    return NOT_RUN if missing else Finding(bool(holds), text.format(*numbers.values()), numbers)
