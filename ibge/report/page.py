"""The report: one HTML page that needs no other file and no network.

Its pictures and tables show the most important part, and need no script. The search shows the rest, a piece at a time.
"""

import re
from collections import Counter
from functools import cache
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from ibge.posterior.support import CONTRADICTED
from ibge.report.arcs import LEAST_FOR_ARROW
from ibge.report.checks.variables import HISTOGRAM_EDGES
from ibge.report.drawing import NODE_HEIGHT, draw
from ibge.report.experiments import FALSE_DISCOVERY_RATE, MOVED
from ibge.report.findings import Findings
from ibge.report.heat_map import heat_map
from ibge.report.lookup import lookup_data
from ibge.report.parts import fits_one_picture, parts_of

LEAST_PROBABILITY = 0.2
_LEAST_EFFECT, _FEWEST_EFFECTS = 0.1, 10
_MOST_TABLE_ROWS = 200
_FEWEST_TARGETS, _MOST_TARGETS = 3, 30  # of each intervention, in a search
_MOST_TARGETS_LISTED = 8  # in the table
_MOST_PARTS = 12  # of a network with more, half as many give the idea
_MOST_HISTOGRAMS = 12
_MOST_VARIABLES_IN_GRID = 20
WHOLE_WIDTH, _PART_WIDTH = 950, 480


def render_page(findings: Findings, record: dict[str, Any]) -> str:
    interventions, edges = findings.experiments.interventions, findings.edges(LEAST_PROBABILITY)
    targets, effects = _candidates(findings.targets), findings.effects
    is_clear, size = (effects["lower"] > 0) | (effects["upper"] < 0), effects["mean"].abs()
    among_first = (np.arange(len(effects)) < _FEWEST_EFFECTS) & (size >= 0.005)
    effects = effects[is_clear | (size > _LEAST_EFFECT) | among_first]
    return render(
        "report.html",
        findings=findings,
        record=record,
        title=", ".join(PurePath(file["path"]).name for file in record["inputs"][:3]) or "A fit",
        number={name: i for i, name in enumerate(findings.variables)},
        intervention_number={name: i for i, name in enumerate(interventions)},
        least=LEAST_PROBABILITY,
        lookup=lookup_data(findings.experiments, edges, targets, effects),
        intervention_rows=dict(zip(interventions, findings.experiments.rows, strict=True)),
        heat=heat_map(findings.experiments) if interventions else None,
        moved=MOVED,
        false_discovery_rate=FALSE_DISCOVERY_RATE,
        most_rows=_MOST_TABLE_ROWS,
        clear_effect_count=int(is_clear.sum()),
        **_network(findings.variables, edges),
        **_targets(targets),
        **_effects(findings, effects),
        **_checks(findings),
    )


def render(template: str, **content: Any) -> str:
    """Fill a file of templates/, with all text escaped."""
    return _environment().get_template(template).render(content)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("ibge.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters |= {
        "count": "{:,}".format,
        "fixed": _fixed,
        "significant": _significant,
        "with_options": _with_options,
    }
    return environment


