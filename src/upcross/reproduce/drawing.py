"""A chart as a PNG file. The legend stands beside the panels, where it can hide nothing."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.axis
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter

from upcross.plots.canvas import literal, png
from upcross.reproduce.charts import Axis, Curve, Panel, Style

_STYLES: Mapping[Style, dict[str, Any]] = {
    "solid": {"linestyle": "-"},
    "dashed": {"linestyle": "--"},
    "dotted": {"linestyle": ":"},
    "dots": {"linestyle": "", "marker": "o", "markersize": 3},
    "joined": {"linestyle": "-", "marker": "o", "markersize": 3},
    "crosses": {"linestyle": "", "marker": "x", "markersize": 6},
}


def draw(panels: Sequence[Panel], across: int, title: str) -> bytes:
    """`panels` in rows of at most `across`, under `title`."""
    across = min(across, len(panels))
    down = math.ceil(len(panels) / across)
    width, height = (5.2, 3.6) if len(panels) == 1 else (3.6, 3.0)
    size = (width * across + 2.0, height * down + 0.5)
    figure = Figure(figsize=size, layout="constrained")
    lines = [textwrap.fill(line, round(12 * size[0])) for line in title.splitlines()]
    figure.suptitle(literal("\n".join(lines)), fontsize=10)
    curves = [curve for panel in panels for curve in panel.curves]
    cases = dict.fromkeys(curve.case for curve in curves if curve.case)
    colours = {case: f"C{index}" for index, case in enumerate(cases)} | {"": "black"}
    for index, panel in enumerate(panels):
        _fill(figure.add_subplot(down, across, index + 1), panel, colours)
    if keys := _keys(curves, colours):
        figure.legend(handles=keys, loc="outside right center", fontsize=9, frameon=False)
    return png(figure)


def _fill(axes: Axes, panel: Panel, colours: Mapping[str, str]) -> None:
    for curve in panel.curves:
        axes.plot(
            curve.x, curve.y, color=colours[curve.case], linewidth=1.2, **_STYLES[curve.style]
        )
    axes.set(xscale="log" if panel.x.log else "linear", yscale="log" if panel.y.log else "linear")
    axes.set(xlim=panel.x.limits, ylim=panel.y.limits)
    _label(axes.xaxis, panel.x)
    _label(axes.yaxis, panel.y)
    axes.set_title(literal(panel.title), fontsize=9)
    axes.tick_params(labelsize=8)
    axes.grid(linewidth=0.4, alpha=0.5)


def _label(side: matplotlib.axis.Axis, axis: Axis) -> None:
    side.set_label_text(literal(axis.label), fontsize=9)
    if axis.log:
        low, high = side.get_view_interval()
        side.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,)))
        side.set_major_formatter("{x:g}")
        side.set_minor_formatter(NullFormatter())


def _keys(curves: Sequence[Curve], colours: Mapping[str, str]) -> list[Line2D]:
    """A key for each case in its colour, then one for each method in black."""
    cases = {curve.case: curve.style for curve in reversed(curves) if curve.case}
    methods = {curve.method: curve.style for curve in curves if curve.method}
    keys = [(case, colour, cases[case]) for case, colour in colours.items() if case]
    keys += [(method, "black", style) for method, style in methods.items()]
    return [
        Line2D([], [], label=literal(textwrap.fill(label, 24)), color=colour, **_STYLES[style])
        for label, colour, style in keys
    ]
