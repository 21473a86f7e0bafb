"""`ibge fit`: read, search, sample, write."""

import math
import time
import warnings
from dataclasses import asdict
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

import click

import ibge
from ibge.cli.fit_options import fit_options
from ibge.cli.folder import OutputFolder
from ibge.cli.options import SectionedCommand
from ibge.cli.terminal import Stages, collected_notes, collected_warnings, counted, plain_failures
from ibge.settings import Settings

_SHAM_SAMPLER: dict[str, Any] = {"sampler": "order", "chains": 1, "budget": 1}
_SHAM_EFFORT, _ROBUST_SHAM_EFFORT = 0.25, 0.1  # enough to count. Even one robust chain has several starts.


@click.command(cls=SectionedCommand, short_help="Learn a network, targets and effects from a table.")
@fit_options
def fit(settings: Settings, **output: Any) -> None:
    """Learn a network, the targets of each intervention and the causal effects from FILES.

    A file is CSV, TSV, xlsx, Parquet, h5ad, h5mu, FCS or npy, with one row per sample and one column per variable.
    Several files are joined; without a column of labels, each file's name is its label.

    \b
      ibge fit cells.csv --condition treatment --control DMSO --robust --out fit
      ibge fit screen.h5ad --condition guide --control 'NTC_*' --counts \\
          --most-variable 200 --out fit
      ibge fit *.fcs --control unstimulated --robust --out fit
      ibge fit genes.tsv --transpose --samples samples.csv --robust --out fit
    """
    from ibge.jit import compiling_in_parallel

    processes = 1 if settings.robust else settings.threads  # the robust model calls few of those kernels
    with plain_failures(), compiling_in_parallel("ibge.posterior:warm_up", processes):
        _run(settings, **output)


def _run(settings: Settings, files: list[Path], out: Path, overwrite: bool, quiet: bool) -> None:
    from ibge.cli.record import describe_input
    from ibge.models.sham import sham_check
    from ibge.reading.experiment import read_experiment
    from ibge.report import FILES, Findings, write_results

    started, stage = time.perf_counter(), Stages(quiet)
    folder = OutputFolder(out, "fit", FILES, overwrite)
    with collected_notes() as notes, collected_warnings() as doubts, stage("Reading"):
        experiment = read_experiment(files, settings)
        given, model = describe_input(files, settings, experiment), settings.after_reading()
    if not quiet:
        click.echo(_summary(given["data"]))

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ibge.ConvergenceWarning)  # shown at the end, with the other warnings
        posterior = ibge.fit(experiment, **model, stage=stage)
    assert posterior.best is not None
    data, sham = experiment.data, None
    if len(data.interventions) > len(data.hard_targets) + len(data.soft_targets):
        with stage("Sham check"):
            short: dict[str, Any] = _SHAM_SAMPLER | {"effort": _ROBUST_SHAM_EFFORT if settings.robust else _SHAM_EFFORT}
            sham = sham_check(experiment, partial(ibge.fit, **model | short), settings.seed)
    with stage("Effects and checks"):
        findings = Findings.of(posterior, experiment, settings, sham)
    record = folder.record(
        created=datetime.now(UTC).isoformat(timespec="seconds"),
        seconds=round(time.perf_counter() - started, 2),
        **given,
        prior=posterior.score.settings,
        map_log_score=posterior.best.log_score,
        diagnostics=_without_nan(asdict(posterior.diagnostics)),
        sham=sham and sham._asdict(),
        notes=notes,
        warnings=[*doubts, *findings.warnings],
    )
    with stage("Writing"), folder.draft(record) as draft:
        write_results(findings, posterior, record, draft)

    for warning in findings.warnings:
        click.echo(f"Warning: {warning}", err=True)
    if sham and not quiet:
        click.echo(f"Sham check: {counted(len(sham.found), 'false target')} in {sham.groups} groups of control rows.")
    if not quiet:
        click.echo(
            f"Found {counted(findings.edge_count, 'edge')} and {counted(findings.target_count, 'target')} "
            f"with probability above 0.5. Open {out / 'report.html'}"
        )


def _summary(data: dict[str, Any]) -> str:
    parts = [counted(len(data[f"{noun}s"]), noun) for noun in ("variable", "intervention")]
    parts.append(counted(data["control_rows"], "control row"))
    parts += [counted(data["replicates"], "replicate")] if data["replicates"] else []
    parts += [counted(len(data["covariates"]), "covariate")] if data["covariates"] else []
    parts += [counted(data["missing_values"], "missing value")] if data["missing_values"] else []
    return f"Read {data['rows']:,} rows: {', '.join(parts)}."


def _without_nan(values: dict[str, Any]) -> dict[str, Any]:
    """JSON has no NaN or infinity."""
    return {name: None if isinstance(v, float) and not math.isfinite(v) else v for name, v in values.items()}
