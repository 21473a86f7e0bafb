import gzip
import random
from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from ibge import InputError
from ibge.reading.graphs import FORMATS, GraphOptions, read_graph, read_pairs, read_targets, read_true_graph
from ibge.spreadsheets import from_cell, to_cell, write_csv

ARCS = [("A", "B"), ("B", "NA")]
MIXED = [("A", "B"), ("B", "C"), ("C", "B")]  # A → B — C


def graphml(edges, nodes='<node id="A"/><node id="B"/><node id="C"/>', default="directed"):
    return (
        '<?xml version="1.0"?>\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="urn:y">'
        '<key id="d0" for="node" attr.name="Label"/><key id="d1" for="edge" attr.name="weight"/>'
        f'<graph edgedefault="{default}">{nodes}{edges}</graph></graphml>'
    )


LABELLED = "".join(f'<node id="n{i}"><data key="d0">{name}</data></node>' for i, name in enumerate("ABC"))
DRAWN = "".join(
    f'<node id="n{i}"><data key="d6"><y:ShapeNode><y:NodeLabel>{name}</y:NodeLabel></y:ShapeNode></data></node>'
    for i, name in enumerate("ABC")
)
NUMBERED_EDGES = '<edge source="n0" target="n1"/><edge source="n1" target="n2" directed="false"/>'
DIRECTED = [
    "source,target\nA,B\nB,NA\n",
    "\ufeffMy graph\n\nTo; From\nB; A\n\nNA; B\n",
    '"","from","to"\n"1","A","B"\n"2","B","NA"\n',
    "source;target;probability\nA;B;0,9\nB;A;0,1\nB;NA;0,625\n",
    "source,target,probability,consensus\nA,B,0.4,TRUE\nB,A,0.6,FALSE\nB,NA,1,TRUE\n",
    "source,target\nA,B\nA,A\nB,NA\nA,B\n",
    "Gene1,Gene2,Type\nA,B,+\nB,NA,-\n",
    "target_gene\tTF\tconfidence\nB\tA\tC\nNA\tB\tA\n",
    "regulatoryGene,targetGene,weight\nA,B,0.1\nB,NA,-2\nNA,A,0\n",
    "Node A,Node B\nA,B\nB,NA\n",
    "driver,passenger,gain\nA,B,3\nB,NA,4\n",
    "A\tB\t1\nB\tNA\t1\nB\tA\t0\n",
    "A\tB\tActivation\t123\nB\tNA\tRepression\t456;789\n",
    "A,B\nB,NA\n",
    "A B {}\nB NA {'weight': 0.5}\n",
    "A -> B\nNA <- B\n",
    ",A,B,NA\nA,0,1,0\nB,0,0,1\nNA,0,0,0\n",
    ",A,B,NA\nA,NA,1,0\nB,0,1,1\nNA,0,0,\n",
    "node,NA,B,A\nA,False,True,False\nB,True,False,False\nNA,False,False,False\n",
    "A,B,NA\n0,1,0\n0,0,1\n0,0,0\n",
    '"A" "B" "NA"\n"A" 0 1 0\n"B" 0 0 1\n"NA" 0 0 0\n',
    ",A,B,NA\n0,0,1,0\n1,0,0,1\n2,0,0,0\n",
    "[A][B|A][NA|B]",
    '[1] "[A][NA|B][B|A]"\n',
    '"","x"\n"1","[A][B|A][NA|B]"\n',
    "\n  Bayesian network learned via Score-based methods\n\n  model:\n   [A][B|A]\n   [NA|B] \n  nodes:   3 \n",
    "digraph { A -> B -> NA }",
    '/* drawn */ strict digraph "G" {\n# 1\nrankdir=LR; node [shape=box]\n"A":s -> {B} [weight=2]; NA -> B [dir=back]}',
    "digraph { 0 [label=A] 1 [label=<<b>B</b>>] 2 [label=NA] subgraph x {0 -> 1} 1 -> 2; 0 -> 2 [style=invis] } // end",
    'dag {\nA [exposure,pos="-1,2"]\nA -> B\nNA <- B\n}',
    "A pd B\nB pd NA\nZ\n",
    "A\tturns on\tB\nB\tturns off\tNA\n",
    "A 1 B\nB -1 NA\n",
    "Graph Nodes:\nA,B,NA\n\nGraph Edges:\n1. A --> B dd nl\n2. NA <-- B\n\nGraph Attributes:\nScore: -5.1\n",
]
PARTLY_DIRECTED = [
    "from,to,type\nA,B,Directed\nB,C,Undirected\n",
    "source,target,directed\nA,B,TRUE\nB,C,FALSE\n",
    "node1,edge,node2\nB,<--,A\nB,---,C\n",
    "Graph Nodes:\nA;B;C;(L)\n\nGraph Edges:\n1. A --> B [A --> B]:0.9;[no edge]:0.1;\n2. B --- C\n",
    "Graph Nodes:\r\nA;B;C\r\n\r\nGraph Edges:\r\n1. A o-> B\r\n2. B <-> C\r\n\r\nAmbiguous triples (x):\r\n<A, B, C>",
    graphml('<edge source="A" target="B"/><edge source="B" target="C" directed="false"/>'),
    graphml('<edge source="A" target="B" directed="true"/><edge source="B" target="C"/>', default="undirected"),
    'digraph network {\n  "A" -> "B" [label="0.99"];\n  "B" -> "C" [label="0.71", dir=none];\n}\n',
    "digraph g { edge [dir=both]; A -> B [arrowtail=odot]; B -> C [arrowtail=none, arrowhead=none] }",
    "graph { B -- C; A -- B [dir=forward] }",
    graphml(NUMBERED_EDGES, LABELLED),
    graphml(NUMBERED_EDGES, DRAWN),
]
CODED = [
    ("causal-learn", ",A,B,C\nA,0,-1,0\nB,1,0,-1\nC,0,-1,0\n"),
    ("causal-learn", ",C,A,B\nA,0,0,2.0\nB,2,1,0\nC,0,0,2\n"),
    ("pag", "A,B,C\n0,2,0\n3,0,1\n0,1,0\n"),
    ("transposed", "A,B,C\n0,0,0\n1,0,1\n0,1,0\n"),
    ("sif", "A x B\nB y C\nC z B\n"),
]


