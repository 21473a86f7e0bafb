"""Many counts are read in pieces, and give what the same counts give in memory."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import ibge
from ibge.data import limits, stored
from ibge.reading.experiment import read_experiment
from ibge.reading.formats import base
from ibge.settings import Settings

anndata = pytest.importorskip("anndata")
pytestmark = pytest.mark.filterwarnings("ignore::ibge.InputWarning")
LAYOUTS = {"csr": sparse.csr_matrix, "csc": sparse.csc_matrix, "dense": np.asarray}


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(base, "BLOCK_VALUES", 4000)


@pytest.fixture
def counts():
    """With an empty gene, an empty stretch of rows, and counts that need one, two and four bytes."""
    values = np.random.default_rng(0).poisson(np.linspace(0, 3, 11), (1300, 11)).astype(float)
    values[400:800], values[5, 3], values[1200, 9] = 0, 300, 70_000
    return values


def cells(values, layout="csr"):
    rows = np.arange(len(values))
    obs = pd.DataFrame({"condition": np.array(["obs", "g1", "g2"])[rows % 3], "age": np.where(rows % 7, rows, np.nan)})
    var = pd.DataFrame(index=[f"g{j}" for j in range(values.shape[1])])
    return anndata.AnnData(LAYOUTS[layout](values), obs.set_axis(rows.astype(str)), var)


def read_stored(source, monkeypatch, **options):
    monkeypatch.setattr(stored, "MOST_IN_MEMORY", 1000)
    return read_experiment(source, Settings(counts=True, drop_constant=True, **options))


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("options", [{}, {"most_variable": 5}, {"covariates": "age", "drop_missing": True}], ids=str)
def test_stored_counts_are_those_in_memory(counts, layout, options, tmp_path, monkeypatch):
    cells(counts, layout).write_h5ad(path := tmp_path / "cells.h5ad")
    dense = read_experiment(path, Settings(counts=True, drop_constant=True, **options))
    monkeypatch.setattr(limits, "MAX_VALUES", 100)
    experiment = read_stored(path, monkeypatch, **options)
    rows = np.random.default_rng(1).integers(len(dense.data.values), size=900)
    for found, expected in [(experiment, dense), (experiment.subset(rows), dense.subset(rows))]:
        assert isinstance(found.data.values, stored.StoredRows) and found.data.variables == expected.data.variables
        np.testing.assert_array_equal(np.vstack([values for _, values in found.pieces()]), expected.data.values)
        np.testing.assert_array_equal(found.depths, expected.depths)
        np.testing.assert_allclose(found.own_means(), expected.data.values.mean(axis=0))
        for part in "row_counts", "means", "squares", "within":
            np.testing.assert_allclose(getattr(found.data.statistics, part), getattr(expected.data.statistics, part))


def test_estimated_counts_are_rounded(counts, monkeypatch):
    experiment = read_stored(cells(counts + 0.25 * (np.arange(11) == 4)), monkeypatch)
    np.testing.assert_array_equal(experiment.data.values, counts[:, 1:])


def test_a_value_that_is_no_count_is_placed(counts, monkeypatch):
    counts[1111, 6] = -2
    with pytest.raises(ibge.InputError, match=r"'g6' has -2 in row '?1111"):
        read_stored(cells(counts), monkeypatch)


def test_counts_with_gaps_are_held_in_memory(counts, monkeypatch):
    counts[1111, 6] = np.nan
    assert np.argwhere(read_stored(cells(counts), monkeypatch).missing).tolist() == [[1111, 5]]


def test_memory_does_not_follow_the_values(tmp_path, monkeypatch):
    values = np.random.default_rng(0).poisson(0.5, (20_000, 400))
    cells(values).write_h5ad(path := tmp_path / "cells.h5ad")
    monkeypatch.setattr(base, "BLOCK_VALUES", 200_000)
    tracemalloc.start()
    try:
        means = read_experiment(path, Settings(counts=True)).own_means()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    np.testing.assert_allclose(means, values.mean(axis=0))
    assert peak < 2 * values.size  # a dense copy takes 8 bytes for each


@pytest.mark.filterwarnings("ignore::ibge.ConvergenceWarning")
def test_a_fit_of_stored_counts_is_that_of_counts_in_memory(monkeypatch):
    rng = np.random.default_rng(0)
    values = rng.poisson(np.exp(1 + rng.normal(0, 0.5, (1300, 4)).cumsum(axis=1)))
    values[1::3, 1] //= 4
    options = {"counts": True, "hard_targets": {"g1": ["g1"]}, "chains": 1, "effort": 0.05}
    dense = ibge.fit(cells(values), **options)
    monkeypatch.setattr(stored, "MOST_IN_MEMORY", 1000)
    found = ibge.fit(cells(values, "csc"), **options)
    pd.testing.assert_frame_equal(found.effects().mean, dense.effects().mean, check_exact=True)
    (held,) = found.score.adjustment.held
    assert [held] == dense.score.adjustment.held and held.level == pytest.approx(values[1::3, 1].mean())
