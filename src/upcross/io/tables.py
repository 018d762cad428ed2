"""Tables of results, as CSV and as JSON."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

FORMAT_VERSION = 1

Cell = str | float | bool


@dataclass(frozen=True)
class Table:
    """Rows under `columns`, which maps each key, with its unit in it, to a heading for people.

    `about` holds the inputs that the rows rest on. A NaN is a cell with no value.
    """

    name: str
    title: str
    columns: Mapping[str, str]
    rows: Sequence[Sequence[Cell]]
    about: Mapping[str, Cell] = field(default_factory=dict)

    def column(self, key: str) -> list[Cell]:
        """The cells under `key`."""
        index = list(self.columns).index(key)
        return [row[index] for row in self.rows]

    def to_csv(self) -> bytes:
        """The rows with every digit, in UTF-8."""
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerows([map(_inert, row) for row in [list(self.columns), *self.rows]])
        # A file's name may hold bytes that are not text.
        return text.getvalue().encode(errors="replace")

    def to_json(self) -> dict[str, object]:
        """The inputs and the rows, ready for `json.dumps`."""
        rows = [dict(zip(self.columns, map(_finite, row), strict=True)) for row in self.rows]
        return {"format_version": FORMAT_VERSION, **self.about, "rows": rows}


def _inert(cell: Cell) -> Cell:
    """A spreadsheet would run text that begins like a formula. A NaN stands for no value."""
    if isinstance(cell, float) and math.isnan(cell):
        return ""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell


def _finite(cell: Cell) -> Cell | None:
    """JSON has no infinity."""
    return None if isinstance(cell, float) and not math.isfinite(cell) else cell
