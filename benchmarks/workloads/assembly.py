"""Whether the hot loops of the six main workloads are vectorised, from their x86-64 assembly.

numba keeps no assembly for what it loads from its cache, so a new process runs each workload with
an empty one. A function that its workload does not compile is an error.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from pkgutil import resolve_name

from harness import Row

ARITHMETIC = r"^\s+v?(?:add|sub|mul|div|sqrt|min|max|fn?m(?:add|sub)\d*)"
PACKED = re.compile(ARITHMETIC + r"pd\s.*%[yz]mm", re.MULTILINE)
NARROW = re.compile(ARITHMETIC + r"[ps]d\s(?!.*%[yz]mm)", re.MULTILINE)
"""Pairs count as scalars, since LLVM also packs the two parts of one complex number."""
FUNCTION = re.compile(r"^(_ZN\S+):$(.*?)^\.Lfunc_end", re.MULTILINE | re.DOTALL)
LEAST_SHARE = 25
"""Percent. LLVM follows a vector loop with a scalar copy for the items that are left over."""


def count(assembly: str, name: str) -> tuple[int, int]:
    """The packed and the scalar arithmetic on doubles in the function `name`."""
    bodies = [
        body
        for symbol, body in FUNCTION.findall(assembly)
        if f"{len(name)}{name}B" in symbol and not symbol.startswith("_ZN7cpython")
    ]
    if not bodies:
        raise LookupError(f"the assembly has no function {name}")
    return len(PACKED.findall(bodies[0])), len(NARROW.findall(bodies[0]))


def assembly_of(function: object) -> str:
    """Of a numba function, or of a plain one that was compiled to be called by its address."""
    from upcross.generated.support import _CALLBACKS

    for callback in _CALLBACKS:
        if callback._pyfunc is function:
            return callback._library.get_asm_str()
    return "".join(function.inspect_asm().values()) if hasattr(function, "inspect_asm") else ""


def inspect_all() -> Iterator[tuple[str, str, int, int]]:
    import numba
    import numpy as np

    from main_workloads import SIX

    warnings.simplefilter("ignore")
    for workload in SIX:
        workload.prepare(1)()
        for loop in workload.loops:
            function = resolve_name(f"upcross.{loop}")
            short = loop.partition(".")[2]
            yield workload.title, short, *count(assembly_of(function), function.__name__)

    @numba.njit
    def recurrence(values: np.ndarray) -> None:
        for i in range(1, len(values)):
            values[i] += 0.5 * values[i - 1]

    recurrence(np.ones(8))
    yield "", "", *count(assembly_of(recurrence), "recurrence")


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as cache:
        output = subprocess.check_output(
            [sys.executable, "-m", "workloads.assembly"],
            cwd=Path(__file__).parents[1],
            env=os.environ | {"NUMBA_CACHE_DIR": cache},
        )
    for title, loop, packed, scalar in json.loads(output):
        share, detail = 100 * packed / max(packed + scalar, 1), f"{packed} packed, {scalar} scalar"
        if title:
            yield Row(f"{title}: `{loop}`", share, "% packed", LEAST_SHARE, detail=detail)
        else:
            yield Row("Control: a scalar recurrence", share, "% packed", at_most=0, detail=detail)


if __name__ == "__main__":
    print(json.dumps(list(inspect_all())))
