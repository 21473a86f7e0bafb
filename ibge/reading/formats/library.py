"""Using another project's reader."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from ibge.errors import InputError


@contextmanager
def library(module: str, format_name: str) -> Iterator[Any]:
    """Import a reader, and turn whatever it raises on a damaged file into a message."""
    try:
        reader = import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise InputError(f"Reading {format_name} files needs {package}. Install it: pip install {package}") from error
    try:
        with warnings.catch_warnings(action="ignore"):
            yield reader
    except InputError:
        raise
    except Exception as error:  # a damaged header can even ask for more memory than there is
        cause = str(error)[:200] or type(error).__name__
        raise InputError(f"It cannot be read as {format_name} ({cause}). Save it again, or save it as CSV.") from error
