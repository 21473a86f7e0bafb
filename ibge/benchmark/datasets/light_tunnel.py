"""The light tunnel, a physical device whose causal graph is known from its construction.

Gamella, Peters and Bühlmann, Nature Machine Intelligence 2025: dataset lt_interventions_standard_v1, CC BY 4.0.
"""

import re
import tempfile
import zipfile
from collections.abc import Iterable, Mapping
from itertools import product
from pathlib import Path

import pandas as pd

from ibge.benchmark.datasets.sources import Truth
from ibge.errors import InputError
from ibge.graphs import graph_from_arcs
from ibge.reading import read_table

NAME, CONTROL = "lt_interventions_standard_v1", "reference"

_COLOURS = ["red", "green", "blue"]
_SENSORS = [f"{band}_{place}" for place in (1, 2, 3) for band in ("ir", "vis")]
_LEDS = [f"l_{place}{number}" for place in (1, 2, 3) for number in (1, 2)]
# Those that vary in the reference run.
VARIABLES = [*_COLOURS, "current", "pol_1", "pol_2", "angle_1", "angle_2", *_SENSORS, *_LEDS]
_ARCS = [
    *product(_COLOURS, ["current", *_SENSORS]),
    *product(["pol_1", "pol_2"], ["ir_3", "vis_3"]),
    *((f"pol_{number}", f"angle_{number}") for number in (1, 2)),
    *((led, f"{band}_{led[2]}") for led in _LEDS for band in ("ir", "vis")),
]
# A run is named after what it changes: an input, or a sensor's photodiode, exposure, oversampling or voltage.
_RUN = re.compile(r"(?:(?:diode|t|osr|v)_)?(.+)_(?:weak|mid|strong)")


def truth(interventions: Iterable[str]) -> Truth:
    changed = {name: _RUN.sub(r"\1", name) for name in interventions}
    targets = {name: ["current" if part == "c" else part] for name, part in changed.items()}
    return Truth({"true": graph_from_arcs(_ARCS, VARIABLES)}, targets, targets)


def read(copy: Path | None) -> pd.DataFrame:
    """From the published archive, its folder, or one table with the column `condition`. Without a copy, download."""
    if copy is None:
        return _download()
    if copy.is_dir():
        return _joined({file.stem: pd.read_csv(file) for file in copy.rglob("uniform_*.csv")})
    if zipfile.is_zipfile(copy):
        with zipfile.ZipFile(copy) as archive:
            files = [name for name in archive.namelist() if Path(name).match("uniform_*.csv")]
            return _joined({Path(name).stem: pd.read_csv(archive.open(name)) for name in files})
    return read_table(copy, labels=["condition"])


def _download() -> pd.DataFrame:
    cure = "or set copies.light_tunnel to a local copy"
    try:
        from causalchamber.datasets import Dataset  # the import itself needs the network

        with tempfile.TemporaryDirectory() as folder:
            runs = Dataset(NAME, root=folder, download=True)
            names = runs.available_experiments()
            return _joined({name: runs.get_experiment(name).as_pandas_dataframe() for name in names})
    except ModuleNotFoundError:
        raise InputError(f"The light tunnel needs `pip install causalchamber`. Install it, {cure}.") from None
    except OSError as error:
        raise InputError(f"causalchamber could not download {NAME} ({error}). Try again, {cure}.") from None


def _joined(runs: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([rows.assign(condition=name.removeprefix("uniform_")) for name, rows in runs.items()])
