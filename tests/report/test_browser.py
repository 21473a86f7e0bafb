"""The page in a real browser, opened as a local file."""

import os
import shutil
from dataclasses import replace

import pandas as pd
import pytest
from click.testing import CliRunner

from ibge.benchmark import SimulationSettings, simulate
from ibge.cli import main
from tests.report.test_from_python import knock_downs

webdriver = pytest.importorskip("selenium.webdriver", reason="needs selenium")
FLAGS = (
    "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update disable-sync"
)
ENTER, DOWN = webdriver.Keys.ENTER, webdriver.Keys.ARROW_DOWN


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if not (program and (driver := shutil.which("chromedriver"))):
        pytest.skip("needs chromium and chromedriver on the PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0  # Chromium's sandbox refuses to start then
    for flag in [*FLAGS.split(), "window-size=1200,900", *["no-sandbox"] * is_root]:
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chromium:
        yield chromium


class Reader:
    def __init__(self, browser, path):
        self.browser = browser
        browser.get(path.as_uri())

    def one(self, selector):
        return self.browser.find_element("css selector", selector)

    def texts(self, selector):
        """Once the events that are waiting have been handled."""
        script = """const [selector, done] = arguments;
            const read = () => done([...document.querySelectorAll(selector)].map((each) => each.textContent));
            requestAnimationFrame(() => setTimeout(read));"""
        return self.browser.execute_async_script(script, selector)

    def search(self, *keys):
        self.one("#search").send_keys(*keys)

    @property
    def heading(self):
        return self.texts("#neighbourhood h2")[0]

    @property
    def drawn(self):
        return self.texts("#neighbourhood .node title")


@pytest.fixture
def read(browser, tmp_path):
    def open_page(page):
        (tmp_path / "report.html").write_text(page, encoding="utf-8")
        return Reader(browser, tmp_path / "report.html")

    yield open_page
    assert browser.get_log("browser") == []  # no error, and nothing that the page's policy had to block
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []


def test_searching_a_whole_screen(screen, read):
    dag, page = screen
    reader, gene = read(page), next(name for name in dag.index[300:] if dag[name].any() and dag.loc[name].any())
    parents, children = list(dag.index[dag[gene]]), list(dag.columns[dag.loc[gene]])
    reader.search(gene.lower(), ENTER)
    assert reader.heading == f"{gene} variable"
    assert reader.one("#neighbourhood").is_displayed()
    assert reader.drawn[2:] == [*parents, gene, *children]  # after the two interventions that may target it

    reader.search(gene, DOWN, DOWN, ENTER)
    assert reader.heading == f"{gene} intervention, 100 rows"
    assert reader.drawn[:2] == [gene, gene]
    assert set(children) <= set(reader.drawn)

    reader.one(f'#neighbourhood .node[href="#v{dag.index.get_loc(children[0])}"]').click()
    assert reader.heading == f"{children[0]} variable"
    reader.browser.back()
    assert reader.heading == f"{gene} intervention, 100 rows"
    reader.one("#neighbourhood button").click()
    assert not reader.one("#neighbourhood").is_displayed()

    reader.search("x")
    assert reader.texts("#matches > *")[-1] == "and 1990 more"
    reader.search("yz")
    assert reader.texts("#matches > *") == ["No match"]


def test_names_stay_text(findings_of, random_dag, page_of, read):
    names = ["</script><b id=made>", "<!--<script>", "<img src=x id=made>", "a\"b'&amp;\\", "__proto__", "遺伝子 (1)*"]
    dag = random_dag(6).set_axis(names, axis=0).set_axis(names, axis=1)
    reader = read(page_of(findings_of(dag, [f"{name}!" for name in names])))
    assert sorted(reader.texts("#network .node title")) == sorted(names)
    for name in names:
        reader.search(name, ENTER)
        assert reader.heading == f"{name} variable"
        assert f"{name}!" in reader.drawn
        assert reader.texts("#made") == []


def test_the_page_of_a_fit_shows_its_tables(read, tmp_path):
    settings = SimulationSettings(variables=6, interventions=2, rows_per_intervention=80, plates=2)
    simulate(settings).frame.to_csv(tmp_path / "cells.csv", index=False)
    options = ["--out", tmp_path / "fit", "--covariates", "plate", "--sampler", "order", "--effort", 0.2]
    result = CliRunner().invoke(main, ["fit", *map(str, [tmp_path / "cells.csv", *options])], catch_exceptions=False)
    assert "Sham check: 0 false targets in 2 groups" in result.stdout
    reader = read((tmp_path / "fit/report.html").read_text(encoding="utf-8"))
    best = pd.read_csv(tmp_path / "fit/targets.csv").query("intervention == 'I2' and rank == 1").iloc[0]
    reader.one('#targets a[href="#i1"]').click()
    numbers = [f"{best[column]:.2f}".replace("-", "−") for column in ("probability", "size")]
    assert reader.texts("#neighbourhood td")[:4] == [best["target"], "1", *numbers]
    assert reader.one(".shares i").size["width"] > 10
    assert reader.browser.execute_script("return document.body.scrollWidth <= innerWidth")


def test_a_click_on_an_arc_shows_the_data_behind_it(read, tmp_path):
    posterior = knock_downs()
    posterior.report(tmp_path / "made.html")
    reader = read((tmp_path / "made.html").read_text(encoding="utf-8"))
    reader.one("#network a.edge.confirmed text").click()
    assert reader.heading == "A → B confirmed"
    name, moved, expected, observed, verdict = reader.texts("#neighbourhood td")
    found = [float(text.replace("−", "-").split()[0]) for text in (moved, expected, observed)]
    assert (name, verdict) == ("A", "confirmed")
    assert found == pytest.approx([-3, -3 / 2**0.5, -3 / 2**0.5], abs=0.25)
    assert len(reader.texts(".evidence .point")) == 3 and reader.texts(".evidence .on-source title") == ["A"]
    reader.one("#network a.chip.contradicted").click()
    assert reader.heading == "A → D contradicted"


def test_a_variable_in_a_loop_has_its_partner_on_both_sides(findings_of, random_dag, page_of, read):
    findings = findings_of(random_dag(2), ["u", "v"])
    reader = read(page_of(replace(findings, arcs=findings.arcs.assign(probability=0.9, consensus=True))))
    reader.search("X1", ENTER)
    assert reader.drawn[-3:] == ["X2", "X1", "X2"]
    assert len(reader.texts("#neighbourhood a.edge.pointed")) == 2
