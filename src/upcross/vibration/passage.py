"""The probability that the response reaches a level."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from upcross.arguments import Array, float_or_array, numbers
from upcross.excitation.process import Excitation
from upcross.systems.oscillator import Oscillator
from upcross.vibration import accuracy
from upcross.vibration.analysis import history_of
from upcross.vibration.hazard import hazards, resolve


@dataclass(frozen=True, eq=False)
class FirstPassage:
    """The chance that |x| reaches `level`. The numbers are shaped like the level."""

    level: Array | float
    """m."""
    probability: Array | float
    error: Array | float
    """The absolute error of the numerical work. It leaves out the bias of the method."""
    method: str
    """The method that ran."""


def first_passage(
    system: Oscillator,
    excitation: Excitation,
    level: ArrayLike,
    method: str = "auto",
    *,
    start: str = "rest",
    free_vibration: bool = False,
    local_white: bool = False,
) -> FirstPassage:
    """The probability that the displacement reaches `level` (m) on either side.

    A small probability keeps its relative accuracy down to 1e-290.

    Args:
        method: "poisson", "vanmarcke" (exponent 1), "vanmarcke_1975" (exponent 1.2),
            "mason_iwan", or "auto" for the most accurate. docs/methods.md gives their errors.
        start: "rest", or "stationary" under the envelope's first value.
        free_vibration: Go on after the envelope ends, until the response has died out.
        local_white: Replace a coloured PSD by its value at the natural frequency, as Jeong
            does. A tabulated PSD is always treated so, with a warning unless this is set.
    """
    levels = numbers("level", level, above=0)
    history = history_of(
        system, excitation, start=start, free_vibration=free_vibration, local_white=local_white
    )
    name = resolve(method, system.damping)
    hazard, error, cycles = hazards(history, name, levels)
    accuracy.of_passage(name, system.damping, cycles, excitation.envelope, free_vibration)
    return FirstPassage(
        float_or_array(levels),
        float_or_array(-np.expm1(-hazard)),
        float_or_array(error * np.exp(-hazard)),
        name,
    )
