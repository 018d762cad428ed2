"""How every command presents its results."""

import json
import math
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from upcross.errors import AccuracyWarning
from upcross.files import check_writable, write_files
from upcross.io.tables import Cell, Table


def writable(folder: Path | None) -> Path | None:
    """The callback of every --out, which refuses a folder before the work and not after it."""
    if folder:
        check_writable(folder)
    return folder


AsJson = Annotated[bool, typer.Option("--json", help="Print JSON in place of the table.")]
Out = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR", callback=writable, help="Also write CSV, JSON and figures into this folder."
    ),
]


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather accuracy warnings, each once, so that they can be stored with the results."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        yield messages
    messages += dict.fromkeys(str(warning.message) for warning in caught)


def report(
    table: Table,
    cautions: Sequence[str],
    as_json: bool,
    out: Path | None,
    figures: Callable[[], Mapping[str, bytes]],
    most_rows: int | None = None,
    more: Sequence[Table] = (),
) -> None:
    """Write the files if asked, then print the table or its JSON, then the warnings.

    `more` tables follow the first, and stand in its JSON under their names.
    """
    further = {each.name: each.to_json()["rows"] for each in more}
    document = json.dumps(table.to_json() | further | {"warnings": list(cautions)}, indent=2)
    notes = [f"Warning: {caution}" for caution in cautions]
    if out:
        files = {f"{each.name}.csv": each.to_csv() for each in (table, *more)}
        files |= {f"{table.name}.json": document.encode(), **figures()}
        write_files(out, files)
        notes.append(f"Wrote {', '.join(files)} in {out}")
    if as_json:
        print(document)
    else:
        print_table(table, most_rows)
        for each in more:
            print()
            print_table(each)
    for note in notes:
        print(note, file=sys.stderr)


def print_tables(tables: Sequence[Table], as_json: bool) -> None:
    """Print several tables, or one JSON object that holds them by name."""
    if as_json:
        print(json.dumps({table.name: table.to_json() for table in tables}, indent=2))
        return
    for table in tables:
        print_table(table)
        print()


def print_table(table: Table, most_rows: int | None = None) -> None:
    """Print `table`, thinned evenly to `most_rows`."""
    from rich import box
    from rich.console import Console
    from rich.table import Table as RichTable

    rows, count = table.rows, len(table.rows)
    if most_rows and count > most_rows:
        rows = [rows[round(i * (count - 1) / (most_rows - 1))] for i in range(most_rows)]
    shown = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading, cell in zip(table.columns.values(), rows[0], strict=True):
        shown.add_column(
            heading, justify="left" if isinstance(cell, str) else "right", overflow="fold"
        )
    for row in rows:
        shown.add_row(*map(_shown, row))
    # Markup is off so that users' text stays text, and a pipe gets one line for each row.
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 400
    console.print(table.title, end="\n\n")
    for line in console.render_lines(shown, pad=False):
        print("".join(segment.text for segment in line).rstrip())
    if len(rows) < count:
        print(f"({len(rows)} of {count} rows; --json and --out give all)")


def _shown(cell: Cell) -> str:
    if isinstance(cell, float) and math.isnan(cell):
        return ""
    return f"{cell:.4g}" if isinstance(cell, float) else str(cell)