def write(folder, text, name="graph.csv"):
    (folder / name).write_bytes(text.encode())
    return folder / name


@pytest.mark.parametrize("text", DIRECTED)
def test_forms_of_a_dag(tmp_path, text):
    assert sorted(read_graph(write(tmp_path, text)).arcs) == ARCS


@pytest.mark.parametrize(("format", "text"), [*((None, text) for text in PARTLY_DIRECTED), *CODED])
def test_forms_of_a_graph_with_an_undirected_edge_in_any_encoding(tmp_path, format, text):
    path = tmp_path / "graph"
    for content in text.encode(), text.encode("utf-8-sig"), text.encode("utf-16"), gzip.compress(text.encode()):
        path.write_bytes(content)
        assert sorted(read_graph(path, GraphOptions(format)).arcs) == MIXED


@pytest.mark.parametrize(
    ("text", "options", "noted"),
    [
        ("from,to,strength\nA,B,0.9\nB,A,0.1\nB,NA,0.6\n", {}, ""),
        ("TF;target;importance\nA;B;12,5\nB;A;0,1\nB;NA;3\n", {}, ""),
        ("Gene1,Gene2,EdgeWeight\nA,B,-0.9\nB,A,NA\nB,NA,Inf\n", {}, "1 were left out"),
        ("from,to,gain\nA,B,0.9\nB,A,0.1\nB,NA,0.6\n", {}, "'gain'"),
        ("from,to,rank,weight\nA,B,1,0.9\nB,A,3,0.1\nB,NA,2,0.6\n", {}, "'weight'"),
        ("from,to,gain,weight\nA,B,1,0\nB,A,0,1\nB,NA,1,0\n", {"score": "Gain"}, ""),
        ("from,to,p.value\nA,B,1e-9\nB,A,0.8\nB,NA,0\n", {}, "below 0.5"),
        ("from,to,strength,direction\nA,B,1,0.8\nB,A,1,0.2\nB,NA,0.7,1\nA,NA,0.1,1\n", {}, "'direction'"),
        ("A B 0.9\nB A 0.1\nB NA 0.6\n", {}, "no header"),
        ("from,to\nA,B\nB,NA\n", {}, "no scores"),
        ("from,to,gain,loss\nA,B,0,0\nB,NA,0,1\n", {}, "--score"),
        (",A,B,NA\nA,0,-0.7,0.2\nB,0,0,3\nNA,0,0,0\n", {}, ""),
        (
            graphml(
                "".join(
                    f'<edge source="{a}" target="{b}"><data key="d1">{weight}</data></edge>'
                    for a, b, weight in [("A", "B", 0.9), ("B", "A", 0.1), ("B", "NA", 0.6)]
                )
            ),
            {},
            "",
        ),
    ],
)
def test_a_threshold_cuts_the_scores(tmp_path, caplog, text, options, noted):
    assert sorted(read_graph(write(tmp_path, text), GraphOptions(threshold=0.5, **options)).arcs) == ARCS
    assert noted in caplog.text if noted else not caplog.text


