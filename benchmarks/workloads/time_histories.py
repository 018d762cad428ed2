"""A five-storey bilinear building under 64 records of 8,000 points, beside OpenSeesPy."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import upcross as ux
from harness import Row, against, best_time

STIFFNESS, HARDENING, DAMPING = 800.0, 0.05, 0.05
YIELD_SHEARS = 8.0 * np.array([1.0, 0.93, 0.8, 0.6, 0.35])
BUILDING = ux.ShearBuilding(
    1, STIFFNESS, DAMPING, [ux.springs.Bilinear(f / STIFFNESS, HARDENING) for f in YIELD_SHEARS]
)
DT, POINTS = 0.005, 8000


def motions(count: int) -> list[ux.Record]:
    """Enveloped Clough-Penzien noise up to 25 Hz, scaled to a peak of 0.3 g."""
    band, times = np.geomspace(0.02, 25, 200), np.linspace(0, (POINTS - 1) * DT, 400)
    densities = ux.psd.CloughPenzien(15 / (2 * np.pi), 0.6, 1, 1.5 / (2 * np.pi), 0.6)(band)
    theta = np.minimum(times / 3, 1) ** 2 * np.exp(-0.2 * np.maximum(times - 15, 0))
    excitation = ux.Excitation(
        ux.psd.Tabulated(band, densities), ux.envelopes.Tabulated(times, theta)
    )
    samples = [record.acceleration for record in ux.sample_motions(excitation, count, 1, DT)]
    return [ux.Record(0.3 * ux.G * a / np.abs(a).max(), DT) for a in samples]


def opensees_peak(building: ux.ShearBuilding, accelerations: list[float], folder: str) -> float:
    """The roof's peak by central differences with one factorisation, its quickest way."""
    import openseespy.opensees as ops

    envelope, roof = Path(folder, "roof.txt"), len(building.masses)
    ops.logFile(str(Path(folder, "log.txt")), "-noEcho")
    ops.model("basic", "-ndm", 1)
    ops.node(0, 0.0)
    ops.fix(0, 1)
    storeys = building.masses.tolist(), building.stiffnesses.tolist(), building.springs
    for floor, (mass, stiffness, spring) in enumerate(zip(*storeys, strict=True), 1):
        ops.node(floor, 0.0, "-mass", mass)
        shear = stiffness * spring.yield_displacement
        ops.uniaxialMaterial("Steel01", floor, shear, stiffness, spring.hardening)
        ops.element(
            "zeroLength", floor, floor - 1, floor, "-mat", floor, "-dir", 1, "-doRayleigh", 1
        )
    ops.rayleigh(0.0, 0.0, float(building.damping * building.periods[0] / np.pi), 0.0)
    ops.timeSeries("Path", 1, "-dt", DT, "-values", *accelerations)
    ops.pattern("UniformExcitation", 1, 1, "-accel", 1)
    ops.recorder("EnvelopeNode", "-file", str(envelope), "-node", roof, "-dof", 1, "disp")
    ops.constraints("Plain")
    ops.numberer("Plain")
    ops.system("ProfileSPD")
    ops.algorithm("Linear", "-factorOnce")
    ops.integrator("CentralDifference")
    ops.analysis("Transient")
    ops.analyze(len(accelerations) - 1, DT)
    ops.wipe()
    return float(envelope.read_text().split()[-1])


def run() -> Iterator[Row]:
    records, what = motions(64), "Five-storey bilinear building"
    solve = partial(ux.time_history, BUILDING)
    with tempfile.TemporaryDirectory() as folder:
        peer = partial(opensees_peak, BUILDING, records[0].acceleration.tolist(), folder)
        batch, alone = partial(solve, records), partial(solve, records[0])
        yield against(f"{what}, each of 64 records: OpenSeesPy", batch, peer, 1000, 15, scale=64)
        for count in (5, 16):
            # From the whole length down to two thirds. The peer's time goes with the length.
            cuts = np.linspace(POINTS, 2 * POINTS // 3, count).astype(int)
            few = [ux.Record(r.acceleration[:n], DT) for r, n in zip(records, cuts, strict=False)]
            name = f"{what}, each of {count} unequal records: OpenSeesPy"
            yield against(name, partial(solve, few), peer, 300, 15, scale=cuts.sum() / POINTS)
        yield against(f"{what}, one record with its histories: OpenSeesPy", alone, peer, None)
        quick, converged = batch(), solve(records, tolerance=1e-3)
        gap = abs(quick.peak[0] / peer() - 1)
        yield Row(f"{what}, the roof's peak from OpenSeesPy's", 100 * gap, "%", at_most=1)
    gap = np.abs(quick.peak_drifts / converged.peak_drifts - 1).max()
    yield Row(f"{what}, the worst peak drift from a converged one", 100 * gap, "%", at_most=1)

    noise = np.random.default_rng(0).normal(size=1_000_000)
    short, long = (
        best_time(partial(solve, ux.Record(noise[:points], DT)), repeats=3)
        for points in (100_000, 1_000_000)
    )
    yield Row(
        f"{what}, a million points against 100,000",
        long / short,
        "times as long",
        at_most=12,
        detail=f"{long:.3g} s for a million",
    )
