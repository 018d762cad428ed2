"""The maxima of the envelope of a narrow-band response (Kameda 1971, eqs. 25 to 35)."""

import math
from functools import cache
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from scipy import integrate, special, stats

from upcross.symbolic.claims import ClosedForm, Erratum, Range, in_mpmath, show
from upcross.symbolic.correlated import gaussian_power
from upcross.symbolic.kernels import Module

ratio, u, a, b, z, width = sp.symbols("ratio u a b z width", positive=True)
n = sp.Symbol("n", integer=True, nonnegative=True)
TERMS = 400
"""Enough for 25 digits up to 8 standard deviations."""


@cache
def spectral_moment(order: int) -> sp.Expr:
    """b_k, about the natural frequency, of the spectrum of eq. 30 with a unit area."""
    spectrum = sp.exp(-((u / width) ** 4))
    area, moment = (sp.integrate(u**power * spectrum, (u, 0, sp.oo)) for power in (0, order))
    return sp.gammasimp(moment / area)


@cache
def constants() -> dict[sp.Symbol, sp.Expr]:
    """a, b and z from their definitions under eq. 25. The width of the spectrum cancels."""
    b2, b4 = spectral_moment(2), spectral_moment(4)
    return {
        a: sp.sqrt(b4) / b2,
        b: (3 - b4 / b2**2) / 2,
        z: sp.simplify(b2 / sp.sqrt(2 * sp.factor(b4 - b2**2))),
    }


def term() -> sp.Expr:
    """The factor of A_n in Rice's series for the density of u = z ratio."""
    power = n + sp.Rational(3, 2)
    return u**power * sp.exp(-((a * u) ** 2)) / sp.gamma(power / 2 + 1)


@cache
def term_moment(power: int) -> sp.Expr:
    """The integral of ratio**power times a term."""
    factor, varying = term().as_independent(u, as_Add=False)
    exponent = sp.expand(sp.expand_log(sp.log(varying), force=True).diff(u))
    whole = gaussian_power(exponent.coeff(u, -1) + power, -exponent.coeff(u, 1) / 2)
    return factor * whole / z**power


@cache
def growth() -> sp.Expr:
    """The ratio of successive terms of the series whose second partial sums are the A_n."""
    coefficient = sp.rf(sp.S.Half, n) * b**n / sp.factorial(n)
    return sp.factor(sp.expand_func(sp.gammasimp(coefficient.subs(n, n + 1) / coefficient)))


def _logarithm(product: sp.Expr) -> sp.Expr:
    """The logarithm in a form that does not overflow."""
    expanded = sp.expand_log(sp.log(product), force=True)
    return expanded.replace(
        lambda e: isinstance(e, sp.log) and isinstance(e.args[0], sp.gamma),
        lambda e: sp.loggamma(e.args[0].args[0]),
    )


def module() -> Module:
    """Eq. 25 as a mixture of gamma distributions of the squared peak."""
    area = term_moment(0)
    square = sp.simplify(sp.expand_func(sp.powsimp(term_moment(2) / area)))
    context = {
        "constants": constants(),
        "growth": growth(),
        "area": sp.exp(_logarithm(area), evaluate=False),
        "rate": (a * z) ** 2,
        # The mean of a gamma distribution is its shape over its rate.
        "shape": sp.expand(square * (a * z) ** 2),
        "mean": sp.exp(_logarithm(sp.powsimp(term_moment(1) / area)), evaluate=False),
    }
    return Module("peak_envelope", __doc__, "peak_envelope.py", [], "peak_envelope.py.j2", context)


@cache
def _series() -> tuple[Any, Any, list[Any], list[Any]]:
    """a, z, the coefficient of each u**n, and the moments of order 0 to 2, in mpmath."""
    with mpmath.workdps(40):
        values = in_mpmath([], constants().values())()
        parts = [term().subs(u, 1) * sp.exp(a**2), growth(), *map(term_moment, range(3))]
        evaluate = in_mpmath([n, a, b, z], parts)
        coefficient, first, second = mpmath.mpf(1), 0, 0
        factors, moments = [], [0, 0, 0]
        for index in range(TERMS):
            factor, step, *areas = evaluate(mpmath.mpf(index), *values)
            first += coefficient
            second += first
            coefficient *= step
            factors.append(second * factor)
            moments = [total + second * area for total, area in zip(moments, areas, strict=True)]
    return values[0], values[2], factors, moments


