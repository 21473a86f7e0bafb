"""Increasing maps from a variable's own scale to one on which it is linear."""

from dataclasses import dataclass

import numpy as np
from scipy.special import boxcox, inv_boxcox


@dataclass(frozen=True)
class Transform:
    """The power transform of Box and Cox (1964), of x + shift. A `sign` of −1 mirrors it, for a long left tail.

    With a `cofactor` it is arcsinh(x / cofactor) instead: a logarithm that stays finite around zero.
    """

    power: float = 1.0
    shift: float = 0.0
    sign: int = 1
    cofactor: float = 0.0

    @property
    def is_identity(self) -> bool:
        return self.power == 1

    def forward(self, values: np.ndarray) -> np.ndarray:
        """NaN or infinite outside the transform's domain."""
        if self.cofactor:
            return np.arcsinh(values / self.cofactor)
        return values if self.is_identity else self.sign * boxcox(self.sign * values + self.shift, self.power)

    def inverse(self, values: np.ndarray) -> np.ndarray:
        """Values below the transform's range give the end of its domain."""
        if self.is_identity:
            return values
        if self.cofactor:
            return np.sinh(values) * self.cofactor
        lowest = -1 / self.power if self.power else -np.inf
        return self.sign * (inv_boxcox(np.maximum(self.sign * values, lowest), self.power) - self.shift)

    def log_slope(self, values: np.ndarray) -> np.ndarray:
        """The log Jacobian of `forward`."""
        if self.is_identity:
            return np.zeros_like(values)
        if self.cofactor:
            return -np.log(np.hypot(values, self.cofactor))
        return (self.power - 1) * np.log(self.sign * values + self.shift)

    def formula(self) -> str:
        """In terms of x."""
        if self.is_identity:
            return "x"
        if self.cofactor:
            return f"arcsinh(x / {self.cofactor:.3g})"
        mirror = "−" * (self.sign < 0)
        inner = f"{mirror}x {'−' if self.shift < 0 else '+'} {abs(self.shift):.3g}" if self.shift else f"{mirror}x"
        return f"{mirror}ln({inner})" if self.power == 0 else f"{mirror}(({inner})^{self.power:g} − 1) / {self.power:g}"
