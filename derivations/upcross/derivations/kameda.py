"""Kameda 1971: the peak time of his envelope, his variances, and the pure-birth rate."""

from functools import cache

import sympy as sp
from sympy.codegen.cfunctions import log1p

from upcross.derivations import envelopes, oscillator
from upcross.derivations.envelopes import HAS_SHAPE, decay, shape
from upcross.derivations.oscillator import (
    POLES,
    A,
    B_im,
    B_re,
    Q,
    k,
    mu,
    omega,
    omega_d,
    q11,
    q12,
    q22,
    t,
    zeta,
)
from upcross.symbolic.claims import ClosedForm, Range, show
from upcross.symbolic.correlated import COMPLEMENT, r, rho
from upcross.symbolic.kernels import Kernel, Module
from upcross.symbolic.state import upper

# x and v are the response now, and p the displacement in the past.
level, pp = sp.symbols("level pp", positive=True)
xp, vp = sp.symbols("xp vp", real=True)
JOINT = sp.Matrix([[q11, q12, xp], [q12, q22, vp], [xp, vp, pp]])

# Given x, w and z are the velocity and p in standard units, and rho is their correlation.
w, z, still, low, high, chance = sp.symbols("w z still low high chance", real=True)
speed_spread, past_spread = sp.symbols("speed_spread past_spread", positive=True)
NEARLY_CERTAIN = sp.Float(1e-14)
"""In free vibration the past fixes the present, and rounding can take a variance below zero."""


@cache
def scaled_peak_time() -> sp.Expr:
    """The decay times the time at which the double exponential is largest."""
    return sp.simplify(decay * envelopes.peak_time())


def variances(intensity: sp.Expr) -> sp.Matrix:
    """Eq. 13: the covariance under white noise of density `intensity`, a sum of exponentials."""
    envelope = envelopes.Envelope("", "", "", {}, [(sp.S.Zero, sp.sqrt(intensity))])
    ((_, integral),) = envelopes.history_integrals(envelope)
    real, oscillating = (integral.subs(k, mode) for mode in oscillator.MODES)
    parts = sp.expand_complex(oscillating).as_real_imag()
    return oscillator.forced().subs({A: real, B_re: parts[0], B_im: parts[1]})


@cache
def smooth_variances() -> list[sp.Expr]:
    """Eq. 15 in terms of A: eq. 13 without B, which ripples, and to lowest order in the damping."""
    steady = oscillator.forced().subs({B_re: 0, B_im: 0}).subs(POLES).subs(zeta, 0)
    return [steady[0, 0], steady[1, 1]]


@cache
def real_mode() -> sp.Expr:
    """A from the covariance of eq. 13, in which form eq. 15 has no poles to remove."""
    (solution,) = sp.solve(upper(oscillator.forced() - Q), [A, B_re, B_im], dict=True)
    return sp.factor(solution[A].subs(POLES))


@cache
def conditional() -> tuple[sp.Matrix, sp.Matrix]:
    """The mean and the covariance of v and p where x is at the level."""
    slope = JOINT[1:, 0] / q11
    return slope * level, JOINT[1:, 1:] - slope * JOINT[0, 1:]


def _at_barrier(floor: sp.Expr) -> tuple[list[sp.Expr], dict[sp.Symbol, sp.Expr]]:
    mean, covariance = conditional()
    steps = {
        spread: sp.sqrt(sp.Max(covariance[i, i], floor * whole) if floor else covariance[i, i])
        for i, (spread, whole) in enumerate([(speed_spread, q22), (past_spread, pp)])
    }
    both_sides = 2 * sp.exp(-(level**2) / (2 * q11)) / sp.sqrt(2 * sp.pi * q11)
    correlation = covariance[0, 1] / (speed_spread * past_spread)
    outputs = [
        both_sides * speed_spread,
        -mean[0] / speed_spread,
        (-level - mean[1]) / past_spread,
        (level - mean[1]) / past_spread,
        sp.Max(floor - 1, sp.Min(1 - floor, correlation)) if floor else correlation,
    ]
    return outputs, steps


def _density(first: sp.Expr, second: sp.Expr) -> sp.Expr:
    """Of two standard normal variables whose correlation is rho."""
    return sp.exp(-(first**2) / 2 - (second - rho * first) ** 2 / (2 * r**2)) / (2 * sp.pi * r)


