"""Tables as text, fitted to the terminal without ever breaking a number."""

import math
import shutil
import sys
from dataclasses import dataclass

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as RichTable

from upcross.io.tables import Cell, Table

GAP = 3
NARROWEST_TEXT = 20


@dataclass
class _Column:
    heading: str
    cells: list[str]
    is_text: bool

    def __post_init__(self) -> None:
        widest = max(map(cell_len, self.cells), default=0)
        words = (word for text in (self.heading, *self.cells) for word in text.split())
        self.width = max(cell_len(self.heading), widest)
        # Only headings and long text are wrapped, and only between words.
        self.least = max([min(widest, NARROWEST_TEXT), *map(cell_len, words)])


def print_rows(table: Table) -> None:
    """Print the headings and the rows. A pipe gets one line for each row, however long."""
    room = shutil.get_terminal_size().columns if sys.stdout.isatty() else math.inf
    first, *others = (
        _Column(heading, list(map(_shown, cells)), any(isinstance(cell, str) for cell in cells))
        for heading, cells in zip(
            table.columns.values(), map(table.column, table.columns), strict=True
        )
    )
    # Columns that do not fit follow below, beside the first again.
    block = [first]
    for column in others:
        if block[1:] and sum(each.least + GAP for each in block) + column.least > room:
            _print_block(block, room)
            print()
            block = [first]
        block.append(column)
    _print_block(block, room)


def _print_block(columns: list[_Column], room: float) -> None:
    widths, gaps = [column.width for column in columns], GAP * (len(columns) - 1)
    while sum(widths) + gaps > room:
        slack = [width - column.least for width, column in zip(widths, columns, strict=True)]
        if not any(slack):
            break
        widths[slack.index(max(slack))] -= 1
    shown = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column, width in zip(columns, widths, strict=True):
        shown.add_column(column.heading, justify="left" if column.is_text else "right", width=width)
    for row in zip(*(column.cells for column in columns), strict=True):
        shown.add_row(*row)
    # Markup is off so that users' text stays text.
    console = Console(markup=False, highlight=False, emoji=False, width=sum(widths) + gaps + GAP)
    for line in console.render_lines(shown, pad=False):
        print("".join(segment.text for segment in line).rstrip())


def _shown(cell: Cell) -> str:
    if isinstance(cell, float) and math.isnan(cell):
        return ""
    return f"{cell:.4g}" if isinstance(cell, float) else str(cell)
