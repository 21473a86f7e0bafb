"""Where the data depart from the model, and what to do about it.

A departure counts only if it is both large and more than chance, so that neither many rows nor many variables bring
warnings by themselves. docs/report.md has the thresholds.
"""

from ibge.report.checks.advice import model_warnings, unanswered
from ibge.report.checks.model import Checks, check_model

__all__ = ["Checks", "check_model", "model_warnings", "unanswered"]
