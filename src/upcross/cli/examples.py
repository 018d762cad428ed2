"""--example, which gives someone without a checkout a file to start from."""

from pathlib import Path
from typing import Any

import typer

import upcross


def example_of(name: str) -> Any:
    """A flag that prints the file `name` of examples/, and ends the command."""

    def show(asked: bool) -> None:
        if asked:
            package = Path(upcross.__file__).parent
            # A wheel holds the examples within the package, and a checkout at its top.
            root = package if (package / "examples").is_dir() else package.parents[1]
            print((root / "examples" / name).read_text("utf-8"), end="")
            raise typer.Exit

    meaning = "Print a file to start from, and exit."
    return typer.Option("--example", help=meaning, callback=show, is_eager=True)
