"""The gain from a second thread: the caller's own for each main workload, then `simulate`'s."""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from harness import Row, best_time, in_turns, seconds
from main_workloads import SIX, Work, duffing_paths

SPELL = 0.2
"""Seconds of work at the least, so that handing it to the threads does not count."""


def gain(what: str, one: Work, two: Work) -> Row:
    alone, together = in_turns(one, two)
    detail = f"{seconds(together)} against {seconds(alone)}"
    return Row(what, alone / together, "times faster", detail=detail)


def calls_on(pool: ThreadPoolExecutor, work: Work, calls: int) -> None:
    for call in [pool.submit(work) for _ in range(calls)]:
        call.result()


def run() -> Iterator[Row]:
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(2) as two:
        for workload in SIX:
            work = workload.prepare(1)
            calls = 2 * math.ceil(SPELL / 2 / best_time(work, 2))
            what = f"{workload.title}, {calls} calls shared by two of the caller's threads"
            yield gain(what, *(partial(calls_on, pool, work, calls) for pool in (one, two)))
    yield gain("Monte Carlo, one call with `threads=2`", duffing_paths(4), duffing_paths(4, 2))
