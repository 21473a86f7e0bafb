"""What was done to a table's values before the score saw them."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ibge.data.transforms import Transform


class Noise(NamedTuple):
    """How each variable's noise still differs from Gaussian, once it is cleaned."""

    kurtoses: list[float]
    coarse: list[bool]  # so few values, as in a gene that is mostly zero, that the spread merely follows the mean
    inflations: list[float]  # of its variance by the errors of counting, which a condition's mean still has


class Held(NamedTuple):
    """A variable in the rows where some hard interventions set it. No covariate acts on it there."""

    variable: int
    interventions: list[int]
    rows: int
    mean: float  # transformed, but with nothing subtracted
    variance: float
    level: float  # the mean in the column's own unit


@dataclass(frozen=True, kw_only=True)
class Adjustment:
    """Each variable was transformed, and then the covariates' parts were subtracted, about their means.

    So were the factors' in a robust fit of format 2. Where there are `errors`, the factors are part of the model.
    The result is what `Dataset` calls original: `values * scale + center`. Each list has an entry per variable.
    """

    transforms: tuple[Transform, ...]
    log_offset: float | None = None  # ln(x + log_offset) came before the transforms, at the user's wish
    robust: bool = False
    counts: bool = False
    covariates: dict[str, list[float]] = field(default_factory=dict)  # by column, or column=level: its total effect
    covariate_means: dict[str, float] = field(default_factory=dict)  # of the numeric ones
    factors: list[list[float]] = field(default_factory=list)  # the total effect of each factor, of variance 1
    shares: dict[str, list[float]] = field(default_factory=dict)  # of the variance: by covariate, depth or factor
    removed: list[list[float]] = field(
        default_factory=list
    )  # rows R, with RᵀR the covariance that covariates and factors add
    removed_from_runs: list[list[float]] = field(default_factory=list)  # likewise, from the conditions' means
    shared_noise: list[list[str]] = field(default_factory=list)  # groups that vary together, though none moves another
    smearing: list[float] = field(default_factory=list)  # added to a normal mean, for a level in the own unit
    held: list[Held] = field(default_factory=list)
    outlying_rows: int = 0  # those given less than half the usual weight
    imputed_values: int = 0
    errors: list[float] = field(default_factory=list)  # the variance of measurement, which no arc passes on
    counting: list[float] = field(default_factory=list)  # the part of it that is the variance of counting
    covariation: list[float] = field(default_factory=list)  # what it was found to be worth, and its rows
    loops: bool = False  # whether the networks may have them
    feedback: list[list[str]] = field(default_factory=list)  # if they may not: the variables of each that shows
    # Only a robust fit of format 2 has these two.
    noise: Noise | None = None
    discounts_drift: bool = False  # whether a target must stand out from the differences between runs

    def forward(self, variable: int, values: np.ndarray) -> np.ndarray:
        """From the column's own unit. Not finite where the transform is not defined."""
        with np.errstate(all="ignore"):
            logged = values if self.log_offset is None else np.log(values + self.log_offset)
        return self.transforms[variable].forward(logged)

    def inverse(self, variable: int, values: np.ndarray) -> np.ndarray:
        """Back to the column's own unit."""
        logged = self.transforms[variable].inverse(values)
        return logged if self.log_offset is None else np.exp(logged) - self.log_offset

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> "Adjustment":
        fields: dict[str, Any] = content | {"transforms": tuple(Transform(**each) for each in content["transforms"])}
        fields["held"] = [Held(*each) for each in content.get("held", [])]
        return replace(cls(**fields), noise=Noise(*content["noise"]) if content["noise"] else None)
