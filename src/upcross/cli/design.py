"""`upcross psd` and `upcross damage`: from a design spectrum to a PSD, and on to damage."""

import warnings
from typing import Annotated

import numpy as np
import typer

import upcross as ux
from upcross.arguments import Array, number
from upcross.cli import options
from upcross.cli.output import AsJson, Out, collected_warnings, report
from upcross.errors import InputError
from upcross.excitation.targets import Target
from upcross.io.tables import Cell, Table

DURATIONS = [5.0, 10.0, 15.0, 20.0, 30.0, 40.0, 60.0]
LAWS = ["steel", "concrete"]


def psd(
    context: typer.Context,
    target: options.TargetName,
    duration: Annotated[float, typer.Option(help="Duration of the motion, s.")],
    pga: options.Pga = None,
    damping: options.Damping = None,
    envelope: options.EnvelopeName = "jennings",
    frequency: Annotated[
        list[float] | None,
        typer.Option(help="Give the PSD here, Hz; repeat for more. Default: 100 from 0.1 to 33."),
    ] = None,
    confidence: options.Confidence = 0.841,
    mean: Annotated[bool, typer.Option("--mean", help="The target is a mean spectrum.")] = False,
    local_white: Annotated[
        bool, typer.Option("--local-white", help="Fit each ordinate alone, as Jeong does.")
    ] = False,
    method: options.Method = "auto",
    free_vibration: options.FreeVibration = False,
    component: options.Component = None,
    ground: options.Ground = None,
    spectrum_type: options.SpectrumType = None,
    sds: options.Sds = None,
    sd1: options.Sd1 = None,
    long_period: options.LongPeriod = None,
    units: options.Units = None,
    column: options.Column = None,
    abscissa: options.Abscissa = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """The PSD consistent with a design spectrum."""
    from upcross.vibration.consistent import checked_frequencies

    spectrum = options.target_from(context.params)
    shape = options.envelope_from(envelope, duration)
    if mean and (source := context.get_parameter_source("confidence")) and source.name != "DEFAULT":
        raise InputError("give either --mean or --confidence")
    asked = checked_frequencies(frequency) if frequency else None
    with collected_warnings() as cautions:
        fit = ux.consistent_psd(
            spectrum,
            shape,
            asked if local_white or asked is None else _band_around(asked, spectrum),
            "mean" if mean else confidence,
            method,
            local_white,
            free_vibration=free_vibration,
        )
    at = fit.psd.frequencies if asked is None else asked
    headings = {
        "frequency_hz": "Frequency (Hz)",
        "period_s": "Period (s)",
        "target_psa_g": "Target PSA (g)",
        "psd_m2_s3": "Two-sided PSD per rad/s (m²/s³)",
    }
    columns = [at, 1 / at, spectrum.psa(1 / at) / ux.G, fit.psd(at)]
    if fit.achieved:
        headings["achieved_psa_g"] = "Achieved PSA (g)"
        columns.append(fit.achieved.psa(1 / at) / ux.G)
    about = _about(spectrum, fit.method, context) | {"duration_s": duration, "misfit": fit.misfit}
    table = Table(
        "psd",
        f"{spectrum.name}, {spectrum.damping:.1%} damping\n{duration:g} s {envelope} motion, "
        f"{'mean' if mean else f'{confidence:.1%} confidence'}, {fit.method}"
        f"{', local white noise' if local_white else ''}",
        headings,
        np.column_stack(columns).tolist(),
        about | {"local_white": local_white, "confidence": "mean" if mean else confidence},
    )

    def figures() -> dict[str, bytes]:
        from upcross.plots.design import psd_figure

        return {"psd.png": psd_figure(table)}

    report(table, cautions, as_json, out, figures, most_rows=None if frequency else 12)


def damage(
    context: typer.Context,
    target: options.TargetName,
    period: Annotated[float, typer.Option(help="Natural period, s.")],
    ductility: Annotated[
        float | None, typer.Option(help="Spectral displacement over yield displacement.")
    ] = None,
    yield_displacement: Annotated[
        float | None, typer.Option(help="In m; an alternative to --ductility.")
    ] = None,
    law: Annotated[
        list[str] | None,
        typer.Option(
            help="steel, concrete, steel-fitted, concrete-fitted or EXPONENT:CONSTANT; repeat "
            "for more. Default: steel and concrete."
        ),
    ] = None,
    duration: Annotated[
        list[float] | None, typer.Option(help="In s; repeat for more. Default: 5 to 60 s.")
    ] = None,
    pga: options.Pga = None,
    damping: options.Damping = None,
    envelope: options.EnvelopeName = "jennings",
    confidence: options.Confidence = 0.841,
    method: options.Method = "auto",
    free_vibration: options.FreeVibration = False,
    component: options.Component = None,
    ground: options.Ground = None,
    spectrum_type: options.SpectrumType = None,
    sds: options.Sds = None,
    sd1: options.Sd1 = None,
    long_period: options.LongPeriod = None,
    units: options.Units = None,
    column: options.Column = None,
    abscissa: options.Abscissa = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Expected damage and allowable ductility against duration, for a linear oscillator."""
    from upcross.vibration.consistent import ordinate

    spectrum = options.target_from(context.params)
    oscillator = ux.Oscillator(period, spectrum.damping)
    displacement = float(spectrum.sd(period))
    yields_at = _yield_displacement(displacement, ductility, yield_displacement)
    laws = {name: options.law_from(name) for name in law or LAWS}
    shapes = [options.envelope_from(envelope, time) for time in sorted(set(duration or DURATIONS))]

    rows: list[list[Cell]] = []
    with collected_warnings() as cautions:
        fits = [
            ordinate(spectrum, shape, 1 / period, confidence, method, free_vibration)
            for shape in shapes
        ]
    for name, fatigue in laws.items():
        for shape, (s0, ran) in zip(shapes, fits, strict=True):
            motion = ux.Excitation(ux.psd.White(s0), shape)
            expected = ux.expected_damage(
                oscillator, motion, fatigue, yields_at, free_vibration=free_vibration
            )
            # Each fit has already warned of the same first-passage problem.
            with warnings.catch_warnings(action="ignore", category=ux.AccuracyWarning):
                allowable = ux.allowable_ductility(
                    oscillator, shape, fatigue, confidence, ran, free_vibration=free_vibration
                )
            rows.append([name, shape.duration, s0, float(expected), allowable])
    table = Table(
        "damage",
        f"{spectrum.name}, {spectrum.damping:.1%} damping\nPeriod {period:g} s, spectral "
        f"displacement {displacement:.4g} m, ductility {displacement / yields_at:.4g}\n"
        f"{envelope} motion, {confidence:.1%} confidence, {ran}, local white noise",
        {
            "law": "Law",
            "duration_s": "Duration (s)",
            "psd_m2_s3": "PSD (m²/s³)",
            "expected_damage": "Expected damage",
            "allowable_ductility": "Allowable ductility",
        },
        rows,
        _about(spectrum, ran, context)
        | {
            "period_s": period,
            "spectral_displacement_m": displacement,
            "yield_displacement_m": yields_at,
            "ductility": displacement / yields_at,
        },
    )

    def figures() -> dict[str, bytes]:
        from upcross.plots.design import damage_figure

        return {"damage.png": damage_figure(table)}

    report(table, cautions, as_json, out, figures)


def _band_around(asked: Array, spectrum: Target) -> Array:
    """The default rows, carried on as far as `asked`: an ordinate depends on the whole band."""
    from upcross.vibration.consistent import ORDINATES, default_frequencies

    usual = default_frequencies(spectrum)
    wider = np.geomspace(min(asked[0], usual[0]), max(asked[-1], usual[-1]), ORDINATES)
    return np.union1d(wider, asked)


def _yield_displacement(spectral: float, ductility: float | None, given: float | None) -> float:
    if ductility is not None and given is None:
        return spectral / number("--ductility", ductility, above=0)
    if given is not None and ductility is None:
        return number("--yield-displacement", given, above=0)
    raise InputError("give either --ductility or --yield-displacement")


def _about(spectrum: Target, method: str, context: typer.Context) -> dict[str, Cell]:
    flags = {key: context.params[key] for key in ("envelope", "confidence", "free_vibration")}
    model: dict[str, Cell] = {"method": method, "local_white": True}
    return {"target": spectrum.name, "damping": spectrum.damping, **flags, **model}
