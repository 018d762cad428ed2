"""What the formats share: a file's lines, runs of numbers in them, and the channels they yield."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

from upcross.arguments import Array
from upcross.errors import InputError
from upcross.io.rows import Cell, Sheet, is_number, plain_numbers, quoted
from upcross.io.text import FilePath

HEADER_LINES = 200
"""How far into a file the marks of a format are looked for."""

NUMBER = r"(?<![\d.])[-+]?(?:\d+(?:\.\d*|,\d+)?|\.\d+)(?:[ED][-+]?\d+)?"
"""A number within a line of a header."""

MISSING = re.compile(r"[-+]?(?:nan|inf(?:inity)?|∞|n/?a|null|none|\*+|\?|#[\w/]+[!?]?|)", re.I)
"""What programs write in place of a number."""

_SIGN_AFTER_DIGIT = re.compile(r"-(?<=\d-)(?=\d*\.)")
_CLOSING_LINE = re.compile(r"\W*+(?:$|(?!nan|inf)[a-z]{3})", re.IGNORECASE)
_LONGEST_HEADER_LINE = 500


@dataclass(frozen=True)
class Channel:
    """A series of accelerations, with the step (s) and the units that the file states for it.

    The `samples` are parsed on demand, so that a fault in one channel spares the others.
    """

    name: str
    samples: Callable[[], Array]
    dt: float | None
    units: frozenset[str]


@dataclass(frozen=True)
class Source:
    """The lines of a file. An `index` counts them from 0, and messages count them from 1."""

    path: FilePath
    lines: list[str]

    def error(self, index: int, problem: str) -> InputError:
        """An error that names the file and the line."""
        return InputError(f"{self.path}, line {index + 1}: {problem}")

    def not_acceleration(self, quantity: str, evidence: str) -> InputError:
        """The error for a file of another `quantity`."""
        return InputError(
            f"{self.path} is not an accelerogram: its values are {quantity} "
            f"({quoted(' '.join(evidence.split()))}); give the file of accelerations against time"
        )

    def matches(
        self, pattern: str, span: range | None = None
    ) -> Iterator[tuple[int, re.Match[str]]]:
        """The lines of a `span`, by default the top of the file, that begin with `pattern`."""
        begins = re.compile(rf"\s*+(?:{pattern})", re.IGNORECASE).match
        span = range(HEADER_LINES) if span is None else span
        for index, line in enumerate(self.lines[span.start : span.stop], span.start):
            if match := begins(line, 0, _LONGEST_HEADER_LINE):
                yield index, match

    def find(self, pattern: str, span: range | None = None) -> tuple[int, re.Match[str]] | None:
        """The first of the `matches`."""
        return next(self.matches(pattern, span), None)

    def require(
        self, what: str, pattern: str, span: range | None = None
    ) -> tuple[int, re.Match[str]]:
        """The first of the `matches`, without which the header is damaged."""
        if found := self.find(pattern, span):
            return found
        raise self.error(
            span.start if span else 0,
            f"the header from here on lacks {what}; mend it, or fetch the file again",
        )

    def sections(self, title: str) -> list[range]:
        """The spans from each line that begins with `title` to the next."""
        starts = [index for index, _ in self.matches(title, self.after(-1))]
        return [range(*ends) for ends in pairwise([*starts, len(self.lines)])]

    def after(self, index: int, stop: int | None = None, until: str | None = None) -> range:
        """The lines after `index`, up to `stop` or to the first that begins with `until`."""
        span = range(index + 1, len(self.lines) if stop is None else stop)
        end = self.find(until, span) if until else None
        return range(span.start, end[0]) if end else span

    def numbers(self, span: range, count: int) -> Array:
        """The `count` numbers that run along the lines of a `span`, with or without gaps."""
        lines = self.lines[span.start : span.stop]
        # Words may close the run, and the count shows if they replaced any of it.
        while lines and _CLOSING_LINE.match(lines[-1]):
            lines.pop()
        text = "\n".join(lines)
        values = plain_numbers(text.split())
        if values is None:
            values = plain_numbers(part_at_signs(text).split())
        if values is None:
            width = _field_width(lines)
            cells = [
                Cell(index + 1, field)
                for index, line in zip(span, lines, strict=False)
                for field in _fields(line, width)
            ]
            values = self.cell_values(cells, " ")
        self.check_count(len(values), count)
        return values

    def cell_values(self, cells: list[Cell], separator: str) -> Array:
        """The finite values of cells, or an error that names the first faulty one."""
        values = plain_numbers([cell.text for cell in cells])
        if values is not None:
            return values
        line, text = next((cell for cell in cells if not is_number(cell.text)), (0, ""))
        if line:
            found = quoted(text) if text else "an empty cell"
            raise self.error(line - 1, f"expected a finite number, not {found}; mend the value")
        return Sheet(self.path, separator, []).numbers(cells)

    def check_count(self, found: int, stated: int) -> None:
        """Refuse a series that is shorter or longer than its header says."""
        if found != stated:
            remedy = "it may be cut short: fetch it again, or " if found < stated else ""
            raise InputError(
                f"{self.path} holds {found} values where its header says {stated}; "
                f"{remedy}correct the count"
            )

    def positive(self, index: int, what: str, text: str) -> float:
        """The value of a `NUMBER` on a line of the header, which must be above zero."""
        value = to_float(text)
        if not 1e-30 < value < 1e30:
            raise self.error(index, f"{what} must be positive, not {quoted(text)}; correct it")
        return value


def to_float(text: str) -> float:
    """The value of a `NUMBER`."""
    return float(text.lower().replace(",", ".").replace("d", "e"))


def part_at_signs(text: str) -> str:
    """The text with a space wherever a negative value touches the one before it."""
    return _SIGN_AFTER_DIGIT.sub(" -", text)


def _field_width(lines: list[str]) -> int:
    """The width of the Fortran fields of a run of numbers, or 0 if it shows none."""
    first = next(filter(str.strip, lines), "").rstrip()
    points = first.count(".")
    return len(first) // points if points and len(first) % points == 0 else 0


def _fields(line: str, width: int) -> list[str]:
    line = line.rstrip()
    if width and len(line) % width == 0:
        fields = [line[start : start + width].lstrip() for start in range(0, len(line), width)]
        # Without a common place for the point, the cut between two values would be a guess.
        places = {len(field) - field.find(".") for field in fields}
        if len(places) == 1 and all(field.count(".") == 1 and " " not in field for field in fields):
            return fields
    return part_at_signs(line).split()
