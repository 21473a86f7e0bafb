"""Screens as they are designed and measured. `cases/` holds small invented inputs, each of a kind that users bring.

All have the arcs `ARCS`. Unless a test says otherwise, GATA1, TAL1, MYB and SPI1 are knocked down.
"""

import re
import shlex
import shutil
from pathlib import Path
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import ibge
from ibge.cli import main
from ibge.reading.graphs import read_graph
from tests.data.screens import ARCS, GENES, KNOCKED_DOWN

CASES = Path(__file__).parent / "cases"
TARGETS = {(gene, gene) for gene in KNOCKED_DOWN}


class Fit(NamedTuple):
    arcs: pd.DataFrame
    targets: pd.DataFrame
    warnings: str
    notes: str

    @property
    def consensus(self):
        return set(self.arcs.index[self.arcs["consensus"]])

    def targets_above(self, least):
        return set(self.targets.index[self.targets["probability"] > least])

    def assert_is_the_screen(self, targets=TARGETS):
        assert self.consensus == set(ARCS)
        assert self.targets_above(0.5) == targets


@pytest.fixture(autouse=True)
def case(request, tmp_path, monkeypatch):
    """Each test runs in a copy of the folder that its name begins with."""
    (folder,) = (each for each in CASES.iterdir() if request.node.name.startswith(f"test_{each.name}"))
    monkeypatch.chdir(shutil.copytree(folder, tmp_path / "case"))
    monkeypatch.setattr("ibge.models.sham.sham_check", lambda *arguments: None)  # it would double the time


