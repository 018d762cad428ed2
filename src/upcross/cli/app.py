"""The `upcross` command: its subcommands, and how their failures reach the user."""

import sys
import warnings
from collections.abc import Callable
from typing import NoReturn

import typer

from upcross.cli import (
    design,
    frame,
    matching,
    models,
    peak,
    reproduce,
    simulate,
    spectra,
    toolchain,
)
from upcross.errors import AccuracyWarning, ConvergenceError, InputError
from upcross.progress import IN_COMMAND

app = typer.Typer(
    help="Nonstationary random vibration for earthquake engineering. Accelerations are in g.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
COMMANDS: list[Callable[..., None]] = [
    design.psd,
    design.damage,
    peak.peak,
    simulate.simulate,
    spectra.spectrum,
    matching.match,
    frame.frame,
    reproduce.reproduce,
    models.build,
    toolchain.generate,
    toolchain.verify,
]
for command in COMMANDS:
    app.command()(command)


def main(arguments: list[str] | None = None) -> None:
    """Run a subcommand. The exit status is 2 for bad input and 1 for a failed check."""
    IN_COMMAND.set(True)
    with warnings.catch_warnings():
        warnings.simplefilter("default", AccuracyWarning)
        warnings.showwarning = _show_warning
        try:
            app(arguments, prog_name="upcross")
        except InputError as error:
            _fail(2, error)
        except ConvergenceError as error:
            _fail(1, error)
        except MemoryError:
            _fail(1, "there is not enough memory; ask for less at a time")
        except OSError as error:
            _fail(2, ": ".join(map(str, filter(None, [error.filename, error.strerror]))) or error)


def _fail(status: int, message: object) -> NoReturn:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(status)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"Warning: {message}", file=sys.stderr)
