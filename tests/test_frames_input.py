"""Frames that cannot be solved, and arguments that cannot be used."""

import pytest

import upcross as ux
from frame_cases import FIELD, beam, portal, regular
from upcross import frames
from upcross.frames import Deflection, Displacement, Field, Moment, Reaction, statistics

MIDDLE = Moment("beam", 0.5)


def chain(points, supports, **options):
    frame = frames.Frame()
    for name, point in enumerate(points):
        frame.node(name, *point, supports.get(name))
        if name:
            frame.member(f"m{name}", name - 1, name, 1, 1, **options)
    return frame


def tower_on_one_pin():
    frame = regular(150, 1)
    frame.nodes["N0.0"] = frame.nodes["N0.0"]._replace(support="pinned")
    frame.nodes["N0.1"] = frame.nodes["N0.1"]._replace(support=None)
    return frame


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (beam("pinned", None), "node 'B' can move along y"),
        (beam("roller", "roller"), "can move along x"),
        (beam(None, None, EA=10), "can move"),
        (beam("fixed", None, hinges="start"), "node 'B' can move along y"),
        (chain([(0, 0), (0.3, 1.1), (1.7, 0.2)], {0: "roller", 2: "roller"}), "along x"),
        (chain([(0, 0), (1, 1), (2, 2)], {0: "pinned", 2: "pinned"}, hinges="end"), "node 1"),
        (tower_on_one_pin(), "can move along x"),
    ],
)
def test_a_mechanism_is_named(frame, message):
    with pytest.raises(ux.InputError, match=f"mechanism.*{message}"):
        frames.diagrams(frame, FIELD, points=2)


def test_a_node_where_every_member_is_hinged():
    truss = chain([(0, 0), (1, 1), (2, 0)], {0: "pinned", 2: "pinned"}, hinges=("start", "end"))
    assert statistics(truss, FIELD, Moment("m1", 0.5)).nominal == pytest.approx(2 / 8)
    with pytest.raises(ux.InputError, match="every member is hinged"):
        statistics(truss, FIELD, Displacement(1, "rotation"))
    truss.load(1, moment=1)
    with pytest.raises(ux.InputError, match="node 1 carries a couple"):
        statistics(truss, FIELD, Moment("m1", 0.5))


def test_an_enormous_ea_warns_and_then_is_refused():
    with pytest.warns(ux.AccuracyWarning, match="rounding may reach"):
        statistics(portal(EA=1e15), FIELD, MIDDLE)
    with pytest.raises(ux.InputError, match="leave out a very large EA"):
        statistics(portal(EA=1e24), FIELD, MIDDLE)


def test_rounded_coordinates_that_lock_a_beam_warn():
    ends = {0: "pinned", 2: "pinned"}
    straight = statistics(chain([(0, 0), (1, 1 / 3), (3, 1)], ends), FIELD, Moment("m1", 1))
    assert straight.nominal == pytest.approx(10 / 9)
    with pytest.warns(ux.AccuracyWarning, match="'m2' is almost in line"):
        statistics(chain([(0, 0), (1, 0.333), (3, 1)], ends), FIELD, Moment("m1", 1))


def with_spare_node():
    frame = beam()
    frame.node("spare", 5, 5)
    return frame


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: beam().member("stub", "A", "A", 1), "'stub' has zero length"),
        (lambda: regular(1, 1).member("m", "N1.0", "n1.1", 1), "'n1.1'; did you mean 'N1.1'"),
        (lambda: beam().node("A", 2, 2), "'A' is defined twice"),
        (lambda: beam().node("C", float("nan"), 2), "x of node 'C' must be finite"),
        (lambda: beam().node("C", 2, 2, "clamped"), "fixed, pinned, roller, not 'clamped'"),
        (lambda: beam().member("m", "A", "B", -1), "EI of member 'm' must be above 0"),
        (lambda: beam(hinges=True), "start, end, not True"),
        (lambda: beam().load("Z", fx=1), "unknown node 'Z'"),
        (lambda: beam().point_load("beam", 2.5, 1), "fraction of the length"),
        (lambda: Deflection("beam", -0.1), "at must be"),
        (lambda: Displacement("A", "z"), "x, y, rotation"),
        (lambda: Field(10, "gaussian", 1), "0.1 for 10%"),
        (lambda: Field(0.1, "gauss", 1), "rational, gaussian, exponential"),
        (lambda: Field(0.1, "gaussian", 0), "above 0"),
        (lambda: frames.regular_frame(2, 2, [3, 3, 3], 5, 1, 1), "each storey: 2, not 3"),
        (lambda: frames.regular_frame(10**6, 5, 1, 1, 1, 1), "the limit is 20000"),
        (lambda: statistics(frames.Frame(), FIELD, MIDDLE), "no members"),
        (lambda: statistics(with_spare_node(), FIELD, MIDDLE), "'spare' belongs to no member"),
        (lambda: statistics(beam(), FIELD, Moment("baem", 0)), "did you mean 'beam'"),
        (lambda: statistics(beam(), FIELD, "moment"), "a response must be"),
        (lambda: statistics(beam(), FIELD, []), "empty"),
        (lambda: statistics(beam(), 0.1, MIDDLE), "field must be like"),
        (lambda: statistics(portal(), {"beam": FIELD}, MIDDLE), r"\['left', 'right'\] have no"),
        (lambda: statistics(beam(), Field(0.1, "gaussian", 1e-9), MIDDLE), "check its units"),
        (lambda: statistics(beam("pinned"), FIELD, Reaction("A", "moment")), "no support holds"),
        (lambda: statistics(beam(), FIELD, MIDDLE, "monte_carlo", samples=10**9), "samples must"),
        (lambda: frames.reliability(beam(), FIELD, MIDDLE, -1), "limit must be above 0"),
        (lambda: frames.diagrams(beam(), FIELD, points=1), "points must be"),
        (
            lambda: frames.flexibility_method(beam(), FIELD, redundants=[MIDDLE]),
            "2 redundants, not 1",
        ),
        (
            lambda: frames.flexibility_method(beam(), FIELD, redundants=[MIDDLE] * 2),
            "leaves a mechanism",
        ),
        (lambda: frames.flexibility_method(beam(EA=9), FIELD), "axial forces"),
    ],
)
def test_bad_input_is_named(attempt, message):
    with pytest.raises(ux.InputError, match=message):
        attempt()
