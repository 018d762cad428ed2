"""Figures of a frame, of its diagrams with their bands, and of scatter against length."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from upcross.arguments import Array
from upcross.frames.frame import Frame
from upcross.frames.member_diagrams import Diagram, Diagrams
from upcross.io.tables import Table
from upcross.plots.canvas import literal, png, side_by_side

MOST_LABELS = 40
"""Names and loads are written on a frame with no more members than this."""
MOST_LEGEND_ENTRIES = 20

_SUPPORTS = {"fixed": ("s", "0.2"), "pinned": ("^", "0.2"), "roller": ("^", "white")}
_LOAD = "tab:red"


class _Geometry:
    """The members' ends, and the directions in which their deflections are positive."""

    def __init__(self, frame: Frame) -> None:
        members = frame.members.values()
        self.ends = np.array([[frame.nodes[n][:2] for n in (m.start, m.end)] for m in members])
        self.down = np.array([member.direction for member in members])[:, ::-1] * [1, -1]
        self.reach = 0.22 * float(np.median([member.length for member in members]))
        """How far diagrams and arrows stand out from the members."""

    def places(self, at: Array, across: Array | float = 0.0) -> Array:
        """The points at `at[member, point]` along the members, moved across them."""
        start, end = self.ends[:, :1], self.ends[:, 1:]
        return (
            start
            + at[..., None] * (end - start)
            + np.asarray(across)[..., None] * self.down[:, None]
        )

    def panels(self, title: str, count: int) -> tuple[Figure, list[Axes]]:
        """A figure whose panels have the frame's proportions, with the frame in each."""
        figure, row = side_by_side(title, count)
        width, height = np.ptp(self.ends.reshape(-1, 2), axis=0) + 3 * self.reach
        figure.set_size_inches(6.5 * count, float(np.clip(6 * height / width + 1, 3.2, 12)))
        for axes in row:
            axes.grid(False, which="both")
            axes.add_collection(LineCollection(list(self.ends), colors="0.2", linewidths=1.5))
            corners = self.ends.reshape(-1, 2)
            axes.update_datalim(
                [corners.min(axis=0) - self.reach, corners.max(axis=0) + self.reach]
            )
            axes.set_aspect("equal", adjustable="datalim")
            axes.set(xlabel="x, in the study's units", ylabel="y")
            axes.margins(0.08)
        return figure, row


def frame_figure(title: str, frame: Frame) -> bytes:
    """The members, supports, hinges and loads."""
    geometry = _Geometry(frame)
    figure, (axes,) = geometry.panels(title, 1)
    labelled = len(frame.members) <= MOST_LABELS
    for support, (marker, fill) in _SUPPORTS.items():
        if held := [node[:2] for node in frame.nodes.values() if node.support == support]:
            axes.plot(*np.transpose(held), marker, ms=10, color="0.2", mfc=fill, label=support)
    hinged = np.array([member.hinges for member in frame.members.values()])
    if hinged.any():
        near = geometry.places(np.tile([0.04, 0.96], (len(hinged), 1)))
        axes.plot(*near[hinged].T, "o", ms=6, color="0.2", mfc="white", label="hinge")
    if labelled:
        for name, node in frame.nodes.items():
            _write(axes, str(name), node[:2], (6, -14), "0.2")
        middles = geometry.places(np.full((len(hinged), 1), 0.5))[:, 0]
        for name, middle in zip(frame.members, middles, strict=True):
            _write(axes, str(name), middle, (4, -12), "tab:blue")
    _draw_loads(axes, frame, geometry, labelled)
    axes.autoscale_view()
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return png(figure)


