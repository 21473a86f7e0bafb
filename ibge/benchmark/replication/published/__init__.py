"""The authors' results (see README.md here), and which of our runs repeat theirs."""

from pathlib import Path

import pandas as pd

from ibge.benchmark.datasets.simulation import SimulationSettings
from ibge.benchmark.methods.method import Method
from ibge.benchmark.running.plan import Plan
from ibge.benchmark.running.studies import SimulationStudy, Study, is_sachs

MAP, MCMC, GIES, IGSP, UT_IGSP = "iBGe MAP", "iBGe MCMC", "GIES", "IGSP", "UT-IGSP"
STOCK_IGSP, STOCK_UT_IGSP = "causaldag IGSP", "causaldag UT-IGSP"  # for the claims about times
DEFAULTS = {MAP: 0.1, MCMC: 0.1, GIES: 2.3} | dict.fromkeys([IGSP, UT_IGSP, STOCK_IGSP, STOCK_UT_IGSP], 1e-5)
RHOS = (0, 0.01, 0.03, 0.1, 0.3, 1)
SIZES = ((400, 5), (400, 10), (400, 20), (4000, 50), (4000, 100), (4000, 200))

Panel = tuple[str, str]  # study and setting


def soft(rows: int, rows_per_intervention: int) -> Panel:
    return "soft", f"N = {rows}, N_I = {rows_per_intervention}"


def perfect(rho: float, standardize: bool = False) -> Panel:
    return "perfect_standardised" if standardize else "perfect", f"ρ = {rho:g}"


PANELS = {SimulationSettings(rows=n, rows_per_intervention=size): soft(n, size) for n, size in SIZES} | {
    SimulationSettings(kind="perfect", rho=rho, standardize=standardize): perfect(rho, standardize)
    for standardize in (False, True)
    for rho in RHOS
}
_FOLDER = Path(__file__).parent
_NAMES = {"ibge": "iBGe", "gies": GIES, "igsp": IGSP, "ut_igsp": UT_IGSP}
_NAMES |= {"causaldag_igsp": STOCK_IGSP, "causaldag_ut_igsp": STOCK_UT_IGSP}
# The parameter that the paper varies, and the options that it fixes.
_IN_SIMULATIONS: dict[str, tuple[str, dict]] = {
    "ibge": ("am", {}),
    "gies": ("penalty", {}),
    **{name: ("alpha", {}) for name in ("igsp", "ut_igsp", "causaldag_igsp", "causaldag_ut_igsp")},
}
_ON_SACHS = _IN_SIMULATIONS | {
    "ibge": ("log2_edge_penalty", {"am": 0.1, "penalty_per_group": True}),
    **{name: ("alpha", {"invariance_alpha": 1e-20}) for name in ("ut_igsp", "causaldag_ut_igsp")},
}


def means() -> pd.DataFrame:
    table = _read("means.csv")
    panels = [
        soft(row["N"], int(row["N_I"])) if row["study"] == "soft" else perfect(row["rho"])
        for row in table.to_dict("records")
    ]
    return table.assign(setting=[setting for _, setting in panels]).drop(columns=["N", "N_I", "rho", "parameter"])


def sachs_points() -> pd.DataFrame:
    return _read("sachs.csv").rename(columns=str.lower).drop(columns="parameter")


def sachs_effects() -> pd.DataFrame:
    return pd.read_csv(_FOLDER / "sachs_effects.csv")


def counterparts(plan: Plan) -> pd.DataFrame:
    """Our (study, setting, method) beside the paper's names for it. They are matched by content, never by name."""
    rows = [
        (study.name, setting, label, *panel, f"{_NAMES[method.runner.name]} {estimate}".strip())
        for study in plan.studies.values()
        for setting, panel in _panels(study).items()
        for method in plan.methods[study.name]
        if _follows(method, _ON_SACHS if is_sachs(study) else _IN_SIMULATIONS)
        for estimate, label in method.labels.items()
    ]
    names = ["study", "setting", "method"]
    table = pd.DataFrame(rows, columns=names + [f"paper_{name}" for name in names])
    return table.drop_duplicates(list(table.columns[3:]))


def in_papers_terms(runs: pd.DataFrame, counterparts: pd.DataFrame) -> pd.DataFrame:
    """The runs that the paper also made, under its names and with numeric values."""
    names = ["study", "setting", "method"]
    matched = runs.merge(counterparts, on=names)
    matched = matched.drop(columns=names).rename(columns=lambda name: name.removeprefix("paper_"))
    given = runs[(runs["study"] == "sachs") & (runs["method"] == "C+P")]
    table = pd.concat([matched, given], ignore_index=True) if len(given) else matched
    return table.assign(value=[float(value or "nan") for value in table["value"]])


def _panels(study: Study) -> dict[str, Panel]:
    if isinstance(study, SimulationStudy):
        return {label: PANELS[settings] for label, settings in study.settings.items() if settings in PANELS}
    return {"sachs": ("sachs", "sachs")} if is_sachs(study) else {}


def _follows(method: Method, protocol: dict[str, tuple[str, dict]]) -> bool:
    options = {key: value for key, value in method.options.items() if key != "ties"}
    return protocol.get(method.runner.name) == (method.parameter, options)


def _read(name: str) -> pd.DataFrame:
    table = pd.read_csv(_FOLDER / name, float_precision="round_trip")
    return table.assign(method=table["method"].replace({"MAP": MAP, "MCMC": MCMC}))
