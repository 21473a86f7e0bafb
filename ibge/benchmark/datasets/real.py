"""Published experiments with known answers: whole, halved, thinned to fewer rows, or under sham labels."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ibge.benchmark.datasets import dream4, light_tunnel, papalexi, perturb_seq, sachs, sock_shop
from ibge.benchmark.datasets.screen import Screen
from ibge.benchmark.datasets.sources import Truth
from ibge.benchmark.keys import source_digest
from ibge.data import Dataset
from ibge.errors import InputError, listing
from ibge.files import atomic_path
from ibge.reading import read_table

_CONTROLS_PER_ROW = 10  # as in the light tunnel's full data
_SHAM_GROUPS = [f"sham{number}" for number in range(1, 13)]


class _Published(NamedTuple):
    control: str
    truth: Callable[[pd.DataFrame], Truth]  # from the rows of the interventions
    variables: list[str]
    roles: Mapping[str, Any] = {}  # further arguments of `Screen`
    load: Callable[[Path], pd.DataFrame] = pd.read_csv  # the prepared file
    read: Callable[[Any], pd.DataFrame] = partial(read_table, labels=["condition"])  # a user's copy
    others: tuple[str, ...] = ()  # its columns beside the variables and `condition`


def _published(module: Any, **more: Any) -> _Published:
    """Of a module whose truth follows from the interventions' names."""
    truth = more.pop("truth", lambda rows: module.truth(sorted(set(rows["condition"]))))
    return _Published(module.CONTROL, truth, module.VARIABLES, **more)


_GUIDES = {"counts": True, "depth": "depth", "covariates": ["rep"], "replicate": "guide"}
PUBLISHED = {
    "light_tunnel": _published(light_tunnel, read=light_tunnel.read),
    "perturb_seq": _published(perturb_seq, roles={"counts": True}),
    "sachs": _published(sachs, truth=lambda _: sachs.truth(), load=sachs.logarithms),
    "papalexi": _published(papalexi, roles=_GUIDES, others=("guide", "rep", "depth")),
    "dream4_1": (_DREAM4 := _published(dream4, truth=dream4.truth, read=dream4.read, others=("children",))),
    "dream4_2": _DREAM4,
    "sock_shop": _published(sock_shop, roles={"covariates": ["run"]}, others=("run",)),
}
_IN_ANY_ORDER = ("light_tunnel", "perturb_seq")  # of the conditions, and to four decimals
VALUES_SHA256 = {
    "light_tunnel": "d5891496d3e3a43e277914c9b72e820b648e1be240f9bba314fff6e9cac65cc8",
    "perturb_seq": "22dbc07d7a0d768d51e57f2087e8e0c7ad6f3913a429a1c88584afd2c14044f3",
    "papalexi": "e3b20e8dcde1665a5c9c6e57bc681512bf15a7ee3954bd1b5576190611380757",
    "dream4_1": "46f273738e7fb5e8794b54c19cef683316f40034665fabc4a1c42c94cac1ab37",
    "dream4_2": "af19e145dbad78bd9815b43355a682628188f3e0d2e344c520fa5608c582ce4d",
    "sock_shop": "a53e24969ab0358321909ea14ebeedbf51d286b718ad2a958a1f62b2dcda132e",
}


