"""The report of a real fit, and its pictures, without the command."""

import re
from base64 import b64decode
from dataclasses import replace
from functools import cache
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import ibge
from ibge.data.experiment import Experiment
from ibge.graphs import GraphSample
from ibge.posterior import Posterior
from ibge.report import Findings
from ibge.report.arcs import arc_table
from ibge.report.experiments import Experiments
from ibge.settings import Settings
from tests.posterior.test_prediction import certain
from tests.report.test_page import section

ODD = "<C> & 'co'"


def repeated(score, arcs, targets=()):
    """One network, often enough for the chain's diagnostics."""
    families = certain(score, arcs, targets).families
    return Posterior(score, GraphSample.from_arc_lists(families.shape, [families.arcs] * 8), np.zeros((1, 8)))


@cache
def knock_downs():
    """A → B, and a hidden cause of A and D. The knock-down of B fails, and a drug raises two variables."""
    rng, labels = np.random.default_rng(0), np.repeat(["obs", "A", "B", "drug"], [3000, 300, 300, 300])
    a, b, c, d = rng.normal(size=(4, len(labels)))
    columns = {"A": a - 3 * (labels == "A"), ODD: c + 2 * (labels == "drug"), "D": a + d + (labels == "drug")}
    frame = pd.DataFrame(columns | {"B": columns["A"] + b, "condition": labels})
    targets = [("A", "A"), ("drug", ODD), ("drug", "D")]
    return repeated(ibge.IBGeScore(ibge.Dataset.from_frame(frame)), [("A", "B"), ("A", "D")], targets)


def test_the_report_opens_with_the_experiments(tmp_path):
    knock_downs().report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert re.findall(r'<section id="(\w+)">', page)[0] == "experiments"
    text = section(page, "experiments")
    assert "1 of 2 interventions whose target is given" in text and "No clear change: B ." in text
    assert "1 of 1 interventions whose target is not known" in text
    assert "The network explains 1 of 2. For 1, the fit needs a further direct target" in text
    assert "confirm 1 of the 2 edges in the consensus, and contradict 1" in section(page, "network")
    assert "contradict 1 of the 2 probable arcs that they test" in page
    assert "D curved" in section(page, "assumptions")  # the line that fits neither the knock-down nor the rest


def test_the_report_of_a_reopened_fit_says_what_it_cannot_check(tmp_path):
    knock_downs().save(tmp_path / "fit.npz")
    ibge.load(tmp_path / "fit.npz").report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "no rows to check" in page and "curved" not in page
    with pytest.raises(ibge.InputError, match="Cannot write"):
        knock_downs().report(tmp_path)


@pytest.mark.parametrize("joined", [False, True])
def test_a_network_that_misses_most_responses_gets_a_warning(joined):
    rng, labels, names = np.random.default_rng(0), np.repeat(["obs", "A"], 200), list("ABCDEFGHIJKLM")
    values = rng.normal(size=(400, 13))
    values[:, 0] -= 3 * (labels == "A")
    values[:, 1:] += values[:, :1]
    score = ibge.IBGeScore(ibge.Dataset.from_frame(pd.DataFrame(values, columns=names).assign(condition=labels)))
    posterior = repeated(score, [("A", name) for name in names[1:]] * joined, [("A", "A")])
    warnings = Findings.of(posterior, Experiment(score.data), Settings(), None).warnings
    assert any("in 12 of the 12 responses" in warning for warning in warnings) != joined


def test_a_declared_target_that_did_not_move_gets_a_warning():
    data = replace(knock_downs().score.data, soft_targets={"A": ("A",), "B": ("B",)})
    posterior = repeated(ibge.IBGeScore(data), [("A", "B")], [("A", "A"), ("B", "B")])
    warnings = Findings.of(posterior, Experiment(data), Settings(), None).warnings
    assert any("did not clearly move: 'B under B'. " in warning for warning in warnings)


def test_why_a_perturbed_variable_is_suggested_again():
    experiments = Experiments.of(knock_downs())
    assert "300 rows of B, but its mean did not clearly move" in experiments.why_again("B")
    assert re.search(r"moved by only 0\.[67]\d standard deviations", experiments.why_again("D"))
    assert "has 1 more target in this fit" in experiments.why_again(ODD)


def texts(svg):
    return [each.text for each in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}title")]


def test_pictures_are_svg_files(tmp_path):
    posterior = knock_downs()
    posterior.plot_network().save(tmp_path / "network.svg")
    drawn = {"A → B: probability 1.00, confirmed", "A → D: probability 1.00, contradicted", "A", "B", "D"}
    assert set(texts((tmp_path / "network.svg").read_text(encoding="utf-8"))) == drawn
    assert texts(posterior.plot_network([ODD]).svg) == [ODD]
    (cell,) = [text for text in texts(posterior.plot_responses().svg) if text.startswith("A on B")]
    assert re.fullmatch(r"A on B: −2\.[01]\d ± 0\.06, explained −2\.[01]\d, direct 0\.00", cell)
    with pytest.raises(ibge.InputError, match=r"End its name with \.svg"):
        posterior.plot_network().save(tmp_path / "network.png")


def test_a_notebook_shows_the_network_and_the_targets():
    shown = knock_downs()._repr_html_()
    assert "A → B" in shown and "<td>drug</td><td>&lt;C&gt; &amp;" in shown
    assert "A → B: probability 1.00, confirmed" in texts(b64decode(re.search('base64,([^"]*)', shown)[1]))


def test_observations_without_an_edge(tmp_path):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(50, 2)), columns=["A", "B"])
    posterior = repeated(ibge.IBGeScore(ibge.Dataset.from_frame(frame, condition=None)), arcs=[])
    posterior.report(tmp_path / "report.html")
    assert 'id="experiments"' not in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert texts(posterior.plot_network().svg) == ["A", "B"]
    with pytest.raises(ibge.InputError, match="observational"):
        posterior.plot_responses()


def test_the_probability_of_an_edge_counts_a_loop_once(monkeypatch):
    score, matrices = knock_downs().score, np.zeros((4, 7, 4), bool)
    matrices[:3, 0, 1] = matrices[1:3, 1, 0] = True
    lists = [np.argwhere(matrix.T)[:, ::-1] for matrix in matrices]
    posterior = Posterior(score, GraphSample.from_arc_lists((7, 4), lists), np.zeros((1, 4)))
    monkeypatch.setattr(Posterior, "consensus", lambda self: self.arc_probabilities > 0.5)
    monkeypatch.setattr(Posterior, "arc_support", posterior.arc_probabilities.map(lambda _: "untested"))
    assert arc_table(posterior)[["probability", "edge_probability"]].head(2).to_numpy().tolist() == [
        [0.75, 0.75],
        [0.5, 0.75],
    ]
