"""Many fits side by side, with one progress callback for them all."""

import logging
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from ibge.data.experiment import Experiment
from ibge.errors import InputError
from ibge.models.fitting import fit
from ibge.posterior import Posterior
from ibge.search.running import Progress, Task, run_tasks

_STAGES = {"Preparing": (0.0, 0.1), "Searching": (0.1, 0.3), "Sampling": (0.3, 0.9)}  # where each starts and ends
_TICKS = 1000


class Refit(NamedTuple):
    rows: np.ndarray  # a mask of those to fit
    answer: Callable[[Posterior], Any]  # what to keep of the posterior


class Outcome(NamedTuple):
    answer: Any = None
    error: InputError | None = None
    converged: bool = True


def run_refits(
    experiment: Experiment, refits: Sequence[Refit], model: dict[str, Any], threads: int, progress: Progress | None
) -> list[Outcome]:
    """Each refit sees only its own rows, from the standardising on. Rows that cannot be fitted give an `error`."""
    shares, ended = [0.0] * len(refits), threading.Event()

    def task(index: int, refit: Refit) -> Task[Outcome]:
        def advance(start: float, end: float, done: int, total: int) -> None:
            if ended.is_set():  # by Ctrl-C, which only the main thread hears
                raise InterruptedError
            shares[index] = start + (end - start) * done / total

        def stage(name: str) -> nullcontext[Progress]:
            return nullcontext(lambda done, total: advance(*_STAGES[name], done, total))

        yield 0.0
        try:
            posterior = fit(experiment.subset(np.flatnonzero(refit.rows)), stage=stage, **model)
            return Outcome(refit.answer(posterior), converged=not posterior.diagnostics.warnings)
        except InputError as error:
            return Outcome(error=error)
        finally:
            shares[index] = 1.0

    def report(*_: int) -> None:
        if progress:
            progress(int(sum(shares) * _TICKS), len(shares) * _TICKS)

    # The limit is the whole process's, so threads must not set and lift it in turn.
    with _silence(), threadpool_limits(1):
        try:
            return run_tasks([task(index, refit) for index, refit in enumerate(refits)], threads, report)
        finally:
            ended.set()


@contextmanager
def _silence() -> Iterator[None]:
    """The fit to all the rows has said what there is to say about the data."""
    logger, mute = logging.getLogger("ibge"), logging.Filter("nothing")
    logger.addFilter(mute)
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            yield
    finally:
        logger.removeFilter(mute)
