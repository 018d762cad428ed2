"""The risk fragment's figures, for an example of our own: that of `upcross risk --example`."""

from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any

import numpy as np

import upcross as ux
from upcross.reproduce.charts import Axis, Curve, Panel, chart
from upcross.reproduce.exhibits import Exhibit, Paper, Result

ROUTES = ("time_history", "pseudo_dynamic", "random_vibration")
OURS = "our own site and building, since the paper's are lost"
EARTHQUAKE = (7.0, 8.0, 8.0)
"""One near the boundary: its magnitude, distance and depth."""

DISTANCE = Axis("distance_km", "Epicentral distance (km)")
MAGNITUDE = Axis("magnitude", "Moment magnitude")
DUCTILITY = Axis("ductility", "Ductility, peak drift / yield drift")
ENERGY = Axis("energy", "Energy / (yield force · yield drift)")

Risks = Callable[[], Mapping[str, Any]]


@cache
def site() -> ux.risk.Site:
    """Two zones and a point, on firm soil."""
    basin, rift = (
        [(-45, -35), (0, -50), (10, 50), (-40, 35)],
        [(0, -50), (16, -54), (28, 52), (10, 50)],
    )
    sources = [
        ux.risk.AreaSource(basin, 0.03, 1.0, 5.5, 6.5, 8, name="Basin"),
        ux.risk.AreaSource(rift, 0.02, 0.8, 5.5, 7.5, 8, name="Rift"),
        ux.risk.PointSource((-50, -45), 0.01, 0.7, 6.0, 7.5, 12, name="Thrust"),
    ]
    return ux.risk.Site(sources, ux.risk.BooreJoynerFumal1997(400, "strike_slip"))


@cache
def structure() -> ux.risk.Structure:
    """Five bilinear storeys."""
    stiffnesses, spring = [2.4e8, 2.2e8, 1.9e8, 1.45e8, 0.85e8], ux.springs.Bilinear(0.0065, 0.05)
    building = ux.ShearBuilding(2e5, stiffnesses, 0.05, spring)
    return ux.risk.Structure(building, ux.risk.ParkAng(5, 0.15))


def paper(quick: bool = False) -> Paper:
    """The four figures that the text describes, and the probability of its section 6."""
    size: dict[str, Any] = {"cells": 9, "motions": 2} if quick else {}
    routes = ROUTES[1:] if quick else ROUTES
    risks = cache(lambda: {r: ux.risk.assess(site(), structure(), r, **size) for r in routes})
    lengths = (5, 10) if quick else (3, 5, 8, 12, 20, 30, 45)
    return Paper(
        "The risk fragment: seismic risk analysis with a dual-index failure criterion",
        [
            Exhibit("Fig. 1a", "Hysteretic loops of a storey", _loops, stand_in=OURS),
            Exhibit(
                "Fig. 1b and 4b",
                "The low-cycle fatigue curve, and the responses in the cells",
                partial(_fatigue_curve, risks),
                stand_in=OURS,
            ),
            Exhibit(
                "Fig. 1c",
                "The boundary in the plane of spectrum and duration",
                partial(_motion_plane, risks),
                stand_in=OURS,
            ),
            Exhibit("Fig. 1e", "Source zones about the site", _zones, stand_in=OURS),
            Exhibit(
                "Fig. 2",
                "The effect of duration on safety, under one spectrum",
                partial(_durations, routes, lengths),
                stand_in=OURS,
            ),
            Exhibit(
                "Fig. 1d and 3",
                "The joint rate of magnitude and distance, and each route's boundary",
                partial(_boundaries, risks),
                stand_in=OURS,
            ),
            Exhibit(
                "Fig. 4a", "The structure", note="It is a sketch, and the text gives no value."
            ),
            Exhibit(
                "Section 6",
                "The yearly probability of failure",
                partial(_probabilities, risks),
                "The printed probability is illegible.",
                stand_in=OURS,
            ),
        ],
        "The paper's own example cannot be reproduced. Its source zones, its structure and its "
        "regional coefficients are lost, and it has no legible number. `upcross risk --example` "
        "prints the study that stands in for it.",
    )


def _loops() -> Result:
    envelope = ux.envelopes.Jennings(24)
    motion = ux.match(site().spectrum(*EARTHQUAKE), envelope, 0, band=(0.35, 33)).record
    history = ux.time_history(structure().system, motion)
    curve = Curve("", 1e3 * history.drifts[:, 0], 1e-6 * history.spring_forces[:, 0])
    ductility, energy, index = (each[0] for each in structure().damage(history))
    finding = (
        f"Under one motion of magnitude 7 at 8 km, the first storey has a ductility of "
        f"{ductility:.2f} and an energy of {energy:.1f}, so a Park-Ang index of {index:.2f}."
    )
    axes = Axis("drift_mm", "Drift of the first storey (mm)"), Axis("shear_mn", "Shear (MN)")
    return chart(Panel(*axes, [curve]), findings=[finding])


