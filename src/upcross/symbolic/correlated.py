"""Integrals over one of two correlated Gaussian variables. They lead to Jeong's J (eq. 4.28)."""

from functools import cache

import sympy as sp

from upcross.symbolic.special import betainc

eta, s, y = sp.symbols("eta s y", positive=True)
rho = sp.Symbol("rho", real=True)

# sqrt(1 - rho²) has a symbol of its own, so that SymPy knows that it is positive.
r = sp.Symbol("r", positive=True)
COMPLEMENT = {r: sp.sqrt((1 - rho) * (1 + rho))}

ERROR_FUNCTION = sp.erf(rho * eta / (sp.sqrt(2) * r))
J = sp.Function("J")
"""J(s) is the integral of eta**s exp(-eta² / 2) ERROR_FUNCTION over eta > 0."""


def normal(value: sp.Expr, about: sp.Expr = sp.S.Zero, square: sp.Expr = sp.S.One) -> sp.Expr:
    """The normal density of mean `about` and variance `square`."""
    return sp.exp(-((value - about) ** 2) / (2 * square)) / sp.sqrt(2 * sp.pi * square)


def tidy(expression: sp.Expr) -> sp.Expr:
    """`expression` simplified with rho² + r² = 1."""
    return sp.simplify(sp.expand(expression).subs(rho**2, 1 - r**2))


def in_rho(expression: sp.Expr) -> sp.Expr:
    """The derivative of `expression` in rho, on which r depends."""
    slope = COMPLEMENT[r].diff(rho).expand().subs(1 - rho**2, r**2)
    return expression.diff(rho) + expression.diff(r) * slope


def over_levels(integrand: sp.Expr) -> sp.Expr:
    """The integral over eta > 0 of powers times Gaussians, with or without ERROR_FUNCTION."""
    total = sp.S.Zero
    for term in sp.Add.make_args(sp.expand(integrand, power_exp=False)):
        factor, varying = term.as_independent(eta, as_Add=False)
        if factor == 0:
            continue
        plain = sp.powsimp(varying.subs(ERROR_FUNCTION, 1))
        slope = sp.expand(sp.expand_log(sp.log(plain), force=True).diff(eta))
        power, width = slope.coeff(eta, -1), tidy(-slope.coeff(eta, 1))
        if not varying.has(ERROR_FUNCTION):
            total += factor * gaussian_power(power, width / 2)
        elif width == 1:
            total += factor * J(power)
        else:
            raise ValueError(f"{term} is not an integrand of J")
    return total


def gaussian_power(power: sp.Expr, rate: sp.Expr) -> sp.Expr:
    """The integral of y**power exp(-rate y²) over y > 0, for power > -1."""
    return _gaussian_power().subs({s: power + 1, r: rate}, simultaneous=True)


@cache
def _gaussian_power() -> sp.Expr:
    return sp.simplify(sp.integrate(y ** (s - 1) * sp.exp(-r * y**2), (y, 0, sp.oo)))


@cache
def j_slope() -> sp.Expr:
    """dJ/d rho, by differentiating under the integral."""
    return tidy(over_levels(eta**s * sp.exp(-(eta**2) / 2) * in_rho(ERROR_FUNCTION)))


def as_beta(integrand: sp.Expr) -> sp.Expr:
    """The integral from 0 to y of a constant times y**(a - 1) (1 - y)**(b - 1)."""
    slope = sp.expand_log(sp.log(integrand), force=True).diff(y)
    a, b = (sp.factor(1 + sp.cancel((y - end) * slope).subs(y, end)) for end in (0, 1))
    scale = (integrand / betainc(a, b, y).diff(y)).subs(y, sp.S.Half)
    return sp.gammasimp(sp.simplify(scale)) * betainc(a, b, y)


@cache
def real_j() -> sp.Expr:
    """J for any real exponent: the integral of its slope from rho = 0, in y = rho²."""
    integrand = j_slope().subs(r, sp.sqrt(1 - y)) * sp.sqrt(y).diff(y)
    return sp.sign(rho) * as_beta(integrand).subs(y, rho**2)
