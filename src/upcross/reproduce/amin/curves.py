"""The response to the two inputs: figs. 6 to 8."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

import upcross as ux
from upcross.reproduce.amin.inputs import DURATION, ENVELOPES, case
from upcross.reproduce.charts import Axis, Curve, Panel, chart
from upcross.reproduce.exhibits import Result

DAMPING = 0.02
BARRIER = Axis("barrier", "Barrier level, B / σ₀")
FAILURE = Axis("probability", "Probability of failure in 25 s", log=True)


def variances() -> Result:
    """For the two oscillators of Table 3."""
    times = np.linspace(0, DURATION, 501)
    x, y = Axis("time_s", "Time (s)"), Axis("variance", "Variance over σ₀²", limits=(0, 1.05))
    panels = []
    for damping in (0.02, 0.08):
        found = {name: ux.covariance(*case(2, damping, name), times).xx for name in ENVELOPES}
        curves = [Curve(name, times, variance) for name, variance in found.items()]
        panels.append(Panel(x, y, curves, f"Period 2 s, damping {damping:.0%}"))
    return chart(*panels)


def by_input(points: int) -> Result:
    """For a period of 3 s, with the largest chance of being beyond the barrier at one instant."""
    levels, curves = _levels(points), []
    for name in ENVELOPES:
        instant = ux.instantaneous_exceedance(*case(3, DAMPING, name), levels).probability
        curves += _curves(name, 3, name, points)
        curves.append(Curve(name, levels, instant, "Largest at one instant", "dashed"))
    ratio = _failure(3, "Input 2", points, "renewal") / _failure(3, "Input 1", points, "renewal")
    finding = (
        f"The stationary input fails {ratio[0]:.1f} times as often at a level of {levels[0]:g}, "
        f"and {ratio[-1]:.0f} times at {levels[-1]:g}."
    )
    return chart(Panel(BARRIER, FAILURE, curves), findings=[finding])


def by_period(points: int) -> Result:
    """For the periods of 2 and 3 s."""
    panels = []
    for part, name in (("a", "Input 2"), ("b", "Input 1")):
        curves = [
            c for period in (2, 3) for c in _curves(f"Period {period} s", period, name, points)
        ]
        panels.append(Panel(BARRIER, FAILURE, curves, f"({part}) {name}"))
    return chart(*panels)


def _curves(label: str, period: float, name: str, points: int) -> list[Curve]:
    levels = _levels(points)
    return [
        Curve(label, levels, _failure(period, name, points, "renewal"), "Exact"),
        Curve(label, levels, _failure(period, name, points, "cells"), "The paper's method", "dots"),
    ]


def _levels(points: int) -> NDArray[np.float64]:
    return np.linspace(1, 3.5, points)


@cache
def _failure(period: float, name: str, points: int, method: str) -> NDArray[np.float64]:
    steps = 8 if method == "cells" else None
    problem = case(period, DAMPING, name)
    found = ux.first_passage(*problem, _levels(points), method, steps_per_period=steps)
    return np.asarray(found.probability)
