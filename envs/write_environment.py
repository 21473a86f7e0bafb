"""Writes environment.yaml from the pins. Snakemake copies that file alone, so it cannot refer to requirements.txt."""

from pathlib import Path

FOLDER = Path(__file__).parent
# No `nodefaults`: conda 26.7 takes it for a channel, and fails behind a mirror that has none of that name.
HEAD = """\
# Written by `python envs/write_environment.py` from requirements.txt. Jobs import ibge from where Snakemake found it.
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
"""


def environment() -> str:
    lines = (FOLDER / "requirements.txt").read_text(encoding="utf-8").splitlines()
    pins = filter(None, (line.partition("#")[0].strip() for line in lines))
    return HEAD + "".join(f"      - {pin}\n" for pin in pins)


if __name__ == "__main__":
    (FOLDER / "environment.yaml").write_text(environment(), encoding="utf-8")
