"""The methods that the paper compares iBGe with."""

import pandas as pd

from ibge.baselines.greedy import gies
from ibge.baselines.permutation import igsp, ut_igsp
from ibge.data import Dataset
from ibge.graphs import essential_graph

__all__ = ["gies", "igsp", "ut_igsp", "warm_up"]


def warm_up() -> None:
    """Compile or load the kernels of GIES and of essential graphs, so that a timed fit does not pay for it."""
    data = Dataset.from_frame(pd.DataFrame({"a": [0.1, 1.3, 1.9, 0.6], "b": [0.4, 1.1, 0.2, 0.9]}), condition=None)
    essential_graph(gies(data) & False)
