"""The manual's examples run as written. `make docs` checks links to headings, and that the index has each page."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import ibge

ROOT = Path(__file__).parent.parent


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Where the README's ibge commands have run."""
    folder = tmp_path_factory.mktemp("readme")
    lines = [line for block in blocks("README.md", "sh") for line in block.splitlines() if line.startswith("ibge ")]
    for line in lines:
        command = [sys.executable, "-m", *shlex.split(line, comments=True)]
        subprocess.run(command, cwd=folder, env=os.environ | {"PYTHONPATH": str(ROOT)}, check=True)
    return folder


def test_the_readmes_commands_give_a_report(folder):
    assert "<svg" in (folder / "fit/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("page", ["README.md", "docs/library.md"])
def test_python_examples(page, folder, monkeypatch):
    monkeypatch.chdir(folder)
    names = {}
    exec("\n".join(blocks(page, "python")), names)
    assert names["posterior"].arc_probabilities.to_numpy().max() > 0.9


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_reference_has_every_export():
    listed = re.findall(r"^\.\. auto\w+:: ibge\.(\w+)", (ROOT / "docs/api.md").read_text("utf-8"), re.MULTILINE)
    assert set(ibge.__all__) - set(listed) == set()
