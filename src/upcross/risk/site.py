"""A site: its earthquakes, and the motion that each brings."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from upcross.arguments import Array, numbers, settle, table
from upcross.errors import InputError
from upcross.excitation.targets import Tabulated
from upcross.risk.earthquakes import Earthquakes, fine_grid, usual_edges
from upcross.risk.ground.durations import AfshariStewart2016
from upcross.risk.ground.functions import (
    DurationFunction,
    SpectrumFunction,
    as_attenuation,
    as_duration,
)
from upcross.risk.ground.models import Attenuation, Duration, Earthquake
from upcross.risk.ground.spectra import BooreJoynerFumal1997
from upcross.risk.sources import Source, checked_sources

SHORTEST_PERIOD = 0.02
PERIODS_A_DECADE = 30
MOST_EDGES = 2000


@dataclass(frozen=True, eq=False)
class CellRates:
    """Yearly rates over cells of the magnitude-distance plane."""

    magnitudes: Array
    """The edges of the cells."""
    distances_km: Array
    """The edges of the cells, to the epicentre. A cell holds its lower edge."""
    by_source: Array = field(repr=False)
    """By source, magnitude and distance."""

    @property
    def total(self) -> Array:
        """By magnitude and distance."""
        return self.by_source.sum(axis=0)


@dataclass(frozen=True, eq=False, init=False)
class Site:
    """The seismicity about the origin, and its ground motion. One site serves any structure.

    Args:
        attenuation: By default `BooreJoynerFumal1997()`. It may be a function
            f(magnitude, distance_km, depth_km, periods) of one earthquake, which returns the
            medians in m/s² and the deviations of their natural logarithms.
        duration: By default `AfshariStewart2016`, with the attenuation's vs30 and mechanism if it
            has them. It may be a function f(magnitude, distance_km, depth_km), which returns the
            5% to 95% significant duration in s.
    """

    sources: tuple[Source, ...]
    attenuation: Attenuation
    duration: Duration

    def __init__(
        self,
        sources: Source | Sequence[Source],
        attenuation: Attenuation | SpectrumFunction | None = None,
        duration: Duration | DurationFunction | None = None,
    ) -> None:
        spectra = BooreJoynerFumal1997() if attenuation is None else as_attenuation(attenuation)
        if duration is None:
            duration = AfshariStewart2016(**conditions_of(spectra))
        settle(self, sources=checked_sources(sources), attenuation=spectra)
        settle(self, duration=as_duration(duration))

    def rates(
        self, magnitudes: ArrayLike | None = None, distances_km: ArrayLike | None = None
    ) -> CellRates:
        """The exact joint rate between these edges. By default the cells hold every earthquake."""
        usual = usual_edges(self.sources)
        m = usual[0] if magnitudes is None else _edges("magnitudes", magnitudes)
        r = usual[1] if distances_km is None else _edges("distances_km", distances_km)
        rates = [np.outer(s._rates_between(m), s._shares_between(r)) for s in self.sources]
        return CellRates(m, r, np.array(rates))

    def spectrum(self, magnitude: float, distance_km: float, depth_km: float) -> Tabulated:
        """The median 5%-damped spectrum of one earthquake from 0.02 to 10 s, as a target."""
        earthquake = Earthquake.checked(magnitude, distance_km, depth_km)
        self.attenuation._judge(earthquake)
        return self._target(earthquake, periods_up_to(10.0))

    def _target(self, earthquake: Earthquake, periods: Array) -> Tabulated:
        name = f"Magnitude {earthquake.magnitude:.3g} at {earthquake.distance_km:.3g} km"
        corners = self.attenuation._periods.clip(periods[0], periods[-1])
        periods = np.union1d(periods, corners)
        logs, _ = self.attenuation._spectrum(earthquake, periods)
        return Tabulated(periods, np.exp(logs), name=name)

    @cached_property
    def _grid(self) -> list[Earthquakes]:
        return fine_grid(self.sources)


def conditions_of(attenuation: Attenuation) -> dict[str, Any]:
    """The vs30 and the mechanism of a model, as far as it has them, for a duration to share."""
    names = ("vs30", "mechanism")
    return {name: getattr(attenuation, name) for name in names if hasattr(attenuation, name)}


def periods_up_to(longest: float) -> Array:
    """The rows of a cell's spectrum, s."""
    # Every third row is kept where a spectrum is costly to find, and both ends must stay.
    count = 3 * round(PERIODS_A_DECADE / 3 * np.log10(longest / SHORTEST_PERIOD))
    return np.geomspace(SHORTEST_PERIOD, longest, count + 1)


def _edges(name: str, values: ArrayLike) -> Array:
    edges = numbers(name, values, at_least=0)
    if edges.size < 2:
        raise InputError(f"{name} must hold at least two edges")
    return table((name, name), edges, edges, most_rows=MOST_EDGES)[0]
