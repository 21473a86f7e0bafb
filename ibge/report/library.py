"""The report and its pictures from Python. `Posterior` has a method for each function here."""

from base64 import b64encode
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path

from ibge.data.experiment import Experiment
from ibge.errors import InputError
from ibge.files import atomic_path
from ibge.posterior import Posterior
from ibge.report.arcs import arc_table, edges_of
from ibge.report.drawing import NODE_HEIGHT, draw
from ibge.report.experiments import Experiments
from ibge.report.findings import Findings
from ibge.report.heat_map import heat_map
from ibge.report.page import LEAST_PROBABILITY, WHOLE_WIDTH, render, render_page
from ibge.report.parts import fits_one_picture, parts_of
from ibge.scores.constraints import indices
from ibge.settings import Settings

_MOST_VARIABLES = 100  # in a picture, which a notebook's display leaves out beyond this
_MOST_LISTED = 10


@dataclass(frozen=True)
class Picture:
    """A drawing, which a notebook shows."""

    svg: str = field(repr=False)

    def save(self, path: str | Path) -> None:
        """Write it as an SVG file."""
        if Path(path).suffix.lower() != ".svg":
            raise InputError(f"{path}: a picture is saved as SVG. End its name with .svg.")
        _write(self.svg, path)

    def _repr_svg_(self) -> str:
        return self.svg


def write_report(posterior: Posterior, path: str | Path) -> None:
    data, adjustment = posterior.score.data, posterior.score.adjustment
    settings = Settings(
        robust=bool(adjustment and adjustment.robust),
        counts=bool(adjustment and adjustment.counts),
        log=bool(adjustment and adjustment.log_offset is not None),
        prior="paper" if posterior.score.prior.shift_log_odds is None else "auto",
    )
    findings, rows = Findings.of(posterior, Experiment(data), settings, None), data.statistics.row_counts
    record = {
        "inputs": [],  # nor is anything else known of the run
        "data": {"rows": rows.sum(), "control_rows": rows[data.design.sum(axis=1) == 0].sum()},
        "settings": {"robust": settings.robust},
        "diagnostics": asdict(posterior.diagnostics),
        "notes": [],
        "warnings": findings.warnings,
    }
    _write(render_page(findings, record), path)


def plot_network(posterior: Posterior, variables: Iterable[str] | None = None) -> Picture:
    names, edges = posterior.score.data.variables, edges_of(arc_table(posterior), LEAST_PROBABILITY)
    if not fits_one_picture(edges):
        edges = edges[edges["consensus"]]
    joined = {*edges["source"], *edges["target"]}
    if variables is not None:
        chosen = [names[k] for k in dict.fromkeys(indices(variables, names, "variable"))]
        if not 0 < len(chosen) <= _MOST_VARIABLES:
            raise InputError(f"There are {len(chosen):,} variables to draw. Name from 1 to {_MOST_VARIABLES}.")
    elif fits_one_picture(edges):
        chosen = [name for name in names if name in joined] or list(names[:_MOST_LISTED])
    else:
        chosen = parts_of(names, edges)[0]
    targeted = set(posterior.target_probabilities.columns[(posterior.target_probabilities > 0.5).any()])
    drawing = draw(chosen, edges, WHOLE_WIDTH)
    return Picture(render("network.svg", drawing=drawing, targeted=targeted, node_height=NODE_HEIGHT, number=None))


def plot_responses(posterior: Posterior) -> Picture:
    if not posterior.score.data.interventions:
        raise InputError("The data are observational, so there are no responses to draw.")
    return Picture(render("responses.svg", heat=heat_map(Experiments.of(posterior)), number=None))


def summary_html(posterior: Posterior) -> str:
    data, arcs, targets = posterior.score.data, posterior.arc_probabilities.stack(), posterior.target_table()
    picture = plot_network(posterior).svg if len(data.variables) <= _MOST_VARIABLES else ""
    return render(
        "notebook.html",
        data=data,
        samples=len(posterior.dags),
        warnings=posterior.diagnostics.warnings,
        picture=b64encode(picture.encode()).decode(),  # as an image, its styles stay out of the notebook
        arcs=list(arcs[arcs > 0.5].sort_values(ascending=False, kind="stable").items()),
        targets=list(targets[targets["probability"] > 0.5].sort_values("rank", kind="stable").itertuples()),
        most=_MOST_LISTED,
    )


def _write(text: str, path: str | Path) -> None:
    try:
        with atomic_path(path) as draft:
            draft.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Name a file in a folder of your own.") from error
