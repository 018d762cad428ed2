"""Target response spectra: the design spectra of three standards, and tables of one's own."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from upcross.arguments import (
    Array,
    choice,
    damping_ratio,
    float_or_array,
    number,
    numbers,
    settle,
    table,
)
from upcross.errors import InputError
from upcross.units import G

__all__ = ["Tabulated", "Target", "asce7", "eurocode8", "rg160"]

_COMPONENTS = ("horizontal", "vertical")

# A period that has been through 1 / (1 / T) or exp(log(T)) still counts as the end of a range.
_ROUNDING = 1e-12


class Target(ABC):
    """A pseudo-acceleration response spectrum at one `damping`, a fraction of critical."""

    damping: float

    @property
    @abstractmethod
    def name(self) -> str:
        """A short description, for titles."""

    @property
    @abstractmethod
    def period_range(self) -> tuple[float, float]:
        """The shortest and longest periods covered, in s. They may be 0 and infinity."""

    def psa(self, periods: ArrayLike) -> Array | float:
        """Pseudo-acceleration in m/s², at periods in s that lie within `period_range`."""
        return float_or_array(self._psa(self._covered(periods)))

    def sd(self, periods: ArrayLike) -> Array | float:
        """Spectral displacement PSA (T / 2 pi)² in m, at periods in s within `period_range`."""
        periods = self._covered(periods)
        return float_or_array(self._psa(periods) * (periods / (2 * math.pi)) ** 2)

    @abstractmethod
    def _psa(self, periods: Array) -> Array:
        """Pseudo-acceleration at periods known to be in range."""

    def _covered(self, periods: ArrayLike) -> Array:
        periods = numbers("periods", periods, at_least=0)
        shortest, longest = self.period_range
        outside = (periods < shortest * (1 - _ROUNDING)) | (periods > longest * (1 + _ROUNDING))
        if outside.any():
            raise InputError(
                f"the period {periods[outside][0]:.13g} s is outside the target ({self.name}), "
                f"which covers {shortest:.13g} to {longest:.13g} s; "
                "stay within that range, or give a table that reaches further"
            )
        return np.clip(periods, shortest, longest)


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Tabulated(Target):
    """A spectrum given at two or more periods, and never extrapolated.

    Rows are joined by straight lines on log-log axes. Those axes cannot hold T = 0, so a row
    there is joined to the next by a straight line on linear axes.

    Args:
        periods: In s, from 0 up, in increasing or decreasing order. Stored increasing.
        accelerations: Positive pseudo-accelerations, in m/s².
        damping: The fraction of critical damping that the table is for.
        name: A short description, for titles.
    """

    periods: Array
    accelerations: Array
    damping: float
    name: str = ""

    def __init__(
        self,
        periods: ArrayLike,
        accelerations: ArrayLike,
        damping: float = 0.05,
        *,
        name: str = "Tabulated spectrum",
    ) -> None:
        periods = numbers("periods", periods, at_least=0)
        accelerations = numbers("accelerations", accelerations, above=0)
        if periods.size < 2:
            raise InputError(f"periods must have at least two entries, not {periods.size}")
        if periods.ndim == accelerations.ndim == 1 and periods[0] > periods[-1]:
            periods, accelerations = periods[::-1], accelerations[::-1]
        table(("periods", "accelerations"), periods, accelerations, most_rows=1_000_000)
        settle(self, periods=periods, accelerations=accelerations)
        settle(self, damping=damping_ratio(damping), name=name)

    def __repr__(self) -> str:
        shortest, longest = self.period_range
        return (
            f"Tabulated({self.name!r}, {len(self.periods)} periods from {shortest:g} to "
            f"{longest:g} s, peak {self.accelerations.max():.4g} m/s2, damping={self.damping:g})"
        )

    @property
    def period_range(self) -> tuple[float, float]:
        return float(self.periods[0]), float(self.periods[-1])

    def _psa(self, periods: Array) -> Array:
        first = 1 if self.periods[0] == 0 else 0
        return np.where(
            periods < self.periods[first],
            np.interp(periods, self.periods[:2], self.accelerations[:2]),
            _log_log(periods, self.periods[first:], self.accelerations[first:]),
        )


_RG160_DAMPINGS = (0.005, 0.02, 0.05, 0.07, 0.1)
_RG160_FREQUENCIES = {"horizontal": (33, 9, 2.5, 0.25), "vertical": (33, 9, 3.5, 0.25)}
_RG160_DISPLACEMENT_PER_G = 0.9144  # 36 in
# Amplification at control points B, C and D, for each damping. D amplifies ground displacement.
_RG160_FACTORS = {
    "horizontal": (
        (4.96, 3.54, 2.61, 2.27, 1.90),
        (5.95, 4.25, 3.13, 2.72, 2.28),
        (3.20, 2.50, 2.05, 1.88, 1.70),
    ),
    "vertical": (
        (4.96, 3.54, 2.61, 2.27, 1.90),
        (5.67, 4.05, 2.98, 2.59, 2.17),
        (2.13, 1.67, 1.37, 1.25, 1.13),
    ),
}


@dataclass(frozen=True)
class RG160(Target):
    """The spectrum that `rg160` describes."""

    pga: float
    damping: float
    component: str

    def __post_init__(self) -> None:
        damping = number(
            "damping",
            self.damping,
            at_least=_RG160_DAMPINGS[0],
            at_most=_RG160_DAMPINGS[-1],
            remedy="RG 1.60 covers 0.5% to 10%, given as a fraction: 0.05 for 5%",
        )
        settle(self, pga=number("pga", self.pga, above=0), damping=damping)
        choice("component", self.component, _COMPONENTS)

    @property
    def name(self) -> str:
        return f"RG 1.60 {self.component}, {self.pga / G:.3g} g"

    @property
    def period_range(self) -> tuple[float, float]:
        return 0.0, math.inf

    def _psa(self, periods: Array) -> Array:
        corners = 1 / np.array(_RG160_FREQUENCIES[self.component])
        b, c, d = (
            np.interp(self.damping, _RG160_DAMPINGS, factors)
            for factors in _RG160_FACTORS[self.component]
        )
        longest = corners[-1]
        shape = np.array([1, b, c, d * _RG160_DISPLACEMENT_PER_G / G * (2 * np.pi / longest) ** 2])
        return self.pga * _log_log(periods, corners, shape) * _decay(periods, longest) ** 2


def rg160(pga: float, damping: float = 0.05, *, component: str = "horizontal") -> Target:
    """The design spectrum of US NRC Regulatory Guide 1.60, for all periods.

    It equals `pga` from 33 Hz up, is straight on log-log axes between the guide's control points,
    and has constant displacement below 0.25 Hz.

    Args:
        pga: The peak horizontal ground acceleration in m/s², for either component.
        damping: From 0.005 to 0.1. The guide's factors are interpolated linearly in damping.
        component: "horizontal" or "vertical".
    """
    return RG160(pga, damping, component)


# The soil factor S and the corner periods TB, TC and TD in s, by spectrum type and ground type.
_EC8_GROUNDS = {
    1: {
        "A": (1.0, 0.15, 0.4, 2.0),
        "B": (1.2, 0.15, 0.5, 2.0),
        "C": (1.15, 0.2, 0.6, 2.0),
        "D": (1.35, 0.2, 0.8, 2.0),
        "E": (1.4, 0.15, 0.5, 2.0),
    },
    2: {
        "A": (1.0, 0.05, 0.25, 1.2),
        "B": (1.35, 0.05, 0.25, 1.2),
        "C": (1.5, 0.1, 0.25, 1.2),
        "D": (1.8, 0.1, 0.3, 1.2),
        "E": (1.6, 0.05, 0.25, 1.2),
    },
}
# The ratio of vertical to horizontal ground acceleration takes the place of S.
_EC8_VERTICAL = {1: (0.9, 0.05, 0.15, 1.0), 2: (0.45, 0.05, 0.15, 1.0)}


@dataclass(frozen=True)
class Eurocode8(Target):
    """The spectrum that `eurocode8` describes."""

    pga: float
    ground: str
    damping: float
    spectrum_type: int
    component: str

    def __post_init__(self) -> None:
        settle(self, pga=number("pga", self.pga, above=0), damping=damping_ratio(self.damping))
        if number("spectrum_type", self.spectrum_type) not in _EC8_GROUNDS:
            raise InputError(f"spectrum_type must be 1 or 2, not {self.spectrum_type!r}")
        settle(self, spectrum_type=int(self.spectrum_type))
        choice("ground", self.ground, _EC8_GROUNDS[self.spectrum_type])
        choice("component", self.component, _COMPONENTS)

    @property
    def name(self) -> str:
        case = "vertical" if self.component == "vertical" else f"ground {self.ground}"
        return f"Eurocode 8 type {self.spectrum_type}, {case}, {self.pga / G:.3g} g"

    @property
    def period_range(self) -> tuple[float, float]:
        return 0.0, 4.0

    def _psa(self, periods: Array) -> Array:
        if self.component == "vertical":
            amplification, (factor, *corners) = 3.0, _EC8_VERTICAL[self.spectrum_type]
        else:
            amplification, (factor, *corners) = 2.5, _EC8_GROUNDS[self.spectrum_type][self.ground]
        eta = max(0.55, math.sqrt(10 / (5 + 100 * self.damping)))
        surface = factor * self.pga
        return _four_branches(periods, surface, amplification * eta * surface, *corners)


def eurocode8(
    pga: float,
    ground: str = "A",
    damping: float = 0.05,
    *,
    spectrum_type: int = 1,
    component: str = "horizontal",
) -> Target:
    """The elastic spectrum of EN 1998-1:2004 with its recommended parameters, from 0 to 4 s.

    Args:
        pga: The horizontal design acceleration ag on type A ground in m/s², for either
            component. It includes the importance factor but not the soil factor.
        ground: The ground type, "A" to "E". It has no effect on the vertical spectrum.
        damping: A fraction of critical. The correction for it stops at 0.55, near 28%.
        spectrum_type: 1, or 2 where the controlling surface-wave magnitude is below about 5.5.
        component: "horizontal" or "vertical".
    """
    return Eurocode8(pga, ground, damping, spectrum_type, component)


@dataclass(frozen=True)
class ASCE7(Target):
    """The spectrum that `asce7` describes."""

    sds: float
    sd1: float
    long_period: float
    damping: float = field(default=0.05, init=False)

    def __post_init__(self) -> None:
        sds, sd1 = number("sds", self.sds, above=0), number("sd1", self.sd1, above=0)
        long_period = number(
            "long_period",
            self.long_period,
            at_least=sd1 / sds,
            remedy="the plateau lasts until sd1 / sds, so check their units",
        )
        settle(self, sds=sds, sd1=sd1, long_period=long_period)

    @property
    def name(self) -> str:
        return f"ASCE 7, SDS {self.sds / G:.3g} g, SD1 {self.sd1 / G:.3g} g"

    @property
    def period_range(self) -> tuple[float, float]:
        return 0.0, math.inf

    def _psa(self, periods: Array) -> Array:
        ts = self.sd1 / self.sds
        return _four_branches(periods, 0.4 * self.sds, self.sds, 0.2 * ts, ts, self.long_period)


def asce7(sds: float, sd1: float, long_period: float) -> Target:
    """The two-period design spectrum of ASCE 7, at 5% damping, for all periods.

    Args:
        sds: The design spectral acceleration at short periods, SDS, in m/s².
        sd1: The design spectral acceleration at 1 s, SD1, in m/s².
        long_period: The long-period transition period TL in s, at least `sd1 / sds`.
    """
    return ASCE7(sds, sd1, long_period)


def _log_log(periods: Array, corners: Array, ordinates: Array) -> Array:
    """Straight lines on log-log axes between the corners, and level beyond them."""
    logs = np.log(np.maximum(periods, corners[0]))
    return np.asarray(np.exp(np.interp(logs, np.log(corners), np.log(ordinates))))


def _decay(periods: Array, corner: float) -> Array:
    """One up to the corner, then falling as 1 / T."""
    return corner / np.maximum(periods, corner)


def _four_branches(
    periods: Array, start: float, plateau: float, tb: float, tc: float, td: float
) -> Array:
    """A ramp up to `tb`, then constant acceleration to `tc`, velocity to `td`, and displacement."""
    return np.interp(periods, [0, tb], [start, plateau]) * _decay(periods, tc) * _decay(periods, td)
