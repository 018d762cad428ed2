"""Finding the table in a sheet: its columns of numbers, their labels, and the notes around it."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from upcross.errors import InputError
from upcross.io import labels
from upcross.io.rows import Cell, Row, Sheet, is_number, quoted, split

_REMARK = re.compile(r"(?![ED][+-]?\d|nan$|inf$)(?:[^\W\d]|[#<(])", re.IGNORECASE)
_WORD = re.compile(r"\b(?!nan\b|inf\b)[^\W\d]{3}", re.IGNORECASE)
_LABEL_OF_ONE_WORD = re.compile(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])*|[(\[][^)\]]*[)\]]")
_START_OF_SECOND_LABEL = re.compile(
    r"(?<=[)\]])\s*(?=\w)|\s+(?=\d|spec|pseudo|p?s[adv]\b|acc|abs|disp|vel)", re.IGNORECASE
)


@dataclass(frozen=True)
class Column:
    """A column of numbers. `above` has its cells in other rows of the header, with their names."""

    label: str
    above: list[str]
    cells: list[Cell]


def find_columns(sheet: Sheet) -> tuple[list[Column], list[str]]:
    """The columns of the sheet's one table, and all its text other than their labels."""
    body, positions = _body(sheet)
    header = [row for row in sheet.rows if row.line < body[0].line]
    aligned = {row.line: cells for row in header if (cells := _align(sheet, row, positions))}
    label_lines = _label_lines(aligned)
    others = [cells for line, cells in aligned.items() if line not in label_lines]
    columns = [
        Column(
            label=" ".join(aligned[line][index] for line in label_lines).strip(),
            above=[f"{cells[0]} {cells[index]}" for cells in others if len(cells) > 2],
            cells=[row.cell(position) for row in body],
        )
        for index, position in enumerate(positions)
    ]
    used = {row.line for row in body}
    # Labels that name no period or frequency may be the words of a title, so they stay notes too.
    if any(labels.abscissa(column.label) for column in columns):
        used.update(label_lines)
    return columns, [row.text for row in sheet.rows if row.line not in used]


def _body(sheet: Sheet) -> tuple[list[Row], tuple[int, ...]]:
    """The rows from the first row of numbers to the last, and where those numbers are."""
    rows = [row for row in sheet.rows if not row.is_comment]
    layouts = [tuple(i for i, cell in enumerate(row.cells) if is_number(cell)) for row in rows]
    data = [i for i, row in enumerate(rows) if len(layouts[i]) > 1 and is_number(row.filled[0])]
    if not data:
        raise InputError(
            f"{sheet.path} holds no table; a target needs a column of periods or frequencies "
            "and a column of pseudo-accelerations"
        )
    first, last = data[0], data[-1]
    [(positions, _)] = Counter(layouts[i] for i in data).most_common(1)
    for index in range(max(first - 1, 0), len(rows)):
        row, layout = rows[index], layouts[index]
        if first <= index <= last:
            rest = (cell for i, cell in enumerate(row.cells) if cell and i not in layout)
            is_sound = layout == positions and all(map(_REMARK.match, rest))
        else:
            is_sound = _is_prose(row, len(positions))
        if not is_sound:
            raise sheet.error(
                row.line,
                f"expected {len(positions)} numbers as in the other rows, not {quoted(row.text)}; "
                "mend the row, or put # before it if it is no part of the table",
            )
    return rows[first : last + 1], positions


def _is_prose(row: Row, width: int) -> bool:
    """Whether a row beside the table is a header or a note, and not a damaged end of the table."""
    first, *rest = cells = row.filled
    if is_number(first):
        return len(cells) > width and bool(_WORD.search(row.text))
    if len(cells) >= width and all(map(is_number, rest)):
        # Numbers may label the columns: "Period, 0.02, 0.05" or "Damping, 0.02, 0.05".
        return bool(labels.abscissa_named(first) or labels.damping([first]))
    if first.startswith("#"):
        return False  # Not a comment, so a spreadsheet's error such as #N/A.
    return bool(_WORD.search(row.text)) or not (first[0].isdigit() or any(map(is_number, rest)))


def _align(sheet: Sheet, row: Row, positions: tuple[int, ...]) -> list[str] | None:
    """A row of the header as one text for each column, if it can be divided so."""
    if sheet.separator != " " and len(row.cells) > positions[-1]:
        if len(row.filled) == len(positions):
            return row.filled
        return [row.cells[position] for position in positions]
    divided = divisions(row.text, len(positions))
    return next((cells for cells in divided if not _is_title(cells)), None)


def divisions(text: str, count: int) -> Iterator[list[str]]:
    """The ways to divide a line into `count` labels, the likeliest first."""
    # Labels are typed by hand, and are often separated in another way than the numbers.
    text = text.replace('"', "  ").strip()
    for cells in (
        *(split(text, separator) for separator in "\t;|,"),
        re.split(r"\s{2,}", text),
        _LABEL_OF_ONE_WORD.findall(text),
        _START_OF_SECOND_LABEL.split(text, maxsplit=1),
    ):
        cells = [cell for cell in cells if cell.strip("-")]
        if len(cells) == count:
            yield cells


def _is_title(cells: list[str]) -> bool:
    """Whether words such as "Frequency study" match the columns in number only."""
    return not any(
        labels.abscissa_by_unit(cell)
        or _names_a_quantity(cell)
        or re.search(r"[\d%]|value|ampl|mean|median|target", cell, re.IGNORECASE)
        for cell in cells
    )


def _label_lines(aligned: dict[int, list[str]]) -> list[int]:
    """The line that names the columns, and the line of their units if they have their own."""
    # "Period, 0.5" is a parameter of the study, whereas "Period, 0.02, 0.05" labels two spectra.
    rows = {line: cells for line, cells in aligned.items() if cells[2:] or not is_number(cells[1])}
    for is_label in (labels.abscissa_named, labels.abscissa_by_unit, _names_a_quantity):
        if lines := [line for line, cells in rows.items() if any(map(is_label, cells))]:
            below = [line for line in rows if line > lines[-1]]
            return [lines[-1], *(line for line in below if _is_row_of_units(rows[line]))]
    return list(rows)[-1:]


def _is_row_of_units(cells: list[str]) -> bool:
    return any(map(labels.abscissa_by_unit, cells)) or not cells[0]


def _names_a_quantity(label: str) -> bool:
    return labels.is_acceleration(label) or labels.other_quantity(label) is not None
