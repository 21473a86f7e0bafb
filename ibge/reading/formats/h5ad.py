"""AnnData, in an h5ad file or in memory. The variables are the columns of X, of a layer or of `raw`."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from ibge.data.names import require_known, tidy
from ibge.errors import InputError, listing
from ibge.reading.formats.base import Block, MatrixTable, Table, matrix_blocks
from ibge.reading.formats.library import library
from ibge.reading.request import Request


class _StoredTable(Table):
    is_matrix = True

    def __init__(self, path: Path, key: str, names: Sequence[str], index: pd.Index) -> None:
        super().__init__(names, index)
        self._path, self._key = path, key

    def blocks(self, positions: Sequence[int]) -> Iterator[Block]:
        with _opened(self._path) as (io, file):
            stored = file[self._key]
            values = stored if hasattr(stored, "dtype") else io.sparse_dataset(stored)
            if tuple(values.shape) != (len(self), len(self.names)):
                raise ValueError("the matrix does not fit obs and var")
            yield from matrix_blocks(values, positions)


def open_h5ad(path: Path, request: Request) -> Table:
    with _opened(path) as (io, file):
        if "obs" not in file:
            raise InputError(
                "This HDF5 file is not in AnnData's h5ad format. Convert a 10x or loom file first, as with "
                "scanpy.read_10x_h5(path).write('screen.h5ad')."
            )
        key = _matrix_key(request.layer, list(file.get("layers", ())), "X" in file, "raw/X" in file)
        obs, var = io.read_elem(file["obs"]), io.read_elem(file["var"])
        own = io.read_elem(file["raw/var"]) if key == "raw/X" else var
        table = _StoredTable(path, key, _gene_names(own, var, request.names), _places(obs))
        return _annotated(table, obs, var, request)


def from_anndata(cells: Any, request: Request) -> Table:
    layers = [name for name in cells.layers if name is not None]
    key = _matrix_key(request.layer, layers, cells.X is not None, cells.raw is not None)
    holder = cells.raw if key == "raw/X" else cells
    values = cells.layers[request.layer] if key.startswith("layers/") else holder.X
    names = _gene_names(holder.var, cells.var, request.names)
    return _annotated(MatrixTable(values, names, _places(cells.obs)), cells.obs, cells.var, request)


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Any, Any]]:
    with library("anndata", "h5ad") as anndata, library("h5py", "h5ad") as h5py, h5py.File(path) as file:
        yield anndata.io, file


def _matrix_key(layer: str | None, layers: Collection[str], has_x: bool, has_raw: bool) -> str:
    """A layer that is itself called `raw` comes before the attribute."""
    choices = {"X": "X"} if has_x else {}
    choices |= ({"raw": "raw/X"} if has_raw else {}) | {name: f"layers/{name}" for name in layers}
    if layer is None and not has_x:
        raise InputError(f"It has no matrix X. Choose a layer (--layer): {listing(choices)}.")
    if layer is not None:
        require_known([layer], choices, "layer")
    return "X" if layer is None else choices[layer]


def _gene_names(own: pd.DataFrame, main: pd.DataFrame, field: str | None) -> list[str]:
    """`raw` has a `var` of its own, which may lack a column that was added to the main one later."""
    ids = [tidy(name) for name in own.index]
    if field is None or (field == own.index.name and field not in own):
        return ids
    require_known([field], dict.fromkeys([*own.columns, *main.columns]), "var column", " for the names")
    symbols = own[field] if field in own else main[field][~main.index.duplicated()].reindex(own.index)
    return distinct_names(symbols, ids)


def distinct_names(symbols: pd.Series, ids: Sequence[str]) -> list[str]:
    """A variable without a symbol keeps its ID, and those that share one become `symbol (ID)`."""
    names = ["" if pd.isna(symbol) or symbol in ("nan", "NA") else tidy(symbol) for symbol in symbols]
    uses = Counter(names)
    return [f"{name} ({own})" if name and uses[name] > 1 else name or own for name, own in zip(names, ids, strict=True)]


def _places(obs: pd.DataFrame) -> pd.Index:
    return obs.index.rename("row")


def _annotated(table: Table, obs: pd.DataFrame, var: pd.DataFrame, request: Request) -> Table:
    table.fields = [] if request.names else list(map(str, var.columns))
    table.annotations = {tidy(name): column for name, column in obs.items()}
    table.row_names, table.has_fields = obs.index.to_series(), True
    return table
