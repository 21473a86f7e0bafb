"""The claims of the paper's results sections, each with the criterion that decides it.

A claim is reproduced if all its findings hold, and not reproduced if one fails. A known cause changes neither.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

import pandas as pd

from ibge.benchmark.replication.causes.known import CAUSES
from ibge.benchmark.replication.comparison import TOO_FEW
from ibge.benchmark.replication.evidence import NOT_RUN, Evidence, Finding, Sample, single
from ibge.benchmark.replication.published import (
    DEFAULTS,
    GIES,
    IGSP,
    MAP,
    MCMC,
    RHOS,
    SIZES,
    STOCK_IGSP,
    STOCK_UT_IGSP,
    UT_IGSP,
    Panel,
    perfect,
    soft,
)

IBGE = (MAP, MCMC)
SOFT = [soft(*size) for size in SIZES]
SMALL, LARGE = SOFT[:3], SOFT[3:]
RAW, STANDARDISED = ([perfect(rho, standardize) for rho in RHOS] for standardize in (False, True))
NETWORKS = ("reduced", "full")


class Claim(NamedTuple):
    figure: str
    statement: str
    criterion: str
    test: Callable[[Evidence], Iterable[Finding]]
    cause: str = ""


def _lowest(evidence: Evidence, *methods: str, network: str = "reduced") -> float:
    return evidence.sachs(*methods, network=network)["shd"].min()


def _on_sachs(measure: str, network: str, by_method: Mapping[str, float]) -> dict[str, float]:
    return {f"{method}: {measure} ({network} network)": value for method, value in by_method.items()}


def _lowest_is(shd: int, *methods: str) -> Callable[[Evidence], list[Finding]]:
    def test(evidence: Evidence) -> list[Finding]:
        lowest = _lowest(evidence, *methods)
        numbers = _on_sachs("lowest SHD", "reduced", {" or ".join(methods): lowest})
        return [single(lowest == shd, "lowest SHD {:g}", numbers)]

    return test


def _sachs_lead(evidence: Evidence, *rivals: str) -> Iterator[Finding]:
    for network, method, rival in product(NETWORKS, IBGE, rivals):
        ours, theirs = (_lowest(evidence, each, network=network) for each in (method, rival))
        numbers = _on_sachs("lowest SHD", network, {method: ours, rival: theirs})
        yield single(ours <= theirs - 2, f"{network}: {method} {{:g}}, {rival} {{:g}}", numbers)


def _igsp_like_gies(evidence: Evidence) -> Iterator[Finding]:
    for network in NETWORKS:
        igsp, gies = (_lowest(evidence, method, network=network) for method in (IGSP, GIES))
        numbers = _on_sachs("lowest SHD", network, {IGSP: igsp, GIES: gies})
        yield single(abs(igsp - gies) <= 1, f"{network}: IGSP {{:g}}, GIES {{:g}}", numbers)


def _known_targets_help(evidence: Evidence) -> Iterator[Finding]:
    for network, method in product(NETWORKS, (IGSP, GIES)):
        known, unknown = (
            evidence.sachs(each, network=network).query("fp <= 10")["tp"].max() for each in (method, UT_IGSP)
        )
        numbers = _on_sachs("highest TP", network, {method: known, UT_IGSP: unknown})
        yield single(known >= unknown, f"{network}: {method} {{:g}}, UT-IGSP {{:g}}", numbers)


def _castelletti_among_ibge(evidence: Evidence) -> Iterator[Finding]:
    for network, method in product(NETWORKS, IBGE):
        ours = evidence.sachs(method, network=network).query("value == 0")["shd"].min()
        theirs = _lowest(evidence, "C+P", network=network)
        numbers = _on_sachs("SHD", network, {method: ours, "C+P": theirs})
        yield single(abs(ours - theirs) <= 1, f"{network}: {method} {{:g}}, C+P {{:g}}", numbers)


def _prior_matters_little(evidence: Evidence) -> Iterator[Finding]:
    if evidence.priors is None:
        yield NOT_RUN
        return
    for network in NETWORKS:
        shds = evidence.priors[evidence.priors["network"] == network].set_index("am")["shd"]
        usual = shds[DEFAULTS[MAP]]
        text = f"{network}: SHD {{:g}} to {{:g}}, and {{:g}} at the default"
        by_prior = {"Best am": shds.min(), "Worst am": shds.max(), "am = 0.1": usual}
        yield single((shds - usual).abs().max() <= 1, text, _on_sachs("SHD", network, by_prior))


def _lead_survives_a_reversal(evidence: Evidence) -> Iterator[Finding]:
    if evidence.reversals is None:
        yield NOT_RUN
        return
    lowest = evidence.reversals.pivot(index=["network", "source", "target"], columns="method", values="lowest_shd")
    lowest = lowest.reindex(columns=[*IBGE, UT_IGSP, IGSP, GIES])
    for method, rival in product(IBGE, (UT_IGSP, IGSP, GIES)):
        lead = (lowest[rival] - lowest[method]).min()
        numbers = {f"{method}: least lead in SHD over {rival}": lead}
        yield single(lead > 0, f"{method} against {rival}: least lead {{:g}}", numbers)


def _effects_as_printed(evidence: Evidence) -> Iterator[Finding]:
    if evidence.effects is None:
        yield NOT_RUN
        return
    for row in evidence.effects.dropna(subset="published_mean").to_dict("records"):
        holds = (
            abs(row["mean"] - row["published_mean"]) <= 0.1 and row["excludes_zero"] == row["published_excludes_zero"]
        )
        interval = f"[{row['lower']:.2f}, {row['upper']:.2f}]"
        text = f"{row['source']} → {row['target']} {{:.2f}} {interval} against {row['published_mean']:.2f}"
        yield single(holds, text, {f"Effect of {row['source']} on {row['target']}": row["mean"]})


def _seconds(evidence: Evidence, panel: Panel, method: str) -> Sample:
    return evidence.timed.sample(panel, method, "cpu_seconds")


_STOCK = "It is judged on causaldag's own searches, and a fit that was stopped counts with its time until then."

CLAIMS = [
    Claim(
        "1, S1, S4",
        "iBGe is as accurate as published.",
        "MAP and MCMC, all 18 settings: mean SHD at most 3 SE above the published mean.",
        lambda e: [e.against_published(p, m, better_passes=True) for p in SOFT + RAW + STANDARDISED for m in IBGE],
    ),
    Claim(
        "S1, S4",
        "GIES is as accurate as published.",
        "All 12 settings: mean SHD within 3 SE of the published mean, either way.",
        lambda e: [e.against_published(panel, GIES, better_passes=False) for panel in RAW + STANDARDISED],
    ),
    Claim(
        "1",
        "With unknown soft interventions, iBGe is far more accurate than UT-IGSP.",
        "MAP and MCMC, all six settings: twice the SHD is still below that of UT-IGSP at its best α.",
        lambda e: [e.sample(p, m).times(2).below(e.at_its_best(p, UT_IGSP)) for p in SOFT for m in IBGE],
    ),
    Claim(
        "1",
        "UT-IGSP cannot complete with five rows per intervention.",
        "At least 90% of its fits fail.",
        lambda e: [e.sample(soft(400, 5), UT_IGSP, "failures").between(0.9, 1)],
        CAUSES["ut_igsp"],
    ),
    Claim(
        "1",
        "With ten rows per intervention, UT-IGSP misses half of the true edges.",
        "Mean TPR from 0.4 to 0.6.",
        lambda e: [e.sample(soft(400, 10), UT_IGSP, "tpr").between(0.4, 0.6)],
    ),
    Claim(
        "1",
        "UT-IGSP finds fewer edges when interventional rows replace observational ones.",
        "TPR at N_I = 20 below that at N_I = 10.",
        lambda e: [e.sample(soft(400, 20), UT_IGSP, "tpr").below(e.sample(soft(400, 10), UT_IGSP, "tpr"))],
    ),
    Claim(
        "1",
        "Ten times the data gives UT-IGSP many more true edges, and many false ones.",
        "TPR above that at N = 400, and FPRp at least 0.25, in each column.",
        lambda e: [
            *(
                e.sample(s, UT_IGSP, "tpr").below(e.sample(b, UT_IGSP, "tpr"))
                for s, b in zip(SMALL, LARGE, strict=True)
            ),
            *(e.sample(panel, UT_IGSP, "fprp").between(0.25, float("inf")) for panel in LARGE),
        ],
    ),
    Claim(
        "1",
        "iBGe at N = 400 beats UT-IGSP at N = 4,000.",
        "MAP and MCMC, each column: SHD below that of UT-IGSP at its best α.",
        lambda e: [
            e.sample(s, m).below(e.at_its_best(b, UT_IGSP)) for s, b in zip(SMALL, LARGE, strict=True) for m in IBGE
        ],
    ),
    Claim(
        "2",
        "At N = 400, the MCMC consensus is slightly better than the MAP graph.",
        "SHD below that of MAP in the three settings.",
        lambda e: [e.sample(panel, MCMC).below(e.sample(panel, MAP)) for panel in SMALL],
    ),
    Claim(
        "2",
        "At N = 4,000, iBGe is near perfect, and often exact.",
        "MAP and MCMC, three settings: mean SHD at most 4, and SHD 0 in at least a quarter of the runs.",
        lambda e: [
            e.sample(panel, method, measure).between(*bounds)
            for panel, method in product(LARGE, IBGE)
            for measure, bounds in [("shd", (0, 4)), ("exact", (0.25, 1))]
        ],
    ),
    Claim(
        "3",
        "On the Sachs data, the prior makes little difference.",
        "The MAP without an edge penalty, both networks: at all nine values of am, SHD within 1 of that at 0.1.",
        _prior_matters_little,
        CAUSES["prior"],
    ),
    Claim(
        "3",
        "On the Sachs data, iBGe is clearly better than UT-IGSP.",
        "MAP and MCMC, both networks: lowest SHD at least 2 below that of UT-IGSP.",
        lambda e: _sachs_lead(e, UT_IGSP),
    ),
    Claim(
        "3",
        "iBGe is also better than IGSP and GIES, which are given the targets.",
        "MAP and MCMC, both networks: lowest SHD at least 2 below that of each.",
        lambda e: _sachs_lead(e, IGSP, GIES),
    ),
    Claim("3", "IGSP and GIES perform alike.", "Both networks: lowest SHD within 1.", _igsp_like_gies, CAUSES["igsp"]),
    Claim(
        "3",
        "Away from the origin, IGSP and GIES are a little better than UT-IGSP.",
        "Both networks: the highest TP with at most 10 FP is no lower than that of UT-IGSP.",
        _known_targets_help,
        CAUSES["igsp"],
    ),
    Claim(
        "3",
        "The network of Castelletti and Peluso lies among the iBGe results without an edge penalty.",
        "MAP and MCMC, both networks: SHD within 1.",
        _castelletti_among_ibge,
        CAUSES["ties"],
    ),
    Claim(
        "3",
        "A reversed edge in the reference network hardly affects the comparison.",
        "MAP and MCMC, both networks with any one arc reversed: lowest SHD below that of each baseline.",
        _lead_survives_a_reversal,
        CAUSES["reversal"],
    ),
    Claim("3", "The lowest SHD of iBGe is 11.", "Reduced network: equal.", _lowest_is(11, *IBGE), CAUSES["lowest"]),
    Claim("3", "The SHD of Castelletti and Peluso is 13.", "Reduced network: equal.", _lowest_is(13, "C+P")),
    Claim("3", "The lowest SHD of UT-IGSP is 15.", "Reduced network: equal.", _lowest_is(15, UT_IGSP)),
    Claim("3", "The lowest SHD of IGSP is 16.", "Reduced network: equal.", _lowest_is(16, IGSP), CAUSES["igsp"]),
    Claim("3", "The lowest SHD of GIES is 16.", "Reduced network: equal.", _lowest_is(16, GIES)),
    Claim(
        "4",
        "The posterior effects on the Sachs data are as printed.",
        "Eight printed means within 0.1, with intervals that exclude 0 where the figure says so.",
        _effects_as_printed,
        CAUSES["effects"],
    ),
    Claim(
        "S1",
        "With perfect interventions, IGSP does worse than GIES and iBGe.",
        "ρ < 1: the SHD of each is below that of IGSP at its best α.",
        lambda e: [e.sample(panel, m).below(e.at_its_best(panel, IGSP)) for panel in RAW[:-1] for m in (*IBGE, GIES)],
        CAUSES["igsp"],
    ),
    Claim(
        "S1",
        "IGSP often returns the empty graph when many rows are interventional.",
        "At ρ = 0.3, at least a tenth of its graphs are empty.",
        lambda e: [e.sample(perfect(0.3), IGSP, "empty").between(0.1, 1)],
        CAUSES["some_empty"],
    ),
    Claim(
        "S2",
        "iBGe has a clear advantage over GIES.",
        "MAP and MCMC, all six settings: twice the SHD is still below that of GIES at its best λ.",
        lambda e: [e.sample(p, m).times(2).below(e.at_its_best(p, GIES)) for p in RAW for m in IBGE],
    ),
    Claim(
        "S3",
        "GIES is much faster than iBGe.",
        "MAP and MCMC, all six settings: three times the CPU time of GIES is still lower.",
        lambda e: [
            e.sample(p, GIES, "cpu_seconds").times(3).below(e.sample(p, m, "cpu_seconds")) for p in RAW for m in IBGE
        ],
        CAUSES["times"],
    ),
    Claim(
        "S3",
        "IGSP is slower than iBGe.",
        f"MAP and MCMC, ρ < 1: CPU time below that of IGSP. {_STOCK}",
        lambda e: [_seconds(e, p, m).below(_seconds(e, p, STOCK_IGSP)) for p in RAW[:-1] for m in IBGE],
        CAUSES["igsp_times"],
    ),
    Claim(
        "S3",
        "UT-IGSP is notably faster than IGSP.",
        "N_I = 10 against ρ = 0.3, which have about as many interventional rows: twice its CPU time is still lower. "
        + _STOCK,
        lambda e: [_seconds(e, soft(400, 10), STOCK_UT_IGSP).times(2).below(_seconds(e, perfect(0.3), STOCK_IGSP))],
        CAUSES["igsp_times"],
    ),
    Claim(
        "S4",
        "Standardising hardly changes iBGe and GIES.",
        "All six settings: mean SHD within 3 SE of that on the raw data.",
        lambda e: [
            e.sample(s, m).matches(e.sample(r, m))
            for r, s in zip(RAW, STANDARDISED, strict=True)
            for m in (*IBGE, GIES)
        ],
    ),
    Claim(
        "S4",
        "On standardised data with interventions, IGSP returns only the empty graph.",
        "0 < ρ < 1: at least 90% of its graphs are empty.",
        lambda e: [e.sample(panel, IGSP, "empty").between(0.9, 1) for panel in STANDARDISED[1:-1]],
        CAUSES["all_empty"],
    ),
]


def verdicts(evidence: Evidence) -> pd.DataFrame:
    return pd.DataFrame([verdict(claim, list(claim.test(evidence))) for claim in CLAIMS])


def verdict(claim: Claim, findings: list[Finding]) -> dict[str, Any]:
    """The evidence is that of the findings which decide: those that fail, or else those left open, or else all."""
    failing, unsettled = ([each for each in findings if each.holds is state] for state in (False, None))
    return {
        "figure": claim.figure,
        "claim": claim.statement,
        "verdict": "not reproduced" if failing else TOO_FEW if unsettled else "reproduced",
        "holding": len(findings) - len(failing) - len(unsettled),
        "findings": len(findings),
        "criterion": claim.criterion,
        "known_cause": claim.cause if failing else "",
        "evidence": "; ".join(dict.fromkeys(each.text for each in failing or unsettled or findings)),
    }
