"""Scoring estimates against the truth behind one dataset."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from ibge.benchmark.datasets.real import Draw
from ibge.benchmark.datasets.sources import Source
from ibge.benchmark.evaluation import measures
from ibge.benchmark.evaluation.halves import HeldOut
from ibge.benchmark.keys import digest
from ibge.benchmark.methods.estimate import Estimate
from ibge.benchmark.methods.pdag import consistent_extension
from ibge.graphs import GraphSample, compare, essential_graph, is_acyclic, mean_essential_graph, target_matrix


class Judge:
    """Estimate and truth both become essential graphs under the true targets, whatever the method was told.

    Graphs with loops have none. If the truth has loops, or the estimate, the estimate is taken as it comes.
    """

    def __init__(self, source: Source) -> None:
        data, self._truth = source.screen().experiment().data, source.truth()
        self.variables = list(data.variables)
        self._targets = GraphSample.from_matrices([target_matrix(self._truth.targets, self.variables)])
        self._in_classes = bool(self._truth.dags) and all(map(is_acyclic, self._truth.dags.values()))
        self._classes = {name: self._class_of(dag.to_numpy()) for name, dag in self._truth.dags.items()}
        self.other_half = source.other_half() if isinstance(source, Draw) and source.halves is not None else None
        self._held_out = self.other_half and HeldOut.of(self.other_half.screen(), source.screen())
        self._hidden_rows = [data.interventions.index(name) for name in self._truth.hidden_targets]
        self._hidden = target_matrix(self._truth.hidden_targets, self.variables)

    @property
    def networks(self) -> list[str]:
        """The names of the true networks; one empty name if there is none."""
        return list(self._classes) or [""]

    def scores(self, estimate: Estimate) -> dict[str, dict[str, Any]]:
        """The measures of an estimate, by true network."""
        shared: dict[str, Any] = {"log_score": estimate.log_score, **self._target_scores(estimate)}
        if self._truth.effects is not None:
            shared |= measures.effect_errors(estimate, self._truth.effects.to_numpy())
        if self._held_out:
            shared |= self._held_out.scores(estimate)
        if estimate.graph is None:
            return dict.fromkeys(self.networks, shared)
        graph = self.graph(estimate)
        shared["edges"] = int((graph | graph.T).to_numpy().sum()) // 2
        shared["graph_digest"] = digest(np.flatnonzero(graph.to_numpy()).tolist())
        if not self._classes:
            return {"": shared}
        return {network: shared | self._graph_scores(graph, estimate, network) for network in self._classes}

    def ranks(self, estimate: Estimate) -> list[tuple[str, str, int]]:
        """Intervention, true target and its rank. Without scores of its own, an estimate ranks by its targets."""
        scores = estimate.targets if estimate.target_scores is None else estimate.target_scores
        if scores is None:
            return []
        names, ranks = list(self._truth.hidden_targets), measures.ranks(scores[self._hidden_rows], self._hidden)
        pairs = np.argwhere(self._hidden)
        return [(names[row], self.variables[column], rank) for (row, column), rank in zip(pairs, ranks, strict=True)]

    def graph(self, estimate: Estimate) -> pd.DataFrame:
        """The graph that is scored. Without a true network it stays as the method gave it."""
        assert estimate.graph is not None
        if not self._in_classes:
            return self._labelled(estimate.graph)
        if estimate.sample is not None:
            return self._labelled(mean_essential_graph(estimate.sample, self._targets) > 0.5)
        dag = consistent_extension(estimate.graph)
        return self._labelled(estimate.graph) if dag is None else self._class_of(dag)

    def reliability(self, estimate: Estimate) -> Iterator[tuple[str, np.ndarray]]:
        """In a half of the rows, an arc counts as true if the other half confirms its effect."""
        if (arcs := estimate.arc_probabilities) is not None and arcs.dtype != bool:
            if len(self._classes) == 1:
                (dag,) = self._truth.dags.values()
                yield "arcs", measures.reliability(*map(measures.off_diagonal, (arcs, dag.to_numpy())))
            elif (held_out := self._held_out) and estimate.effects is not None:
                tested = held_out.tested & (arcs > 0)  # an arc that was never drawn may have no effect to confirm
                yield "arcs", measures.reliability(arcs[tested], held_out.confirmed(estimate.effects)[tested])
        if self._hidden_rows and estimate.targets is not None and estimate.targets.dtype != bool:
            yield "targets", measures.reliability(estimate.targets[self._hidden_rows], self._hidden)

    def _graph_scores(self, graph: pd.DataFrame, estimate: Estimate, network: str) -> dict[str, Any]:
        dag, true_class = self._truth.dags[network], self._classes[network]
        scores = asdict(compare(graph, true_class)) | {"aid": measures.adjustment_distance(graph, dag)}
        scores |= measures.adjacency_scores(graph.to_numpy(), measures.edge_probabilities(estimate), dag.to_numpy())
        scores |= measures.arc_scores(estimate, graph.to_numpy(), dag.to_numpy())
        if estimate.ties is not None:
            tied = [compare(self._class_of(estimate.ties.matrix(k)), true_class) for k in range(len(estimate.ties))]
            scores["tied_dags"] = len(tied)
            for measure in ("tp", "fp", "shd"):
                values = [getattr(each, measure) for each in tied]
                scores[f"tied_{measure}_min"], scores[f"tied_{measure}_max"] = min(values), max(values)
        return scores

    def _target_scores(self, estimate: Estimate) -> dict[str, float]:
        scores: dict[str, Any] = {}
        if ranks := [rank for *_, rank in self.ranks(estimate)]:
            scores |= {"first": np.mean(np.equal(ranks, 1)), "first_three": np.mean(np.less_equal(ranks, 3))}
        if estimate.targets is not None and self._hidden_rows:
            found = estimate.targets[self._hidden_rows]
            scores |= measures.detection(found, self._hidden) | {"fp": ((found > 0.5) & ~self._hidden).sum()}
            if found.dtype != bool:
                scores["brier"] = measures.brier(found, self._hidden)
        return {f"target_{name}": value for name, value in scores.items()}

    def _class_of(self, dag: np.ndarray) -> pd.DataFrame:
        graph = self._labelled(dag)
        return essential_graph(graph, self._truth.targets) if self._in_classes else graph

    def _labelled(self, graph: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(graph, self.variables, self.variables)
