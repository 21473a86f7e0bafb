"""`ibge predict` and `ibge suggest`: questions to a saved fit."""

import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ibge.cli.options import SEED, Number, name_list
from ibge.cli.terminal import collected_notes, plain_failures

if TYPE_CHECKING:
    import pandas as pd

Setting = tuple[str, float]

SETTING: dict[str, Any] = {"type": (str, Number()), "multiple": True}
_MOST_EDGES = 6  # on a line of the terminal

saved_fit = click.argument("fit", type=click.Path(exists=True, path_type=Path))
as_csv = click.option("--csv", "as_csv", is_flag=True, help="Print CSV, with more digits.")


@click.command(short_help="Predict every variable under an experiment.", context_settings={"show_default": True})
@saved_fit
@click.option("--intervention", multiple=True, metavar="U+V", help="Fitted interventions that act together.")
@click.option("--do", **SETTING, metavar="VARIABLE VALUE", help="Hold a variable at a value, whatever its causes.")
@click.option("--shift", **SETTING, metavar="VARIABLE AMOUNT", help="Move a variable, while its causes still act.")
@click.option("--level", type=Number(0, 1, min_open=True, max_open=True), default=0.95, help="Of the intervals.")
@click.option("--seed", type=SEED, default=0, metavar="INTEGER", help="For the draws behind the intervals.")
@as_csv
def predict(
    fit: Path, intervention: tuple[str, ...], do: list[Setting], shift: list[Setting], as_csv: bool, **options: Any
) -> None:
    """Print each variable's expected level, with an interval, in the columns' own units.

    FIT is an output folder of `ibge fit`, or a saved posterior. The first three options can be repeated and mixed.
    Without them, the prediction is for the controls.

    \b
      ibge predict fit --intervention drugA+drugB
      ibge predict fit --do Raf 120 --shift Mek -15
    """
    with plain_failures(), collected_notes():
        from ibge import load

        table = load(fit).predict(intervention, _by_name("do", do), _by_name("shift", shift), **options)
        _show(table if as_csv else table.apply(_rounded, axis=1), as_csv)


@click.command(short_help="Rank the variables to set in the next experiment.")
@saved_fit
@click.option("--candidates", multiple=True, metavar="A,B,…", callback=name_list, help="Those that can be set.")
@click.option("--batch", type=click.IntRange(min=1), help="Choose this many experiments that are not redundant.")
@as_csv
def suggest(fit: Path, candidates: tuple[str, ...], batch: int | None, as_csv: bool) -> None:
    """Print the variables by their gain: how many edges setting each is expected to direct.

    FIT is an output folder of `ibge fit`, or a saved posterior. In a batch, each gain is what the experiment adds to
    those above it.
    """
    with plain_failures(), collected_notes():
        from ibge import load
        from ibge.data.names import tidy

        table = load(fit).suggest([tidy(name) for name in candidates] or None, batch=batch, edges=True)
        most = len(max(table["edges"], key=len)) if as_csv else _MOST_EDGES
        table["edges"] = [
            ", ".join(map(" – ".join, edges[:most])) + f" and {len(edges) - most} more" * (len(edges) > most)
            for edges in table["edges"]
        ]
        _show(table if as_csv else table.assign(gain=table["gain"].map("{:.2f}".format)), as_csv)
        if not table["edges"].any():
            click.echo("Note: None of these experiments is likely to direct an edge that is in doubt.", err=True)


def _by_name(option: str, settings: list[Setting]) -> dict[str, float]:
    from ibge.data.names import repeated, tidy
    from ibge.errors import InputError, listing

    names = [tidy(name) for name, _ in settings]
    if twice := repeated(names):
        raise InputError(f"--{option} names {listing(twice)} more than once. Give each variable one number.")
    return {name: value for name, (_, value) in zip(names, settings, strict=True)}


def _rounded(row: "pd.Series") -> "pd.Series":
    """As text, to the second digit of the interval's width."""
    width = row["upper"] - row["lower"]
    style = f"z.{max(1 - math.floor(math.log10(width)), 0)}f" if 0 < width < math.inf else "z.10g"
    return row.map(lambda value: format(value, style))


def _show(table: "pd.DataFrame", as_csv: bool) -> None:
    """For the terminal, the cells are text already."""
    from ibge.spreadsheets import write_csv

    table = table.reset_index()
    if as_csv:
        write_csv(table, sys.stdout, float_format="%.10g")
        return
    columns = []
    for name, column in table.items():
        cells = [str(name), *column]
        align, width = str.ljust if name in ("variable", "edges") else str.rjust, max(map(len, cells))
        columns.append([align(cell, width) for cell in cells])
    click.echo("\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True)))
