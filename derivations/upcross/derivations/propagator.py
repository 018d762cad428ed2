"""A linear system and its filter, carried through time by Taylor series.

The state s, which is the system's and then the filter's, obeys

s' = (fixed + theta gain outputᵀ) s + (inlet + theta direct) w,

where w is white noise of unit intensity and theta is a polynomial within each step. A step is so
short that the series of its transition matrix and of the covariance are exact to rounding.
"""

import itertools
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from upcross.derivations.oscillator import t
from upcross.symbolic.claims import ClosedForm, Range, show
from upcross.symbolic.kernels import Module
from upcross.symbolic.state import covariance_equations, covariance_symbols, upper

THETAS = sp.symbols("theta_0 theta_1", real=True)
Q, X = covariance_symbols(2), sp.Matrix(2, 2, sp.symbols("x11 x12 x21 x22"))


class Equations(NamedTuple):
    """The coefficients of the state equation. All but the first are columns."""

    fixed: sp.Matrix
    gain: sp.Matrix
    output: sp.Matrix
    inlet: sp.Matrix
    direct: sp.Matrix

    def rates(self) -> dict[sp.Symbol, sp.Expr]:
        """Of the transition matrix X, and by Ito's rule of the covariance Q, for a linear theta."""
        theta = THETAS[0] + THETAS[1] * t
        matrix = self.fixed + theta * self.gain * self.output.T
        by_ito = covariance_equations(matrix, self.inlet + theta * self.direct, 1 / (2 * sp.pi))
        return dict(zip([*X, *upper(Q)], [*(matrix * X), *upper(by_ito)], strict=True))


def terms_needed() -> int:
    """A covariance varies at up to twice the rate of a pole, and |pole| dt is at most 1."""
    return next(n for n in itertools.count() if sp.exp.taylor_term(n, 2) < 1e-16)


def by_recurrence(equations: Equations, count: int) -> list[list[sp.Expr]]:
    """The Taylor coefficients of X and Q, as the template finds them."""
    fixed, gain, output, inlet, direct = equations
    noise = [inlet + THETAS[0] * direct, THETAS[1] * direct, *[0 * direct] * count]

    def flow(terms: list[sp.Matrix]) -> sp.Matrix:
        ground = sum((a * b for a, b in zip(THETAS, terms[::-1], strict=False)), sp.zeros(2))
        return fixed * terms[-1] + gain * output.T * ground

    xs, qs = [X], [Q]
    for k in range(count):
        supply = sum((noise[i] * noise[k - i].T for i in range(k + 1)), sp.zeros(2))
        xs.append(flow(xs) / (k + 1))
        qs.append((flow(qs) + flow(qs).T + supply) / (k + 1))
    return [[*x, *upper(q)] for x, q in zip(xs, qs, strict=True)]


def solved(equations: Equations) -> list[sp.Expr]:
    """X and Q in closed form, for one state that is driven by a filter of one state."""
    rates, found = equations.rates(), dict[sp.Symbol, sp.Expr]()
    starts = dict(zip(X, sp.eye(2), strict=True))
    # The filter feels nothing of the system, so from the last each equation has one unknown.
    for unknown in reversed(rates):
        pole = rates[unknown].diff(unknown)
        forcing = sp.expand(rates[unknown].subs(unknown, 0).xreplace(found) * sp.exp(-pole * t))
        primitive = sp.Add(*map(_primitive, sp.Add.make_args(forcing)))
        gained = primitive - primitive.subs(t, 0)
        found[unknown] = sp.expand(sp.exp(pole * t) * (starts.get(unknown, unknown) + gained))
    return [found[unknown] for unknown in rates]


def _primitive(term: sp.Expr) -> sp.Expr:
    factor, varying = term.as_independent(t, as_Add=False)
    return factor * _integral(varying)


@cache
def _integral(varying: sp.Expr) -> sp.Expr:
    return sp.integrate(varying, t)


def module() -> Module:
    """The loops, which serve any number of states."""
    context = {"terms": terms_needed()}
    return Module("propagator", __doc__, "propagator.py", [], "propagator.py.j2", context)


def closed_forms() -> list[ClosedForm]:
    """The recurrence against the equations' own derivatives, and its sum against a solution."""
    columns = ([1, 0], [0, 1], [0, 1], [1, 0])
    case = Equations(sp.diag(-1, -sp.Rational(1, 3)), *map(sp.Matrix, columns))
    arrays = [np.array(case.fixed, dtype=float), *np.array(columns, dtype=float)]

    def compiled(kernels: Any, *point: float) -> Any:
        step, start, slope, q11, q12, q22 = map(float, point)
        x, q = np.empty((1, 2, 2)), np.array([[[q11, q12], [q12, q22]]])
        kernels.march(*arrays, np.array([[start, slope * step]]), np.array([step]), x, q)
        return [*x.flat, q[0, 0, 0], q[0, 0, 1], q[0, 1, 1]]

    j, k = sp.symbols("j k", integer=True)
    m, x, q = (sp.MatrixSymbol(name, 2, 2) for name in ("M_j", "X_{k-1-j}", "Q_{k-1-j}"))
    g, other = (sp.MatrixSymbol(name, 2, 1) for name in ("g_j", "g_{k-1-j}"))
    summands = {"X_k": m * x, "Q_k": m * q + q * m.T + g * other.T}
    return [
        ClosedForm(
            title="Taylor step of a system with its filter",
            source="Jeong 1985, eq. 2.16, term by term",
            remark=(
                "$M$ is the state matrix and $g$ the factor of the noise, and an index is a power "
                "of $t$. The covariance between two times is $X Q$."
            ),
            formulas={
                sp.MatrixSymbol(name, 2, 2): sp.Sum(summand / k, (j, 0, k - 1))
                for name, summand in summands.items()
            },
            residuals=_misses(order=2),
            domain={t: Range(1e-6, 1)}
            | dict.fromkeys(THETAS, Range(-1, 1))
            | dict(zip(upper(Q), (Range(1, 9), Range(-0.9, 0.9), Range(1, 9)), strict=True)),
            exact=solved(case),
            compiled=compiled,
            scales=[sp.S.One] * 7,
            caveat="Errors are absolute; the entries are of the order of 1.",
        )
    ]


def _misses(order: int) -> list[sp.Expr]:
    """How far the coefficients are from the derivatives that the equations give at t = 0."""
    columns = (sp.Matrix(sp.symbols(f"{name}1:3")) for name in ("b", "c", "e", "d"))
    general = Equations(sp.Matrix(2, 2, sp.symbols("a1:5")), *columns)
    rates, misses = general.rates(), list[sp.Expr]()
    unknowns, motion = [t, *rates], sp.Matrix([1, *rates.values()])
    derivative = sp.Matrix(list(rates))
    for n, terms in enumerate(by_recurrence(general, order)[1:], 1):
        derivative = derivative.jacobian(unknowns) * motion / n
        misses += list(derivative.subs(t, 0) - sp.Matrix(terms))
    return misses


if __name__ == "__main__":
    show(closed_forms())
