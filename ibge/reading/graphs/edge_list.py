"""Tables with a row per edge, under the column names that tools and databases use."""

import re
from collections.abc import Iterable
from itertools import compress, permutations

import numpy as np
import pandas as pd

from ibge.reading.graphs.cells import MARK, by_folded_name, marked_arcs, numbers_or_nan, pairs_in
from ibge.reading.graphs.edge_scores import chosen_rows
from ibge.reading.graphs.graph import GraphFile, Pair, Source

PLAIN_HEADERS = [("source", "target"), ("from", "to"), ("cause", "effect"), ("parent", "child")]
_ROLES = [  # what is left of two columns' names without their nouns
    *PLAIN_HEADERS,
    *((role, "target") for role in ("regulator", "regulatory", "tf", "transcriptionfactor", "src", "predictor")),
    *((role, "") for role in ("regulator", "tf", "transcriptionfactor")),  # beside "gene"
    *(("regulator", "regulated"), ("tf", "tg"), ("src", "dst"), ("src", "dest"), ("src", "tgt"), ("src", "trg")),
    *(("source", "destination"), ("source", "sink"), ("origin", "destination"), ("start", "end"), ("tail", "head")),
    *(("upstream", "downstream"), ("predictor", "response"), ("exposure", "outcome"), ("kinase", "substrate")),
    *(("row", "col"), ("row", "column"), ("1", "2"), ("a", "b"), ("u", "v"), ("i", "j"), ("x", "y"), ("v1", "v2")),
]
_NOUNS = re.compile(
    r"gene|node|protein|variable|var|vertex|interactor|participant|entity|feature|symbol|name|id$|[\W_]"
)
_MARK_WORDS = {"directed": "-->", "undirected": "---", "mutual": "---", "bidirected": "<->"}


def find_header(columns: Iterable[str]) -> Pair | None:
    """The folded names of the columns of sources and of targets."""
    folded = [name.casefold() for name in columns if name][:100]
    if plain := next((pair for pair in PLAIN_HEADERS if set(pair) <= set(folded)), None):
        return plain
    role = {name: _NOUNS.sub("", name) for name in folded}
    pairs = {(role[a], role[b]): (a, b) for a, b in reversed(list(permutations(folded, 2)))}
    return next((pairs[roles] for roles in _ROLES if roles in pairs), None)


def header_by_position(table: pd.DataFrame, source: Source) -> Pair | None:
    """The only two columns of names in a table of scores, whatever they are called."""
    named = table.loc[:, table.columns != ""]
    texts = [str(name) for name, column in named.items() if np.isnan(numbers_or_nan(column)).all()]
    if len(texts) != 2 or named.shape[1] == 2 or not np.isnan(numbers_or_nan(named.columns.to_series())).all():
        return None
    source.note(f"The arcs were read as going from {texts[0]!r} to {texts[1]!r}. If not, name them source and target.")
    return texts[0].casefold(), texts[1].casefold()


def read_edge_list(table: pd.DataFrame, header: Pair, source: Source, *, attributes: bool = False) -> GraphFile:
    """`attributes` says that every row is an edge of a drawn graph, whatever numbers it carries."""
    table = by_folded_name(table)
    pairs = pairs_in(table, header)
    others = table.drop(columns=list(header))
    marks = _marks(others)
    chosen = chosen_rows(others.drop(columns=["directed", "is_directed"], errors="ignore"), pairs, source, attributes)
    edges = ((left, mark, right) for (left, right), mark in compress(zip(pairs, marks, strict=True), chosen))
    names = dict.fromkeys(name for pair in pairs for name in pair)
    return GraphFile(marked_arcs(edges, source), list(names), complete="consensus" in table)


def _marks(columns: pd.DataFrame) -> np.ndarray:
    """From a column of marks such as `-->`, of the words directed and undirected, or of whether it is directed."""
    marks = np.full(len(columns), "-->", dtype=object)
    for name, column in columns.items():
        if name in ("directed", "is_directed"):
            marks[numbers_or_nan(column) == 0] = "---"
        elif column.notna().any() and _mark(column.dropna().iloc[0]):
            stated = column.map(_mark, na_action="ignore").to_numpy()
            given = column.notna().to_numpy()
            if all(stated[given]):
                changed = given & (stated != "-->")
                marks[changed] = stated[changed]
    return marks


def _mark(cell: object) -> str:
    text = str(cell).strip().casefold()
    return text if MARK.fullmatch(text) else _MARK_WORDS.get(text, "")
