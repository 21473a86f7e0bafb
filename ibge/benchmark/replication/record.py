"""Copying a finished run to the folder that is committed, and judging it again there."""

import gzip
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from ibge.benchmark.replication.evidence import Evidence
from ibge.benchmark.replication.page import write_verdict
from ibge.benchmark.replication.published import in_papers_terms
from ibge.benchmark.tables import read_table
from ibge.errors import InputError
from ibge.files import atomic_path

_LARGE = 300_000  # bytes; a larger table is compressed


def write_record(files: Iterable[str], config: Mapping[str, Any]) -> None:
    """Replace the tables and figures of the record. Other folders in it, such as another record, stay."""
    results, record = Path(config["results"]), Path(config["record"])
    copies = {record / file.relative_to(results): file for file in map(Path, files)}
    written = {_copy(file, copy) for copy, file in copies.items()}
    for folder in ("tables", "figures"):
        for outdated in set((record / folder).glob("*.*")) - written:
            outdated.unlink()
    with atomic_path(record / "config.yaml") as draft:
        draft.write_text(yaml.safe_dump(dict(config), sort_keys=False, default_flow_style=None), encoding="utf-8")


def redraw_record(record: Path, counterparts: pd.DataFrame, timed_counterparts: pd.DataFrame) -> None:
    """Write the verdict and the comparisons from the record's tables. Nothing is fitted.

    The runs in its folder causaldag/ decide the claims about IGSP's times, and give Figure S3.
    """
    from ibge.benchmark.plots import draw

    tables, added = _tables(record), _tables(record / "causaldag")
    if "runs" not in tables:
        raise InputError(f"{record} has no tables/runs.csv. Run the target `record` first.")
    given = {name: tables.get(f"sachs_{name}") for name in ("effects", "priors", "reversals")}
    if added:
        given["timed"] = in_papers_terms(added["runs"], timed_counterparts)
        stopped_too = added["runs"].replace({"status": {"timeout": "ok"}})  # or the slowest fits would have no dot
        summary = added["summary"].replace(
            {"message": {"^Passed the time.*": "They are drawn at their limit."}}, regex=True
        )
        draw("times", [stopped_too, summary], None, [record / "figures/figure_S3.png"])
    runs = in_papers_terms(tables["runs"], counterparts)
    paths = {name: str(record / f"tables/{name}.csv") for name in ("comparison", "sachs_comparison", "verdict")}
    figures = [path.stem for path in record.glob("figures/*.png")]
    paths["page"] = str(record / "verdict.html")
    write_verdict(runs, Evidence(runs, **given), figures, paths, _tables(record / "causes"))
    for name in paths:
        (record / f"tables/{name}.csv.gz").unlink(missing_ok=True)


def _tables(record: Path) -> dict[str, pd.DataFrame]:
    return {path.name.partition(".")[0]: read_table(path) for path in record.glob("tables/*.csv*")}


def _copy(file: Path, copy: Path) -> Path:
    compress = file.suffix == ".csv" and file.stat().st_size > _LARGE
    copy = copy.with_suffix(".csv.gz") if compress else copy
    with atomic_path(copy) as draft:
        if compress:
            draft.write_bytes(gzip.compress(file.read_bytes(), mtime=0))
        else:
            shutil.copyfile(file, draft)
    return copy
