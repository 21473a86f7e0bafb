"""What every command shows: messages in place of tracebacks, notes, and progress."""

import logging
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from datetime import timedelta
from functools import partial
from typing import Any

import click

from ibge.errors import InputError, InputWarning

_INTERRUPTED = 130  # what shells report for Ctrl-C
_REFRESH_SECONDS, _SILENT_SECONDS = 0.2, 20


@contextmanager
def plain_failures() -> Iterator[None]:
    """End with a message and a non-zero status. A scheduler's SIGTERM cleans up as Ctrl-C does."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler) if in_main_thread else None
    try:
        yield
    except InputError as error:
        raise click.ClickException(str(error)) from error
    except BrokenPipeError:
        raise  # the reader has left, as `head` does, and click ends quietly
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        raise click.ClickException(f"{place}{error.strerror or error}.") from error
    except MemoryError as error:
        raise click.ClickException("Out of memory. Use fewer variables, rows or conditions.") from error
    except KeyboardInterrupt:
        click.echo("\nInterrupted.", err=True)
        raise click.exceptions.Exit(_INTERRUPTED) from None
    finally:
        if previous is not None:
            signal.signal(signal.SIGTERM, previous)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


class _Notes(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if record.getMessage() not in self.messages:
            self.messages.append(record.getMessage())
            _say(f"Note: {record.getMessage()}")


@contextmanager
def collected_notes() -> Iterator[list[str]]:
    """Show what the readers have to say, and keep it for the record."""
    logger, notes = logging.getLogger("ibge"), _Notes()
    logger.addHandler(notes)
    try:
        yield notes.messages
    finally:
        logger.removeHandler(notes)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Show doubts about the input at once, so that a long fit of the wrong thing can be stopped, and keep them."""
    messages: list[str] = []
    show_others = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any) -> None:
        if not issubclass(category, InputWarning):
            show_others(message, category, *place)
        elif str(message) not in messages:
            messages.append(str(message))
            _say(f"Warning: {message}")

    with warnings.catch_warnings(action="always", category=InputWarning):
        warnings.showwarning = show  # type: ignore[assignment]
        yield messages


class Stages:
    """Shows the stages of one command: a bar on a terminal, and elsewhere a line whenever it has long been silent."""

    def __init__(self, quiet: bool) -> None:
        self._quiet, self._started = quiet, time.monotonic()
        self._last_line = self._started

    @contextmanager
    def __call__(self, title: str) -> Iterator[Callable[[int, int], None]]:
        """A callback that takes (done, total). A thread shows it, so the clock runs also for work that never calls."""
        shares: list[float | None] = [None]
        ended = threading.Event()

        def update(done: int, total: int) -> None:
            shares[0] = done / total

        if self._quiet:
            yield update
            return
        with _bar(title) if sys.stderr.isatty() else nullcontext(partial(self._log, title)) as show:

            def keep_showing() -> None:
                with suppress(OSError):  # the reader has left
                    while not ended.wait(_REFRESH_SECONDS):
                        show(shares[0])

            (thread := threading.Thread(target=keep_showing, daemon=True)).start()
            try:
                yield update
            finally:
                ended.set()
                thread.join()

    def _log(self, title: str, share: float | None) -> None:
        if (now := time.monotonic()) - self._last_line >= _SILENT_SECONDS:
            self._last_line, done = now, "" if share is None else f": {share:.0%}"
            click.echo(f"[{timedelta(seconds=round(now - self._started))}] {title}{done}", err=True)


@contextmanager
def _bar(title: str) -> Iterator[Callable[[float | None], None]]:
    from tqdm import tqdm
    from tqdm.contrib.logging import logging_redirect_tqdm

    with tqdm(desc=title, total=1, bar_format="{desc} {elapsed}", leave=False) as bar:

        def show(share: float | None) -> None:
            if share is not None:
                bar.n, bar.bar_format = min(share, 1), "{desc:<11}{percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
            bar.refresh()

        logger = logging.getLogger("ibge")
        with logging_redirect_tqdm([] if logger.handlers else [logger]):  # a notice gets a line of its own
            yield show


def _say(line: str) -> None:
    """On a line of its own, above any bar."""
    from tqdm import tqdm

    with tqdm.external_write_mode(sys.stderr):
        click.echo(line, err=True)
