"""AnnData and MuData, in a file or in memory. The variables are the columns of X, of a layer or of `raw`."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from ibge.data.names import require_known, tidy
from ibge.errors import InputError, listing
from ibge.reading.formats.base import Block, MatrixTable, Table, matrix_blocks
from ibge.reading.formats.features import GENE_TYPE, TYPE_FIELD, set_other_features_aside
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
        if "mod" in file:
            tables = {name: io.read_elem(part["obs"]) for name, part in file["mod"].items()}
            return _modality(
                lambda name: _stored(path, io, file["mod"][name], request), tables, io.read_elem(file["obs"]), request
            )
        if not (hasattr(file["obs"], "dtype") or "h5sparse_format" in file.get("X", file).attrs):
            return _stored(path, io, file, request)
    with library("anndata", "h5ad") as anndata:  # the layout before anndata 0.7, which cannot be read in pieces
        return from_anndata(anndata.read_h5ad(path), request)


def _stored(path: Path, io: Any, group: Any, request: Request) -> Table:
    key = _matrix_key(request.layer, list(group.get("layers", ())), "X" in group, "raw/X" in group)
    obs, var = io.read_elem(group["obs"]), io.read_elem(group["var"])
    own = io.read_elem(group["raw/var"]) if key == "raw/X" else var
    table = _StoredTable(path, group[key].name, _gene_names(own, var, request.names), _places(obs))
    return _annotated(table, obs, own, var, request)


def from_mudata(cells: Any, request: Request) -> Table:
    tables = {name: part.obs for name, part in cells.mod.items()}
    return _modality(lambda name: from_anndata(cells.mod[name], request), tables, cells.obs, request)


def _modality(
    read: Callable[[str], Table], obs: dict[str, pd.DataFrame], shared: pd.DataFrame, request: Request
) -> Table:
    """One modality of a MuData. Its rows also get the shared `obs`, and each modality's as `modality:column`."""
    likely = [request.modality] if request.modality else list(filter(GENE_TYPE.fullmatch, obs)) or list(obs)
    if len(likely) != 1:
        raise InputError(f"It has the modalities {listing(obs)}. Choose one (--modality).")
    require_known(likely, obs, "modality name")
    table, rows = read(likely[0]), obs[likely[0]].index
    if len(obs) > 1 and not request.modality:
        table.notes.append(f"Of the modalities {listing(obs)}, {likely[0]!r} was read. For another, use --modality.")
    for prefix, frame in [("", shared), *((f"{name}:", frame) for name, frame in obs.items())]:
        if frame.index.equals(rows) or frame.index.is_unique:
            for name, column in (frame if frame.index.equals(rows) else frame.reindex(rows)).items():
                table.annotations.setdefault(tidy(f"{prefix}{name}"), column)
                if sum(name in other for other in obs.values()) == 1:
                    table.annotations.setdefault(tidy(name), column)
    return table


def from_anndata(cells: Any, request: Request) -> Table:
    layers = [name for name in cells.layers if name is not None]
    key = _matrix_key(request.layer, layers, cells.X is not None, cells.raw is not None)
    holder = cells.raw if key == "raw/X" else cells
    values = cells.layers[request.layer] if key.startswith("layers/") else holder.X
    names = _gene_names(holder.var, cells.var, request.names)
    return _annotated(MatrixTable(values, names, _places(cells.obs)), cells.obs, holder.var, cells.var, request)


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
    ids = [tidy(name) for name in own.index]
    if field is None or (field == own.index.name and field not in own):
        return ids
    require_known([field], dict.fromkeys([*own.columns, *main.columns]), "var column", " for the names")
    return distinct_names(_described(own, main, field), ids)


def _described(own: pd.DataFrame, main: pd.DataFrame, field: str) -> pd.Series:
    """`raw` has a `var` of its own, which may lack a column that was added to the main one later."""
    return own[field] if field in own else main[field][~main.index.duplicated()].reindex(own.index)


def distinct_names(symbols: pd.Series, ids: Sequence[str]) -> list[str]:
    """A variable without a symbol keeps its ID, and those that share one become `symbol (ID)`."""
    names = ["" if pd.isna(symbol) or symbol in ("nan", "NA") else tidy(symbol) for symbol in symbols]
    uses = Counter(names)
    return [f"{name} ({own})" if name and uses[name] > 1 else name or own for name, own in zip(names, ids, strict=True)]


def _places(obs: pd.DataFrame) -> pd.Index:
    return obs.index.rename("row")


def _annotated(table: Table, obs: pd.DataFrame, own: pd.DataFrame, var: pd.DataFrame, request: Request) -> Table:
    if field := next((name for name in [*own, *var] if TYPE_FIELD.fullmatch(str(name))), None):
        set_other_features_aside(table, _described(own, var, field))
    table.fields = [] if request.names else list(map(str, var.columns))
    table.annotations = {tidy(name): column for name, column in obs.items()}
    table.row_names, table.has_fields = obs.index.to_series(), True
    return table
