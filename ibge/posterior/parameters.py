"""The sampled networks' parameters. Effects, predictions, responses and support read them here, and nowhere else."""

from dataclasses import dataclass

import numpy as np

from ibge.graphs import GraphSample
from ibge.jit import by_address, entry
from ibge.posterior.drawn import Drawn
from ibge.posterior.mechanisms import Mechanisms, ShiftedMechanisms
from ibge.scores.coefficients import draw_coefficients
from ibge.scores.local import Workspace, new_workspace
from ibge.scores.model import Model
from ibge.scores.score import Score
from ibge.search.running import Task, check_count, run_tasks, slice_sizes


@dataclass(frozen=True, eq=False)
class Parameters:
    """On the dataset's scale. Unless they were `drawn` with the networks, they are drawn afterwards from the score."""

    score: Score
    families: GraphSample
    credited_families: GraphSample  # without the changes that a new run will not repeat
    drawn: Drawn | None = None

    def slopes(self, seed: int) -> np.ndarray:
        """One draw for each arc of each sample, in the order of `Posterior.dags`, where no intervention acts."""
        check_count("seed", seed, least=0)
        if self.drawn is not None:
            return self.drawn.coefficients[self.families.arcs[:, 0] < self.families.shape[1]].astype(float)
        families, model, units = self.families, self.score.model, self.score.units
        work, rng = new_workspace(model), np.random.default_rng(seed)
        members, nodes = np.ascontiguousarray(families.arcs.T, dtype=np.int64)
        weights = np.zeros(len(members))

        def draw_all() -> Task[None]:
            done, sizes = 0, slice_sizes()
            while done < len(families):
                offsets = families.offsets[done : done + next(sizes) + 1]
                _draw_weights(model, work, members, nodes, offsets, rng, weights)
                done += len(offsets) - 1
                yield done / len(families)

        run_tasks([draw_all()])
        is_arc = members < model.variables
        return weights[is_arc] * units[nodes[is_arc]] / units[members[is_arc]]

    def mechanisms(self, count: int, rng: np.random.Generator) -> Mechanisms | ShiftedMechanisms:
        """`count` of the networks. Its one method, `under`, gives them under any set of interventions."""
        if self.drawn is not None:
            return ShiftedMechanisms(self.score, self.families, self.drawn, count, rng)
        return Mechanisms(self.score, self.credited_families, count, rng)


@entry
def _draw_weights(
    model: Model,
    work: Workspace,
    members: np.ndarray,
    nodes: np.ndarray,
    offsets: np.ndarray,
    rng: np.random.Generator,
    weights: np.ndarray,
) -> None:
    model, work = by_address(model), by_address(work)
    for sample in range(len(offsets) - 1):
        first = offsets[sample]
        for last in range(first + 1, offsets[sample + 1] + 1):
            if last == offsets[sample + 1] or nodes[last] != nodes[first]:
                draw_coefficients(model, work, nodes[first], members[first:last], rng, weights[first:last])
                first = last
