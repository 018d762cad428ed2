"""How every workload is measured and reported."""

import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Row:
    """One measured figure, and the bound that it should keep, if it has one."""

    what: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""

    @property
    def verdict(self) -> str:
        """The target, and whether it was met."""
        if self.at_least is not None:
            return f"≥ {self.at_least:g}: {'met' if self.value >= self.at_least else 'MISSED'}"
        if self.at_most is not None:
            return f"≤ {self.at_most:g}: {'met' if self.value <= self.at_most else 'MISSED'}"
        return ""


def best_time(work: Callable[[], object], repeats: int = 5) -> float:
    """The shortest wall time of `work` in s, after one call to warm up."""
    work()
    return min(_time(work) for _ in range(repeats))


def in_turns(*works: Callable[[], object], rounds: int = 5) -> list[float]:
    """The shortest wall time of each of `works`. A spell of load on the machine falls on all."""
    times = [[_time(work) for work in works] for _ in range(1 + rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def against(
    what: str,
    ours: Callable[[], object],
    peer: Callable[[], object],
    at_least: float | None,
    rounds: int = 3,
    scale: float = 1.0,
) -> Row:
    """How many times faster `ours` is. One call of it does `scale` times the peer's work.

    The two take turns, so that a spell of load on the machine falls on both.
    """
    ours()
    times = [(best_time(ours, 3), _time(peer)) for _ in range(rounds)]
    mine, theirs = min(t for t, _ in times) / scale, min(t for _, t in times)
    detail = f"{seconds(mine)} against {seconds(theirs)}"
    return Row(what, theirs / mine, "times faster", at_least=at_least, detail=detail)


def process(*arguments: str, **options: Any) -> tuple[float, float]:
    """The wall time in s and the peak memory in MB of a new Python process, on Linux.

    `options` are those of `subprocess`, such as `cwd`.
    """
    # A child inherits the peak memory of its parent, so a small process starts the measured one.
    launcher = (
        "import resource, subprocess, sys, time; start = time.perf_counter();"
        "subprocess.run([sys.executable, *sys.argv[1:]], check=True, capture_output=True);"
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-c", launcher, *arguments]
    output = subprocess.check_output(command, text=True, **options)
    wall, kilobytes = map(float, output.split())
    return wall, kilobytes / 1024


def seconds(value: float) -> str:
    """A time in the unit that suits it."""
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if value >= size:
            return f"{value / size:.3g} {unit}"
    return f"{value * 1e9:.3g} ns"


def _time(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start
