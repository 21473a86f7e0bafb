"""The report's pictures and tables, as they stand without any script."""

import html
import re
from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from ibge import Dataset, IBGeScore
from ibge.data.adjustment import Adjustment
from ibge.data.transforms import Transform
from ibge.models.sham import ShamCheck
from ibge.report.adjustments import describe_adjustments
from ibge.report.drawing import NODE_HEIGHT, draw
from ibge.report.parts import parts_of
from ibge.report.writing import consensus_dot


def section(page, name):
    """Its text."""
    markup = re.search(rf'<section id="{name}".*?</section>', page, re.DOTALL)[0]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def test_each_pair_is_one_edge(findings_of, random_dag):
    arcs = pd.DataFrame(
        [
            ("B", "A", 0.6, 1.0, True),
            ("C", "B", 0.5, 0.9, False),
            ("A", "B", 0.4, 1.0, True),
            ("B", "C", 0.4, 0.9, True),
            ("A", "C", 0.3, 0.3, False),
            ("C", "A", 0.0, 0.3, False),
        ],
        columns=["source", "target", "probability", "edge_probability", "consensus"],
    )
    findings = replace(findings_of(random_dag(3)), arcs=arcs.assign(r_hat=[1, 1, 1.5, 1, 1, 1], support="untested"))
    edges = findings.edges(0.2)[["source", "target", "consensus", "oriented"]]
    assert edges.to_numpy().tolist() == [["B", "A", True, False], ["B", "C", True, True], ["A", "C", False, False]]
    assert findings.edges(0.2)["r_hat"].tolist() == [1.5, 1, 1]
    assert findings.edge_count == 2


@pytest.mark.parametrize(
    ("forward", "backward", "either", "drawn"),
    [
        (0.53, 0.46, 0.99, ["X1 — X2: probability 0.99"]),
        (0.85, 0.14, 0.99, ["X1 → X2: probability 0.85"]),
        (0.95, 0.9, 1.0, ["X2 → X1: probability 0.90", "X1 → X2: probability 0.95"]),
        (1.0, 0.3, 1.0, ["X2 → X1: probability 0.30", "X1 → X2: probability 1.00"]),
    ],
)
def test_the_picture_is_no_surer_than_the_table(forward, backward, either, drawn, findings_of, random_dag, page_of):
    arcs = pd.DataFrame({"source": ["X1", "X2"], "target": ["X2", "X1"], "probability": [forward, backward]})
    arcs = arcs.assign(edge_probability=either, consensus=arcs["probability"] > 0.5, r_hat=1.0, support="untested")
    findings = replace(findings_of(random_dag(2)), arcs=arcs)
    page = page_of(findings)
    assert re.findall(r"<title>([^<]*probability [\d.]+)", page) == drawn
    assert len(re.findall(r'<a [^>]*class="edge[^"]*pointed', page)) == sum("→" in each for each in drawn)
    lines = draw(["X1", "X2"], findings.edges(0.2), 480).lines
    assert len(lines) == 1 or np.hypot(*(lines[0].middle - lines[1].middle)) > 24  # a loop's arcs lie apart
    assert f'label="{forward:.2f}"]' in consensus_dot(findings)


def test_a_rank_above_a_more_probable_target_is_explained(findings_of, random_dag, page_of):
    findings = findings_of(random_dag(6))
    assert "†" not in page_of(findings)
    findings.targets["probability"] = [0.95, 1.0, 0.6, 0.0]
    text = section(page_of(findings), "targets")
    assert "† 1 X1 0.95 −1.00 2 X2 1.00" in text and "† Ranked above a more probable target" in text


def test_effects_that_are_not_sure_are_listed_and_called_so(findings_of, random_dag, page_of):
    findings = findings_of(random_dag(6))
    assert "No effect is sure" not in page_of(findings)
    weak = findings.effects.assign(mean=0.04, lower=0.0, upper=0.09)
    text = section(page_of(replace(findings, effects=weak)), "effects")
    assert "No effect is sure" in text and "0.04 0.00 to 0.09" in text


def crossings(drawing):
    def side(line, point):
        return np.sign(np.linalg.det([line.end - line.start, point - line.start]))

    return sum(
        side(a, b.start) != side(a, b.end) and side(b, a.start) != side(b, a.end)
        for a, b in combinations(drawing.lines, 2)
    )


@pytest.mark.parametrize(("graph", "prefix"), [("erdos_renyi", ""), ("scale_free", "a long protein name ")])
def test_a_hundred_variables_are_no_tangle(graph, prefix, findings_of, random_dag):
    dag = random_dag(100, graph=graph).add_prefix(prefix, axis=0).add_prefix(prefix, axis=1)
    edges, degrees = findings_of(dag).edges(0.2), (dag | dag.T).sum()
    drawings = [draw(part, edges, 480) for part in parts_of(list(dag), edges)]
    names = [node.name for drawing in drawings for node in drawing.nodes]
    assert len(names) == len(set(names)) > 0.9 * (degrees > 0).sum()
    assert sum(len(drawing.lines) for drawing in drawings) > 0.45 * len(edges)
    assert sum(map(crossings, drawings)) < 0.1 * len(edges)
    for drawing in drawings:
        for node in drawing.nodes:
            drawn = sum(node.name in (line.edge.source, line.edge.target) for line in drawing.lines)
            assert drawn + node.elsewhere == degrees[node.name]
        for a, b in combinations(drawing.nodes, 2):
            assert abs(a.x - b.x) > (a.width + b.width) / 2 or abs(a.y - b.y) > NODE_HEIGHT


