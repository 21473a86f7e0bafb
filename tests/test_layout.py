"""Rules for the source as a whole. import-linter holds the layers, in `make lint`."""

import ast
import re
import sys
import tomllib
from collections import Counter, defaultdict
from graphlib import TopologicalSorter
from importlib.metadata import packages_distributions, requires
from itertools import chain
from pathlib import Path

import grimp
import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parent.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
SOURCES = [path for folder in ("ibge", "workflow", "timing", "examples") for path in (ROOT / folder).rglob("*.py")]
OF_NAMED_TUPLES = {"_fields", "_field_defaults", "_make"}
INSIDE_LIBRARIES = ("ibge/jit/tuned/",)  # uses private members of numba
UNUSED = {"typing", "dataclasses", "setuptools"}  # causaldag and osqp ask for them, and the pins leave them out


def test_no_folder_has_more_than_15_python_files():
    counts = Counter(path.parent for path in [*SOURCES, *(ROOT / "tests").rglob("*.py")])
    assert {str(folder.relative_to(ROOT)): count for folder, count in counts.items() if count > 15} == {}


def test_no_modules_import_each_other_in_a_circle():
    """Unlike import-linter, this also sees a circle through a package's own `__init__.py`."""
    graph = grimp.build_graph("ibge", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) - {module} for module in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) > 100


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def members(tree):
    """The names that a module's classes define."""
    for node in ast.walk(tree):
        match node:
            case ast.Attribute(value=ast.Name(id="self"), attr=name, ctx=ast.Store()):
                yield name
            case ast.ClassDef(body=body):
                yield from (part.name for part in body if isinstance(part, ast.FunctionDef))
                yield from (part.target.id for part in body if isinstance(part, ast.AnnAssign))


def foreign_names(path, tree, homes):
    """With its line, each name that the module imports from another folder, or reads from a module or class there."""
    imported = {"ibge"}
    for node in ast.walk(tree):  # breadth first, so imports come before their uses
        match node:
            case ast.ImportFrom(module=str(module)) if module.split(".")[0] == "ibge":
                source = Path(*module.split("."))
                if path.parent != (source if (ROOT / source).is_dir() else source.parent):
                    imported |= {alias.asname or alias.name for alias in node.names}
                    yield from ((node.lineno, name) for name in [*source.parts, *(each.name for each in node.names)])
            case ast.Attribute(value=ast.Name(id=owner), attr=name) if (
                owner in imported and name not in OF_NAMED_TUPLES
            ):
                yield node.lineno, name
            case ast.Attribute(attr=name) | ast.keyword(arg=name) if homes[name] and path.parent not in homes[name]:
                if not path.as_posix().startswith(INSIDE_LIBRARIES):
                    yield node.lineno, name


def crossings(sources):
    trees, homes = {path: ast.parse(source) for path, source in sources.items()}, defaultdict(set)
    for path, tree in trees.items():
        for name in members(tree):
            homes[name].add(path.parent)
    found = [(path, *use) for path, tree in trees.items() for use in foreign_names(path, tree, homes)]
    return sorted(f"{path.as_posix()}:{line} {name}" for path, line, name in found if is_private(name))


def test_no_underscore_name_crosses_a_package():
    assert crossings({path.relative_to(ROOT): path.read_text(encoding="utf-8") for path in SOURCES}) == []


def test_a_crossing_is_seen():
    use = "from ibge.data.x import _f\nthing._part\nthing._replace(_part=1)\nfrom ibge.data import x\nx._f"
    sources = {"ibge/data/x.py": "def _f(self): self._part = 1", "ibge/data/y.py": use, "ibge/b/z.py": use}
    found = crossings({Path(name): source for name, source in sources.items()})
    assert found == ["ibge/b/z.py:1 _f", "ibge/b/z.py:2 _part", "ibge/b/z.py:3 _part", "ibge/b/z.py:5 _f"]


def test_every_imported_library_is_declared():
    """Outside the benchmark, an extra's library must be imported late, inside a function."""
    homes = packages_distributions()

    def undeclared(nodes, *extras):
        lines = chain(PROJECT["dependencies"], *map(PROJECT["optional-dependencies"].get, extras), ["ibge", "llvmlite"])
        declared = {canonicalize_name(Requirement(line).name) for line in lines}
        modules = {each.name for node in nodes if isinstance(node, ast.Import) for each in node.names}
        modules |= {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
        libraries = {module.partition(".")[0] for module in modules} - sys.stdlib_module_names
        return {name for name in libraries if declared.isdisjoint(map(canonicalize_name, homes.get(name, [name])))}

    trees = {path: ast.parse(path.read_text(encoding="utf-8")) for path in (ROOT / "ibge").rglob("*.py")}
    core = [tree for path, tree in trees.items() if "benchmark" not in path.relative_to(ROOT).parts]
    assert undeclared([node for tree in core for node in tree.body]) == set()
    everywhere = [node for tree in trees.values() for node in ast.walk(tree)]
    assert undeclared(everywhere, *PROJECT["optional-dependencies"].keys() - {"dev"}) == set()


def needed(*extras):
    """Every requirement that ibge with these extras leads to, on this platform."""
    pending, seen = [("ibge", extra) for extra in ("", *extras)], set()
    while pending:
        name, extra = pending.pop()
        if name == "ibge":
            lines = PROJECT["optional-dependencies"][extra] if extra else PROJECT["dependencies"]
        else:
            lines = requires(name) or []
        for each in map(Requirement, lines):
            each.name = canonicalize_name(each.name)
            if each.name not in UNUSED and (each.marker is None or each.marker.evaluate({"extra": extra})):
                yield each
                new = {(each.name, more) for more in ("", *each.extras)} - seen
                seen |= new
                pending += new


def pins(*files):
    text = "".join((ROOT / "envs" / file).read_text() for file in files)
    return dict(re.findall(r"^([\w.-]+)==(\S+)", text, re.MULTILINE))


@pytest.mark.skipif(Path(sys.prefix).name == ".venv-newest", reason="other releases have other requirements")
@pytest.mark.parametrize("extra", ["workflow", "dev"])
def test_the_pins_are_complete(extra):
    """They are installed with --no-deps, so a gap would show only on a new machine."""
    pinned = pins("requirements.txt", *["requirements-dev.txt"] * (extra == "dev"))
    wanted = [each for each in needed(extra) if each.name != "ibge"]
    assert [str(each) for each in wanted if each.name not in pinned] == []
    assert [str(each) for each in wanted if not each.specifier.contains(pinned[each.name], prereleases=True)] == []