@cache
def outflow() -> sp.Expr:
    """The mean of w - still over w > still and low < z < high, whose probability is `chance`.

    w times the density is a divergence (Stein's lemma), so its integral lies on three edges.
    """
    along_w, along_z, y = sp.symbols("along_w along_z y", real=True)
    density = _density(w, z)
    balance = sp.expand(w + (along_w * density.diff(w) + along_z * density.diff(z)) / density)
    (flux,) = sp.solve(sp.Poly(balance, w, z).coeffs(), [along_w, along_z], dict=True)
    flux = {name: sp.simplify(value.subs(r, COMPLEMENT[r])) for name, value in flux.items()}
    primitive = sp.integrate(sp.expand(r * _density(w, rho * w + r * y)), y)

    def edge(fixed: sp.Expr, start: sp.Expr) -> sp.Expr:
        """The density's integral from `start` up. It is symmetric, so either may be fixed."""
        tail = sp.limit(primitive, y, sp.oo) - primitive
        in_erfc = sp.factor(tail.replace(sp.erf, lambda x: 1 - sp.erfc(x)))
        return in_erfc.subs({w: fixed, y: (start - rho * fixed) / r}, simultaneous=True)

    moment = flux[along_w] * (edge(still, low) - edge(still, high))
    return moment + flux[along_z] * (edge(low, still) - edge(high, still)) - still * chance


def module() -> Module:
    """The kernels of Kameda's envelope, of eq. 15 and of the pure-birth rate."""
    stable = scaled_peak_time().subs(sp.log(shape + 1), log1p(shape))
    kernels = [
        Kernel(
            "scaled_peak_time",
            "The decay times the peak time of the double exponential. Kameda 1971, eq. 2.",
            [shape],
            [sp.Piecewise((stable, HAS_SHAPE), (sp.limit(scaled_peak_time(), shape, 0), True))],
        ),
        Kernel(
            "smooth_variances",
            """The variances of Kameda 1971, eq. 15, in m² and m²/s², from the covariance of his
            eq. 13. omega is in rad/s.""",
            [q11, q12, q22, omega, zeta],
            [value.subs(A, real_mode()) for value in smooth_variances()],
        ),
        Kernel(
            "at_barrier",
            """The scale (1/s) of Q1 in Kameda 1971, eq. 21, then still, low, high and rho for
            `outflow`.

            q11, q12 and q22 are the covariance of x and v now. pp is the variance of an earlier
            displacement, and xp and vp are its covariances with x and v. The level is in m.""",
            [level, q11, q12, q22, xp, vp, pp],
            *_at_barrier(NEARLY_CERTAIN),
        ),
        Kernel(
            "outflow",
            """The mean of w - still over w > still and low < z < high, for standard normal w and
            z of correlation rho. chance is the probability of that region.""",
            [still, low, high, rho, chance],
            [outflow()],
            COMPLEMENT,
        ),
    ]
    return Module("kameda", __doc__, "kameda.py", kernels)


def closed_forms() -> list[ClosedForm]:
    """The peak time, eqs. 13 and 15, and the two parts of Q1."""
    theta = envelopes.double_exponential().pieces[0][1]
    return [
        ClosedForm(
            title="Peak time of the double exponential",
            source="Kameda 1971, eq. 2 and Table 1",
            formulas={decay * sp.Symbol("t_m"): scaled_peak_time()},
            residuals=[theta.diff(t).subs(t, scaled_peak_time() / decay)],
            domain={shape: Range(1e-12, 1e6, also=[0])},
            exact=[scaled_peak_time()],
            compiled="scaled_peak_time",
        ),
        _variance_form(),
        _barrier_form(),
        _outflow_form(),
    ]


