"""Matching a record to Eurocode 8 over 0.05 to 4 s, and synthetic motions to RG 1.60."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from reqpy_M import generate_single_component_compatible_record

import upcross as ux
from accelerogram import accelerogram
from harness import Row, against, best_time, seconds
from main_workloads import EUROCODE, matching, memory_of

JUDGED = np.geomspace(0.05, 4, 200)
SEEDS = range(20)


def by_reqpy(record: ux.Record) -> ux.Record:
    # It needs the target beyond the band, where the spectrum goes on at constant displacement.
    periods = np.geomspace(0.01, 10, 200)
    psa = EUROCODE.psa(np.minimum(periods, 4)) * np.minimum(4 / periods, 1) ** 2 / ux.G
    result = generate_single_component_compatible_record(
        record.acceleration / ux.G, 1 / record.dt, periods, psa, T1PSA=0.05, T2PSA=4.0, zi=0.05
    )
    return ux.Record(result["sc"] * ux.G, record.dt)


def misfit(record: ux.Record) -> float:
    return 100 * np.abs(ux.response_spectrum(record, JUDGED).psa / EUROCODE.psa(JUDGED) - 1).max()


def run() -> Iterator[Row]:
    record, theirs = accelerogram(), []
    ours = matching()
    yield against(
        "Matching a record: reqpy-M", ours, lambda: theirs.append(by_reqpy(record)), None, rounds=2
    )
    detail = f"reqpy-M: {misfit(theirs[0]):.3g} %"
    yield Row(
        "Matching a record, worst misfit at 200 other periods",
        misfit(ours().record),
        "%",
        detail=detail,
    )
    yield Row("Matching a record: memory", memory_of(matching), "MB", at_most=400)

    synthetic = partial(ux.match, ux.targets.rg160(ux.G), ux.envelopes.Jennings(20))
    start = time.perf_counter()
    suite = [synthetic(seed) for seed in SEEDS]
    serial = time.perf_counter() - start
    met = sum(all(m.checks[k].passed for k in ("lowest", "highest", "run_below")) for m in suite)
    detail = f"{seconds(serial / len(suite))} a motion"
    yield Row("RG 1.60, within the SRP spectral limits", met, "of 20 seeds", 19, detail=detail)
    yield Row(
        "Their worst misfit, 0.1 to 50 Hz", 100 * max(m.misfit for m in suite), "%", at_most=5
    )
    with ThreadPoolExecutor(2) as pool:
        threaded = best_time(lambda: list(pool.map(synthetic, SEEDS)), 1)
    yield Row("The same suite on two threads", serial / threaded, "times faster")
