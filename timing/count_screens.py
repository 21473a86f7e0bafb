"""Single-cell screens of sparse counts, written to h5ad in pieces so that any number of cells fits in memory."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import anndata
import h5py
import numpy as np
import pandas as pd
from scipy import sparse

from ibge.benchmark import Simulation, SimulationSettings, simulate
from ibge.benchmark.datasets.simulation import Intervention
from ibge.files import atomic_path

_VALUES_IN_A_PIECE = 20_000_000
_CONTROL_GUIDES = 10
_LOADING_SD = 0.5  # in noise SDs
_KNOCK_DOWN = 3  # in the gene's SDs, which leaves 22% of its transcripts
_GENE_SD, _LANE_SD, _DEPTH_SD = 0.5, 0.15, 0.4  # of the log rate


class Design(NamedTuple):
    genes: int
    knocked_down: int
    cells: int  # with a guide
    controls: int = 5000
    guides_per_gene: int = 1  # a single guide has its gene's name
    guides_per_cell: float = 1  # above 1, their mean number in cells that draw each guide independently
    means: tuple[float, float] = (1, 10)
    lanes: int = 4
    factors: int = 3

    def network(self) -> Simulation:
        """It depends on the number of genes alone."""
        return simulate(
            SimulationSettings(variables=self.genes, rows=2, interventions=0, parents=1.5, standardize=False)
        )


def write_screen(design: Design, path: Path) -> None:
    """`obs` has the columns `perturbation` and `lane`."""
    network, rng = design.network(), np.random.default_rng(0)
    genes = np.repeat(network.dag.index[: design.knocked_down], design.guides_per_gene)
    guides = genes if design.guides_per_gene == 1 else [f"{gene}_g{index}" for index, gene in enumerate(genes)]
    carried = _guides_of_cells(design, len(guides), rng)
    labels = ["+".join(guides[k] for k in own) or f"NTC_{rng.integers(_CONTROL_GUIDES)}" for own in carried]
    lanes = rng.integers(design.lanes, size=len(labels))
    cells = pd.DataFrame({"perturbation": labels, "lane": [f"L{lane + 1}" for lane in lanes]}).rename("cell{}".format)
    with atomic_path(path) as draft:
        anndata.AnnData(obs=cells, var=pd.DataFrame(index=network.dag.index)).write_h5ad(draft)
        with h5py.File(draft, "a") as file:
            for piece in _counts(design, network, carried, lanes, rng):
                if "X" in file:
                    anndata.io.sparse_dataset(file["X"]).append(piece)
                else:
                    anndata.io.write_elem(file, "X", piece, dataset_kwargs={"indptr_dtype": "int64"})


def _guides_of_cells(design: Design, guides: int, rng: np.random.Generator) -> list[np.ndarray]:
    """In a random order, as cells come off the sequencer."""
    if design.guides_per_cell > 1:
        carried = list(map(np.flatnonzero, rng.random((design.cells, guides)) < design.guides_per_cell / guides))
    else:
        carried = list(np.arange(design.cells)[:, None] % guides)
    carried += [np.zeros(0, int)] * design.controls
    return [carried[cell] for cell in rng.permutation(len(carried))]


def _counts(
    design: Design, network: Simulation, carried: list[np.ndarray], lanes: np.ndarray, rng: np.random.Generator
) -> Iterator[sparse.csr_matrix]:
    n, effects = design.genes, network.effects.to_numpy()
    loadings = rng.normal(0, _LOADING_SD, (design.factors, n))
    spreads = np.hypot(np.linalg.norm(effects, axis=0), np.linalg.norm(loadings @ effects, axis=0))
    levels = np.log(rng.permutation(np.geomspace(*design.means, n))) + rng.normal(0, _LANE_SD, (design.lanes, n))
    levels -= (_GENE_SD**2 + _LANE_SD**2 + _DEPTH_SD**2) / 2  # so that `means` are those of the counts
    for start in range(0, len(carried), size := _VALUES_IN_A_PIECE // n):
        piece = carried[start : start + size]
        hit = np.zeros((design.knocked_down, len(piece)), dtype=bool)
        for cell, guides in enumerate(piece):
            hit[guides // design.guides_per_gene, cell] = True
        changes = [Intervention("", np.array([k]), 1, -_KNOCK_DOWN * spreads[k], rows) for k, rows in enumerate(hit)]
        noise = rng.standard_normal((len(piece), n)) + rng.standard_normal((len(piece), design.factors)) @ loadings
        log_rates = network.respond(noise, changes) * (_GENE_SD / spreads) + levels[lanes[start : start + size]]
        log_rates += rng.normal(0, _DEPTH_SD, (len(piece), 1))
        yield sparse.csr_matrix(rng.poisson(np.exp(log_rates)).astype(np.float32))