def run(line, status=0):
    words = [
        str(each) for word in shlex.split(line) for each in (sorted(Path().glob(word)) if word == "*.fcs" else [word])
    ]
    quick = ["--sampler", "order", "--effort", "0.3", "--threads", "1", "--out", "fit", "--overwrite"]
    result = CliRunner().invoke(main, ["fit", *words, *quick], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.stderr


def fit(line):
    lines = run(line).splitlines()
    tables = (pd.read_csv(f"fit/{name}.csv", index_col=[0, 1]) for name in ("arcs", "targets"))
    return Fit(*tables, *("\n".join(each for each in lines if each.startswith(kind)) for kind in ("Warning", "Note")))


def guides(mark, count, genes=KNOCKED_DOWN):
    return {(f"{gene}{mark}{number + 1}", gene) for gene in genes for number in range(count)}


def test_tiers_consensus():
    found = fit("cells.csv.gz --tier GATA1,MYB,SPI1 --tier KLF1,TAL1,CEBPA,IRF8 --tier LMO2 --no-arcs-within-tiers")
    assert found.consensus == set(nx.read_graphml("fit/network.graphml").edges) == set(ARCS)
    assert set(read_graph(Path("fit/network.dot")).arcs) == set(ARCS)


def test_dual_guides():
    line = "cells.csv.gz --condition feature_call --control 'NTC_*'"
    advice = re.search(r"Warning: .*\((--separator \S+)\)", run(line))[1]
    found = fit(f"{line} --counts {advice}")
    found.assert_is_the_screen(guides("_", 2))
    assert "--separator" not in found.warnings


GUIDE_FEATURES = "screen.h5ad --condition guide --control NTC --counts --most-variable 8 --labels-are-targets soft"


def test_guide_features_are_no_variables():
    found = fit(GUIDE_FEATURES)
    assert set(found.arcs.index.levels[0]) == set(GENES)
    assert found.targets_above(0.5) == {(f"sg{gene}", gene) for gene in KNOCKED_DOWN}
    assert found.consensus >= set(ARCS)


def test_guide_features_give_no_false_arc():
    assert fit(GUIDE_FEATURES).consensus == set(ARCS)


def test_cellranger_calls():
    fit(
        "screen.h5ad --samples protospacer_calls_per_cell.csv.gz --condition feature_call --control 'Non-Target*' "
        "--counts --drop-missing --separator '|' --labels-are-targets soft"
    ).assert_is_the_screen(guides("-", 2))


def test_failed_guide():
    """TAL1 and MYB are knocked down, and the guide against IRF8 does nothing."""
    found = fit("cells.csv.gz --control ctrl --robust --labels-are-targets soft")
    assert found.consensus >= {("SPI1", "IRF8"), ("IRF8", "SPI1")}
    assert found.arcs["probability"]["IRF8", "SPI1"] < 0.9
    assert "IRF8" in found.warnings


def test_knockout_zero():
    fit("counts.csv.gz --control ctrl --counts").assert_is_the_screen()


def test_triplicates():
    found = fit("counts.tsv.gz --transpose --samples samples.csv --control ctrl --counts --columns-file genes.txt")
    assert found.targets_above(0.9) <= TARGETS
    assert set(found.arcs.index[found.arcs["probability"] > 0.9]) <= set(ARCS)


def test_nested_wells():
    """Two more interventions, inert1 and inert2, have no target."""
    assert "--replicate" in run("cells.csv.gz --control ctrl --robust", status=1)
    fit("cells.csv.gz --control ctrl --robust --replicate well").assert_is_the_screen()


def test_salmon_counts():
    found = fit(
        "salmon.merged.gene_counts.tsv.gz --transpose --names gene_name --samples samples.csv --control ctrl "
        "--columns-file genes.txt --counts"
    )
    found.assert_is_the_screen()
    assert "rounded" in found.notes


def test_non_detects_get_a_message_also_once_they_are_emptied():
    assert re.search("non-detect.*detection limit.*40", run("ct.csv.gz --control ctrl --robust", status=1))
    with pytest.warns(ibge.InputWarning, match="GATA1 under GATA1.*detection limit"):
        ibge.fit("ct_emptied.csv.gz", control="ctrl", drop_missing=True, sampler="order", effort=0.1)


def test_non_detects_at_the_detection_limit():
    pd.read_csv("ct.csv.gz").replace("Undetermined", "40").to_csv("ct.csv", index=False)
    fit("ct.csv --control ctrl --robust").assert_is_the_screen()


def test_mad_blowup():
    options = "--control ctrl --covariates plate"
    assert re.search("Warning: .*'TAL1'.*'P3'.*empty those cells", run(f"profiles.csv.gz {options}"))
    table = pd.read_csv("profiles.csv.gz")
    table.assign(TAL1=np.where(table["plate"] == "P3", np.nan, table["TAL1"])).to_csv("emptied.csv", index=False)
    found = fit(f"emptied.csv {options} --robust")
    found.assert_is_the_screen()
    assert "TAL1" not in found.warnings


def test_negative_fluorescence():
    fit("*.fcs --control unstimulated --robust").assert_is_the_screen()


def test_plus_in_name_of_a_drug():
    targets = {("(+)-JQ1", "GATA1"), ("(+)-Bicuculline", "TAL1"), ("(+/-)-Nutlin", "MYB"), ("Trametinib", "SPI1")}
    fit("drugs.csv.gz --condition drug --control DMSO --robust").assert_is_the_screen(targets)


def test_plus_in_name_of_a_guide():
    labels = set(pd.read_csv("guides.csv.gz")["guide"]) - {"non-targeting_00017"}
    found = fit("guides.csv.gz --condition guide --control 'non-targeting*' --robust")
    found.assert_is_the_screen({(label, label.partition("_")[0]) for label in labels})


def test_two_drug_columns():
    found = fit("screen.h5ad --condition Drug1 --condition Drug2 --control DMSO --robust")
    found.assert_is_the_screen({(f"anti{gene}", gene) for gene in KNOCKED_DOWN})


def test_many_guides():
    fit("counts.csv.gz --control ctrl --counts").assert_is_the_screen(guides("_", 6, GENES))


def test_mudata_file():
    fit("screen.h5mu --condition guide --control ctrl --counts").assert_is_the_screen()


OLD_H5AD = "screen.h5ad --condition guide --control ctrl --robust"


def test_old_h5ad_is_read():
    found = fit(OLD_H5AD)
    assert found.consensus == set(ARCS)
    assert set(found.targets.query("rank == 1").index) == TARGETS


def test_old_h5ad_gives_no_false_target():
    fit(OLD_H5AD).assert_is_the_screen()


def test_fcs_24_bit():
    fit("*.fcs --control unstimulated --robust").assert_is_the_screen()


def test_fcs_empty_spillover():
    found = fit("*.fcs --control unstimulated --robust")
    found.assert_is_the_screen()
    assert "No compensation matrix is stored" in found.notes
