"""The observed responses beside the explained ones: which to show, where, and in which colour."""

from typing import NamedTuple

import numpy as np

from ibge.report.drawing import shortened, text_width
from ibge.report.experiments import Experiments

_MOST_INTERVENTIONS, _MOST_VARIABLES = 25, 30
_PANEL_WIDTH, _LARGEST_CELL = 450, 34
_DOWN, _NEUTRAL, _UP = np.array([(39, 88, 143), (245, 247, 250), (181, 64, 47)])


class Cell(NamedTuple):
    row: int
    column: int
    observed: float
    error: float
    explained: float
    direct: float
    responded: bool
    is_target: bool


class HeatMap(NamedTuple):
    interventions: list[tuple[str, str]]  # names and labels
    variables: list[tuple[str, str]]
    cells: list[Cell]
    limit: float  # the change that gets the full colour
    size: int  # of a cell, in pixels
    margins: tuple[float, float]  # left and top, for the labels

    def colour(self, change: float) -> str:
        share = min(abs(change) / self.limit, 1)
        return "#{:02x}{:02x}{:02x}".format(*map(round, _NEUTRAL + share * ((_UP if change > 0 else _DOWN) - _NEUTRAL)))


def heat_map(experiments: Experiments) -> HeatMap:
    """The interventions and variables with the clearest responses. Variables follow the row that moves them most."""
    strength = np.abs(experiments.z)
    weight = experiments.responded * np.sqrt(strength) + 1e-6 * strength
    rows = np.argsort(-weight.sum(axis=1), kind="stable")[:_MOST_INTERVENTIONS]
    columns = np.argsort(-weight[rows].sum(axis=0), kind="stable")[:_MOST_VARIABLES]
    columns = columns[np.argsort(strength[np.ix_(rows, columns)].argmax(axis=0), kind="stable")]
    matrices = [*experiments.responses, experiments.responded, experiments.probabilities > 0.5]
    cells = [
        Cell(i, j, *(matrix[row, column] for matrix in matrices))
        for i, row in enumerate(rows)
        for j, column in enumerate(columns)
    ]
    sizes = [abs(cell.observed) for cell in cells if cell.responded] or [1.0]
    left, top = (
        [(names[k], shortened(names[k])) for k in chosen]
        for names, chosen in ((experiments.interventions, rows), (experiments.variables, columns))
    )
    widths = [0.85 * max(text_width(label) for _, label in labels) + 10 for labels in (left, top)]
    size = min(_PANEL_WIDTH // len(columns), _LARGEST_CELL)
    return HeatMap(left, top, cells, float(f"{np.quantile(sizes, 0.8):.1g}"), size, (widths[0], widths[1] + 26))
