"""Why the best graph of the Sachs data moves with the prior, and how close to it the paper's lowest SHD lies."""

from dataclasses import replace

import numpy as np
import pandas as pd

import ibge
from ibge.benchmark.datasets.sources import Source, Truth
from ibge.benchmark.replication import published
from ibge.benchmark.replication.sachs_sensitivity import lowest_shd, reversed_arc
from ibge.graphs import essential_graph
from ibge.search import tied_maps

BOTH, MATRIX, REST = "all of the prior", "only t", "all but t"
# The network of Squires et al. is the full one with this arc reversed (csquires/utigsp, sachs_meta.py at ca38eea).
REVERSED_ARC = ("PLCg", "PIP3")
_EDGE_PENALTY = 2.0**6  # where the paper's MAP and MCMC both reach an SHD of 11


def prior_parts(source: Source) -> pd.DataFrame:
    """The exact MAP if `am` sets only the scale t of the Wishart's matrix, only the rest of the prior, or both."""
    data, truth, means = source.dataset(), source.truth(), published.means()
    usual = ibge.IBGeScore(data, published.DEFAULTS[published.MAP])
    skeleton, rows = _skeleton(ibge.find_map(usual).dag), []
    for am in means.loc[means["method"] == published.MAP, "value"].unique():
        prior = ibge.IBGeScore(data, am).prior
        parts = {BOTH: prior, MATRIX: replace(usual.prior, t=prior.t), REST: replace(prior, t=usual.prior.t)}
        for part, changed in parts.items():
            tied = tied_maps(usual.with_prior(changed))
            moved = max(np.triu(_skeleton(best.dag) != skeleton).sum() for best in tied)
            shd = _shd([best.dag for best in tied], next(iter(truth.dags.values())), truth)
            rows.append((am, part, shd, moved, tied[0].targets.to_numpy().sum()))
    return pd.DataFrame(rows, columns=["am", "part", "shd", "other_adjacencies", "targets"])


def near_optima(source: Source, seed: int, reverse: tuple[str, str] = REVERSED_ARC) -> pd.DataFrame:
    """The exact MAP and the MCMC consensus if a search misses one arc of the best graph. The first row misses none.

    The SHDs are against the first reference network, as it is and with the arc `reverse` turned round.
    """
    data, truth = source.dataset(), source.truth()
    network = next(iter(truth.dags.values()))
    networks = {"shd": network, "shd_reversed": reversed_arc(network, *reverse)}
    optimum = ibge.find_map(ibge.IBGeScore(data, edge_penalty=_EDGE_PENALTY, penalty_per_group=True))
    rows = []
    for arcs in [[], *([arc] for arc in optimum.to_networkx().edges)]:
        score = ibge.IBGeScore(data, edge_penalty=_EDGE_PENALTY, penalty_per_group=True, forbidden_arcs=arcs)
        tied = tied_maps(score)
        consensus = ibge.sample_posterior(score, "order", tied[0], seed).consensus(truth.targets.values())
        row = {"forbidden": "".join(map(" → ".join, arcs)) or "none", "gap": tied[0].log_score - optimum.log_score}
        for name, dag in networks.items():
            row[f"map_{name}"] = _shd([best.dag for best in tied], dag, truth)
            row[f"mcmc_{name}"] = lowest_shd([consensus], dag, truth)
        rows.append(row)
    return pd.DataFrame(rows).round(3)


def _skeleton(dag: pd.DataFrame) -> np.ndarray:
    return (dag | dag.T).to_numpy()


def _shd(dags: list[pd.DataFrame], network: pd.DataFrame, truth: Truth) -> float:
    """Of DAGs that tie, the lowest counts."""
    return lowest_shd([essential_graph(dag, truth.targets) for dag in dags], network, truth)
