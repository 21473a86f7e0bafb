"""The screens that `make benchmark` times."""

import numpy as np
import pytest

anndata = pytest.importorskip("anndata")

from timing import count_screens  # noqa: E402


def test_a_screen_written_in_pieces_keeps_each_cells_guide_with_its_counts(tmp_path, monkeypatch):
    monkeypatch.setattr(count_screens, "_VALUES_IN_A_PIECE", 6 * 700)
    count_screens.write_screen(count_screens.Design(6, 3, 3000, 2000, factors=1), tmp_path / "screen.h5ad")
    screen = anndata.read_h5ad(tmp_path / "screen.h5ad")
    means = screen.to_df().groupby(screen.obs["perturbation"].str[:3].to_numpy()).mean()
    assert screen.shape == (5000, 6) and screen.X.format == "csr"
    np.testing.assert_allclose(np.sort(means.loc["NTC"]), np.geomspace(1, 10, 6), rtol=0.25)
    np.testing.assert_allclose(np.diag(means.drop("NTC") / means.loc["NTC"]), np.exp(-1.5), rtol=0.2)
