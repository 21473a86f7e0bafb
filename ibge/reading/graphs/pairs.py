"""Tables of known targets, and of required or forbidden arcs."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ibge.data.names import refuse_lookalikes, require_known, row_place
from ibge.errors import InputError, listing
from ibge.reading.graphs.cells import by_folded_name, names_in, pairs_in, probabilities_in
from ibge.reading.graphs.graph import Pair
from ibge.reading.request import Request
from ibge.reading.table import naming_file, read_any_format


def read_pairs(path: Path, header: Pair, kind: str, kinds: Sequence[str]) -> dict[str, list[Pair]]:
    """The pairs of names in the two columns `header`, grouped by the column `kind`, which holds one of `kinds`."""
    with naming_file(path):
        table = _read_columns(path, [*header, kind])
        grouped: dict[str, list[Pair]] = {name: [] for name in kinds}
        for row, (pair, name) in enumerate(zip(pairs_in(table, header), names_in(table[kind]), strict=True)):
            if name.casefold() not in grouped:
                raise InputError(f"The {kind} in {row_place(table.index, row)} is {name!r}. Use {listing(kinds)}.")
            grouped[name.casefold()].append(pair)
        return grouped


def read_targets(path: Path) -> list[list[str]]:
    """Each intervention's targets. Where the file has probabilities, those above 0.5."""
    with naming_file(path):
        table = _read_columns(path, ["intervention", "target"])
        if "probability" in table:
            table = table[probabilities_in(table["probability"]) > 0.5]
        targets: dict[str, list[str]] = {}
        for intervention, target in pairs_in(table, ("intervention", "target")):
            targets.setdefault(intervention, []).append(target)
        refuse_lookalikes(targets, "interventions")
        return list(targets.values())


def _read_columns(path: Path, required: Sequence[str]) -> pd.DataFrame:
    table = by_folded_name(read_any_format(path, Request(labels=None)))
    require_known(required, table.columns, "column", ", which this table needs")
    return table
