"""Follows a page as a reader would, in the working directory. The tests and the pictures both come from this."""

import io
import re
import shlex
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import pandas as pd
from click.testing import CliRunner

from ibge.cli import main

DOCS = Path(__file__).parents[1]
_BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```$', re.DOTALL | re.MULTILINE)


def steps(page: Path, names: dict[str, Any]) -> Iterator[str]:
    """Save each block that has a title, and run those of `sh` and `python`. Yield what each of these printed.

    `console` blocks are left out: they install, or take long. Python's variables are kept in `names`.
    """
    for language, title, code in _BLOCK.findall(page.read_text(encoding="utf-8")):
        if title:
            Path(title).write_text(code, encoding="utf-8")
        elif language == "sh":
            yield "".join(map(_run, code.replace("\\\n", "").splitlines()))
        elif language == "python":
            with redirect_stdout(io.StringIO()) as printed:
                exec(code, names)
            yield printed.getvalue()


def with_outputs(text: str, outputs: list[str]) -> str:
    """The page, with each `text` block replaced by what the step before it printed."""
    remaining, last = iter(outputs), ""

    def renewed(block: re.Match[str]) -> str:
        nonlocal last
        if block[1] in ("sh", "python") and not block[2]:
            last = next(remaining)
        return f"```text\n{last}```" if block[1] == "text" else block[0]

    return _BLOCK.sub(renewed, text)


@contextmanager
def downloading(tunnel: pd.DataFrame) -> Iterator[None]:
    """Let causalchamber serve this table of runs. The package itself needs the network, even to be imported."""

    def run(name: str) -> SimpleNamespace:
        rows = tunnel.groupby("condition").get_group(name.removeprefix("uniform_"))
        return SimpleNamespace(as_pandas_dataframe=lambda: rows)

    module = SimpleNamespace(Dataset=lambda name, root: SimpleNamespace(get_experiment=run))
    sys.modules["causalchamber.datasets"] = module
    try:
        yield
    finally:
        del sys.modules["causalchamber.datasets"]


def _run(line: str) -> str:
    program, *words = shlex.split(line, comments=True)
    words = [each for word in words for each in (sorted(map(str, Path().glob(word))) if "*" in word else [word])]
    if program == "ibge":  # in this process, which saves loading the kernels each time
        result = CliRunner().invoke(main, words, catch_exceptions=False)
        status, output = result.exit_code, result.output
    else:
        place = ["--snakefile", str(DOCS.parent / "Snakefile")] * (program == "snakemake")
        finished = subprocess.run([sys.executable, "-m", program, *place, *words], capture_output=True, text=True)
        status, output = finished.returncode, finished.stdout + finished.stderr
    if status:
        raise RuntimeError(f"`{line}` failed:\n{output}")
    return output
