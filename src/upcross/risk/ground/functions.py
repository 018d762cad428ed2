"""Python functions as ground-motion models. They take one earthquake at a time."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, partial
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from upcross.arguments import Array, Indices, number, numbers
from upcross.errors import InputError
from upcross.risk.ground.models import Attenuation, Duration, Earthquake

SpectrumFunction = Callable[[float, float, float, Array], tuple[ArrayLike, ArrayLike]]
DurationFunction = Callable[[float, float, float], float]
Function = TypeVar("Function", bound=Callable[..., object])

STEP = 0.05
"""Of the lattice, in magnitude and in ln(1 + distance / NEAR_KM). It leaves errors near 3e-4."""
NEAR_KM = 5.0
EVERY = slice(None)


class Lattice:
    """A function of one earthquake, spread over a grid of them by interpolation."""

    def __init__(self, function: Callable[[float, float, float], Array]) -> None:
        self.function, self.node = function, cache(function)

    def __call__(self, earthquake: Earthquake, which: Indices | slice = EVERY) -> Array:
        """`which` of the function's values, on a last axis. One earthquake is evaluated exactly."""
        from scipy.interpolate import RegularGridInterpolator

        magnitude, distance, depth = earthquake
        points = np.stack(np.broadcast_arrays(magnitude, np.log1p(distance / NEAR_KM)), axis=-1)
        if points.size == 2:
            values = self.function(magnitude.item(), distance.item(), depth)[which]
            return values.reshape(*points.shape[:-1], -1)
        rows, columns = (_covering(points[..., axis]) for axis in (0, 1))
        distances = (NEAR_KM * np.expm1(columns)).tolist()
        nodes = [[self.node(m, each, depth)[which] for each in distances] for m in rows.tolist()]
        return RegularGridInterpolator((rows, columns), nodes, "linear", False, None)(points)


def _covering(values: Array) -> Array:
    first, last = np.floor(values.min() / STEP + 1e-9), np.ceil(values.max() / STEP - 1e-9)
    return np.round(STEP * np.arange(first, max(last, first + 1) + 1), 9)


@dataclass(frozen=True)
class _OwnAttenuation(Attenuation):
    function: SpectrumFunction
    lattices: dict[bytes, Lattice] = field(default_factory=dict, repr=False)

    def _spectrum(self, earthquake: Earthquake, periods: Array) -> tuple[Array, Array]:
        lattice = self.lattices.setdefault(periods.tobytes(), Lattice(partial(self._one, periods)))
        logs, sigmas = np.split(lattice(earthquake), 2, axis=-1)
        return logs, sigmas

    def _one(self, periods: Array, magnitude: float, distance: float, depth: float) -> Array:
        returned = self.function(magnitude, distance, depth, periods.copy())
        where = f"of the attenuation at magnitude {magnitude:g} and {distance:.4g} km"
        if not isinstance(returned, tuple) or len(returned) != 2:
            raise InputError(f"the result {where} must be a pair (medians, sigmas)")
        medians = numbers(f"the medians {where}", returned[0], above=0)
        sigmas = numbers(f"the sigmas {where}", returned[1], at_least=0, at_most=3)
        if medians.size != len(periods) or sigmas.size not in (1, len(periods)):
            raise InputError(f"the result {where} must have a value for each period")
        return np.append(np.log(medians), np.broadcast_to(sigmas.ravel(), periods.shape))


class OwnDuration(Duration):
    """A function of the magnitude, the epicentral distance and the depth."""

    def __init__(self, function: DurationFunction) -> None:
        self._function, self._lattice = function, Lattice(self._one)

    def __repr__(self) -> str:
        return repr(self._function)

    def _seconds(self, earthquake: Earthquake) -> Array:
        return np.exp(self._lattice(earthquake)[..., 0])

    def _one(self, magnitude: float, distance: float, depth: float) -> Array:
        name = f"the duration at magnitude {magnitude:g} and {distance:.4g} km"
        return np.log([number(name, self._function(magnitude, distance, depth), above=0)])


def as_attenuation(model: Attenuation | SpectrumFunction) -> Attenuation:
    """`model`, which may be a function."""
    example = "ux.risk.Sadigh1997(), or f(magnitude, distance_km, depth_km, periods)"
    if isinstance(model, Attenuation):
        return model
    return _OwnAttenuation(_taking(4, "attenuation", model, example))


def as_duration(model: Duration | DurationFunction) -> Duration:
    """`model`, which may be a function."""
    example = "ux.risk.AfshariStewart2016(), or f(magnitude, distance_km, depth_km)"
    if isinstance(model, Duration):
        return model
    return OwnDuration(_taking(3, "duration", model, example))


def _taking(count: int, name: str, function: Function, example: str) -> Function:
    with suppress(TypeError, ValueError):
        inspect.signature(function).bind(*range(count))
        if not isinstance(function, type):
            return function
    raise InputError(f"{name} must be like {example}, not {function!r}")
