"""FCS files, workbooks with mixed cells, and formats that get advice."""

import numpy as np
import pandas as pd
import pytest

from ibge import InputError
from ibge.errors import InputWarning
from ibge.reading import read_table
from tests.data.screens import GENES, assert_is, fcs, read, screen, spillover

FRAME = screen(rows=4)
TRUE, CHANNELS, MARKERS = FRAME[GENES[:3]].to_numpy(), ["FITC-A", "PE-A", "APC-A"], ["CD3", "CD4/8", "pErk"]
SPILL = np.array([[1, 0.25, 0], [0.0625, 1, 0.125], [0, 0.5, 1]])


@pytest.fixture
def tube(tmp_path):
    def tube(*content, **keywords):
        (path := tmp_path / "tube.fcs").write_bytes(fcs(*content, **keywords))
        return path

    return tube


def values(path, **settings):
    data = read(path, standardize=False, **settings).data
    return pd.DataFrame(data.values, columns=data.variables)


@pytest.mark.parametrize("dtype", ["<f4", ">f4", "<f8", ">u2", "<u4"])
@pytest.mark.parametrize("version", ["2.0", "3.0", "3.1"])
def test_versions_and_types(tube, version, dtype):
    whole = np.round(TRUE * 20)
    assert values(tube(whole, CHANNELS, MARKERS, version, dtype)).equals(pd.DataFrame(whole, columns=MARKERS))


def test_logarithmic_amplifiers_and_gains(tube):
    whole = np.round(TRUE * 20)
    found = values(tube(whole, CHANNELS, version="2.0", dtype=">u2", P1E="4,0", P2G=2))
    np.testing.assert_allclose(found, np.c_[10 ** (4 * whole[:, 0] / 1024), whole[:, 1] / 2, whole[:, 2]])


@pytest.mark.parametrize(
    ("key", "listed"), [("SPILLOVER", CHANNELS), ("SPILL", CHANNELS), ("SPILLOVER", [1, 2, 3]), ("SPILL", MARKERS)]
)
def test_compensation_is_applied_and_reported(tube, caplog, key, listed):
    order = [2, 0, 1]
    stored = spillover([listed[i] for i in order], SPILL[np.ix_(order, order)])
    path = tube(TRUE @ SPILL, CHANNELS, MARKERS, **{key: stored})
    np.testing.assert_allclose(values(path), TRUE, rtol=1e-12)
    assert "Applied the stored compensation" in caplog.text
    np.testing.assert_array_equal(values(path, compensate=False), TRUE @ SPILL)


def test_compensated_channels_are_not_compensated_again(tube):
    channels = [*CHANNELS, *(f"Comp-{name}" for name in CHANNELS)]
    path = tube(np.c_[TRUE @ SPILL, TRUE], channels, MARKERS * 2, SPILL=spillover(CHANNELS, SPILL))
    assert values(path).equals(pd.DataFrame(TRUE, columns=MARKERS))


def test_time_scatter_and_pulse_shape_are_set_aside(tube, caplog):
    others = ["Time", "FSC-A", "SSC-H", "FS Lin", "Event_length", "PE-H", "PE-W"]
    extra = np.random.default_rng(0).random((28, 7))
    path = tube(np.c_[extra, TRUE], others + CHANNELS, [""] * 5 + ["CD4/8"] * 2 + ["CD3", "CD4/8", ""])
    assert list(values(path)) == ["CD3", "CD4/8", "APC-A"]
    assert "'Time', 'FSC-A'" in caplog.text
    assert list(values(path, names="channel")) == CHANNELS
    assert list(values(path, columns=["FSC-A", "CD3"])) == ["FSC-A", "CD3"]
    np.testing.assert_allclose(read(path, covariates=["SSC-H"]).covariates["SSC-H"], extra[:, 2], rtol=1e-6)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"SPILL": spillover(CHANNELS, np.ones((3, 3)))}, "no inverse.*--no-compensate"),
        ({"SPILL": spillover(["FITC-A", "BV421-A"], np.eye(2))}, "no channel 'BV421-A'"),
        ({"SPILL": "3,FITC-A,PE-A,APC-A,1,0"}, "compensation matrix cannot be used"),
        ({"DATATYPE": "I", "P2B": 10}, "packed 10-bit integers"),
        ({"TOT": 29}, "announces 29 events and holds 28"),
        ({"BYTEORD": "3,4,1,2"}, "byte order"),
    ],
)
def test_faults_in_fcs(tube, keywords, message):
    with pytest.raises(InputError, match=message):
        read(tube(TRUE, CHANNELS, **keywords))


@pytest.mark.parametrize("order", ["little", "big"])
@pytest.mark.parametrize("widths", [(3, 3, 3), (3, 2, 8)])
def test_integers_of_any_number_of_bytes(tmp_path, order, widths):
    whole = np.round(TRUE * 3000).astype(int)
    junk = [2**20, 0, 2**40 if widths[2] == 8 else 0]  # beyond the range, so no part of the value
    data = b"".join(int(x).to_bytes(size, order) for row in whole + junk for x, size in zip(row, widths, strict=True))
    keywords = {f"P{n}B": 8 * size for n, size in enumerate(widths, 1)} | {f"P{n}R": 65536 for n in (1, 2, 3)}
    keywords |= {"BYTEORD": "1,2,3,4" if order == "little" else "4,3,2,1", "TOT": 28}
    (tmp_path / "a.fcs").write_bytes(fcs(list(data), CHANNELS, dtype="u1", **keywords))
    np.testing.assert_array_equal(values(tmp_path / "a.fcs"), whole)


