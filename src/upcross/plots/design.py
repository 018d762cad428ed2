"""Figures of a consistent PSD, and of damage against duration."""

import numpy as np

from upcross.io.tables import Table
from upcross.plots.canvas import literal, logarithmic, png, side_by_side


def psd_figure(table: Table) -> bytes:
    """The target beside its PSD."""
    figure, row = side_by_side(table.title)
    for axes, key in zip(row, ("target_psa_g", "psd_m2_s3"), strict=True):
        marker = "o" if len(table.rows) < 30 else ""
        axes.plot(table.column("frequency_hz"), table.column(key), marker=marker)
        axes.set(xlabel=table.columns["frequency_hz"], ylabel=table.columns[key])
    if "achieved_psa_g" in table.columns:
        row[0].plot(table.column("frequency_hz"), table.column("achieved_psa_g"), linestyle="--")
        row[0].set(ylabel="PSA (g)")
        row[0].legend(["target", "achieved"])
    for axes in row:
        logarithmic(axes)
    return png(figure)


def damage_figure(table: Table) -> bytes:
    """Expected damage and allowable ductility against duration, one line for each law."""
    figure, row = side_by_side(table.title)
    laws, durations = np.array(table.column("law")), np.array(table.column("duration_s"))
    limits = [(1.0, "failure"), (float(table.about["ductility"]), "design ductility")]
    keys = ("expected_damage", "allowable_ductility")
    for axes, key, (limit, meaning) in zip(row, keys, limits, strict=True):
        values = np.array(table.column(key))
        for law in dict.fromkeys(laws):
            axes.plot(durations[laws == law], values[laws == law], marker="o", label=literal(law))
        axes.axhline(limit, color="0.3", linestyle="--", linewidth=1, label=meaning)
        axes.set(xlabel=table.columns["duration_s"], ylabel=table.columns[key])
        axes.set_ylim(bottom=0)
        axes.legend()
    return png(figure)
