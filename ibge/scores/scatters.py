"""Reading one condition's scatter matrix, whether it is kept whole or as a root."""

import numpy as np

from ibge.jit import inline, routine
from ibge.scores.model import Model


@inline
def scatter_entry(model: Model, condition: int, a: int, b: int) -> float:
    """The entry for two variables, in the model's units."""
    scatters = model.scatters
    if scatters.rooted[condition]:
        entry = scatters.squares[condition, a] if a == b else _root_product(model, condition, a, b)
    else:
        entry = scatters.matrices[scatters.places[condition], a, b]
    return entry * scatters.scales[a] * scatters.scales[b]


@routine
def add_scatter_row(model: Model, condition: int, a: int, row: np.ndarray) -> None:
    """Add the entries of one variable with all others to the start of `row`."""
    scatters = model.scatters
    scales, scale = scatters.scales, scatters.scales[a]
    if scatters.rooted[condition]:
        for b in range(len(scales)):
            row[b] += _root_product(model, condition, a, b) * scale * scales[b]
    else:
        entries = scatters.matrices[scatters.places[condition], a]
        for b in range(len(scales)):
            row[b] += entries[b] * scale * scales[b]


@routine
def _root_product(model: Model, condition: int, a: int, b: int) -> float:
    """Four running sums, which the processor can work on side by side."""
    first, axes = model.scatters.places[condition], int(model.row_counts[condition]) - 1
    x, y = model.scatters.roots[a, first:], model.scatters.roots[b, first:]
    s0 = s1 = s2 = s3 = 0.0
    for quarter in range(axes >> 2):
        k = 4 * quarter
        s0, s1, s2, s3 = s0 + x[k] * y[k], s1 + x[k + 1] * y[k + 1], s2 + x[k + 2] * y[k + 2], s3 + x[k + 3] * y[k + 3]
    for k in range(axes & ~3, axes):
        s0 += x[k] * y[k]
    return (s0 + s1) + (s2 + s3)
