"""Exact first passage at 0.1%: Amin's Table 1 case beside plain Monte Carlo, and long motions."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy.linalg import expm

import upcross as ux
from harness import Row, against, best_time, process, seconds

PERIOD, DAMPING, DURATION, LEVEL = 2.0, 0.08, 25.0, 3.0
STEPS = 16
"""A period, with a cubic between them."""
BATCH, BATCHES = 8192, 12


def case(envelope: ux.envelopes.Envelope, damping: float) -> tuple[ux.Oscillator, ux.Excitation]:
    """An oscillator and the noise that gives it a stationary standard deviation of 1 m."""
    oscillator = ux.Oscillator(PERIOD, damping)
    noise = ux.psd.White(2 * damping * oscillator.omega**3 / math.pi)
    return oscillator, ux.Excitation(noise, envelope)


def ours(
    envelope: ux.envelopes.Envelope, damping: float = DAMPING, level: float = LEVEL
) -> Callable[[], float]:
    return lambda: ux.first_passage(*case(envelope, damping), level, "renewal").probability


def by_numpy() -> float:
    """Exact steps of batches that fit the cache. Only paths near a barrier get a cubic."""
    generator, h, failures = np.random.default_rng(0), 2 * math.pi / STEPS, 0
    step = expm(h * np.array([[0, 1], [-1, -2 * DAMPING]]))
    root = np.linalg.cholesky(np.eye(2) - step @ step.T)
    s = np.linspace(0, 1, 17)[:, None]
    for _ in range(BATCHES):
        state, failed = np.zeros((2, BATCH)), np.zeros(BATCH, dtype=bool)
        for _ in range(round(STEPS * DURATION / PERIOD)):
            last, state = state, step @ state + root @ generator.standard_normal((2, BATCH))
            near = np.flatnonzero(np.abs(state[0]) > 0.85 * LEVEL)
            (x0, v0), (x1, v1) = last[:, near], state[:, near]
            square, cube = 3 * (x1 - x0) - h * (2 * v0 + v1), 2 * (x0 - x1) + h * (v0 + v1)
            path = x0 + s * (h * v0 + s * (square + s * cube))
            failed[near] |= np.abs(path).max(axis=0) >= LEVEL
        failures += failed.sum()
    return failures / (BATCH * BATCHES)


def run() -> Iterator[Row]:
    table_1 = ours(ux.envelopes.Rectangular(DURATION))
    probability = table_1()
    paths = (1 - probability) / probability / 1e-3**2
    what = f"`renewal`, Amin's Table 1: NumPy, scaled to {paths:.2g} paths"
    row = against(what, table_1, by_numpy, at_least=1000, scale=paths / (BATCH * BATCHES))
    cost = best_time(table_1)
    yield replace(row, detail=f"{seconds(cost)} against {seconds(cost * row.value)}")
    standard_error = math.sqrt(probability * (1 - probability) / (BATCH * BATCHES))
    yield Row(
        "NumPy's difference", abs(by_numpy() - probability) / standard_error, "standard errors"
    )
    jennings = best_time(ours(ux.envelopes.Jennings(DURATION)))
    what = "`renewal` under the Jennings envelope"
    yield Row(what, jennings / cost, "times the cost", at_most=10, detail=seconds(jennings))
    for damping in (0.05, 0.005):
        short, long = (
            best_time(ours(ux.envelopes.Rectangular(periods * PERIOD), damping, 4), 2)
            for periods in (100, 1000)
        )
        yield Row(
            f"`renewal`, 1000 periods over 100, damping {damping:g}",
            long / short,
            "times the cost",
            detail=f"{seconds(long)} against {seconds(short)}",
        )
    twenty = case(ux.envelopes.Jennings(20 * PERIOD), 0.05)
    cost = best_time(lambda: ux.peak_response(*twenty).quantile([0.5, 0.841, 0.95]))
    yield Row("Mean, deviation and quantiles of the peak, 20 periods", cost * 1e3, "ms")
    script = (
        "import upcross as ux;"
        "motion = ux.Excitation(ux.psd.White(1), ux.envelopes.Jennings(1000));"
        "ux.first_passage(ux.Oscillator(1, 0.005), motion, 4)"
    )
    yield Row("`renewal`, 1000 periods: memory", process("-c", script)[1], "MB", at_most=500)
