"""Reading a record of a million samples, each with 17 digits."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import upcross as ux
from harness import Row, against, best_time


def run() -> Iterator[Row]:
    record = ux.Record(np.random.default_rng(0).normal(size=1_000_000), 0.005)
    with tempfile.TemporaryDirectory() as folder:
        at2, csv = Path(folder, "motion.at2"), Path(folder, "motion.csv")
        for kind, path in (("AT2", at2), ("CSV", csv)):
            ux.write_record(record, path)
            time = best_time(partial(ux.read_record, path), repeats=2)
            yield Row(f"Reading a million samples, {kind}", time, "s", at_most=2)
        yield against(
            "Reading a million samples, CSV: numpy.loadtxt, told the layout",
            partial(ux.read_record, csv),
            partial(np.loadtxt, csv, delimiter=",", skiprows=1),
            at_least=None,
            rounds=1,
        )
