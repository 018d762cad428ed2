"""The fine grid of magnitudes and distances over which every rate is summed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from upcross.arguments import Array
from upcross.errors import warn_of_accuracy
from upcross.risk.ground.models import Attenuation, Earthquake, Model
from upcross.risk.sources import Source

MAGNITUDE_STEP = 0.025
DISTANCE_STEP = 0.01
"""In ln(1 + distance / NEAR_KM)."""
NEAR_KM = 5.0


@dataclass(frozen=True, eq=False)
class Earthquakes:
    """Those of one source at one depth."""

    source: int
    edges: Array
    """Of the intervals of magnitude."""
    distances_km: Array
    """The middle of each ring."""
    depth_km: float
    rates: Array
    """A year, by interval and ring."""

    @property
    def at_edges(self) -> Earthquake:
        """An earthquake for each edge and ring."""
        return Earthquake(self.edges[:, None], self.distances_km, self.depth_km)

    @property
    def at_middles(self) -> Earthquake:
        """An earthquake for each of `rates`."""
        return Earthquake(middles(self.edges)[:, None], self.distances_km, self.depth_km)


@dataclass(frozen=True, eq=False)
class Shaking:
    """The spectral acceleration of each of `earthquakes` at one period, by edge and ring."""

    earthquakes: Earthquakes
    log_median: Array
    sigma: Array
    """Zero if the attenuation is taken as deterministic."""

    def at_median(self) -> "Shaking":
        """The same without scatter."""
        return replace(self, sigma=np.zeros_like(self.sigma))

    def rates_above(self, log_level: Array | float, variance: Array | float = 0.0) -> Array:
        """The yearly rate, by interval and ring, of passing a lognormal level."""
        margin, spread = self.log_median - log_level, middles(np.sqrt(self.sigma**2 + variance))
        with np.errstate(divide="ignore", invalid="ignore"):
            chance = ndtr(middles(margin) / spread)
            if not spread.all():
                # Without scatter, what counts is the part of each interval above the level.
                low, high = np.sort([margin[:-1], margin[1:]], axis=0)
                part = np.where(high > 0, np.minimum(high / (high - low), 1), 0)
                chance = np.where(spread > 0, chance, part)
        return self.earthquakes.rates * chance


def middles(edges: Array) -> Array:
    """The means of neighbours along the first axis."""
    return (edges[:-1] + edges[1:]) / 2


def fine_grid(sources: Sequence[Source], coarsening: int = 1) -> list[Earthquakes]:
    """The earthquakes of each source and depth. No ring straddles an edge of `usual_edges`."""
    magnitudes = np.round(np.arange(0, 10, coarsening * MAGNITUDE_STEP), 9)
    distances = NEAR_KM * np.expm1(np.arange(0, 7, coarsening * DISTANCE_STEP))
    distances = np.union1d(distances, usual_edges(sources)[1])
    grid = []
    for index, source in enumerate(sources):
        edges, (nearest, farthest) = _cut(magnitudes, source.m_min, source.m_max), source._reach
        rings, shares = np.array([nearest]), np.ones(1)
        if farthest > nearest:
            # A small source still needs rings enough to place its earthquakes.
            radii = np.union1d(
                _cut(distances, nearest, farthest), np.linspace(nearest, farthest, 9)
            )
            rings, shares = middles(radii), source._shares_between(radii)
        rates = np.outer(source._rates_between(edges), shares) / len(source._depths)
        grid += [Earthquakes(index, edges, rings, depth, rates) for depth in source._depths]
    return grid


def _cut(lattice: Array, low: float, high: float) -> Array:
    return np.r_[low, lattice[(lattice > low + 1e-9) & (lattice < high - 1e-9)], high]


def usual_edges(sources: Sequence[Source]) -> tuple[Array, Array]:
    """Round edges of cells that hold every earthquake: in magnitude, and in distance in km."""
    least, most = min(s.m_min for s in sources), max(s.m_max for s in sources)
    farthest = max(source._reach[1] for source in sources)
    step = next(step for step in (1, 2, 5, 10, 20, 50, 100, 200) if farthest < 20 * step)
    magnitudes = np.arange(np.floor(4 * least), np.ceil(4 * most) + 1) / 4
    return magnitudes, step * np.arange(farthest // step + 2)


def shaking_of(
    grid: Sequence[Earthquakes], attenuation: Attenuation, periods: Array, scatter: bool
) -> list[list[Shaking]]:
    """The spectral acceleration over the whole grid, for each of `periods`, s."""
    spectra = [(each, *attenuation._spectrum(each.at_edges, periods)) for each in grid]
    return [
        [Shaking(each, logs[..., i], scatter * sigmas[..., i]) for each, logs, sigmas in spectra]
        for i in range(len(periods))
    ]


def judge_range(model: Model, grid: Sequence[Earthquakes], parts: Sequence[Array]) -> None:
    """Warn if the grid leaves the model's range. `parts` is what each earthquake contributes."""
    outside = [model._validity.excludes(each.at_middles) for each in grid]
    if any(mask.any() for mask in outside):
        excluded = sum((part * mask).sum() for part, mask in zip(parts, outside, strict=True))
        share = excluded / (sum(part.sum() for part in parts) or 1)
        warn_of_accuracy(
            f"{model._name} holds for {model._validity}; the sources go beyond that, and those "
            f"earthquakes give {share:.1%} of the result"
        )
