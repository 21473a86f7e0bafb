"""`ibge simulate`: a practice dataset with a known answer."""

import shlex
from pathlib import Path
from typing import Any

import click

from ibge.cli.folder import OutputFolder
from ibge.cli.options import SEED, Number
from ibge.cli.terminal import counted, plain_failures

FILES = ("data.csv", "truth.csv", "targets.csv")


@click.command(short_help="Make a practice dataset with a known answer.", context_settings={"show_default": True})
@click.option("--out", required=True, type=click.Path(path_type=Path), metavar="FOLDER", help="Where the files go.")
@click.option("--overwrite", is_flag=True, help="Replace an earlier simulation.")
@click.option("--kind", type=click.Choice(["soft", "hard"]), default="soft", help="The kind of the interventions.")
@click.option("--variables", type=click.IntRange(min=2), default=20)
@click.option("--rows", type=click.IntRange(min=2), default=400, help="In all, the controls included.")
@click.option("--interventions", type=click.IntRange(min=0), help="[default: 4, or one per variable if that is fewer]")
@click.option(
    "--rows-per-intervention",
    type=click.IntRange(min=1),
    help="Exact if soft, on average if hard.  [default: half of the rows, shared equally]",
)
@click.option("--parents", type=Number(min=0), default=2.0, help="Per variable, on average.")
@click.option("--graph", type=click.Choice(["erdos_renyi", "scale_free"]), default="erdos_renyi")
@click.option("--noise", type=click.Choice(["gaussian", "laplace", "uniform", "exponential"]), default="gaussian")
@click.option("--seed", type=SEED, default=0, metavar="INTEGER")
def simulate(out: Path, overwrite: bool, kind: str, seed: int, **options: Any) -> None:
    """Draw a network and measurements from it, as in the paper's simulations.

    Writes data.csv for `ibge fit`, and the answer for `ibge compare`: truth.csv (the arcs) and targets.csv.
    """
    with plain_failures():
        import pandas as pd

        from ibge import benchmark
        from ibge.spreadsheets import write_csv

        folder = OutputFolder(out, "simulate", FILES, overwrite)
        settings = benchmark.SimulationSettings(**_settings(kind, **options))
        simulation = benchmark.simulate(settings, seed)
        arcs = simulation.weights.stack()[simulation.dag.stack()].rename_axis(["source", "target"])
        targets = [(name, target, kind) for name, targets in simulation.targets.items() for target in targets]
        with folder.draft(folder.record(seed=seed, settings=settings.as_dict())) as draft:
            write_csv(simulation.frame, draft / "data.csv")
            write_csv(arcs.reset_index(name="weight"), draft / "truth.csv")
            write_csv(pd.DataFrame(targets, columns=["intervention", "target", "kind"]), draft / "targets.csv")

    fit = ["ibge", "fit", str(out / "data.csv"), "--out", "fit"]
    if kind == "hard":
        fit += ["--targets", str(out / "targets.csv")]
    elif "obs" not in simulation.frame["condition"].array:
        fit += ["--no-control"]
    click.echo(
        f"Wrote {settings.rows:,} rows of {settings.variables:,} variables with {counted(len(arcs), 'arc')}. Next:"
    )
    click.echo(f"  {shlex.join(fit)}\n  {shlex.join(['ibge', 'compare', 'fit', str(out)])}")


def _settings(
    kind: str, variables: int, rows: int, interventions: int | None, rows_per_intervention: int | None, **others: Any
) -> dict[str, Any]:
    from ibge.data import limits
    from ibge.errors import InputError

    interventions = min(4, variables) if interventions is None else interventions
    each = rows_per_intervention or max(1, rows // (2 * max(interventions, 1)))
    if variables > limits.MAX_VARIABLES or interventions > limits.MAX_INTERVENTIONS:
        raise InputError(
            f"The limits are {limits.MAX_VARIABLES:,} variables and {limits.MAX_INTERVENTIONS:,} interventions."
        )
    limits.check_table_size(rows, variables)
    if interventions * each > rows:
        raise InputError(
            f"{interventions} interventions of {each} rows each do not fit in {rows} rows. "
            "Raise --rows, or lower --interventions or --rows-per-intervention."
        )
    return others | {
        "kind": "perfect" if kind == "hard" else "soft",
        "variables": variables,
        "rows": rows,
        "interventions": interventions,
        "rows_per_intervention": each,
        "rho": interventions * each / rows,
    }
