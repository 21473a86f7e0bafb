"""A Sphinx extension that makes a site of pages which are written to be read in the repository."""

import os
import re
import shutil
from html import escape
from pathlib import Path

import click
from sphinx.application import Sphinx

from ibge.cli import main

DOCS = Path(__file__).parents[1]
ROOT = DOCS.parent
# These pages lie beside what they describe. In docs/, a file of the page's name points to each.
ELSEWHERE = {"configuration": ROOT / "config/README.md", "results": ROOT / "results/README.md"}
_PAGES = {file: f"{name}.md" for name, file in ELSEWHERE.items()} | {ROOT / "README.md": "index.md"}
_COPIES = "repository"
_FENCE = re.compile(r"(^```.*?^```$)", re.DOTALL | re.MULTILINE)
_LINK = re.compile(r"(!?)\[([^\]]*)\]\((?!https?:)([^)#]+)(#[^)]*)?\)")


def adapt(app: Sphinx, name: str, source: list[str]) -> None:
    file, text = DOCS / f"{name}.md", source[0]
    if name in ELSEWHERE:
        file = ELSEWHERE[name]
        text = file.read_text(encoding="utf-8")
    if name == "index":
        text += _contents(text)
    if name == "command":
        text += _help()
    parts = _FENCE.split(text)
    parts[::2] = [_LINK.sub(lambda link: _link(link, file.parent, Path(app.outdir)), part) for part in parts[::2]]
    source[0] = re.sub(r'```(\w+) title="(.+)"', r"```{code-block} \1\n:caption: \2\n", "".join(parts))


def _contents(index: str) -> str:
    """The sidebar, from the pages that each section of the index lists in its table."""
    trees = []
    for section in index.split("\n## ")[1:]:
        if pages := re.findall(r"^\| \[[^\]]+\]\(([\w-]+)\.md\)", section, re.MULTILINE):
            trees += ["", "```{toctree}", ":hidden:", f":caption: {section.splitlines()[0]}", "", *pages, "```"]
    return "\n".join(trees)


def _help() -> str:
    contexts = [root := main.make_context("ibge", [], resilient_parsing=True, terminal_width=88)]
    contexts += [click.Context(each, root, name, **each.context_settings) for name, each in main.commands.items()]
    return "".join(f"\n## {each.command_path}\n\n```text\n{each.get_help()}\n```\n" for each in contexts)


def _link(link: re.Match[str], folder: Path, site: Path) -> str:
    """To a page or a picture, or to a copy of another file. A site has no view of a folder, so that is only named."""
    picture, text, path, heading = link.groups("")
    target = Path(os.path.normpath(folder / path))
    is_page = target in _PAGES or (target.parent == DOCS and target.suffix == ".md")
    if picture or is_page or not target.exists():  # Sphinx warns of the last
        return f"{picture}[{text}]({_PAGES.get(target, os.path.relpath(target, DOCS))}{heading})"
    name = target.relative_to(ROOT).as_posix()
    if target.is_dir():
        return f"`{name}`" if text.strip("`/") in name else f"{text} (`{name}`)"
    _copy(target, site / _COPIES / name)
    return f'<a href="{_COPIES}/{escape(name + heading)}">{text}</a>'


def _copy(file: Path, copy: Path) -> None:
    """An HTML page brings its pictures."""
    copy.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(file, copy)
    if file.suffix == ".html":
        for name in set(re.findall(r'(?:src|href)="([\w/.-]+)"', file.read_text(encoding="utf-8"))):
            _copy(file.parent / name, copy.parent / name)


def describe(app: Sphinx, what: str, name: str, thing: object, options: object, lines: list[str]) -> None:
    """Fit a docstring to the site. It names a page by its file."""
    if what == "property" and lines:
        lines[0] = lines[0].replace(": ", " – ")  # napoleon would take what stands before a colon for a type
    lines[:] = [re.sub(r"\bdocs/([\w-]+)\.md", r":doc:`\1`", line) for line in lines]


def setup(app: Sphinx) -> None:
    app.connect("source-read", adapt)
    app.connect("autodoc-process-docstring", describe, priority=400)  # before napoleon
