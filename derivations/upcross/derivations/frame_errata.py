"""The misprints in Kardara, Bucher and Shinozuka 1988, each shown on the report's fixed beam.

The beam has a unit load, length and stiffness, and the rational correlation with sigma = 0.1.
"""

from functools import cache
from itertools import product
from typing import Any

import numpy as np
import sympy as sp

from upcross.derivations import beams, fields
from upcross.derivations.beams import B1, B2, X, x
from upcross.derivations.fields import b, xi
from upcross.symbolic.claims import Erratum
from upcross.symbolic.verifier import rule_on

SIGMA = sp.Rational(1, 10)
QUADRATURE = "quadrature of the influence line of the fixed beam"
REDUNDANTS = (1, 2)


@cache
def _means() -> dict[sp.Symbol, sp.Expr]:
    return {v: mean.subs(x, sp.S.Half) for v, mean in zip(X, beams.fixed_beam_means(), strict=True)}


@cache
def _covariance() -> sp.Matrix:
    return SIGMA**2 * beams.fixed_beam_covariance(sp.S.Half)


def _between(first: sp.Matrix, second: sp.Matrix) -> sp.Expr:
    """The covariance of two sums of X1 to X9, given by rows of factors."""
    return sp.expand((first * _covariance() * second.T)[0])


def _slopes(response: sp.Expr) -> sp.Matrix:
    return sp.Matrix([response]).jacobian(X).subs(_means())


def _closed(expression: sp.Expr) -> sp.Expr:
    return fields.written_out(expression, fields.CORRELATIONS["rational"])


def midspan_cov() -> tuple[sp.Expr, sp.Expr]:
    """The coefficient of variation of the midspan deflection: by eq. 3.43, and as derived."""
    *forces, deflection = beams.fixed_beam()
    whole = _slopes(deflection)
    nominal = {B: force.subs(_means()) for B, force in zip((B1, B2), forces, strict=True)}
    direct = _slopes((X[0] + B1 * X[7] + B2 * X[8]).subs(nominal))
    through = whole - direct
    printed = _between(through, through) + _between(through, direct) + _between(direct, direct)
    size = deflection.subs(_means())
    return sp.sqrt(_closed(printed)) / size, sp.sqrt(_closed(_between(whole, whole))) / size


def _printed_3_63(row: int, column: int) -> sp.Expr:
    def delta(i: int, k: int) -> sp.Symbol:
        return X[i + 2 * k]

    def cov(first: sp.Symbol, second: sp.Symbol) -> sp.Expr:
        return _covariance()[X.index(first), X.index(second)]

    inverse = sp.Matrix(2, 2, lambda i, k: _means()[delta(i + 1, k + 1)]).inv()
    beta = {(i, k): inverse[i - 1, k - 1] for i, k in product(REDUNDANTS, repeat=2)}
    B = {k: beams.fixed_beam()[k - 1].subs(_means()) for k in REDUNDANTS}
    total = sp.S.Zero
    for i, k, m, n in product(REDUNDANTS, repeat=4):
        total += beta[row, i] * B[k] * beta[column, m] * B[n] * cov(delta(i, k), delta(m, n))
    for i, k, m in product(REDUNDANTS, repeat=3):
        total += beta[row, i] * B[k] * beta[column, m] * cov(delta(i, k), delta(m, 0))
        total += beta[column, i] * B[k] * beta[column, m] * cov(delta(i, k), delta(m, 0))
    for k, m in product(REDUNDANTS, repeat=2):
        total += beta[row, k] * beta[column, m] * cov(delta(k, 0), delta(m, 0))
    return _closed(total)


def _by_quadrature(first: Any, second: Any, length: Any) -> float:
    """The covariance of two responses of the fixed beam, from their influence lines."""
    roots, weights = np.polynomial.legendre.leggauss(30)
    s = np.concatenate([1 + roots, 3 + roots]) / 4
    moment = np.tile(weights, 2) / 4 * (s * (1 - s) / 2 - 1 / 12)
    lags = ((s[:, None] - s) / float(length)) ** 2
    return 0.01 * (moment * first(s)) @ ((1 - 3 * lags) / (1 + lags) ** 3) @ (moment * second(s))


def errata() -> list[Erratum]:
    """Every misprint that changes a number."""
    first, second = (_slopes(force) for force in beams.fixed_beam()[:2])
    forces = [1, *(force.subs(_means()) for force in beams.fixed_beam()[:2])]
    moment = sp.Matrix(forces).dot(beams.cantilever_moments())

    def midspan(s: Any) -> Any:
        return np.minimum(s, 1 - s) / 2 - 1 / 8

    return [
        Erratum(
            "Kardara 3.43",
            "the term in Cov(B_k, w_qm) lacks a factor 2",
            *midspan_cov(),
            QUADRATURE,
            lambda length: 384 * _by_quadrature(midspan, midspan, length) ** 0.5,
            {b: 1},
        ),
        Erratum(
            "Kardara 3.62, 3.63",
            "the last beta of the third term should have the index l, not l'",
            _printed_3_63(1, 2),
            _closed(_between(first, second)),
            QUADRATURE,
            lambda length: _by_quadrature(lambda s: 6 - 12 * s, lambda s: 6 * s - 2, length),
            {b: 1},
        ),
        Erratum(
            "Kardara, section 4.1",
            "the end moment is given as B2; by eq. 4.6 it is -B2",
            forces[2],
            moment.subs(xi, 1),
            "the fixed-end moment, -p L² / 12",
            lambda: -1 / 12,
        ),
        Erratum(
            "Kardara, after 3.18",
            "the variables X are said to have a mean of zero; here is X2",
            sp.S.Zero,
            _means()[X[1]],
            "eq. 4.23",
            lambda: 1 / 8,
        ),
    ]


if __name__ == "__main__":
    for erratum in errata():
        print(rule_on(erratum))