@pytest.mark.parametrize(
    ("text", "arcs"),
    [
        ("Gene1,Gene2\nGene2,Gene3\n", [("Gene1", "Gene2"), ("Gene2", "Gene3")]),
        ("gene1,gene2\n0,1\n0,0\n", [("gene1", "gene2")]),
        (",source,target\nsource,0,1\ntarget,0,0\n", [("source", "target")]),
        ("[Ca],[Na]\n0,1\n0,0\n", [("[Ca]", "[Na]")]),
        ("0.0e+00 1.0e+00\n0.0e+00 0.0e+00\n", [("X1", "X2")]),
        ("Gene1,Gene2\n", []),
        ("Graph Nodes:\nHLA A;p38 pd\n\nGraph Edges:\n1. HLA A --> p38 pd\n", [("HLA A", "p38 pd")]),
        ("A pd B C\nZ\n", [("A", "B"), ("A", "C")]),
    ],
)
def test_names_that_look_like_something_else(tmp_path, text, arcs):
    assert read_graph(write(tmp_path, text)).arcs == arcs


@pytest.mark.parametrize("seed", range(5))
def test_files_written_by_networkx_and_pandas(tmp_path, seed):
    network = nx.relabel_nodes(nx.gnp_random_graph(8, 0.3, seed, directed=True), "G{}".format)
    matrix = nx.to_pandas_adjacency(network)
    nx.write_graphml(nx.convert_node_labels_to_integers(network, label_attribute="name"), tmp_path / "a")
    nx.write_edgelist(network, tmp_path / "b")
    matrix.sample(frac=1, random_state=seed).to_csv(tmp_path / "c")
    nx.to_pandas_edgelist(network, "regulator", "target").to_parquet(tmp_path / "d")
    for name in "abcd":
        assert sorted(read_graph(tmp_path / name).arcs) == sorted(network.edges)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("g.csv", "source,target\nA,B\nC,\n", "'target' is empty in line 3"),
        ("g.csv", "source,target,probability\nA,B,95\n", "probability in line 2 is 95"),
        ("g.csv", "source,target,probability\nA,B,high\n", "'high' in line 2"),
        ("g.csv", "one,other\nA,B\n", "'source' and 'target'.* --format list"),
        ("g.csv", ",A,B\nA,0,1\nC,0,0\n", "only one has 'B', 'C'"),
        ("g.csv", "P,Q\n0,1\n0,0\n0,1\n", "table is 3 × 2"),
        ("g.csv", ",A,B\nA,0,-0.3\nB,0,0\n", "--threshold 0 for weights"),
        ("g.csv", CODED[0][1], "--format causal-learn"),
        ("g.csv", CODED[2][1], "--format pag"),
        ("g.graphml", "<graphml", "cannot be read as GraphML"),
        ("g.txt", "Graph Nodes:\nA;B\n\nGraph Edges:\n1. A --> C\n", "Unknown node 'C' in line 5"),
        ("g.txt", "Graph Nodes:\nA;B\n\nGraph Edges:\n1. A --\n", "Line 5"),
        ("g.txt", "Graph Nodes:\nA;B\n", "cut short"),
        ("g.txt", "[A][B|A][C|A:", "outside its brackets"),
        ("g.txt", "[A][B|Z]", "Unknown node 'Z'"),
        ("g.txt", "net\n  model:\n    [partially directed graph]\n  nodes: 3\n", "Save its arcs"),
        ("g.sif", "A pd B\nB C\n", "Line 2 lacks a cell"),
    ],
)
def test_faults(tmp_path, name, text, message):
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        read_graph(write(tmp_path, text, name))


