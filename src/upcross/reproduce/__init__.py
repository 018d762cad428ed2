"""The papers' tables and figures, recomputed through the public names of `upcross` alone.

Each paper's module has `paper(quick=False)`, which lists its exhibits. `quick` takes fewer points
and samples, for the tests.
"""
