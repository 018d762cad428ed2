"""Determinate beams in closed form, as SymPy expressions. SymPy loads when they are called."""

import reprlib
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from upcross.arguments import choice
from upcross.errors import InputError
from upcross.frames.frame import fraction

Supports = str | Sequence[tuple[str, float]]

_HELD = ("deflection", "slope")


def greens_function(supports: Supports) -> Any:
    """h(x, xi), which solves h'' = delta(x - xi) on a beam of unit length, for 0 < xi < 1.

    `supports` is "cantilever", "simply_supported", or two conditions such as
    `[("slope", 0), ("deflection", 1)]`, each of which holds that quantity at zero at that place.
    The symbols are real, and named x and xi.
    """
    from upcross.derivations import beams

    return _derived(beams.green, _conditions(supports))


def determinate_cov(
    supports: Supports, correlation: str | Any, at: float, *, load_at: float | None = None
) -> Any:
    """The exact coefficient of variation of the deflection at the fraction `at` of a beam.

    The load is uniform, or one force at the fraction `load_at`. `supports` are those of
    `greens_function`, and `correlation` is that of a `Field`. The symbols are positive: sigma is
    the field's cov, and b its length over the beam's. The terms cancel when b is above 1, so
    evaluate the result with `evalf(subs=...)`, and not in floats.
    """
    from upcross.derivations import beams, fields
    from upcross.frames.custom_correlation import in_lag

    if isinstance(correlation, str):
        rho = fields.CORRELATIONS[choice("correlation", correlation, fields.CORRELATIONS)]
    else:
        rho = in_lag(correlation)
    load = None if load_at is None else _exactly("load_at", load_at)
    return _derived(
        beams.coefficient_of_variation, _conditions(supports), rho, _exactly("at", at), load
    )


def _derived(derivation: Callable[..., Any], *arguments: object) -> Any:
    from upcross.derivations.beams import IllPosed

    try:
        return derivation(*arguments)
    except IllPosed as fault:
        raise InputError(str(fault)) from None


def _conditions(supports: Supports) -> Any:
    from upcross.derivations import beams

    if isinstance(supports, str):
        return beams.SUPPORTS[choice("supports", supports, beams.SUPPORTS)]
    try:
        (first, here), (second, there) = supports
    except (TypeError, ValueError):
        raise InputError(
            'a determinate beam has two conditions, such as [("slope", 0), ("deflection", 1)], '
            f"not {reprlib.repr(supports)}"
        ) from None
    return tuple(
        (_HELD.index(choice("a condition", held, _HELD)), _exactly("a support's place", at))
        for held, at in ((first, here), (second, there))
    )


def _exactly(name: str, value: float) -> Any:
    """The simplest ratio that `value` stands for, so that 1 / 3 is a third."""
    import sympy as sp

    exact = isinstance(value, Fraction | sp.Rational)
    return sp.Rational(
        Fraction(fraction(name, float(value) if exact else value)).limit_denominator()
    )
