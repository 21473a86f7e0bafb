"""Times, and the measures beyond the paper's: targets, calibration, effects and adjustment sets."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from ibge.benchmark.plots.style import (
    WIDTH,
    by_method,
    footnote,
    label_edges,
    legend,
    losses,
    note_losses,
    palette,
    panels,
    plain,
    repetitions,
    title,
)

_FEW = 20


def times(runs: pd.DataFrame, summary: pd.DataFrame) -> Figure:
    import seaborn as sns

    colors = dict(zip(summary["method"], summary["color"], strict=True))
    figure, grid = panels(list(summary["setting"].unique()), 0.8, sharey=True)
    jitter = np.random.default_rng(0)
    for setting, axes in grid.items():
        fits = runs[(runs["setting"] == setting) & (runs["status"] == "ok") & (runs["cpu_seconds"] > 0)]
        axes.set_yscale("log")
        if len(fits):
            places = fits["method"].map(list(colors).index) + jitter.uniform(-0.25, 0.25, len(fits))
            opacity = min(0.6, 8 / len(fits) ** 0.5)
            axes.scatter(places, fits["cpu_seconds"], 5, fits["color"], alpha=opacity, linewidths=0, rasterized=True)
            sns.boxplot(
                fits, x="method", y="cpu_seconds", order=list(colors), color="0.2", fill=False, showfliers=False,
                width=0.6, linewidth=0.7, ax=axes,
            )  # fmt: skip
        axes.set_xticks(range(len(colors)), [plain(method).replace(" ", "\n") for method in colors])
        axes.tick_params("x", labelrotation=90 if len(colors) > 4 else 0)
        axes.set_xlim(-0.6, len(colors) - 0.4)
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.yaxis.set_minor_formatter(NullFormatter())
        note_losses(axes, summary[summary["setting"] == setting], reasons=False)  # they would hide a box
    for axes in grid.values():
        low, high = np.log10(axes.get_ylim())
        axes.set_ylim(10 ** np.floor(low), 10 ** np.ceil(high))
    label_edges(grid.values(), "", "CPU seconds per fit")
    extra = "MCMC comes on top of MAP." if any(method.endswith(" MCMC") for method in colors) else ""
    footnote(figure, repetitions(summary), extra, *losses(summary, reasons=True))
    return figure


def distance(summary: pd.DataFrame) -> Figure:
    defaults = summary[summary["default"]]
    left_out = (defaults["runs"] - defaults["aid_runs"]).sum()
    note = f"Left out: {left_out} consensus graphs that stand for no DAG." if left_out else ""
    figure = _means(summary, {"aid": "Adjustment identification distance"}, note)
    for axes in figure.axes:
        axes.set_xscale("symlog", linthresh=1e-3, linscale=0.5)
        axes.set_xlim(0, 1)
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    return figure


def targets(summary: pd.DataFrame) -> Figure:
    names = {"precision": "Precision", "recall": "Recall", "f1": "F1", "average_precision": "Average precision"}
    figure = _means(summary, {f"target_{measure}": name for measure, name in names.items()})
    for axes in figure.axes:
        axes.set_xlim(-0.04, 1.04)
    return figure


def effects(summary: pd.DataFrame) -> Figure:
    names = {
        "effect_rmse": "Root mean squared error",
        "effect_coverage": "Coverage, all pairs",
        "nonzero_effect_coverage": "Coverage, pairs with an effect",
    }
    figure = _means(summary, names, "The dashed line is the nominal 95%.")
    figure.axes[0].set_xlim(left=0)
    for axes in figure.axes[1:]:
        axes.axvline(0.95, color="0.3", linestyle="--", linewidth=0.7)
        axes.set_xlim(min(axes.get_xlim()[0], 0.9), 1.005)
    return figure


def _means(summary: pd.DataFrame, measures: dict[str, str], note: str = "") -> Figure:
    """A panel per measure and a row per setting, with the methods that give any of the measures."""
    defaults = summary[summary["default"]]
    given = defaults[[f"{measure}_mean" for measure in measures]].notna().any(axis=1)
    shown = defaults[defaults["method"].isin(defaults.loc[given, "method"])]
    settings, methods = list(defaults["setting"].unique()), list(by_method(shown))
    figure = Figure((WIDTH, 1.4 + len(settings) * max(0.3, 0.1 * len(methods))), layout="constrained")
    grid = figure.subplots(1, len(measures), sharey=True, squeeze=False)[0]
    for axes, (measure, name) in zip(grid, measures.items(), strict=True):
        for index, (color, rows) in enumerate(methods):
            places = rows["setting"].map(settings.index) + 0.7 * ((index + 0.5) / len(methods) - 0.5)
            error = rows[f"{measure}_se"].fillna(0)
            axes.errorbar(rows[f"{measure}_mean"], places, xerr=error, fmt="o", color=color, markersize=3.5, lw=1)
        for row in range(1, len(settings), 2):
            axes.axhspan(row - 0.5, row + 0.5, color="0.96", zorder=0)
        axes.set(title=name, ylim=(len(settings) - 0.5, -0.5))
        axes.set_yticks(range(len(settings)), list(map(title, settings)))
        axes.grid(False, axis="y")
        _note_if_empty(axes, shown)
    legend(figure, shown)
    footnote(figure, "Means and standard errors at the default values.", repetitions(shown), note, *losses(defaults))
    return figure


def calibration(bins: pd.DataFrame, summary: pd.DataFrame) -> Figure:
    """Per kind of probability: its reliability over all settings, and its Brier score in each."""
    kinds = [kind for kind in ("arcs", "targets") if kind in set(bins["of"])] or ["arcs"]
    defaults = summary[summary["default"]]
    shown, settings = defaults[defaults["method"].isin(bins["method"])], list(defaults["setting"].unique())
    figure = Figure((WIDTH, 0.9 + 2.7 * len(kinds)), layout="constrained")
    for kind, (left, right) in zip(kinds, figure.subplots(len(kinds), 2, squeeze=False), strict=True):
        left.plot([0, 1], [0, 1], color="0.3", linestyle="--", linewidth=0.7)
        for color, rows in by_method(bins[bins["of"] == kind]):
            _draw_reliability(left, rows, color)
        left.set(title=f"Reliability of {kind}", xlabel="Posterior probability", ylabel="Share that is true")
        left.set_box_aspect(1)
        _note_if_empty(left, shown)
        brier = f"{kind.removesuffix('s')}_brier"
        for color, rows in by_method(shown):
            places, error = rows["setting"].map(settings.index), rows[f"{brier}_se"].fillna(0)
            right.errorbar(rows[f"{brier}_mean"], places, xerr=error, fmt="o", color=color, markersize=3.5, lw=1)
        right.set(title=f"Brier score of {kind}", ylim=(len(settings) - 0.5, -0.5))
        right.set_xlim(left=0)
        right.ticklabel_format(axis="x", scilimits=(-2, 2), useMathText=True)
        right.set_yticks(range(len(settings)), list(map(title, settings)))
    legend(figure, shown)
    lines = "Thin lines are single settings, and the thick line pools them."
    footnote(figure, lines, "Bars are standard errors.", repetitions(shown), *losses(shown))
    return figure


def reliability(bins: pd.DataFrame) -> Figure:
    """A row for the arcs and one for the targets, a column per method, and a line per study."""
    methods, colors = list(bins["method"].unique()) or [""], palette(bins["study"])
    figure = Figure((WIDTH, 1.3 + 2 * min(WIDTH / len(methods), 2.5)), layout="constrained")
    grid = figure.subplots(2, len(methods), sharex=True, sharey=True, squeeze=False)
    for kind, row in zip(("arcs", "targets"), grid, strict=True):
        for method, axes in zip(methods, row, strict=True):
            axes.fill_between([0, 1], [-0.1, 0.9], [0.1, 1.1], color="0.92", linewidth=0)
            shown = bins[(bins["of"] == kind) & (bins["method"] == method)]
            for study, rows in shown.groupby("study", sort=False):
                pooled, color = _pooled(rows, "stated").sort_values("probability"), colors[str(study)]
                axes.plot(pooled["probability"], pooled["frequency"], color=color, linewidth=0.9)
                fills = np.where(pooled["count"] < _FEW, "white", color)
                axes.scatter(pooled["probability"], pooled["frequency"], 12, fills, edgecolors=color, zorder=3)
            axes.set(title=plain(f"{method}:") + f"\n{kind}", xlim=(-0.04, 1.04), ylim=(-0.04, 1.04))
            axes.set_xticks([0.1, 0.5, 0.9])
            _note_if_empty(axes, shown)
    label_edges(grid.ravel(), "Stated probability", "Share that is true")
    legend(figure, pd.DataFrame({"method": list(colors), "color": list(colors.values())}), columns=4)
    footnote(
        figure,
        f"The bins end at 0.1, 0.5 and 0.9, and pool a study's settings. An open dot has fewer than {_FEW} entries.",
        "Grey is within 0.1 of the stated probability.",
    )
    return figure


def _pooled(bins: pd.DataFrame, by: str) -> pd.DataFrame:
    totals = bins[["probability", "frequency"]].mul(bins["count"], axis=0).groupby(bins[by]).sum()
    sizes = bins.groupby(by)["count"].sum()
    return totals.div(sizes, axis=0).assign(count=sizes)


def _draw_reliability(axes: Axes, bins: pd.DataFrame, color: str) -> None:
    for _, rows in bins.groupby("setting"):
        axes.plot(rows["probability"], rows["frequency"], color=color, linewidth=0.5, alpha=0.25)
    pooled = _pooled(bins, "bin")
    axes.plot(pooled["probability"], pooled["frequency"], "o-", color=color, linewidth=1.6, markersize=3.5)


def _note_if_empty(axes: Axes, shown: pd.DataFrame) -> None:
    if shown.empty:
        axes.text(0.5, 0.5, "No method gives this.", transform=axes.transAxes, ha="center")
