"""Which figures a config gives, and their captions."""

from collections.abc import Iterator
from typing import NamedTuple

from ibge.benchmark.datasets.sources import UserDataset
from ibge.benchmark.replication import published
from ibge.benchmark.running.plan import Plan
from ibge.benchmark.running.studies import ExperimentStudy, SimulationStudy, Study, is_sachs
from ibge.errors import InputError, listing


class Figure(NamedTuple):
    kind: str  # a function of ibge.benchmark.plots
    study: str | None
    tables: tuple[str, ...]  # its arguments
    caption: str
    in_paper: bool


_RUNS = ("runs", "summary")
_KINDS = {
    "curves": (
        _RUNS,
        "True and false positives as shares of the true edges. Each faint dot is one fit, a line joins the means over "
        "a method's grid, and the large dot marks its default value.",
    ),
    "curves_zoom": (_RUNS, "The top left corner of the curves, where the most accurate methods lie."),
    "times": (_RUNS, "CPU time of single fits at all grid values. The time of MCMC is in addition to that of MAP."),
    "distance": (
        ("summary",),
        "The ancestor adjustment identification distance at the default values: the share of ordered pairs whose "
        "effect the learned graph would identify wrongly.",
    ),
    "targets": (
        ("summary",),
        "How well the targets of the interventions are found at the default values. Precision, recall and F1 count "
        "the probabilities above 0.5.",
    ),
    "calibration": (
        ("calibration", "summary"),
        "How often arcs and targets are true, by the probability that they were given, at the default values. A "
        "calibrated method lies on the diagonal.",
    ),
    "reliability": (("reliability",), "How often arcs and targets are true, in four bins of their probability."),
    "effects": (("summary",), "The error of the total effects, and how often their 95% intervals cover the truth."),
    "counts": (
        _RUNS,
        "True and false positives on real data over each method's grid. A bar spans the DAGs that tie for the best "
        "score.",
    ),
    "graphs": (("arcs", "summary"), "The graph of each method at its default value, row → column."),
    "network": (
        ("sachs_arcs", "sachs_targets"),
        "The posterior of the Sachs network from partition MCMC. An arc's opacity is its probability.",
    ),
    "densities": (
        ("sachs_draws", "sachs_effects"),
        "Posterior total effects on the standardised Sachs data, row → column, with their means. The dashed line is "
        "no effect, and a peach cell has a 95% interval that excludes it.",
    ),
    "scoreboard": (("scoreboard",), "Who wins where: each method at the value of its grid that suits a setting best."),
    "ranks": (("ranks", "scoreboard"), "The rank that each method gives each intervention's true target."),
    "overlay": (("comparison",), "Our mean curves over the published ones, on logarithmic axes."),
    "sachs_overlay": (("sachs_comparison",), "Our points of Figure 3 over the published ones."),
}
_PAPER = {
    ("soft", "curves"): "1",
    ("soft", "curves_zoom"): "2",
    ("sachs", "counts"): "3",
    ("sachs", "network"): "4a",
    ("sachs", "densities"): "4b",
    ("perfect", "curves"): "S1",
    ("perfect", "curves_zoom"): "S2",
    ("perfect", "times"): "S3",
    ("perfect_standardised", "curves"): "S4",
}


def figures(plan: Plan) -> dict[str, Figure]:
    """By file name. The config's `figures` picks kinds; without it, those of all studies are for experiments."""
    found = _all_figures(plan)
    if (kinds := plan.config.get("figures")) is None:
        kinds = set(_KINDS) - (set() if plan.config.get("experiments") else {"scoreboard", "reliability"})
    if unknown := [kind for kind in kinds if kind not in _KINDS]:
        raise InputError(
            f"Config key figures: unknown kind {listing(unknown)}. Choose from {listing(_KINDS, most=30)}."
        )
    return {name: figure for name, figure in found.items() if figure.kind in kinds}


def _all_figures(plan: Plan) -> dict[str, Figure]:
    found = {kind: _figure(kind) for kind in ("scoreboard", "reliability")}
    for study in plan.studies.values():
        for kind in _kinds(study, any(method.effects for method in plan.methods[study.name])):
            number = _PAPER.get((study.name, kind))
            found[f"figure_{number}" if number else f"{study.name}_{kind}"] = _figure(kind, study.name, bool(number))
    replicated = set(published.counterparts(plan)["paper_study"])
    if replicated - {"sachs"}:
        found["replication"] = _figure("overlay")
    if "sachs" in replicated:
        found["replication_sachs"] = _figure("sachs_overlay")
    return found


def _figure(kind: str, study: str | None = None, in_paper: bool = False) -> Figure:
    return Figure(kind, study, *_KINDS[kind], in_paper)


def _kinds(study: Study, effects: bool) -> Iterator[str]:
    if isinstance(study, SimulationStudy):
        yield from ("curves", "curves_zoom", "times", "distance", "calibration")
        if not study.known_targets:
            yield "targets"
        if effects:
            yield "effects"
    elif isinstance(study, ExperimentStudy):
        yield "times"
        if any(draw.sham is None and not draw.known_targets for draw in study.settings.values()):
            yield "ranks"
    elif is_sachs(study):
        yield from ("counts", "network", "densities")
    elif isinstance(study.data, UserDataset):
        yield from ("graphs", "times")
        if study.data.true_graph:
            yield from ("counts", "distance")
        if study.data.true_targets:
            yield from ("targets", "ranks")
