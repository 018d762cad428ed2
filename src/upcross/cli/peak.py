"""`upcross peak`: the distribution of the largest displacement, by one method or several."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import numpy as np
import typer

import upcross as ux
from upcross.arguments import Array, choice, number, numbers, whole_number
from upcross.cli import options, problem
from upcross.cli.output import AsJson, Out, collected_warnings, report
from upcross.errors import ConvergenceError, InputError, warn_of_accuracy
from upcross.io.tables import Cell, Table

if TYPE_CHECKING:
    from upcross.excitation.process import Excitation
    from upcross.vibration.methods.peak import Peak
    from upcross.vibration.peak_spectrum import PeakSpectrum
    from upcross.vibration.problem import Problem

T = TypeVar("T")
Files = Callable[[], dict[str, bytes]]
CHANCES = (0.5, 0.841, 0.95)
CURVE = np.array([0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.841, 0.9, 0.95, 0.98, 0.99, 0.997, 0.999])
"""The chances of staying below at which the distributions are drawn."""


def peak(
    context: typer.Context,
    psd: problem.Psd,
    duration: problem.Duration,
    period: problem.Period = None,
    damping: problem.Damping = None,
    spring: problem.Spring = None,
    model: problem.ModelFile = None,
    parameter: problem.Parameters = None,
    envelope: problem.Envelope = "jennings",
    periods: Annotated[
        str | None,
        typer.Option(metavar="FROM:TO:COUNT", help="In place of --period: spectra over these, s."),
    ] = None,
    method: Annotated[
        list[str] | None,
        typer.Option(help="A method (repeat for more), or all that apply: all. Default: auto."),
    ] = None,
    probability: Annotated[
        list[float] | None,
        typer.Option(help="A chance of staying below; repeat. Default: 0.5, 0.841 and 0.95."),
    ] = None,
    level: Annotated[
        list[float] | None, typer.Option(help="A displacement to reach, m; repeat for more.")
    ] = None,
    start: Annotated[str, typer.Option(help="rest or stationary.")] = "rest",
    free_vibration: options.FreeVibration = False,
    local_white: Annotated[
        bool, typer.Option("--local-white", help="Take the PSD at the natural frequency as white.")
    ] = False,
    samples: problem.Samples = 20_000,
    seed: problem.Seed = 0,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Print the distribution of the largest displacement, by one method or side by side."""
    from upcross.vibration.methods import METHODS
    from upcross.vibration.problem import Problem

    known = ["auto", "all", *METHODS]
    asked = [choice("--method", name.lower().replace("-", "_"), known) for name in method or []]
    # A method that was named must apply. The others of "all" are passed over if they do not.
    names = dict.fromkeys(METHODS if "all" in asked else [], False)
    names |= {name: True for name in asked or ["auto"] if name != "all"}
    remedy = "give a fraction: 0.841 for 84.1%"
    chances = numbers("--probability", probability or CHANCES, above=0, below=1, remedy=remedy)
    levels = np.unique(numbers("--level", level or [], above=0))
    excitation = problem.excitation_from(context.params)
    shared: dict[str, Any] = {
        name: context.params[name]
        for name in ("start", "free_vibration", "local_white", "samples", "seed")
    }
    with collected_warnings() as cautions:
        if periods is None:
            posed = Problem(problem.system_from(context.params), excitation, **shared)
            table, files = _side_by_side(
                posed, names, np.unique(chances), levels, shared, bool(out)
            )
        elif period is not None or spring or model or parameter or level:
            raise InputError(
                "--periods gives the spectra of linear oscillators, so leave out --period, "
                "--spring, --model, --parameter and --level"
            )
        else:
            ratio = 0.05 if damping is None else damping
            at = _periods(periods)
            table, files = _spectra(excitation, at, ratio, names, np.unique(chances), shared)
    report(table, cautions, as_json, out, files)


def _by_each(names: dict[str, bool], solve: Callable[[str], T]) -> tuple[list[T], dict[str, Cell]]:
    """The answers of the methods that give one, and why each of the others gave none."""
    answers, reasons = [], {}
    for name in names:
        try:
            answers.append(solve(name))
        except (InputError, ConvergenceError) as reason:
            if names[name]:
                raise
            reasons[name] = str(reason)
    if not answers:
        raise InputError("; ".join(dict.fromkeys(reasons.values())))
    for name, why in reasons.items():
        warn_of_accuracy(f"{name} is left out: {why}")
    return answers, {"left_out": " ".join(reasons)}


