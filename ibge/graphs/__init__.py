"""Essential graphs and their comparison.

Graphs are boolean DataFrames labelled by variable, row → column; an undirected edge sets both entries.
"""

from ibge.graphs.comparison import Comparison, compare
from ibge.graphs.essential import essential_graph, mean_essential_graph
from ibge.graphs.frames import Targets, find_cycle, graph_from_arcs, is_acyclic, target_matrix, to_networkx
from ibge.graphs.sample import GraphSample

__all__ = [
    "Comparison",
    "GraphSample",
    "Targets",
    "compare",
    "essential_graph",
    "find_cycle",
    "graph_from_arcs",
    "is_acyclic",
    "mean_essential_graph",
    "target_matrix",
    "to_networkx",
]
