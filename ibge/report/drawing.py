"""Where the network's nodes and edges go on the page, in pixels."""

import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

NODE_HEIGHT = 24
_LONGEST_LABEL = 18
_BEND = 24  # parts the two arcs of a loop


class Node(NamedTuple):
    name: str
    label: str
    x: float
    y: float
    width: float
    elsewhere: int  # how many of its edges lead out of the picture


class Line(NamedTuple):
    edge: Any  # a row of `edges_of`
    start: np.ndarray
    end: np.ndarray
    middle: np.ndarray  # for its label
    path: str


class Drawing(NamedTuple):
    nodes: list[Node]
    lines: list[Line]
    box: tuple[int, ...]  # left, top, width, height


def draw(names: Sequence[str], edges: pd.DataFrame, width: int) -> Drawing:
    """Lay out some variables and the edges among them, in about `width` or less."""
    inside = edges["source"].isin(names) & edges["target"].isin(names)
    leaving, edges = Counter([*edges["source"][~inside], *edges["target"][~inside]]), edges[inside]
    elsewhere = [leaving[name] for name in names]
    index = {name: i for i, name in enumerate(names)}
    pairs = np.array([(index[edge.source], index[edge.target]) for edge in edges.itertuples()], int).reshape(-1, 2)
    labels = [*map(shortened, names)]
    texts = [f"{label} +{more}" if more else label for label, more in zip(labels, elsewhere, strict=True)]
    sizes = np.array([(text_width(text) + 16, NODE_HEIGHT) for text in texts])
    with threadpool_limits(1):
        centres = _stress_layout(len(names), pairs, edges["edge_probability"].to_numpy(), width)
        centres = _spread_out(centres, sizes, pairs)

    nodes = list(map(Node, names, labels, centres[:, 0].round(1), centres[:, 1].round(1), sizes[:, 0], elsewhere))
    lines = [_line(edge, centres[pair], sizes[pair]) for edge, pair in zip(edges.itertuples(), pairs, strict=True)]
    low, high = (centres - sizes / 2).min(axis=0) - 20, (centres + sizes / 2).max(axis=0) + 20
    return Drawing(nodes, lines, tuple(map(round, [*low, *(high - low)])))


def shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_LABEL else name[: _LONGEST_LABEL - 1] + "…"


def text_width(label: str) -> float:
    return round(sum(13 if unicodedata.east_asian_width(c) in "WF" or c in "MWm" else 8 for c in label))


def _stress_layout(count: int, pairs: np.ndarray, probabilities: np.ndarray, most_width: int) -> np.ndarray:
    """Distances on the page follow distances in the graph, in which an unlikely edge is long."""
    if count == 1:
        return np.zeros((1, 2))
    graph = nx.empty_graph(count)
    graph.add_weighted_edges_from((a, b, 1 / p) for (a, b), p in zip(pairs.tolist(), probabilities, strict=True))
    distances = nx.floyd_warshall_numpy(graph)
    distances = np.minimum(distances, np.quantile(distances[np.isfinite(distances)], 0.95) + 1)
    layout = nx.kamada_kawai_layout(graph, dist={i: dict(enumerate(row)) for i, row in enumerate(distances)})
    centres = np.array([layout[i] for i in range(count)])
    centres = centres @ np.linalg.svd(centres, full_matrices=False)[2].T  # the long axis across the page
    width, spans = most_width * min(np.sqrt(count / 14), 1), np.ptp(centres, axis=0)
    centres /= np.maximum(spans, 0.3 * spans.max())
    ranks = centres.argsort(axis=0).argsort(axis=0) / (count - 1)
    return (0.75 * centres + 0.25 * ranks) * (width, 0.6 * width)  # moving towards the ranks gives a core more room


def _spread_out(centres: np.ndarray, sizes: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Push nodes off each other, and in the first rounds also off the edges that would seem to end at them."""
    centres = centres + np.random.default_rng(0).normal(size=centres.shape)  # parts nodes that coincide
    room = (sizes[:, None] + sizes) / 2 + (26, 24)
    for step in range(200):
        offsets = (centres[:, None] - centres) / room
        distance = np.maximum(np.abs(offsets).max(axis=2, keepdims=True), 1e-9)
        centres += 0.4 * (offsets / distance * np.maximum(1 - distance, 0) * room).sum(axis=1)
        if step < 100:
            centres += 0.3 * _push_off_edges(centres, sizes, pairs)
    return centres


def _push_off_edges(centres: np.ndarray, sizes: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    start, along = centres[pairs[:, 0]], centres[pairs[:, 1]] - centres[pairs[:, 0]]
    length = np.maximum(np.hypot(*along.T), 1e-9)
    normal = along[:, ::-1] * (1, -1) / length[:, None]
    share = (centres @ along.T - (start * along).sum(axis=1)) / length**2  # nodes × edges, like the next two
    beside = centres @ normal.T - (start * normal).sum(axis=1)
    clearance = sizes / 2 @ np.abs(normal.T) + 8
    overlap = np.where((share > 0.02) & (share < 0.98), np.maximum(clearance - np.abs(beside), 0), 0)
    return (np.sign(beside) * overlap) @ normal


def _line(edge: Any, centres: np.ndarray, sizes: np.ndarray) -> Line:
    """From the rim of one box to just short of the rim of the other."""
    along = centres[1] - centres[0]
    bend = centres.mean(axis=0) + edge.in_loop * _BEND * along[::-1] * (-1, 1) / np.hypot(*along)
    inside = 1 / np.maximum((np.abs(bend - centres) / (sizes / 2 + [[0], [5]])).max(axis=1, keepdims=True), 1.1)
    start, end = (centres + inside * (bend - centres)).round(1)
    if edge.in_loop:
        middle = 0.15 * (start + end) + 0.7 * bend
        return Line(edge, start, end, middle.round(1), "M{} {}Q{} {} {} {}".format(*start, *bend.round(1), *end))
    return Line(edge, start, end, (0.55 * start + 0.45 * end).round(1), "M{} {}L{} {}".format(*start, *end))
