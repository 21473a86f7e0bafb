"""python -m timing [SECTION]... [--reference FOLDER] [--real FOLDER]"""

import warnings
from pathlib import Path

import click
import pandas as pd
from threadpoolctl import threadpool_limits

import ibge.baselines
import ibge.posterior
from ibge.files import atomic_path
from timing import agreement, counts, paper_size, scaling, screen, waiting

SECTIONS = ("paper-size", "agreement", "optimality", "scaling", "screen", "counts", "waiting")


@click.command()
@click.argument("sections", nargs=-1, type=click.Choice(SECTIONS))
@click.option("--reference", type=click.Path(exists=True, path_type=Path), help="Use the authors' datasets in here.")
@click.option("--out", type=click.Path(path_type=Path), default="results/benchmarks", show_default=True)
@click.option("--datasets", type=click.IntRange(1), default=20, show_default=True, help="For the section agreement.")
@click.option("--real", type=click.Path(exists=True, path_type=Path), help="The folder of sock_shop.csv.gz.")
@click.option(
    "--case",
    "cases",
    type=click.Choice(list(counts.CASES)),
    multiple=True,
    default=counts.USUAL,
    help="For the section counts.",
)
def main(
    sections: tuple[str, ...],
    reference: Path | None,
    out: Path,
    datasets: int,
    real: Path | None,
    cases: tuple[str, ...],
) -> None:
    """Time ibge on one core, with accuracy beside each time. Run nothing else meanwhile."""
    warnings.simplefilter("ignore", ibge.ConvergenceWarning)
    ibge.posterior.warm_up()
    ibge.baselines.warm_up()

    def show(name: str, table: pd.DataFrame, summary: pd.DataFrame | None = None) -> None:
        with atomic_path(out / f"{name}.csv") as draft:
            table.to_csv(draft, index=False, float_format="%.6g")
        click.echo(f"\n{name}\n{(table if summary is None else summary).round(3).to_string()}")

    with threadpool_limits(1):
        for section in sections or SECTIONS:
            if section == "paper-size":
                table = paper_size.measure(reference)
                show(section, table, paper_size.summarise(table))
            elif section == "agreement":
                table = agreement.measure(datasets)
                show(section, table, agreement.summarise(table))
            elif section == "screen":
                show(section, screen.measure(click.echo))
            elif section == "counts":
                show(section, counts.measure(cases, out / "screens", real, click.echo))
            elif section == "optimality":
                table = paper_size.gains_over_truth()
                show(section, table, table.groupby("am").gain.agg(["count", "min", "median"]))
            elif section == "scaling":
                table = scaling.measure()
                show(section, table)
                scaling.plot(table, out / "scaling.png")
            else:
                show(section, waiting.measure())


if __name__ == "__main__":
    main()
