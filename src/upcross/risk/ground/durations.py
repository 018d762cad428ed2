"""Published models of the 5% to 95% significant duration. The formulas are their authors' fits."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from upcross.arguments import Array, choice, number, settle
from upcross.errors import InputError
from upcross.risk.ground.models import MECHANISMS, Duration, Earthquake, Validity

# Afshari and Stewart's b0, the source duration of a small earthquake, and b1.
_SOURCE_TERMS = {
    "strike_slip": (2.302, 3.467),
    "reverse": (1.612, 4.536),
    "normal": (2.541, 3.17),
    "unspecified": (2.182, 3.628),
}


def _source_duration(magnitude: Array, log_stress_drop: Array) -> Array:
    """Brune's corner period, s, for a stress drop in bar and shear waves of 3.2 km/s."""
    moment = 10 ** (1.5 * magnitude + 16.05)
    return np.cbrt(moment / np.exp(log_stress_drop)) / (4.9e6 * 3.2)


@dataclass(frozen=True)
class AfshariStewart2016(Duration):
    """Active crustal regions: magnitudes 3 to 7.9 within 200 km, without the basin term.

    `vs30` is from 200 to 1000 m/s, and `mechanism` as in `BooreJoynerFumal1997`.
    """

    vs30: float = 760.0
    mechanism: str = "unspecified"

    _validity = Validity(3, 7.9, 200)

    def __post_init__(self) -> None:
        choice("mechanism", self.mechanism, MECHANISMS)
        settle(self, vs30=self._checked_vs30(self.vs30, 200, 1000))

    def _seconds(self, earthquake: Earthquake) -> Array:
        magnitude, distance = earthquake.magnitude, earthquake.rupture_km
        b0, b1 = _SOURCE_TERMS[self.mechanism]
        stress = b1 + 0.9443 * (np.minimum(magnitude, 7.4) - 6)
        stress -= 3.911 * np.maximum(magnitude - 7.4, 0)
        source = np.where(magnitude <= 5.2, b0, _source_duration(magnitude, stress))
        path = 0.3165 * np.minimum(distance, 10) + 0.2539 * np.clip(distance - 10, 0, 40)
        path += 0.0932 * np.maximum(distance - 50, 0)
        return (source + path) * (min(self.vs30, 600) / 369.9) ** -0.3183


@dataclass(frozen=True)
class KemptonStewart2006(Duration):
    """Active crustal regions: magnitudes 5 to 7.6 within 200 km, for `vs30` of 200 to 1000 m/s."""

    vs30: float = 760.0

    _validity = Validity(5, 7.6, 200)

    def __post_init__(self) -> None:
        settle(self, vs30=self._checked_vs30(self.vs30, 200, 1000))

    def _seconds(self, earthquake: Earthquake) -> Array:
        source = _source_duration(earthquake.magnitude, 2.79 + 0.82 * (earthquake.magnitude - 6))
        seconds = source + 0.15 * earthquake.rupture_km + 3.0 - 0.0041 * self.vs30
        if not (seconds > 0).all():
            raise InputError(f"{self} gives a duration of {seconds.min():.3g} s; use another model")
        return seconds


@dataclass(frozen=True, eq=False, kw_only=True)
class McGuireBarnhard(Duration):
    """ln D = a + b M + c ln R + s, with your coefficients for the 5% to 95% duration D in s.

    R is the distance to the hypocentre in km, and `s` the site term. `valid` is as in
    `JoynerBoore`.
    """

    a: float
    b: float
    c: float
    s: float = 0.0
    valid: ArrayLike | None = None

    def __post_init__(self) -> None:
        for name in "abcs":
            settle(self, **{name: number(name, getattr(self, name), at_least=-20, at_most=20)})
        settle(self, _validity=Validity.checked(self.valid, to_rupture=True))

    def _seconds(self, earthquake: Earthquake) -> Array:
        if not earthquake.rupture_km.all():
            raise InputError("McGuireBarnhard has no duration at the hypocentre; give a depth_km")
        logarithm = self.a + self.b * earthquake.magnitude + self.c * np.log(earthquake.rupture_km)
        return np.exp(logarithm + self.s)
