"""Setting a reader's arguments beside what the file says: its units, and which column is meant."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from upcross.errors import InputError
from upcross.io.labels import UNIT_SIZES
from upcross.io.rows import quoted
from upcross.io.text import FilePath

_MOST_LISTED = 12


def unit_size(path: FilePath, stated: Collection[str], given: str | None, flag: str) -> float:
    """The size in m/s² of the file's unit. The `given` one may not contradict those `stated`."""
    sizes = {UNIT_SIZES[unit] for unit in stated}
    names = " and ".join(sorted(stated))
    if given is None:
        if len(sizes) == 1:
            return sizes.pop()
        problem = f"mentions both {names}" if sizes else "does not state its units of acceleration"
        raise InputError(
            f"{path} {problem}; give units= ({flag}) as one of {', '.join(UNIT_SIZES)}"
        )
    if sizes and UNIT_SIZES[given] not in sizes:
        raise InputError(
            f"units={given!r} contradicts {path}, which is in {names}; "
            "leave units out, or correct the header"
        )
    return UNIT_SIZES[given]


def matching(argument: str, wanted: int | str, names: Sequence[str]) -> list[int]:
    """Where the `wanted` name is, whose units may be left off, or else the `wanted` index."""
    if isinstance(wanted, bool) or not isinstance(wanted, int | np.integer | str):
        raise InputError(f"{argument} must be an index or a name, not {wanted!r}")
    if isinstance(wanted, str):
        pattern = re.compile(rf"{re.escape(wanted.strip())}(?:\s*[(\[][^(\[]*)?", re.IGNORECASE)
        if named := [index for index, name in enumerate(names) if pattern.fullmatch(name)]:
            return named
    return [index for index in range(len(names)) if str(index) == str(wanted)]


def listing(names: Sequence[str]) -> str:
    """The indices and names to choose from, short enough for a message."""
    entries = [f"{index}: {quoted(name or 'no name')}" for index, name in enumerate(names)]
    if len(entries) > _MOST_LISTED:
        entries[_MOST_LISTED - 1 : -1] = ["..."]
    return ", ".join(entries)
