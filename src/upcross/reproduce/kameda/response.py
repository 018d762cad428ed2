"""The second moments of the response, and one sample of it: figs. 3 to 5 and 10."""

import numpy as np
from numpy.typing import NDArray

import upcross as ux
from upcross.reproduce.charts import Axis, Curve, Panel, chart
from upcross.reproduce.exhibits import Result, knowingly_approximate
from upcross.reproduce.kameda.study import (
    BENCHMARK,
    PERIOD,
    Case,
    Grid,
    damping_name,
    duration_name,
)

TIME = Axis("time_ratio", "Time, t / T₀")


def deviations(grid: Grid) -> Result:
    """Against time: for each duration at Tn = T0, then for other periods at one duration."""
    y, panels, gaps = Axis("rms", "rms displacement times ωn² / β"), [], []
    places = [(tau, 1.0) for tau in grid.durations] + [(10, period) for period in (0.5, 2, 6)]
    for duration, period in places:
        curves = []
        for case in (Case(duration, period, damping) for damping in grid.dampings):
            times, name = case.times(300), damping_name(case.damping)
            approximate = _rms(case, times, 13)
            curves.append(Curve(name, times, approximate, "Eq. 13"))
            curves.append(Curve(name, times, _rms(case, times), "Exact", "dashed"))
            gaps.append(_rms(case, times, 15).max() / approximate.max() - 1)
        shape = case.problem[1].envelope(times)
        curves.append(Curve("", times, shape, "Shape function, f", "dotted"))
        panels.append(Panel(TIME, y, curves, f"{duration_name(duration)}, Tn/T₀ = {period:g}"))
    finding = f"The largest value by eq. 15 is within {np.abs(gaps).max():.1%} of that by eq. 13."
    return chart(*panels, findings=[finding])


def correlations(grid: Grid) -> Result:
    """At one time, and with the response half a period earlier, which eq. 23 needs."""
    titles = ("y(t) and y'(t)", "y(t - Tn/2) and y(t)", "y(t - Tn/2) and y'(t)")
    curves: dict[str, list[Curve]] = {title: [] for title in titles}
    for damping in grid.dampings:
        case = Case(BENCHMARK.duration, BENCHMARK.period, damping)
        earlier = case.times(430)
        times = earlier + case.period / 2
        now, then, both = (
            ux.two_time_covariance(*case.problem, *pair, local_white=True)
            for pair in ((times, times), (earlier, earlier), (earlier, times))
        )
        found = (
            now.xv / np.sqrt(now.xx * now.vv),
            both.xx / np.sqrt(then.xx * now.xx),
            both.xv / np.sqrt(then.xx * now.vv),
        )
        for title, values in zip(titles, found, strict=True):
            curves[title].append(Curve(damping_name(damping), times, values))
    y = Axis("correlation", "Correlation coefficient")
    return chart(*(Panel(TIME, y, lines, title) for title, lines in curves.items()))


def largest_deviations(grid: Grid) -> Result:
    """The largest rms displacement, as a spectrum."""
    periods = np.geomspace(grid.periods[0], grid.periods[-1], 3 * len(grid.periods) - 2)
    y, panels = Axis("largest_rms", "Largest rms times ωn² / β", log=True), []
    errors: list[float] = []
    for duration in grid.durations:
        curves = []
        for damping in grid.dampings:
            cases = [Case(duration, period, damping) for period in periods]
            approximate = np.array([_rms(case, case.times(400), 13).max() for case in cases])
            exact = np.array([_rms(case, case.times(400)).max() for case in cases])
            curves.append(Curve(damping_name(damping), periods, approximate, "Eq. 13"))
            curves.append(Curve(damping_name(damping), periods, exact, "Exact", "dashed"))
            errors += list(approximate / exact - 1)
        panels.append(Panel(PERIOD, y, curves, duration_name(duration)))
    return chart(*panels, findings=[f"Eq. 13 errs by {min(errors):+.1%} to {max(errors):+.1%}."])


def sample() -> Result:
    """One response, its envelope W, and the maxima of W over a period to each side."""
    oscillator, motion = BENCHMARK.problem
    per_period, omega = 50, BENCHMARK.omega
    (record,) = ux.sample_motions(motion, 1, seed=0, dt=1 / per_period)
    history = ux.time_history(oscillator, record)
    shown = history.times <= 30
    times, y = history.times[shown], omega**2 * history.displacement[shown]
    envelope = np.hypot(y, omega * history.velocity[shown])
    windows = np.lib.stride_tricks.sliding_window_view(envelope, 2 * per_period + 1)
    tops = per_period + np.flatnonzero(windows.argmax(axis=1) == per_period)
    curves = [
        Curve("Response, y", times, y),
        Curve("Envelope, W", times, envelope),
        Curve("Peak envelopes", times[tops], envelope[tops], style="crosses"),
    ]
    return chart(Panel(TIME, Axis("displacement", "Displacement times ωn² / β"), curves))


def _rms(case: Case, times: NDArray[np.float64], equation: int = 0) -> NDArray[np.float64]:
    """By eq. 13 or 15, or else exactly, as an acceleration."""
    if not equation:
        return case.omega**2 * np.sqrt(ux.two_time_covariance(*case.problem, times, times).xx)
    with knowingly_approximate():
        variance = ux.kameda.variances(*case.problem, times, equation=equation).xx
    return case.omega**2 * np.sqrt(variance)
