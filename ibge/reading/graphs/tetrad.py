"""Tetrad's text format, which causal-learn prints too."""

import re

from ibge.data.names import require_known, tidy
from ibge.errors import InputError
from ibge.reading.graphs.cells import marked_arcs
from ibge.reading.graphs.graph import GraphFile, Source

_NODES = re.compile(r"^[ \t]*Graph Nodes:", re.MULTILINE | re.IGNORECASE)
_EDGES = re.compile(r"^[ \t]*Graph Edges:", re.MULTILINE | re.IGNORECASE)
_EDGE = re.compile(r"(?:\d+\. )?(.+?) ([<o-]-[>o-]) (.+)")
_AFTER_THE_NAME = re.compile(r"( (dd|pd|nl|pl))*( \[.*)?$")  # properties, and the frequencies of a bootstrap


def is_tetrad(text: str) -> bool:
    return bool(_NODES.search(text))


def read_tetrad(text: str, source: Source) -> GraphFile:
    _, nodes_and_edges, *others = _NODES.split(text)
    if others:
        raise InputError(f"It holds {len(others) + 1} graphs. Save the one to compare in a file of its own.")
    nodes, *edges = _EDGES.split(nodes_and_edges, maxsplit=1)
    if not edges:
        raise InputError("The line 'Graph Edges:' is missing, so the file may be cut short. Save it again.")
    variables = _variables(nodes)
    first_line = text.count("\n") - edges[0].count("\n") + 1
    triples = []
    for number, line in enumerate(map(tidy, edges[0].split("\n")), first_line):
        if edge := _EDGE.fullmatch(line):
            left, mark, right = edge.groups()
            right = right if right in variables else _AFTER_THE_NAME.sub("", right, count=1)
            require_known([left, right], variables, "node", f" in line {number}")
            triples.append((variables[left], mark, variables[right]))
        elif re.match(r"[A-Za-z][^:]*:", line):  # the next section: attributes or triples
            break
        elif line:
            raise InputError(f"Line {number} is {line[:80]!r}. Write an edge as '1. A --> B'.")
    return GraphFile.from_list(marked_arcs(triples, source), variables.values(), complete=True)


def _variables(nodes: str) -> dict[str, str]:
    """Each spelling of a node, with its name. Older releases separate by commas; a latent node is in parentheses."""
    separator = next((mark for mark in ";," if mark in nodes), None)
    spellings = [name for name in map(tidy, nodes.split(separator)) if name]
    names = {spelling: re.sub(r"^\((.+)\)$", r"\1", spelling) for spelling in spellings}
    return names | {name: name for name in names.values()}
