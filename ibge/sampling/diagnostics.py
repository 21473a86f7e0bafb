"""Whether the chains agree. Each chain is also split in two, so that drift within one shows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ibge.graphs import GraphSample

_HIGHEST_R_HAT, _FEWEST_EFFECTIVE_SAMPLES, _LARGEST_DISAGREEMENT, _HIGHEST_ARC_R_HAT = 1.05, 100, 0.25, 1.1
_DISAGREEMENT_TO_STOP = 0.2  # stricter than the warning, since a run that may stop at any look stops at a lucky one
_RARE = 0.1  # one short visit gives a rarer arc, or a rarer absence, a high R-hat, but moves no probability far
_CURE = "Run longer chains (a higher effort), and do not rely on probabilities that differ between seeds."
_MODES = "Several networks fit, and the probabilities average over those found. More chains would find more of them."


@dataclass(frozen=True)
class Diagnostics:
    """Both R-hats and the effective sample size are the worse of those for the log score and the number of arcs."""

    chains: int
    r_hat: float
    effective_sample_size: float
    max_disagreement: float  # on an arc's probability, between chains, or between the halves of a single chain
    worst_arc: tuple[str, str] | None
    warnings: tuple[str, ...]
    rank_r_hat: float = np.nan  # rank-normalised and folded
    max_arc_r_hat: float = np.nan  # the highest of a single arc, among those with a probability from 0.1 to 0.9


class _Arcs(NamedTuple):
    """The arcs that any sample has."""

    cells: np.ndarray  # source × variables + target
    probabilities: np.ndarray
    disagreements: np.ndarray
    r_hats: np.ndarray


def diagnose(dags: GraphSample, log_scores: np.ndarray, variables: Sequence[str], alike: bool = True) -> Diagnostics:
    """`log_scores` is chains × samples, and `dags` holds one chain after the other.

    Chains that each learned their own prior are not `alike`. Their traces differ by design, so only the arcs can warn.
    """
    chains, arcs = len(log_scores), _compare_arcs(dags, len(log_scores))
    traces = [_halves(trace) for trace in (log_scores, np.diff(dags.offsets).reshape(log_scores.shape))]
    r_hat, rank_r_hat = max(map(split_r_hat, traces)), max(map(rank_normalised_r_hat, traces))
    effective = min(map(effective_sample_size, traces))
    open_r_hats = np.where(np.abs(arcs.probabilities - 0.5) <= 0.5 - _RARE, arcs.r_hats, 1.0)
    disagreement, arc_r_hat = float(arcs.disagreements.max(initial=0)), float(open_r_hats.max(initial=1))

    def arc_with_most(values: np.ndarray) -> tuple[str, str]:
        source, target = divmod(arcs.cells[values.argmax()], len(variables))
        return variables[source], variables[target]

    worst = arc_with_most(arcs.disagreements) if disagreement else None
    who, warnings = "The chains" if chains > 1 else "The two halves of the chain", []
    if alike and (highest := max(r_hat, rank_r_hat)) > _HIGHEST_R_HAT:
        warnings.append(f"{who} visit networks of different quality or size (R-hat {highest:.2f}). {_CURE}")
    if alike and effective < _FEWEST_EFFECTIVE_SAMPLES:
        warnings.append(f"The samples are worth only about {effective:.0f} independent ones. {_CURE}")
    if worst and disagreement > _LARGEST_DISAGREEMENT:
        count = int((arcs.disagreements > _LARGEST_DISAGREEMENT).sum())
        warnings.append(
            f"{who} differ by more than {_LARGEST_DISAGREEMENT} on the probability of {count} arc{'s' * (count > 1)}, "
            f"most on {worst[0]!r} → {worst[1]!r} ({disagreement:.2f}). {_CURE if alike else _MODES}"
        )
    elif alike and arc_r_hat > _HIGHEST_ARC_R_HAT:
        source, target = arc_with_most(open_r_hats)
        warnings.append(f"The probability of {source!r} → {target!r} drifts (R-hat {arc_r_hat:.2f}). {_CURE}")
    return Diagnostics(chains, r_hat, effective, disagreement, worst, tuple(warnings), rank_r_hat, arc_r_hat)


def has_converged(dags: GraphSample, log_scores: np.ndarray) -> bool:
    """Whether a run may stop."""
    diagnostics = diagnose(dags, log_scores, [""] * dags.shape[0])
    return not diagnostics.warnings and diagnostics.max_disagreement <= _DISAGREEMENT_TO_STOP


def arc_r_hats(dags: GraphSample, chains: int) -> np.ndarray:
    """Variables × variables: the split R-hat of each arc's presence. It is 1 for an arc that never changes."""
    arcs, r_hats = _compare_arcs(dags, chains), np.ones(dags.shape)
    r_hats.flat[arcs.cells] = arcs.r_hats
    return r_hats


