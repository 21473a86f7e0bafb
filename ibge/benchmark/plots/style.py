"""What the figures share: colours, panels, legends and notes."""

import math
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from itertools import cycle
from typing import Any

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ibge.files import atomic_path

WIDTH = 7.2  # inches: the text width of a journal page
RC: Any = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.edgecolor": "0.4",
    "axes.linewidth": 0.6,
    "grid.color": "0.92",
    "grid.linewidth": 0.6,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "legend.frameon": False,
    "figure.labelsize": 6.5,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,
}
_PAPER_COLORS = {
    "iBGe MAP": "#1e90ff",
    "iBGe MCMC": "#68228b",
    "GIES": "#cd2626",
    "IGSP": "#228b22",
    "UT-IGSP": "#bdb76b",
    "C+P": "#ff8c00",
}
_OTHER_COLORS = ("#00a79d", "#e75480", "#8b5a2b", "#404040", "#f0b400", "#8fa3b8", "#000080", "#7ccd3c")


def palette(methods: Iterable[str]) -> dict[str, str]:
    others = cycle(_OTHER_COLORS)
    return {method: _PAPER_COLORS.get(method) or next(others) for method in dict.fromkeys(methods)}


def save(figure: Figure, paths: Iterable[Any]) -> None:
    for path in paths:
        with atomic_path(path) as draft:
            figure.savefig(draft, metadata={"CreationDate": None} if draft.suffix == ".pdf" else None)
        figure.set_layout_engine(None)  # the layout is half of the work, and the next format can keep it


def plain(text: str) -> str:
    """A name that matplotlib will not read as a formula."""
    return text.replace("$", r"\$")


def title(setting: str) -> str:
    return plain(setting).replace("N_I = ", "$N_I$ = ")


def panels(
    names: Sequence[str], height: float = 1.0, columns: int = 3, **sharing: Any
) -> tuple[Figure, dict[str, Axes]]:
    """A titled panel for each name, `height` times as tall as wide."""
    columns = min(columns, max(len(names), 1))
    rows, width = math.ceil(max(len(names), 1) / columns), WIDTH if columns > 1 else 0.65 * WIDTH
    figure = Figure((width, rows * (height * (width - 0.5) / columns + 0.15) + 0.9), layout="constrained")
    grid = figure.subplots(rows, columns, squeeze=False, **sharing).ravel()
    for index in range(len(names), len(grid)):
        grid[index].set_visible(False)
        grid[index - columns].tick_params(labelbottom=True)
    for axes, name in zip(grid, names, strict=False):
        axes.set_title(title(name))
    return figure, dict(zip(names, grid, strict=False))


def label_edges(all_axes: Iterable[Axes], x: str, y: str) -> None:
    """Name the axes along the left and the bottom of a grid."""
    specs: dict[Axes, Any] = {axes: axes.get_subplotspec() for axes in all_axes}
    for axes, spec in specs.items():
        axes.set_xlabel(x if spec.num1 + spec.get_gridspec().ncols >= len(specs) else "")
        axes.set_ylabel(y if spec.is_first_col() else "")


def by_method(table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each method's colour and rows."""
    for _, rows in table.groupby("method", sort=False):
        yield rows["color"].iloc[0], rows


def legend(figure: Figure, table: pd.DataFrame, extra: Sequence[Artist] = (), columns: int = 8) -> None:
    handles: list[Artist] = [
        Line2D([], [], color=color, marker="s" if method == "C+P" else "o", linestyle="", label=plain(method))
        for method, color in dict(zip(table["method"], table["color"], strict=True)).items()
    ]
    handles += extra
    if handles:
        columns = min(len(handles), columns if figure.get_figwidth() >= WIDTH else 3)
        figure.legend(handles=handles, loc="outside upper center", ncols=columns, handletextpad=0.3, columnspacing=1.2)


def footnote(figure: Figure, *sentences: str) -> None:
    text = " ".join(sentence for sentence in sentences if sentence)
    figure.supxlabel(plain(textwrap.fill(text, int(20.5 * figure.get_figwidth()))), color="0.3")


def repetitions(summary: pd.DataFrame) -> str:
    """A sentence on how much lies behind a figure."""
    methods_by_extent: dict[str, list[str]] = {}
    for method, rows in summary.groupby("method", sort=False):
        attempts, values = _attempts(rows), rows["value"].nunique()
        extent = f"{attempts.min()} repetition{'s' * int(attempts.min() > 1)}"
        extent += f" of {values} values" if values > 1 else ""
        extent += f" ({attempts.max()} at the default)" if attempts.max() > attempts.min() else ""
        methods_by_extent.setdefault(extent, []).append(str(method))
    return " ".join(f"{', '.join(methods)}: {extent}." for extent, methods in methods_by_extent.items())


def losses(summary: pd.DataFrame, reasons: bool = False) -> list[str]:
    """A sentence for each method with fits that failed, timed out or do not apply."""
    sentences = []
    for method, rows in summary.groupby("method", sort=False):
        if len(barred := rows[rows["not_applicable"] > 0]):
            place = "" if len(barred) == len(rows) else f" to {barred['setting'].iloc[0]}"
            sentences.append(f"{method}: not applicable{place}. {barred['message'].iloc[0] * reasons}".strip())
        rows = rows[rows["not_applicable"] == 0]
        tallies = {"failed": rows["failed"].sum(), "timed out": rows["timed_out"].sum()}
        if ends := [f"{count} of {_attempts(rows).sum()} fits {end}" for end, count in tallies.items() if count]:
            why = textwrap.shorten(rows["message"].max(), 90, placeholder="…") if reasons else ""
            sentences.append(f"{method}: {', '.join(ends)}. {why}".strip())
    return sentences


def note_losses(axes: Axes, summary: pd.DataFrame, reasons: bool = True) -> None:
    if sentences := losses(summary, reasons):
        text = plain("\n".join(textwrap.fill(sentence, 34) for sentence in sentences))
        box = {"facecolor": "white", "edgecolor": "0.8", "linewidth": 0.5, "alpha": 0.9, "pad": 2}
        axes.text(
            0.97, 0.03, text, transform=axes.transAxes, ha="right", va="bottom", size=6, bbox=box, in_layout=False
        )


def _attempts(summary: pd.DataFrame) -> pd.Series:
    return summary["runs"] + summary["failed"] + summary["timed_out"] + summary["not_applicable"]
