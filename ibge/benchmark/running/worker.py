"""A child process that can be stopped in the middle of compiled code, and whose crash is only a failed fit."""

import contextlib
import math
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

import psutil

from ibge.benchmark.methods.estimate import Seconds
from ibge.benchmark.running.store import Outcome


class Worker:
    """Runs `task` in a forked process, which inherits imports and compiled code and lasts until it must be killed."""

    def __init__(self, task: Callable[[Any], Outcome], memory_limit: float = math.inf) -> None:
        self._task, self._memory_limit = task, memory_limit  # MB
        self._process: Any = None

    def run(self, argument: object, time_limit: float) -> Outcome:
        outcome, crashed = self._attempt(argument, time_limit)
        # One death can come from outside, as when the whole run is being killed. That must not be stored as a failure.
        return self._attempt(argument, time_limit)[0] if crashed else outcome

    def close(self) -> None:
        if self._process is not None:
            _kill_family(self._process.pid)
            self._process.join()
            self._connection.close()
            self._process = None

    def _start(self) -> None:
        context = multiprocessing.get_context("fork")
        self._connection, child_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(self._task, child_end))
        self._process.start()
        child_end.close()

    def _attempt(self, argument: object, time_limit: float) -> tuple[Outcome, bool]:
        """The outcome, and whether the process died."""
        if self._process is None:
            self._start()
        meter = _Meter(self._process.pid, tick=min(time_limit / 10, 2))
        try:
            self._connection.send(argument)
            while not self._connection.poll(meter.tick):
                if meter.charge() > time_limit:
                    self.close()
                    return timed_out(meter.seconds, time_limit), False
                if meter.megabytes > self._memory_limit:
                    self.close()
                    message = f"Passed the memory limit of {self._memory_limit:g} MB."
                    return Outcome(status="failed", seconds=meter.seconds, message=message), False
            return self._connection.recv(), False
        except (EOFError, ConnectionError):
            self._process.join(timeout=1)
            message = f"The method ended its process (exit code {self._process.exitcode})."
            if killed := self._process.exitcode == -signal.SIGKILL:
                message = "The method was killed, probably for lack of memory (exit code -9)."
            self.close()
            return Outcome(status="failed", seconds=meter.seconds, message=message, out_of_memory=killed), True


def timed_out(seconds: Seconds, time_limit: float) -> Outcome:
    return Outcome(status="timeout", seconds=seconds, message=f"Passed the time limit of {time_limit:g} s.")


class _Meter:
    """Charges a process and its descendants for CPU time and for sleep, but not for queueing on a busy machine."""

    def __init__(self, pid: int, tick: float) -> None:
        self.tick = tick  # seconds between looks, each of which lists all processes
        self._pid, self._started = pid, time.perf_counter()
        self._cpu_before = self._look()[0]
        self._cpu = self._asleep = 0.0

    @property
    def seconds(self) -> Seconds:
        return Seconds(self._cpu, time.perf_counter() - self._started)

    @property
    def megabytes(self) -> float:
        total = 0
        for process in _family(self._pid):
            with contextlib.suppress(psutil.Error):
                total += process.memory_info().rss
        return total / 1e6

    def charge(self) -> float:
        """The total so far. Call it once per tick."""
        cpu, runnable = self._look()
        gained = max(cpu - self._cpu_before - self._cpu, 0)
        self._cpu += gained
        self._asleep += 0 if runnable else max(self.tick - gained, 0)
        return self._cpu + self._asleep

    def _look(self) -> tuple[float, bool]:
        cpu, runnable = 0.0, False
        for process in _family(self._pid):
            with contextlib.suppress(psutil.Error):
                cpu += sum(process.cpu_times()[:4])  # user and system, its own and of the children that it reaped
                threads = [psutil.Process(thread.id) for thread in process.threads()] if psutil.LINUX else [process]
                runnable |= any(thread.status() == psutil.STATUS_RUNNING for thread in threads)
        return cpu, runnable


def _serve(task: Callable[[Any], Outcome], connection: Connection) -> None:
    threading.Thread(target=_follow_parent, daemon=True).start()
    while True:
        connection.send(task(connection.recv()))


def _follow_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    _kill_family(os.getpid())


def _family(pid: int) -> list[psutil.Process]:
    try:
        process = psutil.Process(pid)
        return [*process.children(recursive=True), process]
    except psutil.NoSuchProcess:
        return []


def _kill_family(pid: int) -> None:
    for process in _family(pid):
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()
