"""The example study: five storeys, 100 cells and five motions a cell."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import upcross as ux
from harness import Row, against, process
from upcross.io.risk_study import read_study
from upcross.risk.cells import FLIGHT
from upcross.risk.routes.route import Cell
from upcross.risk.routes.time_history import TimeHistories
from workloads.time_histories import opensees_peak

STUDY = Path(__file__).parents[2] / "examples/risk.toml"


def run() -> Iterator[Row]:
    times = {}
    for route in ("random_vibration", "time_history"):
        # The first run of the quick route also compiles what both share.
        for _ in range(2 if route == "random_vibration" else 1):
            with tempfile.TemporaryDirectory() as folder:
                line = "risk", str(STUDY), "--route", route, "--checkpoint", folder
                times[route] = process("-m", "upcross", *line)
    what = "Risk, 100 cells of five motions, on two threads"
    yield Row(f"{what}: time", times["time_history"][0], "s", at_most=180)
    yield Row(f"{what}: memory", times["time_history"][1], "MB", at_most=1000)
    yield Row("Risk by random vibration, the whole command", times["random_vibration"][0], "s")

    study = read_study(STUDY)
    assess = partial(ux.risk.assess, study.site, study.structure, threads=1)
    quick, slow = partial(assess, "random_vibration"), partial(assess, "time_history")
    yield against("Risk by random vibration: by time histories", quick, slow, 10, rounds=1)

    # One flight of the ladder of scales, as the study analyses it, about the limit of failure.
    earthquake = 7.0, 8.0, 8.0
    target, duration = study.site.spectrum(*earthquake), study.site.duration(*earthquake)
    route = TimeHistories(Cell(study.structure, target, duration, "time_history", 5, 0))
    scales, building = 0.8 * route.RUNG ** np.arange(FLIGHT), study.structure.system
    records = route.records(scales)
    steps = sum(len(record.acceleration) for record in records) / len(records[-1].acceleration)
    with tempfile.TemporaryDirectory() as folder:
        peer = partial(opensees_peak, building, records[-1].acceleration.tolist(), folder)
        name = "Risk, each structural analysis: OpenSeesPy"
        yield against(name, partial(route.demands, scales), peer, 300, 15, scale=steps)
        gap = abs(ux.time_history(building, records[-1]).peak / peer() - 1)
    yield Row("Risk, the roof's peak from OpenSeesPy's", 100 * gap, "%", at_most=1)
