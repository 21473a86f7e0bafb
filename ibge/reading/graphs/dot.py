"""Graphviz's DOT language, as `ibge fit`, networkx, igraph, Tetrad and dagitty write it."""

import html
import re
from itertools import pairwise, product

import pandas as pd

from ibge.data.names import tidy
from ibge.errors import InputError
from ibge.reading.graphs.graph import GraphFile, Source
from ibge.reading.graphs.graphml import drawn_graph

_COMMENT = r"//[^\n]*|/\*.*?\*/|^\#[^\n]*"
_QUOTED = r'"(?:[^"\\]|\\.)*"'
_START = re.compile(
    rf"(?:\s|{_COMMENT})*+(strict\s+)?(digraph|graph|p?dag)\b\s*({_QUOTED}|\w+)?\s*\{{", re.I | re.M | re.S
)
_TOKEN = re.compile(
    rf"{_COMMENT}|({_QUOTED}|<->|->|--|<-|<(?:[^<>]|<[^<>]*>)*+>|(?:[\w.]|-(?![->]))+|\S)", re.MULTILINE | re.DOTALL
)
_DIRECTIONS = {"->": "forward", "--": "none", "<-": "back", "<->": "both"}
_PUNCTUATION = {*"{}[];,=:", *_DIRECTIONS, ""}
_DEEPEST = 50

Attributes = dict[str, str]


def is_dot(text: str) -> bool:
    return bool(_START.match(text))


def read_dot(text: str, source: Source) -> GraphFile:
    parser = _Parser(text)
    parser.block({}, 0)
    if parser.peek():
        source.note("More follows its first graph, and only that was read.")
    edges = pd.DataFrame(parser.edges, columns=None if parser.edges else ["source", "target"], dtype=object)
    return drawn_graph(parser.nodes, edges.set_axis(pd.RangeIndex(1, len(edges) + 1)), source)


class _Parser:
    def __init__(self, text: str) -> None:
        start = _START.match(text)
        self._text, self._place = text, 0
        self._tokens = [token for token in _TOKEN.finditer(text, start.end() if start else 0) if token[1]]
        self.nodes: dict[str, Attributes] = {}
        self.edges: list[Attributes] = []

    def peek(self, ahead: int = 0) -> str:
        place = self._place + ahead
        return self._tokens[place][1] if place < len(self._tokens) else ""

    def block(self, defaults: Attributes, depth: int) -> list[str]:
        """The statements up to a closing brace. Returns the nodes in them. `defaults` are those of the edges."""
        members = []
        while not self._skip("}"):
            if self._skip(";") or self._skip(","):
                continue
            if self.peek(1) == "=":  # an attribute of the graph
                self._assignment()
            elif (kind := self.peek().lower()) in ("graph", "node", "edge") and self.peek(1) == "[":
                self._place += 1
                attributes = self._attributes()
                defaults = defaults | attributes if kind == "edge" else defaults
            else:
                members += self._statement(defaults, depth)
        return members

    def _statement(self, defaults: Attributes, depth: int) -> list[str]:
        ends, directions = [self._end(defaults, depth)], []
        while direction := _DIRECTIONS.get(self.peek()):
            self._place += 1
            directions.append(direction)
            ends.append(self._end(defaults, depth))
        attributes = self._attributes()
        for node in () if directions else ends[0]:
            self.nodes[node] |= attributes
        for (tails, heads), direction in zip(pairwise(ends), directions, strict=True):
            drawn = {"dir": direction} | defaults | attributes
            if "invis" not in drawn.get("style", ""):  # or else it only steers the layout
                self.edges += [_edge(tail, head, drawn) for tail, head in product(tails, heads)]
        return [node for end in ends for node in end]

    def _end(self, defaults: Attributes, depth: int) -> list[str]:
        if self._skip("subgraph") and self.peek() != "{":
            self._name()
        if depth < _DEEPEST and self._skip("{"):
            return self.block(defaults, depth + 1)
        self.nodes.setdefault(node := self._name(), {})
        while self._skip(":"):  # a port
            self._name()
        return [node]

    def _attributes(self) -> Attributes:
        found = {}
        while self._skip("["):
            while not self._skip("]"):
                if not (self._skip(",") or self._skip(";")):
                    key, value = self._assignment()
                    found[key] = html.unescape(value)
        return {key: value for key, value in found.items() if value not in ("", "\\N")}

    def _assignment(self) -> tuple[str, str]:
        return self._name().casefold(), self._name() if self._skip("=") else "true"

    def _name(self) -> str:
        if (token := self.peek()) in _PUNCTUATION:
            line = self._text.count("\n", 0, self._tokens[self._place].start() if token else None) + 1
            found = f"has {token!r} where a name should be" if token else "ends it too soon"
            raise InputError(f"It cannot be read as DOT: line {line} {found}. Save it again, or as a list of arcs.")
        self._place += 1
        if token.startswith('"'):
            return tidy(re.sub(r'\\(["\\])|\\\r?\n', r"\1", token[1:-1]))
        return tidy(re.sub(r"<[^<>]*>", "", token[1:-1]) if token.startswith("<") else token)

    def _skip(self, token: str) -> bool:
        found = self.peek().lower() == token
        self._place += found
        return found


def _edge(tail: str, head: str, drawn: Attributes) -> Attributes:
    """An edge is directed if it is drawn with exactly one arrowhead. A circle, as in a PAG, is none."""
    at_head = drawn["dir"] in ("forward", "both") and drawn.get("arrowhead") not in ("none", "odot")
    at_tail = drawn["dir"] in ("back", "both") and drawn.get("arrowtail") not in ("none", "odot")
    ends = {"source": head, "target": tail} if at_tail and not at_head else {"source": tail, "target": head}
    return drawn | ends | {"directed": str(at_head != at_tail)}
