"""`ibge validate`: the options of a fit, and a verdict on it."""

import time
import warnings
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import click

import ibge
from ibge.cli.fit_options import fit_options
from ibge.cli.folder import OutputFolder
from ibge.cli.options import SectionedCommand, section
from ibge.cli.terminal import Stages, collected_notes, collected_warnings, plain_failures
from ibge.settings import Settings

refits = section("Refits")


@click.command(cls=SectionedCommand, short_help="Check a fit on held-out data, without a true graph.")
@refits("--folds", type=click.IntRange(min=2), default=5, help="Fits that share what is held out.")
@refits("--resamples", type=click.IntRange(min=0), default=10, help="Fits to half of the rows, for the stability.")
@fit_options
def validate(settings: Settings, folds: int, resamples: int, **output: Any) -> None:
    """Hold out conditions of FILES, refit, and predict them beside three simple baselines.

    A combination is predicted from its parts, and an intervention with known targets from their measured levels. If
    there is neither, rows are held out. Fits to half of the rows give each edge's stability. The options are those of
    `ibge fit`.

    \b
      ibge validate cells.csv --control DMSO --robust --out check
    """
    with plain_failures():
        _run(settings, {"folds": folds, "resamples": resamples}, **output)


def _run(settings: Settings, plan: dict[str, int], files: list[Path], out: Path, overwrite: bool, quiet: bool) -> None:
    from ibge.cli.record import describe_input
    from ibge.reading.experiment import read_experiment
    from ibge.report.validation import FILES, write_validation

    started, stage = time.perf_counter(), Stages(quiet)
    folder = OutputFolder(out, "validate", FILES, overwrite)
    with collected_notes() as notes, collected_warnings() as doubts:
        warnings.simplefilter("ignore", ibge.ConvergenceWarning)  # the validation's notes count them
        with stage("Reading"):
            experiment = read_experiment(files, settings)
            given = describe_input(files, settings, experiment)
        options = settings.after_reading() | plan
        validation = ibge.validate(experiment, **options, stage=stage)
    record = folder.record(
        created=datetime.now(UTC).isoformat(timespec="seconds"),
        seconds=round(time.perf_counter() - started, 2),
        **given | {"settings": given["settings"] | plan},
        verdicts=[asdict(verdict) for verdict in validation.verdicts],
        notes=[*notes, *validation.notes],
        warnings=doubts,
    )
    with stage("Writing"), folder.draft(record) as draft:
        write_validation(validation, record, draft)

    for note in validation.notes:
        click.echo(f"Note: {note}", err=True)
    if not quiet:
        click.echo("\n".join([*(verdict.text for verdict in validation.verdicts), f"Open {out / 'validation.html'}"]))
