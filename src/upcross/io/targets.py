"""Reading a target spectrum from a file."""

import math
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from upcross.arguments import Array, choice, damping_ratio
from upcross.errors import InputError
from upcross.excitation.targets import Tabulated
from upcross.io.choices import listing, matching, unit_size
from upcross.io.labels import UNIT_SIZES, USUAL_DAMPING
from upcross.io.rows import Sheet, quoted, read_sheet
from upcross.io.target_formats import Spectrum, find_spectra
from upcross.io.text import FilePath


def read_target(
    path: FilePath,
    units: str | None = None,
    *,
    damping: float | None = None,
    column: int | str | None = None,
    abscissa: str | None = None,
) -> Tabulated:
    """Read a pseudo-acceleration spectrum from a text file of up to 8 MB.

    The file may be a table by period in s or frequency in Hz, in either order, a PEER search
    report, or a uniform hazard spectrum from OpenQuake. The arguments supply what the file leaves
    unsaid, and may not contradict it.

    Args:
        path: The file.
        units: Of the accelerations: "g", "m/s2", "cm/s2", "gal", "in/s2", "mm/s2", "ft/s2",
            "%g" or "mg".
        damping: The fraction of critical damping that the spectrum is for; 0.05 if nothing states
            it. It picks among columns labelled by damping, and never rescales a spectrum.
        column: Which of several spectra to read: its name, or its index among them from 0.
        abscissa: What the first column holds: "period" or "frequency".

    Returns:
        The spectrum in SI units, against increasing periods.

    Raises:
        InputError: If the file is damaged, ambiguous, or not such a spectrum.
    """
    if units is not None:
        choice("units", units, UNIT_SIZES)
    if abscissa is not None:
        choice("abscissa", abscissa, ("period", "frequency"))
    if damping is not None:
        damping = damping_ratio(damping)

    sheet = read_sheet(path, most_megabytes=8)
    spectra = find_spectra(sheet)
    spectrum = _choose(path, spectra, column, damping)
    periods, ordinates = _points(sheet, spectrum, abscissa)
    name = Path(path).name
    if len(spectra) > 1:
        is_unique = sum(each.name == spectrum.name for each in spectra) == 1
        name += f", {spectrum.name}" if is_unique else f", column {spectra.index(spectrum)}"
    return Tabulated(
        periods,
        ordinates * unit_size(path, spectrum.units, units, "--target-units"),
        _damping(path, spectrum, damping),
        name=name,
    )


def _choose(
    path: FilePath, spectra: list[Spectrum], column: int | str | None, damping: float | None
) -> Spectrum:
    if column is not None:
        names = [spectrum.name for spectrum in spectra]
        matches = [spectra[index] for index in matching("column", column, names)]
        problem = f"has {len(matches) or 'no'} spectra that match column={column!r}"
    elif damping is not None and len(spectra) > 1:
        matches = [spectrum for spectrum in spectra if _may_have(spectrum, damping)]
        problem = f"has {len(matches) or 'no'} spectra that may be for damping={damping:g}"
    else:
        matches, problem = spectra, f"holds {len(spectra)} spectra"
    if len(matches) == 1:
        return matches[0]
    raise InputError(
        f"{path} {problem}; choose one by index or name with column= (--column) from "
        + listing([spectrum.name for spectrum in spectra])
    )


def _may_have(spectrum: Spectrum, damping: float) -> bool:
    values = spectrum.damping.values if spectrum.damping else ()
    return not values or any(math.isclose(damping, value) for value in values)


def _damping(path: FilePath, spectrum: Spectrum, given: float | None) -> float:
    stated = spectrum.damping
    if stated is None:
        return USUAL_DAMPING if given is None else given
    if given is None:
        if len(stated.values) == 1 and (stated.is_firm or USUAL_DAMPING in stated.values):
            return min(stated.values)
        raise InputError(
            f"{path} leaves the damping in doubt ({quoted(stated.text)}); "
            "give it as a fraction with damping= (--damping)"
        )
    if stated.is_firm and not _may_have(spectrum, given):
        raise InputError(
            f"damping={given:g} contradicts {path} ({quoted(stated.text)}); "
            "leave damping out, or give a spectrum for that damping"
        )
    return given


def _points(sheet: Sheet, spectrum: Spectrum, given: str | None) -> tuple[Array, Array]:
    """The periods, and the ordinates in the file's units."""
    x, y = sheet.numbers(spectrum.abscissae + spectrum.ordinates).reshape(2, -1)

    def refuse(faulty: NDArray[np.bool_], problem: str) -> None:
        for row in np.flatnonzero(faulty)[:1]:
            at, value = spectrum.abscissae[row], spectrum.ordinates[row]
            raise sheet.error(value.line, problem.format(x=at.text, y=value.text))

    refuse(x < 0, "{x} is negative, so it is no period or frequency; mend or remove the row")
    refuse(y < 0, "{y} is negative, which a spectrum never is; is this an accelerogram?")
    refuse(
        (np.maximum(x, y) > 1e30) | ((x > 0) & (x < 1e-30)),
        "{y} at {x} is beyond any spectrum; mend or remove the row",
    )
    steps = np.sign(np.diff(x, prepend=np.nan))
    refuse(
        (steps == 0) & (np.diff(y, prepend=np.nan) != 0),
        "{x} comes twice, with different values; keep one of the rows",
    )
    direction = 1 if np.nansum(steps) >= 0 else -1
    refuse(steps == -direction, "{x} is out of order; mend or sort the rows")

    abscissa = _abscissa(sheet.path, spectrum, given, x[::direction], y[::direction])
    # Zero acceleration at zero frequency is true of every spectrum, and has no period.
    endless = (x == 0) & (abscissa == "frequency")
    refuse(endless & (y > 0), "a spectrum is 0 at 0 Hz, not {y}; are these periods?")
    refuse(
        (y == 0) & ~endless,
        "pseudo-acceleration must be positive, but is {y} at {x}; "
        "remove the row, unless this is a spectrum of displacement or velocity",
    )
    keep = (steps != 0) & ~endless
    if keep.sum() < 2:
        raise InputError(f"{sheet.path} has fewer than the two periods that a target needs")
    return (x[keep] if abscissa == "period" else 1 / x[keep]), y[keep]


def _abscissa(path: FilePath, spectrum: Spectrum, given: str | None, x: Array, y: Array) -> str:
    if given and spectrum.abscissa and given != spectrum.abscissa:
        raise InputError(
            f"abscissa={given!r} contradicts {path}, which is tabulated by {spectrum.abscissa}; "
            "leave abscissa out, or correct the header"
        )
    if abscissa := given or spectrum.abscissa:
        return abscissa
    if _must_be_periods(x, y):
        return "period"
    raise InputError(
        f"{path} does not say whether its first column ({x[0]:g} to {x[-1]:g}) holds periods in s "
        'or frequencies in Hz; give abscissa="period" or "frequency" (--abscissa)'
    )


def _must_be_periods(x: Array, y: Array) -> bool:
    """Whether a table, in increasing `x`, is impossible as a spectrum against frequency."""
    if np.array_equal(x, np.arange(len(x))):
        return False  # These may be row numbers.
    if x[0] == 0:
        return bool(y[0] > 0)
    # No earthquake accelerates an oscillator of 0.1 Hz or less more than one of 1 Hz or more.
    return bool(x[0] <= 0.1 and x[-1] >= 1 and y[0] > y[-1])
