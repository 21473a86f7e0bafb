"""What was done to the data before the network was learned, in plain words and in numbers for a picture."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ibge.data.adjustment import Adjustment
from ibge.errors import listing
from ibge.posterior.mechanisms import error_variances
from ibge.posterior.responses import within_variances
from ibge.scores import Score


class Step(NamedTuple):
    title: str
    text: str
    share: float  # how much it touched
    of: str  # what that is a share of


class Adjustments(NamedTuple):
    steps: list[Step]
    shares: pd.DataFrame  # variables × covariates and factors: of the variance, the most affected variable first
    scales: dict[str, str]  # the formula of each variable that is not on its own scale


def describe_adjustments(score: Score) -> Adjustments:
    adjustment, variables = score.adjustment, score.data.variables
    if adjustment is None:
        return Adjustments([], pd.DataFrame(), {})
    shares = pd.DataFrame(adjustment.shares, list(variables), dtype=float)
    shares = shares.div(shares.sum(axis=1).clip(lower=1), axis=0)  # covariates that go together claim a part twice
    scales = _scales(adjustment, variables)
    steps = [*_scale_steps(adjustment, scales), *_subtractions(adjustment, shares)]
    if adjustment.robust:
        steps += _robust_steps(adjustment, score)
    if adjustment.errors:
        steps += _evidence_steps(adjustment, score)
    return Adjustments(steps, shares.iloc[np.argsort(-shares.sum(axis=1).to_numpy(), kind="stable")], scales)


def _scales(adjustment: Adjustment, variables: Sequence[str]) -> dict[str, str]:
    offset = adjustment.log_offset
    inner = "x" if offset is None else f"ln(x {'−' if offset < 0 else '+'} {abs(offset):g})" if offset else "ln(x)"
    formulas = (transform.formula().replace("x", inner) for transform in adjustment.transforms)
    return {name: formula for name, formula in zip(variables, formulas, strict=True) if formula != "x"}


def _scale_steps(adjustment: Adjustment, scales: dict[str, str]) -> Iterator[Step]:
    share = len(scales) / len(adjustment.transforms)
    if adjustment.counts:
        text = "Counts were put on a log scale, allowing for the noise of counting."
    elif share == 1 and len(set(scales.values())) == 1:
        text = f"Every variable x was modelled as {next(iter(scales.values()))}."
    elif scales:
        text = f"Skewed variables were put on a more even scale: {listing(scales, most=6)}."
    elif adjustment.robust:
        text = "No variable needed another scale."
    else:
        return
    yield Step("Scale", text, share, "variables")


def _subtractions(adjustment: Adjustment, shares: pd.DataFrame) -> Iterator[Step]:
    count = len(adjustment.factors)
    covariates, factors = np.split(shares.to_numpy(), [shares.shape[1] - count], axis=1)
    for name, share in zip(shares.columns, covariates.mean(axis=0), strict=False):
        if name in adjustment.covariate_means:
            text = f"What rises or falls with {name!r} was subtracted from every variable."
        else:
            levels = sum(key.startswith(f"{name}=") for key in adjustment.covariates)
            text = f"The differences between the {levels:,} values of {name!r} were subtracted from every variable."
        yield Step("Covariate", text, share, "variance")
    if adjustment.robust:
        causes = "One unmeasured cause moves" if count == 1 else f"{count} unmeasured causes move"
        text = f"{causes} many variables together, as cell size, depth or a batch would. "
        text += "They are fitted together with the arcs." if adjustment.errors else "That part was subtracted."
        text = text if count else "No unmeasured cause of many variables was found."
        yield Step("Hidden factors", text, factors.sum(axis=1).mean(), "variance")


def _robust_steps(adjustment: Adjustment, score: Score) -> Iterator[Step]:
    rows, n = int(score.data.statistics.row_counts.sum()), len(score.data.variables)
    text = (
        f"Rows that lie far from the rest count for less: {adjustment.outlying_rows:,} got under half the usual weight."
    )
    text = text if adjustment.outlying_rows else "No row lies far from the rest."
    yield Step("Outlying rows", text, adjustment.outlying_rows / rows, "rows")
    if groups := adjustment.shared_noise:
        shown = "; ".join(listing(group, most=5) for group in groups[:5]) + "; …" * (len(groups) > 5)
        fate = "An unmeasured cause joins them" if adjustment.errors else "They get no edge"
        text = f"Some variables vary together, though moving one leaves the others alone. {fate}: {shown}."
        yield Step("Shared noise", text, sum(map(len, groups)) / n, "variables")
    if missing := adjustment.imputed_values:
        text = f"Missing values were estimated from the rest of their rows: {missing:,} in all."
        yield Step("Missing values", text, missing / rows / n, "values")
    if score.data.interventions:
        offsets = np.sqrt([variance for variance in score.prior.offset_variances or () if variance > 0])
        text = "No offsets between conditions were found."
        if len(offsets):
            text = (
                f"Variables differ between conditions that do not target them, typically by {np.median(offsets):.2f} "
                "standard deviations of their noise. A target has to stand out from that."
            )
        yield Step("Offsets", text, len(offsets) / n, "variables")


def _evidence_steps(adjustment: Adjustment, score: Score) -> Iterator[Step]:
    errors, counting = np.minimum(error_variances(score) / within_variances(score.data), 1)
    text = "No error of measurement was found."
    if errors.max() >= 0.005:
        worst = score.data.variables[errors.argmax()]
        text = (
            f"It passes through no arc. It is typically {np.median(errors):.0%} of the variance within a condition, "
            f"and at most {errors.max():.0%}, in {worst!r}."
        )
        text += f" Counting alone typically makes up {np.median(counting):.0%}." if adjustment.counting else ""
    yield Step("Measurement error", text, errors.mean(), "variance left")
    worth, rows = adjustment.covariation or (0, 0)
    if rows > 0:
        text = f"How the variables vary together within conditions was worth {worth:,.0f} of its {rows:,.0f} rows."
        text += " The worse a network can explain it, the more the interventions' responses decide."
        yield Step("Covariation", text, min(worth / rows, 1), "rows")
