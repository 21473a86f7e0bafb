"""Guides and antibodies beside the genes: in one matrix, or as the modalities of a MuData."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from ibge import InputError
from tests.data.screens import GENES, as_anndata, as_counts, assert_is, read, screen

COUNTS = as_counts(screen(rows=4))
EXTRA = COUNTS.assign(guide=np.arange(28) % 5 * 900, CD4=np.arange(28) % 3 * 70)
TYPES = ["Gene Expression"] * 8 + ["CRISPR Guide Capture", "Antibody Capture"]


@pytest.mark.filterwarnings("ignore:Variable names are not unique")
@pytest.mark.parametrize("form", ["memory", "file", "raw", "transposed"])
def test_only_genes_are_variables_and_give_the_depth(tmp_path, form):
    cells, options = as_anndata(EXTRA, genes=[*GENES, "guide", "CD4"]), {}
    cells.var_names = [*GENES, "MYB", "CD4"]  # the guide has its gene's name
    cells.var["feature_types"] = TYPES
    if form == "raw":
        cells.raw, options = cells.copy(), {"layer": "raw"}
    if form == "transposed":
        cells = cells.to_df().T.assign(feature_type=TYPES)
        options = {"transpose": True, "condition": COUNTS["condition"]}
    elif form != "memory":
        cells.write_h5ad(cells := tmp_path / "cells.h5ad")
    whole = read(cells, counts=True, **options)
    assert_is(whole, COUNTS, standardize=False)
    assert whole.depths is None
    depths = read(cells, counts=True, most_variable=3, **options).depths
    np.testing.assert_array_equal(depths, COUNTS[GENES].sum(axis=1))
    assert read(cells, columns=["MYB", "CD4"], **options).data.variables == ("MYB", "CD4")


def mudata(**modalities):
    """What is read of a MuData. The shared rows are in another order, and one has no RNA."""
    shared = pd.DataFrame({"treatment": COUNTS["condition"]}).reindex(["other", *COUNTS.index[::-1]])
    return SimpleNamespace(mod=modalities, obs=shared)


@pytest.mark.parametrize("column", ["treatment", "gdo:condition", "condition"])
def test_labels_from_any_obs_of_a_mudata(column):
    guides = as_anndata(EXTRA[["guide", "CD4", "condition"]][::-1], genes=["guide", "CD4"])
    assert_is(read(mudata(gdo=guides, RNA=as_anndata(COUNTS[GENES])), condition=column), COUNTS)


def test_a_modality_is_chosen_by_name():
    cells = mudata(first=as_anndata(COUNTS[GENES[:2]], genes=GENES[:2]), second=as_anndata(COUNTS[GENES]))
    with pytest.raises(InputError, match=r"'first', 'second'.*--modality"):
        read(cells)
    with pytest.raises(InputError, match="Did you mean 'second'"):
        read(cells, modality="secnd")
    assert_is(read(cells, condition="treatment", modality="second"), COUNTS)
