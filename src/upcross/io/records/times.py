"""The step of a column of times."""

import numpy as np

from upcross.arguments import Array
from upcross.io.records.grid import Grid

# How far, in steps, a time may lie from its place: always, and if rounding explains it.
# One missing row puts some time at least 0.4 of a step out, unless there are under five.
_JITTER, _MOST_ROUNDING = 0.01, 0.2


def even_step(grid: Grid, times: Array) -> float:
    """The step of `times`, which must be even but for the rounding of their digits."""
    counts = np.arange(len(times), dtype=np.float64)
    elapsed = times - times[0]
    if elapsed[1] > 0 and not times[0] and np.allclose(times, counts * times[1], 1e-14, 0):
        return float(times[1])
    centred = counts - counts.mean()
    step = float((centred * elapsed).sum() / (centred**2).sum())
    scatter = float(np.abs(elapsed - elapsed.mean() - centred * step).max())
    rounding = min(0.6 * _last_digit(times), _MOST_ROUNDING * step)
    if step <= 0 or scatter > max(_JITTER * step, rounding):
        steps = np.diff(times)
        usual = np.sort(steps)[(len(steps) - 1) // 2]
        faults = np.abs(steps - usual) if usual > 0 else -steps
        row = int(np.argmax(faults >= faults.max() - 1e-6 * abs(usual))) + 1
        raise grid.source.error(
            grid.indices[row],
            f"the time steps are uneven: {times[row]:.10g} follows {times[row - 1]:.10g}, where "
            f"the usual step is {usual:.6g}; mend the times, or resample the record at one step",
        )
    slack = (3 * scatter + 4 * np.spacing(np.abs(times).max())) / counts[-1]
    return _simplest(step, slack)


def _last_digit(times: Array) -> float:
    """The place of the last digit that the latest times were written with."""
    latest = times[-20:]
    places = (n for n in range(12) if np.allclose(latest.round(n), latest, 1e-15, 0))
    return 10.0 ** -next(places, 12)


def _simplest(step: float, slack: float) -> float:
    """The step within `slack` that has the fewest digits, itself or as a rate."""
    for digits in range(1, 16):
        for simple in (float(f"{step:.{digits}g}"), 1 / float(f"{1 / step:.{digits}g}")):
            if abs(simple - step) <= slack:
                return simple
    return step