def _side_by_side(
    posed: "Problem",
    names: dict[str, bool],
    chances: Array,
    levels: Array,
    shared: dict[str, Any],
    drawn: bool,
) -> tuple[Table, Files]:
    from upcross.vibration.methods import peak_of

    curves: dict[str, Array] = {}

    def solve(name: str) -> list[Cell]:
        found = peak_of(posed, name)
        mean, std = found.moments()
        hazards, errors = found.hazard(levels)
        reaching = np.column_stack([-np.expm1(-hazards), errors]).ravel()
        quantiles = found.level(-np.log(chances))
        if drawn:
            curves[found.method] = _curve(found)
        return [found.method, mean, std, std / mean, *quantiles.tolist(), *reaching.tolist()]

    rows, left_out = _by_each(names, solve)
    columns = {"method": "Method", "mean_m": "Mean (m)", "std_m": "Std (m)"}
    columns |= {"dispersion": "Std/mean"}
    columns |= {f"quantile_{p!r}_m": f"{100 * p:.10g}% (m)" for p in chances.tolist()}
    for at in levels.tolist():
        columns |= {
            f"reaches_{at!r}_m": f"Reaches {at:.10g} m",
            f"error_{at!r}_m": "Numerical error",
        }
    system, excitation = posed.system, posed.excitation
    title = f"{system}\n{excitation.psd}\n{excitation.envelope}"
    about = {"system": str(system), "excitation": str(excitation), **shared, **left_out}

    def files() -> dict[str, bytes]:
        from upcross.plots.peaks import distribution_figure

        keys = dict.fromkeys(["probability", *(f"{name}_m" for name in curves)], "")
        points = Table(
            "distribution", "", keys, np.column_stack([CURVE, *curves.values()]).tolist()
        )
        figure = distribution_figure(title, CURVE, curves)
        return {"distribution.csv": points.to_csv(), "peak.png": figure}

    return Table("peak", title, columns, rows, about), files


def _curve(found: "Peak") -> Array:
    """The levels at CURVE. A point that the method cannot give is left out."""
    levels = np.full(len(CURVE), math.nan)
    for index, chance in enumerate(CURVE):
        with suppress(InputError, ConvergenceError), collected_warnings():
            levels[index] = found.level(-np.log([chance]))[0]
    return levels


def _periods(text: str) -> Array:
    from upcross.vibration.peak_spectrum import MOST_PERIODS

    try:
        first, last, many = text.split(":")
        ends, count = (float(first), float(last)), int(many)
    except ValueError:
        raise InputError(f"--periods must be FROM:TO:COUNT, as 0.1:5:30 is, not {text!r}") from None
    low = number("the first of --periods", ends[0], above=0)
    high = number("the last of --periods", ends[1], above=low)
    whole_number("the count of --periods", count, at_least=2, at_most=MOST_PERIODS)
    return np.geomspace(low, high, count)


def _spectra(
    excitation: "Excitation",
    periods: Array,
    damping: float,
    names: dict[str, bool],
    chances: Array,
    shared: dict[str, Any],
) -> tuple[Table, Files]:
    def solve(name: str) -> tuple[str, "PeakSpectrum"]:
        found = ux.peak_spectrum(
            excitation, periods, damping, confidence=chances, method=name, **shared
        )
        return "/".join(dict.fromkeys(found.methods)), found

    answers, left_out = _by_each(names, solve)
    rows: list[list[Cell]] = []
    for _, found in answers:
        mean, quantiles = found.mean, np.asarray(found.quantiles.psa) / ux.G
        values = np.vstack(
            [periods, mean.sd, mean.psv, mean.psa / ux.G, found.dispersion, quantiles]
        )
        rows += [[name, *row] for name, row in zip(found.methods, values.T.tolist(), strict=True)]
    columns = {
        "method": "Method",
        "period_s": "Period (s)",
        "mean_sd_m": "Mean SD (m)",
        "mean_psv_m_s": "Mean PSV (m/s)",
        "mean_psa_g": "Mean PSA (g)",
        "dispersion": "Std/mean",
    } | {f"quantile_{p!r}_psa_g": f"{100 * p:.10g}% PSA (g)" for p in chances.tolist()}
    title = f"Spectra at a damping of {damping:g}\n{excitation.psd}, {excitation.envelope}"
    about = {"damping": damping, "excitation": str(excitation), **shared, **left_out}

    def files() -> dict[str, bytes]:
        from upcross.plots.peaks import spectra_figure

        return {"peak_spectra.png": spectra_figure(title, dict(answers))}

    return Table("peak_spectra", title, columns, rows, about), files
