"""Kardara, Bucher and Shinozuka 1988: beams and frames with random flexibility."""

from functools import partial

import upcross as ux
from upcross.reproduce.exhibits import Exhibit, Paper
from upcross.reproduce.kardara import beam, released, scatter, structures

SKETCH = "A sketch, with nothing to compute."
COV_OF = "Coefficient of variation of"


def paper(quick: bool = False) -> Paper:
    """The report's figures and numbers. It has no tables."""
    points = 7 if quick else 49
    ratios = (0.1, 1.0) if quick else (0.01, 0.1, 0.3, 1.0, 3.0, 10.0, 100.0)
    return Paper(
        "Kardara, Bucher and Shinozuka 1988, Response analysis of stochastic structures, "
        "NCEER-88-0029",
        [
            Exhibit("Fig. 4-1", "Correlation function of eq. 4.1", scatter.correlation),
            Exhibit("Fig. 4-2", "Spectral density of eq. 4.2", scatter.spectrum),
            *_fixed_beam(points, ratios),
            *_two_storeys(points),
            *_portal(points),
        ],
        "The report was read without its figures, so no plotted curve is compared, and the ranges "
        "are ours. First-order variances have the factor 2 that eq. 3.43 lacks and the index that "
        "eq. 3.63 misprints; `upcross verify --errata` shows the effect of both.",
    )


def _fixed_beam(points: int, ratios: tuple[float, ...]) -> list[Exhibit]:
    example = scatter.Example(structures.fixed_beam(), 1, beam.SAMPLES)
    deflection = partial(scatter.variation, example, {"Midspan deflection": beam.MIDSPAN}, points)
    moment = partial(scatter.variation, example, {"End moment": beam.END_MOMENT}, points)
    return [
        Exhibit("Fig. 4-3a", "Fixed beam under a uniform load", note=SKETCH),
        Exhibit("Fig. 4-3b", "Its determinate form, a cantilever", note=SKETCH),
        Exhibit("Eq. 4.23", "Mean movements of the cantilever's tip", beam.cantilever_movements),
        Exhibit(
            "Fig. 4-4",
            f"{COV_OF} the fixed beam's midspan deflection, correlation of eq. 4.1",
            partial(deflection, "rational", limit="0.1"),
        ),
        Exhibit(
            "Fig. 4-5",
            f"{COV_OF} the fixed beam's midspan deflection, correlation of eq. 4.3",
            partial(deflection, "gaussian", limit="0.1"),
        ),
        Exhibit(
            "Fig. 4-6",
            f"{COV_OF} the fixed beam's end moment, correlation of eq. 4.1",
            partial(moment, "rational"),
        ),
        Exhibit(
            "Fig. 4-7",
            f"{COV_OF} the fixed beam's end moment, correlation of eq. 4.3",
            partial(moment, "gaussian"),
        ),
        Exhibit(
            "Eqs. 4.26-4.29",
            "Safety indices of the fixed beam",
            partial(beam.safety_indices, ratios),
        ),
    ]


def _two_storeys(points: int) -> list[Exhibit]:
    example = scatter.Example(structures.two_storeys(), 1, 200)
    beams = {"Lower left beam": "B1.0", "Upper left beam": "B2.0"}
    either = "both left beams, since only a lost figure says which is component 4"

    def figure(label: str, subject: str, at: float, kind: type = ux.frames.Moment) -> Exhibit:
        responses = {name: kind(member, at) for name, member in beams.items()}
        compute = partial(scatter.variation, example, responses, points)
        return Exhibit(label, f"{COV_OF} {subject}", compute, stand_in=either)

    return [
        Exhibit("Fig. 4-8a", "Frame of two storeys and two bays", note=SKETCH),
        Exhibit("Fig. 4-8b", "Its determinate form", note=SKETCH),
        Exhibit(
            "Fig. 4-9",
            "Moment diagrams of the determinate two-storey frame, with lengths and loads of 1",
            released.two_storey_diagrams,
            "Twelve redundants imply three fixed bases. Every beam is loaded.",
            "our own hinges, at both ends of each beam and at the feet of the left and middle "
            "columns",
        ),
        figure("Fig. 4-10", "B3, taken as the moment at the outer end of component 4", 0),
        figure("Fig. 4-11", "B4, taken as the moment at the inner end of component 4", 1),
        Exhibit(
            "Fig. 4-12",
            f"{COV_OF} the redundant B5",
            partial(scatter.variation, example, {"B5": structures.HINGES[4]}, points),
            stand_in="the moment at the left base, since only a lost figure says where B5 acts",
        ),
        figure("Fig. 4-13", "the midspan deflection of component 4", 0.5, ux.frames.Deflection),
        figure("Fig. 4-14", "the midspan moment of component 4", 0.5),
    ]


def _portal(points: int) -> list[Exhibit]:
    example = scatter.Example(structures.portal(), structures.PORTAL_SPAN, 500)
    height = "a height of 10 ft, which only a lost figure gives"
    redundants = f"{height}, and the right base's reactions (x, y, moment) as B1 to B3"

    def figure(label: str, name: str, response: scatter.Response, stand_in: str) -> Exhibit:
        compute = partial(
            scatter.variation, example, {name[0].upper() + name[1:]: response}, points
        )
        return Exhibit(label, f"{COV_OF} the portal's {name}", compute, stand_in=stand_in)

    return [
        Exhibit("Fig. 4-15a", "Portal frame under gravity and a horizontal force", note=SKETCH),
        Exhibit("Fig. 4-15b", "Its determinate form", note=SKETCH),
        Exhibit(
            "Fig. 4-16",
            "Moment diagrams of the determinate portal",
            released.portal_diagrams,
            "Node 1 is taken as the left base, and node 2 as the top of that column.",
            redundants,
        ),
        figure("Fig. 4-17", "redundant B1", structures.REACTIONS[0], redundants),
        figure("Fig. 4-18", "redundant B3", structures.REACTIONS[2], redundants),
        figure("Fig. 4-19", "moment at node 1", ux.frames.Moment("left", 0), height),
        figure("Fig. 4-20", "midspan deflection", ux.frames.Deflection("beam", 0.5), height),
        figure("Fig. 4-21", "horizontal displacement", ux.frames.Displacement(2, "x"), height),
    ]