@dataclass(frozen=True, kw_only=True)
class Draw:
    """Rows of a published experiment."""

    data: str  # a key of PUBLISHED
    file: Path  # as written by `prepare`
    rows: int | None = None  # of each intervention, with ten times as many controls
    sham: str | None = None  # a condition: a third of its rows become controls, and the rest twelve sham groups
    known_targets: bool = False  # methods are told the true ones, as soft targets
    halves: int | None = None  # the seed of a split of the rows
    half: int = 0
    seed: int = 0

    def __post_init__(self) -> None:
        if self.halves is not None and (self.random or "depth" not in PUBLISHED[self.data].roles):
            raise InputError("`halves` needs the cells' depths, which papalexi has, and no `rows` or `sham`.")

    @property
    def random(self) -> bool:
        return self.rows is not None or self.sham is not None

    def other_half(self) -> "Draw":
        return replace(self, half=1 - self.half)

    def identity(self) -> object:
        more: dict[str, Any] = {"known_targets": True} if self.known_targets else {}
        more |= {} if self.halves is None else {"halves": self.halves, "half": self.half}
        return {
            "data": self.data,
            "rows": self.rows,
            "sham": self.sham,
            "seed": self.seed if self.random else None,
        } | more

    def code_digest(self) -> str:
        module = self.data.rstrip("_12")
        return source_digest(*(f"benchmark/datasets/{name}.py" for name in ("real", "screen", module)))

    def screen(self) -> Screen:
        published, rng = PUBLISHED[self.data], np.random.default_rng(self.seed)
        frame = published.load(self.file).drop(columns="children", errors="ignore")
        if self.halves is not None:
            frame = frame[(np.random.default_rng(self.halves).random(len(frame)) >= 0.5) == self.half]
        if self.sham is not None:
            frame = self._with_sham_labels(frame, published.control, rng)
        if self.rows is not None:
            places = frame["condition"].iloc[rng.permutation(len(frame))].to_frame().groupby("condition").cumcount()
            most = np.where(frame["condition"] == published.control, _CONTROLS_PER_ROW, 1) * self.rows
            frame = frame[places.sort_index() < most]
        roles = {**published.roles, "soft_targets": self.truth().targets if self.known_targets else {}}
        if self.sham is not None:
            roles.pop("replicate", None)  # the sham groups cut across the replicates
        return Screen(frame, published.control, variables=published.variables, **roles)

    def dataset(self, adjust: bool = False) -> Dataset:
        return self.screen().dataset(adjust=adjust)

    def truth(self) -> Truth:
        if self.sham is not None:
            return Truth({}, {}, {group: [] for group in _SHAM_GROUPS})
        published = PUBLISHED[self.data]
        rows = published.load(self.file)
        truth = published.truth(rows[rows["condition"] != published.control])
        return truth._replace(hidden_targets={}) if self.known_targets else truth

    def _with_sham_labels(self, frame: pd.DataFrame, control: str, rng: np.random.Generator) -> pd.DataFrame:
        if self.sham not in (known := list(frame["condition"].unique())):
            raise InputError(
                f"sham is {self.sham!r}, which is no condition of {self.data}. Choose from {listing(known)}."
            )
        rows = frame[frame["condition"] == self.sham]
        deck = [control] * (len(_SHAM_GROUPS) // 2) + _SHAM_GROUPS
        return rows.assign(condition=rng.permutation(np.resize(deck, len(rows))))


def prepare(name: str, destination: str | Path, copy: str | Path | None) -> None:
    """Write a published experiment other than Sachs's as one table, once its values have been checked."""
    published = PUBLISHED[name]
    wrong = InputError(f"{copy or 'The download'} is not the {name} data. config/README.md describes copies.{name}.")
    if copy is None and name != "light_tunnel":
        raise InputError(f"The {name} data cannot be downloaded. Set copies.{name} to a local copy.")
    if copy is not None and not Path(copy).exists():
        raise InputError(f"Config key copies.{name}: There is no file {copy}. Paths start at the working directory.")
    try:
        table = published.read(None if copy is None else Path(copy))
        table = table[["condition", *published.others, *published.variables]]
        table = table.astype(dict.fromkeys(published.variables, float))
        if name in _IN_ANY_ORDER:
            table = table.sort_values("condition", kind="stable").round(4)
    except InputError:
        raise
    except (KeyError, ValueError, OSError, EOFError):
        raise wrong from None
    if values_digest(table) != VALUES_SHA256[name]:
        raise wrong
    with atomic_path(destination) as draft:
        table.to_csv(draft, index=False, float_format="%.10g")


def values_digest(table: pd.DataFrame) -> str:
    """Of the labels and of the values to four decimals, so that a copy may be packed and written in any way."""
    values = np.rint(table.select_dtypes("number").to_numpy() * 1e4) + 0.0  # -0.0 has other bytes than 0.0
    labels = "\n".join(map(str, table.select_dtypes(exclude="number").to_numpy().ravel())).encode()
    return hashlib.sha256(labels + np.ascontiguousarray(values, dtype="<f8").tobytes()).hexdigest()