@pytest.mark.parametrize("stored", ["", " ", "0", "3,FITC-A,PE-A,APC-A", "3,1,2,3,,,", spillover(CHANNELS, SPILL * 0)])
def test_a_matrix_without_entries_is_none(tube, caplog, stored):
    np.testing.assert_array_equal(values(tube(TRUE, CHANNELS, SPILLOVER=stored, CYT="any")), TRUE)
    assert "No compensation matrix is stored" in caplog.text


def test_a_matrix_and_markers_in_the_supplemental_text(tmp_path):
    more = f"/$P2S/CD4//8/$SPILLOVER/{spillover(CHANNELS, SPILL)}/".encode()
    start = len(fcs(TRUE, CHANNELS))
    content = fcs(TRUE @ SPILL, CHANNELS, ["CD3", "", "pErk"], BEGINSTEXT=start, ENDSTEXT=start + len(more) - 1)
    (tmp_path / "a.fcs").write_bytes(content + more)
    pd.testing.assert_frame_equal(values(tmp_path / "a.fcs"), pd.DataFrame(TRUE, columns=MARKERS))


@pytest.mark.parametrize("area", ["", "FL2-A", "FL2-Area"])
def test_a_stained_height_comes_before_an_unnamed_area(tube, area):
    found = values(tube(TRUE, ["FL1-H", "FL2-H", "FL2-A"], ["CD3", "CD4", area]))
    assert found.equals(pd.DataFrame(TRUE[:, :2], columns=["CD3", "CD4"]))


@pytest.mark.filterwarnings("error::ibge.InputWarning")
@pytest.mark.parametrize("other", [{}, {"SPILL": spillover(CHANNELS, np.eye(3))}])
def test_a_matrix_in_only_some_files(tmp_path, other):
    paths, stored = [tmp_path / "obs.fcs", tmp_path / "drug.fcs"], {"SPILL": spillover(CHANNELS, SPILL)}
    for path, keywords in zip(paths, [stored, other], strict=True):
        path.write_bytes(fcs(TRUE @ SPILL, CHANNELS, **keywords))
    with pytest.warns(InputWarning, match=r"but not 'drug.fcs'.*with its matrix.*--no-compensate"):
        read(paths)
    np.testing.assert_array_equal(values(paths, compensate=False), np.tile(TRUE @ SPILL, (2, 1)))
    paths[1].write_bytes(paths[0].read_bytes())
    np.testing.assert_allclose(values(paths), np.tile(TRUE, (2, 1)))


def workbook(folder, cells):
    pytest.importorskip("openpyxl")
    pd.DataFrame({"x": cells, "y": range(len(cells))}).to_excel(folder / "cells.xlsx", index=False)
    return folder / "cells.xlsx"


@pytest.mark.parametrize(
    ("text", "number"), [("0,13", 0.13), ("1.234,5", 1234.5), ("1,234.5", 1234.5), (" 2.5", 2.5), ("−3", -3)]
)
def test_numeric_cells_are_never_parsed_as_text(tmp_path, text, number):
    cells = [1.103, 2.25, 1234.567, 1e-7] * 100
    assert list(read_table(workbook(tmp_path, [*cells, text]))["x"]) == [*cells, number]


def test_numeric_cells_settle_what_text_leaves_open(tmp_path):
    for cells, number in [([1.103, 0.9], 1.234), ([1103.5, 900], 1234)]:
        with pytest.warns(InputWarning, match="--decimal"):
            assert list(read_table(workbook(tmp_path, [*cells, "1,234"]))["x"]) == [*cells, number]
    assert list(read_table(workbook(tmp_path, [1.103, "1,234"]), decimal=",")["x"]) == [1.103, 1.234]


@pytest.mark.parametrize("name", ["PAR1", "FCS3.1"])
def test_a_header_that_begins_like_another_format(tmp_path, name):
    frame = FRAME.rename(columns={"KLF1": name})
    frame.to_csv(tmp_path / "cells.csv", index=False)
    assert_is(read(tmp_path / "cells.csv"), frame)


def test_other_formats_get_advice(tmp_path):
    np.savez(tmp_path / "a.npz", TRUE)
    np.save(tmp_path / "cube.npy", np.ones((2, 3, 4)))
    np.save(tmp_path / "objects.npy", np.array([{}]))
    (tmp_path / "a.mtx").write_text("%%MatrixMarket matrix coordinate integer general\n")
    advice = {"a.npz": "numpy.save", "cube.npy": "Reshape", "objects.npy": "as npy", "a.mtx": "h5ad", "": "no Parquet"}
    for name, message in advice.items():
        with pytest.raises(InputError, match=message):
            read(tmp_path / name)
