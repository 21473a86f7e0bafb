"""Bringing graphs from different sources onto the same variables."""

from collections.abc import Collection, Sequence
from pathlib import Path

import pandas as pd

from ibge.data.limits import check_table_size
from ibge.data.names import refuse_lookalikes, require_known
from ibge.errors import InputError, listing
from ibge.reading.graphs.formats import read_graph
from ibge.reading.graphs.graph import GraphFile, GraphOptions, note


def read_true_graph(
    path: str | Path, variables: Sequence[str], format: str | None = None, threshold: float | None = None
) -> pd.DataFrame:
    """A reference network on the variables of a dataset, row → column. A note says what was left out."""
    options = GraphOptions(format, threshold, prefix="true_graph_", estimate=GraphOptions())
    graph = read_graph(Path(path), options).named_like(variables)
    frame = graph.frame(variables)
    if graph.arcs and not frame.any(axis=None):
        unknown = sorted(set(graph.variables) - set(variables))
        raise InputError(f"{path} names {listing(unknown)}, and has no arc among the variables {listing(variables)}.")
    _note_left_out(graph, set(variables), str(path), "the dataset", variables)
    return frame


def on_same_variables(
    estimate: GraphFile, truth: GraphFile, targets: Collection[str], shared_only: bool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Both graphs, on every variable that either names, or only on those that both do."""
    estimate = estimate.named_like(truth.variables)
    truth = truth.named_like(estimate.variables)
    shared = set(estimate.variables) & set(truth.variables)
    variables = list(dict.fromkeys([*estimate.variables, *truth.variables, *targets]))
    if not shared_only and not (estimate.complete or truth.complete):
        refuse_lookalikes(variables, "variables")
    if not shared and (shared_only or (estimate.variables and truth.variables)):
        raise InputError(
            f"The two graphs have no variable in common: the estimate has {listing(estimate.variables, 4) or 'none'} "
            f"and the truth {listing(truth.variables, 4) or 'none'}. Give the variables the same names in both."
        )
    if shared_only:
        if estimate.complete or truth.complete:
            require_known(targets, {*estimate.variables, *truth.variables}, "variable", " in the targets")
        variables = [name for name in variables if name in shared]
        _note_left_out(estimate, shared, "the estimate", "the truth", truth.variables)
        _note_left_out(truth, shared, "the truth", "the estimate", estimate.variables)
    else:
        _require_same_names({"estimate": estimate, "truth": truth}, targets)
    check_table_size(0, len(variables))
    return estimate.frame(variables), truth.frame(variables)


def _require_same_names(graphs: dict[str, GraphFile], targets: Collection[str]) -> None:
    """A graph that lists its variables must list them all, or a name is misspelt."""
    used = {
        role: (graph if graph.complete else GraphFile.from_list(graph.arcs)).variables for role, graph in graphs.items()
    }
    for role, graph in graphs.items():
        known = dict.fromkeys(graph.variables)
        for other, names in [*used.items(), ("targets", list(targets))]:
            unknown = [name for name in names if name not in known]
            cure = "" if other == "targets" else " To compare on the variables that both have, add --shared-variables."
            if unknown and graph.complete:
                try:
                    require_known(unknown, known, "variable", f" in the {other}: the {role} does not have it")
                except InputError as error:
                    raise InputError(f"{error}{cure}") from None
            if unknown and known and (role, other) == ("estimate", "truth"):
                note(f"The estimate does not name {listing(unknown, 5)}, so their edges count as errors.{cure}")


def _note_left_out(graph: GraphFile, kept: set[str], role: str, other: str, others_names: Sequence[str]) -> None:
    if left_out := [name for name in graph.variables if name not in kept]:
        arcs = sum(a not in kept or b not in kept for a, b in graph.arcs)
        note(
            f"Left out of {role}, since {other} does not name them: {len(left_out):,} of {len(graph.variables):,} "
            f"variables ({listing(left_out, 8)}), with {arcs:,} of {len(graph.arcs):,} arcs."
        )
        folded = {name.casefold() for name in others_names}
        if alike := [name for name in left_out if name.casefold() in folded]:
            note(f"Of those, {listing(alike, 8)} differ only by case from names in {other}. Spell them alike.")