def fuzz(folder, seed, runs):
    rng = random.Random(seed)
    samples = [*DIRECTED, *PARTLY_DIRECTED, *(text for _, text in CODED)]
    pieces = [*',;\t\n "[]|:<>()-#{}\0é', "-->", "nan", "1e999", "-1", "2", "source", "weight", "directed"]
    results = 0
    for _ in range(runs):
        text = rng.choice(samples)
        for _ in range(rng.randint(1, 4)):
            start, other = rng.randrange(len(text) + 1), rng.choice(samples)
            insertion = rng.choice(["", rng.choice(pieces), other[rng.randrange(len(other)) :][:12]])
            text = text[:start] + insertion + text[start + rng.choice([0, 0, 1, 5, 1000]) :]
        options = GraphOptions(rng.choice([None] * 8 + [*FORMATS]), rng.choice([None, 0.5]))
        try:
            graph = read_graph(write(folder, text, rng.choice(["g.csv"] * 6 + ["g.sif", "g.graphml"])), options)
        except InputError:
            continue
        assert {name for arc in graph.arcs for name in arc} <= set(graph.variables), text
        results += 1
    return results


@pytest.mark.filterwarnings("ignore::pandas.errors.ParserWarning")
def test_damaged_files_end_in_a_result_or_a_message(tmp_path):
    assert 50 < fuzz(tmp_path, seed=0, runs=500) < 450


def test_a_true_graph_is_cut_to_the_datasets_variables(tmp_path, caplog):
    path = write(tmp_path, "TF,Target,weight\nA,B,0.1\nA,A,1\nB,Z,1\nA,B,1\nc,A,1\n")
    np.testing.assert_array_equal(read_true_graph(path, ["B", "A", "C"]), [[0, 0, 0], [1, 0, 0], [0, 0, 0]])
    assert "('Z', 'c'), with 2 of 3 arcs" in caplog.text and "'c' differ only by case" in caplog.text
    with pytest.raises(InputError, match="has no arc among the variables"):
        read_true_graph(path, ["X1", "X2"])
    with pytest.raises(InputError, match="true_graph_format causal-learn"):
        read_true_graph(write(tmp_path, CODED[0][1]), list("ABC"))


@pytest.mark.parametrize("names", [["A", "B", "C"], ["n0", "n1", "n2"]])
def test_graphml_goes_by_ids_or_labels_as_the_other_side_does(tmp_path, names):
    graph = read_true_graph(write(tmp_path, graphml(NUMBERED_EDGES, LABELLED)), names)
    np.testing.assert_array_equal(graph, [[0, 1, 0], [0, 0, 1], [0, 1, 0]])


def test_targets(tmp_path):
    path = write(tmp_path, "Intervention,Target,Kind\nu,A,Hard\nu,B,hard\nv,A,soft\n")
    assert read_targets(path) == [["A", "B"], ["A"]]
    known = read_pairs(path, ("intervention", "target"), "kind", ["hard", "soft"])
    assert known == {"hard": [("u", "A"), ("u", "B")], "soft": [("v", "A")]}
    with pytest.raises(InputError, match="kind in line 4 is 'soft'"):
        read_pairs(path, ("intervention", "target"), "kind", ["hard"])


def test_awkward_names_survive_writing_and_reading(tmp_path):
    names = ["=1+1", "'=1+1", "'quoted", "-x", "@a", "+", 'a"b', "a,b", "a;b", "#1", "NA", "1.0", "Total", "source"]
    arcs = list(pairwise(names))
    write_csv(pd.DataFrame(arcs, columns=["source", "target"]), tmp_path / "arcs.csv")
    assert read_graph(tmp_path / "arcs.csv").arcs == arcs
    assert [from_cell(to_cell(name)) for name in names] == names
    assert not any(to_cell(name)[0] in "=+-@" for name in names)
