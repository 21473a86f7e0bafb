"""Where one variable is far from linear-Gaussian, given its parents."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc, ndtri

from ibge.models.rows import group_means
from ibge.report.checks.regression import FALSE_ALARM_RATE, FEWEST_SPARE_ROWS, standardized

HISTOGRAM_EDGES = np.linspace(-4, 4, 25)


class VariableCheck(NamedTuple):
    variable: str
    problems: dict[str, str]  # each with the figure behind it
    histogram: np.ndarray | None  # the density of the standardised residuals; None if there are too few to judge


def check_variable(
    name: str, values: np.ndarray, parents: np.ndarray, groups: np.ndarray, variable_count: int
) -> VariableCheck:
    """`parents` is rows × parents. A curve must show within `groups`. The more variables, the stricter each check."""
    level = FALSE_ALARM_RATE / variable_count
    if len(values) < parents.shape[1] + FEWEST_SPARE_ROWS:
        return VariableCheck(name, {}, None)
    counts = np.unique(values, return_counts=True)[1]
    if len(counts) == 1:
        return VariableCheck(name, {"discrete": "one value"}, None)
    values, parents = standardized(values), standardized(parents)
    residuals = _residuals(values, parents)
    if residuals.var() < 1e-6:
        return VariableCheck(name, {"duplicate": "R² above 0.999999"}, None)
    if len(counts) <= min(10, len(values) // 4):
        problems = {"discrete": f"{len(counts)} distinct values"}
    elif counts.max() > 0.3 * len(values):
        problems = {"discrete": f"{counts.max() / len(values):.0%} share one value"}
    else:
        problems = dict(_shape_problems(residuals, level)) | dict(_dependence_problems(values, parents, groups, level))
    clipped = np.clip(standardized(residuals), HISTOGRAM_EDGES[0], HISTOGRAM_EDGES[-1])
    return VariableCheck(name, problems, np.histogram(clipped, HISTOGRAM_EDGES, density=True)[0])


def _shape_problems(residuals: np.ndarray, level: float) -> Iterator[tuple[str, str]]:
    z, critical = standardized(residuals), -ndtri(level / 2)
    skewness, kurtosis = np.mean(z * z * z), np.mean((z * z) ** 2) - 3
    low, median, high = np.quantile(z, [0.05, 0.5, 0.95])
    lopsided = abs(high + low - 2 * median) > 0.15 * (high - low)  # a single outlier gives a high skewness too
    if lopsided and abs(skewness) > max(1, critical * np.sqrt(6 / len(z))):
        yield "skewed", f"skewness {skewness:.1f}"
    elif kurtosis > max(2, 2 * critical * np.sqrt(24 / len(z))):  # doubled, as kurtosis is slow to become normal
        yield "heavy tails", f"excess kurtosis {kurtosis:.1f}"


def _dependence_problems(
    values: np.ndarray, parents: np.ndarray, groups: np.ndarray, level: float
) -> Iterator[tuple[str, str]]:
    rows, count = parents.shape
    spare = rows - 3 * count - groups.max() - 1
    if not count or spare < FEWEST_SPARE_ROWS:
        return
    residuals = _residuals(values, parents)
    columns = np.column_stack([values, parents, parents * parents, parents * parents * parents])
    within = columns - group_means(columns, groups, np.ones(rows))[groups]
    curved, straight = (_residuals(within[:, 0], within[:, 1:end]).var() for end in (None, count + 1))
    left = curved / straight if straight > 1e-12 else 1
    if left < 0.9 and fdtrc(2 * count, spare, (1 / max(left, 1e-12) - 1) * spare / (2 * count)) < level:
        yield "curved", f"squares and cubes explain {1 - left:.0%} of the rest"
        return
    ranks = [standardized(x.argsort().argsort().astype(float)) for x in (values - residuals, np.abs(residuals))]
    correlation = np.mean(ranks[0] * ranks[1])
    if abs(correlation) > max(0.3, -ndtri(level / 2) / np.sqrt(rows)):
        yield "uneven spread", f"rank correlation {correlation:.2f} with the level"


def _residuals(values: np.ndarray, regressors: np.ndarray) -> np.ndarray:
    design = np.column_stack([np.ones(len(values)), regressors])
    return values - design @ np.linalg.lstsq(design, values)[0]