def _fatigue_curve(risks: Risks) -> Result:
    points = np.array([(0.0, 1.0), (1.0, 0.0)])
    points /= np.asarray(structure().criteria[0].index(*points.T))[:, None]
    curves = [Curve("", points[:, 0], points[:, 1], "failure curve")]
    for route, risk in risks().items():
        responses = [cell.response for cell in risk.cells]
        means = np.array([(r.ductility[:, 0].mean(), r.energy[:, 0].mean()) for r in responses])
        curves.append(Curve(route, means[:, 0], means[:, 1], style="dots"))
    return chart(Panel(DUCTILITY, ENERGY, curves, "First storey, under each cell's median motion"))


def _motion_plane(risks: Risks) -> Result:
    curves = [
        Curve(
            route,
            [cell.duration for cell in risk.cells],
            [cell.psa * _median(cell.response.scales["failure"]) / ux.G for cell in risk.cells],
            style="dots",
        )
        for route, risk in risks().items()
    ]
    return chart(Panel(*_capacity_axes(), curves, "A point for each cell"))


def _zones() -> Result:
    curves = [Curve("Site", [0], [0], style="crosses")]
    for source in site().sources:
        if isinstance(source, ux.risk.AreaSource):
            outline = np.asarray(source.polygon_km)
            curves.append(Curve(source.name, *np.vstack([outline, outline[0]]).T))
        elif isinstance(source, ux.risk.PointSource):
            east, north = np.asarray(source.position_km)
            curves.append(Curve(source.name, [east], [north], style="dots"))
    axes = Axis("east_km", "East (km)", limits=(-80, 80)), Axis("north_km", "North (km)")
    return chart(Panel(*axes, curves))


def _durations(routes: tuple[str, ...], lengths: tuple[float, ...]) -> Result:
    target, curves, findings = site().spectrum(*EARTHQUAKE), [], []
    psa = target.psa(structure().period) / ux.G
    for route in routes:
        responses = [
            ux.risk.cell_response(structure(), target, t, route, motions=10) for t in lengths
        ]
        both, alone = (
            psa * np.array([_median(each.scales[limit]) for each in responses])
            for limit in ("failure", "deformation")
        )
        curves += [
            Curve(route, lengths, both, "deformation and energy"),
            Curve(route, lengths, alone, "deformation alone", "dashed"),
        ]
        findings.append(
            f"By {route}, from {lengths[0]} to {lengths[-1]} s the capacity changes by "
            f"{both[-1] / both[0] - 1:+.0%}, and by {alone[-1] / alone[0] - 1:+.0%} without energy."
        )
    return chart(Panel(*_capacity_axes(), curves), findings=findings)


def _boundaries(risks: Risks) -> Result:
    rates = site().rates(np.arange(5.5, 7.6, 0.5))
    middles = (rates.distances_km[:-1] + rates.distances_km[1:]) / 2
    cells = [
        Curve(
            f"M {low:g} to {low + 0.5:g}", middles, np.where(row > 0, row, np.nan), style="joined"
        )
        for low, row in zip(rates.magnitudes, rates.total, strict=False)
    ]
    rate = Axis("yearly_rate", "Earthquakes a year in each 5 km", log=True)
    lines = [Curve(route, *risk.boundary) for route, risk in risks().items()]
    return chart(
        Panel(DISTANCE, rate, cells, "Joint rate"),
        Panel(DISTANCE, MAGNITUDE, lines, "Failure lies above each line"),
    )


def _probabilities(risks: Risks) -> Result:
    columns = {
        "without_scatter": "As in the paper, no scatter",
        "probability": "With scatter",
        "error": "Sampling error",
        "separate": "Spectrum and duration apart",
        "deformation_alone": "Deformation alone",
    }
    rows = [[route, *(getattr(risk, key) for key in columns)] for route, risk in risks().items()]
    (first, one), (second, other), *_ = risks().items()
    finding = (
        f'The paper finds its two methods "reasonably close". Here {second} gives '
        f"{other.without_scatter / one.without_scatter:.2g} times the probability of {first} "
        f"without scatter, and {other.probability / one.probability:.2g} times with it."
    )
    return Result({"route": "Route"} | columns, rows, findings=[finding])


def _capacity_axes() -> tuple[Axis, Axis]:
    label = f"PSA at {structure().period:.2f} s that brings failure (g)"
    return Axis("duration_s", "Significant duration (s)"), Axis("capacity_g", label)


def _median(scales: np.ndarray) -> float:
    return float(np.exp(np.log(scales).mean()))
