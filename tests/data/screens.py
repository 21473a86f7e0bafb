"""An invented screen with a known answer, and writers for the forms that it can take."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from ibge import Dataset
from ibge.reading.experiment import read_experiment
from ibge.settings import Settings

GENES = ["KLF1", "GATA1", "TAL1", "LMO2", "MYB", "SPI1", "CEBPA", "IRF8"]
CHILDREN = {"GATA1": ["KLF1", "TAL1"], "TAL1": ["LMO2"], "MYB": ["LMO2", "CEBPA"], "SPI1": ["CEBPA", "IRF8"]}
ARCS = [(source, target) for source, targets in CHILDREN.items() for target in targets]
KNOCKED_DOWN = ("GATA1", "MYB", "SPI1", "TAL1")
STORAGE = {"dense": np.array, "csr": sparse.csr_matrix, "csc": sparse.csc_matrix}


def screen(seed=0, rows=40, control="obs"):
    """Values are multiples of 1/64, which every format holds exactly."""
    rng = np.random.default_rng(seed)
    labels = np.repeat([control, *KNOCKED_DOWN], [3 * rows] + [rows] * 4)
    values = {}
    for gene in ["GATA1", "MYB", "SPI1", "TAL1", "KLF1", "LMO2", "CEBPA", "IRF8"]:
        parents = sum(0.8 * values[source] for source, target in ARCS if target == gene)
        values[gene] = parents + rng.normal(size=len(labels)) - 3 * (labels == gene)
    frame = ((pd.DataFrame(values)[GENES] + 12) * 64).round() / 64
    return frame.assign(condition=labels).rename(index="S{:03}".format)


def as_counts(frame, seed=0):
    rng = np.random.default_rng(seed)
    return frame.assign(**{gene: rng.poisson(50 * np.exp((frame[gene] - 12) / 3)) for gene in GENES})


def read(source, **settings):
    return read_experiment(source, Settings(**settings))


def assert_is(experiment, frame, **options):
    """The same dataset to the last bit, and so the same fit."""
    data, expected = experiment.data, Dataset.from_frame(frame, **options)
    assert (data.variables, data.interventions) == (expected.variables, expected.interventions)
    for name in ("design", "center", "scale"):
        np.testing.assert_array_equal(getattr(data, name), getattr(expected, name))
    for name, array in expected.statistics.to_arrays().items():
        np.testing.assert_array_equal(data.statistics.to_arrays()[name], array)


def as_anndata(frame, storage="csr", genes=GENES):
    anndata = pytest.importorskip("anndata")
    anndata.settings.allow_write_nullable_strings = True
    values = STORAGE[storage](frame[genes].to_numpy(dtype=np.float32))
    return anndata.AnnData(values, frame.drop(columns=genes), pd.DataFrame(index=genes))


def fcs(values, channels, markers=None, version="3.1", dtype="<f4", **keywords):
    """The bytes of an FCS file, written from the standard. `keywords` such as P1E are added with a $, unless SPILL."""
    dtype = np.dtype(dtype)
    data, start = np.asarray(values).astype(dtype).tobytes(), 4096
    text = {"BYTEORD": "4,3,2,1" if dtype.byteorder == ">" else "1,2,3,4", "MODE": "L", "NEXTDATA": 0}
    text |= {
        "DATATYPE": "I" if dtype.kind == "u" else "FD"[dtype.itemsize == 8],
        "PAR": len(channels),
        "TOT": len(values),
    }
    if version != "2.0":
        text |= {"BEGINDATA": start, "ENDDATA": start + len(data) - 1}
    for n, (channel, marker) in enumerate(zip(channels, markers or [""] * len(channels), strict=True), 1):
        text |= {f"P{n}N": channel, f"P{n}B": 8 * dtype.itemsize, f"P{n}E": "0,0", f"P{n}R": 1024}
        text |= {f"P{n}S": marker} if marker else {}
    pairs = (
        f"{'$' * (key != 'SPILL')}{key}/{str(value).replace('/', '//')}/" for key, value in (text | keywords).items()
    )
    segment = ("/" + "".join(pairs)).encode()
    offsets = (58, 57 + len(segment), start, start + len(data) - 1, 0, 0)
    return (f"FCS{version}    {''.join(f'{offset:8}' for offset in offsets)}".encode() + segment).ljust(start) + data


def spillover(channels, matrix):
    return ",".join(map(str, [len(channels), *channels, *np.ravel(matrix).tolist()]))
