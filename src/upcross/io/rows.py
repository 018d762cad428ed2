"""From lines of text to rows of cells, and from cells to numbers."""

import csv
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from upcross.arguments import Array
from upcross.errors import InputError
from upcross.io.text import FilePath, read_lines

# In order of preference. A comma comes last because it may be a decimal mark.
_SEPARATORS = ("\t", ";", "|", " ", ",")
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?[,;\s]*', re.IGNORECASE)

_NUMBER = re.compile(
    r"""[+-]? (?:
        (?: \d+ (?:\.\d*|,\d+)? | [.,]\d+ ) (?:[ED][+-]?\d+)?
        | [1-9]\d{0,2} (?: (?:,\d{3})+\.\d+ | (?:\.\d{3})+,\d+ | (?:[ '\u2019]\d{3})+(?:[.,]\d+)? )
    )""",
    re.IGNORECASE | re.VERBOSE,
)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_NO_TWO_INTEGERS = re.compile(r"^-0,|,0\d|,\d+[ED]", re.IGNORECASE)
_AFTER_LONE_NUMBER = re.compile(r'[ "]*[-+]?[\d.,]*\d(?:[EeDd][-+]?\d+)?[ "]*([,;|])(?!\d)')
_TO_FLOAT = str.maketrans(",Dd", ".ee", " '\u2019")

_COMMENT = re.compile(r"(?:#+|//|!|%)\s*")
_SPREADSHEET_ERROR = re.compile(r"#(?:[\w/¡¿]+[!?]|N/?[ADV]\b|#{2,}(?=\W+\d))")


class Cell(NamedTuple):
    """A piece of text and the line that it is on, counted from 1."""

    line: int
    text: str


@dataclass(frozen=True, slots=True)
class Row:
    """A line that is not blank, without any comment mark before it or empty cells after it."""

    line: int
    text: str
    cells: list[str]
    is_comment: bool

    def cell(self, position: int) -> Cell:
        """The cell at `position`, which is empty beyond the end of the row."""
        return Cell(self.line, self.cells[position] if position < len(self.cells) else "")

    @property
    def filled(self) -> list[str]:
        """The cells that are not empty."""
        return [cell for cell in self.cells if cell]


@dataclass(frozen=True)
class Sheet:
    """The rows of a file. A `separator` of one space stands for any run of white space."""

    path: FilePath
    separator: str
    rows: list[Row]

    def error(self, line: int, problem: str) -> InputError:
        """An error that names the file and the line."""
        return InputError(f"{self.path}, line {line}: {problem}")

    def numbers(self, cells: Sequence[Cell]) -> Array:
        """The finite values of cells, which must agree on a decimal point or a decimal comma."""
        values = []
        for line, text in cells:
            if not is_number(text) or not math.isfinite(value := _value(text)):
                found = quoted(text) if text else "an empty cell"
                raise self.error(line, f"expected a number, not {found}; mend or remove the row")
            values.append(value)
        self._check_decimal_marks(cells)
        return np.array(values)

    def _check_decimal_marks(self, cells: Sequence[Cell]) -> None:
        marked = [cell for cell in cells if _decimal_mark(cell.text)]
        if not marked:
            return
        remedy = "save the file with one decimal mark and no thousands separators"
        clear = next((cell for cell in marked if not _MAYBE_THOUSANDS.fullmatch(cell.text)), None)
        model = clear or marked[0]
        mark = _decimal_mark(model.text)
        if not clear and (mark == "," or self.separator == ";"):
            raise self.error(
                model.line, f"the {mark!r} in {model.text} may mark decimals or thousands; {remedy}"
            )
        for line, text in marked:
            if _decimal_mark(text) != mark:
                raise self.error(
                    line,
                    f"{text} has another decimal mark than {model.text} on line {model.line}; "
                    + remedy,
                )


