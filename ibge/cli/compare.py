"""The command `ibge compare`."""

import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

import ibge
from ibge.cli.options import FILE, Number, SectionedCommand, section
from ibge.cli.terminal import collected_notes, counted, plain_failures

GRAPH = click.Path(exists=True, path_type=Path)
_MEANINGS = {
    "tp": "true edges found",
    "fp": "false edges",
    "fn": "true edges missed",
    "shd": "structural Hamming distance, FP + FN",
    "tpr": "TP per true edge",
    "fprp": "FP per true edge",
}
_FORMAT = click.Choice(["causal-learn", "pag", "transposed", "list", "sif"])
_reading, _footing, _output = map(section, ["Reading the files", "What is compared", "Options"])


@click.command(cls=SectionedCommand, short_help="Score a graph against the true one.")
@click.argument("estimate", type=GRAPH)
@click.argument("truth", type=GRAPH)
@_reading("--threshold", type=Number(min=0), help="Scores above this are arcs.  [default: 0.5 for probabilities]")
@_reading("--score", metavar="COLUMN", help="The estimate's column of scores, if it has several.")
@_reading("--format", type=_FORMAT, help="How the estimate's matrix is coded, or what a file without a header is.")
@_reading("--truth-threshold", type=Number(min=0), help="As --threshold, for the truth.")
@_reading("--truth-format", type=_FORMAT, metavar="FORMAT", help="As --format, for the truth.")
@_footing("--targets", type=FILE, help="The true targets (columns intervention, target). Implies --essential.")
@_footing("--essential", is_flag=True, help="Count only the directions that data can tell.")
@_footing("--shared-variables", is_flag=True, help="Leave out the variables that only one graph names.")
@_output("--json", "as_json", is_flag=True, help="Print JSON.")
def compare(estimate: Path, truth: Path, as_json: bool, **options: Any) -> None:
    """Count the edges of ESTIMATE that are right, extra and missing. A wrong direction is half extra, half missing.

    A graph is a list of edges, a matrix, GraphML, DOT, SIF, Tetrad's text, a bnlearn model string, or the output
    folder of `ibge fit` or `ibge simulate`. A simulation's folder brings its own targets.
    """
    with plain_failures(), collected_notes():
        from ibge.cli.graph_arguments import comparable_graphs, known_targets
        from ibge.reading.graphs import GraphOptions

        of_estimate = GraphOptions(options["format"], options["threshold"], options["score"])
        of_truth = GraphOptions(options["truth_format"], options["truth_threshold"], None, "--truth-", of_estimate)
        targets = known_targets(truth, options["targets"])
        if targets is None and options["essential"]:
            targets = []
        graphs = comparable_graphs([estimate, truth], [of_estimate, of_truth], targets, options["shared_variables"])
        comparison = ibge.compare(*graphs)
    measures = asdict(comparison)
    if as_json:
        click.echo(json.dumps({name: None if math.isnan(value) else value for name, value in measures.items()}))
        return
    basis = (
        "the graphs as they are"
        if targets is None
        else f"essential graphs under {counted(len(targets), 'intervention')}"
    )
    click.echo(f"Compared {basis}.")
    for name, meaning in _MEANINGS.items():
        click.echo(f"{'FPRp' if name == 'fprp' else name.upper():<5}{round(measures[name], 3):>8g}  {meaning}")
