"""Each method beside simulation, and its zone of validity: figs. 6 to 9 and 13 to 16."""

import math
from collections.abc import Sequence

import numpy as np

from upcross.reproduce.charts import Axis, Curve, Panel, chart
from upcross.reproduce.exhibits import Printed, Result
from upcross.reproduce.kameda.study import (
    BENCHMARK,
    CHANCES,
    METHODS,
    PERIOD,
    Case,
    Grid,
    damping_name,
    duration_name,
    error,
    peak,
)


def distributions(grid: Grid, method: str, duration: float) -> Result:
    """The distribution of the peak for periods of 1 and 4, as in the paper."""
    x = Axis("level", "Largest displacement times ωn² / β")
    y, panels, errors = Axis("probability", "Probability of not exceeding it"), [], []
    for period in (1, 4):
        curves = []
        for case in (Case(duration, period, damping) for damping in grid.dampings):
            ours, true = (peak(case, m, grid.samples).levels for m in (method, "monte_carlo"))
            name, scale = damping_name(case.damping), case.omega**2
            curves.append(Curve(name, scale * ours, CHANCES, METHODS[method]))
            curves.append(Curve(name, scale * true, CHANCES, f"{grid.samples} samples", "dots"))
            errors.append(error(case, method, grid.samples))
        panels.append(Panel(x, y, curves, f"Tn/T₀ = {period}"))
    return chart(*panels, findings=[f"The mean errs by {min(errors):+.0%} to {max(errors):+.0%}."])


def pure_birth_zones(grid: Grid) -> Result:
    """The least damping at which the level of each probability is tolerable."""
    tolerable, panels = _tolerable(grid), []
    y = Axis("damping", "Damping", log=True, limits=(0.018, 0.22))
    for duration in grid.durations:
        curves = []
        for chance in (0.1, 0.2, 0.4, 0.6, 0.8, 0.9):
            least = []
            for period in grid.periods:
                cases = [Case(duration, period, damping) for damping in grid.dampings]
                errors = [error(case, "pure_birth", grid.samples, chance) for case in cases]
                least.append(_edge(grid.dampings, errors, tolerable))
            curves.append(Curve(f"Probability {chance}", grid.periods, least, style="joined"))
        panels.append(Panel(PERIOD, y, curves, f"{duration_name(duration)}: valid above a curve"))
    example = [error(Case(10, 2, 0.1), "pure_birth", grid.benchmark_samples, p) for p in CHANCES]
    reason = (
        "The paper judges its limit of error by eye, from 40 to 50 samples, and gives no number. "
        f"We take the error of the mean in the case that it names, {tolerable:.1%}. The error of "
        f"this example changes slowly: a limit of {np.interp(0.4, CHANCES, example):.1%} gives 0.4."
    )
    least_chance = _edge(list(CHANCES), example, tolerable)
    quantity = "Least valid probability, τ/T₀ = 10, Tn/T₀ = 2, 10%"
    return chart(
        *panels,
        printed=[Printed(quantity, "0.4", least_chance, reason)],
        findings=[f"A level is valid if it is within {tolerable:.1%} of simulation."],
    )


def peak_envelope_zones(grid: Grid) -> Result:
    """The least period at which both the mean and the 95% level are tolerable."""
    tolerable, curves = _tolerable(grid), []
    for damping in grid.dampings:
        least = []
        for duration in grid.durations:
            cases = [Case(duration, period, damping) for period in grid.periods]
            errors = [
                max(abs(error(case, "peak_envelope", grid.samples, at)) for at in (None, 0.95))
                for case in cases
            ]
            least.append(_edge(grid.periods, errors, tolerable))
        curves.append(Curve(damping_name(damping), grid.durations, least, style="joined"))
    x = Axis("duration_ratio", "Equivalent duration, τ / T₀", log=True)
    finding = (
        f"The method is valid where its mean and its 95% level are within {tolerable:.1%}. The "
        "paper draws one belt for all dampings; by this measure each has its own edge."
    )
    return chart(Panel(x, PERIOD, curves, "Valid above a curve"), findings=[finding])


def _tolerable(grid: Grid) -> float:
    return error(BENCHMARK, "pure_birth", grid.benchmark_samples)


def _edge(places: Sequence[float], errors: Sequence[float], tolerable: float) -> float:
    """The place beyond which every error is tolerable. It is NaN if it lies outside `places`."""
    failed = np.flatnonzero(np.greater(errors, tolerable))
    if not failed.size or failed[-1] == len(places) - 1:
        return math.nan
    pair = [failed[-1] + 1, failed[-1]]
    return float(np.exp(np.interp(tolerable, np.take(errors, pair), np.log(places)[pair])))
