"""`upcross simulate`: Monte Carlo beside the analytical answer."""

import math
from typing import TYPE_CHECKING, Annotated

import numpy as np
import typer

import upcross as ux
from upcross.arguments import Array, choice, numbers, whole_number
from upcross.cli import options, problem
from upcross.cli.output import AsJson, Out, collected_warnings, report
from upcross.errors import ConvergenceError, InputError, warn_of_accuracy
from upcross.io.tables import Cell, Table

if TYPE_CHECKING:
    from upcross.motions.simulation import Simulation

CHANCES = (0.5, 0.841, 0.95)
Z = 1.96
"""The half width of a 95% interval, in standard errors."""


def simulate(
    context: typer.Context,
    psd: problem.Psd,
    duration: problem.Duration,
    period: problem.Period = None,
    damping: problem.Damping = None,
    spring: problem.Spring = None,
    model: problem.ModelFile = None,
    parameter: problem.Parameters = None,
    envelope: options.EnvelopeName = "jennings",
    level: Annotated[
        list[float] | None, typer.Option(help="A displacement to reach, m; repeat for more.")
    ] = None,
    law: Annotated[str | None, typer.Option(help="A fatigue law, as in upcross damage.")] = None,
    yield_displacement: Annotated[
        float | None, typer.Option(help="For the law, m. Default: the spring's own.")
    ] = None,
    method: Annotated[str, typer.Option(help="The analytical method.")] = "vanmarcke_1975",
    samples: problem.Samples = 20_000,
    seed: problem.Seed = 0,
    dt: Annotated[float | None, typer.Option(help="The longest step, s.")] = None,
    free_vibration: options.FreeVibration = False,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Simulate a system, and print its statistics beside the analytical ones."""
    from upcross.vibration.methods import METHODS

    choice("--method", method, METHODS)
    whole_number("--samples", samples, at_least=2)
    levels = np.unique(numbers("--level", level or [], above=0))
    system, excitation = (
        problem.system_from(context.params),
        problem.excitation_from(context.params),
    )
    fatigue = None if law is None else options.law_from(law)
    if fatigue and yield_displacement is None:
        from upcross.systems.oscillator import own_yield_displacement

        yield_displacement = own_yield_displacement(system)

    with collected_warnings() as cautions:
        run = ux.simulate(
            system,
            excitation,
            samples,
            seed,
            dt,
            law=fatigue,
            yield_displacement=yield_displacement,
            free_vibration=free_vibration,
        )
        rows = _simulated(run, levels)
        variance, cdf = np.full(len(run.times), np.nan), None
        answers = dict.fromkeys(rows, math.nan)
        try:
            variance = np.asarray(ux.covariance(system, excitation, run.times).xx)
            peak = ux.peak_response(system, excitation, method, free_vibration=free_vibration)
            values = [np.sqrt(variance.max()), peak.mean, *np.ravel(peak.quantile(CHANCES))]
            values += list(1 - np.ravel(peak.cdf(levels)))
            if fatigue and yield_displacement:
                values.append(
                    ux.expected_damage(
                        system,
                        excitation,
                        fatigue,
                        yield_displacement,
                        free_vibration=free_vibration,
                    )
                )
            answers, cdf = answers | dict(zip(rows, map(float, values), strict=False)), peak.cdf
        except (InputError, ConvergenceError) as reason:
            warn_of_accuracy(f"there is no analytical answer: {reason}")

    cells: list[list[Cell]] = [
        [name, *values, answers[name], answers[name] / values[0] if values[0] else math.nan]
        for name, values in rows.items()
    ]
    table = Table(
        "simulation",
        f"{system}\n{excitation.psd}, {excitation.envelope}\n"
        f"{samples} samples in steps of {run.dt:.3g} s, beside {method}",
        {
            "quantity": "Quantity",
            "simulated": "Simulated",
            "low": "95% from",
            "high": "to",
            "analytical": "Analytical",
            "ratio": "Ratio",
        },
        cells,
        {
            "system": str(system),
            "excitation": str(excitation),
            "samples": samples,
            "seed": seed,
            "dt_s": run.dt,
            "method": method,
            "free_vibration": free_vibration,
        },
    )

    def files() -> dict[str, bytes]:
        from upcross.plots.simulation import simulation_figure

        keys = ["time_s", "xx_m2", "xv_m2_s", "vv_m2_s2"]
        moments = np.column_stack([run.times, run.xx, run.xv, run.vv]).tolist()
        return {
            "moments.csv": Table("moments", "", dict.fromkeys(keys, ""), moments).to_csv(),
            "simulation.png": simulation_figure(table.title, run, variance, cdf),
        }

    report(table, cautions, as_json, out, files)


def _simulated(run: "Simulation", levels: Array) -> dict[str, tuple[float, float, float]]:
    """Each quantity's estimate and 95% interval, in the order of the analytical answers."""

    def mean(values: Array) -> tuple[float, float, float]:
        centre, half = values.mean(), Z * values.std(ddof=1) / math.sqrt(len(values))
        return float(centre), float(centre - half), float(centre + half)

    rows = {"Largest rms displacement (m)": (math.sqrt(run.xx.max()), math.nan, math.nan)}
    rows["Mean peak (m)"] = mean(run.peaks)
    for chance in CHANCES:
        half = Z * math.sqrt(chance * (1 - chance) / len(run.peaks))
        value, low, high = np.quantile(
            run.peaks, np.clip([chance, chance - half, chance + half], 0, 1)
        )
        rows[f"{chance:.1%} peak (m)"] = float(value), float(low), float(high)
    for level in levels:
        value, low, high = map(float, run.exceedance(level))
        rows[f"Chance of reaching {level:.10g} m"] = value, low, high
    if run.damage is not None:
        rows["Mean damage"] = mean(run.damage)
    rows["Mean damping energy (J/kg)"] = mean(run.damping_energy)
    if run.hysteretic_energy.any():
        rows["Mean hysteretic energy (J/kg)"] = mean(run.hysteretic_energy)
    return rows
