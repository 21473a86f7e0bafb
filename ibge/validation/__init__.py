"""Checking a fit without a true graph: predict what was held out, and refit to halves (docs/next-experiment.md)."""

from ibge.validation.result import Validation
from ibge.validation.running import validate

__all__ = ["Validation", "validate"]
