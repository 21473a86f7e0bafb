"""bnlearn's model strings: `[A][B|A][C|A:B]`."""

import re

from ibge.data.names import repeated, require_known, tidy
from ibge.errors import InputError, listing
from ibge.reading.graphs.graph import GraphFile

_FAMILY = re.compile(r"\[([^\[\]|]+)(?:\|([^\[\]|]+))?\]")
# What R puts before the string: the head of a printed network, a comment, `[1]` or the header of write.csv.
_PREAMBLE = re.compile(r'\A(?s:.*?\n *model:\s*\n)|\A(\s*#.*\n)+|\A\s*(\[1\] +(?=")|("",)?"x"\n("1"[, ])?)')
_PRINTED_SUMMARY = re.compile(r"\n\s*nodes: .*", re.DOTALL)


def is_model_string(text: str) -> bool:
    string = _bare(text)
    return string.startswith("[") and not re.search(r"\][ ]*[,;\t]", string)  # else a table with names such as [Ca]


def read_model_string(text: str) -> GraphFile:
    string = _bare(text)
    if string.startswith(("[partially directed graph]", "[undirected graph]")):
        raise InputError("A network with undirected edges has no model string. Save its arcs: write.csv(arcs(net)).")
    if rest := _FAMILY.sub("", string).strip():
        raise InputError(f"The model string has {rest[:40]!r} outside its brackets. Write it as [A][B|A][C|A:B].")
    families = [(tidy(node), parents) for node, parents in _FAMILY.findall(string)]
    nodes = dict.fromkeys(node for node, _ in families)
    if twice := repeated(node for node, _ in families):
        raise InputError(f"The model string has {listing(twice)} more than once. Keep one network in the file.")
    arcs = [(tidy(parent), node) for node, parents in families if parents for parent in parents.split(":")]
    require_known((parent for parent, _ in arcs), nodes, "node", ", a parent without brackets of its own")
    return GraphFile(arcs, list(nodes), complete=True)


def _bare(text: str) -> str:
    return _PRINTED_SUMMARY.sub("", _PREAMBLE.sub("", text, count=1)).strip().strip("\"'")
