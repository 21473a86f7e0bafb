"""What is known about the arcs, from arguments and from a file."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from ibge.reading.graphs import read_pairs

Arcs = list[Sequence[str]]


def known_arcs(
    required: Iterable[Sequence[str]], forbidden: Iterable[Sequence[str]], path: str | Path | None
) -> tuple[Arcs, Arcs]:
    """The required and the forbidden arcs."""
    listed = {} if path is None else read_pairs(Path(path), ("source", "target"), "rule", ["require", "forbid"])
    return [*required, *listed.get("require", ())], [*forbidden, *listed.get("forbid", ())]
