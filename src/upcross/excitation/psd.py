"""Power spectral densities of ground acceleration: two-sided, per rad/s, in m²/s³.

White noise of density s0 has E[w(t) w(t + u)] = 2 pi s0 delta(u). Frequencies are in Hz.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from upcross.arguments import Array, choice, float_or_array, number, numbers, settle, table
from upcross.errors import InputError

__all__ = ["PSD", "Tabulated", "White", "convert"]

MOST_ROWS = 1_000_000
DENSITIES = {"at_least": 1e-100, "at_most": 1e100}
"""Within these, variances and their products stay inside the range of floats."""

_CONVENTIONS = {
    "two-sided per rad/s": 1.0,
    "one-sided per rad/s": 2.0,
    "two-sided per Hz": 2 * math.pi,
    "one-sided per Hz": 4 * math.pi,
}


class PSD(ABC):
    """The base of all PSDs."""

    def __call__(self, frequencies: ArrayLike) -> Array | float:
        """The density (m²/s³) at `frequencies` (Hz, from 0)."""
        return float_or_array(self._densities(numbers("frequencies", frequencies, at_least=0)))

    @abstractmethod
    def _densities(self, frequencies: Array) -> Array: ...


@dataclass(frozen=True)
class White(PSD):
    """The density `s0` (m²/s³) at every frequency."""

    s0: float

    def __post_init__(self) -> None:
        settle(self, s0=number("s0", self.s0, remedy="", **DENSITIES))

    def _densities(self, frequencies: Array) -> Array:
        return np.full(frequencies.shape, self.s0)


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Tabulated(PSD):
    """Positive `densities` (m²/s³) at increasing `frequencies` (Hz).

    It is straight on log-log axes between the rows, and zero outside them.
    """

    frequencies: Array
    densities: Array

    def __init__(self, frequencies: ArrayLike, densities: ArrayLike) -> None:
        remedy = "the table is read on log-log axes, so leave out any row with a 0"
        at, values = table(
            ("frequencies", "densities"),
            numbers("frequencies", frequencies, above=0, remedy=remedy),
            numbers("densities", densities, remedy=remedy, **DENSITIES),
            most_rows=MOST_ROWS,
        )
        if not len(at):
            raise InputError("a PSD needs at least one row")
        settle(self, frequencies=at, densities=values)

    def __repr__(self) -> str:
        low, high = self.frequencies[[0, -1]]
        return f"Tabulated({len(self.frequencies)} rows, {low:g} to {high:g} Hz)"

    def _densities(self, frequencies: Array) -> Array:
        low, high = self.frequencies[[0, -1]]
        # The reciprocal of a period may miss an end of the table by a rounding error.
        inside = (frequencies >= low * (1 - 1e-12)) & (frequencies <= high * (1 + 1e-12))
        at = np.log(np.clip(frequencies, low, high))
        return inside * np.exp(np.interp(at, np.log(self.frequencies), np.log(self.densities)))


def convert(
    densities: ArrayLike, *, given: str = "two-sided per rad/s", wanted: str = "two-sided per rad/s"
) -> Array | float:
    """`densities` in another convention: "one-sided" or "two-sided", "per Hz" or "per rad/s".

    For example, `convert(g, given="one-sided per Hz")` is what upcross takes.
    """
    factor = _CONVENTIONS[choice("wanted", wanted, _CONVENTIONS)]
    factor /= _CONVENTIONS[choice("given", given, _CONVENTIONS)]
    return float_or_array(factor * numbers("densities", densities, at_least=0))
