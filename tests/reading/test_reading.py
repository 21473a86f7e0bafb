"""Every way of saving one table must give the same numbers, and every fault its message."""

import bz2
import gzip
import lzma
import re
import sys

import numpy as np
import pandas as pd
import pytest

from ibge import Dataset, InputError
from ibge.data import limits
from ibge.reading import read_table
from ibge.reading.experiment import read_experiment
from ibge.settings import Settings

RNG = np.random.default_rng(0)
FRAME = pd.DataFrame(
    {
        "Größe": RNG.normal(size=12),
        "p Erk": RNG.lognormal(8, 1, 12).round(2),
        "count": RNG.integers(100, 5000, 12),
        "treatment": ["DMSO", "a", "b", "a+b"] * 3,
    }
)
CLEAN = FRAME.to_csv(index=False, lineterminator="\n")
LINES = CLEAN.splitlines(keepends=True)
GERMAN = FRAME.to_csv(index=False, sep=";", decimal=",")


def write(folder, content, name="cells.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def load(*paths, **settings):
    return read_experiment(paths, Settings(**{"condition": "treatment", "control": "DMSO"} | settings))


def assert_same(experiment, frame=FRAME):
    data, expected = experiment.data, Dataset.from_frame(frame, "treatment", "DMSO")
    assert (data.variables, data.interventions) == (expected.variables, expected.interventions)
    for name in ("design", "center", "scale"):
        np.testing.assert_array_equal(getattr(data, name), getattr(expected, name))
    np.testing.assert_array_equal(data.statistics.scatters, expected.statistics.scatters)


def with_cell(column, text):
    """The clean file with another cell in line 4."""
    frame = FRAME.astype(object)
    frame.loc[2, column] = text
    return frame.to_csv(index=False)


def grouped(marks):
    return FRAME.assign(**{name: FRAME[name].map("{:,}".format).str.translate(marks) for name in FRAME.columns[:3]})


FORMS = {
    "clean": CLEAN,
    "tabs": FRAME.to_csv(index=False, sep="\t"),
    "bars": FRAME.to_csv(index=False, sep="|"),
    "spaces as delimiter": FRAME.to_csv(index=False, sep=" "),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "bzip2": bz2.compress(CLEAN.encode(), 1),
    "xz": lzma.compress(CLEAN.encode()),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": FRAME.to_csv(index=False, sep="\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "separate accents": CLEAN.replace("ö", "o\u0308"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "Mac line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": GERMAN,
    "quoted decimal commas": FRAME.to_csv(index=False, decimal=","),
    "sep line": "sep=;\n" + GERMAN,
    "thousands commas": grouped({}).to_csv(index=False),
    "thousands points": grouped(str.maketrans(",.", ".,")).to_csv(index=False, sep=";"),
    "thousands spaces": grouped(str.maketrans(",.", "\u00a0,")).to_csv(index=False, sep=";"),
    "typographic minus": CLEAN.replace("-", "−"),
    "blank rows": "\n" + LINES[0] + "\n" + "".join(LINES[1:5]) + ",,,\n  \n" + "".join(LINES[5:]) + "\n\n",
    "title": "Plate 3, day 2\n\n" + CLEAN,
    "padded title": "Plate 3;;;\n;;;\n" + GERMAN,
    "comments": "# one, two, three, four, five\n# Exported: 2020\n" + CLEAN,
    "group names": "Proteins,,Counts,Design\n" + CLEAN,
    "numpy header": "# " + CLEAN,
    "pandas index": FRAME.to_csv(),
    "pandas index twice": FRAME.reset_index(names="Unnamed: 0").to_csv(),
    "R write.csv": FRAME.rename(index="cell{}".format).to_csv(quoting=2),
    "R write.table": FRAME.rename(index=str).to_csv(sep=" ", quoting=2, index_label=False),
    "stray spaces": CLEAN.replace(",", " , ").replace("\n", " \n").replace("p Erk", "p\u00a0Erk"),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "trailing delimiter in the rows only": LINES[0] + "".join(LINES[1:]).replace("\n", ",\n"),
}


@pytest.mark.parametrize("form", FORMS)
def test_text_forms(tmp_path, form):
    assert_same(load(write(tmp_path, FORMS[form])))


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("µg/ml", "cp1252"), ("Белок", "cp1251"), ("タンパク質", "cp932"), ("대조군", "cp949"), ("药物 蛋白", "gb18030")],
)
def test_code_pages_are_detected_and_announced(tmp_path, caplog, name, encoding):
    assert load(write(tmp_path, CLEAN.replace("Größe", name).encode(encoding))).data.variables[0] == name
    assert f"read as {encoding}" in caplog.text


