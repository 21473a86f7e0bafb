"""Depths, replicates, and conditions in several columns."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import ibge
from ibge import InputError, InputWarning
from ibge.settings import Settings
from tests.data.screens import GENES, as_anndata, as_counts, assert_is, read, screen

COUNTS = as_counts(screen(rows=4))
TOTALS = COUNTS[GENES].sum(axis=1).to_numpy() + 1000 + np.arange(len(COUNTS)) % 5
WELLS = np.array(["01", "1"])[np.arange(len(COUNTS)) % 2]
FULL = COUNTS.assign(total=TOTALS, well=WELLS)


def pairs(groups):
    return {(i, j) for (i, a), (j, b) in product(enumerate(groups), repeat=2) if a == b}


@pytest.mark.parametrize("form", ["frame", "csv", "chosen", "obs", "sheet", "transposed", "values"])
def test_depths_and_replicates_from_every_place(tmp_path, form):
    FULL.to_csv(tmp_path / "cells.csv")
    FULL.T.to_csv(tmp_path / "genes.csv", index_label="gene")
    FULL.drop(columns=GENES)[::-1].to_csv(tmp_path / "sheet.csv", index_label="sample")
    source, more = {
        "frame": (FULL, {}),
        "csv": (tmp_path / "cells.csv", {}),
        "chosen": (tmp_path / "cells.csv", {"columns": GENES}),
        "obs": (as_anndata(FULL), {}),
        "sheet": (FULL[GENES], {"samples": tmp_path / "sheet.csv"}),
        "transposed": (tmp_path / "genes.csv", {"transpose": True}),
        "values": (COUNTS, {"depth": TOTALS, "replicate": list(WELLS)}),
    }[form]
    experiment = read(source, **{"depth": "total", "replicate": "well"} | more)
    assert_is(experiment, COUNTS, standardize=False)
    np.testing.assert_array_equal(experiment.depths, TOTALS)
    assert pairs(experiment.replicates) == pairs(list(zip(FULL["condition"], WELLS, strict=True)))


def test_the_replicate_may_be_what_the_sheet_is_matched_by():
    wells = FULL["condition"] + WELLS
    sheet = pd.DataFrame({"well": wells, "condition": FULL["condition"]}).drop_duplicates().reset_index(drop=True)
    experiment = read(FULL[GENES].assign(well=wells), samples=sheet, replicate="well")
    assert_is(experiment, COUNTS, standardize=False)
    assert pairs(experiment.replicates) == pairs(wells)


def test_a_subset_keeps_both_and_numbers_its_replicates_from_0():
    rows = np.arange(13, 23)
    part = read(FULL, depth="total", replicate="well").subset(rows)
    np.testing.assert_array_equal(part.depths, TOTALS[rows])
    assert pairs(part.replicates) == pairs((FULL["condition"] + WELLS).iloc[rows])
    assert set(part.replicates) == set(range(6))


def test_origins_are_the_replicates_or_else_the_labels_as_written():
    frame, rows = FULL.assign(condition=["NTC_1", "NTC_2", *FULL["condition"][2:]]), np.arange(20)
    assert list(read(frame, replicate="well", ignore="total", control="NTC_*").origins) == list(WELLS)
    part = read(frame, columns=GENES, control=["NTC_*", "obs"]).subset(rows)
    assert list(part.origins) == list(frame["condition"][:20])
    assert read(FULL[GENES]).origins is None


def test_what_the_options_imply():
    assert (Settings(depth=TOTALS).counts, Settings(depth="total").robust, Settings().robust) == (True, True, False)
    assert Settings(replicate="well").after_reading()["robust"]
    assert Settings(loops=True).after_reading().items() >= {"loops": True, "robust": True, "prior": "auto"}.items()
    with pytest.raises(InputError, match="Leave it out with --loops"):
        ibge.fit(FULL, loops=True, am=1)


@pytest.mark.parametrize(("option", "column"), [("depth", "total"), ("replicate", "well")])
def test_a_gap_is_refused_and_the_advice_drops_its_row(option, column):
    frame = COUNTS.assign(**{column: FULL[column].mask(FULL.index == "S003")})
    with pytest.raises(InputError, match=r"row S003.*--drop-missing"):
        read(frame, **{option: column})
    assert_is(read(frame, drop_missing=True, **{option: column}), COUNTS.drop("S003"), standardize=False)


def test_a_depth_below_the_rows_own_counts_is_doubted():
    with pytest.warns(InputWarning, match="less than the sum"):
        read(COUNTS, depth=np.log(TOTALS))


@pytest.mark.parametrize(("separator", "nothing"), [("+", "obs"), (None, "obs"), ("|", None), (None, None)])
def test_the_labels_of_several_columns_combine(separator, nothing):
    is_second = np.arange(len(COUNTS)) % 4 == 0
    both = COUNTS.assign(condition=COUNTS["condition"].where(~is_second, COUNTS["condition"] + "+drug"))
    frame = COUNTS.assign(second=np.where(is_second, "drug", nothing))
    assert_is(read(frame, condition=["condition", "second"], separator=separator), both)


def test_a_list_with_one_label_for_each_row_is_still_labels():
    frame = COUNTS[GENES].head(5)
    assert read(frame, condition=GENES[:5], control=None).data.interventions == tuple(sorted(GENES[:5]))
