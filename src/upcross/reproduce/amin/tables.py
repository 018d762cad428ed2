"""The paper's four tables: by its own method, and exactly."""

from collections.abc import Sequence
from functools import cache

import upcross as ux
from upcross.io.tables import Cell
from upcross.reproduce.amin.inputs import case
from upcross.reproduce.exhibits import Printed, Result

TABLE_1 = {4: "0.08376", 8: "0.12848", 12: "0.14363", 16: "0.14961"}
TABLE_2 = {1: ("3.00", "3.25", "8.3"), 2: ("2.70", "2.85", "5.6"), 3: ("2.32", "2.60", "12.0")}
TABLE_3 = {
    ("Input 1", "rest"): {0.02: "0.0140", 0.08: "0.0755"},
    ("Input 2", "rest"): {0.02: "0.0335", 0.08: "0.128"},
    ("Input 2", "stationary"): {0.02: "0.0791", 0.08: "0.155"},
}
IN_THE_TEXT = {1.5: ("0.01287", "0.01224"), 3.0: ("0.86888", "0.86776")}

CELLS = (
    "The paper gives its cell sizes only as a range, and not its number of steps. That range moves "
    "a probability of failure by up to 1.3%, and one step more or less by 1.1%. No difference is "
    "above 1.8%, and none can be narrowed without those inputs."
)
TWICE = (
    "The paper prints two values for this case: 0.12848 in Table 1, and 1 - 0.86888 = 0.13112 in "
    "the text. Ours lies between them, and they are as far apart as two more steps would put "
    "them. Case 2 inherits the difference."
)
LEVELS = (
    "The printed levels look read from curves: five of the six are multiples of 0.05, and ours are "
    "within half of that of all but one. The decay of Input 1 is given only as 0.18 to 0.23 /s. We "
    "take 0.18, and the other end lowers a level by 0.012 to 0.024."
)
OUTLIER = (
    "The printed 2.70 is out of line. The other five levels are met within 0.025, and Table 3 for "
    "the same oscillator and input within 1.3%. Even the exact level, which lies above the "
    "method's in every row, is only 2.64."
)
DERIVED = "This follows from the two levels of its row, and so has their differences."
ANSWERS = {"printed": "Printed", "cells": "The paper's method", "exact": "Exact"}


def free_vibration() -> Result:
    """The chance of safety without, and with, the free vibration after 25 s."""
    rows: list[list[Cell]] = []
    printed = []
    for level, pair in IN_THE_TEXT.items():
        for number, digits in enumerate(pair, start=1):
            cells, exact = (1 - p for p in _failure(0.08, "Input 2", level, free=number == 2))
            rows.append([level, number, float(digits), cells, exact])
            quantity = f"Chance of safety, level {level}, case {number}"
            printed.append(Printed(quantity, digits, cells, TWICE if level == 3 else CELLS))
    return Result({"barrier": "B / σ₀", "case": "Case"} | ANSWERS, rows, printed=printed)


def time_steps(counts: Sequence[int]) -> Result:
    """Table 1 at these numbers of steps a period."""
    rows: list[list[Cell]] = []
    printed = []
    for steps in counts:
        cells, exact = _failure(0.08, "Input 2", 3.0, steps=steps)
        fine = ux.first_passage(*case(2, 0.08, "Input 2"), 3, "grid", steps_per_period=steps)
        rows.append([steps, float(TABLE_1[steps]), cells, exact, float(fine.probability)])
        printed.append(Printed(f"Failure, {steps} steps a period", TABLE_1[steps], cells, CELLS))
    cells, exact = _failure(0.08, "Input 2", 3.0)
    finding = (
        "The method misses crossings between its steps, and its cells add variance. The two errors "
        f"partly cancel, and at its usual 8 steps a period it is {1 - cells / exact:.0%} too low."
    )
    columns = {"steps_per_period": "Steps a period"} | ANSWERS | {"grid": "Vanishing cells"}
    return Result(columns, rows, printed=printed, findings=[finding])


def barrier_levels(periods: Sequence[int]) -> Result:
    """Table 2 at these periods."""
    rows: list[list[Cell]] = []
    printed = []
    for period in periods:
        problems = [case(period, 0.02, name) for name in ("Input 1", "Input 2")]
        cells = [ux.barrier_level(*p, 0.05, method="cells", steps_per_period=8) for p in problems]
        exact = [ux.barrier_level(*p, 0.05) for p in problems]
        for levels in (cells, exact):
            levels.append(100 * (levels[1] / levels[0] - 1))
        names = ("Level, Input 1", "Level, Input 2", "Difference (%)")
        reasons = (OUTLIER if period == 2 else LEVELS, LEVELS, DERIVED)
        for name, digits, ours, true, reason in zip(
            names, TABLE_2[period], cells, exact, reasons, strict=True
        ):
            rows.append([period, name, float(digits), float(ours), float(true)])
            printed.append(Printed(f"{name}, period {period} s", digits, float(ours), reason))
    columns = {"period_s": "Period (s)", "quantity": "Quantity"} | ANSWERS
    return Result(columns, rows, printed=printed)


def starts() -> Result:
    """Table 3."""
    rows: list[list[Cell]] = []
    printed = []
    for (name, start), entries in TABLE_3.items():
        for damping, digits in entries.items():
            cells, exact = _failure(damping, name, 3.0, start=start)
            rows.append([name, start, damping, float(digits), cells, exact])
            quantity = f"Failure, {name}, {start}, damping {damping}"
            printed.append(Printed(quantity, digits, cells, CELLS))
    columns = {"input": "Input", "start": "Start", "damping": "Damping"} | ANSWERS
    return Result(columns, rows, printed=printed)


@cache
def _failure(
    damping: float, name: str, level: float, steps: int = 8, start: str = "rest", free: bool = False
) -> tuple[float, float]:
    """For a period of 2 s, by the paper's method and exactly."""
    cells, exact = (
        ux.first_passage(
            *case(2, damping, name),
            level,
            method,
            steps_per_period=count,
            start=start,
            free_vibration=free,
        )
        for method, count in (("cells", steps), ("renewal", None))
    )
    return float(cells.probability), float(exact.probability)
