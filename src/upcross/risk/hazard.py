"""The yearly probability that the ground motion at a site exceeds a level."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from upcross.arguments import Array, float_or_array, instance, number, numbers
from upcross.errors import InputError
from upcross.risk.earthquakes import fine_grid, judge_range, shaking_of
from upcross.risk.ground.functions import SpectrumFunction, as_attenuation
from upcross.risk.ground.models import Attenuation
from upcross.risk.sources import Source, checked_sources

MOST_LEVELS = 2000


def hazard_curve(
    sources: Source | Sequence[Source],
    attenuation: Attenuation | SpectrumFunction,
    levels: ArrayLike,
    period: float = 0,
    scatter: bool = True,
) -> Array | float:
    """The yearly probability that the 5%-damped pseudo-acceleration exceeds `levels`, m/s².

    Earthquakes come as a Poisson process. Outside the attenuation's range a warning gives the
    share of such earthquakes in the hazard of the highest level that is ever exceeded.

    Args:
        attenuation: A model, or a function as `Site` describes.
        period: In s. At 0 it is the peak ground acceleration.
        scatter: Whether to include the attenuation's lognormal scatter, which is not truncated.
            Without it the hazard of strong motion can be many times too low.
    """
    sources, model = checked_sources(sources), as_attenuation(attenuation)
    at = numbers("levels", levels, above=0, remedy="give them in m/s²")
    if at.size > MOST_LEVELS:
        raise InputError(f"give at most {MOST_LEVELS} levels, not {at.size}")
    periods = np.array([number("period", period, at_least=0, at_most=100, remedy="give it in s")])
    model._judge_periods(periods)
    grid = fine_grid(sources)
    (shaking,) = shaking_of(grid, model, periods, instance("scatter", scatter, bool, "True"))
    logs = np.log(at.ravel())
    rates = np.array([sum(each.rates_above(level).sum() for each in shaking) for level in logs])
    highest = logs[rates > 0].max(initial=-100)
    judge_range(model, grid, [each.rates_above(highest) for each in shaking])
    return float_or_array(-np.expm1(-rates).reshape(at.shape))
