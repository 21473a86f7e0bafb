"""What a fit allocates, worked out beforehand from its sizes. The tests hold it against what fits do allocate."""

from ibge.data.dataset import Dataset
from ibge.data.limits import check_memory, statistics_bytes

MOST_POOLED = 1 << 24  # numbers. Beyond, nodes share their pools, and hard interventions are subtracted score by score.
_ROBUST_COPIES = 5  # of the rows and their statistics, while it cleans them


def check_fit_size(
    data: Dataset, *, robust: bool = False, copies: int = 0, pools: int = 1, chains: int = 0, sampled_members: int = 0
) -> None:
    """Refuse a fit whose upper bound passes the limit. A search takes no more than a chain.

    `copies` of the rows are held besides. `sampled_members` is the number of parents and targets in all kept networks.
    """
    n, m, row_counts = len(data.variables), len(data.interventions), data.statistics.row_counts
    width, members = n + m + 1, n + 2 * m  # with shifts
    # For each score: its pools, the conditions' means and the rules. Learning a prior holds two scores at a time.
    score = 8 * (pools + 2) * width**2 + 32 * len(row_counts) * width + 2 * n * members
    scorer = 24 * width**2 + 32_768 * (width + max(n, 128))
    moves = 24 * n * members + 32 * n * (n + m) + 5_000 * n
    shared = 32 * n * members + 32 * n * n + 36_000 * n  # the modes, and scratch for tuning one chain
    rows = (data.values.nbytes + statistics_bytes(row_counts, n)) * (_ROBUST_COPIES if robust else 1)
    parts = {
        "the rows and their statistics": rows + copies * data.values.nbytes,
        "the score": 2 * score,
        "the chains": chains * (scorer + moves) + bool(chains) * shared,
        "the samples": 56 * sampled_members,  # with their copies while they are thinned, diagnosed and weighed
        "the tables of results": bool(chains) * 200 * n * (n + m),
    }
    check_memory(parts)
