"""The two quick routes against time histories: the table of docs/risk-routes.md.

None of these periods, heights, hardenings or spectra served to choose the plastic walk.
"""

import warnings
from itertools import product

import numpy as np

import upcross as ux

PERIODS = (0.2, 0.5, 1.0, 2.0)
STOREYS = (1, 3, 8)
HARDENINGS = (0.0, 0.02, 0.06, 0.15)
EARTHQUAKES = ((5.8, 8), (6.7, 20), (7.6, 60))
QUICK = ("pseudo_dynamic", "random_vibration")
SITE = ux.risk.Site(ux.risk.PointSource((0, 10), 0.01, 1, 5, 8, 8), ux.risk.Sadigh1997())


def structure(period: float, storeys: int, hardening: float, ductility: float) -> ux.risk.Structure:
    """Equal floors, with stiffness and strength in step with a triangular load's shear."""
    shears = np.arange(storeys, 0, -1.0).cumsum()[::-1]
    stiffnesses = shears * (ux.ShearBuilding(1, shears, 0.05).periods[0] / period) ** 2
    building = ux.ShearBuilding(1, stiffnesses, 0.05, ux.springs.Bilinear(0.01, hardening))
    return ux.risk.Structure(building, ux.risk.ParkAng(ductility, 0.15))


def log_ratios(case: tuple[float, int, float, float, tuple[float, float]]) -> np.ndarray:
    """Each quick route's median scale at failure, over that of twelve motions."""
    *design, earthquake = case
    cell = structure(*design), SITE.spectrum(*earthquake, 8), SITE.duration(*earthquake, 8)
    responses = [ux.risk.cell_response(*cell, r, motions=12) for r in ("time_history", *QUICK)]
    logs = np.array([np.log(each.scales["failure"]).mean() for each in responses])
    return logs[1:] - logs[0]


def main() -> None:
    every = list(product(PERIODS, STOREYS, HARDENINGS, (3, 6), EARTHQUAKES))
    cases = [every[i] for i in np.random.default_rng(0).choice(len(every), 96, replace=False)]
    with warnings.catch_warnings(action="ignore", category=ux.AccuracyWarning):
        ratios = np.exp([log_ratios(case) for case in cases])
    groups = {"All": np.ones(len(cases), bool)}
    names = ("Period {} s", "{} storeys", "Hardening {}", "Ultimate ductility {}", "M, km {}")
    for name, values in zip(names, zip(*cases, strict=True), strict=True):
        for value in sorted(set(values)):
            groups[name.format(value)] = np.array([each == value for each in values])
    print("| Cases | Count | Pseudo-dynamic | Random vibration |\n|---|---|---|---|")
    for name, chosen in groups.items():
        spans = np.percentile(ratios[chosen], [50, 0, 100], axis=0).T
        cells = " | ".join(f"{mid:.2f} ({low:.2f} to {high:.2f})" for mid, low, high in spans)
        print(f"| {name} | {chosen.sum()} | {cells} |")


if __name__ == "__main__":
    main()
