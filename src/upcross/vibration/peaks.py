"""The distribution of the largest displacement."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from upcross.arguments import Array, float_or_array, numbers
from upcross.errors import ConvergenceError
from upcross.excitation.process import Excitation
from upcross.systems.oscillator import Oscillator
from upcross.vibration import accuracy
from upcross.vibration.analysis import history_of
from upcross.vibration.hazard import hazards, levels_at, resolve
from upcross.vibration.history import History

NEGLIGIBLE = 1e-12
"""The chance of a peak beyond the range over which its moments are taken."""


@dataclass(frozen=True, eq=False)
class PeakResponse:
    """The distribution of the largest |x|."""

    mean: float
    """m."""
    std: float
    """m."""
    method: str
    """The method that ran."""
    _history: History = field(repr=False)

    def cdf(self, level: ArrayLike) -> Array | float:
        """The probability that the peak stays below `level` (m, from 0)."""
        levels = numbers("level", level, at_least=0)
        reliability = np.zeros(levels.shape)
        hazard = hazards(self._history, self.method, levels[levels > 0]).values
        reliability[levels > 0] = np.exp(-hazard)
        return float_or_array(reliability)

    def quantile(self, p: ArrayLike) -> Array | float:
        """The level (m) that the peak stays below with the probability `p`, for 0 < p < 1."""
        chances = numbers("p", p, above=0, below=1, remedy="give a fraction: 0.841 for 84.1%")
        return float_or_array(
            levels_at(self._history, self.method, np.asarray(-np.log(chances))).values
        )


def peak_response(
    system: Oscillator,
    excitation: Excitation,
    method: str = "auto",
    *,
    start: str = "rest",
    free_vibration: bool = False,
    local_white: bool = False,
) -> PeakResponse:
    """The distribution of the largest |displacement|. The options are those of `first_passage`."""
    history = history_of(
        system, excitation, start=start, free_vibration=free_vibration, local_white=local_white
    )
    name = resolve(method, system.damping)
    (median, top), _, cycles = levels_at(history, name, np.array([np.log(2), NEGLIGIBLE]))
    accuracy.of_passage(name, system.damping, cycles, excitation.envelope, free_vibration)
    return PeakResponse(*_mean_and_std(history, name, median, top), name, history)


def _mean_and_std(history: History, method: str, median: float, top: float) -> tuple[float, float]:
    """Moments about the median, so that the variance is not a small difference of large ones."""
    # Imported here because it takes longer to load than most analyses take to run.
    from scipy.integrate import cubature

    def tails(ratios: Array) -> Array:
        hazard = hazards(history, method, median * ratios).values
        beyond = np.where(ratios > 1, -np.expm1(-hazard), -np.exp(-hazard))
        return np.hstack([beyond, 2 * (ratios - 1) * beyond])

    moments = cubature(
        tails, [0], [top / median], points=[[1.0]], rtol=0, atol=1e-6, max_subdivisions=200
    )
    if moments.status != "converged":
        raise ConvergenceError(f"the mean peak stopped at an error of {np.max(moments.error):.1e}")
    shift, square = np.asarray(moments.estimate)
    return float(median * (1 + shift)), float(median * np.sqrt(square - shift**2))
