"""A posterior's report and pictures. They are made a layer above, so that module is looked up by name when called."""

from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from typing import Any

_MAKER = "ibge.report.library"


class Display:
    """The methods of `Posterior` that show it."""

    def report(self, path: str | Path) -> None:
        """Write the HTML report of `ibge fit`, without the sham check and the record of the run."""
        import_module(_MAKER).write_report(self, path)

    def plot_network(self, variables: Iterable[str] | None = None) -> Any:
        """The network, with each edge's support, as a picture that a notebook shows and `.save("a.svg")` writes.

        Args:
            variables: Those to draw. By default all that have an edge, or a large network's best connected part.
        """
        return import_module(_MAKER).plot_network(self, variables)

    def plot_responses(self) -> Any:
        """The heat map of the clearest responses, observed beside explained, as a picture like the network's."""
        return import_module(_MAKER).plot_responses(self)

    def _repr_html_(self) -> str:
        return import_module(_MAKER).summary_html(self)
