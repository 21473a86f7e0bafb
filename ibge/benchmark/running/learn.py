"""Running a batch of fits. Each is stored as it ends, so a job that is killed loses at most one."""

import json
import logging
import random
import time
import traceback
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import lru_cache, partial
from math import nan
from pathlib import Path

import numpy as np
import psutil
from threadpoolctl import threadpool_limits

from ibge.benchmark.datasets.screen import Screen
from ibge.benchmark.datasets.sources import Source
from ibge.benchmark.methods.builtin import Learner
from ibge.benchmark.methods.estimate import Estimate, Seconds, Stopwatch
from ibge.benchmark.methods.method import Method
from ibge.benchmark.running import store
from ibge.benchmark.running.plan import Batch, Fit
from ibge.benchmark.running.provenance import commit
from ibge.benchmark.running.store import Outcome
from ibge.benchmark.running.worker import Worker, timed_out
from ibge.data import Dataset
from ibge.errors import InputError
from ibge.files import atomic_path

_log = logging.getLogger(__name__)


def learn_batch(batch: Batch, receipt: str | Path, retries_left: int = 0) -> None:
    """Run the fits that are not stored yet, then write what the job did and cost to `receipt`.

    A fit that ran out of memory fails the job while it has retries left, since those may come with more.
    """
    pending = [fit for fit in batch.fits if not (fit.obstacle or _is_stored(fit))]
    _log.info("%s on %s: %d of %d fits to run", batch.method.name, batch.study.name, len(pending), len(batch.fits))
    fit_seconds = _run(batch, pending) if pending else 0.0
    if retries_left and (starved := sum(not _is_stored(fit) for fit in pending)):
        raise InputError(f"{batch.method.name} ran out of memory in {starved} of its fits. The job is tried again.")
    job = psutil.Process()
    summary = {
        "format": store.FORMAT,
        "fits_run": len(pending),
        "fit_cpu_seconds": fit_seconds,
        "job_cpu_seconds": sum(job.cpu_times()[:4]),
        "job_wall_seconds": time.time() - job.create_time(),
    }
    with atomic_path(receipt) as draft:
        draft.write_text(json.dumps(summary))


def stored_outcome(fit: Fit) -> Outcome:
    """A fit's outcome under the present time limit, which may be lower than the one that it ran with."""
    if fit.obstacle:
        return Outcome(status="not applicable", seconds=Seconds(nan, nan), message=fit.obstacle)
    outcome, limit = store.load(fit.path), fit.method.time_limit
    if outcome.status == "timeout" or outcome.seconds.cpu > limit:
        return replace(timed_out(outcome.seconds, limit), provenance=outcome.provenance)
    return outcome


def _is_stored(fit: Fit) -> bool:
    if not fit.path.exists():
        return False
    header = store.read_header(fit.path)
    if header.get("out_of_memory"):
        return False
    return header["status"] != "timeout" or fit.method.time_limit <= header["provenance"]["time_limit"]


def _run(batch: Batch, fits: list[Fit]) -> float:
    """Faults of the set-up, such as an unreadable table or a failed import, stop the job and are not stored."""
    method = batch.method
    given = lru_cache(1)(partial(_given, method))
    learner = method.runner.load()
    provenance = {"commit": commit(), "code": method.runner.code_digest(), "time_limit": method.time_limit}
    total = 0.0
    with threadpool_limits(1), closing(Worker(lambda call: _attempt(learner, *call), method.memory_limit)) as worker:
        for fit in fits:
            (data, complete), arguments = given(fit.source), method.arguments(fit.value)
            outcome = worker.run((data, fit.seed, arguments), method.time_limit)
            outcome = replace(outcome, estimates={name: complete(each) for name, each in outcome.estimates.items()})
            call = {"method": method.runner.name, "arguments": arguments, "seed": fit.seed}
            store.save(replace(outcome, provenance=provenance | call | {"data": fit.source.identity()}), fit.path)
            total += outcome.seconds.cpu
            _log.info("%s #%d %s: %s %s", fit.setting, fit.repetition, arguments, outcome.status, outcome.message)
    return total


def _given(method: Method, source: Source) -> tuple[Dataset | Screen | Source, Callable[[Estimate], Estimate]]:
    """What the method gets, and what completes its estimates if dropping rows has cost it an intervention."""
    if method.takes != "dataset":
        return source if method.takes == "source" else source.screen(), lambda estimate: estimate
    screen, data = source.screen(), source.dataset(method.adjust)
    wanted = (data if len(data.values) == len(screen.frame) else screen.experiment().data).interventions
    return data, lambda estimate: estimate.for_interventions(data.interventions, wanted)


def _attempt(learner: Learner, data: Dataset | Screen, seed: int, arguments: dict) -> Outcome:
    # A method that draws from the global generators must not depend on the fits before it.
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    watch = Stopwatch()
    try:
        estimates = learner(data, seed, **arguments)
    except Exception as error:
        traceback.print_exc()
        message = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        message, out_of_memory = " ".join(message.split())[:500], isinstance(error, MemoryError)
        return Outcome(status="failed", seconds=watch.lap(), message=message, out_of_memory=out_of_memory)
    return Outcome(status="ok", seconds=watch.lap(), estimates=estimates)
