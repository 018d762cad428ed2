"""What a study of risk finds."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from upcross.arguments import Array, float_or_array, numbers
from upcross.risk.cells import CellResponse
from upcross.risk.site import CellRates


class Boundary(NamedTuple):
    """The least magnitude whose median motion brings failure, at the distances that have one."""

    distances_km: Array
    magnitudes: Array


class AnalysedCell(NamedTuple):
    """An earthquake that was analysed, and the response to its median motion."""

    magnitude: float
    distance_km: float
    duration: float
    """From 5% to 95% of the Arias intensity, s."""
    psa: float
    """At the structure's first period, m/s²."""
    response: CellResponse


@dataclass(frozen=True, eq=False, repr=False)
class Risk:
    """The probability that a structure fails at a site. Every probability is for one year."""

    probability: float
    error: float
    """One standard error of `probability`, from the sampling of motions. Other routes have 0."""
    refinement: float
    """How much the second half of the cells changed `probability`: about the error that is left
    from interpolating between them."""
    states: Mapping[str, float]
    """Under Park-Ang, the probability of reaching "severe" damage and "collapse"."""
    separate: float
    """What a uniform hazard spectrum with a duration from its own hazard curve would give."""
    deformation_alone: float
    """What the criterion would give without its energy."""
    without_scatter: float
    """What the paper's deterministic attenuation and sharp boundary give."""
    boundary: Boundary
    """For earthquakes at `depth_km`."""
    breakdown: CellRates
    """The yearly rate of failure, by source, magnitude and distance."""
    cells: tuple[AnalysedCell, ...]
    depth_km: float
    """Of the cells: the least of any source."""
    route: str
    scatter: bool

    def lifetime(self, years: ArrayLike) -> Array | float:
        """The probability of failure within `years`. Damage is repaired after each earthquake."""
        rate = self.breakdown.total.sum()
        return float_or_array(-np.expm1(-rate * numbers("years", years, at_least=0)))

    def __repr__(self) -> str:
        error = f" ± {self.error:.1e}" if self.error else ""
        return f"Risk({self.probability:.3e}{error} a year, {self.route}, {len(self.cells)} cells)"
