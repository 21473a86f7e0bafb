"""One Markov chain over networks.

The order sampler keeps an order of the nodes in its state, which weights each DAG by its number of orders. The
partition sampler keeps none. `Moves` says which moves a sweep makes; sweeps.py makes them.
"""

import math
from collections.abc import Iterator

import numpy as np

from ibge.graphs import GraphSample
from ibge.sampling.modes import Modes, draw_tries, search_modes
from ibge.sampling.moves.add_delete_swap import adapt_member_proposal
from ibge.sampling.moves.independence import SubsetSums, no_subset_sums
from ibge.sampling.moves.reversal import adapt_reversal_rates
from ibge.sampling.sweeps import UNCERTAINTY_PERIOD, Moves, Record, advance, new_state
from ibge.scores.memo import new_scorer
from ibge.scores.model import Model
from ibge.search.running import Task, slice_sizes

_PILOT, _MOST_WORK_PER_STEP = 4, 5e4  # very dense graphs get a shorter chain instead of taking hours
_USUAL_UNCERTAINTY, _LONGEST_STRETCH = 0.7, 1.7  # with more uncertain members per node than this, a chain runs longer


class Chain:
    """A chain that is carried on stage by stage. Each stage is a task, and none depends on how it is sliced."""

    def __init__(
        self,
        model: Model,
        start: np.ndarray,
        core: np.ndarray,
        moves: Moves,
        sums: SubsetSums | None,
        modes: Modes,
        rng: np.random.Generator,
    ) -> None:
        self._scorer, self._state = new_scorer(model), new_state(model, start, core, moves, modes)
        sums = sums or no_subset_sums()
        self._sums = sums._replace(state=sums.state.copy())  # the tables are shared between threads
        self._rng, self._nodes, self._step = rng, model.variables, 0
        self._room = np.zeros((model.rules.size + (1 << 16), 2), np.int32)
        self._members: list[np.ndarray] = []
        self._sizes, self.log_scores = np.zeros(0, int), np.zeros(0)
        self._affordable, self._stretch = 1.0, 1.0

    def pilot(self) -> Task[None]:
        """The first sweep fills the memo, and the next few show what a sweep costs."""
        if self._state.moves.mode_jumps:  # does nothing, but in a first fit compiles while another core has `advance`
            self._search_some(np.zeros(0, np.intp), np.zeros((0, 0), np.int64))
        yield from self._advance(self._nodes)
        self._adapt()
        self._scorer.work.spent[0] = 0
        yield from self._advance((_PILOT - 1) * self._nodes)
        self._affordable = 1 / max(1, self._scorer.work.spent[0] / ((_PILOT - 1) * self._nodes * _MOST_WORK_PER_STEP))

    def burn_in(self, sweeps: float) -> Task[None]:
        """Run without keeping samples, and then tune the proposals to what was seen."""
        yield from self._advance(max(math.ceil(sweeps * self._affordable), _PILOT) * self._nodes)
        self._adapt()
        uncertainty = self._state.proposal.uncertainty.sum(dtype=float) / self._nodes
        uncertainty /= math.ceil(self._step / self._nodes / UNCERTAINTY_PERIOD)
        self._stretch = float(np.clip(math.sqrt(uncertainty / _USUAL_UNCERTAINTY), 1, _LONGEST_STRETCH))

    def sample(self, count: int, sweeps_per_sample: float) -> Task[None]:
        """Keep `count` more networks."""
        period = math.ceil(sweeps_per_sample * self._affordable * self._stretch * self._nodes)
        yield from self._advance(count * period, count)

    def search_modes(self, nodes: np.ndarray, total: float) -> Task[None]:
        """Look for modes of these nodes' families, as the network is now, with their share of so many tries."""
        # Drawn now, and not within the task, while other chains are writing.
        tries = draw_tries(self._scorer.model, self._state.modes, self._scorer.shortlists, total, self._rng)
        return self._search(nodes, tries)

    def _search(self, nodes: np.ndarray, tries: np.ndarray) -> Task[None]:
        done, sizes = 0, slice_sizes()
        while done < len(nodes):
            some = nodes[done : done + next(sizes)].copy()
            self._search_some(some, tries)
            done += len(some)
            yield done / len(nodes)

    def _search_some(self, nodes: np.ndarray, tries: np.ndarray) -> None:
        search_modes(self._scorer, self._state.network, self._state.modes, self._state.drafts, nodes, tries, self._rng)

    def families(self) -> GraphSample:
        """All the networks kept so far, as members × nodes."""
        self._members = [np.concatenate(self._members)]
        offsets = np.concatenate([[0], np.cumsum(self._sizes)])
        return GraphSample(self._scorer.model.rules.shape[::-1], self._members[0], offsets)

    def _adapt(self) -> None:
        adapt_member_proposal(self._scorer.model, self._state.proposal, self._state.moves.add_delete_swaps)
        adapt_reversal_rates(self._state.reversals)

    def _advance(self, steps: int, samples: int = 0) -> Iterator[float]:
        first, last, sizes = self._step, self._step + steps, slice_sizes(self._nodes)
        period = steps // samples if samples else 0
        record = Record(first, period, np.zeros(samples), np.zeros(samples, int), self._room, np.zeros(1, int))
        while self._step < last:
            until = min(self._step + next(sizes), last)
            self._step = advance(self._scorer, self._state, self._sums, record, self._rng, self._step, until)
            self._members.append(self._room[: record.used[0]].copy())
            record.used[0] = 0
            yield (self._step - first) / steps
        self._sizes, self.log_scores = (
            np.append(self._sizes, record.sizes),
            np.append(self.log_scores, record.log_scores),
        )
