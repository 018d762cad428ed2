"""The default consistent PSD for RG 1.60 at 5% damping, beside pyRVT's stationary fit."""

from collections.abc import Iterator
from functools import partial

import upcross as ux
from harness import Row, in_turns, process, seconds
from main_workloads import DURATION, FREQUENCIES, RG160
from workloads.consistent_psd import by_pyrvt


def run() -> Iterator[Row]:
    # A short motion takes the most rounds to fit.
    for duration, band in ((DURATION, FREQUENCIES), (DURATION, None), (10, None)):
        ours = partial(ux.consistent_psd, RG160, ux.envelopes.Jennings(duration), band)
        mine, theirs = in_turns(ours, by_pyrvt, rounds=2)
        what = f"Whole PSD, {duration:g} s, {0.1 if band is None else band[0]:g} to 33 Hz: pyRVT"
        detail = f"{seconds(mine)} against {seconds(theirs)}"
        yield Row(what, mine / theirs, "times its time", at_most=10, detail=detail)
    command = "-m upcross psd --target rg160 --pga 0.5 --duration 30"
    wall, memory = min(process(*command.split()) for _ in range(2))
    yield Row("`upcross psd`, 30 s motion, warm: time", wall, "s")
    yield Row("`upcross psd`, 30 s motion, warm: memory", memory, "MB", at_most=500)
