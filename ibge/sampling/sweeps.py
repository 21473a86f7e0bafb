"""The compiled loop of a chain. A *step* makes the moves of one node, and a *sweep* is one step for each node."""

from typing import NamedTuple

import numpy as np

from ibge.jit import by_address, entry, routine
from ibge.sampling.candidates import add_candidate
from ibge.sampling.modes import Modes
from ibge.sampling.moves.add_delete_swap import MemberProposal, add_delete_swap, new_member_proposal, note_uncertainty
from ibge.sampling.moves.independence import SubsetSums, propose_network
from ibge.sampling.moves.mode_jump import jump_mode
from ibge.sampling.moves.partition import Partition, move_partition, new_partition
from ibge.sampling.moves.relocation import relocate
from ibge.sampling.moves.reversal import Reversals, new_reversals, reverse_arcs
from ibge.scores.local import score_families
from ibge.scores.memo import Scorer
from ibge.scores.model import Model
from ibge.scores.sets import Sets, empty_sets, view
from ibge.scores.shortlist import renew_shortlist
from ibge.search.network import Network, network_of, shuffle_order

UNCERTAINTY_PERIOD, _SHORTLIST_PERIOD = 16, 256  # sweeps of burn-in
_MODES_PER_JUMP = 32  # a node with more known modes makes more jumps


class Moves(NamedTuple):
    """The work of one sweep."""

    ordered: bool  # whether the state holds an order of the nodes
    add_delete_swaps: int = 0  # per node on average; uncertain nodes get more
    reversals: int = 0  # per node
    relocations: int = 0  # per node, in an ordered chain
    mode_jumps: bool = False  # in an unordered chain
    partition_period: int = 0  # sweeps between partition moves, in an unordered chain; 0 for none
    independence_period: int = 0  # sweeps between proposals of a whole network; 0 for none


class State(NamedTuple):
    """The network, and what each move keeps."""

    network: Network
    moves: Moves
    proposal: MemberProposal
    modes: Modes  # all chains share them
    partition: Partition
    reversals: Reversals
    drafts: Sets
    marks: np.ndarray  # scratch, one for each member


class Record(NamedTuple):
    """Where the loop writes its samples."""

    first: int  # the step at which the record begins
    period: int  # steps between samples; 0 during burn-in
    log_scores: np.ndarray
    sizes: np.ndarray  # members in each sample
    members: np.ndarray  # (member, node) pairs that Python has yet to collect
    used: np.ndarray


def new_state(model: Model, start: np.ndarray, core: np.ndarray, moves: Moves, modes: Modes) -> State:
    """A chain at the families `start`."""
    nodes, members = model.rules.shape
    return State(
        network=network_of(start, score_families(model, np.arange(nodes), start)),
        moves=moves,
        proposal=new_member_proposal(model, core, moves.add_delete_swaps),
        modes=modes,
        partition=new_partition(nodes),
        reversals=new_reversals(core),
        drafts=empty_sets(4, members),
        marks=np.zeros(members, np.int64),
    )


@entry
def advance(
    scorer: Scorer,
    state: State,
    sums: SubsetSums,
    record: Record,
    rng: np.random.Generator,
    first: int,
    last: int,
) -> int:
    """Take these steps, or fewer if the record fills up. Returns the next step."""
    scorer, state, record = by_address(scorer), by_address(state), by_address(record)
    network, moves, (nodes, members) = state.network, state.moves, scorer.model.rules.shape
    if first == 0:
        shuffle_order(network, rng)
    for step in range(first, last):
        sweep, node = divmod(step, nodes)
        if node == 0:
            if moves.independence_period and sweep % moves.independence_period == 0:
                propose_network(scorer, network, by_address(sums), state.drafts, moves.ordered, rng)
            if moves.partition_period and sweep % moves.partition_period == 0:
                move_partition(scorer.model, network, state.partition, rng)
            if moves.ordered:
                relocate(network, moves.relocations, rng)
        _move_node(scorer, state, node, rng)
        if record.period == 0:
            _observe(scorer, state, node, sweep)
        elif (step + 1 - record.first) % record.period == 0:
            _record_sample(network, record, (step - record.first) // record.period)
            if record.used[0] + nodes * members > len(record.members):
                return step + 1
    return last


@routine
def _move_node(scorer: Scorer, state: State, node: int, rng: np.random.Generator) -> None:
    network, ordered = state.network, state.moves.ordered
    for _ in range(state.proposal.repeats[node]):
        add_delete_swap(scorer, network, state.proposal, state.drafts, node, ordered, rng)
    for _ in range((state.modes.families.sizes[node] - 2) // _MODES_PER_JUMP + 1):
        jump_mode(scorer, network, state.modes, state.drafts, state.marks, node, rng)
    for _ in range(state.moves.reversals):
        reverse_arcs(scorer, network, state.reversals, ordered, rng)


@routine
def _observe(scorer: Scorer, state: State, node: int, sweep: int) -> None:
    """During burn-in, collect what the proposals are tuned to."""
    family = view(state.network.families, node)
    if sweep % _SHORTLIST_PERIOD == 0:
        renew_shortlist(scorer, node, family)
    if sweep % UNCERTAINTY_PERIOD == 0:
        note_uncertainty(scorer, state.network, state.proposal, node)
    if state.moves.partition_period:
        add_candidate(scorer.model, state.partition.candidates, node, family, state.network.scores[node])


@routine
def _record_sample(network: Network, record: Record, sample: int) -> None:
    """Append the network and its score to the record."""
    used, log_score, members = record.used[0], 0.0, record.members
    for node in range(len(network.scores)):
        log_score += network.scores[node]
        for member in view(network.families, node):
            members[used, 0], members[used, 1] = member, node
            used += 1
    record.log_scores[sample], record.sizes[sample], record.used[0] = log_score, used - record.used[0], used
