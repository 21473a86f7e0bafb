import numpy as np
import pandas as pd
import pytest

from ibge import Dataset, InputError
from ibge.data import limits


def table(labels=("obs", "u", "v", "u+v"), repeats=5, seed=0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.normal(3, 2, (len(labels) * repeats, 3)), columns=list("ABC"))
    return frame.assign(condition=list(labels) * repeats)


def active(data):
    return ["+".join(np.array(data.interventions)[row]) for row in data.design[data.row_conditions]]


def with_cell(column, value):
    frame = table().astype({column: object} if isinstance(value, str) else {})
    frame.loc[7, column] = value
    return frame


@pytest.mark.parametrize("standardize", [True, False])
def test_statistics_match_pandas(standardize):
    frame = table()
    before = frame.copy()
    data = Dataset.from_frame(frame, standardize=standardize)
    expected = frame[list("ABC")]
    if standardize:
        expected = (expected - expected.mean()) / expected.std()
    np.testing.assert_allclose(data.values, expected)
    np.testing.assert_allclose(data.values * data.scale + data.center, frame[list("ABC")])
    for condition, rows in expected.groupby(data.row_conditions):
        assert data.statistics.row_counts[condition] == 5
        np.testing.assert_allclose(data.statistics.means[condition], rows.mean())
        np.testing.assert_allclose(data.statistics.scatters[condition], 4 * rows.cov())
    pd.testing.assert_frame_equal(frame, before)


def test_spellings_of_a_combination_are_one_condition():
    data = Dataset.from_frame(table(["obs", "u+v", "v+u", " v + u ", "obs+u", "u+u"], 1))
    assert active(data) == ["", "u+v", "u+v", "u+v", "u", "u"]
    assert len(data.design) == 3


def test_interventions_sort_naturally():
    assert Dataset.from_frame(table(["I10", "I2", "obs", "I1"])).interventions == ("I1", "I2", "I10")


@pytest.mark.parametrize("labels", [[1, 2, 10], [1.0, 2.0, 10.0], ["1", "2", "10"], [1, "2.0", 10.0]])
@pytest.mark.parametrize("control", [1, 1.0, "1", "1.0"])
def test_numeric_labels(labels, control):
    data = Dataset.from_frame(table(labels), control=control, hard_targets={2: ["A"]})
    assert active(data)[:3] == ["", "2", "10"]
    assert data.hard_targets == {"2": ("A",)}


def test_a_dose_in_exponent_form_is_not_a_combination():
    assert Dataset.from_frame(table(["0", "1e+05"]), control=0).interventions == ("1e+05",)


@pytest.mark.parametrize(("separator", "names"), [("&", ("CD4+", "u")), (None, ("CD4+", "u&CD4+"))])
def test_separator(separator, names):
    assert Dataset.from_frame(table(["obs", "CD4+", "u&CD4+"]), separator=separator).interventions == names


@pytest.mark.parametrize("control", ["NA", "None"])
def test_a_control_that_pandas_read_as_missing(control):
    assert active(Dataset.from_frame(table([np.nan, "u"]), control=control))[:2] == ["", "u"]


def test_without_control_rows():
    frame = table(["u", "v"])
    assert Dataset.from_frame(frame, control=None).design.tolist() == [[True, False], [False, True]]
    data = Dataset.from_frame(frame, hard_targets={"u": ["A"], "v": "B"})
    assert data.clamped.tolist() == [[True, False, False], [False, True, False]]


def test_observational():
    data = Dataset.from_frame(table().drop(columns="condition"), condition=None)
    assert data.interventions == ()
    assert data.statistics.row_counts.tolist() == [20]


@pytest.mark.parametrize("seed", range(5))
def test_the_bits_do_not_depend_on_how_conditions_are_given(seed):
    frame = table(seed=seed, repeats=30).sample(frac=1, random_state=seed)
    indicators = frame.drop(columns="condition").assign(
        v=frame["condition"].str.contains("v"), u=frame["condition"].str.contains("u").astype(int)
    )
    first = Dataset.from_frame(frame)
    for other in (
        Dataset.from_frame(indicators, indicators=["v", "u"]),
        Dataset.from_frame(frame.sort_values("condition", kind="stable", ascending=False)),
    ):
        assert other.interventions == first.interventions
        np.testing.assert_array_equal(first.design, other.design)
        np.testing.assert_equal(first.statistics.to_arrays(), other.statistics.to_arrays())


def test_a_small_spread_around_1e9_stays_exact():
    small = table(repeats=5000)
    small["A"] = np.round(small["A"] * 1024) / 2**20  # multiples of 2⁻²⁰ survive adding 1e9
    shifted = Dataset.from_frame(small.assign(A=small["A"] + 1e9))
    np.testing.assert_allclose(shifted.statistics.scatters, Dataset.from_frame(small).statistics.scatters, rtol=1e-9)


