"""What the robust model and the adjustment for covariates are handed."""

import numpy as np
import pandas as pd
import pytest

from ibge import InputError
from tests.data.screens import GENES, assert_is, read, screen

RNG, FRAME = np.random.default_rng(0), screen(rows=10)
PLATES = np.arange(70) % 6 + 1


@pytest.mark.parametrize(
    ("name", "values", "levels"),
    [
        ("x", PLATES, 6),
        ("x", PLATES * 1.0, 6),
        ("x", PLATES.astype(str), 6),
        ("x", PLATES > 3, 2),
        ("x", list("ABCDE1A" * 10), 6),
        ("x", pd.to_datetime("2024-01-01") + pd.to_timedelta(PLATES, "D"), 6),
        ("Plate_ID", np.arange(70) % 20, 20),
        ("x", np.arange(70) % 20, None),
        ("x", PLATES / 4, None),
        ("depth", RNG.integers(1000, 9000, 70), None),
    ],
)
def test_numbers_and_categories(tmp_path, name, values, levels):
    frame = FRAME.assign(**{name: values})
    frame.to_csv(tmp_path / "cells.csv", sep=";", decimal=",")
    for source in (frame, tmp_path / "cells.csv"):
        for experiment in (read(source, covariates=name), read(source, covariates=[name.upper()], columns=GENES)):
            assert_is(experiment, FRAME)
            column = experiment.covariates[name]
            if levels:
                np.testing.assert_array_equal(pd.factorize(column)[0], pd.factorize(frame[name])[0])
                assert len(column.cat.categories) == levels
            else:
                np.testing.assert_array_equal(column, np.array(values, dtype=float), strict=True)


def test_notes(caplog):
    assert list(read(FRAME.assign(plate=PLATES, site="a"), covariates=["plate", "site"]).covariates) == ["plate"]
    assert "'plate' has 6 distinct whole numbers, which are taken as categories" in caplog.text
    assert "'site' is the same in every row" in caplog.text


@pytest.mark.parametrize("given", [{"plate": PLATES}, pd.DataFrame({"plate": PLATES}), pd.Series(PLATES), PLATES])
def test_values_beside_an_array(given):
    covariates = read(FRAME[GENES].to_numpy(), covariates=given).covariates
    assert list(covariates.iloc[:, 0]) == list(map(str, PLATES))


def test_missing_covariates():
    frame = FRAME.assign(plate=PLATES * 1.0, age=np.arange(70) / 2)
    frame.loc["S003", "plate"] = frame.loc["S069", "age"] = np.nan
    with pytest.raises(InputError, match=r"'plate' has no value in row S003.*--drop-missing"):
        read(frame, covariates=["plate", "age"])
    dropped = read(frame, covariates=["plate", "age"], drop_missing=True)
    assert_is(dropped, FRAME.drop(index=["S003", "S069"]))
    assert list(dropped.covariates["age"]) == list(frame.dropna()["age"])
    filled = read(frame, covariates=["plate", "age"], robust=True).covariates
    assert (filled["plate"][3], filled["age"][69]) == ("(missing)", 17)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (FRAME.assign(x=["<LOD", *RNG.random(69)]), "'x' has text where a number should be"),
        (FRAME.assign(x=["a", "A"] * 35), "differ only by case"),
        (FRAME.assign(x=np.nan), "'x' has no values"),
        (FRAME, "Unknown column 'x' for a covariate"),
    ],
)
def test_faults(frame, message):
    with pytest.raises(InputError, match=message):
        read(frame, covariates=["x"])


def test_the_robust_model_gets_exact_values_and_their_gaps():
    gaps = RNG.random((70, 8)) < 0.1
    gaps[4] = True
    frame = FRAME.assign(**FRAME[GENES].mask(gaps))
    experiment, kept = read(frame, robust=True), np.arange(70) != 4
    np.testing.assert_array_equal(experiment.missing, gaps[kept])
    np.testing.assert_array_equal(np.where(experiment.missing, np.nan, experiment.data.values), frame[GENES][kept])
    assert np.isfinite(experiment.data.values).all()
    assert experiment.dropped_rows == 1
    assert read(FRAME, robust=True).missing is None
    with pytest.raises(InputError, match="infinite"):
        read(FRAME.assign(MYB=[np.inf, *RNG.random(69)]), robust=True)


def test_a_subset_learns_nothing_from_the_other_rows():
    frame = FRAME.assign(plate=PLATES, MYB=FRAME["MYB"].mask(PLATES == 2))
    rows = np.flatnonzero(frame["condition"] != "MYB")[5:]
    settings = {"covariates": ["plate"], "robust": True, "labels_are_targets": "soft"}
    part, alone = read(frame, **settings).subset(rows), read(frame.iloc[rows], **settings)
    assert part.data.soft_targets == alone.data.soft_targets
    for name in ("values", "design", "row_conditions"):
        np.testing.assert_array_equal(getattr(part.data, name), getattr(alone.data, name))
    np.testing.assert_array_equal(part.missing, alone.missing)
    pd.testing.assert_frame_equal(part.covariates, alone.covariates)
    np.testing.assert_allclose(read(FRAME).subset(rows).data.values, read(FRAME.iloc[rows]).data.values, atol=1e-12)


@pytest.mark.parametrize("form", ["polars", "enum", "arrow", "backed", "series", "parquet", "files", "partitions"])
def test_categories_with_numeric_labels_stay_categories(tmp_path, form):
    polars, arrow = pytest.importorskip("polars"), pytest.importorskip("pyarrow")
    frame = screen(rows=10).reset_index(drop=True).assign(tray=lambda table: pd.Categorical(table.index // 4))
    as_text = frame.assign(tray=frame["tray"].cat.rename_categories(str))
    paths = [tmp_path / f"{name}.parquet" for name in ("all", "first", "second")]
    for path, part in zip(paths, [frame, frame[:30], frame[30:]], strict=True):
        part.assign(tray=part["tray"].cat.remove_unused_categories()).to_parquet(path, index=False)
    frame.to_parquet(tmp_path / "parts", partition_cols=["tray"], index=False)
    source, covariates = {
        "polars": (polars.from_pandas(as_text), "tray"),
        "enum": (polars.from_pandas(as_text).cast({"tray": polars.Enum(map(str, range(18)))}), "tray"),
        "arrow": (arrow.Table.from_pandas(frame), "tray"),
        "backed": (arrow.Table.from_pandas(frame).to_pandas(types_mapper=pd.ArrowDtype), "tray"),
        "series": (frame.drop(columns="tray"), polars.from_pandas(as_text)["tray"]),
        "parquet": (paths[0], "tray"),
        "files": (paths[1:], "tray"),
        "partitions": (tmp_path / "parts", "tray"),
    }[form]
    tray = read(source, covariates=covariates).covariates["tray"]
    assert (tray.dtype, list(tray)) == ("category", list(as_text["tray"]))
