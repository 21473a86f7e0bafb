"""The experiments' results as small tables for the verdict, beside the published numbers."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import pandas as pd

from ibge.benchmark.replication import published
from ibge.benchmark.replication.causes.empty_graphs import INTERVENTION, RANDOM_ROW
from ibge.benchmark.replication.causes.false_edges import AS_RECORDED, LONGER
from ibge.benchmark.replication.causes.sachs_optima import BOTH, REVERSED_ARC
from ibge.benchmark.replication.published import DEFAULTS, IGSP, MCMC

_PANEL = ["study", "setting"]


class Summary(NamedTuple):
    title: str
    text: str
    table: pd.DataFrame  # of text or numbers, as they are to be shown
    commit: str


def summaries(tables: Mapping[str, pd.DataFrame], comparison: pd.DataFrame) -> Iterator[Summary]:
    """`tables` holds the experiments that have run, by name."""
    for name, (title, text, summarise) in _EXPERIMENTS.items():
        if name in tables:
            yield Summary(title, text, summarise(tables[name], comparison), tables[name]["commit"].iloc[0])


def _mean(values: pd.Series, decimals: int) -> str:
    return f"{values.mean():.{decimals}f} ± {values.sem():.{decimals}f}"


def _empty_graphs(runs: pd.DataFrame, comparison: pd.DataFrame) -> pd.DataFrame:
    theirs, rows = published.means().set_index([*_PANEL, "method", "value"]), []
    for (study, setting), cell in runs.groupby(_PANEL, sort=False):
        paper = theirs.loc[(study, setting, IGSP, DEFAULTS[IGSP])]
        row = {"Data": f"{'standardised' if 'standardised' in str(study) else 'raw'}, {setting}"}
        row["Paper"] = f"{paper['tpr_mean']:.3f} ± {paper['tpr_se']:.3f}"
        for first in (RANDOM_ROW, INTERVENTION):
            fits = cell[cell["first"] == first]
            row[f"First: {first}"] = f"{_mean(fits['tpr'], 3)} ({(fits['edges'] == 0).mean():.0%})"
        rows.append(row)
    return pd.DataFrame(rows)


def _false_edges(runs: pd.DataFrame, comparison: pd.DataFrame) -> pd.DataFrame:
    excess = comparison.query("measure == 'shd'").set_index([*_PANEL, "method", "value"])["difference"]
    columns = {}
    for (study, setting, am), cell in runs.groupby([*_PANEL, "am"], sort=False):
        shds = cell.pivot(index="repetition", columns="chain", values="shd")[cell["chain"].unique()]
        changes = {name: _mean(shds[name] - shds[AS_RECORDED], 1) for name in shds if name != AS_RECORDED}
        column = changes | {"the paper's": f"{-excess[study, setting, MCMC, am]:.1f}"}
        columns[f"{str(setting).partition(', ')[2]}, am = {am}"] = column
    return pd.DataFrame(columns).rename(index={LONGER: "three times as long"}).rename_axis("Chain").reset_index()


def _older_test(runs: pd.DataFrame, comparison: pd.DataFrame) -> pd.DataFrame:
    ends = runs.assign(message=runs["message"].replace("", "Completed")).value_counts(["release", "message"])
    return ends.reset_index().set_axis(["Release", "How the fit ends", "Datasets"], axis="columns")


def _prior_parts(runs: pd.DataFrame, comparison: pd.DataFrame) -> pd.DataFrame:
    shds = runs.pivot(index="am", columns="part", values="shd")[runs["part"].unique()].add_prefix("SHD: ")
    whole = runs[runs["part"] == BOTH].set_index("am")[["targets", "other_adjacencies"]]
    return shds.join(whole.set_axis(["Targets", "Pairs joined otherwise than at 0.1"], axis="columns")).reset_index()


def _near_optima(runs: pd.DataFrame, comparison: pd.DataFrame) -> pd.DataFrame:
    names = {"forbidden": "Arc left out", "gap": "Log score", "map_shd": "SHD of MAP", "mcmc_shd": "SHD of MCMC"}
    names["mcmc_shd_reversed"] = f"SHD of MCMC with {' → '.join(REVERSED_ARC)} reversed"
    return runs.sort_values("gap", ascending=False, kind="stable").round(1)[list(names)].rename(columns=names)


_EXPERIMENTS = {
    "older_test": (
        "UT-IGSP with an earlier invariance test",
        "causaldag's own search with five rows per intervention, and an earlier release of conditional-independence, "
        "the package that holds its tests.",
        _older_test,
    ),
    "empty_graphs": (
        "IGSP with the wrong condition as the observational one",
        "Mean TPR ± SE of our IGSP at α = 1e-5, and the share of empty graphs, by the condition that is taken for the "
        "observational one. A test without degrees of freedom is assumed to find no dependence.",
        _empty_graphs,
    ),
    "prior_parts": (
        "The parts of the prior on the Sachs data",
        "The exact MAP against the reduced network. am also sets t = am² / (am + 1), the scale of the Wishart's "
        "matrix. Here it sets all of the prior, only t, or all but t, and the rest stays as at am = 0.1.",
        _prior_parts,
    ),
    "near_optima": (
        "Graphs near the best one on the Sachs data",
        "At an edge penalty of 2⁶ and against the reduced network, each arc of the best graph is forbidden in turn. "
        "The log score is relative to the best.",
        _near_optima,
    ),
    "false_edges": (
        "The start of the chain at large am",
        "Mean SHD less that of our chain from the MAP graph, in the four cells where ours is higher than published. "
        "The chains are paired by dataset (± SE).",
        _false_edges,
    ),
}
