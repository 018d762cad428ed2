"""The paper's cases, each solved by both of its methods and by simulation.

The predominant period is 1 s and the rms acceleration 1 m/s², so times are in T0 and
accelerations in beta.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import upcross as ux
from upcross.reproduce.charts import Axis
from upcross.reproduce.exhibits import knowingly_approximate

GROUND = ux.psd.BandPass(1, 0.9, 1)
CHANCES = np.array([0.02, *np.arange(1, 20) / 20, 0.98])
METHODS = {
    "pure_birth": "Pure birth",
    "peak_envelope": "Peak envelope",
    "monte_carlo": "Simulation",
}
PERIOD = Axis("period_ratio", "Natural period, Tn / T₀", log=True)


class Case(NamedTuple):
    """The equivalent duration and the natural period, both over T0, and the damping."""

    duration: float
    period: float
    damping: float

    @property
    def problem(self) -> tuple[ux.Oscillator, ux.Excitation]:
        """The oscillator and the motion."""
        motion = ux.Excitation(GROUND, ux.kameda.envelope(self.duration, 1))
        return ux.Oscillator(self.period, self.damping), motion

    @property
    def omega(self) -> float:
        """The natural frequency, rad/s."""
        return 2 * np.pi / self.period

    def times(self, points: int) -> NDArray[np.float64]:
        """From just after the start until well past the largest response."""
        end = 4 * self.duration + 3 * self.period
        return np.linspace(end / points, end, points)


BENCHMARK = Case(10, 1, 0.05)
"""The case of Table 2, whose error the paper takes as the most that can be tolerated."""


class Grid(NamedTuple):
    """The cases of the figures, and the samples of each."""

    durations: tuple[float, ...] = (3, 10, 20)
    periods: tuple[float, ...] = (0.25, 0.5, 1, 2, 4, 8)
    dampings: tuple[float, ...] = (0.02, 0.05, 0.1, 0.2)
    samples: int = 1500
    benchmark_samples: int = 20_000
    """Of the two cases for which the paper prints numbers."""


class Peak(NamedTuple):
    """The distribution of the largest displacement, m."""

    mean: float
    std: float
    levels: NDArray[np.float64]
    """At CHANCES."""

    def level(self, chance: float) -> float:
        """The level at one of CHANCES."""
        return float(np.interp(chance, CHANCES, self.levels))


def peak(case: Case, method: str, samples: int) -> Peak:
    """By one of METHODS."""
    return _simulated(case, samples) if method == "monte_carlo" else _solved(case, method)


@cache
def _simulated(case: Case, samples: int) -> Peak:
    peaks = ux.simulate(*case.problem, samples, seed=0).peaks
    return Peak(peaks.mean(), peaks.std(ddof=1), np.quantile(peaks, CHANCES))


@cache
def _solved(case: Case, method: str) -> Peak:
    with knowingly_approximate():
        found = ux.peak_response(*case.problem, method)
        return Peak(found.mean, found.std, np.asarray(found.quantile(CHANCES)))


def error(case: Case, method: str, samples: int, chance: float | None = None) -> float:
    """Against simulation: the relative error of the level at `chance`, or else of the mean."""
    ours, true = peak(case, method, samples), peak(case, "monte_carlo", samples)
    return (ours.level(chance) / true.level(chance) if chance else ours.mean / true.mean) - 1


@cache
def reduction_factor(case: Case) -> float:
    """The one that `peak_envelope` uses."""
    with knowingly_approximate():
        return ux.kameda.reduction_factor(*case.problem)


def duration_name(duration: float) -> str:
    """For a legend or a panel."""
    return f"τ/T₀ = {duration:g}"


def damping_name(damping: float) -> str:
    """For a legend or a panel."""
    return f"Damping {damping:.0%}"
