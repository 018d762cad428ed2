"""First passage under modulated white noise: figs. 2.1 and 3.1 to 3.9, and eq. 3.3.

The period is 1 s, so a time in seconds is one in periods.
"""

# ruff: noqa: RUF001 (the labels have the Greek sigma of the paper)

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

import upcross as ux
from upcross.reproduce.charts import Axis, Curve, Panel, chart
from upcross.reproduce.exhibits import Printed, Result, knowingly_approximate

Shape = Callable[[float], ux.envelopes.Rectangular | ux.envelopes.Jennings]
SHAPES: dict[str, Shape] = {
    "rectangular": ux.envelopes.Rectangular,
    "earthquake-like": ux.envelopes.Jennings,
}
DAMPINGS = (0.02, 0.05, 0.1)
NOISE = ux.psd.White(1)
SAMPLES = 1000
"""The thesis's."""


class Durations(NamedTuple):
    """In periods: for Mason and Iwan's curve, and for the exact and simulated points."""

    fine: tuple[float, ...]
    coarse: tuple[float, ...]


def phase_plane() -> Result:
    """One path up to its first passage of two stationary standard deviations."""
    oscillator, sigma = ux.Oscillator(1, 0.05), _sigma(0.05)
    motion = ux.Excitation(NOISE, ux.envelopes.Rectangular(60))
    history = ux.time_history(oscillator, ux.sample_motions(motion, 1, seed=0, dt=0.01)[0])
    x, v = history.displacement / sigma, history.velocity / (sigma * oscillator.omega)
    first = int(np.flatnonzero(np.abs(x) >= 2)[0])
    curves = [
        Curve("Path from rest", x[: first + 1], v[: first + 1]),
        Curve("First passage", x[first], v[first], style="crosses"),
        *(Curve("Barriers", [side, side], [-3, 3], style="dashed") for side in (-2, 2)),
    ]
    across = Axis("displacement", "Displacement over σs", limits=(-4, 4))
    return chart(Panel(across, Axis("velocity", "Velocity over ω₀ σs"), curves))


def envelopes() -> Result:
    """The rectangle, and eq. 3.5."""
    times = np.linspace(0, 1, 301)
    x, y = Axis("time", "Time over the duration, t / td"), Axis("envelope", "Envelope, θ")
    curves = [
        Curve("Rectangular", times, SHAPES["rectangular"](1)(times), style="dashed"),
        Curve("Earthquake-like", times, SHAPES["earthquake-like"](1)(times)),
    ]
    return chart(Panel(x, y, curves))


def sampled_noise() -> Result:
    """Where noise that is straight between its samples has lost 5% and 10% of its density."""
    # Such noise is a sum of triangles, so its density goes as the square of one's transform.
    times = np.linspace(-1, 1, 4001)

    def loss(omega_dt: float) -> float:
        return float(1 - np.trapezoid((1 - np.abs(times)) * np.cos(omega_dt * times), times) ** 2)

    reason = (
        "Eq. 3.3 is right, but the two limits do not follow from it exactly: it loses "
        f"{loss(0.57):.1%} at 0.57 and {loss(0.76):.1%} at 0.76. At the thesis's own step, a "
        f"twentieth of the period, it loses {loss(np.pi / 10):.1%}."
    )
    return Result(
        printed=[
            Printed(f"ω Δt at a loss of {share:.0%}", digits, limit, reason)
            for share, digits in ((0.05, "0.57"), (0.1, "0.76"))
            for limit in [brentq(lambda at, share=share: loss(at) - share, 0.1, 2)]
        ]
    )


def by_level(shape: str, damping: float, durations: Durations) -> Result:
    """The reliability for four levels."""
    levels = {f"Level {eta} σs": eta * _sigma(damping) for eta in (2, 2.5, 3, 3.5)}
    return _reliabilities(shape, {damping: levels}, durations)


def by_damping(shape: str, durations: Durations) -> Result:
    """The reliability for one level, three stationary standard deviations at 5% damping."""
    levels = {damping: {f"Damping {damping:.0%}": 3 * _sigma(0.05)} for damping in DAMPINGS}
    return _reliabilities(shape, levels, durations)


def _reliabilities(
    shape: str, levels: Mapping[float, Mapping[str, float]], durations: Durations
) -> Result:
    """`levels` holds, for each damping, its levels by name."""

    def reliability(damping: float, method: str, lengths: tuple[float, ...]) -> list[list[float]]:
        oscillator, at = ux.Oscillator(1, damping), list(levels[damping].values())
        motions = [ux.Excitation(NOISE, SHAPES[shape](length)) for length in lengths]
        if method == "monte_carlo":
            runs = [ux.simulate(oscillator, m, SAMPLES, seed) for seed, m in enumerate(motions)]
            failures = [run.exceedance(at).probability for run in runs]
        else:
            failures = [ux.first_passage(oscillator, m, at, method).probability for m in motions]
        return (1 - np.array(failures).T).tolist()

    curves: list[Curve] = []
    errors: list[float] = []
    fine, coarse = durations
    for damping, named in levels.items():
        with knowingly_approximate():
            theirs, at_points = (reliability(damping, "mason_iwan", each) for each in durations)
        exact, sampled = (reliability(damping, m, coarse) for m in ("renewal", "monte_carlo"))
        errors += list(np.subtract(at_points, exact).ravel())
        for index, name in enumerate(named):
            curves += [
                Curve(name, fine, theirs[index], "Mason and Iwan"),
                Curve(name, coarse, exact[index], "Exact", "dashed"),
                Curve(name, coarse, sampled[index], f"{SAMPLES} samples", "dots"),
            ]
    x = Axis("duration_periods", "Duration, td / T", log=True)
    y = Axis("reliability", "Probability of not exceeding the level")
    finding = f"Mason and Iwan's probability errs by {min(errors):+.2f} to {max(errors):+.2f}."
    return chart(Panel(x, y, curves), findings=[finding])


def _sigma(damping: float) -> float:
    """The stationary standard deviation."""
    steady = ux.Excitation(NOISE, ux.envelopes.Rectangular(1))
    return float(ux.covariance(ux.Oscillator(1, damping), steady, 0, start="stationary").xx ** 0.5)
