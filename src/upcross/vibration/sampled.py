"""The peak by sampling: plain where the samples suffice, and by importance where they do not."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from upcross.arguments import Array
from upcross.errors import InputError, warn_of_accuracy
from upcross.excitation.psd import Tabulated
from upcross.systems.dynamics import dynamics_of
from upcross.vibration.analysis import Problem
from upcross.vibration.excursions import Excursions
from upcross.vibration.hazard import levels_at
from upcross.vibration.methods import BySimulation, Peak

ANCHOR_RATIO = 1.05
"""Excursions are sampled at levels this far apart, and their clumping is interpolated."""
LINE_ERROR = 1e-3
"""The relative error of a variance under a tabulated PSD, for a system other than an oscillator."""


def by_sampling(problem: Problem, method: str) -> Peak:
    """The distribution for "importance", or for "auto" where nothing exact applies."""
    dynamics = dynamics_of(problem.system)
    linear = dynamics.linear and not dynamics.kernels.LIMITED
    if method == "auto":
        return Automatic(problem, linear)
    if not linear:
        raise InputError(f"importance needs a linear system, not {problem.system}; use monte_carlo")
    return ByImportance(problem, method, BySimulation(problem, "monte_carlo"), 0.5)


class ByImportance(Peak):
    """Importance sampling for probabilities below `rare`, and `plain` samples above it.

    Its error is one standard error. A result does not depend on which others are asked for.
    """

    def __init__(self, problem: Problem, method: str, plain: BySimulation, rare: float) -> None:
        super().__init__(problem, method)
        self.plain, self.rare = plain, rare
        self._anchors: dict[int, tuple[float, float]] = {}

    @cached_property
    def excursions(self) -> Excursions:
        """The sampler."""
        return Excursions(self.problem)

    @property
    def possible(self) -> bool:
        """Whether the problem is within the sampler's limits."""
        try:
            return bool(self.excursions)
        except InputError:
            return False

    @cached_property
    def threshold(self) -> float:
        """The level (m) above which probabilities are rare."""
        return float(np.quantile(self.plain.peaks, 1 - self.rare))

    def hazard(self, levels: Array) -> tuple[Array, Array]:
        hazard, error = np.empty(levels.shape), np.empty(levels.shape)
        high = levels > self.threshold
        hazard[~high], error[~high] = self.plain.hazard(levels[~high])
        if high.any():
            expected, slack = self.excursions.expected(levels[high])
            shares, scatter = np.zeros((2, len(expected)))
            shares[expected > 0], scatter[expected > 0] = self._shares(levels[high][expected > 0])
            # The two estimates differ by chance where they meet, and the curve must not rise.
            chances = np.minimum(expected * shares, self.rare)
            hazard[high] = -np.log1p(-chances)
            error[high] = chances * np.hypot(scatter, self._line_error(levels[high])) + slack
        return hazard, error

    def level(self, goals: Array) -> Array:
        levels, chances = np.empty(goals.shape), -np.expm1(-goals)
        high = chances < self.rare
        levels[~high] = self.plain.level(goals[~high])
        if high.any():
            # The share changes slowly with the level, so each pass gains a digit or more.
            history, shares, surplus = self.problem.history, np.array(0.6), np.array(0.0)
            for _ in range(5):
                found = levels_at(history, "poisson", chances[high] / shares + surplus).values
                found = np.maximum(found, self.threshold)
                shares, surplus = self._shares(found)[0], self.excursions.surplus(found)
            levels[high] = found
        return levels

    def moments(self) -> tuple[float, float]:
        return self.plain.moments()

    def _shares(self, levels: Array) -> tuple[Array, Array]:
        """The share of crossings that are first, and its relative standard error."""
        if not levels.size:
            return levels, levels
        places = np.log(levels / self.threshold) / math.log(ANCHOR_RATIO)
        ranks = np.union1d(np.floor(places), np.ceil(places)).astype(int)
        if new := [rank for rank in ranks.tolist() if rank not in self._anchors]:
            found = self.excursions.first_shares(self.threshold * ANCHOR_RATIO ** np.array(new))
            self._anchors.update(zip(new, zip(*found, strict=True), strict=True))
        shares, errors = np.array([self._anchors[rank] for rank in ranks]).T
        return np.exp(np.interp(places, ranks, np.log(shares))), np.interp(
            places, ranks, errors / shares
        )

    def _line_error(self, levels: Array) -> Array | float:
        if self.problem.oscillator or not isinstance(self.problem.excitation.psd, Tabulated):
            return 0.0
        return LINE_ERROR * np.minimum(levels / self.excursions.states.sigma.max(), 40) ** 2 / 2


class Automatic(Peak):
    """Simulation, with more samples for a quantile that needs them.

    A linear system's rare levels go to importance sampling, and `method` then says so. If the
    motion has too many steps for that, simulation goes on, and tells when its samples run out.
    """

    RARE = 0.1
    TOLERANCE = 0.004
    """The standard error of a quantile, relative to it."""
    GROWTH = (1, 4, 16)

    def __init__(self, problem: Problem, linear: bool) -> None:
        super().__init__(problem, "monte_carlo")
        self.runs = [
            BySimulation(replace(problem, samples=factor * int(problem.samples)), self.method)
            for factor in self.GROWTH
        ]
        self.tail = ByImportance(problem, "importance", self.runs[0], self.RARE) if linear else None

    def hazard(self, levels: Array) -> tuple[Array, Array]:
        if self.tail and (levels > self.tail.threshold).any() and self.tail.possible:
            self.method = self.tail.method
            return self.tail.hazard(levels)
        return self.runs[0].hazard(levels)

    def level(self, goals: Array) -> Array:
        levels, rare = np.empty(goals.shape), np.asarray(-np.expm1(-goals) < self.RARE)
        if self.tail and rare.any() and self.tail.possible:
            self.method, levels[rare] = self.tail.method, self.tail.level(goals[rare])
        else:
            rare[...] = False
        levels[~rare] = [self._simulated_level(goal) for goal in goals[~rare]]
        return levels

    def moments(self) -> tuple[float, float]:
        return self.runs[0].moments()

    def _simulated_level(self, goal: float) -> float:
        chance = math.exp(-goal)
        for run in self.runs:
            count = run.problem.samples
            if min(chance, 1 - chance) * count < run.FEWEST:
                continue
            reach = 2 * math.sqrt(chance * (1 - chance) / count)
            low, level, high = np.quantile(run.peaks, [chance - reach, chance, chance + reach])
            if high - low <= 4 * self.TOLERANCE * level:
                break
            if run is self.runs[-1]:
                warn_of_accuracy(
                    f"the quantile of {count:,} samples has a standard error of "
                    f"{(high - low) / (4 * level):.1%}; ask for more samples"
                )
        return float(run.level(np.array(goal)))
