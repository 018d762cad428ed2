"""The probability that the response reaches a level."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from upcross.arguments import Array, float_or_array, numbers
from upcross.excitation.process import Excitation
from upcross.systems.dynamics import System
from upcross.vibration.analysis import SAMPLES, Problem
from upcross.vibration.methods import peak_of


@dataclass(frozen=True, eq=False)
class FirstPassage:
    """The chance that |x| reaches `level`. The numbers are shaped like the level."""

    level: Array | float
    """m."""
    probability: Array | float
    error: Array | float
    """The absolute error of the numerical work, or the standard error of a simulation.
    It leaves out the bias of an approximate method."""
    method: str
    """The method that ran."""


def first_passage(
    system: System,
    excitation: Excitation,
    level: ArrayLike,
    method: str = "auto",
    *,
    start: str = "rest",
    free_vibration: bool = False,
    local_white: bool = False,
    samples: int = SAMPLES,
    seed: int = 0,
) -> FirstPassage:
    """The probability that the displacement reaches `level` (m) on either side.

    Except in a simulation, a small probability keeps its relative accuracy down to 1e-290.

    Args:
        method: "poisson", "vanmarcke" (exponent 1), "vanmarcke_1975" (exponent 1.2),
            "mason_iwan", "monte_carlo" or "auto". docs/methods.md gives their errors.
        start: "rest", or "stationary" under the envelope's first value.
        free_vibration: Go on after the envelope ends, until the response has died out.
        local_white: Replace a coloured PSD by its value at the (equivalent) natural frequency,
            as Jeong does. The system must have two states.
        samples, seed: For a method that simulates.
    """
    levels = numbers("level", level, above=0)
    problem = Problem(system, excitation, start, free_vibration, local_white, samples, seed)
    peak = peak_of(problem, method)
    hazard, error = peak.hazard(levels)
    probability = float_or_array(-np.expm1(-hazard))
    return FirstPassage(float_or_array(levels), probability, float_or_array(error), peak.method)
