"""The spectra and ratios meant for design: figs. 17 to 20 and Table 2."""

import itertools
from dataclasses import replace

import numpy as np

import upcross as ux
from upcross.io.tables import Cell
from upcross.reproduce.charts import Axis, Curve, Panel, Style, chart
from upcross.reproduce.exhibits import Printed, Result, knowingly_approximate
from upcross.reproduce.kameda.study import (
    BENCHMARK,
    CHANCES,
    METHODS,
    PERIOD,
    Case,
    Grid,
    damping_name,
    duration_name,
    error,
    peak,
)

TABLE_2 = {
    0.98: ("1.287", "1.927"),
    0.95: ("1.216", "1.725"),
    0.9: ("1.157", "1.548"),
    0.8: ("1.092", "1.350"),
    0.7: ("1.051", "1.198"),
    0.6: ("1.017", "1.078"),
    0.5: ("0.9878", "0.9705"),
}
STYLES: dict[str, Style] = {"pure_birth": "solid", "peak_envelope": "dashed", "monte_carlo": "dots"}
LAST_DIGITS = (
    "Within 0.002. A separate sum of eq. 25 confirms our digits, and cutting the series short does "
    "not give the printed ones. The paper integrates numerically, and does not give its step."
)
OUTLIER = (
    "The printed 1.350 is out of line: the other six entries are met within 0.002, and a separate "
    "sum of eq. 25 also gives 1.342."
)
ORDINATES = (
    Axis("sd", "Mean displacement / (β T₀²)", log=True),
    Axis("psv", "Mean pseudo-velocity / (β T₀)", log=True),
    Axis("psa", "Mean pseudo-acceleration / β", log=True),
)


def mean_spectra(grid: Grid, method: str) -> Result:
    """The three spectra of eq. 33."""
    panels = []
    for (power, y), duration in itertools.product(enumerate(ORDINATES), grid.durations):
        curves = []
        for damping in grid.dampings:
            cases = [Case(duration, period, damping) for period in grid.periods]
            name = damping_name(damping)
            ours, true = (
                [case.omega**power * peak(case, m, grid.samples).mean for case in cases]
                for m in (method, "monte_carlo")
            )
            curves.append(Curve(name, grid.periods, ours, METHODS[method]))
            curves.append(Curve(name, grid.periods, true, f"{grid.samples} samples", "dots"))
        panels.append(Panel(PERIOD, y, curves, duration_name(duration)))
    errors = [error(case, method, grid.samples) for case in _cases(grid)]
    return chart(*panels, findings=[f"They err by {min(errors):+.1%} to {max(errors):+.1%}."])


def dispersions(grid: Grid) -> Result:
    """Eq. 34, by both methods and by simulation."""
    y, panels = Axis("dispersion", "Standard deviation over mean", limits=(0, 0.45)), []
    spans: dict[str, list[float]] = {method: [] for method in METHODS}
    for duration in grid.durations:
        curves = []
        for method, damping in itertools.product(METHODS, grid.dampings):
            peaks = [peak(Case(duration, t, damping), method, grid.samples) for t in grid.periods]
            ratios = [found.std / found.mean for found in peaks]
            name = "" if method == "peak_envelope" else damping_name(damping)
            curves.append(Curve(name, grid.periods, ratios, METHODS[method], STYLES[method]))
            spans[method] += ratios
        panels.append(Panel(PERIOD, y, curves, duration_name(duration)))
    birth, _, true = (f"{min(span):.2f} to {max(span):.2f}" for span in spans.values())
    finding = (
        f"The paper calls the pure-birth value almost constant. Ours runs from {birth}, and the "
        f"simulated one from {true}."
    )
    return chart(*panels, findings=[finding])


def ratios_figure(grid: Grid) -> Result:
    """The level over the mean, with the entries of Table 2."""
    curves = []
    for method, name in METHODS.items():
        found = peak(BENCHMARK, method, grid.benchmark_samples)
        curves.append(Curve(name, CHANCES, found.levels / found.mean, "Recomputed"))
    for column, name in enumerate([METHODS["pure_birth"], METHODS["peak_envelope"]]):
        entries = [float(row[column]) for row in TABLE_2.values()]
        curves.append(Curve(name, list(TABLE_2), entries, "Table 2 as printed", "crosses"))
    x = Axis("probability", "Probability of not exceeding the level")
    return chart(Panel(x, Axis("ratio", "Level over the mean, Y / E[Y]"), curves))


def ratios_table(grid: Grid) -> Result:
    """Table 2, and the two factors for design that the text draws from it."""
    ratios = {method: _ratios(BENCHMARK, method, grid.benchmark_samples) for method in METHODS}
    slower = _with_slower_decay()
    gap = max(abs(slower[chance] - float(row[0])) for chance, row in TABLE_2.items())
    reason = (
        "The column is not met at the stated inputs. With the decay s divided by 2π, all seven "
        f"entries are met within {gap:.3f}, which points to a slip in the unit of time but does "
        "not prove one. Simulation lies further still from the printed values."
    )
    rows: list[list[Cell]] = [
        [chance, *(ratios[method][chance] for method in METHODS), slower[chance]]
        for chance in TABLE_2
    ]
    printed = [
        Printed(f"Pure birth at {chance}", digits, ratios["pure_birth"][chance], reason)
        for chance, (digits, _) in TABLE_2.items()
    ]
    for chance, (_, digits) in TABLE_2.items():
        ours, why = ratios["peak_envelope"][chance], OUTLIER if chance == 0.8 else LAST_DIGITS
        printed.append(Printed(f"Peak envelope at {chance}", digits, ours, why))
    printed += [
        Printed("Design factor, short periods", "1.2", ratios["pure_birth"][0.95], reason),
        Printed("Design factor, long periods", "1.7", ratios["peak_envelope"][0.95]),
    ]
    simulated = [_ratios(case, "monte_carlo", grid.samples)[0.95] for case in _cases(grid)]
    finding = (
        "The paper's rule that the 95% level is 1.2 times the mean at short periods is unsafe: "
        f"simulation gives {ratios['monte_carlo'][0.95]:.2f} for this case, and "
        f"{min(simulated):.2f} to {max(simulated):.2f} over all cases."
    )
    columns = {"probability": "Probability"} | METHODS | {"slower": "Pure birth, s / 2π"}
    return Result(columns, rows, printed=printed, findings=[finding])


def _cases(grid: Grid) -> list[Case]:
    return [Case(*each) for each in itertools.product(grid.durations, grid.periods, grid.dampings)]


def _ratios(case: Case, method: str, samples: int) -> dict[float, float]:
    found = peak(case, method, samples)
    return {chance: found.level(chance) / found.mean for chance in TABLE_2}


def _with_slower_decay() -> dict[float, float]:
    oscillator, motion = BENCHMARK.problem
    usual = ux.kameda.envelope(BENCHMARK.duration, 1)
    slower = ux.Excitation(motion.psd, replace(usual, decay=usual.decay / (2 * np.pi)))
    with knowingly_approximate():
        found = ux.peak_response(oscillator, slower, "pure_birth")
        return {chance: float(found.quantile(chance)) / found.mean for chance in TABLE_2}
