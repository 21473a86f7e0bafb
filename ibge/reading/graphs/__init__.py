"""Graphs, known targets and constraints from users' files, from other tools and from our own. One format to a file."""

from ibge.reading.graphs.formats import read_graph
from ibge.reading.graphs.graph import FORMATS, GraphFile, GraphOptions, Pair
from ibge.reading.graphs.matching import on_same_variables, read_true_graph
from ibge.reading.graphs.pairs import read_pairs, read_targets

__all__ = [
    "FORMATS",
    "GraphFile",
    "GraphOptions",
    "Pair",
    "on_same_variables",
    "read_graph",
    "read_pairs",
    "read_targets",
    "read_true_graph",
]
