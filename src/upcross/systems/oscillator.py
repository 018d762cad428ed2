"""The single-degree-of-freedom oscillator."""

import math
from dataclasses import dataclass

from upcross.arguments import damping_ratio, number, settle


@dataclass(frozen=True)
class Oscillator:
    """x'' + 2 damping omega x' + omega² x = -a(t), with x the displacement from the ground.

    `period` is the undamped natural period in s, and `damping` the fraction of critical,
    from 0 up to but not including 1.
    """

    period: float
    damping: float

    def __post_init__(self) -> None:
        period = number("period", self.period, at_least=1e-6, at_most=1e6, remedy="give it in s")
        settle(self, period=period, damping=damping_ratio(self.damping))

    @property
    def omega(self) -> float:
        """The undamped natural frequency in rad/s."""
        return 2 * math.pi / self.period
