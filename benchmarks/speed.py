"""Time upcross beside its peers, and print the part of docs/speed.md that holds the figures."""

import argparse
import os
import sys
import time
import traceback
import warnings
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from multiprocessing import get_context
from pathlib import Path

import report
from harness import Row

# These must be set before NumPy loads. OpenBLAS also gets its choice of the fastest kernels back.
os.environ.update({f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")})
os.environ.pop("OPENBLAS_CORETYPE", None)
os.environ.pop("OPENBLAS_L2_SIZE", None)

WORKLOADS = sorted(path.stem for path in Path(__file__).parent.glob("workloads/*.py"))


def measure(name: str) -> list[Row]:
    """The rows of one file of workloads/. They show on standard error as they come."""
    warnings.simplefilter("ignore")
    rows = []
    for row in import_module(f"workloads.{name}").run():
        print(report.line(row), file=sys.stderr, flush=True)
        rows.append(row)
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(WORKLOADS)}")
    parser.add_argument("--write", action="store_true", help="put a whole run in docs/speed.md")
    options = parser.parse_args()
    if unknown := set(options.names) - set(WORKLOADS):
        parser.error(f"there is no workload {', '.join(unknown)}")
    if options.write and options.names:
        parser.error("--write needs a whole run, so name no workload")

    results, failed = {}, []
    for name in options.names or WORKLOADS:
        start = time.perf_counter()
        # A process apiece keeps one workload's imports, heap and settings from the next.
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            try:
                results[name] = process.submit(measure, name).result()
            except Exception:
                traceback.print_exc()
                failed.append(name)
        print(f"{name} took {time.perf_counter() - start:.0f} s", file=sys.stderr)

    text = report.markdown(results)
    print(text)
    if not options.names:
        failed += report.absent_aims(results)
    if failed:
        sys.exit(f"Not measured, so nothing was written: {'; '.join(failed)}")
    if options.write:
        report.rewrite(text)


if __name__ == "__main__":
    main()
