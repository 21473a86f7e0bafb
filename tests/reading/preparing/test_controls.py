import numpy as np
import pandas as pd
import pytest

from ibge import Dataset, InputError
from ibge.errors import InputWarning


def active(labels, **options):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(len(labels), 2)), columns=["A", "B"])
    data = Dataset.from_frame(frame.assign(condition=pd.Series(labels, dtype=object)), **options)
    return ["&".join(np.array(data.interventions)[row]) for row in data.design[data.row_conditions]]


@pytest.mark.parametrize(
    ("labels", "control", "separator", "expected"),
    [
        (["NTC_1", "NTC_2", "safe", "a"], ["NTC_*", "safe"], "+", ["", "", "", "a"]),
        (["NTC_1+a", "a+NTC_2", "NTC_1+NTC_2", "NTC_1+5"], "NTC_*", "+", ["a", "a", "", "5"]),
        (["WT*", "WT1", "WT*+a"], "WT*", "+", ["", "WT1", "a"]),
        (["ctrl[1]", "ctrl1"], "ctrl[1]", "+", ["", "ctrl1"]),
        (["c1", "c2", "c10"], "c?", "+", ["", "", "c10"]),
        (["non_targeting", "a_non_targeting", "non_targeting_b", "a_b"], "non_targeting", "_", ["", "a", "b", "a&b"]),
        (["NTC_1", "NTC_guide_2", "NTC_1_a", "a_NTC_2"], "NTC_*", "_", ["", "", "a", "a"]),
        (["CD4+", "CD4++a", "a+CD4+"], "CD4+", "+", ["", "a", "a"]),
        (["DMSO", "dmso", "a"], ["DMSO", "dmso"], "+", ["", "", "a"]),
        ([None, "", "safe", "a"], ["", "safe"], "+", ["", "", "", "a"]),
        ([[], ["a"], ("b", "a"), {"a", "b"}, np.array(["b"])], "obs", "+", ["", "a", "a&b", "a&b", "b"]),
        ([("obs",), ("a", "obs"), ("CD4+",), "a+b"], "obs", "+", ["", "a", "CD4+", "a&b"]),
        ([(), (1, 2.0), frozenset([2])], None, "+", ["", "1&2", "2"]),
    ],
)
def test_controls_and_combinations(labels, control, separator, expected):
    assert active(labels, control=control, separator=separator) == expected


def test_a_pattern_spares_an_intervention_with_known_targets():
    assert active(["NT1", "NTRK1"], control="NT*", soft_targets={"NTRK1": ["A"]}) == ["", "NTRK1"]


def test_a_control_that_no_row_has():
    with pytest.warns(InputWarning, match=r"'safe_harbour'. Did you mean 'safe_harbor'"):
        assert active(["obs", "safe_harbor"], control=["obs", "safe_harbour"]) == ["", "safe_harbor"]
    with pytest.raises(InputError, match=r"No row has the control label 'NTC_\*'"):
        active(["a", "b"], control="NTC_*")


@pytest.mark.parametrize("gap", ["", None, ["a", None]])
def test_empty_labels_may_be_the_controls(gap):
    with pytest.raises(InputError, match=r"no label in row 0.*--control ''"):
        active([gap, "a"])
