"""What the second release added. Each use runs in an empty folder.

The robust model may improve, so a fresh robust fit is held to the shape of its answers. A stored one keeps its numbers.
"""

import json
import shutil
from contextlib import nullcontext
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import ibge
from tests.data.screens import as_anndata, fcs, spillover
from tests.released import command_uses
from tests.released.answers import SECOND
from tests.released.library_uses import fields, frame, parameters, probabilities

GENES = ["X1", "X2", "X3", "X4"]
QUICK = {"sampler": "order", "effort": 0.1}
_ORDER = "--sampler order --effort 0.1 --out new"
COMMANDS = [
    f"fit plates.csv --robust --covariates plate --budget 2 {_ORDER}",
    f"fit cells.h5ad --counts --layer raw --names symbol --most-variable 3 --control 'o*' {_ORDER}",
    "fit plates.csv --covariates plate --tier X1,X2 --tier X3 --no-arcs-within-tiers --budget 1 --out new",
    "fit genes.tsv --transpose --samples samples.csv --columns-file genes.txt --drop-constant --out new",
    "fit guides.csv --control obs --control NTC --labels-are-targets hard --out new",
    "fit obs.fcs I1.fcs --names channel --compensate --out new",
    "fit obs.fcs I1.fcs --no-compensate --out new",
    f"validate guides.csv --control obs --control NTC --labels-are-targets soft --folds 2 --resamples 2 {_ORDER}",
    f"validate plates.csv --ignore plate --resamples 0 --overwrite --quiet {_ORDER.replace('new', 'validation')}",
    "predict robust --intervention I1+I2 --do X1 2 --shift X4 -1 --level 0.5 --seed 1 --csv",
    "suggest robust --candidates X1,X2,X3 --batch 2 --csv",
    "compare robust simulation --json",
    "compare scores.csv scores.csv --score b --threshold 0.5 --truth-threshold 0.1 --json",
    "compare arcs.txt arcs.txt --format sif --truth-format list --shared-variables --json",
    *(f"{command} --help" for command in ("fit", "validate", "predict", "suggest", "simulate", "compare")),
]


def plates():
    plate = np.arange(len(table := frame())) % 3
    return table.assign(X1=table["X1"] + plate, X3=np.exp(table["X3"]), plate=np.array(list("ABC"))[plate])


def counts():
    table = frame()
    return table.assign(**(20 * np.exp(table[GENES] / 2)).round())


def prepare(folder):
    shutil.copytree(command_uses.RELEASE / "simulation", folder / "simulation")
    for name in ("robust", "validation"):
        shutil.copytree(SECOND / name, folder / name)
    table = frame().rename(index="S{}".format)
    plates().to_csv(folder / "plates.csv", index=False)
    cells = as_anndata(counts().rename(index=str), genes=GENES)
    cells.var["symbol"] = list("abcd")
    cells.raw = cells.copy()
    cells.write_h5ad(folder / "cells.h5ad")
    table[GENES].assign(flat=1.0).T.to_csv(folder / "genes.tsv", sep="\t", index_label="gene")
    table[["condition"]][::-1].to_csv(folder / "samples.csv", index_label="sample")
    (folder / "genes.txt").write_text("X1\nX2\nX3\nflat\n")
    guides = table.replace({"I1": "sgX2", "I2": "X4"})
    guides.iloc[:5, guides.columns.get_loc("condition")] = "NTC"
    guides.to_csv(folder / "guides.csv", index=False)
    channels = [f"FL{number}-A" for number in range(1, 5)]
    for label, rows in table.groupby("condition"):
        content = fcs(rows[GENES], channels, GENES, SPILLOVER=spillover(channels[:2], [[1, 0.5], [0, 1]]))
        (folder / f"{label}.fcs").write_bytes(content)
    (folder / "scores.csv").write_text("source,target,weight,b\nA,B,0.9,0.9\nB,C,0.2,0.1\nA,C,0.0,0.7\n")
    (folder / "arcs.txt").write_text("A\t1\tB\nB\t1\tC\n")


def command_answer(line):
    command, *words = line.split()
    if command == "compare" or "--help" in words:
        return command_uses.answer(line)
    if command == "fit":
        found = command_uses.answer(line)
        if found["settings"]["robust"]:
            found["rows"] = {name: len(table) for name, table in found.pop("sampled").items()}
        return found
    result = command_uses.run(line)
    assert result.exit_code == 0, result.output
    if command == "validate":
        return _validation_folder(Path(words[words.index("--out") + 1]))
    return {"sampled": pd.read_csv(StringIO(result.stdout), index_col=0)}


