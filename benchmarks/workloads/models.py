"""The softening covariance beside solve_ivp, and the time to build a model."""

import math
import os
import tempfile
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp
from scipy.special import erfcx

import upcross as ux
from harness import Row, against, best_time, process

DURATION, DAMPING, S0 = 30.0, 0.02, 0.03
TIMES = np.linspace(1, DURATION, 30)
MOTION = ux.Excitation(ux.psd.White(S0), ux.envelopes.Jennings(DURATION))

MODEL = """
import sympy as sp, upcross as ux
from upcross.symbolic import Model
x, v, a = sp.symbols("x v a", real=True)
w, z = sp.symbols("w z", positive=True)
rates = [v, -2 * z * w * v - w**2 * sp.sin(x) - a]
model = Model(name="pendulum", states=[x, v], parameters=[w, z], input=a, rates=rates)
ux.build(model)
"""


def by_scipy(omega: float, x_y: float, rtol: float) -> np.ndarray:
    def rates(t: float, q: np.ndarray) -> list[float]:
        share, (q11, q12, q22) = t / DURATION, q
        theta = 56.25 * share**2 if share < 2 / 15 else math.exp(-2.976 * max(share - 0.5, 0))
        g = math.sqrt(2) * x_y / (math.pi * math.sqrt(max(q11, 1e-30)))
        k, c = omega**2 * math.sqrt(math.pi) * g * erfcx(g), 2 * DAMPING * omega
        return [2 * q12, q22 - k * q11 - c * q12, 2 * (math.pi * S0 * theta**2 - k * q12 - c * q22)]

    # Without an absolute tolerance to suit each moment, SciPy spends its steps on q12 near zero.
    atol = rtol * math.pi * S0 / (2 * DAMPING * omega) * np.array([omega**-2, 1 / omega, 1]) / 100
    q, variances = np.zeros(3), []
    for a, b in pairwise([0, 4, 15, 30]):
        at = TIMES[(a < TIMES) & (b >= TIMES)]
        found = solve_ivp(rates, (a, b), q, "DOP853", at, rtol=rtol, atol=atol).y
        q = found[:, -1]
        variances += list(found[0])
    return np.array(variances)


def softening(period: float) -> Row:
    x_y = 0.1 * period**1.5
    system = ux.Oscillator(period, DAMPING, ux.springs.Arctan(x_y))
    truth = by_scipy(system.omega, x_y, 1e-12)

    def ours() -> np.ndarray:
        return ux.covariance(system, MOTION, TIMES).xx

    def error(variances: np.ndarray) -> float:
        return abs(variances - truth).max() / truth.max()

    # SciPy gets the loosest tolerance at which it is as accurate.
    rtol = next(
        r
        for r in np.geomspace(1e-4, 1e-11, 15)
        if error(by_scipy(system.omega, x_y, r)) <= error(ours())
    )
    what = f"Softening covariance, period {period:g} s, to {error(ours()):.0e}: solve_ivp"
    return against(what, ours, lambda: by_scipy(system.omega, x_y, rtol), at_least=100, rounds=8)


def run() -> Iterator[Row]:
    yield softening(1.0)
    yield softening(0.2)
    with tempfile.TemporaryDirectory() as cache:
        os.environ["UPCROSS_CACHE"] = cache
        yield Row("Building a pendulum, whole process", process("-c", MODEL)[0], "s", at_most=10)
        yield Row(
            "Reloading it, whole process", min(process("-c", MODEL)[0] for _ in range(3)), "s"
        )
        yield Row("Reloading it, once imported", best_time(lambda: exec(MODEL, {})), "s", at_most=1)
