"""The first-passage methods. Each gives the distribution of the peak of one problem."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from pkgutil import resolve_name

import numpy as np

from upcross.arguments import Array, choice
from upcross.errors import ConvergenceError, InputError, warn_of_accuracy
from upcross.excitation.psd import White
from upcross.vibration import accuracy
from upcross.vibration.analysis import Problem
from upcross.vibration.hazard import DECAY_RATES, Solution, check_damping, hazards, levels_at

NEGLIGIBLE = 1e-12
"""The chance of a peak beyond the range over which its moments are taken."""
SPECIAL_OPTIONS = {"barriers": (2, "renewal"), "steps_per_period": (None, "cells and grid")}
"""The fields of a problem that few methods honour: the default of each, and those methods."""


class Peak(ABC):
    """The distribution of the largest |x|, in terms of H = -ln(the chance of staying below)."""

    TAKES: tuple[str, ...] = ()
    """Which of SPECIAL_OPTIONS the method honours."""

    def __init__(self, problem: Problem, method: str) -> None:
        self.problem, self.method = problem, method
        for option, (default, takers) in SPECIAL_OPTIONS.items():
            if getattr(problem, option) != default and option not in self.TAKES:
                raise InputError(
                    f"{method} cannot take {option}={getattr(problem, option)}; that is for "
                    f"{takers}, on a linear oscillator under white noise"
                )

    @abstractmethod
    def hazard(self, levels: Array) -> tuple[Array, Array]:
        """H at `levels` (m, positive), and the absolute error of the probability 1 - exp(-H)."""

    @abstractmethod
    def level(self, goals: Array) -> Array:
        """The levels (m) at which H takes the values `goals`."""

    def hazard_until(self, levels: Array, times: Array) -> tuple[Array, Array]:
        """`hazard` up to `times` (s), which have the shape of `levels`."""
        raise InputError(
            f"{self.method} cannot take times; they are for renewal, grid and cells, on a linear "
            "oscillator under white noise"
        )

    def reliability(self, levels: Array) -> Array:
        """The chance of staying below each of `levels` (m, positive), which may be many."""
        return np.exp(-self.hazard(levels)[0])

    def moments(self) -> tuple[float, float]:
        """The mean and the standard deviation, m.

        They are taken about the median, so the variance is not a small difference of large ones.
        """
        # Imported here because it takes longer to load than most analyses take to run.
        from scipy.integrate import cubature

        median, top = self.level(np.array([np.log(2), NEGLIGIBLE]))

        def tails(ratios: Array) -> Array:
            hazard, _ = self.hazard(median * ratios)
            beyond = np.where(ratios > 1, -np.expm1(-hazard), -np.exp(-hazard))
            return np.hstack([beyond, 2 * (ratios - 1) * beyond])

        found = cubature(
            tails, [0], [top / median], points=[[1.0]], rtol=0, atol=1e-6, max_subdivisions=200
        )
        if found.status != "converged":
            raise ConvergenceError(
                f"the mean peak stopped at an error of {np.max(found.error):.1e}"
            )
        shift, square = np.asarray(found.estimate)
        return float(median * (1 + shift)), float(median * np.sqrt(square - shift**2))


class ByDecayRate(Peak):
    """The integral over time of a decay rate."""

    def __init__(self, problem: Problem, method: str) -> None:
        super().__init__(problem, method)
        check_damping(method, problem.history.damping)
        self._judged = False

    def hazard(self, levels: Array) -> tuple[Array, Array]:
        hazard, error, _ = self._judge(hazards(self.problem.history, self.method, levels))
        return hazard, error * np.exp(-hazard)

    def level(self, goals: Array) -> Array:
        return self._judge(levels_at(self.problem.history, self.method, goals)).values

    def _judge(self, solution: Solution) -> Solution:
        if not self._judged:
            self._judged, problem = True, self.problem
            problem.judge_history()
            envelope, damping = problem.excitation.envelope, problem.history.damping
            accuracy.of_passage(
                self.method, damping, solution.cycles, envelope, problem.free_vibration
            )
        return solution


class BySimulation(Peak):
    """The empirical distribution of simulated peaks. Its error is one standard error."""

    FEWEST = 10
    """With fewer samples than this beyond a level, the estimate is little more than a bound."""

    @cached_property
    def peaks(self) -> Array:
        """Every sample's peak, in order."""
        return np.sort(self.problem.simulate().peaks)

    def hazard(self, levels: Array) -> tuple[Array, Array]:
        total = len(self.peaks)
        hits = total - np.searchsorted(self.peaks, levels)
        if hits.size and hits.min() < self.FEWEST:
            warn_of_accuracy(
                f"only {hits.min()} of {total} samples reach {levels.max():.4g} m, so its "
                "probability is poorly known; ask for more samples"
            )
        # The added counts keep the error from vanishing when every sample falls on one side.
        spread = np.sqrt((hits + 1) * (total - hits + 1) / (total + 2)) / (total + 2)
        with np.errstate(divide="ignore"):
            return -np.log1p(-hits / total), spread

    def level(self, goals: Array) -> Array:
        chances = np.exp(-goals)
        rarest = np.minimum(chances, 1 - chances).min(initial=0.5) * len(self.peaks)
        if rarest < 1:
            raise InputError(
                f"{len(self.peaks)} samples do not reach a probability of "
                f"{rarest / len(self.peaks):.2g} in the tail; ask for more samples"
            )
        if rarest < self.FEWEST:
            warn_of_accuracy(f"only {rarest:.0f} samples lie beyond the quantile; ask for more")
        return np.asarray(np.quantile(self.peaks, chances))

    def moments(self) -> tuple[float, float]:
        return float(self.peaks.mean()), float(self.peaks.std(ddof=1))


def _on_demand(name: str) -> Callable[[Problem, str], Peak]:
    """A method from another file, which imports this one."""
    return lambda problem, method: resolve_name(f"upcross.vibration.{name}")(problem, method)


METHODS: dict[str, Callable[[Problem, str], Peak]] = {
    **dict.fromkeys(DECAY_RATES, ByDecayRate),
    "renewal": _on_demand("exact:ByRenewal"),
    **dict.fromkeys(["grid", "cells"], _on_demand("exact:ByStepping")),
    **dict.fromkeys(["pure_birth", "pure_birth_0"], _on_demand("birth:ByPureBirth")),
    "peak_envelope": _on_demand("peak_envelope:ByPeakEnvelope"),
    "monte_carlo": BySimulation,
    "importance": _on_demand("sampled:by_sampling"),
}


def best_method(problem: Problem) -> str:
    """What "auto" stands for. It stays "auto" where the choice depends on what is asked."""
    if problem.white_density:
        from upcross.vibration.exact import MOST_PERIODS, response_of

        if (periods := response_of(problem, "auto").periods) <= MOST_PERIODS:
            return "renewal"
        warn_of_accuracy(
            f"the shaking lasts {periods:.0f} periods and renewal takes up to {MOST_PERIODS}, so "
            "the approximate vanmarcke_1975 runs instead; name that method to accept it"
        )
        return "vanmarcke_1975"
    # Only a linear oscillator can be simulated under local white noise.
    local = problem.local_white and not isinstance(problem.excitation.psd, White)
    return "vanmarcke_1975" if local else "auto"


def peak_of(problem: Problem, method: str) -> Peak:
    """The distribution of the peak by the named method."""
    name = (
        best_method(problem) if choice("method", method, ["auto", *METHODS]) == "auto" else method
    )
    return METHODS["importance" if name == "auto" else name](problem, name)
