"""The quantities of a frame that can be asked for."""

from dataclasses import dataclass

from upcross.arguments import choice, settle
from upcross.frames.frame import Name, fraction

MOTIONS = ("x", "y", "rotation")
FORCES = ("x", "y", "moment")


@dataclass(frozen=True)
class Displacement:
    """How far a node moves: "x" to the right, "y" upward, or "rotation" anticlockwise in rad."""

    node: Name
    direction: str

    def __post_init__(self) -> None:
        choice("direction", self.direction, MOTIONS)


@dataclass(frozen=True)
class Reaction:
    """What a support exerts on the frame: "x" to the right, "y" upward, "moment" anticlockwise."""

    node: Name
    direction: str

    def __post_init__(self) -> None:
        choice("direction", self.direction, FORCES)


@dataclass(frozen=True)
class _Section:
    member: Name
    at: float

    def __post_init__(self) -> None:
        settle(self, at=fraction("at", self.at))


@dataclass(frozen=True)
class Deflection(_Section):
    """The whole movement across a member, at the fraction `at` of its length from its start.

    It is positive downward on a member that runs from left to right.
    """


@dataclass(frozen=True)
class Moment(_Section):
    """The bending moment at the fraction `at` of a member's length from its start.

    It is positive where it stretches the underside of a member that runs from left to right.
    """


Response = Displacement | Reaction | Deflection | Moment
