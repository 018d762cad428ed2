"""A user's own correlation: checked, emitted through the built-in template, and cached."""

import math
from functools import cache
from itertools import pairwise
from types import ModuleType

import mpmath
import numpy as np
import sympy as sp
from scipy.integrate import quad
from scipy.linalg import toeplitz

from upcross.arguments import Array
from upcross.errors import ConvergenceError, InputError

NAME = "own"
LAGS = np.concatenate([[0], np.geomspace(1e-9, 1e6, 151)])


def in_lag(correlation: sp.Expr) -> sp.Expr:
    """`correlation` in the derivations' positive symbol u."""
    from upcross.derivations import fields

    if not isinstance(correlation, sp.Expr) or len(correlation.free_symbols) != 1:
        raise InputError(
            "a correlation must be an expression in one symbol, the distance over the field's "
            f"length, not {correlation}; substitute numbers for any others"
        )
    rho = correlation.xreplace({correlation.free_symbols.pop(): fields.u})
    # Exact numbers let the closed forms be evaluated to any precision.
    return rho.xreplace({each: sp.Rational(str(each)) for each in rho.atoms(sp.Float)})


def build(correlation: sp.Expr) -> ModuleType:
    """The kernels of `correlation`, which are compiled once and then kept in the user's cache."""
    return _built(in_lag(correlation))


@cache
def _built(rho: sp.Expr) -> ModuleType:
    from upcross.derivations import fields
    from upcross.symbolic import emitter
    from upcross.symbolic.cache import cached_module

    at_zero = rho.subs(fields.u, 0)
    singular = not at_zero.is_finite
    if singular:
        at_zero = sp.limit(rho, fields.u, 0)
    if not at_zero.is_real or abs(at_zero - 1) > 1e-12:
        raise InputError(f"a correlation must be 1 at zero distance, but {rho} is {at_zero}")
    # SymPy knows that u is positive, so a guard against zero has to name another number.
    guarded = sp.Piecewise((1, fields.u < 1e-300), (rho, True)) if singular else rho
    return cached_module(
        f"correlation {sp.srepr(guarded)}",
        lambda: emitter.render(fields.field_module(NAME, {NAME: guarded})),
        lambda module: _check(rho, module),
    )[0]


def _check(rho: sp.Expr, module: ModuleType) -> dict[str, object]:
    """Compare the kernel with mpmath, and refuse a function that no field could have."""
    from upcross.derivations import fields
    from upcross.symbolic.claims import in_mpmath

    kernel, exact = getattr(module, NAME), in_mpmath([fields.u], [rho])
    values, less_one = kernel(LAGS)
    with mpmath.workdps(50):
        truths = np.array([1, *(complex(exact(mpmath.mpf(lag))[0]) for lag in LAGS[1:])])
    errors = np.nan_to_num(np.abs([values - truths, less_one + 1 - truths]).max(axis=0), nan=np.inf)
    if errors.max() > 1e-10:
        worst = errors.argmax()
        raise InputError(
            f"the correlation {rho} is {values[worst]:.12g} in floating point at u = "
            f"{LAGS[worst]:.3g}, and not {truths[worst].real:.12g}; write it in a form that is "
            "real and neither overflows nor cancels"
        )
    for span in (0.3, 3, 30, 300):
        variances = np.linalg.eigvalsh(toeplitz(kernel(np.linspace(0, span, 200))[0]))
        if variances[0] < -1e-9 * variances[-1]:
            raise InputError(
                f"{rho} is not a correlation function: it gives some averages of the field a "
                "negative variance; choose a function whose spectrum is nowhere negative"
            )
    return {"error": float(errors.max())}


def spectrum(module: ModuleType, wavenumbers: Array) -> Array:
    """The spectrum for a unit variance and length, by quadrature to about 1e-9."""
    rho = getattr(module, NAME).scalar

    def density(k: float) -> float:
        # The rule for an endless range takes whole half waves, and would step over the peak.
        edges = [0.0, *2.0 ** np.arange(max(1, math.ceil(-math.log2(k or 1)) + 4)), math.inf]
        wave = {"weight": "cos", "wvar": k} if k else {}
        parts = [
            quad(
                lambda u: rho(u)[0],
                a,
                c,
                epsabs=1e-11,
                epsrel=1e-11,
                limit=200,
                full_output=1,
                **wave,
            )  # type: ignore[call-overload]
            for a, c in pairwise(edges)
        ]
        if not (error := sum(part[1] for part in parts)) < 1e-8:
            raise ConvergenceError(
                f"the spectrum at k b = {k:g} has an error of {error:.1e}; the correlation may "
                "decay too slowly to have one"
            )
        return max(sum(part[0] for part in parts), 0) / math.pi

    return np.reshape([density(k) for k in wavenumbers.ravel()], wavenumbers.shape)
