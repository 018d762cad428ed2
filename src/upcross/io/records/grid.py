"""Finding the block of numbers in plain text or CSV, quickly enough for millions of rows."""

import re
from dataclasses import dataclass, replace

from upcross.arguments import Array
from upcross.errors import InputError
from upcross.io.records import notes
from upcross.io.records.source import MISSING, Source, part_at_signs, to_float
from upcross.io.rows import Cell, Row, find_separator, is_number, plain_numbers, quoted, to_row

# How a CSV writer tells a missing value in a single column from a blank line.
_EMPTY_CELL = '""'
_MOST_NOTES = 1000
_LONGEST_NOTE = 20_000
_WORD = re.compile(r"[^\W\d]{3}")
_LIKE_A_NUMBER = re.compile(r"[-+<>~=]?[.,]?\d")
_STARTS_OF_NUMBERS = frozenset("0123456789-+.")
_COUNT = re.compile(r"[1-9]\d{1,8}|[2-9]")
_STEP = re.compile(r"0?[.,]\d+|\d*\.?\d+[eE]-\d+")


@dataclass(frozen=True)
class Grid:
    """Rows of cells between a `header` and a `footer` of text.

    `cells` holds the rows end to end. Each has its entry in `widths` and its line's in `indices`.
    """

    source: Source
    separator: str
    header: list[Row]
    footer: list[Row]
    cells: list[str]
    widths: list[int]
    indices: list[int]

    @property
    def width(self) -> int:
        """The number of cells in the first row."""
        return self.widths[0]

    def check_widths(self, *, last_may_be_short: bool) -> None:
        """Refuse a row with more or fewer cells than the first."""
        if self.widths.count(self.width) == len(self.widths):
            return
        row = next(row for row, width in enumerate(self.widths) if width != self.width)
        if not (last_may_be_short and row == len(self.widths) - 1 and self.widths[-1] < self.width):
            index = self.indices[row]
            raise self.source.error(
                index,
                f"expected {self.width} values as on line {self.indices[0] + 1}, not "
                f"{quoted(self.source.lines[index].strip())}; mend the row, or put # before a note",
            )

    def holds_numbers(self, position: int) -> bool:
        """Whether a column is more than a margin or remarks."""
        cells = map(str.strip, self.cells[position :: self.width])
        return any(cell and (is_number(cell) or MISSING.fullmatch(cell)) for cell in cells)

    def column(self, position: int) -> Array:
        """The values of a column."""
        return self._values(self.cells[position :: self.width], 1)

    def along_rows(self) -> Array:
        """All the values, in the order of reading."""
        return self._values(self.cells, self.width)

    def _values(self, texts: list[str], per_row: int) -> Array:
        values = plain_numbers(texts)
        if values is None:
            lines = self.indices
            cells = [Cell(lines[i // per_row] + 1, text.strip()) for i, text in enumerate(texts)]
            return self.source.cell_values(cells, self.separator)
        return values


def find_grid(source: Source) -> Grid:
    """The file's block of numbers. Leading numbers that give its count and step join the header."""
    separator, lines = find_separator(source.lines)
    header, first = _text_until_numbers(source, lines, separator, range(len(lines)))
    opening = _count_and_step(lines[first])
    if opening and not _is_data(_next_row(lines, first, separator)):
        labelling, first = _text_until_numbers(source, lines, separator, source.after(first))
        header += [_note(opening), *labelling]
    footer, last = _text_until_numbers(source, lines, separator, range(len(lines) - 1, -1, -1))
    grid = Grid(
        source, separator, header, footer, *_split(lines, range(first, last + 1), separator)
    )
    for row in header + footer:
        touches = row.line in (first, last + 2)
        if not row.is_comment and (
            _is_damaged_data(row, grid.width) or (touches and _is_worded_data(source, row, grid))
        ):
            raise source.error(
                row.line - 1,
                f"expected finite numbers, not {quoted(row.text)}; "
                "mend the row, or put # before a note",
            )
    return _without_opening(grid)


def _text_until_numbers(
    source: Source, lines: list[str], separator: str, order: range
) -> tuple[list[Row], int]:
    """The rows of text that come in this `order` before a row of numbers, and where that is."""
    rows: list[Row] = []
    for index in order:
        if not lines[index].strip(f"{separator} "):
            continue
        row = _row(lines, index, separator)
        if _is_data(row) or _count_and_step(lines[index]):
            outer = index - order.step
            return rows, outer if outer in order and lines[outer] == _EMPTY_CELL else index
        if len(rows) == _MOST_NOTES:
            break
        if row.cells:
            rows.append(row)
    raise InputError(
        f"{source.path} is in no known format of records and holds no column of numbers; "
        "save it as a column of times in s and a column of accelerations"
    )


def _row(lines: list[str], index: int, separator: str) -> Row:
    text = lines[index]
    if len(text) > _LONGEST_NOTE:
        text = text[:_LONGEST_NOTE].rpartition(separator)[0] or text[:_LONGEST_NOTE]
    return to_row(index + 1, part_at_signs(text) if separator == " " else text, separator)


def _next_row(lines: list[str], index: int, separator: str) -> Row:
    """The next row that is not blank, or else this one."""
    rows = (_row(lines, after, separator) for after in range(index + 1, len(lines)))
    return next((row for row in rows if row.cells), None) or _row(lines, index, separator)


def _is_data(row: Row) -> bool:
    """Whether a row is numbers, perhaps with remarks in cells of their own after them."""
    if row.is_comment or not (numeric := list(map(is_number, row.filled))):
        return False
    if all(numeric) or not numeric[0]:
        return numeric[0]
    if row.text.split() == row.filled:
        return numeric[1] and numeric.count(False) == 1
    return numeric[1] or not row.filled[0].isdigit()


def _is_damaged_data(row: Row, width: int) -> bool:
    """Whether a row beside the numbers is a faulty one of them, and no note."""
    first, *rest = row.filled
    if MISSING.fullmatch(first):
        return all(is_number(cell) or MISSING.fullmatch(cell) for cell in rest)
    if is_number(first):
        return len(rest) < width or not _WORD.search(row.text)
    return bool(_LIKE_A_NUMBER.match(first)) and not _WORD.search(first + " ".join(rest))


def _is_worded_data(source: Source, row: Row, grid: Grid) -> bool:
    """Whether a row is one of numbers but for a word before the first, as in "about 0.02"."""
    first, *rest = row.filled
    words = [*first.split(), *rest]
    if len(words) != grid.width + 1 or not all(map(is_number, words[1:])):
        return False
    is_known = notes.step(source, [row.text]) or notes.count([row.text])
    return not is_known and not all(map(str.isdigit, words[1:]))


def _split(lines: list[str], span: range, separator: str) -> tuple[list[str], list[int], list[int]]:
    """The cells, width and index of each row that is neither blank nor a comment."""
    block = lines[span.start : span.stop]
    text = "\n".join(block)
    if separator == " " and (parted := part_at_signs(text)) != text:
        text, block = parted, parted.split("\n")
    is_quoted = '"' in text or "'" in text
    if not is_quoted and (regular := _split_at_once(block, text, separator)):
        return *regular, list(span)
    mark, padding = (None if separator == " " else separator), f"{separator} \t"
    cells: list[str] = []
    widths, indices = [], []
    for index, line in zip(span, block, strict=True):
        row = line.rstrip(padding).split(mark)
        if is_quoted or not row or row[0].lstrip()[:1] not in _STARTS_OF_NUMBERS:
            careful = to_row(index + 1, line, separator)
            row = [""] if line == _EMPTY_CELL else [] if careful.is_comment else careful.cells
        if row:
            cells += row
            widths.append(len(row))
            indices.append(index)
    return cells, widths, indices


def _split_at_once(block: list[str], text: str, mark: str) -> tuple[list[str], list[int]] | None:
    """The cells and widths of rows with no comment or gap among them, as most long files have."""
    if any(comment in text for comment in "#!%/"):
        return None
    if mark == " ":
        widths = list(map(len, map(str.split, block)))
        return (text.split(), widths) if all(widths) else None
    cells = text.replace("\n", mark).split(mark)
    if not all(map(str.strip, cells)):
        return None
    return cells, [line.count(mark) + 1 for line in block]


def _count_and_step(line: str) -> str | None:
    """A line such as "4096 0.01" or "0.01, 4096" as a note, if it can be a count and a step."""
    cells = re.split(r"[\s;|]+|,\s+" + ("|," if "." in line else ""), line[:100].strip(" \t,;|"))
    for count, step in (cells, cells[::-1]) if len(cells) == 2 else ():
        if _COUNT.fullmatch(count) and _STEP.fullmatch(step) and 0 < to_float(step) < 1:
            return f"NPTS={count} DT={step}"
    return None


def _without_opening(grid: Grid) -> Grid:
    """The grid less any first rows that give the count of the others, and perhaps their step."""
    first, second = ([grid.source.lines[i] for i in grid.indices[:2]] + [""])[:2]
    alone = first.strip(" \t,;|")
    for rows, note in (
        (1, _count_and_step(first)),
        (2, _count_and_step(f"{first} {second}")),
        (1, f"NPTS={alone}" if _COUNT.fullmatch(alone) else None),
    ):
        if note is None or len(grid.widths) <= rows:
            continue
        rest = replace(
            grid,
            header=[*grid.header, _note(note)],
            cells=grid.cells[sum(grid.widths[:rows]) :],
            widths=grid.widths[rows:],
            indices=grid.indices[rows:],
        )
        count = int(note.split()[0].removeprefix("NPTS="))
        agrees = count in (len(rest.widths), len(rest.cells))
        if rest.width != grid.width or _is_out_of_place(count, grid, rest, agrees):
            return rest
    return grid


def _is_out_of_place(count: int, grid: Grid, rest: Grid, agrees: bool) -> bool:
    """Whether a whole number at the top of a column cannot be one of the values under it."""
    opening = [cell.strip() for cell in grid.cells[: grid.width]]
    position = opening.index(str(count)) if str(count) in opening else 0
    values = plain_numbers(rest.cells[position :: rest.width])
    if values is None or not (values % 1).any():
        return agrees and count > 100
    if agrees:
        return count > 9 or count > abs(values).max()
    return bool(count > max(10 * abs(values).max(), 50))


def _note(text: str) -> Row:
    return Row(0, text, [text], is_comment=True)
