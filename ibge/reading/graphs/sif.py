"""Cytoscape's simple interaction format: a source, a relation and any number of targets in each line."""

import re
from collections.abc import Sequence

from ibge.errors import InputError, listing
from ibge.reading.graphs.cells import MARK, marked_arcs
from ibge.reading.graphs.graph import GraphFile, Source
from ibge.reading.graphs.lines import Line

_SYMMETRIC = re.compile(r"pp|gl|(interacts|in.complex|reacts).with|neighbor.of|binds", re.IGNORECASE)
_DIRECTED = re.compile(r"pd|pr|[+-]1?|(activat|inhibit|repress|regulat)(es|s|ion)|causes|controls-.*", re.IGNORECASE)
_HEADERS = {"interaction", "interaction_type", "relation", "relationship", "type", "sign", "effect"}


def is_sif(lines: Sequence[Line]) -> bool:
    """Whether the second cells are relations: known ones, or a few words that stand between the names."""
    edges = [line.cells for line in lines if len(line.cells) > 1]
    if not edges or any(len(cells) == 2 for cells in edges):
        return False
    sources, relations, targets = ({cells[i] for cells in edges} for i in range(3))
    if all(_SYMMETRIC.fullmatch(word) or _DIRECTED.fullmatch(word) or MARK.fullmatch(word) for word in relations):
        return True
    names = sources | targets
    return len(relations) <= 3 and relations.isdisjoint(names) and not sources.isdisjoint(targets)


def read_sif(lines: Sequence[Line], source: Source) -> GraphFile:
    if lines and len(lines[0].cells) == 3 and _is_header(lines):
        lines = lines[1:]
    edges, relations = [], set()
    for number, (name, *rest) in lines:
        if len(rest) == 1 or not all([name, *rest]):
            raise InputError(f"Line {number} lacks a cell. Write a source, a relation and the targets: 'A pd B C'.")
        edges += [(name, rest[0] if MARK.fullmatch(rest[0]) else "-->", target) for target in rest[1:]]
        relations.update(rest[:1])
    if symmetric := sorted(filter(_SYMMETRIC.fullmatch, relations)):
        source.note(
            f"SIF does not say whether {listing(symmetric)} has a direction. It was read from left to right. "
            "For an undirected edge, list both directions."
        )
    return GraphFile.from_list(marked_arcs(edges, source), (line.cells[0] for line in lines))


def _is_header(lines: Sequence[Line]) -> bool:
    """The format has none, but tables are often saved with one."""
    first, relation, last = lines[0].cells
    return relation.casefold() in _HEADERS and not any({first, relation, last} & {*line.cells} for line in lines[1:])