def read_sheet(path: FilePath, *, most_megabytes: int) -> Sheet:
    """The rows of a file that are not blank."""
    separator, lines = find_separator(read_lines(path, most_megabytes=most_megabytes))
    rows = (to_row(line, text, separator) for line, text in enumerate(lines, start=1))
    return Sheet(path, separator, [row for row in rows if row.cells])


def find_separator(lines: list[str]) -> tuple[str, list[str]]:
    """The separator that is declared or else yields numbers, and the lines less its declaration."""
    if declared := _DECLARED_SEPARATOR.fullmatch(lines[0]):
        return declared[1], ["", *lines[1:]]
    filled = list(filter(str.strip, lines))
    sample = filled[:: len(filled) // 300 + 1]
    fits = {mark: [line for line in sample if _fit(line, mark)] for mark in _SEPARATORS}
    scores = {mark: sum(_fit(line, mark) for line in fit) for mark, fit in fits.items()}
    separator = max(_SEPARATORS, key=scores.__getitem__)
    if separator == "," and _are_decimal_commas(fits[","]):
        return "\t", lines
    if not scores[separator]:
        # A single column of numbers may have remarks or empty columns beside it.
        beside = (_AFTER_LONE_NUMBER.match(line) for line in reversed(sample))
        separator = next((match[1] for match in beside if match), separator)
    return separator, lines


def plain_numbers(texts: Sequence[str]) -> Array | None:
    """What `Sheet.numbers` gives, at many times its speed, or None if it has to judge the cells."""
    joined = "\n".join(texts)
    if "_" in joined or ("," in joined and "." in joined):
        return None
    marked = (text.strip() for text in texts if "," in text or "." in text)
    if ("," in joined or "." in joined) and all(map(_MAYBE_THOUSANDS.fullmatch, marked)):
        return None
    if any(mark in joined for mark in ",Dd"):
        texts = joined.replace(",", ".").replace("D", "e").replace("d", "e").split("\n")
    try:
        values = np.fromiter(map(float, texts), np.float64, len(texts))
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None


def split(text: str, separator: str) -> list[str]:
    """The cells of a line, without quotes, surrounding spaces or empty cells at the end."""
    if separator == " ":
        cells = text.split()
    elif '"' in text:
        try:
            cells = next(
                csv.reader([text], delimiter=separator, skipinitialspace=True, strict=True)
            )
        except (csv.Error, ValueError):
            cells = text.split(separator)
    else:
        cells = text.split(separator)
    cells = [cell.strip().strip("\"'").strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_number(text: str) -> bool:
    """Whether a cell is a number, with either decimal mark and an E or a Fortran D exponent."""
    return _NUMBER.fullmatch(text) is not None


def quoted(text: str) -> str:
    """A user's text, cut to fit in a message."""
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def to_row(line: int, text: str, separator: str) -> Row:
    """The cells of the text on a `line`, and whether it is a comment."""
    start = text.lstrip(' "')
    comment = None if _SPREADSHEET_ERROR.match(start) else _COMMENT.match(start)
    if comment:
        # A quote that opened before the mark still belongs to the first cell.
        text = text.removesuffix(start).strip() + start[comment.end() :]
    return Row(line, text.strip(), split(text, separator), comment is not None)


def _fit(line: str, separator: str) -> float:
    """The share of a line's cells that are numbers, if that makes it a row of a table."""
    cells = split(line[:1000].strip().lstrip(separator), separator)
    count = sum(map(is_number, cells))
    return count / len(cells) if count >= max(2, len(cells) / 2) else 0


def _are_decimal_commas(lines: list[str]) -> bool:
    """Whether lines such as "-0,012" are one column, as no pairs of integers are written so."""
    cells = [line.strip().rstrip(";|") for line in lines]
    return all(map(is_number, cells)) and any(map(_NO_TWO_INTEGERS.search, cells))


def _decimal_mark(number: str) -> str:
    last = max(number.rfind("."), number.rfind(","))
    return number[last] if last >= 0 else ""


def _value(number: str) -> float:
    thousands = "." if _decimal_mark(number) == "," else ","
    return float(number.replace(thousands, "").translate(_TO_FLOAT))
