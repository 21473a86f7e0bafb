"""The methods that the paper compares iBGe with."""

import numpy as np
import pandas as pd

from ibge.baselines.greedy import gies
from ibge.baselines.permutation import igsp, ut_igsp
from ibge.data import Dataset
from ibge.data.conditions import Conditions
from ibge.graphs import essential_graph

__all__ = ["gies", "igsp", "ut_igsp", "warm_up"]


def warm_up() -> None:
    """Compile or load the kernels of GIES and of essential graphs, so that a timed fit does not pay for it."""
    values = np.array([[0.1, 0.4], [1.3, 1.1], [1.9, 0.2], [0.6, 0.9]])
    data = Dataset.from_rows(values, ["a", "b"], Conditions.observational(4), {}, {}, True, pd.RangeIndex(4))
    essential_graph(gies(data) & False)
