"""Write the files and answers of a release. README.md says how to run this."""

import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import yaml

import ibge

sys.path.insert(0, str(Path(__file__).parents[2]))  # the uses are today's, and only ibge is the clone's

from tests.released import command_uses, library_uses, second_uses
from tests.released.answers import RELEASE, SECOND, record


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
        record("commands", command_answers(command_uses.prepare, command_uses.USES, command_uses.answer))
    record("configs", configs(clone))


def command_answers(prepare, lines, answer):
    prepare(Path("inputs").resolve())
    answers = {}
    for index, line in enumerate(lines):
        with chdir(shutil.copytree("inputs", str(index))):
            answers[line] = answer(line)
    return answers


def configs(clone):
    return {path.name: yaml.safe_load(path.read_text()) for path in sorted(clone.glob("config/*.yaml"))}


def write_second(clone):
    with tempfile.TemporaryDirectory() as name, chdir(name):
        second_uses.plates().to_csv("plates.csv", index=False)
        for folder, line in {
            "robust": "fit plates.csv --robust --covariates plate --effort 0.1 --chains 1",
            "validation": "validate plates.csv --ignore plate --folds 2 --resamples 2 --sampler order --effort 0.1",
        }.items():
            if not (SECOND / folder).exists():
                assert command_uses.run(f"{line} --out {folder}").exit_code == 0
                shutil.copytree(folder, SECOND / folder)
        if not (SECOND / "counts.npz").exists():
            ibge.fit(second_uses.counts(), counts=True, effort=0.1, chains=1).save(SECOND / "counts.npz")
        record("library", {name: use() for name, use in second_uses.USES.items()}, SECOND)
        answers = command_answers(second_uses.prepare, second_uses.COMMANDS, second_uses.command_answer)
        record("commands", answers, SECOND)
    record("configs", configs(clone), SECOND)
    record("schemas", {"words": second_uses.config_words(clone)}, SECOND)


if __name__ == "__main__":
    clone = Path(sys.argv[1]).resolve()
    assert Path(ibge.__file__).is_relative_to(clone), "Put the clone first on PYTHONPATH."
    if hasattr(ibge, "fit"):
        write_second(clone)
    else:
        with chdir(RELEASE):
            write_files(clone)
        write_answers(clone)
