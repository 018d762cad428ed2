"""Where earthquakes happen, and how often."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from upcross.arguments import Array, instance, number, numbers, settle
from upcross.errors import InputError
from upcross.generated import risk as kernels
from upcross.risk import polygons

MOST_DEPTHS = 300
"""Of all the sources together."""


class Source(ABC):
    """Earthquakes as points, with truncated Gutenberg-Richter recurrence."""

    rate: float
    b_value: float
    m_min: float
    m_max: float
    depth_km: ArrayLike
    name: str

    def _check(self) -> None:
        m_min = number("m_min", self.m_min, at_least=0, at_most=10)
        depths = numbers("depth_km", self.depth_km, at_least=0, at_most=700, remedy="give km")
        if depths.ndim > 1 or not depths.size:
            raise InputError(f"depth_km must be a number or a list, not of shape {depths.shape}")
        settle(
            self,
            rate=number("rate", self.rate, above=0, at_most=1e6, remedy="give it a year"),
            b_value=number("b_value", self.b_value, at_least=1e-3, at_most=5),
            m_min=m_min,
            m_max=number("m_max", self.m_max, at_least=m_min + 1e-3, at_most=10),
            depth_km=tuple(depths.tolist()) if depths.ndim else float(depths),
            name=instance("name", self.name, str, '"Coastal zone"'),
        )

    @property
    def _depths(self) -> list[float]:
        return np.atleast_1d(self.depth_km).tolist()

    def _rates_between(self, magnitudes: Array) -> Array:
        """The yearly rate between each magnitude and the next."""
        excess = np.clip(magnitudes, self.m_min, self.m_max) - self.m_min
        above = kernels.share_above(excess, self.m_max - self.m_min, self.b_value)
        return self.rate * (above[:-1] - above[1:])

    def _shares_between(self, distances_km: Array) -> Array:
        """The share of the epicentres from each distance up to, but not at, the next."""
        return np.maximum(np.diff(self._share_within(distances_km)), 0)

    @abstractmethod
    def _share_within(self, distances_km: Array) -> Array: ...

    @property
    @abstractmethod
    def _reach(self) -> tuple[float, float]:
        """The distances of the nearest and the farthest epicentre, km."""


@dataclass(frozen=True, eq=False)
class AreaSource(Source):
    """Epicentres spread evenly over a polygon.

    Args:
        polygon_km: From 3 to 5000 vertices (x, y) in order, in km from the site. The outline may
            be concave and may hold the site, but must not cross itself.
        rate: Earthquakes a year of magnitude `m_min` or more.
        b_value: The slope of log10 of the rate against the moment magnitude.
        depth_km: Of the hypocentres: a number, or a list of equally likely ones.
    """

    polygon_km: ArrayLike = field(repr=False)
    rate: float
    b_value: float
    m_min: float
    m_max: float
    depth_km: ArrayLike
    _: KW_ONLY
    name: str = ""

    def __post_init__(self) -> None:
        settle(self, polygon_km=polygons.checked_polygon(self.polygon_km))
        self._check()

    def _share_within(self, distances_km: Array) -> Array:
        return polygons.share_within(np.asarray(self.polygon_km), distances_km)

    @property
    def _reach(self) -> tuple[float, float]:
        return polygons.reach(np.asarray(self.polygon_km))


@dataclass(frozen=True, eq=False)
class PointSource(Source):
    """One epicentre at `position_km`, (x, y) from the site. The rest is as in `AreaSource`."""

    position_km: ArrayLike
    rate: float
    b_value: float
    m_min: float
    m_max: float
    depth_km: ArrayLike
    _: KW_ONLY
    name: str = ""

    def __post_init__(self) -> None:
        position = polygons.coordinates("position_km", self.position_km)
        if position.shape != (2,):
            raise InputError(f"position_km must be one point (x, y), not {position.tolist()}")
        settle(self, position_km=tuple(position.tolist()))
        self._check()

    def _share_within(self, distances_km: Array) -> Array:
        return (self._reach[0] < distances_km).astype(np.float64)

    @property
    def _reach(self) -> tuple[float, float]:
        distance = float(np.hypot(*np.asarray(self.position_km)))
        return distance, distance


def checked_sources(sources: Source | Sequence[Source]) -> tuple[Source, ...]:
    """One source or several, as a tuple."""
    example = "ux.risk.AreaSource(polygon_km, rate, b_value, m_min, m_max, depth_km)"
    listed = sources if isinstance(sources, Sequence) else [sources]
    checked = tuple(instance("each source", each, Source, example) for each in listed)
    if not 0 < (depths := sum(len(each._depths) for each in checked)) <= MOST_DEPTHS:
        raise InputError(f"give 1 to {MOST_DEPTHS} sources, counting each depth, not {depths}")
    return checked
