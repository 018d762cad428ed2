"""The spectra that a file offers: in a plain table, a PEER report or an OpenQuake export."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import dropwhile, takewhile

from upcross.errors import InputError
from upcross.io import labels
from upcross.io.columns import Column, find_columns
from upcross.io.rows import Cell, Row, Sheet, quoted

_RECORD_FORMATS = {
    r"DATA_TYPE: *ACCELERATION RESPONSE SPECTRUM|Response and Fourier amplitude spectra": (
        "the spectrum of a record, in absolute acceleration"
    ),
    r"HEADER_FORMAT: *DYNA|.*\bNPTS\b.*\bDT\b|Origin Time  |(?:\d )?(?:un)?corrected accel": (
        "an accelerogram or another time series"
    ),
}
_PEER_TITLE = re.compile(r"PEER Ground Motion Database.*Search Report", re.IGNORECASE)
_HAZARD_LABEL = re.compile(r"(?P<poe>[\d.,E-]+)~(?:PGA|SA\((?P<period>[\d.,]+)\))", re.IGNORECASE)
_OTHER_HAZARD_LABEL = re.compile(r"[\d.,E-]+~(?!SA\()[A-Z].*", re.IGNORECASE)
_NEGATIVE = re.compile(r"-[.,]?\d")
_ZERO_OR_EMPTY = re.compile(r"[0.,]*(?:E[+-]?0+)?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A spectrum as the file has it, with whatever the file says of it."""

    name: str
    abscissae: list[Cell]
    ordinates: list[Cell]
    abscissa: str | None
    units: frozenset[str]
    damping: labels.Damping | None


def find_spectra(sheet: Sheet) -> list[Spectrum]:
    """Every spectrum in the sheet that could be the target: at least one."""
    top = sheet.rows[:80]
    for row in top:
        if _PEER_TITLE.search(row.text[:200]):
            return [_peer_target(sheet)]
        if any(map(_HAZARD_LABEL.fullmatch, row.cells)) or {"lon", "lat"} <= set(row.cells):
            return _hazard_spectra(sheet, row)
    for pattern, content in _RECORD_FORMATS.items():
        if any(re.match(pattern, row.text[:200], re.IGNORECASE) for row in top):
            raise _not_a_target(sheet, f"it is {content}")
    _refuse_oscillation(sheet)
    return _table_spectra(sheet)


def _not_a_target(sheet: Sheet, cause: str) -> InputError:
    return InputError(
        f"{sheet.path} is not a target spectrum: {cause}; "
        "give pseudo-acceleration against period in s or frequency in Hz"
    )


