"""GraphML. Read here, since networkx refuses a graph with both directed and undirected edges."""

import re
from dataclasses import replace
from xml.etree import ElementTree

import pandas as pd

from ibge.data.names import repeated, tidy
from ibge.errors import InputError, listing
from ibge.reading.graphs.edge_list import read_edge_list
from ibge.reading.graphs.graph import GraphFile, Source

_NAME_ATTRIBUTES = ("label", "shared name", "symbol", "gene", "id")  # after "name"
_SERIAL_ID = re.compile(r"n?\d+(::n\d+)*")  # as igraph, Gephi, yEd and Cytoscape number their nodes


def read_graphml(text: str, source: Source) -> GraphFile:
    try:
        root = ElementTree.fromstring(text)
    except (SyntaxError, ValueError, LookupError) as error:
        raise InputError(f"It cannot be read as GraphML ({error}). Save it again, or as a list of arcs.") from error
    graphs = root.findall("{*}graph")
    if not graphs or root.find(".//{*}hyperedge") is not None:
        raise InputError("It cannot be read as GraphML: it has no graph, or has hyperedges. Save it as a list of arcs.")
    if len(graphs) > 1:
        source.note(f"It holds {len(graphs)} graphs, and the first was read.")
    keys = {key.get("id"): key for key in root.iterfind("{*}key")}
    edges = _edge_table(graphs[0], keys)
    if "edge_probability" in edges and source.options.threshold is None and source.options.score is None:
        edges = edges[["source", "target", "directed"]]  # our own file, which holds the consensus alone
    nodes: dict[str, dict[str, str]] = {
        tidy(node.get("id", "")): _attributes(node, keys)
        for node in graphs[0].iterfind(".//{*}node")
        if node.find("{*}graph") is None  # else a group of nodes
    }
    return drawn_graph(nodes, edges, source)


def drawn_graph(nodes: dict[str, dict[str, str]], edges: pd.DataFrame, source: Source) -> GraphFile:
    """From the nodes' attributes by id, and a table of edges with the columns source, target and directed."""
    found = read_edge_list(edges, ("source", "target"), source, attributes=True)
    names, *others = _namings(nodes | {name: {} for name in found.variables if name not in nodes}, source)
    graph = GraphFile.from_list([(names[a], names[b]) for a, b in found.arcs], names.values(), complete=True)
    return replace(graph, other_names=[{names[node]: name for node, name in other.items()} for other in others])


def _edge_table(graph: ElementTree.Element, keys: dict[str | None, ElementTree.Element]) -> pd.DataFrame:
    defaults = {
        _attribute_name(key): default.text
        for key in keys.values()
        if key.get("for") == "edge" and (default := key.find("{*}default")) is not None
    }
    rows = []
    for part in [graph, *graph.iterfind(".//{*}graph")]:
        directed = str(part.get("edgedefault", graph.get("edgedefault")) == "directed")
        for edge in part.iterfind("{*}edge"):
            given = {name: edge.get(name) for name in ("source", "target", "directed") if name in edge.attrib}
            ends = {"source": None, "target": None}
            rows.append({"directed": directed} | defaults | _attributes(edge, keys) | ends | given)
    table = pd.DataFrame(rows, columns=None if rows else ["source", "target", "directed"], dtype=object)
    return table.set_axis(pd.RangeIndex(1, len(rows) + 1))


def _attribute_name(key: ElementTree.Element) -> str:
    return tidy(key.get("attr.name") or key.get("id", "")).casefold() or "unnamed"


def _attributes(element: ElementTree.Element, keys: dict[str | None, ElementTree.Element]) -> dict[str, str]:
    found = {}
    for data in element.iterfind("{*}data"):
        drawn_label = data.find(".//{*}NodeLabel")  # yEd
        name = "label" if drawn_label is not None else _attribute_name(keys.get(data.get("key"), data))
        if text := tidy((data if drawn_label is None else drawn_label).text or ""):
            found[name] = text
    return found


def _namings(nodes: dict[str, dict[str, str]], source: Source) -> list[dict[str, str]]:
    """The ways to name the nodes, each by id, the likeliest first."""

    def by(attribute: str) -> dict[str, str]:
        return {node: attributes.get(attribute, node) for node, attributes in nodes.items()}

    ids = {node: node for node in nodes}
    labels = [names for names in map(by, _NAME_ATTRIBUTES) if names != ids]
    serial = all(_SERIAL_ID.fullmatch(node) for node in nodes)
    namings = ([by("name")] if by("name") != ids else []) + ([*labels, ids] if serial else [ids, *labels])
    if twice := repeated(namings[0].values()):
        source.note(f"Nodes that share a name were merged: {listing(twice)}.")
    return namings[:1] + [names for names in namings[1:] if not repeated(names.values())]
