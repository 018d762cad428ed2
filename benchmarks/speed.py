"""Time upcross beside its peers: `make bench`, or name some of the files in workloads/."""

import os
import sys
import warnings
from importlib import import_module
from pathlib import Path

# These must be set before NumPy loads. OpenBLAS also gets its choice of the fastest kernels back.
os.environ.update({f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")})
os.environ.pop("OPENBLAS_CORETYPE", None)
os.environ.pop("OPENBLAS_L2_SIZE", None)


def main(names: list[str]) -> None:
    """Print one Markdown table."""
    warnings.simplefilter("ignore")
    print("| Workload | Measured | Target | Detail |\n|---|---|---|---|")
    for name in names or sorted(p.stem for p in Path(__file__).parent.glob("workloads/*.py")):
        for row in import_module(f"workloads.{name}").run():
            value = f"{row.value:,.0f}" if row.value >= 100 else f"{row.value:.3g}"
            print(f"| {row.what} | {value} {row.unit} | {row.verdict} | {row.detail} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
