"""A posterior's arcs as a table, and as the edges of a picture."""

import numpy as np
import pandas as pd

from ibge.graphs.loops import both_ways
from ibge.posterior import Posterior
from ibge.posterior.support import CONFIRMED, CONTRADICTED, UNTESTED
from ibge.sampling.diagnostics import arc_r_hats

LEAST_FOR_ARROW = 0.8  # the share of an edge's probability that one direction must have


def off_diagonal(names: tuple[str, ...], **matrices: np.ndarray) -> pd.DataFrame:
    rows, columns = np.nonzero(~np.eye(len(names), dtype=bool))
    labels = np.array(names, dtype=object)
    values = {name: matrix[rows, columns] for name, matrix in matrices.items()}
    return pd.DataFrame({"source": labels[rows], "target": labels[columns], **values})


def best_network(posterior: Posterior) -> tuple[np.ndarray, np.ndarray]:
    """Its arcs and targets: from the search, or else from the best sample."""
    if posterior.best is not None:
        return posterior.best.dag.to_numpy(), posterior.best.targets.to_numpy()
    sample = int(posterior.log_scores.argmax())
    return posterior.dags.matrix(sample), posterior.targets.matrix(sample)


def arc_table(posterior: Posterior) -> pd.DataFrame:
    """The rows of arcs.csv."""
    probability = posterior.arc_probabilities.to_numpy()
    mutual = posterior.dags.only(both_ways(posterior.dags)).frequencies()
    table = off_diagonal(
        posterior.score.data.variables,
        probability=probability,
        edge_probability=np.minimum(probability + probability.T - mutual, 1),
        consensus=posterior.consensus().to_numpy(),
        map=best_network(posterior)[0],
        r_hat=arc_r_hats(posterior.dags, len(posterior.log_scores)),
        support=posterior.arc_support.to_numpy(),
    )
    return table.sort_values("probability", ascending=False, kind="stable", ignore_index=True)


def edges_of(arcs: pd.DataFrame, least: float) -> pd.DataFrame:
    """A row for each pair in the consensus or joined with probability above `least`, in its likelier direction.

    Two arcs that mostly occur together are a loop, and get a row each. The columns that are added:

    - `backward`: the probability of the other direction. `r_hat` becomes the worse of the two.
    - `oriented`: whether the consensus has the arc, and not as half of an undirected edge.
    - `kind`: how it is drawn. An "arrow" is also sure of its direction, a "plain" line is any other edge of the
      consensus, and the rest are "unlikely".
    - `shown`: the probability of what is drawn, which is one direction's if it is `pointed`.
    """
    arcs = arcs[arcs["edge_probability"] > min(least, 0.5)].reset_index(drop=True)
    pairs = pd.MultiIndex.from_frame(arcs[["source", "target"]])
    back = arcs.set_index(pairs).reindex(pd.MultiIndex.from_frame(arcs[["target", "source"]])).reset_index(drop=True)
    forward, backward, mutual = arcs["probability"], back["probability"].fillna(0), back["consensus"].eq(True)
    rarer = np.minimum(forward, backward)
    in_loop = (rarer > least) & (forward + backward - arcs["edge_probability"] > rarer / 2)
    oriented = arcs["consensus"] & (in_loop | ~mutual)
    is_arrow = oriented & (in_loop | (forward >= LEAST_FOR_ARROW * arcs["edge_probability"]))
    pointed, supports = is_arrow | in_loop, np.array([arcs["support"], back["support"]], object)
    either_way = np.select(
        [(supports == CONFIRMED).any(axis=0), (supports == CONTRADICTED).all(axis=0)],
        [CONFIRMED, CONTRADICTED],
        UNTESTED,
    )
    edges = arcs.assign(
        backward=backward,
        r_hat=np.fmax(arcs["r_hat"], back["r_hat"]),
        oriented=oriented,
        in_loop=in_loop,
        pointed=pointed,
        kind=np.select([is_arrow, arcs["consensus"]], ["arrow", "plain"], "unlikely"),
        shown=forward.where(pointed, arcs["edge_probability"]),
        support=arcs["support"].where(pointed, either_way),
    ).sort_values("consensus", ascending=False, kind="stable")
    ends = pd.Series([frozenset(pair) for pair in zip(edges["source"], edges["target"], strict=True)], edges.index)
    edges = edges[edges["in_loop"] | ~ends.duplicated()]
    return edges.sort_values(["edge_probability", "probability"], ascending=False, kind="stable")