def test_options_settle_what_is_ambiguous(tmp_path):
    path = write(tmp_path, "białko;y\n1,234;5,678\n2,345;6,789\n".encode("cp1250"))
    with pytest.raises(InputError, match=r"'1,234'.*--decimal"):
        read_table(path)
    assert read_table(path, decimal=",", encoding="cp1250")["białko"].tolist() == [1.234, 2.345]
    assert read_table(path, decimal=".", delimiter=";")["y"].tolist() == [5678, 6789]


@pytest.mark.parametrize(("gap", "index_label"), [("NA", ""), ("NA", False), ("n/a", "")])
def test_a_first_row_of_gaps_is_not_the_header(tmp_path, gap, index_label):
    frame = FRAME.astype(object).rename(index="cell{}".format)
    frame.iloc[0, :3] = gap
    assert_same(load(write(tmp_path, frame.to_csv(index_label=index_label)), drop_missing=True), FRAME[1:])


def test_whole_numbers_as_column_names(tmp_path):
    frame = FRAME.set_axis(["5594", "207", "1956", "treatment"], axis=1)
    assert_same(load(write(tmp_path, "Entrez IDs\n" + frame.to_csv(index=False))), frame)


@pytest.mark.parametrize("control", ["None", "NA", "0", ""])
def test_control_labels_that_look_like_something_else(tmp_path, control):
    assert_same(load(write(tmp_path, CLEAN.replace("DMSO", control)), control=control))


def test_labels_keep_their_spelling(tmp_path):
    frame = FRAME.assign(treatment=["0.0", "01", "1.10", "1.1"] * 3)
    assert set(load(write(tmp_path, frame.to_csv()), control="0").data.interventions) == {"01", "1.1", "1.10"}


def test_indicator_columns(tmp_path):
    frame = FRAME.drop(columns="treatment").assign(b=[False, False, True, True] * 3, a=[0, 1] * 6)
    assert_same(load(write(tmp_path, frame.to_csv()), condition=None, control=None, indicators=["b", "a"]))


def test_one_file_per_condition(tmp_path):
    groups = FRAME.drop(columns="treatment").groupby(FRAME["treatment"])
    paths = [write(tmp_path, rows.to_csv(), f"{label}.csv.gz") for label, rows in groups]
    write(tmp_path, groups.get_group("b").iloc[:, ::-1].to_csv(sep=";", decimal=","), "b.csv.gz")
    assert_same(load(*paths, condition=None))

    write(tmp_path, "Größe,p Erk,count\n0.5,1.5,3\n0.7,,4\n", "b.csv.gz")
    with pytest.raises(InputError, match=r"missing value in line 3 of .*b\.csv\.gz"):
        load(*paths, condition=None)
    write(tmp_path, "Größe,count\n0.5,3\n", "b.csv.gz")
    with pytest.raises(InputError, match="only one of them has 'p Erk'"):
        load(*paths, condition=None)
    with pytest.raises(InputError, match="given twice"):
        load(paths[0], paths[0])


def test_files_with_labels_are_joined(tmp_path):
    parts = [write(tmp_path, FRAME[rows].to_csv(), f"{rows.start}.csv") for rows in (slice(0, 5), slice(5, 12))]
    assert_same(load(*parts))


def test_choosing_and_ignoring_columns(tmp_path):
    path = write(tmp_path, FRAME.assign(well="A1", id=range(12), version="1,5").to_csv(index=False))
    assert_same(load(path, ignore=["well", "id", "version"]))
    assert_same(load(path, columns=["count", "Größe"]), FRAME.drop(columns="p Erk"))
    assert load(path, columns=["count", "id"]).data.variables == ("count", "id")


def test_logarithm(tmp_path):
    logged = FRAME.assign(**np.log(FRAME.drop(columns="treatment") + 5))
    assert_same(load(write(tmp_path, CLEAN), log=True, log_offset=5), logged)


