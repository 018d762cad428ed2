"""Published attenuation of the response spectrum. The formulas are their authors' fits."""

import math
from dataclasses import KW_ONLY, dataclass, field
from functools import cache
from importlib.resources import files

import numpy as np
from numpy.typing import ArrayLike

from upcross.arguments import Array, Indices, choice, numbers, settle, table
from upcross.errors import InputError
from upcross.risk.ground.models import MECHANISMS, Earthquake, TabulatedAttenuation, Validity
from upcross.units import ACCELERATION_UNITS, G

VELOCITY_UNITS = {"m/s": 1.0, "cm/s": 0.01}


@cache
def _coefficients(name: str) -> np.ndarray:
    lines = (files("upcross.risk.ground") / f"{name}.csv").read_text("utf-8").splitlines()
    return np.genfromtxt(lines, delimiter=",", names=True)


@dataclass(frozen=True)
class BooreJoynerFumal1997(TabulatedAttenuation):
    """Shallow earthquakes in western North America: magnitudes 5.5 to 7.5 within 80 km.

    It has the PGA and 0.1 to 2 s. The PGA is joined to 0.1 s on log-log axes from 0.03 s, and
    beyond 2 s the pseudo-velocity is held constant.

    Args:
        vs30: The mean shear-wave velocity of the top 30 m, from 180 m/s.
        mechanism: "strike_slip", "reverse", "normal" or "unspecified". The last two are alike.
        component: Whose scatter: a "random" one, as a structure feels, or the "geometric_mean".
    """

    vs30: float = 760.0
    mechanism: str = "unspecified"
    _: KW_ONLY
    component: str = "random"

    _validity = Validity(5.5, 7.5, 80, to_rupture=False)

    def __post_init__(self) -> None:
        choice("mechanism", self.mechanism, MECHANISMS)
        choice("component", self.component, ("random", "geometric_mean"))
        settle(self, vs30=self._checked_vs30(self.vs30, 180, 3500))

    @property
    def _periods(self) -> Array:
        return _coefficients("boore_joyner_fumal_1997")["period"]

    def _rows(self, earthquake: Earthquake, rows: Indices) -> tuple[Array, Array]:
        c, excess = _coefficients("boore_joyner_fumal_1997")[rows], earthquake.magnitude - 6
        b1 = c["unspecified" if self.mechanism == "normal" else self.mechanism]
        source = b1 + c["b2"] * excess + c["b3"] * excess**2
        path = c["b5"] * np.log(np.hypot(earthquake.distance_km, c["h"]))
        site = c["bv"] * np.log(self.vs30 / c["va"])
        sigma = c["sigma"] if self.component == "random" else np.hypot(c["sigma_1"], c["sigma_e"])
        return math.log(G) + source + site + path, sigma


@dataclass(frozen=True)
class Sadigh1997(TabulatedAttenuation):
    """Rock sites in California: magnitudes 4 to 8.25 within 100 km of the hypocentre.

    It has the PGA and 0.07 to 4 s, and is extended as `BooreJoynerFumal1997` is. Only a
    `mechanism` of "reverse" differs from the others, by a factor of 1.2.
    """

    mechanism: str = "strike_slip"

    _validity = Validity(4, 8.25, 100)

    def __post_init__(self) -> None:
        choice("mechanism", self.mechanism, MECHANISMS)

    @property
    def _periods(self) -> Array:
        return np.split(_coefficients("sadigh_1997"), 2)[0]["period"]

    def _rows(self, earthquake: Earthquake, rows: Indices) -> tuple[Array, Array]:
        magnitude, distance = earthquake.magnitude, earthquake.rupture_km
        moderate, large = np.split(_coefficients("sadigh_1997"), 2)
        c = np.where(magnitude <= 6.5, moderate[rows], large[rows])
        source = c["c1"] + c["c2"] * magnitude + c["c3"] * np.maximum(8.5 - magnitude, 0) ** 2.5
        path = c["c4"] * np.log(distance + np.exp(c["c5"] + c["c6"] * magnitude))
        path += c["c7"] * np.log(distance + 2)
        sigma = c["sigma_0"] + c["sigma_slope"] * magnitude
        unit = G * (1.2 if self.mechanism == "reverse" else 1)
        return math.log(unit) + source + path, np.where(magnitude > 7.21, c["sigma_large"], sigma)


@dataclass(frozen=True, eq=False, kw_only=True)
class JoynerBoore(TabulatedAttenuation):
    """log10 y = a + b (M - 6) + c (M - 6)² + d log10 r + k r + s, with r² = distance² + h_km².

    The coefficients are yours: each is one number, or one for each of `periods`. The distance is
    to the epicentre, in km. Periods are extended as in `BooreJoynerFumal1997`.

    Args:
        periods: Increasing, in s. A first one of 0 is the PGA.
        s: The site term, to be left out on rock.
        sigma: The deviation of log10 y.
        units: Of y: "g", "m/s2", "cm/s2", "gal" or "in/s2", or "m/s" or "cm/s" if it is a
            pseudo-velocity.
        valid: The least and the greatest magnitude and the greatest distance of your fit. Use
            outside them warns.
    """

    periods: ArrayLike
    a: ArrayLike = field(repr=False)
    b: ArrayLike = field(repr=False)
    c: ArrayLike = field(default=0.0, repr=False)
    d: ArrayLike = field(repr=False)
    k: ArrayLike = field(default=0.0, repr=False)
    h_km: ArrayLike = field(repr=False)
    s: ArrayLike = field(default=0.0, repr=False)
    sigma: ArrayLike = field(repr=False)
    units: str
    valid: ArrayLike | None = None

    def __post_init__(self) -> None:
        periods = np.atleast_1d(numbers("periods", self.periods, at_least=0, at_most=100))
        table(("periods", "periods"), periods, periods, most_rows=1000)
        choice("units", self.units, [*ACCELERATION_UNITS, *VELOCITY_UNITS])
        if not len(periods) or (self.units in VELOCITY_UNITS and not periods[0]):
            raise InputError("give at least one period, and none of 0 for a pseudo-velocity")
        settle(self, periods=periods, _validity=Validity.checked(self.valid, to_rupture=False))
        bounds = {"h_km": (1e-3, 1e3), "sigma": (0, 1)}
        for name in ("a", "b", "c", "d", "k", "h_km", "s", "sigma"):
            least, most = bounds.get(name, (-100, 100))
            values = numbers(name, getattr(self, name), at_least=least, at_most=most)
            if values.shape not in ((), periods.shape):
                raise InputError(f"{name} has {values.size} values for {len(periods)} periods")
            settle(self, **{name: np.broadcast_to(values, periods.shape)})

    @property
    def _periods(self) -> Array:
        return np.asarray(self.periods)

    def _rows(self, earthquake: Earthquake, rows: Indices) -> tuple[Array, Array]:
        given = self.a, self.b, self.c, self.d, self.k, self.h_km, self.s, self.sigma
        a, b, c, d, k, h, s, sigma = np.array(given)[:, rows]
        excess, r = earthquake.magnitude - 6, np.hypot(earthquake.distance_km, h)
        decades = a + b * excess + c * excess**2 + d * np.log10(r) + k * r + s
        if self.units in VELOCITY_UNITS:
            decades += np.log10(2 * np.pi / self._periods[rows])
        unit = (ACCELERATION_UNITS | VELOCITY_UNITS)[self.units]
        return math.log(unit) + math.log(10) * decades, math.log(10) * sigma
