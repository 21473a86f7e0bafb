"""Labels and values that are easily misread. Each test follows the advice that it gets."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

from ibge import InputError, InputWarning
from tests.data.screens import GENES, KNOCKED_DOWN, as_counts, assert_is, read, screen

pytestmark = pytest.mark.filterwarnings("error::ibge.InputWarning")
FRAME, RNG = screen(rows=20), np.random.default_rng(0)
COUNTS = as_counts(FRAME)


def labelled(*labels):
    return FRAME.assign(condition=np.resize(labels, len(FRAME)))


@pytest.mark.parametrize("mark", ["|", ";", ",", "&", "__", "/", " "])
@pytest.mark.parametrize("pairs", [["NTC_1 NTC_2", "NTC_1 MYB_2", "MYB_2 NTC_2"], ["NTC_1", "MYB_2", "MYB_2 NTC_2"]])
def test_a_guide_beside_a_control_guide(mark, pairs):
    frame = labelled(*(pair.replace(" ", mark) for pair in pairs))
    with pytest.warns(InputWarning, match="--separator") as caught:
        read(frame, control="NTC_*")
    advised = re.search(r"--separator (.+)\)", str(caught[0].message))
    assert not advised or shlex.split(advised[1]) == [mark]
    assert read(frame, control="NTC_*", separator=mark).data.interventions == ("MYB_2",)


def test_a_pattern_that_takes_a_genes_guide():
    frame = labelled("sg_NT_1", "sg_MYB_1", "other")
    with pytest.warns(InputWarning, match=r"'sg_MYB_1' is taken as a control.*narrow the pattern"):
        read(frame, control="sg*")
    assert read(frame, control="sg_NT*").data.interventions == ("other", "sg_MYB_1")


@pytest.mark.parametrize("name", ["(+)-JQ1", "(R)-(+)-etomoxir", "[+]-x", "MYB_+_135502454.23-P1", "chr1:+:123456"])
def test_a_plus_that_joins_nothing(name):
    data = read(labelled("obs", name, "a", f"{name}+a", f"a+{name}")).data
    assert (set(data.interventions), len(data.design)) == ({name, "a"}, 4)


@pytest.mark.parametrize(
    "names", [["CD4+CD25-"], ["Ca2+ chelator", "Ca2+ ionophore"], ["NAD+_high", "NAD+_low"], ["K+"]]
)
def test_a_plus_that_may_be_part_of_a_name(names):
    with pytest.raises((InputWarning, InputError), match="--separator ''"):
        read(labelled("obs", *names))
    assert list(read(labelled("obs", *names), separator="").data.interventions) == names


def test_true_combinations_get_no_warning():
    assert read(labelled("obs", "a", "a + b", "b+c", "obs+d")).data.interventions == ("a", "b", "c", "d")


@pytest.mark.parametrize("style", ["{}-1", "{}.2", "{}-A", "{}-1-2", "sg{}-3"])
def test_numbered_guides(style):
    frame = labelled("obs", *map(style.format, ["MYB", "TAL1", "NKX2-1"])).rename(columns={"KLF1": "NKX2-1"})
    found = read(frame.rename(columns={"IRF8": "NKX2"}), labels_are_targets="soft").data.soft_targets
    assert found == {style.format(gene): (gene,) for gene in ["MYB", "TAL1", "NKX2-1"]}


def test_one_label_with_a_hyphen_is_a_gene_of_its_own():
    frame = labelled("obs", "MYB", "TAL1", "NKX2-1").rename(columns={"IRF8": "NKX2"})
    assert list(read(frame, labels_are_targets="soft").data.soft_targets) == ["MYB", "TAL1"]


def test_labels_that_name_no_variable(tmp_path):
    with pytest.raises(InputError, match="--targets") as caught:
        read(labelled("obs", "g17"), labels_are_targets="soft")
    assert "--names" not in str(caught.value)
    (tmp_path / "targets.csv").write_text("intervention,target,kind\ng17,MYB,soft\n")
    assert read(labelled("obs", "g17"), targets=tmp_path / "targets.csv").data.soft_targets == {"g17": ("MYB",)}

    genes = FRAME[GENES].T.rename_axis("symbol").reset_index().set_axis([f"ENSG0000{i}" for i in range(8)])
    options = {"transpose": True, "condition": FRAME["condition"], "labels_are_targets": "soft"}
    with pytest.raises(InputError, match="--names"):
        read(genes, **options)
    assert tuple(read(genes, names="symbol", **options).data.soft_targets) == KNOCKED_DOWN


def test_estimated_counts_are_rounded_and_count_towards_the_depth():
    shares = RNG.uniform(-0.4, 0.4, (len(COUNTS), 8)) * (COUNTS[GENES] > 0) * [0, 0, 1, 1, 1, 1, 0, 1]
    estimated = COUNTS.assign(**COUNTS[GENES] + shares)
    assert_is(read(estimated, counts=True), COUNTS, standardize=False)
    np.testing.assert_allclose(read(estimated, counts=True, columns=GENES[:3]).depths, estimated[GENES].sum(axis=1))


@pytest.mark.parametrize("decimals", [1, 6])
def test_scaled_counts_are_refused_until_they_are_rounded(decimals):
    scaled = COUNTS.assign(**(COUNTS[GENES] * RNG.uniform(0.5, 2, (len(COUNTS), 8))).round(decimals))
    with pytest.raises(InputError, match=r"no raw count.*round them"):
        read(scaled, counts=True)
    assert_is(read(scaled.round(), counts=True), scaled.round(), standardize=False)


@pytest.mark.parametrize("cell", ["Undetermined", "n.d.", "ND", "<LOD", "< 0.5", ">40", "BLOQ", "No Ct", "OOR <"])
def test_non_detects_are_not_to_be_emptied(cell):
    mostly = FRAME.assign(MYB=FRAME["MYB"].astype(object).where(FRAME["condition"] == "TAL1", cell))
    with pytest.raises(InputError, match=r"non-detect.*detection limit.*Do not leave them empty"):
        read(mostly, robust=True)


def test_gaps_that_follow_a_condition():
    emptied = FRAME.assign(MYB=FRAME["MYB"].mask(FRAME["MYB"] < 10))
    with pytest.warns(InputWarning, match=r"'MYB under MYB'.*detection limit"):
        read(emptied, robust=True)
    assert read(emptied.fillna(10)).missing is None
    assert read(FRAME.assign(MYB=FRAME["MYB"].mask(RNG.random(len(FRAME)) < 0.3)), robust=True).missing.any()


@pytest.mark.parametrize(("step", "factor", "offset"), [(20, 1e13, 0), (3, 1e3, 0), (3, 1e9, 0), (200, 0, 9999)])
def test_absurd_values(step, factor, offset):
    bad = np.arange(len(FRAME)) % step == 0
    frame = FRAME.assign(TAL1=np.where(bad, (FRAME["TAL1"] - 12) * factor + offset, FRAME["TAL1"]))
    with pytest.warns(InputWarning, match="far from the rest in 'TAL1'\\. .*empty those cells.*--ignore"):
        read(frame, robust=True)
    assert "TAL1" not in read(frame, ignore="TAL1").data.variables
    assert read(frame.assign(TAL1=frame["TAL1"].mask(bad)), robust=True).missing.sum() == bad.sum()


def test_skew_and_strong_effects_are_not_absurd():
    rows = len(FRAME)
    frame = FRAME.assign(
        KLF1=np.exp(2 * RNG.normal(size=rows)),
        MYB=FRAME["MYB"] + 1e4 * ((FRAME["condition"] == "MYB") & (RNG.random(rows) < 0.9)),
        LMO2=RNG.standard_t(2, rows),
        IRF8=RNG.exponential(size=rows) * (RNG.random(rows) < 0.1),
    )
    assert_is(read(frame), frame)


@pytest.mark.parametrize(("column", "option"), [("well", "replicate"), ("total_counts", "depth")])
def test_a_numeric_column_that_describes_the_rows(column, option):
    frame = COUNTS.assign(**{column: pd.Series(RNG.integers(5000, 5010, len(COUNTS)), COUNTS.index)})
    with pytest.warns(InputWarning, match=f"--{option}"):
        read(frame, counts=True)
    assert_is(read(frame, **{option: column}), COUNTS, standardize=False)