def _refuse_oscillation(sheet: Sheet) -> None:
    """Know a time series by its values, before its layout is mistaken for a damaged table."""
    sample = sheet.rows[:: len(sheet.rows) // 1000 + 1]
    values = [row.filled[:2][-1] for row in sample if not row.is_comment]
    if sum(bool(_NEGATIVE.match(value)) for value in values) > max(2, len(values) / 10):
        raise _not_a_target(sheet, "many values are negative, as in an accelerogram")


def _table_spectra(sheet: Sheet) -> list[Spectrum]:
    columns, notes = find_columns(sheet)
    spectra, causes = [], []
    for axis, column in _pairs(columns):
        context = [*notes, axis.label]
        if meaning := labels.other_abscissa(axis.label):
            causes.append(f"the column {quoted(axis.label)} is {meaning}")
        elif cause := _other_quantity(column, context, is_alone=len(columns) == 2):
            causes.append(cause)
        else:
            spectra.append(
                Spectrum(
                    name=column.label,
                    abscissae=axis.cells,
                    ordinates=column.cells,
                    abscissa=labels.abscissa(axis.label),
                    units=_units(column, context),
                    damping=_damping(column, context) or _doubt_from_neighbours(columns),
                )
            )
    if not spectra:
        raise _not_a_target(sheet, causes[0] if causes else "it has no column of accelerations")
    return spectra


def _pairs(columns: list[Column]) -> Iterator[tuple[Column, Column]]:
    """Each column of ordinates, after the nearest periods or frequencies on its left."""
    # Brackets are set aside because they may hold a unit to be refused, as in "Period (ms)".
    is_axis = [bool(labels.abscissa_named(re.split(r"[(\[]", each.label)[0])) for each in columns]
    start = is_axis.index(True) if any(is_axis) else 0
    axis = columns[start]
    # Left of the first axis there may be row numbers, so only a clear label counts there.
    yield from ((axis, each) for each in columns[:start] if labels.is_acceleration(each.label))
    for index in range(start + 1, len(columns)):
        if not is_axis[index]:
            yield axis, columns[index]
        elif not is_axis[index - 1]:
            axis = columns[index]


def _other_quantity(column: Column, notes: list[str], *, is_alone: bool) -> str | None:
    """Why a column is not pseudo-acceleration. Its own label outranks the notes."""
    if quantity := labels.other_quantity(column.label):
        return f"the column {quoted(column.label)} is {quantity}"
    for note in filter(labels.is_about_ordinates, notes):
        quantity = labels.other_quantity(note)
        if quantity and not labels.outranks(column.label, quantity):
            return f"{quoted(note)} describes {quantity}"
        if not (is_alone or column.label) and (quantity := labels.other_motion(note)):
            return f"{quoted(note)} mentions {quantity}, and no commas or tabs show in which column"
    return None


def _units(column: Column, notes: list[str]) -> frozenset[str]:
    """The units stated nearest to the column."""
    units = labels.units(column.label)
    for texts in (column.above, notes):
        units = units or units.union(*map(labels.units, filter(labels.is_about_ordinates, texts)))
    return units


def _damping(column: Column, notes: list[str]) -> labels.Damping | None:
    """The damping stated nearest to the column; a bare number there is weighed with the notes."""
    near, noted = labels.damping([column.label, *column.above]), labels.damping(notes)
    if not near or not noted or near.is_firm:
        return near or noted
    if near.values and (near.values <= noted.values or not noted.is_firm):
        return near._replace(is_firm=noted.is_firm)
    return labels.Damping(near.values | noted.values, False, f"{near.text}; {noted.text}")


def _doubt_from_neighbours(columns: list[Column]) -> labels.Damping | None:
    """A column that is silent on damping cannot be taken for 5% beside one that says otherwise."""
    stated = labels.damping(column.label for column in columns)
    if not stated or stated.values == {labels.USUAL_DAMPING}:
        return None
    return labels.Damping(frozenset(), False, stated.text)


def _peer_target(sheet: Sheet) -> Spectrum:
    """The target that a search of the PEER ground motion database was run against."""
    heads = (row for row in sheet.rows if row.cell(1).text.casefold().startswith("target psa"))
    if not (head := next(heads, None)):
        raise _not_a_target(sheet, "this PEER search report has no column 'Target pSa (g)'")
    below = [row for row in sheet.rows if row.line > head.line and not row.is_comment]
    rows = list(takewhile(lambda row: not labels.abscissa_named(row.cells[0]), below))
    if rows and rows[-1].text.lstrip(' "').startswith(("--", "#")):
        rows.pop()  # The heading of the next section, which Excel may have taken for a formula.
    _check_widths(sheet, head, rows)
    # The report fills the periods at either end that the target does not reach with zeros.
    for _ in range(2):
        rows = list(dropwhile(lambda row: _ZERO_OR_EMPTY.fullmatch(row.cell(1).text), rows))[::-1]
    if not rows:
        raise _not_a_target(sheet, "this PEER search was run without a target")
    criteria = (row.text for row in sheet.rows if row.cells[0].casefold().startswith("damping"))
    return Spectrum(
        name=head.cells[1],
        abscissae=[row.cell(0) for row in rows],
        ordinates=[row.cell(1) for row in rows],
        abscissa="period",
        units=labels.units(head.cells[1]),
        damping=labels.damping(criteria),
    )


def _hazard_spectra(sheet: Sheet, head: Row) -> list[Spectrum]:
    """OpenQuake's uniform hazard spectra: one for each site and probability of exceedance."""
    periods = _hazard_periods(sheet, head)
    sites = [row for row in sheet.rows if row.line > head.line and not row.is_comment]
    if not periods or not sites:
        raise _not_a_target(sheet, "it lists sites, but no values in columns like 0.02~SA(1.0)")
    _check_widths(sheet, head, sites)
    place = {label: i for i, label in enumerate(head.cells) if label.casefold() in ("lon", "lat")}
    damping = labels.Damping(frozenset({0.05}), True, "OpenQuake's SA is 5% damped")
    return [
        Spectrum(
            name="".join(f"{label} {site.cells[i]} " for label, i in place.items()) + f"poe {poe}",
            abscissae=list(cells.values()),
            ordinates=[site.cell(position) for position in cells],
            abscissa="period",
            units=frozenset({"g"}),
            damping=damping,
        )
        for site in sites
        for poe, cells in periods.items()
    ]


def _hazard_periods(sheet: Sheet, head: Row) -> dict[str, dict[int, Cell]]:
    """For each probability, the positions of its columns and their periods, shortest first."""
    found = []
    for position, label in enumerate(head.cells):
        if match := _HAZARD_LABEL.fullmatch(label):
            found.append((position, match["poe"], Cell(head.line, match["period"] or "0")))
        elif "~" in label and not _OTHER_HAZARD_LABEL.fullmatch(label):
            raise sheet.error(head.line, f"expected a label like 0.02~SA(1.0), not {quoted(label)}")
    periods: dict[str, dict[int, Cell]] = {poe: {} for _, poe, _ in found}
    for index in sheet.numbers([period for _, _, period in found]).argsort():
        position, poe, period = found[index]
        periods[poe][position] = period
    return periods


def _check_widths(sheet: Sheet, head: Row, rows: list[Row]) -> None:
    for row in rows:
        if len(row.cells) != len(head.cells):
            raise sheet.error(
                row.line,
                f"{quoted(row.text)} has {len(row.cells)} cells, but the header on line "
                f"{head.line} has {len(head.cells)}; mend the row, or export the file again",
            )