def _validation_folder(folder):
    run = json.loads((folder / "run.json").read_text(encoding="utf-8"))
    return {
        "files": dict.fromkeys(path.name for path in folder.iterdir()),
        "run": dict.fromkeys(run) | {"data": run["data"], "settings": run["settings"] | {"threads": None}},
        "columns": {path.name: dict.fromkeys(pd.read_csv(path)) for path in folder.glob("*.csv")},
        "summary": dict.fromkeys(pd.read_csv(folder / "summary.csv", index_col=[0, 1]).index),
    }


def signatures():
    posterior = ibge.load(SECOND / "robust")
    functions = {name: getattr(ibge, name) for name in ("fit", "validate", "sample_posterior", "IBGeScore")}
    functions |= {name: getattr(posterior, name) for name in ("predict", "suggest", "target_table")}
    found = {name: dict(parameters(each)) for name, each in (functions | {"auto": ibge.IBGeScore.auto}).items()}
    found["fit"]["stage"] = found["validate"]["stage"] = {}  # the default's text holds an address
    return found | {"exports": dict.fromkeys(ibge.__all__)}


def stored_fits():
    def read(posterior, scale):
        return {
            "probabilities": probabilities(posterior),
            "targets": posterior.target_table().set_index(["intervention", "target"]),
            "consensus": posterior.consensus(),
            "suggestions": posterior.suggest(batch=2, edges=True),
            "sampled": {
                "effects": fields(posterior.effects(units="standardized"), "mean lower upper"),
                "controls": scale(posterior.predict()),
                "combination": scale(posterior.predict(["I1", "I2"])),
                "held": scale(posterior.predict(do={"X1": 2.0}, shift={"X4": 0.5}, level=0.5)),
            },
        }

    ibge.load(SECOND / "counts.npz").save("again.npz")
    return {
        "robust": read(ibge.load(SECOND / "robust"), np.arcsinh),
        "counts": read(ibge.load(SECOND / "counts.npz"), np.log),
        "counts, saved again": read(ibge.load("again.npz"), np.log),
    }


def fresh_robust_fits():
    def shape(posterior):
        tables = [posterior.arc_probabilities, posterior.target_probabilities, posterior.best.dag, posterior.predict()]
        return [[list(table.index), dict.fromkeys(table)] for table in tables] + [
            dict.fromkeys(posterior.target_table()),
            isinstance(posterior.score.data, ibge.Dataset),
        ]

    parts = ["transforms", "weights", "factors", "shared_noise", "offsets", "drift", "imputation", "count_noise"]
    gaps = plates().assign(X2=lambda table: table["X2"].mask(table.index < 3))
    return {
        "robust": shape(ibge.fit(gaps, robust=True, covariates=["plate"], **QUICK)),
        "counts": shape(ibge.fit(counts(), counts=True, without=parts, **QUICK)),
    }


def keywords():
    """Those that no flag stands for, or that take more in Python."""
    table, stages = frame(), []

    def stage(name):
        stages.append(name)
        return nullcontext()

    lists = [[] if label == "obs" else [label] for label in table["condition"]]
    made = {
        "array": ibge.fit(table[GENES].to_numpy(), lists, names=list("abcd"), stage=stage, **QUICK),
        "no control": ibge.fit(table, "condition", None, separator=None, covariates={"age": table.index / 7}, **QUICK),
        "dataset": ibge.fit(ibge.Dataset.from_frame(table), edge_penalty=2, penalty_per_group=True, **QUICK),
        "known": ibge.fit(
            table,
            hard_targets={"I1": ["X2"]},
            soft_targets={"I2": ["X4"]},
            required_arcs=[("X1", "X3")],
            forbidden_arcs=[("X1", "X2")],
            tiers=[["X1"], ["X3", "X4"]],
            arcs_within_tiers=False,
            **QUICK,
        ),
    }
    with pytest.warns(ibge.InputWarning):
        ibge.fit(table.rename(columns={"X4": "time"}), **QUICK)
    return {"stages": stages, "loaded": isinstance(ibge.load(SECOND / "robust").score.data, ibge.Dataset)} | {
        name: [each.best.log_score, each.score.settings, each.score.data.interventions] for name, each in made.items()
    }


def validation():
    checked = ibge.validate(frame(), "condition", "obs", folds=2, resamples=2, seed=1, threads=1, **QUICK)
    return {name: dict.fromkeys(table) for name, table in fields(checked, "summary predictions stability").items()}


USES = {use.__name__: use for use in (signatures, stored_fits, fresh_robust_fits, keywords, validation)}


def config_words(root):
    """Every key, and every value of a choice, that the schemas allow."""

    def words(node):
        if isinstance(node, dict):
            yield from map(str, [*node.get("properties", ()), *node.get("enum", ())])
            for child in node.values():
                yield from words(child)
        elif isinstance(node, list):
            for child in node:
                yield from words(child)

    schemas = [yaml.safe_load(path.read_text()) for path in sorted(root.glob("workflow/schemas/*.yaml"))]
    return sorted(set(words(schemas)))
