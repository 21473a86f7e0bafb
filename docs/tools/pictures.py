"""Follows the tutorials, and renews their pictures and printed outputs: `python -m docs.tools.pictures`.

The report's pictures need Chromium and chromedriver.
"""

import os
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

import click
from selenium import webdriver

from docs.tools.tutorials import DOCS, downloading, steps, with_outputs
from ibge.benchmark.datasets import light_tunnel

PICTURES = DOCS / "pictures"


def follow(name: str) -> None:
    page = DOCS / f"tutorial-{name}.md"
    page.write_text(with_outputs(page.read_text(encoding="utf-8"), list(steps(page, {}))), encoding="utf-8")


def photograph(report: Path, parts: dict[str, str]) -> None:
    """Save the first element that each selector finds, under its name."""
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium") or ""
    flags = ["headless", "disable-background-networking", "window-size=1100,1600", "force-device-scale-factor=1.5"]
    for flag in flags + ["no-sandbox"] * (os.geteuid() == 0):  # Chromium's sandbox refuses to start as root
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as browser:
        browser.get(report.resolve().as_uri())
        for name, selector in parts.items():
            element = browser.find_element("css selector", selector)
            browser.execute_script("arguments[0].scrollIntoView({block: 'center', behavior: 'instant'})", element)
            element.screenshot(str(PICTURES / f"{name}.png"))


@click.command(help=__doc__)
@click.option("--only", type=click.Choice(["replication", "experiment"]), help="One of the two tutorials.")
@click.option("--tunnel", type=click.Path(exists=True, resolve_path=True, path_type=Path), help="A copy of its data.")
def main(only: str | None, tunnel: Path | None) -> None:
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        if only != "experiment":
            follow("replication")
            shutil.copyfile("results/panel/figures/replication.png", PICTURES / "panel.png")
            shutil.copyfile("results/panel/figures/figure_1.png", PICTURES / "panel-with-tree.png")
        if only != "replication":
            with downloading(light_tunnel.read(tunnel)):
                follow("experiment")
            parts = {"tunnel-responses": "#experiments figure", "tunnel-network": "#network figure"}
            photograph(Path("fit/report.html"), parts)


if __name__ == "__main__":
    main()
