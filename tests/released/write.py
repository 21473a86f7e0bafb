"""Write the files and answers in 0.1.0/. README.md says how to run this."""

import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import yaml

sys.path.append(str(Path(__file__).parents[2]))

import ibge
from tests.released import command_uses, library_uses
from tests.released.answers import RELEASE, record


def write_files(clone):
    for name, line in {
        "simulation": "simulate --variables 4 --interventions 2 --rows 120 --seed 3 --out simulation",
        "fit": "fit simulation/data.csv --effort 0.1 --chains 2 --out fit",
    }.items():
        if not Path(name).exists():
            assert command_uses.run(line).exit_code == 0
    table = library_uses.frame().assign(X1=lambda table: 3 + 1.5 * table["X1"])
    known = ibge.Dataset.from_frame(table, hard_targets={"I1": ["X2"]})
    scores = {
        "paper": ibge.IBGeScore(known, am=0.2, edge_penalty=2, required_arcs=[("X1", "X3")]),
        "auto": ibge.IBGeScore.auto(ibge.Dataset.from_frame(table), forbidden_arcs=[("X4", "X1")]),
    }
    for name, score in scores.items():
        if not Path(f"{name}.npz").exists():
            ibge.sample_posterior(score, chains=2, samples=2000).save(f"{name}.npz")
    if not Path("workflow/fits").exists():
        with chdir("workflow"):
            write_store(clone)


def write_store(clone):
    cells = library_uses.frame().rename(columns={"condition": "treatment"}).replace({"obs": "DMSO"})
    cells.assign(well="A1").round(3).to_csv("cells.csv", index=False)
    shutil.copy("../simulation/truth.csv", ".")
    arguments = ["tables", "--snakefile", clone / "Snakefile", "--cores", "1", "--configfile", "study.yaml"]
    subprocess.run([sys.executable, "-m", "snakemake", *arguments], check=True)
    shutil.move("out/tables", "tables")
    Path("tables/cost.csv").unlink()
    for folder in ("out", ".snakemake", "fits/compiled"):
        shutil.rmtree(folder)


def write_answers(clone):
    with tempfile.TemporaryDirectory() as name, chdir(name):
        record("library", {name: use() for name, use in library_uses.USES.items()})
        record("signatures", library_uses.signatures())
        command_uses.prepare(Path(name, "inputs"))
        answers = {}
        for index, line in enumerate(command_uses.USES):
            with chdir(shutil.copytree("inputs", str(index))):
                answers[line] = command_uses.answer(line)
        record("commands", answers)
    record("configs", {path.name: yaml.safe_load(path.read_text()) for path in sorted(clone.glob("config/*.yaml"))})


if __name__ == "__main__":
    clone = Path(sys.argv[1]).resolve()
    assert Path(ibge.__file__).is_relative_to(clone), "Put the clone first on PYTHONPATH."
    with chdir(RELEASE):
        write_files(clone)
    write_answers(clone)
