import numpy as np
import pandas as pd
import pytest

from ibge import InputError
from ibge.errors import InputWarning
from tests.data.screens import GENES, as_counts, assert_is, read, screen

pytestmark = pytest.mark.filterwarnings("error::ibge.errors.InputWarning")
FRAME = screen(rows=4)
MATRIX, SHEET = FRAME[GENES].T.rename_axis("gene"), FRAME[["condition"]].rename_axis("sample")[::-1]


@pytest.fixture
def load(tmp_path):
    def load(matrix=MATRIX, sheet=SHEET, **settings):
        matrix.to_csv(tmp_path / "genes.csv")
        sheet.to_csv(tmp_path / "samples.csv")
        return read(tmp_path / "genes.csv", **{"transpose": True, "samples": tmp_path / "samples.csv"} | settings)

    return load


@pytest.mark.parametrize(
    ("in_matrix", "in_sheet"),
    [("{}", "{}"), ("{}", "{}.0"), ("X{}.a", "{}-a"), ("aligned/s{}.sorted.bam", "s{}"), ("s{}", "S{} ")],
)
def test_spellings_of_a_sample(load, in_matrix, in_sheet):
    numbers = dict(zip(FRAME.index, np.random.default_rng(0).permutation(28) + 1, strict=True))
    matrix = MATRIX.rename(columns=lambda name: in_matrix.format(numbers[name]))
    sheet = SHEET.rename(index=lambda name: in_sheet.format(numbers[name]))
    assert_is(load(matrix, sheet), FRAME)
    assert_is(load(matrix, sheet.reset_index().rename(index=lambda row: row + 1)), FRAME)


def test_featurecounts_and_htseq(load, caplog):
    counts = as_counts(FRAME)
    about = pd.DataFrame({"Chr": 1, "Start": range(8), "End": 9, "Strand": "+", "Length": 1000}, GENES)
    matrix = about.join(counts[GENES].T).rename_axis("Geneid")
    matrix.loc["__no_feature"] = 500
    assert_is(load(matrix), counts)
    assert "'Length', '__no_feature'" in caplog.text


def test_names_from_another_column_and_a_choice_of_genes(load):
    matrix = MATRIX.reset_index(names="symbol").rename(index=lambda row: 7000 - row).rename_axis("entrez")
    assert load(matrix).data.variables[0] == "7000"
    assert_is(load(matrix, names="symbol", ignore=["MYB", "S000"]), FRAME[1:].drop(columns="MYB"))
    assert_is(load(matrix, names="symbol", columns=["KLF1", "TAL1"]), FRAME[["KLF1", "TAL1", "condition"]])


def test_samples_and_lines_that_do_not_meet(load):
    with pytest.raises(InputError, match=r"no line in the sample sheet .* for 'S027'.*--drop-missing"):
        load(sheet=SHEET[1:])
    assert_is(load(sheet=SHEET[1:], drop_missing=True), FRAME[:-1])
    with pytest.warns(InputWarning, match="no sample for 1 of the 28 lines.*'S000'"):
        assert_is(load(MATRIX.iloc[:, 1:]), FRAME[1:])
    with pytest.raises(InputError, match="'S027' has several lines"):
        load(sheet=pd.concat([SHEET, SHEET[:1]]))
    with pytest.raises(InputError, match=r"No column of the sample sheet .* 'S000'.*'TS027'"):
        load(sheet=SHEET.rename(index="T{}".format))
    with pytest.raises(InputError, match="--transpose"):
        load(transpose=False)


def test_a_sheet_of_wells_for_a_table_of_cells():
    wells = pd.DataFrame({"well": ["A1", "A2", "A3", "A4", "A5"], "condition": FRAME["condition"].unique()})
    cells = FRAME.merge(wells).drop(columns="condition")
    assert_is(read(cells, samples=wells[::-1]), FRAME)


def test_rows_without_names_go_by_position_with_a_warning():
    with pytest.warns(InputWarning, match="by position"):
        assert_is(read(FRAME[GENES].to_numpy(), names=GENES, samples=FRAME[["condition"]]), FRAME)


def test_a_sheet_whose_labels_go_unused(load):
    with pytest.warns(InputWarning, match="--condition drug"):
        load(sheet=SHEET.rename(columns={"condition": "drug"}))


def test_labels_in_a_row_keep_their_spelling(tmp_path):
    FRAME.replace({"GATA1": "1.10", "MYB": "1.1", "SPI1": "01", "TAL1": "1", "obs": "0"}).T.to_csv(tmp_path / "a.csv")
    assert set(read(tmp_path / "a.csv", transpose=True, control=0).data.interventions) == {"1.10", "1.1", "01", "1"}


def test_genes_that_look_like_numbers_or_gaps(load):
    names = {"KLF1": "nan", "MYB": "2310009E13"}
    assert_is(load(MATRIX.rename(index=names)), FRAME.rename(columns=names))
    with pytest.raises(InputError, match=r"repeated: 'KLF1'.*--ignore"):
        load(MATRIX.rename(index={"MYB": "KLF1"}))


def test_samples_named_by_time(load):
    times = {name: f"{i}.5" for i, name in enumerate(FRAME.index)}
    assert_is(load(MATRIX.rename(columns=times), SHEET.rename(index=times)), FRAME)


@pytest.mark.parametrize("transpose", [False, True])
def test_indicators_that_are_named_after_genes(load, transpose):
    sheet = pd.get_dummies(SHEET["condition"]).astype(int).drop(columns="obs")
    assert_is(load(MATRIX if transpose else MATRIX.T, sheet, transpose=transpose, indicators=list(sheet)), FRAME)


def test_a_column_that_both_have(load):
    plates = pd.Series([1, 2] * 14, FRAME.index)
    assert_is(load(MATRIX.T.assign(plate=plates), SHEET.assign(plate=plates, MYB="high"), transpose=False), FRAME)


def test_numbers_for_names_under_another_header(load):
    numbers = {name: 101 + i for i, name in enumerate(FRAME.index)}
    assert_is(
        load(MATRIX.T.rename(index=numbers).rename_axis("id"), SHEET.rename(index=numbers), transpose=False), FRAME
    )


def test_saved_row_numbers_are_no_names(load):
    with pytest.warns(InputWarning, match="by position"):
        load(MATRIX.T.reset_index(drop=True), SHEET.reset_index(), transpose=False)


def test_a_sheet_without_a_header(load, tmp_path):
    SHEET.to_csv(tmp_path / "bare.csv", header=False)
    with pytest.raises(InputError, match="Add a row of column names"):
        load(samples=tmp_path / "bare.csv")


def test_data_and_sheet_in_one_workbook(tmp_path):
    pytest.importorskip("openpyxl")
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        MATRIX.to_excel(book, sheet_name="counts")
        SHEET.to_excel(book, sheet_name="design")
    assert_is(read(path, sheet="counts", transpose=True, samples=path), FRAME)
