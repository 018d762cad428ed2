"""Elastic and constant-ductility spectra of a record of 8000 points, and of far longer ones."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from gmspy import const_duct_spec
from sgsim import Signal

import upcross as ux
from accelerogram import accelerogram
from harness import Row, against, best_time, seconds

ELASTIC_PERIODS = np.geomspace(0.02, 10, 200)
INELASTIC_PERIODS = np.geomspace(0.1, 5, 50)
DAMPING, DUCTILITY = 0.05, 4.0


def elastic(record: ux.Record) -> np.ndarray:
    return ux.response_spectrum(record, ELASTIC_PERIODS, DAMPING).sd


def inelastic(record: ux.Record) -> np.ndarray:
    return ux.ductility_spectrum(record, INELASTIC_PERIODS, DUCTILITY, DAMPING).yield_displacement


def run() -> Iterator[Row]:
    record = accelerogram()
    samples = record.acceleration.copy()

    def by_sgsim() -> np.ndarray:
        return Signal.response_spectra(record.dt, samples, ELASTIC_PERIODS, DAMPING)[0]

    def by_gmspy() -> np.ndarray:
        options = {"harden_ratio": 0.0, "damp_ratio": DAMPING, "mu": DUCTILITY}
        return const_duct_spec(record.dt, samples, INELASTIC_PERIODS, **options)[:, 3]

    for what, ours, name, peer in (
        ("Elastic spectrum, 200 periods, exact peaks", elastic, "sgsim", by_sgsim),
        ("Ductility spectrum, 50 periods", inelastic, "gmspy", by_gmspy),
    ):
        difference = np.median(np.abs(ours(record) / peer() - 1))
        yield against(f"{what}: {name}", partial(ours, record), peer, at_least=20, rounds=40)
        yield Row(f"Median difference from {name}", difference, "relative")

    short, long = accelerogram(samples=100_000), accelerogram(samples=1_000_000)
    for what, ours in (("Elastic", elastic), ("Ductility", inelastic)):
        before, after = (best_time(partial(ours, motion), 3) for motion in (short, long))
        yield Row(
            f"{what} spectrum, from 100,000 to 1,000,000 points",
            after / before,
            "times as long",
            at_most=12,
            detail=f"{seconds(before)} to {seconds(after)}",
        )
