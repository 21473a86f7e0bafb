"""`ibge.fit`, the one entry."""

import ast
import inspect
import re

import numpy as np
import pandas as pd
import pytest

import ibge
from ibge.cli.fit import fit as command
from ibge.settings import Settings
from tests.data.screens import ARCS, GENES, as_anndata, screen

pytestmark = pytest.mark.filterwarnings("ignore::ibge.ConvergenceWarning")
FRAME, QUICK = screen(), {"sampler": "order", "effort": 0.2}


def edges(posterior):
    probabilities = posterior.arc_probabilities
    either = (probabilities + probabilities.T).stack()
    return {frozenset(pair) for pair in either.index[either > 0.5]}


def test_every_kind_of_table_gives_what_the_single_steps_give(tmp_path):
    score = ibge.IBGeScore(ibge.Dataset.from_frame(FRAME))
    expected = ibge.sample_posterior(score, "order", ibge.find_map(score, 3), 3, effort=QUICK["effort"])
    assert expected.arc_probabilities.loc["GATA1", "KLF1"] > 0.9  # row → column
    FRAME.to_csv(path := tmp_path / "cells.csv")
    lists = [[] if label == "obs" else [label] for label in FRAME["condition"]]
    for table, arguments in [
        (FRAME, {}),
        (pytest.importorskip("polars").DataFrame(FRAME.to_dict("list") | {"condition": lists}), {}),
        (as_anndata(FRAME), {}),
        (str(path), {}),
        (FRAME[GENES].to_numpy(), {"condition": lists, "names": GENES}),
        (score.data, {}),
    ]:
        posterior = ibge.fit(table, seed=3, **QUICK, **arguments)
        pd.testing.assert_frame_equal(posterior.arc_probabilities, expected.arc_probabilities)
        pd.testing.assert_frame_equal(posterior.target_table(), expected.target_table())


def test_the_docstring_gives_every_argument_and_each_option_is_one():
    arguments = list(inspect.signature(ibge.fit).parameters)
    assert re.findall(r"^    ([a-z_]+): ", inspect.getdoc(ibge.fit), re.MULTILINE) == arguments
    assert {option.name for option in command.params} - {*arguments} == {"files", "out", "overwrite", "quiet"}


def test_the_source_spells_out_every_setting_with_its_default_and_type():
    _, *spelt = inspect.signature(ibge.fit).parameters.values()
    assert spelt == list(inspect.signature(Settings).parameters.values())
    written = ast.parse(inspect.getsource(ibge.fit)).body[0].args  # all that an editor sees
    assert [each.arg for each in written.args[1:] + written.kwonlyargs] == [each.name for each in spelt]


@pytest.mark.parametrize("model", [{}, {"prior": "auto"}, {"robust": True}])
def test_covariates_of_both_kinds_under_every_prior(model):
    rng = np.random.default_rng(1)
    plate, age = rng.integers(4, size=len(FRAME)), rng.normal(size=len(FRAME))
    values = FRAME[GENES] + rng.normal(0, 3, (4, 8))[plate] + np.outer(age, rng.normal(0, 2, 8))
    frame = FRAME.assign(**values, plate=np.array(list("ABCD"))[plate], age=age)
    true = set(map(frozenset, ARCS))
    assert edges(ibge.fit(frame, covariates=["plate", "age"], **QUICK, **model)) == true
    if not model:
        assert len(edges(ibge.fit(frame, ignore=["plate", "age"], **QUICK)) - true) > 4


def test_iterators_keep_their_constraints():
    def constraints():
        tiers = reversed([iter(["GATA1"]), (gene for gene in ["KLF1"])])
        return {"tiers": tiers, "forbidden_arcs": zip(["SPI1", "IRF8"], ["IRF8", "SPI1"], strict=True)}

    arcs = ibge.fit(FRAME, robust=True, **constraints(), **QUICK).arc_probabilities
    assert [arcs.loc["GATA1", "KLF1"], arcs.loc["SPI1", "IRF8"], arcs.loc["IRF8", "SPI1"]] == [0, 0, 0]
    stability = ibge.validate(FRAME, folds=2, resamples=2, **constraints(), **QUICK).stability
    stable = stability[stability["stability"] > 0]
    pairs = set(map(frozenset, zip(stable["source"], stable["target"], strict=True)))
    assert {"MYB", "LMO2"} in pairs
    assert {"SPI1", "IRF8"} not in pairs


def test_only_the_robust_model_takes_missing_values():
    frame = FRAME.assign(**FRAME[GENES].mask(np.random.default_rng(0).random((len(FRAME), 8)) < 0.05))
    assert edges(ibge.fit(frame, robust=True, **QUICK)) == set(map(frozenset, ARCS))
    with pytest.raises(ibge.InputError, match=r"missing value.*--robust"):
        ibge.fit(frame)


@pytest.mark.parametrize(
    ("table", "arguments", "message"),
    [
        (FRAME, {"robust": True, "prior": "paper"}, "learns its prior"),
        (FRAME, {"prior": "auto", "am": 1}, "'am' sets the paper's prior"),
        (FRAME, {"counts": True, "log": True}, "not both"),
        (ibge.Dataset.from_frame(FRAME), {"log": True}, "has been read already"),
        (FRAME["MYB"], {}, "not a Series"),
        ([], {}, "list of files is empty"),
    ],
)
def test_faults(table, arguments, message):
    with pytest.raises(ibge.InputError, match=message):
        ibge.fit(table, **arguments)
