"""Doubtful input is fitted, with a warning that names the cure. Plain input gets none."""

import numpy as np
import pandas as pd
import pytest

from ibge import Dataset, InputError
from ibge.errors import InputWarning
from tests.data.screens import GENES, as_anndata, as_counts, assert_is, read, screen

pytestmark = pytest.mark.filterwarnings("error::ibge.errors.InputWarning")
RNG, FRAME = np.random.default_rng(0), screen(rows=10)
TICKS = RNG.exponential(size=70).cumsum()
BOOKKEEPING = {
    "timestamp": RNG.permutation(TICKS),
    "AcqTime_s": RNG.permutation(TICKS),
    "Time (min)": RNG.integers(0, 4, 70) * 15,
    "t": TICKS,
    "countdown": -TICKS,
    "clock per tube": TICKS % 20,
    "coarse": TICKS // 3,
    "when": 1.7e12 + RNG.permutation(TICKS) * 1e6,
    "Object Number": RNG.choice(10**6, 70),
    "track_id": RNG.choice(10**6, 70) / 10,
    "plate": RNG.integers(1, 7, 70),
    "total_counts": RNG.integers(1000, 9000, 70),
    "treatment": RNG.integers(0, 3, 70),
}


@pytest.mark.parametrize("name", BOOKKEEPING)
def test_columns_that_are_no_measurements(name):
    frame = FRAME.assign(**{name: BOOKKEEPING[name]})
    for load in (Dataset.from_frame, lambda frame: read(frame).data):
        with pytest.warns(InputWarning, match="--ignore") as caught:
            assert name in load(frame).variables
        assert repr(name) in str(caught[0].message)
    assert_is(read(frame, ignore=[name]), FRAME)
    assert name in read(frame, columns=["KLF1", name]).data.variables


@pytest.mark.parametrize("seed", range(5))
def test_measurements_raise_no_doubt(seed):
    rng = np.random.default_rng(seed)
    frame = as_counts(screen(seed, rows=3 + 10 * seed))
    genes = {name: rng.poisson(0.3, len(frame)) for name in ("CLOCK", "Clock", "TIMELESS", "ID1", "T", "RUNX1")}
    assert len(read(frame.assign(**genes)).data.variables) == 14
    assert not read(frame[GENES]).data.interventions
    assert not read(pd.DataFrame(rng.normal(size=(10, 30))).add_prefix("X")).data.interventions
    assert not read(pd.DataFrame(rng.normal(size=(10, 30))).rename(index="cell{}".format)).data.interventions


def test_a_header_in_another_case_is_taken_only_where_nothing_worked_before():
    frame = FRAME.rename(columns={"condition": "Condition"})
    assert_is(read(frame, columns=GENES), FRAME)
    assert_is(read(frame, condition="CONDITION"), FRAME)
    assert not read(frame, ignore=["Condition"]).data.interventions
    with pytest.raises(InputError, match="No row has the control label 'obs'"):
        read(frame.replace("obs", "DMSO"))
    with pytest.warns(InputWarning, match="--condition Condition"):
        assert not read(frame.replace("obs", "DMSO"), columns=GENES).data.interventions
    with pytest.warns(InputWarning, match="--condition Condition"):
        assert not read(frame.replace("MYB", ""), columns=GENES).data.interventions
    coded = frame.assign(Condition=RNG.integers(0, 3, 70))
    with pytest.warns(InputWarning, match="looks like the conditions"):
        assert "Condition" in read(coded).data.variables
    assert read(coded, control=0).data.interventions == ("1", "2")


def test_labels_that_go_unused():
    frame = FRAME.rename(columns={"condition": "guide"}).assign(batch=list("ab" * 35), phase=list("GS" * 35))
    for table, settings in [(as_anndata(frame), {}), (frame, {"columns": GENES})]:
        with pytest.warns(InputWarning, match="--condition guide .*Other candidates: 'phase'"):
            read(table, **settings)
    assert not read(as_anndata(frame), ignore=["guide"], covariates=["phase"]).data.interventions


@pytest.mark.parametrize(
    ("label", "cure"), [("MYB;SPI1", "--separator ';'"), ("MYB_obs", "--separator _"), ("['a', 'b']", "with +")]
)
def test_a_combination_that_is_joined_otherwise(label, cure):
    with pytest.warns(InputWarning, match=cure):
        assert label in read(FRAME.replace("TAL1", label)).data.interventions
    assert "MYB_2" in read(FRAME.replace("TAL1", "MYB_2")).data.interventions


def test_no_message_advises_an_option_that_is_on():
    for frame, settings, option in [
        (FRAME.assign(MYB=[np.inf, *RNG.random(69)]), {"robust": True}, "--robust"),
        (FRAME, {"counts": True}, "--robust"),
        (FRAME.assign(MYB=["low", *TICKS[1:]]), {"drop_missing": True}, "--drop-missing"),
        (FRAME[GENES], {"control": "a", "samples": pd.DataFrame({"x": 1}, FRAME.index)}, "--samples"),
        (FRAME[GENES].T, {"transpose": True, "samples": pd.DataFrame({"x": ["a", "b"]})}, "--transpose"),
    ]:
        with pytest.raises(InputError) as caught:
            read(frame, **settings)
        assert option not in str(caught.value)


def expression(samples, genes):
    levels = RNG.normal(8, 3, (len(genes), 1))
    return pd.DataFrame(levels + RNG.normal(size=(len(genes), len(samples))), genes, samples)


SYMBOLS = [first + second for first in ("ABC", "MAP", "SOX", "TNF") for second in "ABCDEFGH"]


@pytest.mark.parametrize(
    "matrix",
    [
        FRAME[GENES].T,
        FRAME[GENES].T.set_axis(SYMBOLS + [f"{name}x" for name in SYMBOLS] + list("uvwxyz"), axis=1),
        expression(["WT_1", "WT_2", "KO_1", "KO_2"], SYMBOLS),
        expression(["liver", "lung", "brain", "skin"], SYMBOLS),
        expression(["a", "b", "c"], [f"gene{i}" for i in range(30)]),
        pd.DataFrame(RNG.normal(size=(32, 4)), SYMBOLS, ["ctrl_a", "ctrl_b", "drug_a", "drug_b"]),
        expression(["a", "b", "c"], [f"ENSG{i:011}" for i in range(30)]),
        expression([f"GSM10{i}" for i in range(6)], list(range(30))),
    ],
)
def test_genes_in_rows(tmp_path, matrix):
    matrix.to_csv(tmp_path / "genes.csv")
    for source in (matrix, tmp_path / "genes.csv"):
        with pytest.warns(InputWarning, match="--transpose"):
            assert read(source).data.variables == tuple(matrix.columns)
    with pytest.raises(InputError, match="--transpose"):
        read(matrix.reset_index(names="gene"))


@pytest.mark.parametrize("samples", [FRAME.index, range(70)])
def test_the_advice_on_a_long_table_works(samples):
    table = FRAME.assign(sample=samples).melt(["sample", "condition"], var_name="gene")
    with pytest.raises(InputError, match="long table") as caught:
        read(table)
    advice = str(caught.value).partition("pandas: ")[2].partition(", and leave")[0]
    assert_is(read(eval(advice)[["sample", "condition", *GENES]], ignore=["sample"]), FRAME)


def test_a_table_too_wide_gets_both_cures(tmp_path):
    pd.DataFrame(RNG.random((3, 5001))).add_prefix("c").to_csv(tmp_path / "wide.csv")
    with pytest.raises(InputError, match=r"5,001 variables.*--most-variable.*--transpose"):
        read(tmp_path / "wide.csv")
