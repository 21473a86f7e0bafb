"""Whether UT-IGSP's failure with five rows per intervention comes from an earlier release of its invariance test.

That release estimates a variance from a regression with no rows to spare. The next one sets it to 0.
"""

import subprocess
import sys
import tempfile
from importlib.metadata import version

import pandas as pd

from ibge.baselines import stock
from ibge.benchmark.datasets.simulation import SimulationSettings, simulate
from ibge.benchmark.keys import derive_seed
from ibge.benchmark.replication.published import DEFAULTS, UT_IGSP
from ibge.errors import InputError

_PACKAGE, _RELEASE = "conditional-independence", "0.1a5"  # where causaldag has its tests


def older_test(seed: int, repetitions: int) -> pd.DataFrame:
    """How causaldag's search ends with that release, on the record's datasets. It needs a process of its own."""
    assert "conditional_independence" not in sys.modules
    with tempfile.TemporaryDirectory() as folder:
        options = ["--no-deps", "--only-binary=:all:", "--target", folder]
        if subprocess.run([sys.executable, "-m", "pip", "install", *options, f"{_PACKAGE}=={_RELEASE}"]).returncode:
            raise InputError(f"pip could not download {_PACKAGE} {_RELEASE}. This experiment needs the network.")
        sys.path.insert(0, folder)
        rows = [(number, version(_PACKAGE), _error(derive_seed(seed, number))) for number in range(1, repetitions + 1)]
    return pd.DataFrame(rows, columns=["repetition", "release", "message"])


def _error(seed: int) -> str:
    try:
        stock.ut_igsp(simulate(SimulationSettings(rows_per_intervention=5), seed).dataset(), DEFAULTS[UT_IGSP])
    except (ArithmeticError, ValueError) as error:
        return f"{type(error).__name__}: {error}"
    return ""
