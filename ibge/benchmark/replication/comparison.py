"""Our results beside the authors', cell by cell."""

import numpy as np
import pandas as pd

from ibge.benchmark.replication import published
from ibge.benchmark.replication.causes.known import CAUSES
from ibge.benchmark.replication.published import IGSP, MAP, MCMC, UT_IGSP

STANDARD_ERRORS = 3  # two means differ if they are further apart than this many standard errors of their difference
FEWEST_REPETITIONS = 20  # with fewer, a standard error is too rough to judge by

TOO_FEW = "too few repetitions"
_CELL = ["study", "setting", "method", "value"]


def compare_means(runs: pd.DataFrame) -> pd.DataFrame:
    """One row per setting, method, value and measure. `runs` is in the paper's terms."""
    theirs = published.means()
    cells = runs.assign(barred=runs["status"] == "not applicable").groupby(_CELL, sort=False, as_index=False)
    tables = []
    for measure in ("shd", "tpr", "fprp"):
        ours = cells.agg(
            attempted=("status", "size"), runs=(measure, "count"), mean=(measure, "mean"), se=(measure, "sem")
        ).assign(barred=cells["barred"].all()["barred"])
        names = {"runs": "published_runs", f"{measure}_mean": "published_mean", f"{measure}_se": "published_se"}
        ours.insert(len(_CELL), "measure", measure)
        tables.append(ours.merge(theirs[[*_CELL, *names]].rename(columns=names), on=_CELL))
    table = pd.concat(tables, ignore_index=True)
    table["difference"] = table["mean"] - table["published_mean"]
    table["difference_in_se"] = table["difference"] / np.hypot(table["se"], table["published_se"])
    table["outcome"] = np.select(
        [
            table.pop("barred").astype(bool),
            (table["runs"] == 0) & (table["published_runs"] == 0),
            table["runs"] == 0,
            table["published_runs"] == 0,
            table["runs"] < FEWEST_REPETITIONS,
            table["difference_in_se"] > STANDARD_ERRORS,
            table["difference_in_se"] < -STANDARD_ERRORS,
        ],
        ["not applicable", "both failed", "ours failed", "theirs failed", TOO_FEW, "higher", "lower"],
        "agrees",
    )
    fewest_rows = (table["method"] == UT_IGSP) & (table["setting"] == published.soft(400, 5)[1])
    worse = table["outcome"] == np.where(table["measure"] == "tpr", "lower", "higher")
    large_am = (table["value"] > published.DEFAULTS[MAP]) & worse
    known = {"igsp": table["method"] == IGSP, "ut_igsp": fewest_rows}
    known |= {"large_am": large_am & (table["method"] == MAP), "chain_start": large_am & (table["method"] == MCMC)}
    causes = np.select(list(known.values()), [CAUSES[name] for name in known], "")
    return table.assign(known_cause=np.where(table["outcome"].isin(["agrees", TOO_FEW]), "", causes))


def compare_sachs(runs: pd.DataFrame) -> pd.DataFrame:
    """One row per point of Figure 3. Each is a single fit, so there is no standard error."""
    point, counts = ["method", "value", "network"], ["tp", "fp", "shd"]
    ours = runs.loc[runs["study"] == "sachs", [*point, "status", *counts, "tied_dags", "tied_shd_min", "tied_shd_max"]]
    theirs = published.sachs_points().rename(columns={count: f"published_{count}" for count in counts})
    table = ours.merge(theirs, on=point)
    table["difference"] = table["shd"] - table["published_shd"]
    causes = table["method"].map({MAP: CAUSES["ties"], IGSP: CAUSES["igsp"]}).fillna("")
    return table.assign(known_cause=causes.where(table["difference"] != 0, ""))
