"""verdict.html: the paper's claims, with our numbers beside the published ones."""

import math
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from ibge.benchmark.replication.causes.summaries import Summary, summaries
from ibge.benchmark.replication.claims import CLAIMS, Claim, verdict, verdicts
from ibge.benchmark.replication.comparison import TOO_FEW, compare_means, compare_sachs
from ibge.benchmark.replication.evidence import Evidence
from ibge.benchmark.tables import write_tables, write_text

_ORDER = ("not reproduced", "reproduced", TOO_FEW)
_FIGURES = {
    "1": ("Unknown soft interventions", ["figure_1"]),
    "2": ("The same, close up", ["figure_2"]),
    "3": ("The Sachs data", ["figure_3", "replication_sachs"]),
    "4": ("Effects in the Sachs data", ["figure_4a", "figure_4b"]),
    "S1": ("Known perfect interventions", ["figure_S1"]),
    "S2": ("The same, close up", ["figure_S2"]),
    "S3": ("Times", ["figure_S3", "perfect_times"]),
    "S4": ("Standardised data", ["figure_S4"]),
}
_OUTCOMES = ["agrees", "lower", "higher"]


def write_verdict(
    runs: pd.DataFrame,
    evidence: Evidence,
    figures: Collection[str],
    paths: Mapping[str, str],
    causes: Mapping[str, pd.DataFrame] | None = None,
) -> None:
    """The page and its three tables. `causes` holds the tables of the experiments on the differences."""
    comparison = compare_means(runs)
    tables = {"comparison": comparison, "sachs_comparison": compare_sachs(runs), "verdict": verdicts(evidence)}
    write_tables(tables, paths)
    write_text(verdict_page(evidence, comparison, figures, summaries(causes or {}, comparison)), paths["page"])


def verdict_page(
    evidence: Evidence, comparison: pd.DataFrame, figures: Collection[str], experiments: Iterable[Summary] = ()
) -> str:
    """`figures` names those that the run draws. The page shows them from the folder figures/ beside it."""
    paper = Evidence.of_paper()
    claims = [_claim(number, claim, evidence, paper) for number, claim in enumerate(CLAIMS, start=1)]
    claims.sort(key=lambda claim: _ORDER.index(claim["verdict"]))
    groups = [
        {
            "number": number,
            "title": title,
            "images": [image for image in images if image in figures],
            "claims": [claim for claim in claims if claim["figure"].split(",")[0] == number],
        }
        for number, (title, images) in _FIGURES.items()
    ]
    cells = comparison[(comparison["measure"] == "shd") & comparison["outcome"].isin(_OUTCOMES)]
    grid = [
        {
            "method": method,
            "counts": [(rows["outcome"] == outcome).sum() for outcome in _OUTCOMES],
            "cause": rows["known_cause"].max(),
        }
        for method, rows in cells.groupby("method", sort=False)
    ]
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return environment.get_template("verdict.html").render(
        claims=claims,
        groups=groups,
        grid=grid,
        experiments=list(experiments),
        overlay="replication" in figures,
        too_few=TOO_FEW,
    )


def _claim(number: int, claim: Claim, evidence: Evidence, paper: Evidence) -> dict[str, Any]:
    """The same test, put to the published results, gives the paper's numbers. Those that fail here come first."""
    findings = list(claim.test(evidence))
    theirs = {name: value for finding in claim.test(paper) for name, value in finding.numbers.items()}
    rows: dict[str, dict[str, Any]] = {}
    for finding in sorted(findings, key=lambda finding: finding.holds is not False):
        for name, value in finding.numbers.items():
            if not math.isnan(value):
                row = {"name": name, "here": _text(value), "paper": _text(theirs.get(name, math.nan))}
                rows.setdefault(name, row | {"fails": finding.holds is False})
    return verdict(claim, findings) | {"id": f"claim-{number}", "rows": list(rows.values())}


def _text(value: float) -> str:
    return "–" if math.isnan(value) else f"{value:.3g}"
