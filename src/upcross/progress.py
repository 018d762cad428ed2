"""Progress bars. They show only within a command, and only on a terminal."""

import sys
from collections.abc import Iterable, Sequence
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

IN_COMMAND = ContextVar("in_command", default=False)


def with_progress(items: Sequence[T], description: str) -> Iterable[T]:
    """`items`, with a bar on standard error if a person is waiting for them."""
    if not (IN_COMMAND.get() and sys.stderr.isatty()):
        return items
    from rich.console import Console
    from rich.progress import track

    return track(items, description, console=Console(stderr=True), transient=True)
