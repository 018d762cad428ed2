"""The covariance of the response against time."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from upcross.arguments import Array, float_or_array, numbers
from upcross.excitation.process import Excitation
from upcross.systems.dynamics import System, dynamics_of
from upcross.vibration.problem import Problem


@dataclass(frozen=True, eq=False)
class Covariance:
    """Second moments of the displacement x and the velocity v, each shaped like `times`."""

    times: Array | float
    """s."""
    xx: Array | float
    """E[x²], m²."""
    xv: Array | float
    """E[x v], m²/s."""
    vv: Array | float
    """E[v²], m²/s²."""
    matrix: Array = field(repr=False)
    """The covariance of all the states, in its last two axes."""


def covariance(
    system: System,
    excitation: Excitation,
    times: ArrayLike,
    *,
    start: str = "rest",
    local_white: bool = False,
) -> Covariance:
    """The covariance of the response at `times` (s, from 0, in any order).

    It is exact for a linear system, and that of the equivalent linear system otherwise. After the
    envelope ends the system vibrates freely. `start` and `local_white` are as in `first_passage`.
    With a stationary start, time 0 gives the state that the response settles to. An unstable
    system, an undamped one and one that drifts have none, and raise `InputError`.
    """
    at = numbers("times", times, at_least=0, at_most=1e12)
    problem = Problem(system, excitation, start=start, local_white=local_white)
    matrices = problem.history.covariance(at.ravel())
    problem.judge_history()
    dynamics = dynamics_of(system)
    matrices = matrices.reshape(*at.shape, dynamics.size, dynamics.size)
    # Where a variance is far below the integrator's tolerance, it can come out just under zero.
    diagonal = np.arange(dynamics.size)
    matrices[..., diagonal, diagonal] = np.maximum(matrices[..., diagonal, diagonal], 0)
    xx, xv, vv = (matrices.reshape(*at.shape, dynamics.size**2) @ row for row in dynamics.observer)
    xx, xv, vv = map(float_or_array, (np.maximum(xx, 0), xv, np.maximum(vv, 0)))
    return Covariance(float_or_array(at), xx, xv, vv, matrices)
