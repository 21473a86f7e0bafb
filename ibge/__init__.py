"""Bayesian causal discovery from observational data and soft interventions with unknown targets.

Graphs are boolean DataFrames labelled by variable, row → column; an undirected edge sets both entries.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ibge import baselines, posterior, search
    from ibge.errors import ConvergenceWarning, InputError, InputWarning
    from ibge.graphs import compare, essential_graph
    from ibge.models.fitting import fit
    from ibge.models.score import IBGeScore, load
    from ibge.posterior import sample_posterior
    from ibge.reading.dataset import Dataset
    from ibge.search import find_map
    from ibge.validation import validate

__version__ = "0.2.0"
__all__ = [
    "ConvergenceWarning",
    "Dataset",
    "IBGeScore",
    "InputError",
    "InputWarning",
    "baselines",
    "compare",
    "essential_graph",
    "find_map",
    "fit",
    "load",
    "posterior",
    "sample_posterior",
    "search",
    "validate",
]

# Names load on first use, so that `ibge --help` does not wait for pandas and numba.
_HOME = {
    "ConvergenceWarning": "errors",
    "Dataset": "reading.dataset",
    "IBGeScore": "models.score",
    "InputError": "errors",
    "InputWarning": "errors",
    "compare": "graphs",
    "essential_graph": "graphs",
    "find_map": "search",
    "fit": "models.fitting",
    "load": "models.score",
    "sample_posterior": "posterior",
    "validate": "validation",
}


def __getattr__(name: str) -> Any:
    if name in ("baselines", "posterior", "search"):
        return import_module(f"ibge.{name}")
    if name in _HOME:
        return getattr(import_module(f"ibge.{_HOME[name]}"), name)
    raise AttributeError(f"module 'ibge' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
