"""The first-passage methods by name, and the choice among them."""

from pkgutil import resolve_name

from upcross.arguments import choice
from upcross.errors import warn_of_accuracy
from upcross.vibration.methods.decay_rates import DECAY_RATES
from upcross.vibration.methods.peak import Peak
from upcross.vibration.problem import Problem

METHODS = {
    **dict.fromkeys(DECAY_RATES, "methods.decay_rates:ByDecayRate"),
    "renewal": "exact.level_by_level:ByRenewal",
    **dict.fromkeys(["grid", "cells"], "exact.level_by_level:ByStepping"),
    **dict.fromkeys(["pure_birth", "pure_birth_0"], "methods.pure_birth:ByPureBirth"),
    "peak_envelope": "methods.peak_envelope:ByPeakEnvelope",
    "monte_carlo": "methods.monte_carlo:BySimulation",
    "importance": "methods.importance:ByImportance",
}
"""Where each one lives. It loads on first use, so that a command starts quickly."""


def best_method(problem: Problem) -> str:
    """What "auto" stands for. It stays "auto" where the choice depends on what is asked."""
    if problem.white_density:
        from upcross.vibration.exact.level_by_level import MOST_PERIODS, response_of

        if (periods := response_of(problem, "auto").periods) <= MOST_PERIODS:
            return "renewal"
        warn_of_accuracy(
            f"the shaking lasts {periods:.0f} periods and renewal takes up to {MOST_PERIODS}, so "
            "the approximate vanmarcke_1975 runs instead; name that method to accept it"
        )
        return "vanmarcke_1975"
    # Only a linear oscillator can be simulated under local white noise.
    return "vanmarcke_1975" if problem.whitens else "auto"


def peak_of(problem: Problem, method: str) -> Peak:
    """The distribution of the peak by the named method."""
    if choice("method", method, ["auto", *METHODS]) == "auto":
        method = best_method(problem)
    if method == "auto":
        from upcross.vibration.methods.automatic import Automatic

        return Automatic(problem)
    kind: type[Peak] = resolve_name(f"upcross.vibration.{METHODS[method]}")
    return kind(problem, method)