def rank_normalised_r_hat(traces: np.ndarray) -> float:
    """Vehtari et al. (2021): R-hat on normal scores, of the values and of their distances from the median.

    It also sees chains that differ only in spread, and heavy tails do not blind it.
    """
    return max(split_r_hat(_normal_scores(each)) for each in (traces, np.abs(traces - np.median(traces))))


def split_r_hat(traces: np.ndarray) -> float:
    """The potential scale reduction of Gelman and Rubin, for one trace per row."""
    within, pooled = _variances(traces)
    if within == 0:
        return 1.0 if pooled == 0 else float("inf")
    return float(np.sqrt(pooled / within))


def effective_sample_size(traces: np.ndarray) -> float:
    """From the autocorrelations across all rows, summed until a pair turns negative (Geyer 1992)."""
    within, pooled = _variances(traces)
    if pooled == 0:
        return float(traces.size)
    length = traces.shape[1]
    spectrum = np.fft.rfft(traces - traces.mean(axis=1, keepdims=True), 2 * length)
    autocovariance = np.fft.irfft(np.abs(spectrum) ** 2).mean(axis=0)[: length - length % 2] / length
    pairs = (1 - (within - autocovariance) / pooled).reshape(-1, 2).sum(axis=1)
    return float(traces.size / max(2 * np.minimum.accumulate(pairs).clip(0).sum() - 1, 1))


def _variances(traces: np.ndarray) -> tuple[float, float]:
    length = traces.shape[1]
    within = traces.var(axis=1, ddof=1).mean()
    return within, within * (length - 1) / length + traces.mean(axis=1).var(ddof=1)


def _halves(traces: np.ndarray) -> np.ndarray:
    half = traces.shape[1] // 2
    centred = np.round(traces - traces[0, 0], 6)  # equivalent DAGs differ in rounding only
    return np.vstack([centred[:, :half], centred[:, -half:]])


def _normal_scores(traces: np.ndarray) -> np.ndarray:
    _, places, counts = np.unique(traces, return_inverse=True, return_counts=True)
    ranks = np.cumsum(counts) - (counts - 1) / 2  # ties share their mean rank
    return ndtri((ranks - 3 / 8) / (traces.size + 1 / 4))[places].reshape(traces.shape)


def _compare_arcs(dags: GraphSample, chains: int) -> _Arcs:
    samples, entries = len(dags) // chains, dags.cells()
    totals = np.bincount(entries, minlength=1)
    cells, half, firsts = np.flatnonzero(totals), samples // 2, np.arange(chains) * samples

    def shares(starts: np.ndarray, length: int) -> np.ndarray:
        parts = (entries[dags.offsets[start] : dags.offsets[start + length]] for start in starts)
        return np.array([np.bincount(part, minlength=len(totals))[cells] for part in parts]) / length

    halves = shares(np.concatenate([firsts, firsts + samples - half]), half)
    # The variances of a trace of 0s and 1s follow from its mean.
    spread = (halves * (1 - halves)).mean(axis=0)
    within, pooled = spread * half / (half - 1), spread + halves.var(axis=0, ddof=1)
    ratios = np.divide(pooled, within, out=np.where(pooled > 0, np.inf, 1.0), where=within > 0)
    disagreements = np.ptp(shares(firsts, samples) if chains > 1 else halves, axis=0)
    return _Arcs(cells, totals[cells] / len(dags), disagreements, np.sqrt(ratios))