def _density(peak: Any) -> list[Any]:
    sharpness, scale, factors, moments = _series()
    at = scale * peak
    series = mpmath.polyval(factors[::-1], at)
    return [scale * at**1.5 * mpmath.exp(-((sharpness * at) ** 2)) * series / moments[0]]


@cache
def _by_quadrature() -> tuple[Any, Any]:
    """The spread of the curvature of a component, and z, with nothing from the derivation."""
    b0, b2, b4 = (
        mpmath.quad(lambda x, power=power: x**power * mpmath.exp(-(x**4)), [0, 1, 2, 4])
        for power in (0, 2, 4)
    )
    return mpmath.sqrt(b0 * b4 / b2**2 - 1), b2 / mpmath.sqrt(2 * (b0 * b4 - b2**2))


def _rate_of_maxima(peak: float) -> float:
    """Rice's integral, to a constant factor.

    Where the envelope R is level, its curvature is normal with the mean w² / R - R, and w, the
    rate of the component at right angles, is standard normal.
    """
    spread = float(_by_quadrature()[0])

    def downward(w: float) -> float:
        mean = (peak - w * w / peak) / spread
        positive = math.exp(-mean * mean / 2) / math.sqrt(2 * math.pi) + mean * special.ndtr(mean)
        return math.exp(-w * w / 2) * positive

    top = math.sqrt(peak * (peak + 10 * spread))
    area, _ = integrate.quad(downward, 0, top, epsabs=0, epsrel=1e-13)
    return peak * math.exp(-peak * peak / 2) * area


@cache
def _rice_moment(power: int) -> float:
    """With the peak as the square of the variable, the integrand is smooth at zero."""
    area, _ = integrate.quad(
        lambda root: root ** (2 * power + 1) * 2 * _rate_of_maxima(root * root),
        *(0, 3.3),
        epsabs=0,
        epsrel=1e-13,
    )
    return area


def closed_forms() -> list[ClosedForm]:
    """The density of eq. 25."""

    def compiled(kernels: Any, peak: float) -> float:
        rate, (weights, shapes, _) = kernels.RATE, kernels.mixture(TERMS)
        return 2 * peak * np.dot(weights, stats.gamma.pdf(peak**2, shapes, scale=1 / rate))

    m, coefficient = sp.Symbol("m"), sp.Symbol("A_n")
    inner = (n - m + 1) * sp.RisingFactorial(sp.S.Half, m) * b**m / sp.factorial(m)
    return [
        ClosedForm(
            title="Maxima of the envelope",
            source="Kameda 1971, eqs. 25, 30 and 31, with z corrected",
            remark=(
                "The density of $u = z Y / \\sigma_{ym}$. The constants are derived. The series "
                "is Rice's, and is checked against his integral for the rate of maxima."
            ),
            formulas={
                sp.Function("p")(u): sp.Sum(coefficient * term(), (n, 0, sp.oo))
                / sp.Sum(coefficient * term_moment(0), (n, 0, sp.oo)),
                coefficient: sp.Sum(inner, (m, 0, n)),
                **constants(),
            },
            definition=lambda peak: [_rate_of_maxima(float(peak)) / _rice_moment(0)],
            definition_tolerance=1e-11,
            domain={ratio: Range(1e-3, 8)},
            exact=_density,
            digits=30,
            compiled=compiled,
        )
    ]


def errata() -> list[Erratum]:
    """The printed z, and the two moments that were computed with it."""
    quarter = sp.gamma(sp.Rational(1, 4)) * sp.gamma(sp.Rational(5, 4))
    three_quarters = sp.gamma(sp.Rational(3, 4))
    moments = _series()[3]
    return [
        Erratum(
            "Kameda, after 31",
            "z = 0.43195 divides by Gamma(3/4), which should multiply",
            1 / (three_quarters * sp.sqrt(2 * (quarter - three_quarters**2))),
            constants()[z],
            "quadrature of the definition",
            lambda: _by_quadrature()[1],
        ),
        *(
            Erratum(
                f"Kameda {equation}",
                f"the {name} of the envelope's maxima was computed with the printed z",
                sp.Float(printed),
                sp.Float(moments[power] / moments[0], 25),
                "quadrature of Rice's rate of maxima",
                lambda power=power: _rice_moment(power) / _rice_moment(0),
            )
            for equation, name, power, printed in [
                (32, "mean", 1, 2.5038),
                (35, "mean square", 2, 7.3269),
            ]
        ),
    ]


if __name__ == "__main__":
    show(closed_forms())
