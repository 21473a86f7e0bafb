"""What a user waits for on two cores, in wall-clock seconds and in F: the first fit, later ones, and Ctrl-C."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from timing.cases import unit_seconds

COMMAND = [sys.executable, "-m", "ibge"]
QUIET = subprocess.DEVNULL
TABLES = {
    "400 × 10": ["--variables=10"],  # the README's
    "400 × 100": ["--variables=100", "--interventions=10", "--rows-per-intervention=10"],
}


def measure() -> pd.DataFrame:
    unit = unit_seconds()
    waits = {}
    fit = [*COMMAND, "fit", "practice/data.csv", "--threads=2", "--overwrite", "--out=fit"]
    with tempfile.TemporaryDirectory() as name:
        for size, settings in TABLES.items():
            folder = Path(tempfile.mkdtemp(dir=name))
            _wait([*COMMAND, "simulate", *settings, "--out=practice"], folder, cache="simulation")
            waits[f"first ibge fit, {size}, empty cache"] = _wait(fit, folder)
            waits[f"second ibge fit, {size}"] = _wait(fit, folder)
        waits["ibge --help"] = _wait([*COMMAND, "--help"], folder)
        waits["Ctrl-C"] = _interrupt([*fit, "--effort=1000"], folder)
    table = pd.DataFrame({"wait": list(waits), "seconds": list(waits.values())})
    return table.assign(in_F=table.seconds / unit)


def _environment(cache: Path) -> dict[str, str]:
    return os.environ | {"IBGE_CACHE_DIR": str(cache)}


def _wait(command: list[str], folder: Path, cache: str = "cache") -> float:
    started = time.perf_counter()
    subprocess.run(command, cwd=folder, env=_environment(folder / cache), check=True, capture_output=True)
    return time.perf_counter() - started


def _interrupt(command: list[str], folder: Path) -> float:
    signal.signal(signal.SIGINT, signal.default_int_handler)  # or the child of a background job would ignore it
    with subprocess.Popen(
        command, cwd=folder, env=_environment(folder / "cache"), stdout=QUIET, stderr=QUIET
    ) as process:
        time.sleep(6)
        if process.poll() is not None:
            raise RuntimeError("The fit ended before it could be interrupted.")
        started = time.perf_counter()
        process.send_signal(signal.SIGINT)
    return time.perf_counter() - started
