"""Figures from tidy tables. Nothing here computes a result."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import matplotlib as mpl
import pandas as pd
from matplotlib.figure import Figure

from ibge.benchmark.plots import accuracy, measures, networks, replication, standings
from ibge.benchmark.plots.style import RC, palette, save

KINDS: dict[str, Callable[..., Figure]] = {
    "curves": accuracy.curves,
    "curves_zoom": accuracy.curves_zoom,
    "counts": accuracy.counts,
    "times": measures.times,
    "distance": measures.distance,
    "targets": measures.targets,
    "calibration": measures.calibration,
    "reliability": measures.reliability,
    "effects": measures.effects,
    "graphs": networks.graphs,
    "network": networks.network,
    "densities": networks.densities,
    "scoreboard": standings.scoreboard,
    "ranks": standings.ranks,
    "overlay": replication.overlay,
    "sachs_overlay": replication.sachs_overlay,
}


def draw(kind: str, tables: Sequence[pd.DataFrame], study: str | None, paths: Iterable[str | Path] = ()) -> Figure:
    """Draw one study's rows of `tables`, and save the figure to each of `paths`."""
    # The last table has the methods of all studies, so that each keeps its colour from figure to figure.
    colors = palette(tables[-1].get("method", []))
    tables = [table[table["study"] == study] if study and "study" in table else table for table in tables]
    tables = [table.assign(color=table["method"].map(colors)) if "method" in table else table for table in tables]
    with mpl.rc_context(RC):
        figure = KINDS[kind](*tables)
        save(figure, paths)
    return figure