def _variance_form() -> ClosedForm:
    """Eqs. 13 and 15 as printed, for one of the three exponentials of theta²."""
    s = sp.Symbol("s", positive=True)
    derived = variances(sp.exp(-2 * s * t) / 2)
    # Kameda's lambda over his zeta, and his damping with a bar.
    ratio, bar = (mu - s) / omega_d, mu / omega_d
    fade, ring, angle = sp.exp(-2 * s * t), sp.exp(-2 * mu * t), omega_d * t
    sine, cosine = sp.sin(2 * angle), sp.cos(2 * angle)
    common = sp.pi / (4 * (mu - s) * (1 + ratio**2))
    l1 = common * (fade - ring * (1 + ratio * sine + ratio**2 * (1 - cosine)))
    l2 = common * ((1 + 2 * ratio**2) * fade - ring * (1 - ratio * sine + ratio**2 * (1 + cosine)))
    l3 = common * ratio * (fade - ring * (cosine + ratio * sine))
    printed = [l1 / omega_d**2, (l3 - bar * l1) / omega_d, l2 - 2 * bar * l3 + bar**2 * l1]
    history = sp.integrate(
        sp.exp(-2 * s * oscillator.u - 2 * mu * (t - oscillator.u)) / 2,
        (oscillator.u, 0, t),
        conds="none",
    )
    smooth = sp.pi * (fade - ring) / (4 * (mu - s))
    forced = dict(zip(upper(Q), upper(oscillator.forced().subs(POLES)), strict=True))
    exact = [value.subs(A, real_mode()) for value in smooth_variances()]
    return ClosedForm(
        title="Kameda's variances",
        source="Kameda 1971, eqs. 13 to 15",
        remark=(
            "Eq. 13 is the covariance under the double-exponential envelope, for white noise of "
            "the density at the natural frequency. One exponential of the intensity, of unit "
            "one-sided density, gives the $q_{11}$ below. Eq. 15 keeps only $A$, to lowest order "
            "in the damping. Both are proved equal to the printed terms."
        ),
        formulas={
            q11: printed[0],
            sp.Symbol("sigma_x") ** 2: smooth_variances()[0],
            sp.Symbol("sigma_v") ** 2: smooth_variances()[1],
            A: real_mode(),
        },
        residuals=[
            *(sp.together(a - b) for a, b in zip(upper(derived), printed, strict=True)),
            smooth_variances()[0].subs(A, history) - smooth / omega**2,
            smooth_variances()[1].subs(A, history) - smooth,
            real_mode().subs(forced) - A,
        ],
        domain={q11: Range(1, 9), q12: Range(-0.9, 0.9), q22: Range(1, 9)}
        | {omega: oscillator.OMEGAS, zeta: oscillator.DAMPINGS},
        exact=exact,
        compiled="smooth_variances",
    )


def _barrier_form() -> ClosedForm:
    (scale, *limits), steps = _at_barrier(sp.S.Zero)
    mean, covariance = conditional()
    # The exponent of the joint density must split into that of x and that of the rest given x.
    rest = sp.Matrix([w, z])
    state = sp.Matrix([level, *(mean + rest)])
    whole = (state.T * JOINT.adjugate() * state)[0] / JOINT.det()
    given = (rest.T * covariance.adjugate() * rest)[0] / covariance.det()
    small = Range(-0.45, 0.45)
    names = [sp.Symbol("scale"), still, low, high, rho]
    return ClosedForm(
        title="The response and its past at the barrier",
        source="Kameda 1971, eq. 21 for r = 1",
        remark="$p$ is the displacement half a period ago. $Q_1$ is the scale times the outflow.",
        formulas=dict(zip(names, [scale, *limits], strict=True)) | steps,
        residuals=[sp.cancel(whole - level**2 / q11 - given)],
        domain={level: Range(1e-6, 30), q11: Range(1, 9), q12: small, q22: Range(1, 9)}
        | {xp: small, vp: small, pp: Range(1, 9)},
        exact=[scale, *limits],
        steps=steps,
        compiled="at_barrier",
    )


def _outflow_form() -> ClosedForm:
    moment = outflow() + still * chance
    mixed = moment.diff(still, high).replace(sp.erfc, lambda x: 1 - sp.erf(x))
    # The exponents agree only because rho² + r² = 1.
    mixed = sp.powsimp(sp.expand(mixed / _density(still, high))).replace(
        sp.exp, lambda e: sp.exp(sp.cancel(e.subs(COMPLEMENT).expand()))
    )
    edge = Range(-6, 6)
    return ClosedForm(
        title="Outflow of the responses that were safe",
        source="Kameda 1971, eq. 21 for r = 1, with its last integral done",
        remark=(
            "The mean of $w - \\text{still}$ over $w > \\text{still}$ and "
            "$\\text{low} < z < \\text{high}$, a region whose probability is the chance."
        ),
        formulas={sp.Symbol("outflow"): outflow(), **COMPLEMENT},
        residuals=[mixed.subs(COMPLEMENT) + still, moment.subs(high, low)],
        domain={still: edge, low: edge, high: edge, rho: Range(-0.99, 0.99), chance: Range(0, 1)},
        exact=[outflow()],
        steps=COMPLEMENT,
        compiled="outflow",
        scales=[sp.S.One],
        caveat="Errors are absolute; the outflow that matters is of the order of 1.",
    )


if __name__ == "__main__":
    show(closed_forms())
