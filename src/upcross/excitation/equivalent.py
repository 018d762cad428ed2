"""Kameda's envelope from the equivalent duration of a motion and the time of its peak."""

import math

import numpy as np

from upcross.arguments import number
from upcross.errors import InputError
from upcross.excitation.envelopes import DoubleExponential
from upcross.generated import kameda as kernels

# Kameda 1971, Table 1 and eq. 4. They are his fit, and define the equivalent duration.
SCALED_PEAK_TIMES = (0.2, 0.4, 0.6, 0.8, 1.0)
COEFFICIENTS = (0.050, 0.077, 0.108, 0.136, 0.166)
EXPONENT = -1.09
USUAL = 0.4
"""The scaled peak time of all his examples."""


def envelope(
    equivalent_duration: float,
    frequency: float,
    *,
    peak_time: float | None = None,
    scaled_peak_time: float | None = None,
) -> DoubleExponential:
    """The double exponential of Kameda 1971, eqs. 2 and 4 and Table 1.

    Args:
        equivalent_duration: How long a stationary motion of the same mean peak acceleration
            lasts, s. It must be from 1 to 1000 predominant periods.
        frequency: The predominant frequency of the ground, Hz.
        peak_time: When the envelope is largest, s. Table 1 allows only times that are near the
            equivalent duration.
        scaled_peak_time: In place of it, the decay times the peak time, from 0.2 (a quick rise
            and a long tail) to 1. With neither it is 0.4. Table 1 is read linearly between rows.
    """
    from scipy.optimize import brentq

    frequency = number("frequency", frequency, above=0, remedy="give it in Hz")
    duration = number("equivalent_duration", equivalent_duration, above=0, remedy="give it in s")
    periods = number(
        "equivalent_duration times frequency",
        duration * frequency,
        at_least=1,
        at_most=1000,
        remedy="Kameda's eq. 4 is a fit; give ux.envelopes.DoubleExponential its own decay",
    )

    def decay(scaled: float) -> float:
        coefficient = float(np.interp(scaled, SCALED_PEAK_TIMES, COEFFICIENTS))
        return 2 * math.pi * frequency * coefficient * periods**EXPONENT

    ends = SCALED_PEAK_TIMES[0], SCALED_PEAK_TIMES[-1]
    if peak_time is None:
        given = USUAL if scaled_peak_time is None else scaled_peak_time
        scaled = number("scaled_peak_time", given, at_least=ends[0], at_most=ends[1])
    elif scaled_peak_time is None:
        earliest, latest = (end / decay(end) for end in ends)
        remedy = f"Kameda's Table 1 has no other for an equivalent duration of {duration:g} s"
        time = number("peak_time", peak_time, at_least=earliest, at_most=latest, remedy=remedy)
        scaled = brentq(lambda at: at / decay(at) - time, *ends)
    else:
        raise InputError("give either peak_time or scaled_peak_time, not both")
    shape = brentq(lambda at: float(kernels.scaled_peak_time(at)) - scaled, 0, 100)
    return DoubleExponential(decay(scaled), shape)
