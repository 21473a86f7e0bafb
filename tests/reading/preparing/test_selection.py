"""Choosing and naming the genes of a larger matrix."""

import numpy as np
import pandas as pd
import pytest

from ibge import InputError
from ibge.errors import InputWarning
from ibge.reading.formats import base
from tests.data.screens import GENES, KNOCKED_DOWN, STORAGE, as_anndata, as_counts, assert_is, read, screen

FRAME = screen(rows=10)
COUNTS = as_counts(FRAME)


@pytest.fixture(params=[*STORAGE, "csv", "rows", "parquet"])
def load(request, tmp_path, monkeypatch):
    monkeypatch.setattr(base, "BLOCK_VALUES", 200)

    def load(frame, **settings):
        path, form = tmp_path / "cells", request.param
        if form in STORAGE:
            as_anndata(frame, form).write_h5ad(path)
        elif form == "parquet":
            pytest.importorskip("pyarrow")
            frame.to_parquet(path)
        else:
            (frame.T if form == "rows" else frame).to_csv(path)
        return read(path, transpose=form == "rows", **settings)

    return load


def test_depths_are_totals_over_all_genes(load):
    experiment = load(COUNTS.assign(plate=np.arange(70) % 2), counts=True, columns=GENES[:3], covariates="plate")
    np.testing.assert_array_equal(experiment.depths, COUNTS[GENES].sum(axis=1))
    np.testing.assert_array_equal(experiment.data.values, COUNTS[GENES[:3]])
    assert load(COUNTS, counts=True).depths is None
    with pytest.raises(InputError, match=r"'KLF1' has .* no raw count"):
        load(FRAME, counts=True)


def test_other_columns_of_a_table_are_no_genes():
    frame = COUNTS.assign(cell_id=range(70), plate=np.arange(70) % 2, size=0.5, well="A1", total_counts=9000)
    np.testing.assert_array_equal(read(frame, counts=True, columns=GENES[:3]).depths, COUNTS[GENES].sum(axis=1))
    assert read(frame, counts=True, columns=GENES).depths is None


@pytest.mark.parametrize("settings", [{}, {"log": True}, {"log_offset": 0.5}, {"counts": True}])
def test_most_variable(load, settings):
    frame = COUNTS.assign(**COUNTS[GENES] * [30, 1, 1, 1, 9, 1, 1, 4] + 1)
    values, depths = frame[GENES], frame[GENES].sum(axis=1)
    if "counts" in settings:
        values = np.log1p(values.div(depths, axis=0) * depths.median())
    elif settings:
        values = np.log(values + settings.get("log_offset", 0))
    best = values.var().nlargest(3).index
    assert load(frame, most_variable=3, **settings).data.variables == tuple(gene for gene in GENES if gene in best)


def test_known_targets_stay_among_the_most_variable():
    data = read(FRAME.assign(KLF1=9 * FRAME["KLF1"]), most_variable=2, labels_are_targets="hard").data
    assert {"KLF1", *KNOCKED_DOWN} <= set(data.variables) < set(GENES)
    assert data.hard_targets == {gene: (gene,) for gene in KNOCKED_DOWN}


def test_labels_that_name_their_targets(caplog):
    frame = FRAME.replace({"GATA1": "sgGATA1_2", "MYB": "Myb+GATA1-AS1", "SPI1": "SPI1-g1"})
    data = read(frame, labels_are_targets="soft", hard_targets={"TAL1": ["LMO2"]}).data
    assert data.soft_targets == {"sgGATA1_2": ("GATA1",), "Myb": ("MYB",), "SPI1-g1": ("SPI1",)}
    assert data.hard_targets == {"TAL1": ("LMO2",)}
    assert "No variable is named by 'GATA1-AS1'" in caplog.text
    with pytest.raises(InputError, match=r"No label names a variable.*--targets"):
        read(FRAME.rename(columns=dict(zip(GENES, "abcdefgh", strict=True))), labels_are_targets="soft")


@pytest.mark.parametrize("storage", STORAGE)
def test_symbols_raw_and_a_file_of_names(tmp_path, storage):
    cells = as_anndata(FRAME.assign(XIST=0, **{"TAL1 ": 1}), storage, [*GENES, "XIST", "TAL1 "])
    cells.var = pd.DataFrame({"symbol": [*GENES, "XIST", None]}, [f"ENSG{i}" for i in range(10)])
    cells.raw = cells
    cells[:, :3].copy().write(path := tmp_path / "cells.h5ad")
    assert_is(read(path, layer="raw", names="symbol", drop_constant=True), FRAME)
    with pytest.raises(InputError, match=r"'XIST', 'ENSG9'.*--drop-constant"):
        read(path, layer="raw", names="symbol")
    (genes := tmp_path / "genes.txt").write_text("# chosen\r\nMYB\r\n\r\n KLF1\r\nSOX2", encoding="utf-16")
    with pytest.warns(InputWarning, match="lack 1 of the 3 variables .*'SOX2'"):
        assert_is(read(path, layer="raw", names="symbol", columns_file=genes), FRAME[["KLF1", "MYB", "condition"]])
    with pytest.raises(InputError, match=r"None of the names.*--names"):
        read(path, layer="raw", columns_file=genes)
    cells.var["symbol"] = ["A", "A", *"BCDEFGHI"]
    assert read(cells, names="symbol", drop_constant=True).data.variables[:3] == ("A (ENSG0)", "A (ENSG1)", "B")


@pytest.mark.parametrize("label", ["TAL1g2", "17_TAL1_P1P2_ENSG1", "TAL1_pDS263", "p_sgTAL1_1", "TAL1 KO"])
def test_guides_as_published_screens_name_them(label):
    assert read(FRAME.replace("TAL1", label), labels_are_targets="soft").data.soft_targets[label] == ("TAL1",)


def test_indicators_in_obs_that_are_named_after_genes():
    cells = as_anndata(FRAME[GENES])
    for gene in KNOCKED_DOWN:
        cells.obs[gene] = FRAME["condition"] == gene
    assert_is(read(cells, indicators=KNOCKED_DOWN), FRAME)
