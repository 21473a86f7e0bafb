"""Writing the tables and the graph files."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import networkx as nx

from ibge.report.findings import Findings
from ibge.report.page import render_page
from ibge.spreadsheets import write_csv

if TYPE_CHECKING:
    from ibge.posterior import Posterior

FILES = (
    "arcs.csv",
    "targets.csv",
    "effects.csv",
    "responses.csv",
    "network.graphml",
    "network.dot",
    "posterior.npz",
    "report.html",
)


def write_results(findings: Findings, posterior: "Posterior", record: dict[str, Any], folder: Path) -> None:
    for name in ("arcs", "targets", "effects", "responses"):
        write_csv(getattr(findings, name), folder / f"{name}.csv", float_format="%.6g")
    nx.write_graphml(consensus_network(findings), folder / "network.graphml", named_key_ids=True)
    (folder / "network.dot").write_text(consensus_dot(findings), encoding="utf-8")
    (folder / "report.html").write_text(render_page(findings, record), encoding="utf-8")
    posterior.save(folder / "posterior.npz")


def consensus_network(findings: Findings) -> nx.DiGraph:
    """The consensus graph, in which an undirected edge is two arcs. `targeted_by` is a JSON list of interventions."""
    probable = findings.targets[findings.targets["probability"] > 0.5]
    targeted_by = probable.groupby("target")["intervention"].agg(list)
    network = nx.DiGraph()
    for name in findings.variables:
        network.add_node(name, targeted_by=json.dumps(targeted_by.get(name, []), ensure_ascii=False))
    for arc in findings.arcs[findings.arcs["consensus"]].itertuples():
        network.add_edge(arc.source, arc.target, probability=arc.probability, edge_probability=arc.edge_probability)
    return network


def consensus_dot(findings: Findings) -> str:
    lines = [f"{_quoted(name)} [label={_quoted(name.replace('&', '&amp;'))}]" for name in findings.variables]
    for edge in findings.edges(0.5).query("consensus").itertuples():
        probability, direction = (edge.probability, "") if edge.oriented else (edge.edge_probability, ", dir=none")
        lines.append(f'{_quoted(edge.source)} -> {_quoted(edge.target)} [label="{probability:.2f}"{direction}]')
    return "digraph network {\n  node [shape=box, style=rounded];\n" + "".join(f"  {line};\n" for line in lines) + "}\n"


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
