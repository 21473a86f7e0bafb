"""Neither the layout nor the format of a table changes the dataset."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

from ibge import InputError
from ibge.reading import decoding
from ibge.reading.formats import base
from ibge.reading.preparing.values import compact
from tests.data.screens import GENES, STORAGE, as_anndata, assert_is, fcs, read, screen

pytestmark = pytest.mark.filterwarnings("error::ibge.errors.InputWarning")
pytest.importorskip("pyarrow"), pytest.importorskip("openpyxl")

SAVE = {
    "csv": lambda frame, path: frame.to_csv(path),
    "tsv.gz": lambda frame, path: frame.to_csv(path, sep="\t", index_label=False),
    "txt": lambda frame, path: frame.to_csv(path, sep=";", decimal=",", encoding="utf-16"),
    "xlsx": lambda frame, path: frame.to_excel(path, startrow=1),
    "parquet": lambda frame, path: frame.to_parquet(path),
}


def saved(frame, folder, name, suffix):
    SAVE[suffix](frame, path := folder / f"{name}.{suffix}")
    return path


def one_table(frame, folder, suffix, rng):
    header = rng.choice(["condition", "Condition", "CONDITION"])
    return saved(frame.rename(columns={"condition": header}), folder, "cells", suffix), {}


def sheet_for(frame, folder, rng):
    sheet = frame.drop(columns=GENES).assign(note="none").sample(frac=1, random_state=rng)
    sheet = sheet.rename_axis(rng.choice([None, "sample", "Run"]))
    return saved(sheet, folder, "samples", rng.choice(list(SAVE)))


def with_sheet(frame, folder, suffix, rng):
    values = frame[GENES].rename_axis(rng.choice([None, "sample", "library"]))
    return saved(values, folder, "cells", suffix), {"samples": sheet_for(frame, folder, rng)}


def genes_in_rows(frame, folder, suffix, rng):
    values = frame[GENES].T.rename_axis(rng.choice([None, "gene", "what"]))
    if rng.random() < 0.5:
        values.insert(0, "About", [f"the gene {gene}" for gene in GENES])
    return saved(values, folder, "genes", suffix), {"transpose": True, "samples": sheet_for(frame, folder, rng)}


def labels_in_a_row(frame, folder, suffix, rng):
    values = frame.astype(str).T if suffix == "parquet" else frame.T
    return saved(values, folder, "genes", suffix), {"transpose": True}


def file_per_condition(frame, folder, suffix, rng):
    groups = list(frame.drop(columns="condition").groupby(frame["condition"]))
    return [saved(groups[i][1], folder, groups[i][0], suffix) for i in rng.permutation(len(groups))], {}


def two_halves(frame, folder, suffix, rng):
    cut = rng.integers(2, len(frame) - 2)
    second = frame[cut:].iloc[:, ::-1].rename(columns={"condition": "Condition"})
    return [saved(frame[:cut], folder, "a", suffix), saved(second, folder, "b", rng.choice(list(SAVE)))], {}


LAYOUTS = [one_table, with_sheet, genes_in_rows, labels_in_a_row, file_per_condition, two_halves]


@pytest.fixture
def drawn(request, monkeypatch):
    """A generator, and a shuffled screen with a covariate. Blocks are small, so that there are several."""
    rng = np.random.default_rng(list(request.node.name.encode()))
    monkeypatch.setattr(base, "BLOCK_VALUES", int(rng.integers(20, 200)))
    frame = screen(rng, rows=4).sample(frac=1, random_state=rng)
    return rng, frame.assign(age=rng.integers(100, 900, len(frame)) / 8)


def check(source, frame, **settings):
    experiment = read(source, covariates=["age"], **settings)
    assert_is(experiment, frame.drop(columns="age"))
    own = pd.DataFrame({"age": experiment.covariates["age"], "KLF1": experiment.data.values[:, 0]})
    assert list(own.sort_values(["KLF1", "age"])["age"]) == list(frame.sort_values(["KLF1", "age"])["age"])


@pytest.mark.parametrize("suffix", SAVE)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_tables(tmp_path, drawn, layout, suffix):
    rng, frame = drawn
    source, settings = layout(frame, tmp_path, suffix, rng)
    check(source, frame, **settings)


@pytest.mark.parametrize("storage", STORAGE)
def test_anndata(tmp_path, drawn, storage):
    rng, frame = drawn
    cells = as_anndata(frame, storage)
    cells.write(tmp_path / "cells.h5ad")
    cells.T.write(tmp_path / "genes.h5ad")
    check(cells, frame)
    check(cells[::-1], frame[::-1])
    check(tmp_path / "cells.h5ad", frame)
    check(pytest.importorskip("anndata").read_h5ad(tmp_path / "cells.h5ad", backed="r"), frame)
    check(tmp_path / "genes.h5ad", frame, transpose=True, samples=sheet_for(frame, tmp_path, rng))
    check(as_anndata(frame[GENES], storage), frame, samples=frame[["condition", "age"]][::-1])


def test_partitioned_parquet(tmp_path, drawn):
    frame = drawn[1].replace({"MYB": "MYB a/b"})
    frame.to_parquet(tmp_path / "cells", partition_cols=["condition"])
    (tmp_path / "cells/_SUCCESS").touch()
    check(tmp_path / "cells", frame)
    (tmp_path / "parts").mkdir()
    for i in range(14):
        frame[2 * i : 2 * i + 2].to_parquet(tmp_path / f"parts/part-{i}.parquet", index=False)
    check(tmp_path / "parts", frame)


def test_fcs_files_with_a_sheet(tmp_path):
    frame, channels = screen(rows=4), [f"FL{i}-A" for i in range(8)]
    tubes = dict(enumerate(frame.groupby("condition")))
    for i, (_, rows) in tubes.items():
        (tmp_path / f"tube {i}.fcs").write_bytes(fcs(rows[GENES], channels, GENES))
    for ending in (".fcs", ""):
        sheet = pd.DataFrame(
            [(label, f"tube {i}{ending}") for i, (label, _) in tubes.items()], columns=["drug", "name"]
        )
        assert_is(read(sorted(tmp_path.iterdir()), samples=sheet[::-1], condition="drug"), frame)


@pytest.mark.parametrize("suffix", ["csv", "txt", "parquet"])
def test_every_digit_is_kept(tmp_path, suffix):
    frame = screen(rows=20).assign(MYB=np.random.default_rng(0).lognormal(0, 9, 140))
    assert_is(read(saved(frame, tmp_path, "cells", suffix)), frame)


def test_objects_in_memory(drawn):
    frame = drawn[1]
    before, polars = frame.copy(), pytest.importorskip("polars").DataFrame(frame.to_dict("list"))
    for table in (frame, frame.set_index("condition"), polars, polars.lazy(), polars.to_arrow(), frame.to_dict("list")):
        check(table, frame)
    check(frame.T, frame, transpose=True)
    pd.testing.assert_frame_equal(frame, before)


def test_arrays_with_labels(tmp_path):
    frame = screen(rows=4)
    values, labels = frame[GENES].to_numpy(), list(frame["condition"])
    before = values.copy()
    np.save(tmp_path / "cells.npy", values)
    for array in (values, values.tolist(), np.asfortranarray(values), STORAGE["csc"](values), tmp_path / "cells.npy"):
        assert_is(read(array, condition=labels, names=GENES), frame)
    assert_is(read(values.T, condition=np.array(labels), columns=GENES, transpose=True), frame)
    assert read(values).data.variables[:2] == ("X1", "X2")
    np.testing.assert_array_equal(values, before)
    with pytest.raises(InputError, match="28 rows and 27 values"):
        read(values, condition=labels[1:])
    with pytest.raises(InputError, match="7 names for 8 variables"):
        read(values, names=GENES[1:])


def test_a_series_of_labels_is_matched_by_its_index():
    frame = screen(rows=4)
    assert_is(read(frame[GENES], condition=frame["condition"][::-1]), frame)
    frame = frame.reset_index(drop=True)
    assert_is(read(frame[GENES], condition=frame["condition"][::-1]), frame)
    assert_is(read(frame[GENES][::-1], condition=frame["condition"]), frame[::-1])
    assert_is(read(frame[GENES][::-1].to_numpy(), condition=frame["condition"][::-1], names=GENES), frame[::-1])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_text_in_pieces(tmp_path, monkeypatch, encoding):
    monkeypatch.setattr(decoding, "PIECE_BYTES", 1500)
    frame = screen(rows=70).replace({"TAL1": "Tål\n1"}).rename_axis(None)
    text = frame.to_csv(index=False, lineterminator="\r\n")
    (path := tmp_path / "cells.csv").write_bytes(text.encode(encoding))
    assert_is(read(path), frame)


def test_faults_in_later_pieces_keep_their_line(tmp_path, monkeypatch):
    monkeypatch.setattr(decoding, "PIECE_BYTES", 1)
    lines = screen(rows=46).to_csv(index=False).splitlines()
    for fault, message in [(lines[1] + ",9", "Line 320 has 10 cells"), ("x" + lines[1], "text .* in line 320")]:
        (path := tmp_path / "cells.csv").write_text("\n".join([*lines[:319], fault, *lines[319:]]))
        with pytest.raises(InputError, match=message):
            read(path)


def test_compacting_in_place(drawn):
    rng = drawn[0]
    values, rows, columns = rng.normal(size=(90, 11)), rng.random(90) < 0.8, rng.random(11) < 0.8
    expected = values[rows][:, columns]
    np.testing.assert_array_equal(result := compact(values, rows, columns), expected)
    assert np.shares_memory(result, values)


def test_the_values_are_held_once(tmp_path, monkeypatch):
    monkeypatch.setattr(base, "BLOCK_VALUES", 40_000)
    frame = pd.DataFrame(np.random.default_rng(0).lognormal(size=(20_000, 50))).add_prefix("g")
    frame.iloc[5, 5] = np.nan
    frame.assign(condition=np.arange(20_000) % 25, flat=1.0).to_parquet(tmp_path / "cells.parquet")
    tracemalloc.start()
    values = read(tmp_path / "cells.parquet", control=0, log=True, drop_missing=True, drop_constant=True).data.values
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert values.nbytes < peak < 1.5 * values.nbytes
