"""`upcross spectrum`: elastic, RotD and inelastic spectra of record files."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
import typer

import upcross as ux
from upcross.arguments import Array, damping_ratio, numbers
from upcross.cli.output import AsJson, Out, report
from upcross.errors import ConvergenceError, InputError
from upcross.io.tables import Cell, Table
from upcross.progress import with_progress

if TYPE_CHECKING:
    from upcross.motions.record import Record

ELASTIC_PERIODS = np.geomspace(0.01, 10, 151)
INELASTIC_PERIODS = np.geomspace(0.05, 5, 61)

Channel = Annotated[
    str | None, typer.Option(help="Which channel of each record, by name or from 0.")
]


@dataclass(frozen=True)
class _Kind:
    """A kind of spectrum: its columns, and their values for some records and one damping."""

    title: str
    columns: dict[str, str]
    values: Callable[[Sequence["Record"], float], Sequence[Array | float]]


def spectrum(
    files: Annotated[list[Path], typer.Argument(help="Accelerograms.", show_default=False)],
    period: Annotated[
        list[float] | None,
        typer.Option(
            help="In s; repeat for more. Default: 0.01 to 10 s, or 0.05 to 5 s inelastic."
        ),
    ] = None,
    damping: Annotated[
        list[float] | None,
        typer.Option(help="Fraction of critical; repeat for more. Default: 0.05."),
    ] = None,
    rotd: Annotated[
        bool, typer.Option("--rotd", help="RotD50 and RotD100, taking the files in pairs.")
    ] = False,
    ductility: Annotated[
        list[float] | None, typer.Option(help="Constant ductility; repeat for more.")
    ] = None,
    strength: Annotated[
        list[float] | None, typer.Option(help="Constant yield force over weight; repeat for more.")
    ] = None,
    reduction: Annotated[
        list[float] | None, typer.Option(help="Constant elastic over yield force; repeat for more.")
    ] = None,
    hardening: Annotated[
        float | None, typer.Option(help="Stiffness after yield over the initial. Default: 0.")
    ] = None,
    units: Annotated[
        str | None, typer.Option(help="g, m/s2, cm/s2, gal or in/s2, for files that do not say.")
    ] = None,
    dt: Annotated[float | None, typer.Option(help="Step in s, for files that do not say.")] = None,
    channel: Channel = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Response spectra of records. A bad file is reported and skipped, with exit status 2."""
    cases = {"ductility": ductility, "strength": strength, "reduction": reduction}
    given = {name: values for name, values in cases.items() if values}
    if len(given) + rotd > 1:
        raise InputError("give only one of --rotd, --ductility, --strength and --reduction")
    if hardening is not None and not given:
        raise InputError("--hardening needs --ductility, --strength or --reduction")
    if rotd and len(files) % 2:
        raise InputError(f"--rotd takes the files in pairs, so it cannot take {len(files)}")
    dampings = [damping_ratio(value, "--damping") for value in dict.fromkeys(damping or [0.05])]
    usual = INELASTIC_PERIODS if given else ELASTIC_PERIODS
    periods = np.unique(numbers("--period", period or usual, at_least=0))
    if given:
        kind = _inelastic(periods, *given.popitem(), hardening or 0.0)
    else:
        kind = _rotd(periods) if rotd else _elastic(periods)

    rows: list[list[Cell]] = []
    failures: list[str] = []
    labels, size = labelled(files), 2 if rotd else 1
    for first in with_progress(range(0, len(files), size), "Spectra"):
        name = " + ".join(labels[first : first + size])
        try:
            records = [read(file, units, dt, channel) for file in files[first : first + size]]
            rows += list(_rows(name, records, kind, dampings, periods))
        except (InputError, ConvergenceError) as error:
            failures.append(str(error))
    if not rows:
        raise InputError("\n".join(dict.fromkeys(failures)))
    keys = {"record": "Record", "damping": "Damping", "period_s": "Period (s)"}
    about: dict[str, Cell] = {"kind": kind.title, "skipped": len(failures)}
    table = Table("spectrum", kind.title, keys | kind.columns, rows, about)

    def figures() -> dict[str, bytes]:
        from upcross.plots.spectra import spectrum_figures

        return spectrum_figures(table)

    curves = len(rows) // len(periods)
    cautions = [f"skipped: {failure}" for failure in failures]
    report(table, cautions, as_json, out, figures, None if period else max(16, 6 * curves))
    raise typer.Exit(2 if failures else 0)


def read(file: Path, units: str | None, dt: float | None, channel: str | None) -> "Record":
    """The record in `file`. A channel written in digits is an index."""
    return ux.read_record(
        file, units, dt, int(channel) if channel and channel.isdecimal() else channel
    )


def labelled(files: Sequence[Path]) -> list[str]:
    """The name of each file, or its whole path if another has the same name."""
    names = [file.name for file in files]
    return [file.name if names.count(file.name) == 1 else str(file) for file in files]


def _rows(
    name: str, records: Sequence["Record"], kind: _Kind, dampings: list[float], periods: Array
) -> Iterator[list[Cell]]:
    for damping in dampings:
        columns = np.broadcast_arrays(periods, *kind.values(records, damping))
        for row in np.stack(columns, axis=-1).reshape(-1, len(columns)).tolist():
            yield [name, damping, *row]


def _elastic(periods: Array) -> _Kind:
    def values(records: Sequence["Record"], damping: float) -> list[Array | float]:
        found = ux.response_spectrum(records[0], periods, damping)
        return [found.sd, found.psv, found.psa / ux.G, found.sv, found.sa / ux.G]

    columns = {
        "sd_m": "SD (m)",
        "psv_m_s": "PSV (m/s)",
        "psa_g": "PSA (g)",
        "sv_m_s": "True SV (m/s)",
        "sa_g": "Absolute SA (g)",
    }
    return _Kind("Elastic spectra", columns, values)


def _rotd(periods: Array) -> _Kind:
    def values(records: Sequence["Record"], damping: float) -> list[Array | float]:
        found = ux.rotd_spectrum(records[0], records[1], periods, damping)
        return [found.rotd50 / ux.G, found.rotd100 / ux.G, found.angle]

    columns = {"rotd50_g": "RotD50 (g)", "rotd100_g": "RotD100 (g)", "angle_deg": "Angle (°)"}
    return _Kind("Pseudo-acceleration over all directions", columns, values)


def _inelastic(periods: Array, constant: str, given: list[float], hardening: float) -> _Kind:
    cases = np.unique(numbers(f"--{constant}", given, above=0))

    def values(records: Sequence["Record"], damping: float) -> list[Array | float]:
        solve = ux.ductility_spectrum if constant == "ductility" else ux.strength_spectrum
        asked = {constant: cases * ux.G if constant == "strength" else cases}
        found = solve(records[0], periods, damping=damping, hardening=hardening, **asked)
        strength = found.strength / ux.G
        results = found.yield_displacement, strength, found.reduction, found.sd, found.ductility
        return [cases[:, None], *results]

    columns = {
        "constant": f"Given {constant}",
        "yield_displacement_m": "Yield displacement (m)",
        "strength_g": "Strength (g)",
        "reduction": "Reduction",
        "sd_m": "SD (m)",
        "ductility": "Ductility",
    }
    return _Kind(f"Constant-{constant} spectra, {hardening:.1%} hardening", columns, values)
