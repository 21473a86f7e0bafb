"""Who wins where, and how each method ranks each intervention's true target."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from ibge.benchmark.evaluation.scoreboard import MEASURES, cells
from ibge.benchmark.plots.style import WIDTH, footnote, plain, title

_SHADES = LinearSegmentedColormap.from_list("merit", ["#e8955a", "#fbf6ee", "#7db3de"]).with_extremes(bad="0.96")
_PANELS = [
    ("wrong_adjacencies", "confident_precision", "confident_true"),
    ("arc_average_precision", "confident_arcs_true", "compared_edges_kept"),
    ("strong_responses_held", "claimed_effects_confirmed", "tested_arcs_confirmed"),
    ("target_f1", "target_first", "target_fp"),
]
_HOPELESS = 100  # errors, and the rank below, get the darkest shade
_HOPELESS_RANK = 10


def scoreboard(board: pd.DataFrame) -> Figure:
    methods = list(board["method"].unique())
    bands = [(names, board[board["measure"].isin(names)]) for names in _PANELS]
    bands = [(names, rows) for names, rows in bands if len(rows)] or bands[:1]
    settings = [list(dict.fromkeys(zip(rows["study"], rows["setting"], strict=True))) for _, rows in bands]
    heights = [max(len(each), 1) for each in settings]
    size = (max(WIDTH, 2 + 3 * 0.4 * len(methods)), 0.7 + 0.95 * len(bands) + 0.2 * sum(heights))
    figure = Figure(size, layout="constrained")
    grid = figure.subplots(len(bands), 3, squeeze=False, sharey="row", height_ratios=heights)
    for (names, _), places, row_of_axes in zip(bands, settings, grid, strict=True):
        for name, axes in zip(names, row_of_axes, strict=True):
            rows = cells(board, name)
            axes.set_visible(len(rows) > 0 or name == names[0])
            down = [places.index(place) for place in zip(rows["study"], rows["setting"], strict=True)]
            rows = rows.assign(down=down, across=rows["method"].map(methods.index), merit=_merit(rows, name))
            _draw_cells(axes, rows, [setting for _, setting in places], methods, size=7)
            axes.set_title(MEASURES[name].title, weight="bold")
            axes.set_xticks(
                range(len(methods)), list(map(plain, methods)), rotation=35, ha="right", rotation_mode="anchor"
            )
    footnote(
        figure,
        f"Means of up to {board['runs'].max()} repetitions. Blue is good, and bold is the best of its row.",
        "A method with a grid is shown at the value that is best for that row.",
        "–: the method does not give this. Blank: not run. time, failed: no fit ended well. †: some did not.",
    )
    return figure


def _merit(rows: pd.DataFrame, measure: str) -> pd.Series:
    """From 0 (bad) to 1 (good)."""
    if MEASURES[measure].share:
        return rows["mean"]
    if MEASURES[measure].sign < 0:
        return 1 - np.log1p(rows["mean"]) / np.log1p(_HOPELESS)
    return rows["mean"] / rows.groupby(["study", "setting"])["mean"].transform("max")


def ranks(ranks: pd.DataFrame, board: pd.DataFrame) -> Figure:
    """A band per setting, with a row per method and a column per intervention and true target."""
    chosen = board[board["measure"] == "target_first"]
    shown = ranks.assign(method=ranks["method"].str.removesuffix(" MCMC"))
    shown = shown.merge(chosen[["setting", "method", "value"]])
    same = shown["intervention"] == shown["target"]
    shown["pair"] = shown["intervention"].where(same, shown["intervention"] + " → " + shown["target"])
    bands = list(shown.groupby("setting", sort=False))
    methods = [method for method in chosen["method"].unique() if method in set(shown["method"])]
    pairs = list(shown.sort_values(["target", "intervention"])["pair"].unique())
    size = (max(0.7 * WIDTH, min(1.5 + 0.15 * len(pairs), 30)), 1.9 + len(bands) * (0.25 + 0.17 * len(methods)))
    figure = Figure(size, layout="constrained")
    grid = figure.subplots(max(len(bands), 1), 1, squeeze=False, sharex=True)[:, 0]
    for (setting, rows), axes in zip(bands, grid, strict=False):
        middle = rows.groupby(["method", "pair"], as_index=False)[["rank"]].quantile(0.5, interpolation="higher")
        middle = middle.assign(
            down=middle["method"].map(methods.index),
            across=middle["pair"].map(pairs.index),
            merit=np.where(middle["rank"] == 1, 1, 0.65 * (1 - np.log(middle["rank"]) / np.log(_HOPELESS_RANK))),
            text=middle["rank"].astype(str).mask(middle["rank"] == 1, ""),
            best=False,
        )
        _draw_cells(axes, middle, methods, pairs, size=6)
        axes.set_title(title(str(setting)), weight="bold", loc="left")
    grid[-1].set_xticks(range(len(pairs)), list(map(plain, pairs)), rotation=90, size=6)
    lost = chosen.loc[chosen["failed"] + chosen["timed_out"] > 0, "method"].unique()
    footnote(
        figure,
        "The rank of the true target, as the median over the draws. Blue is first. A tie counts against the method,",
        "so one that only names targets ranks a missed one last.",
        f"Some fits failed or timed out: {', '.join(lost)}." if len(lost) else "",
    )
    return figure


def _draw_cells(axes: Axes, rows: pd.DataFrame, down: list[str], across: list[str], size: float) -> None:
    merits = np.full((max(len(down), 1), len(across)), np.nan)
    cell: Any
    for cell in rows.itertuples():
        merits[cell.down, cell.across] = cell.merit
        weight = "bold" if cell.best else "normal"
        axes.text(
            cell.across, cell.down, cell.text, ha="center", va="center", size=size, weight=weight, in_layout=False
        )
    edges = np.arange(merits.shape[1] + 1) - 0.5, np.arange(len(merits) + 1) - 0.5
    axes.pcolormesh(*edges, merits, cmap=_SHADES, vmin=0, vmax=1, edgecolors="white", linewidth=0.8)
    axes.set_yticks(range(len(down)), list(map(title, down)))
    axes.set_ylim(len(merits) - 0.5, -0.5)
    axes.tick_params(length=0)
    axes.grid(False)
    axes.spines[:].set_visible(False)
