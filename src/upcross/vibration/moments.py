"""The covariance of the response against time."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from upcross.arguments import Array, float_or_array, numbers
from upcross.excitation.process import Excitation
from upcross.systems.oscillator import Oscillator
from upcross.vibration.analysis import history_of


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


def covariance(
    system: Oscillator,
    excitation: Excitation,
    times: ArrayLike,
    *,
    start: str = "rest",
    local_white: bool = False,
) -> Covariance:
    """The covariance of the response at `times` (s, from 0, in any order).

    It is exact under white noise. After the envelope ends the system vibrates freely.
    `start` and `local_white` are as in `first_passage`.
    """
    at = numbers("times", times, at_least=0, at_most=1e12)
    history = history_of(system, excitation, start=start, local_white=local_white)
    xx, xv, vv = (float_or_array(q.reshape(at.shape)) for q in history.covariance(at.ravel()))
    return Covariance(float_or_array(at), xx, xv, vv)
