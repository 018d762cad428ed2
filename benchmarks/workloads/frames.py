"""A frame of 20 storeys and 5 bays, with 300 redundants, beside one solve in anaStruct."""

from collections.abc import Iterator

import numpy as np
from anastruct import SystemElements

from harness import Row, against, best_time, process, seconds
from upcross import frames
from upcross.frames.scatter import _unit_covariance

FIELD = frames.Field(0.1, "rational", 1)
SAMPLES = 4000


def tower(storeys: int) -> frames.Frame:
    return frames.regular_frame(storeys, 5, 1, 1, 1, 1, load=1, lateral=0.1)


def in_anastruct(frame: frames.Frame) -> SystemElements:
    """Its members cannot be inextensible, so they get a large EA."""
    system = SystemElements(EA=1e8, EI=1)
    for member in frame.members.values():
        element = system.add_element([frame.nodes[end][:2] for end in (member.start, member.end)])
        if member.load:
            system.q_load(-member.load, element)
    system.add_support_fixed(
        [system.find_node_id(n[:2]) for n in frame.nodes.values() if n.support]
    )
    for load in frame.nodal_loads:
        system.point_load(system.find_node_id(frame.nodes[load.node][:2]), Fx=load.fx)
    return system


def run() -> Iterator[Row]:
    frame, sway = tower(20), frames.Displacement("N20.0", "x")
    ends = [frames.Moment(member, at) for member in frame.members for at in (0, 1)]
    # Only the peer's solve is timed: its models are built beforehand, one for each round.
    waiting, solved = [in_anastruct(frame) for _ in range(15)], []

    def peer() -> None:
        solved.append(waiting.pop())
        solved[-1].solve()

    def afresh(work, *arguments, **options):
        return lambda: (_unit_covariance.cache_clear(), work(*arguments, **options))

    cases = {
        "sway and base moment": afresh(frames.statistics, frame, FIELD, [sway, ends[0]]),
        "all 440 end moments": afresh(frames.diagrams, frame, FIELD, points=2),
        "the same with their covariance": afresh(frames.statistics, frame, FIELD, [sway, *ends]),
        "whole diagrams, 21 points a member": afresh(frames.diagrams, frame, FIELD),
    }
    for name, ours in cases.items():
        yield against(f"Frame statistics, {name}: one anaStruct solve", ours, peer, at_least=1)
    sample = afresh(frames.statistics, frame, FIELD, sway, "monte_carlo", samples=SAMPLES)
    yield against("Frame sample: one anaStruct solve", sample, peer, 1000, scale=SAMPLES)

    theirs = [-each.bending_moment[at] for each in solved[0].element_map.values() for at in (0, -1)]
    ours = frames.statistics(frame, FIELD, ends).nominal
    difference = np.abs(ours - theirs).max() / np.abs(ours).max()
    yield Row("Largest difference from anaStruct's end moments", difference, "of the largest")

    tall = tower(200)
    for name, work in {
        "all end moments": lambda frame: frames.diagrams(frame, FIELD, points=2),
        "whole diagrams": lambda frame: frames.diagrams(frame, FIELD),
        "samples": lambda frame: frames.statistics(frame, FIELD, sway, "monte_carlo", samples=1000),
    }.items():
        # The two sizes take turns, so that a spell of load on the machine falls on both.
        turns = [[best_time(afresh(work, each), 2) for each in (frame, tall)] for _ in range(3)]
        low, high = np.min(turns, axis=0)
        detail = f"{seconds(high)} against {seconds(low)}"
        yield Row(f"200 storeys against 20, {name}", high / low, "times", at_most=13, detail=detail)
    script = (
        "from upcross.frames import *; field = Field(0.1, 'rational', 1);"
        "frame = regular_frame(200, 5, 1, 1, 1, 1, load=1, lateral=0.1); diagrams(frame, field);"
        "statistics(frame, field, Displacement('N200.0', 'x'), 'monte_carlo', samples=2000)"
    )
    yield Row(
        "200 storeys, diagrams and samples: memory", process("-c", script)[1], "MB", at_most=500
    )
