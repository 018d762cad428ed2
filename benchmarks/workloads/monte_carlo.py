"""Duffing paths with their random numbers, and the memory of a million samples."""

from collections.abc import Iterator

import numpy as np

import upcross as ux
from harness import Row, against, process

DT, STEPS, PATHS = 0.05, 4000, 4096
SYSTEM = ux.Oscillator(2 * np.pi, 0.05, ux.springs.Duffing(1))
MOTION = ux.Excitation(ux.psd.White(0.1 / np.pi), ux.envelopes.Rectangular(DT * STEPS))

MILLION = """
import upcross as ux
system = ux.Oscillator(1, 0.05, ux.springs.Duffing(50))
ux.simulate(system, ux.Excitation(ux.psd.White(0.03), ux.envelopes.Jennings(20)), 10**6, 0)
"""


def by_numpy() -> np.ndarray:
    """The cheapest sound scheme, semi-implicit Euler, keeping nothing but the last state."""
    generator, kick = np.random.default_rng(0), np.sqrt(0.2 * DT)
    x, v = np.zeros((2, PATHS))
    for _ in range(STEPS):
        v += kick * generator.standard_normal(PATHS) - DT * (0.1 * v + x + x * x * x)
        x += DT * v
    return x


def run() -> Iterator[Row]:
    for threads, name in ((1, "one thread"), (2, "two threads")):
        yield against(
            f"Duffing path step on {name}: NumPy",
            lambda threads=threads: ux.simulate(SYSTEM, MOTION, 4 * PATHS, 0, DT, threads=threads),
            by_numpy,
            at_least=None,
            rounds=5,
            scale=4,
        )
    wall, memory = process("-c", MILLION)
    yield Row(
        "A million Duffing samples of 20 s: memory",
        memory,
        "MB",
        at_most=500,
        detail=f"{wall:.1f} s",
    )