@pytest.mark.parametrize(
    ("column", "gap"), [("count", ""), ("count", "#DIV/0!"), ("p Erk", "Inf"), ("treatment", "NA")]
)
def test_dropping_incomplete_rows(tmp_path, caplog, column, gap):
    experiment = load(write(tmp_path, with_cell(column, gap)), drop_missing=True)
    assert_same(experiment, FRAME.drop(index=2))
    assert experiment.dropped_rows == 1
    assert re.search(f"Dropped 1 of 12 rows .* line 4.*'{column}'", caplog.text)


def test_xlsx(tmp_path):
    pytest.importorskip("openpyxl")
    path, frame = tmp_path / "cells.xlsx", FRAME.round(8)
    with pd.ExcelWriter(path) as book:
        pd.DataFrame(["Read me"]).to_excel(book, sheet_name="notes", index=False)
        frame.astype({"count": str}).to_excel(book, sheet_name="cells", startrow=2, startcol=1)
        book.sheets["cells"]["A1"] = "Plate 3"
    assert_same(load(path), frame)
    with pd.ExcelWriter(path, mode="a") as book:
        frame.mask(frame == frame.iloc[2, 0]).to_excel(book, sheet_name="gaps", startrow=2)
    with pytest.raises(InputError, match=r"'cells', 'gaps'.*--sheet"):
        load(path)
    with pytest.raises(InputError, match="missing value in row 6"):
        load(path, sheet="gaps")


@pytest.mark.parametrize("index", [pd.Index(list("abcdefghijkl")), pd.RangeIndex(12), "treatment"])
def test_parquet(tmp_path, index):
    pytest.importorskip("pyarrow")
    FRAME.astype({"treatment": "category"}).set_index(index).to_parquet(tmp_path / "cells.parquet")
    assert_same(load(tmp_path / "cells.parquet"))


@pytest.mark.parametrize("storage", ["dense", "csr", "csc"])
def test_h5ad(tmp_path, storage):
    anndata, sparse = pytest.importorskip("anndata"), pytest.importorskip("scipy.sparse")
    values, path = FRAME.drop(columns="treatment"), tmp_path / "cells.h5ad"
    store = {"dense": np.array, "csr": sparse.csr_matrix, "csc": sparse.csc_matrix}[storage]
    obs = FRAME[["treatment"]].assign(batch=1).rename(index="cell{}".format)
    layers = {"double": store(2 * values.to_numpy())}
    anndata.AnnData(store(values.to_numpy()), obs, pd.DataFrame(index=values.columns), layers=layers).write(path)
    assert_same(load(path))
    assert_same(
        load(path, layer="double", columns=["Größe", "count"]), FRAME.assign(**2 * values).drop(columns="p Erk")
    )
    with pytest.raises(InputError, match=r"Unknown column 'drug'.*'treatment', 'batch'"):
        load(path, condition="drug")
    with pytest.raises(InputError, match=r"Unknown layer 'raw'.*'double'"):
        load(path, layer="raw")


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(InputError, match="pip install pyarrow"):
        read_table(write(tmp_path, b"PAR1"))