def _network(variables: tuple[str, ...], edges: pd.DataFrame) -> dict[str, Any]:
    consensus = edges[edges["consensus"]]
    drawn = edges if fits_one_picture(edges) else consensus
    joined, degrees = {*drawn["source"], *drawn["target"]}, Counter([*consensus["source"], *consensus["target"]])
    if is_whole := fits_one_picture(drawn):
        parts = [[name for name in variables if name in joined]] if joined else []
    else:
        parts = parts_of(variables, drawn)
    shown = parts if len(parts) <= _MOST_PARTS else parts[: _MOST_PARTS // 2]
    return {
        "is_whole": is_whole,
        "drawings": [draw(part, drawn, WHOLE_WIDTH if is_whole else _PART_WIDTH) for part in shown],
        "part_count": len(parts),
        "node_height": NODE_HEIGHT,
        "degrees": degrees,
        "supports": Counter(consensus["support"]),
        "contradicted": _rows(consensus[consensus["support"] == CONTRADICTED]),
        "least_for_arrow": LEAST_FOR_ARROW,
        "isolated": [name for name in variables if name not in joined],
        "edges": _rows(edges.head(_MOST_TABLE_ROWS)),
        "edge_count": len(edges),
    }


def _candidates(targets: pd.DataFrame) -> pd.DataFrame:
    """Each intervention's best, by rank. Interventions with a probable target come first, the largest shift first."""
    guessed = (targets["rank"] <= _FEWEST_TARGETS) & (targets["known"] == "")
    targets = targets[((targets["probability"] > LEAST_PROBABILITY) | guessed) & (targets["rank"] <= _MOST_TARGETS)]
    best = targets[targets["rank"] == 1].assign(unlikely=lambda table: table["probability"] <= 0.5)
    order = best["intervention"].to_numpy()[np.lexsort((-best["size"].abs(), best["unlikely"]))]
    return targets.iloc[np.lexsort((targets["rank"], pd.Index(order).get_indexer(targets["intervention"])))]


def _targets(candidates: pd.DataFrame) -> dict[str, Any]:
    probable = candidates["probability"] > LEAST_PROBABILITY
    listed = candidates[(candidates["rank"] == 1) | (probable & (candidates["rank"] <= _MOST_TARGETS_LISTED))]
    listed = listed[listed["intervention"].isin(listed["intervention"].head(_MOST_TABLE_ROWS))]
    surest_below = listed["probability"].round(2)[::-1].groupby(listed["intervention"]).cummax()
    listed = listed.assign(outranks=listed["probability"].round(2) < surest_below.reindex(listed.index))
    return {
        "any_outranks": listed["outranks"].any(),
        "targets": {name: _rows(rows) for name, rows in listed.groupby("intervention", sort=False)},
        "most_targets": _MOST_TARGETS_LISTED,
        "size_limit": _axis_limit(listed["size"].clip(-10, 10)),
        "targeted": set(candidates.loc[candidates["probability"] > 0.5, "target"]),
    }


def _effects(findings: Findings, notable: pd.DataFrame) -> dict[str, Any]:
    listed = notable.head(_MOST_TABLE_ROWS)
    in_grid = _rows(findings.effects) if len(findings.variables) <= _MOST_VARIABLES_IN_GRID else []
    return {
        "effects": _rows(listed),
        "effect_count": len(notable),
        "least_effect": _LEAST_EFFECT,
        "effect_limit": _axis_limit(listed[["lower", "upper"]]),
        "effect_grid": {(effect.source, effect.target): effect for effect in in_grid},
    }


def _checks(findings: Findings) -> dict[str, Any]:
    sham, checked = findings.sham, findings.checks.variables if findings.checks else []
    flagged = [check for check in checked if check.problems]
    return {
        "fails_sham": sham is not None and len(sham.found) > max(2, sham.groups / 2),  # a stray one is to be expected
        "flagged": flagged[:_MOST_HISTOGRAMS],
        "flagged_count": len(flagged),
        "unjudged_count": sum(check.histogram is None and not check.problems for check in checked),
        "normal_density": np.exp(-(HISTOGRAM_EDGES**2) / 2) / np.sqrt(2 * np.pi),
    }


def _fixed(value: float | None, digits: int = 2) -> str:
    return "–" if value is None else f"{value:z,.{digits}f}".replace("-", "−").replace("inf", "∞")


def _significant(value: float) -> str:
    return f"{value:z.3g}".replace("-", "−")


def _with_options(text: str) -> Markup:
    """Options are set as code, so that no line ends within one."""
    return Markup(re.sub(r"--[a-z][a-z-]+", r'<code class="option">\g<0></code>', escape(text)))


def _rows(table: pd.DataFrame) -> list[Any]:
    return list(table.itertuples(index=False))


def _axis_limit(values: pd.DataFrame | pd.Series) -> float:
    """The next multiple of a half above them all."""
    return max(0.5, float(np.ceil(2 * np.abs(values.to_numpy(float)).max(initial=0)) / 2))
