"""The moment diagrams of the determinate frames: figs. 4-9 and 4-16."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

import upcross as ux
from upcross.io.tables import Cell
from upcross.reproduce.charts import Axis, Curve, Panel, chart
from upcross.reproduce.exhibits import Printed, Result
from upcross.reproduce.kardara.structures import COV, HINGES, portal, two_storeys

PLACES = np.linspace(0, 1, 21)
FIELD = ux.frames.Field(COV, "rational", 1)

Moments = NDArray[np.float64]
"""By member and place."""


def two_storey_diagrams() -> Result:
    """Under the load, under each unit redundant, and under a unit load at midspan."""
    cases = {"Load p = 1": _moments(two_storeys(1, HINGES))}
    cases |= {f"B{number} = 1": _unit_moment(hinge) for number, hinge in enumerate(HINGES, 1)}
    probed = two_storeys(0, HINGES)
    probed.point_load("B1.0", 0.5, 1)
    cases["Unit load at midspan"] = _moments(probed)
    degree = len(ux.frames.flexibility_method(two_storeys(), FIELD).forces)
    printed = [Printed("Degree of indeterminacy", "12", degree)]
    return replace(_diagrams(probed, cases, "spans", ""), printed=printed)


def portal_diagrams() -> Result:
    """Under the loads, under each unit redundant, and under unit loads for the two movements."""
    names = ("B1 = 1", "B2 = 1", "B3 = 1", "Unit load at node 2", "Unit load at midspan")
    frames = [portal(0, released=True) for _ in names]
    frames[0].load(4, fx=1)
    frames[1].load(4, fy=1)
    frames[2].load(4, moment=1)
    frames[3].load(2, fx=1)
    frames[4].point_load("beam", 0.5, 1)
    loaded = {"External loads": portal(released=True)} | dict(zip(names, frames, strict=True))
    cases = {name: _moments(frame) for name, frame in loaded.items()}
    return _diagrams(portal(), cases, "ft", "kip ft")


def _moments(frame: ux.frames.Frame) -> Moments:
    return ux.frames.diagrams(frame, FIELD, points=len(PLACES)).moment.nominal


def _unit_moment(hinge: ux.frames.Moment) -> Moments:
    """A pair of unit couples at `hinge`, one on its node and one on its member.

    The member carries its own couple as a simple beam, and so hands a pair of shears to its nodes.
    """
    frame, turn = two_storeys(0, HINGES), 1 if hinge.at else -1
    member = frame.members[hinge.member]
    cos, sin = member.direction
    frame.load(member.end if hinge.at else member.start, moment=-turn)
    for node, shear in ((member.start, -turn / member.length), (member.end, turn / member.length)):
        frame.load(node, fx=-shear * sin, fy=shear * cos)
    moments = _moments(frame).copy()
    moments[list(frame.members).index(hinge.member)] += PLACES if hinge.at else 1 - PLACES
    return moments


def _diagrams(
    frame: ux.frames.Frame, cases: Mapping[str, Moments], length: str, unit: str
) -> Result:
    size = max(node.x for node in frame.nodes.values())
    x, y = (Axis(key, f"{key} ({length})", limits=(-0.35 * size, 1.35 * size)) for key in "xy")
    panels = [
        Panel(
            x, y, _outlines(frame, moments), f"{case}: |M| up to {np.abs(moments).max():.3g} {unit}"
        )
        for case, moments in cases.items()
    ]
    rows: list[list[Cell]] = [
        [case, str(name), at, moment]
        for case, moments in cases.items()
        for name, line in zip(frame.members, moments.tolist(), strict=True)
        for at, moment in zip(PLACES.tolist(), line, strict=True)
    ]
    key = "_".join(["moment", *unit.split()])
    columns = {"case": "Case", "member": "Member", "at": "Fraction of its length", key: "Moment"}
    return Result(columns, rows, chart(*panels, across=4 if len(panels) > 6 else 3).draw)


def _outlines(frame: ux.frames.Frame, moments: Moments) -> list[Curve]:
    """Each member, and its diagram with the largest ordinate at 0.3 of a member's length."""
    diagrams, members = [], []
    for member, line in zip(frame.members.values(), moments, strict=True):
        start, (cos, sin) = frame.nodes[member.start], member.direction
        along = member.length * np.r_[0, PLACES, 1]
        across = 0.3 * member.length * np.r_[0, line, 0] / np.abs(moments).max()
        x, y = start.x + cos * along, start.y + sin * along
        diagrams.append(Curve("Moment, on the side in tension", x + sin * across, y - cos * across))
        members.append(Curve("", x, y, "Member"))
    return diagrams + members
