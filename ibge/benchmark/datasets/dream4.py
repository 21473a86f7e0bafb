"""Networks 1 and 2 of DREAM4's challenge with 100 genes. Each gene has two rows: its knock-down and its knock-out.

Simulated by GeneNetWeaver, with loops, saturation and measurement noise. Marbach et al., PNAS 107, 6286 (2010).
"""

from pathlib import Path

import pandas as pd

from ibge.benchmark.datasets.sources import Truth
from ibge.errors import InputError
from ibge.graphs import graph_from_arcs
from ibge.reading import read_table

CONTROL = "control"
VARIABLES = [f"G{number}" for number in range(1, 101)]


def read(copy: Path) -> pd.DataFrame:
    """The true arcs become the column `children`, so that one checked file holds all. No method is given it."""
    arcs = copy.with_name(f"{copy.name.partition('.')[0]}_truth.csv")
    if not arcs.is_file():
        raise InputError(f"There is no file {arcs}. Put the true arcs there, with the columns source and target.")
    children = pd.read_csv(arcs).sort_values("target").groupby("source")["target"].agg(" ".join)
    table = read_table(copy, labels=["condition"])
    return table.assign(children=table["condition"].astype(str).map(children).fillna(""))


def truth(table: pd.DataFrame) -> Truth:
    children = table.set_index("condition")["children"].dropna().str.split().explode()
    targets = {gene: [gene] for gene in VARIABLES}
    return Truth({"true": graph_from_arcs(set(children.items()), VARIABLES)}, targets, targets)