def test_nullable_categorical_and_text_columns_of_numbers():
    frame = table()
    odd = frame.astype({"A": "Float64", "B": "category", "C": str, "condition": "category"})
    np.testing.assert_array_equal(Dataset.from_frame(odd).values, Dataset.from_frame(frame).values)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("x", np.arange(20)),
        ("x", np.random.default_rng(0).permutation(20) + 1000),
        ("x", np.arange(20) ** 2),
        ("x", np.arange(20) % 10),
        ("cell_id", np.arange(20) * 7919 % 101),
        ("PatientID", np.arange(20) // 5),
    ],
)
def test_identifiers_are_variables_only_on_request(name, values):
    frame = table().assign(**{name: values})
    with pytest.raises(InputError, match=f"'{name}' looks like an ID"):
        Dataset.from_frame(frame)
    assert Dataset.from_frame(frame, variables=["A", name]).variables == ("A", name)


def test_counts_and_gene_names_are_not_identifiers():
    rng = np.random.default_rng(0)
    frame = table().assign(**{name: rng.poisson(30, 20) for name in ("BID", "ID1", "lipid")}, NO=rng.normal(size=20))
    assert len(Dataset.from_frame(frame).variables) == 7


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (with_cell("B", np.nan), {}, "'B' has a missing value in row 7; 1 of 20 rows.*--drop-missing"),
        (with_cell("B", -np.inf), {}, "'B' has an infinite value in row 7"),
        (with_cell("B", "low"), {}, "'B' has text .* 'low' in row 7.*Correct the cell"),
        (with_cell("B", 1e200), {}, "'B' runs from .* Change its unit"),
        (with_cell("condition", None), {}, "'condition' has no label in row 7"),
        (with_cell("condition", "NA"), {}, "'condition' has no label in row 7"),
        (with_cell("condition", "U"), {}, "'U' and 'u' differ only by case"),
        (with_cell("condition", "CD4+"), {}, "'CD4\\+' has nothing on one side.*--separator"),
        (table().assign(B=np.nan), {}, "'B' has no values"),
        (table().assign(B=0.1), {}, "constant column.*'B'.*--ignore"),
        (table().assign(B=pd.date_range("2020", periods=20)), {}, "'B' has text.*--ignore"),
        (table().assign(B=[1j, 2] * 10), {}, "'B' has text"),
        (table().rename(columns={"B": "A"}), {}, "repeated: 'A'"),
        (table().head(1), {}, "two rows"),
        (table()[["condition"]], {}, "no column of measurements"),
        (np.zeros((3, 3)), {}, "must be a pandas DataFrame"),
        (table(), {"condition": "Condition"}, "Unknown column 'Condition'.*Did you mean 'condition'"),
        (table(), {"control": "DMSO"}, "control label 'DMSO'.*'obs', 'u', 'u\\+v', 'v'.*control=None"),
        (table(), {"control": "DMSO", "hard_targets": {"u": ["A"], "v": ["B"]}}, "control label 'DMSO'"),
        (table(), {"variables": ["A", "condition"]}, "holds the conditions"),
        (table(), {"hard_targets": {"w": ["A"]}}, "Unknown intervention 'w'.*'u', 'v'"),
        (table(), {"hard_targets": [["A"]]}, "must map interventions"),
        (table(), {"soft_targets": {"u": ["Z"]}}, "Unknown variable 'Z' as a soft target of 'u'.*'A', 'B', 'C'"),
        (table(), {"hard_targets": {"u": ["A"]}, "soft_targets": {"u": ["B"]}}, "'u' is given as both"),
        (table(["u", "v"]), {"hard_targets": {"u": ["A"], "v": ["A"]}}, "'A' is set by a hard intervention in every"),
        (table().assign(condition=[0, 1, 2, 0] * 5), {"indicators": ["condition"]}, "has '2' in row 2"),
        (table().assign(condition=0), {"indicators": ["condition"]}, "never 1"),
    ],
)
def test_faults(frame, options, message):
    with pytest.raises(InputError, match=message):
        Dataset.from_frame(frame, **options)


@pytest.mark.parametrize(
    ("variables", "interventions", "message"),
    [(5001, 1, "5,001 variables"), (2, 2001, "2,001 interventions")],
)
def test_limits(variables, interventions, message):
    frame = pd.DataFrame(np.zeros((interventions + 1, variables))).assign(condition=range(interventions + 1))
    with pytest.raises(InputError, match=message):
        Dataset.from_frame(frame, control=0)


@pytest.mark.parametrize(("variables", "interventions"), [(1000, 50), (200, 200)])
def test_the_limits_admit_large_screens(variables, interventions):
    assert 4 * variables <= limits.MAX_VARIABLES
    assert 4 * interventions <= limits.MAX_INTERVENTIONS
    limits.check_data_size(np.full(4 * interventions + 1, 100), 4 * variables)
