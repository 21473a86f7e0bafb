"""Edges with a mark at each end, such as `-->`, `---` and `o->`."""

import re
from collections import Counter
from collections.abc import Iterable

from ibge.errors import listing
from ibge.reading.graphs.graph import Pair, Source

MARK = re.compile(r"<?-{1,2}>|<-{1,2}|[<o-]-[>o-]|--")
_BEYOND_A_CPDAG = re.compile(r"o|^<.*>$")


def marked_arcs(edges: Iterable[tuple[str, str, str]], source: Source) -> list[Pair]:
    """The arcs of (name, mark, name) triples. An edge is directed if it has exactly one arrowhead."""
    arcs: list[Pair] = []
    marks: Counter[str] = Counter()
    for left, mark, right in edges:
        marks[mark] += 1
        head_left, head_right = mark.startswith("<"), mark.endswith(">")
        if head_right or not head_left:
            arcs.append((left, right))
        if head_left or not head_right:
            arcs.append((right, left))
    if unusual := sorted(filter(_BEYOND_A_CPDAG.search, marks)):
        source.note(
            f"The marks {listing(unusual)}, on {sum(marks[mark] for mark in unusual):,} of the edges, allow for "
            "unmeasured causes. An edge with one arrowhead was read as an arc, and any other as undirected."
        )
    return arcs