def _draw_loads(axes: Axes, frame: Frame, geometry: _Geometry, labelled: bool) -> None:
    """Arrows show directions, and labels sizes."""
    arrows: list[tuple[Array, Array, float]] = []

    def add(heads: Array, force: Array, size: float, label: str = "") -> None:
        if magnitude := float(np.hypot(*force)):
            arrows.extend((head, force / magnitude, size) for head in heads)
            if labelled:
                tail = heads[len(heads) // 3] - force / magnitude * size
                _write(axes, f"{magnitude:.4g}{label}", tail, (2, 4), _LOAD)

    rows = {name: row for row, name in enumerate(frame.members)}
    spread = geometry.places(np.tile(np.linspace(0.05, 0.95, 8), (len(rows), 1)))
    for member, heads, down in zip(frame.members.values(), spread, geometry.down, strict=True):
        add(heads, member.load * down - [0, member.weight], geometry.reach / 2.5, " per length")
    for name, at, fx, fy in frame.point_loads:
        add(
            np.array([[1 - at, at]]) @ geometry.ends[rows[name]], np.array([fx, fy]), geometry.reach
        )
    for name, fx, fy, moment in frame.nodal_loads:
        place = np.array([frame.nodes[name][:2]])
        add(place, np.array([fx, fy]), geometry.reach)
        if moment:
            turn = r"$\circlearrowleft$" if moment > 0 else r"$\circlearrowright$"
            axes.plot(*place.T, marker=turn, ms=24, mew=0, color=_LOAD)
            if labelled:
                _write(axes, f"{abs(moment):.4g}", place[0], (12, 10), _LOAD)
    if arrows:
        heads, directions, sizes = map(np.array, zip(*arrows, strict=True))
        shafts = directions * sizes[:, None]
        scaled: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1}
        axes.quiver(*heads.T, *shafts.T, pivot="tip", color=_LOAD, width=0.003, **scaled)


def _write(axes: Axes, text: str, place: ArrayLike, offset: tuple[int, int], colour: str) -> None:
    x, y = np.asarray(place)
    axes.annotate(literal(text), (x, y), offset, textcoords="offset points", color=colour, size=8)


def diagram_figure(title: str, frame: Frame, diagrams: Diagrams) -> bytes:
    """The mean moments and deflections, with bands of two standard deviations."""
    geometry = _Geometry(frame)
    figure, row = geometry.panels(f"{title}\nMeans, with bands of two standard deviations", 2)
    _draw_diagram(row[0], geometry, diagrams.at, diagrams.moment, "Moment, on the tension side")
    _draw_diagram(
        row[1], geometry, diagrams.at, diagrams.deflection, "Deflection across each member"
    )
    return png(figure)


def _draw_diagram(axes: Axes, geometry: _Geometry, at: Array, diagram: Diagram, name: str) -> None:
    low, high = diagram.band(2)
    scale = geometry.reach / (np.abs([low, high]).max() or 1.0)
    base, mean, below, above = (
        geometry.places(at, scale * v) for v in (0 * at, diagram.mean, low, high)
    )
    for one, other, colour, alpha in ((base, mean, "0.5", 0.12), (below, above, "tab:orange", 0.6)):
        outlines = list(np.concatenate([one, other[:, ::-1]], axis=1))
        axes.add_collection(PolyCollection(outlines, facecolors=colour, alpha=alpha))
    axes.add_collection(LineCollection(list(mean), colors="tab:blue", linewidths=1))
    peak = np.unravel_index(np.abs(diagram.mean).argmax(), at.shape)
    axes.plot(*mean[peak], "o", ms=4, color="tab:blue")
    largest = f"{diagram.mean[peak]:.4g} ± {2 * diagram.std[peak]:.2g}"
    axes.set_title(f"{name}\nLargest, at the dot: {largest}", fontsize=9)
    axes.autoscale_view()


def sweep_figure(table: Table) -> bytes:
    """Scatter against b / L. A response with a nominal value of zero shows its deviation."""
    names, ratios = np.array(table.column("response")), np.array(table.column("b_over_l"))
    relative = np.array([cell != "" for cell in table.column("cov")])
    panels = {key: rows for key, rows in (("cov", relative), ("std", ~relative)) if rows.any()}
    figure, row = side_by_side(table.title, len(panels))
    figure.set_size_inches(6.5 * len(panels), 4.8)
    for axes, (key, rows) in zip(row, panels.items(), strict=True):
        values = np.array([cell or 0.0 for cell in table.column(key)])
        shown = list(dict.fromkeys(names[rows].tolist()))
        lines = [
            axes.plot(ratios[names == name], values[names == name], ["-", "--"][n // 10 % 2])[0]
            for n, name in enumerate(shown)
        ]
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.set(xlabel=table.columns["b_over_l"], ylabel=table.columns[key], ylim=(0, None))
        if len(shown) <= MOST_LEGEND_ENTRIES:
            axes.legend(lines, map(literal, shown), fontsize=8)
    return png(figure)