SHAPES = {
    "no edge": (nx.empty_graph(5), 0),
    "one edge": (nx.path_graph(2), 2),
    "a star": (nx.star_graph(60), 14),
    "a clique": (nx.complete_graph(14), 14),
    "separate pairs": (nx.Graph([(k, k + 20) for k in range(20)]), 40),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_networks_of_any_shape_are_drawn(shape, findings_of, page_of):
    network, drawn = SHAPES[shape]
    names = [f"g{node}" for node in network]
    page = page_of(findings_of(pd.DataFrame(np.triu(nx.to_numpy_array(network)) > 0, names, names)))
    assert page.count('class="node') == drawn
    assert not re.search(r"(?i)(?<![a-z])nan\b|[ML]nan", page)


def test_the_page_is_self_contained_and_shows_the_numbers(findings_of, random_dag, page_of):
    page = page_of(findings_of(random_dag(6)))
    addresses = re.sub("http://www.w3.org/2000/svg", "", page)  # the name of a namespace
    assert not re.search(r"https?:|src=|@import|<link|url\((?!#)|href=\"(?!#)", addresses)
    for text in ("probability 0.90", "0.25 to 0.75", "(1.75 to 5.25)", "One chain cannot tell"):
        assert text in page
    assert "X1 1.5 X1 — X2" in section(page, "next")


def test_targets_are_sorted_by_size_and_rank(findings_of, random_dag, page_of):
    findings = findings_of(random_dag(6), ["small", "large", "unsure"])
    findings.targets.loc[findings.targets["intervention"] == "large", "size"] = [2.0, 3.0, 0.0, 0.0]
    findings.targets.loc[findings.targets["intervention"] == "unsure", ["size", "probability"]] = 9.0, 0.1
    rows = (
        "large 100 1 X2 0.80 2.00 2 X3 0.30 3.00 small 100 1 X1 0.80 −1.00 2 X2 0.30 −0.50 unsure 100 1 X3 0.10 9.00 E"
    )
    assert rows in section(page_of(findings), "targets")


def test_poor_chains_are_not_called_good(findings_of, random_dag, page_of):
    page = page_of(findings_of(random_dag(6)), diagnostics={"chains": 4, "warnings": ["The chains disagree."]})
    assert "The chains disagree." in page
    assert "similar probabilities" not in page


def test_the_sham_check(findings_of, random_dag, page_of):
    def text(sham, robust=False):
        return section(page_of(replace(findings_of(random_dag(6)), sham=sham), settings={"robust": robust}), "sham")

    failed = ShamCheck(2, 50, [("sham 1", "X3"), ("sham 1", "X4"), ("sham 2", "X3")])
    assert "3 false targets in 2 groups. That is 1.50 for each, against 1.00" in text(failed)
    assert "Falsely found: X3 X4 Control" in text(failed)
    assert "other controls: sham 1 2 false sham 2 1 false" in text(failed._replace(runs=("sham 1", "sham 2")))
    assert "--robust" in text(failed)
    assert "--robust" not in text(failed, robust=True)
    assert "no false targets in 8 groups" in text(ShamCheck(8, 50, []))
    assert "too few" in text(None)


def test_adjustments_in_words_and_in_the_picture(findings_of, random_dag, page_of):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(100, 2)), columns=["X1", "X2"])
    score = IBGeScore(Dataset.from_frame(frame, condition=None))
    score.adjustment = Adjustment(
        transforms=(Transform(), Transform(power=0, shift=2)),
        robust=True,
        covariates={"plate=a": [0, 0], "plate=b": [0, 0], "depth": [0, 0]},
        covariate_means={"depth": 1},
        factors=[[1, 1]],
        shares={"plate": [0.1, 0.3], "depth": [0, 0.1], "factor 1": [0.2, 0.4]},
        outlying_rows=4,
        imputed_values=30,
    )
    page = page_of(replace(findings_of(random_dag(2)), adjustments=describe_adjustments(score)))
    for words in (
        "more even scale: 'X2'. 50% of the variables",
        "2 values of 'plate' were subtracted from every variable. 20% of the variance",
        "falls with 'depth' was subtracted from every variable. 5.0% of the variance",
        "That part was subtracted. 30% of the variance",
        "4 got under half the usual weight. 4.0% of the rows",
        "30 in all. 15% of the values",
        "X2 80% X1 30%",
        "X2 ln(x + 2)",
    ):
        assert words in section(page, "adjustments")
    assert re.findall(r'"width: ([\d.]+)%', page) == ["30.0", "10.0", "40.0", "10.0", "20.0"]
    assert "In modelled units" in page


def test_a_whole_screen_gives_a_small_page(screen):
    page = screen[1]
    assert len(page.encode()) < 900_000
    assert page.count("<") < 30_000
