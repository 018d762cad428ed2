"""The two quick routes against time histories: the table of docs/risk-routes.md.

None of these periods, heights, hardenings or spectra served to choose the plastic walk.
"""

import warnings
from itertools import product
from typing import NamedTuple

import numpy as np

import upcross as ux

PERIODS = (0.2, 0.5, 1.0, 2.0)
STOREYS = (1, 3, 8)
HARDENINGS = (0.0, 0.02, 0.06, 0.15)
DUCTILITIES = (3, 6)
EARTHQUAKES = ((5.8, 8), (6.7, 20), (7.6, 60))
QUICK = ("pseudo_dynamic", "random_vibration")
SITE = ux.risk.Site(ux.risk.PointSource((0, 10), 0.01, 1, 5, 8, 8), ux.risk.Sadigh1997())


class Case(NamedTuple):
    period: float
    storeys: int
    hardening: float
    ductility: float
    earthquake: tuple[float, float]
    weakness: float = 1.0
    """The strength of the first storey, over that of a regular building."""


def structure(case: Case) -> ux.risk.Structure:
    """Equal floors, with stiffness and strength in step with a triangular load's shear."""
    shears = np.arange(case.storeys, 0, -1.0).cumsum()[::-1]
    stiffnesses = shears * (ux.ShearBuilding(1, shears, 0.05).periods[0] / case.period) ** 2
    yields = 0.01 * np.r_[case.weakness, np.ones(case.storeys - 1)]
    springs = [ux.springs.Bilinear(each, case.hardening) for each in yields]
    building = ux.ShearBuilding(1, stiffnesses, 0.05, springs)
    return ux.risk.Structure(building, ux.risk.ParkAng(case.ductility, 0.15))


def ratios(case: Case) -> np.ndarray:
    """Each quick route's median scale at failure, over that of twelve motions."""
    cell = structure(case), SITE.spectrum(*case.earthquake, 8), SITE.duration(*case.earthquake, 8)
    responses = [ux.risk.cell_response(*cell, r, motions=12) for r in ("time_history", *QUICK)]
    logs = np.array([np.log(each.scales["failure"]).mean() for each in responses])
    return np.exp(logs[1:] - logs[0])


def drawn(count: int, *options: tuple) -> list[Case]:
    """Some of all the combinations."""
    every = list(product(*options))
    return [Case(*every[i]) for i in np.random.default_rng(0).choice(len(every), count, False)]


def row(name: str, found: list[np.ndarray]) -> None:
    spans = np.percentile(found, [50, 0, 100], axis=0).T
    cells = " | ".join(f"{mid:.2f} ({low:.2f} to {high:.2f})" for mid, low, high in spans)
    print(f"| {name} | {len(found)} | {cells} |", flush=True)


def main() -> None:
    warnings.simplefilter("ignore", ux.AccuracyWarning)
    print("| Buildings | Cases | Pseudo-dynamic | Random vibration |\n|---|---|---|---|")
    for weakness in (0.85, 0.6):
        weak = drawn(12, PERIODS, STOREYS[1:], HARDENINGS, DUCTILITIES, EARTHQUAKES, (weakness,))
        row(f"First storey at {weakness:.0%} of the strength", list(map(ratios, weak)))
    regular = drawn(96, PERIODS, STOREYS, HARDENINGS, DUCTILITIES, EARTHQUAKES)
    found = {case: ratios(case) for case in regular}
    row("Regular", list(found.values()))
    for field, name in (("period", "period {} s"), ("storeys", "{} storeys")):
        for value in sorted({getattr(case, field) for case in regular}):
            chosen = [each for case, each in found.items() if getattr(case, field) == value]
            row(f"Regular, {name.format(value)}", chosen)


if __name__ == "__main__":
    main()
