"""Figures of response spectra: against period, and on tripartite paper."""

import math
from itertools import groupby

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from upcross.arguments import Array
from upcross.io.tables import Table
from upcross.plots.canvas import literal, logarithmic, png, side_by_side
from upcross.units import G

MOST_LABELS = 10

Curves = list[tuple[str, dict[str, Array]]]


def spectrum_figures(table: Table) -> dict[str, bytes]:
    """Two quantities of `table` against period and, for elastic spectra, the tripartite plot."""
    if not (curves := _curves(table)):
        return {}
    pairs = ("psa_g", "sd_m"), ("rotd50_g", "rotd100_g"), ("strength_g", "sd_m")
    figure, row = side_by_side(table.title)
    for axes, key in zip(row, next(p for p in pairs if p[0] in table.columns), strict=True):
        _draw(axes, curves, key, table.columns[key])
    _legend(figure, row[0])
    figures = {"spectrum.png": png(figure)}
    if "psv_m_s" in table.columns:
        figure, (axes,) = side_by_side(table.title, panels=1)
        figure.set_size_inches(8, 7.5)
        _draw(axes, curves, "psv_m_s", table.columns["psv_m_s"])
        _tripartite_grid(axes)
        _legend(figure, axes)
        figures["tripartite.png"] = png(figure)
    return figures


def _curves(table: Table) -> Curves:
    """The label and columns of each curve, without the zeros that logarithmic axes cannot hold."""
    rows = [dict(zip(table.columns, row, strict=True)) for row in table.rows]
    shown = [row for row in rows if row["period_s"] and row.get("sd_m", row.get("rotd50_g"))]
    curves = []
    for (name, damping, constant), group in groupby(
        shown, key=lambda row: (str(row["record"]), row["damping"], row.get("constant"))
    ):
        label = f"{name if len(name) < 50 else '…' + name[-48:]}, {100 * float(damping):g}% damping"
        if constant is not None:
            label += f", {table.columns['constant'].removeprefix('Given ')} {constant:g}"
        points = list(group)
        curves.append((label, {key: np.array([p[key] for p in points]) for key in table.columns}))
    return curves


def _draw(axes: Axes, curves: Curves, key: str, heading: str) -> None:
    for label, columns in curves:
        marker = "o" if len(columns[key]) < 30 else ""
        axes.plot(columns["period_s"], columns[key], marker=marker, lw=1.3, label=literal(label))
    axes.set(xlabel="Period (s)", ylabel=heading)
    logarithmic(axes)


def _legend(figure: Figure, axes: Axes) -> None:
    if len(axes.lines) <= MOST_LABELS:
        labels = [str(line.get_label()) for line in axes.lines]
        columns = 1 if max(map(len, labels)) > 55 else 2
        figure.legend(axes.lines, labels, loc="outside lower center", ncols=columns, fontsize=8)


def _tripartite_grid(axes: Axes) -> None:
    """Diagonals of constant displacement and of constant pseudo-acceleration, a decade apart."""
    periods, (low, high) = np.array(axes.get_xlim()), axes.get_ylim()
    axes.set(xlim=periods, ylim=(low, high := 2 * high))
    per_unit = {"SD {:g} m": 2 * np.pi / periods, "PSA {:g} g": G * periods / (2 * np.pi)}
    for text, velocities in per_unit.items():
        first, last = math.log10(low / velocities.max()), math.log10(high / velocities.min())
        for decade in range(math.floor(first), math.ceil(last)):
            for digit in range(1, 10):
                ends = np.column_stack([periods, digit * 10.0**decade * velocities])
                width = 0.7 if digit == 1 else 0.2
                axes.add_collection(LineCollection([ends], colors="0.55", lw=width, zorder=1))
            _name_diagonal(axes, text.format(10.0**decade), periods, 10.0**decade * velocities)
    axes.grid(which="minor", visible=False)


def _name_diagonal(axes: Axes, text: str, periods: Array, velocities: Array) -> None:
    """Write `text` along the line, near its upper end, if there is room."""
    limits = np.log(axes.get_ylim())
    shares = np.clip((limits - np.log(velocities[0])) / np.log(velocities[1] / velocities[0]), 0, 1)
    if np.ptp(shares) < 0.25:
        return
    share = shares[1] + math.copysign(0.1, shares[0] - shares[1])
    x, y = (ends[0] * (ends[1] / ends[0]) ** share for ends in (periods, velocities))
    axes.text(
        x,
        y,
        text,
        rotation=math.degrees(math.atan(math.copysign(y / x, velocities[1] - velocities[0]))),
        transform_rotates_text=True,
        rotation_mode="anchor",
        horizontalalignment="center",
        verticalalignment="bottom",
        fontsize=8,
        color="0.25",
    )
