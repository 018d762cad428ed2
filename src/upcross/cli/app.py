"""The `upcross` command: its subcommands, and how their failures reach the user."""

import atexit
import gc
import sys
import warnings
from collections.abc import Callable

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
    # Loading numba makes a million objects that all stay, and sweeping them slows start and exit.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    IN_COMMAND.set(True)
    with warnings.catch_warnings():
        warnings.simplefilter("default", AccuracyWarning)
        warnings.showwarning = _show_warning
        try:
            app(arguments, prog_name="upcross")
        except (InputError, ConvergenceError) as error:
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(2 if isinstance(error, InputError) else 1)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"Warning: {message}", file=sys.stderr)
