"""The distribution of the peak envelope and its reduction factor: figs. 11 and 12."""

# ruff: noqa: RUF001 (the labels have the Greek sigma of the paper)

import itertools
import math

import numpy as np
from scipy.integrate import quad

import upcross as ux
from upcross.reproduce.charts import Axis, Curve, Panel, chart
from upcross.reproduce.exhibits import Printed, Result
from upcross.reproduce.kameda.study import (
    CHANCES,
    PERIOD,
    Case,
    Grid,
    damping_name,
    duration_name,
    peak,
    reduction_factor,
)

PRINTED_Z = "0.43195"
SHORT = Case(3, 4, 0.02)
"""Any case would do, since the distribution has one shape. This one is in the method's zone."""
TRUNCATED = (
    "Ours sums the whole series of eq. 25. Cut off at 30 terms it gives 0.41084, and with the "
    "printed z also the printed moments, to 0.0003."
)


def distribution() -> Result:
    """Eqs. 25 and 26, with the constants and moments that the text prints."""
    found, times = ux.peak_response(*SHORT.problem, "peak_envelope"), SHORT.times(2000)
    largest = np.sqrt(ux.two_time_covariance(*SHORT.problem, times, times).xx).max()
    sigma = float(reduction_factor(SHORT) * largest)
    a_squared = _moment(0) * _moment(4) / _moment(2) ** 2
    z = (2 * (a_squared - 1)) ** -0.5
    stretch, levels = z / float(PRINTED_Z), np.linspace(0, 6, 241)
    chances = {
        f"z = {z:.5f}": found.cdf(sigma * levels),
        f"z = {PRINTED_Z}, as printed": found.cdf(sigma * levels / stretch),
    }
    mean, square = found.mean / sigma, (found.mean**2 + found.std**2) / sigma**2
    misprint = (
        f"The paper's own definition gives z = {z:.6f}. Its closed form has Γ(3/4) in the "
        f"denominator in place of the numerator, a factor of {math.gamma(0.75) ** 2:.5f}. With the "
        f"printed z our moments become {mean * stretch:.4f} and {square * stretch**2:.3f}. As z is "
        "only a scale, the fitted factor of Fig. 12 absorbs the error."
    )
    printed = [
        Printed("z", PRINTED_Z, z, misprint),
        Printed("a²", "2.1884", a_squared),
        Printed("b", "0.40578", (3 - a_squared) / 2),
        Printed("Mean over σym, eq. 32", "2.5038", mean, misprint),
        Printed("Mean square over σym², eq. 35", "7.3269", square, misprint),
        Printed("Relative dispersion", "0.41083", found.std / found.mean, TRUNCATED),
    ]
    x = Axis("level", "Level, Y / σym")
    densities = [Curve(name, levels, np.gradient(cdf, levels)) for name, cdf in chances.items()]
    totals = [Curve(name, levels, cdf) for name, cdf in chances.items()]
    return chart(
        Panel(x, Axis("density", "Probability density times σym"), densities),
        Panel(x, Axis("probability", "Probability of not exceeding it"), totals),
        printed=printed,
    )


def reduction_factors(grid: Grid) -> Result:
    """The factor that best fits each case's simulated levels, beside the one that upcross uses."""
    curves: dict[float, list[Curve]] = {duration: [] for duration in grid.durations}
    gaps: list[float] = []
    for duration, damping in itertools.product(grid.durations, grid.dampings):
        cases = [Case(duration, period, damping) for period in grid.periods]
        used = np.array([reduction_factor(case) for case in cases])
        scales = np.array([_best_scale(case, grid.samples) for case in cases])
        curves[duration] += [
            Curve(damping_name(damping), grid.periods, used, "As upcross uses it"),
            Curve(damping_name(damping), grid.periods, used * scales, "Fitted here", "dots"),
        ]
        gaps += list(scales - 1)
    y = Axis("reduction_factor", "Reduction factor, σym / σymax")
    return chart(
        *(Panel(PERIOD, y, lines, duration_name(duration)) for duration, lines in curves.items()),
        findings=[f"The two are within {np.abs(gaps).max():.1%}."],
    )


def _moment(order: int) -> float:
    """Of the spectrum of eq. 30 about its middle, in units of its width."""
    return quad(lambda u: u**order * math.exp(-(u**4)), 0, 4)[0]


def _best_scale(case: Case, samples: int) -> float:
    higher = (CHANCES >= 0.5) & (CHANCES <= 0.95)
    ours, true = (peak(case, m, samples).levels[higher] for m in ("peak_envelope", "monte_carlo"))
    return float(ours @ true / (ours @ ours))
