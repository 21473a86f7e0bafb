"""One figure for the three studies."""

from collections.abc import Iterable

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ibge.benchmark.next_experiment.combinations import KINDS
from ibge.benchmark.plots.style import RC, WIDTH, footnote, palette, plain, save
from ibge.validation.held_out import BASELINES

_STRATEGIES = {
    "suggested": ("suggested", "#68228b"),
    "degree": ("highest degree", "#ff8c00"),
    "random": ("random", "0.5"),
}


def draw_figure(
    combinations: pd.DataFrame, tunnel: pd.DataFrame | None, choices: pd.DataFrame, paths: Iterable[str]
) -> None:
    """From the two summaries, and the light tunnel's rows if it was run."""
    colors = palette(combinations["method"])
    failed = combinations.drop_duplicates(["setting", "method"])["failed"].sum()
    failed += choices.drop_duplicates("method")["failed"].sum()
    with mpl.rc_context(RC):
        figure = Figure((WIDTH, 6.4), layout="constrained")
        panels = figure.subplot_mosaic([["soft", "hard"], ["offsets", "light"], ["coverage", "curves"]])
        light = panels["light"]
        pairs = combinations.query("question == 'pair' and scope == 'all'")
        for kind, title in KINDS.items():
            _bars(panels[kind], pairs[pairs["setting"] == kind].set_index("method"), colors)
            panels[kind].set(title=title, xlabel="root mean square error, in SDs")
        _coverage(panels["coverage"], combinations.query("scope == 'all'"), colors)
        light.set_visible(tunnel is not None)
        if tunnel is not None:
            failed += (tunnel["status"] != "ok").sum()
            errors = tunnel.set_index("method").reindex(columns=["error", *BASELINES]).abs()
            _bars(light, errors.groupby("method", sort=False).max(), colors)
            light.set(title="Light tunnel at full brightness", xlabel="largest error, as a share of the change")
        _curves(panels["curves"], choices)
        footnote(
            figure,
            f"{combinations['fits'].max()} simulations of pairs on one path, and {choices['runs'].max():.0f} of "
            f"choices, whose bands are one standard error. Failed runs: {failed}.",
        )
        save(figure, paths)


def _bars(axes: Axes, errors: pd.DataFrame, colors: dict[str, str]) -> None:
    """The baselines are the same beside every method."""
    lengths = {f"iBGe, {plain(str(method))}": error for method, error in errors["error"].items()}
    lengths |= {label: errors[name].mean() for name, label in reversed(BASELINES.items())}
    fills = [*map(colors.__getitem__, errors.index), *["0.75"] * len(BASELINES)]
    axes.bar_label(
        axes.barh(list(lengths), np.array(list(lengths.values())), color=fills), fmt="%.3f", padding=2, size=7
    )
    axes.invert_yaxis()
    axes.margins(x=0.18)
    axes.grid(False, axis="y")


def _coverage(axes: Axes, summary: pd.DataFrame, colors: dict[str, str]) -> None:
    axes.axvspan(0.9, 0.98, color="0.9", linewidth=0)
    for method, rows in summary.groupby("method", sort=False):
        labels = rows["setting"] + ": " + rows["question"]
        axes.plot(rows["coverage"], labels, "o", color=colors[str(method)], markersize=3.5, alpha=0.8)
    axes.invert_yaxis()
    axes.set(title="Coverage of the 95% intervals", xlabel="share of true means; grey is 0.90 to 0.98", xlim=(None, 1))


def _curves(axes: Axes, choices: pd.DataFrame) -> None:
    for strategy, (label, color) in _STRATEGIES.items():
        rows = choices[choices["method"] == strategy]
        axes.plot(rows["experiments"], rows["shd"], "o-", color=color, label=label, markersize=3)
        band = rows["shd"] - rows["shd_se"], rows["shd"] + rows["shd_se"]
        axes.fill_between(rows["experiments"], *band, color=color, alpha=0.15, linewidth=0)
    axes.set(title="Choosing the next experiment", xlabel="experiments", ylabel="SHD from the true DAG", ylim=(0, None))
    axes.legend()
