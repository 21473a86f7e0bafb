"""What a fit allocates, worked out beforehand from its sizes. The tests hold it against what fits do allocate."""

from ibge.data.dataset import Dataset
from ibge.data.experiment import Experiment
from ibge.data.limits import check_memory, statistics_bytes
from ibge.data.stored import StoredRows

MOST_POOLED = 1 << 24  # numbers. Beyond, nodes share their pools, and hard interventions are subtracted score by score.
_PAIR_BYTES = 200  # in the tables of results


def check_fit_size(data: Dataset, *, pools: int = 1, chains: int = 0, sampled_members: int = 0) -> None:
    """Refuse a fit whose upper bound passes the limit. A search takes no more than a chain.

    `sampled_members` is the number of parents and targets in all kept networks.
    """
    n, m, row_counts = len(data.variables), len(data.interventions), data.statistics.row_counts
    width, members = n + m + 1, n + 2 * m  # with shifts
    # For each score: its pools, the conditions' means and the rules. Learning a prior holds two scores at a time.
    score = 8 * (pools + 2) * width**2 + 32 * len(row_counts) * width + 2 * n * members
    scorer = 24 * width**2 + 32_768 * (width + max(n, 128))
    moves = 24 * n * members + 32 * n * (n + m) + 5_000 * n
    shared = 32 * n * members + 32 * n * n + 36_000 * n  # the modes, and scratch for tuning one chain
    parts = {
        "the rows and their statistics": data.values.nbytes + statistics_bytes(row_counts, n),
        "the score": 2 * score,
        "the chains": chains * (scorer + moves) + bool(chains) * shared,
        "the samples": 56 * sampled_members,  # with their copies while they are thinned, diagnosed and weighed
        "the tables of results": bool(chains) * _PAIR_BYTES * n * (n + m),
    }
    check_memory(parts)


def check_robust_size(experiment: Experiment, counts: bool, starts: int, threads: int) -> None:
    """Likewise for the robust model. All its starts are held together, and are gone before the tables are made."""
    data, covariates = experiment.data, () if experiment.covariates is None else experiment.covariates.items()
    (rows, n), m, row_counts = data.values.shape, len(data.interventions), data.statistics.row_counts
    runs = m + 1 if experiment.replicates is None else max(m, int(experiment.replicates.max())) + 1
    columns = 1 + sum(1 if column.dtype.kind == "f" else column.nunique() for _, column in covariates)
    held = 0 if isinstance(data.values, StoredRows) else data.values.nbytes + statistics_bytes(row_counts, n)
    start, at_work = 8 * n * (7 * n + 3 * m + 4 * runs) + 20_000 * (n + runs), 8 * n * (8 * n + 2 * m + 4 * runs)
    chains = starts * start + min(threads, starts) * at_work
    check_memory(
        {
            "the rows and their statistics": held + (0 if counts else 32 * rows * n) + rows * (150 + 50 * columns),
            "the summaries": 8 * n * (4 * n + 8 * runs + 6 * len(row_counts)) + 24 * (runs + columns) ** 2,
            "the pieces of rows": 120 * min(rows * n, max(250_000, 500 * n)),
            "the chains": chains,
            "the tables of results": max(_PAIR_BYTES * n * (n + m) - chains, 0),
        }
    )
