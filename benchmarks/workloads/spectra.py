"""Elastic and constant-ductility spectra of a record of 8000 points, and of far longer ones."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from gmspy import const_duct_spec
from sgsim import Signal

import upcross as ux
from accelerogram import accelerogram
from harness import Row, against, best_time, seconds
from main_workloads import DAMPING, DUCTILITY, ELASTIC_PERIODS, INELASTIC_PERIODS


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
        yield against(f"{what}: {name}", partial(ours, record), peer, at_least=None, rounds=40)
        yield Row(f"{what}, median difference from {name}", difference, "relative")

    # Reversed, the record is strong until late, so that the sweep can skip next to nothing.
    backward = ux.Record(samples[::-1], record.dt)
    samples[:] = backward.acceleration
    what = "Elastic spectrum of the same record backward: sgsim"
    yield against(what, partial(elastic, backward), by_sgsim, at_least=10, rounds=40)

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
