"""The results of a risk study as tables. Each has a part for every route that ran."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from upcross.io.risk_study import Study
from upcross.io.tables import Cell, Table
from upcross.risk.criteria import ParkAng
from upcross.risk.result import Risk
from upcross.units import G


def summary(study: Study, risks: Sequence[Risk]) -> Table:
    """The probabilities of failure."""
    columns = {
        "route": "Route",
        "yearly_probability": "In a year",
        "sampling_error": "Sampling error",
        "refinement": "Refinement",
        "lifetime_probability": f"In {study.years:g} years",
        "yearly_severe_damage": "Severe damage",
    }
    rows: list[list[Cell]] = [
        [
            each.route,
            each.probability,
            each.error or math.nan,
            each.refinement,
            float(each.lifetime(study.years)),
            each.states.get("severe", math.nan),
        ]
        for each in risks
    ]
    scatter = "with" if study.options["scatter"] else "WITHOUT"
    title = (
        f"{study.title}\nProbability of failure, {scatter} the scatter of the attenuation; "
        f"first period {study.structure.period:.3g} s"
    )
    about: dict[str, Cell] = {"title": study.title, "period_s": study.structure.period}
    about |= {"attenuation": repr(study.site.attenuation), "duration": repr(study.site.duration)}
    return Table("risk", title, columns, rows, {**about, **study.options, "years": study.years})


def shortcuts(risks: Sequence[Risk]) -> Table:
    """What simpler studies would have found."""
    columns = {
        "separate": "Spectrum and duration apart",
        "deformation_alone": "Deformation alone",
        "without_scatter": "Without scatter",
    }
    rows = [[each.route, *(getattr(each, key) for key in columns)] for each in risks]
    return Table(
        "shortcuts", "What simpler studies give, in a year", {"route": "Route"} | columns, rows
    )


def shares(study: Study, risks: Sequence[Risk]) -> Table:
    """The breakdown by source, by magnitude and by distance, each on its own."""
    first = risks[0].breakdown
    labels = {
        "source": [source.name for source in study.site.sources],
        "magnitude": [f"{low:g} to {high:g}" for low, high in pairwise(first.magnitudes)],
        "distance_km": [f"{low:g} to {high:g}" for low, high in pairwise(first.distances_km)],
    }
    rates = np.stack([each.breakdown.by_source for each in risks], axis=-1)
    rates /= np.maximum(rates.sum(axis=(0, 1, 2)), 1e-300)
    rows: list[list[Cell]] = []
    for axis, (kind, names) in enumerate(labels.items()):
        parts = np.moveaxis(rates, axis, 0).sum(axis=(1, 2)).tolist()
        rows += [[kind, name, *part] for name, part in zip(names, parts, strict=True)]
    columns = {"by": "By", "part": "Part"} | {each.route: each.route for each in risks}
    return Table("shares", "Shares of the rate of failure", columns, rows)


def details(study: Study, risks: Sequence[Risk]) -> list[Table]:
    """The tables that are too long to print."""
    edges: list[list[Cell]] = [
        [each.route, *point] for each in risks for point in np.transpose(each.boundary).tolist()
    ]
    boundary = _plain("boundary", ["route", "distance_km", "magnitude"], edges)
    return [_breakdown(study, risks), boundary, _cells(study, risks)]


def _breakdown(study: Study, risks: Sequence[Risk]) -> Table:
    rates = study.site.rates()
    magnitudes, distances = rates.magnitudes.tolist(), rates.distances_km.tolist()
    rows: list[list[Cell]] = [
        [
            study.site.sources[source].name,
            *magnitudes[i : i + 2],
            *distances[j : j + 2],
            *(
                float(each.by_source[source, i, j])
                for each in (rates, *(r.breakdown for r in risks))
            ),
        ]
        for source, i, j in np.argwhere(rates.by_source).tolist()
    ]
    keys = ["source", "m_from", "m_to", "from_km", "to_km", "earthquakes_a_year"]
    return _plain("breakdown", keys + [f"failures_a_year_{each.route}" for each in risks], rows)


def _cells(study: Study, risks: Sequence[Risk]) -> Table:
    rows: list[list[Cell]] = []
    for each in risks:
        for magnitude, distance, duration, psa, response in each.cells:
            scale = float(np.exp(np.log(response.scales["failure"]).mean()))
            cell: list[Cell] = [each.route, magnitude, distance, duration, psa / G, scale]
            demands = np.mean([response.ductility, response.energy, response.damage_index], axis=1)
            for storey, (ductility, energy, index) in enumerate(demands.T.tolist()):
                has_states = isinstance(study.structure.criteria[storey], ParkAng)
                state = str(ParkAng.state(index)) if has_states else ""
                rows.append([*cell, storey + 1, ductility, energy, index, state])
    keys = ["route", "magnitude", "distance_km", "duration_s", "psa_g", "scale_at_failure"]
    return _plain("cells", [*keys, "storey", "ductility", "energy", "damage_index", "state"], rows)


def _plain(name: str, keys: Sequence[str], rows: Sequence[Sequence[Cell]]) -> Table:
    return Table(name, name, {key: key for key in keys}, rows)
