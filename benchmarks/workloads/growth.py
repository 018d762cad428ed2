"""The time and the memory of each main workload at ten times its usual size."""

import tracemalloc
from collections.abc import Iterator

from harness import Row, in_turns, seconds
from main_workloads import SIX, Work, memory_of


def allocated(work: Work) -> float:
    """The most that Python, NumPy and the kernels hold at once during `work`, in MB."""
    tracemalloc.start()
    work()
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return most / 2**20


def run() -> Iterator[Row]:
    for workload in SIX:
        what = f"{workload.title}, from {workload.usual}"
        usual, large = workload.prepare(1), workload.prepare(10)
        before, after = in_turns(usual, large, rounds=2)
        detail = f"{seconds(before)} to {seconds(after)}"
        yield Row(f"{what}: time", after / before, "times", detail=detail)
        before, after = allocated(usual), allocated(large)
        whole = memory_of(workload.prepare, 10)
        detail = f"{before:.3g} to {after:.3g} MB; the whole process {whole:.0f} MB"
        yield Row(f"{what}: memory", after / before, "times", detail=detail)