FAULTS = {
    "missing": (with_cell("count", "NA"), {}, "'count' has a missing value in line 4.*--drop-missing"),
    "missing below a title": ("Title\n\n" + with_cell("count", ""), {}, "missing value in line 6"),
    "infinite": (with_cell("count", "-Inf"), {}, "'count' has an infinite value in line 4"),
    "text": (with_cell("count", "<LOD"), {"drop_missing": True}, "'count' has text .*'<LOD' in line 4"),
    "no label": (with_cell("treatment", " "), {}, "'treatment' has no label in line 4"),
    "label case": (with_cell("treatment", "dmso"), {}, "'DMSO' and 'dmso' differ only by case"),
    "control character": (with_cell("treatment", "\x1b[1mb"), {}, "control character"),
    "two decimal marks": (with_cell("p Erk", "1,5"), {}, "'1,5' in column 'p Erk', line 4.*--decimal"),
    "constant": (FRAME.assign(count=3).to_csv(), {}, "constant column.*'count'"),
    "repeated names": (CLEAN.replace("count", "p Erk "), {}, "repeated: 'p Erk'"),
    "unknown control": (CLEAN, {"control": "dmso"}, r"Did you mean 'DMSO'\? The labels are 'a', 'a\+b', 'b', 'DMSO'"),
    "unknown condition": (CLEAN, {"condition": "drug"}, "Unknown column 'drug'.*'treatment'"),
    "unknown to ignore": (CLEAN, {"ignore": ["cuont"]}, "Did you mean 'count'"),
    "unknown to choose": (CLEAN, {"columns": ["Raf"]}, "Unknown column 'Raf'"),
    "labels not named": (CLEAN, {"condition": None, "control": None}, "'treatment' has text.*--condition"),
    "control without labels": (CLEAN, {"condition": None}, "no column of labels"),
    "one variable": (CLEAN, {"columns": ["count"]}, "at least two variables"),
    "row numbers": (FRAME.assign(n=range(1, 13)).to_csv(), {"log": True}, "'n' looks like an ID.*--ignore"),
    "text IDs": (FRAME.assign(well=list("abcdefghijkl")).to_csv(), {}, "'well' has text.*--ignore"),
    "unnamed measurement": (CLEAN.replace("Größe", ""), {}, "line 2 is in a column without a name"),
    "extra cell": (CLEAN + "0.5,1.5,3,a,oops\n", {}, "'oops' in line 14 is in a column without a name"),
    "late extra cell": (CLEAN + LINES[1] * 400 + "0.5,1.5,3,a,oops\n", {}, "Line 414 has 5 cells"),
    "cut short": (CLEAN + "0.5,1.5", {}, "no label in line 14"),
    "open quote": (CLEAN + '0.5,1.5,3,"a\n', {}, "quotation mark opens in line 14"),
    "total row": (CLEAN + "1.5,2.5,3,Total\n", {}, "line 14, is a summary"),
    "no header": ("".join(LINES[1:]), {}, "Line 1 holds numbers"),
    "no rows": (LINES[0], {}, "no rows"),
    "empty": ("", {}, "empty"),
    "negative logarithm": (CLEAN, {"log": True}, "'Größe' has -0.13.* line 3.*--log-offset"),
    "nothing complete": (FRAME.assign(count="").to_csv(), {"drop_missing": True}, "leaves 0 of 12. Column 'count'"),
    "mixed encodings": (CLEAN.encode() + b"0.5,1.5,3,\xe9\n", {}, "Line 14 is not valid utf-8"),
    "unknown encoding": (CLEAN, {"encoding": "klingon"}, "Unknown encoding"),
    "long delimiter": (CLEAN, {"delimiter": "::"}, "one character"),
    "binary": (b"\x89PNG\r\n\x1a\n\0\0\0\r" + bytes(range(256)), {}, "no text table"),
    "damaged gzip": (FORMS["gzip"][:50], {}, "damaged or cut short"),
    "damaged xlsx": (b"PK\x03\x04 broken", {}, "xlsx"),
    "damaged Parquet": (b"PAR1 broken", {}, "parquet"),
    "damaged h5ad": (b"\x89HDF broken", {}, "h5ad"),
    "old Excel": (b"\xd0\xcf\x11\xe0", {}, "Save it as plain xlsx"),
    "too wide": (",".join(f"g{i}" for i in range(6000)) + "\n" + "0.5," * 6000, {}, "6,000 variables.*--columns"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_faults(tmp_path, fault):
    content, settings, message = FAULTS[fault]
    with pytest.raises(InputError, match=rf"cells\.csv: .*{message}"):
        load(write(tmp_path, content), **settings)


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match=r"nowhere\.csv: No such file"):
        read_table(tmp_path / "nowhere.csv")


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_size_limit_counts_unpacked_bytes(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 10_000)
    with pytest.raises(InputError, match="more than the limit"):
        read_table(write(tmp_path, pack((CLEAN + LINES[1] * 1000).encode())))


def test_damaged_files_give_a_table_or_a_message(tmp_path):
    rng, outcomes = np.random.default_rng(1), set()
    for _ in range(300):
        content = bytearray(rng.choice([CLEAN, GERMAN]).encode()[: rng.choice([25, 90, 1000])])
        for position in rng.integers(len(content), size=rng.integers(1, 5)):
            content[position] = rng.choice(list(b'",;\t\n #.+e\xff'))
        try:
            assert np.isfinite(load(write(tmp_path, bytes(content))).data.values).all()
            outcomes.add("table")
        except InputError:
            outcomes.add("message")
    assert outcomes == {"table", "message"}
