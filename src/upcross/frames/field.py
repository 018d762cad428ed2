"""The random field of a member's flexibility."""

from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from upcross.arguments import Array, choice, float_or_array, number, numbers, settle

CORRELATIONS = ("rational", "gaussian", "exponential")
DISTRIBUTIONS = ("gaussian", "lognormal")


@dataclass(frozen=True)
class Field:
    """A flexibility of (1 + f) / EI, where f has a mean of zero and the standard deviation `cov`.

    With u the distance between two points over `length`, `correlation` is "rational"
    ((1 - 3 u²) / (1 + u²)³), "gaussian" (exp(-u²)), "exponential" (exp(-u)), or a SymPy
    expression in one symbol that stands for u. 1 + f has the `distribution` "gaussian", which
    suits a `cov` up to 0.2, or "lognormal", which is never negative.
    """

    cov: float
    correlation: str | Any
    length: float
    distribution: str = "gaussian"

    def __post_init__(self) -> None:
        settle(
            self,
            cov=number("cov", self.cov, at_least=0, at_most=1, remedy="give 0.1 for 10%"),
            length=number("the correlation length", self.length, above=0),
        )
        choice("distribution", self.distribution, DISTRIBUTIONS)
        if hasattr(self.correlation, "free_symbols"):
            kernels_of(self.correlation)
        else:
            choice("correlation", self.correlation, CORRELATIONS)

    def rho(self, distance: ArrayLike) -> Array | float:
        """The correlation coefficient of f at two points `distance` apart."""
        module, name = kernels_of(self.correlation)
        lag = np.abs(numbers("distance", distance)) / self.length
        return float_or_array(getattr(module, name)(lag)[0])

    def spectrum(self, wavenumber: ArrayLike) -> Array | float:
        """The two-sided spectrum of f per rad/length. Its integral over all of them is cov²."""
        module, name = kernels_of(self.correlation)
        scaled = np.abs(numbers("wavenumber", wavenumber)) * self.length
        if isinstance(self.correlation, str):
            density = getattr(module, f"{name}_spectrum")(scaled)
        else:
            from upcross.frames.custom_correlation import spectrum

            density = spectrum(module, scaled)
        return float_or_array(self.cov**2 * self.length * density)


def kernels_of(correlation: str | Any) -> tuple[ModuleType, str]:
    """The generated module that holds `correlation`, and its name there."""
    if isinstance(correlation, str):
        from upcross.generated import fields

        return fields, correlation
    from upcross.frames.custom_correlation import build

    module = build(correlation)
    return module, module.NAMES[0]
