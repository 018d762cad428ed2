"""The report's three structures, and the determinate forms that we take for them."""

from collections.abc import Collection

import upcross as ux

COV = 0.1
"""Of the flexibility, in every example."""

HINGES = [
    ux.frames.Moment(member, at)
    for member, at in [
        *(("C1.1", 0), ("C2.1", 0), ("B1.0", 0), ("B1.0", 1), ("C1.0", 0), ("C2.0", 0)),
        *(("B1.1", 0), ("B1.1", 1), ("B2.0", 0), ("B2.0", 1), ("B2.1", 0), ("B2.1", 1)),
    ]
]
"""B1 to B12 of the two-storey frame. By eq. 4.30, B3 and B4 are the two ends of one beam."""
REACTIONS = [ux.frames.Reaction(4, direction) for direction in ("x", "y", "moment")]
"""B1 to B3 of the portal."""
PORTAL_SPAN = 10
"""ft."""


def fixed_beam() -> ux.frames.Frame:
    """Example 1, with a length, a load and a stiffness of 1."""
    frame = ux.frames.Frame()
    frame.node("left", 0, 0, "fixed")
    frame.node("right", 1, 0, "fixed")
    frame.member("beam", "left", "right", EI=1, load=1)
    return frame


def two_storeys(load: float = 1, hinges: Collection[ux.frames.Moment] = ()) -> ux.frames.Frame:
    """Example 2, with lengths and stiffnesses of 1 and `load` on every beam."""
    whole, frame = ux.frames.regular_frame(2, 2, 1, 1, 1, 1, load=load), ux.frames.Frame()
    for name, node in whole.nodes.items():
        frame.node(name, node.x, node.y, node.support)
    for name, member in whole.members.items():
        ends = ["end" if hinge.at else "start" for hinge in hinges if hinge.member == name]
        frame.member(name, member.start, member.end, member.EI, member.load, hinges=ends)
    return frame


def portal(load: float = 1, released: bool = False) -> ux.frames.Frame:
    """Example 3, in kip and ft. A quarter of the beam's load also acts sideways, at node 2."""
    frame, stiffness = ux.frames.Frame(), 30_000 * 200 / 12**2
    frame.node(1, 0, 0, "fixed")
    frame.node(2, 0, PORTAL_SPAN)
    frame.node(3, PORTAL_SPAN, PORTAL_SPAN)
    frame.node(4, PORTAL_SPAN, 0, None if released else "fixed")
    frame.member("left", 1, 2, stiffness)
    frame.member("beam", 2, 3, 2 * stiffness, load=load)
    frame.member("right", 3, 4, stiffness)
    frame.load(2, fx=0.25 * load * PORTAL_SPAN)
    return frame
