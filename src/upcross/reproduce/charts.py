"""Curves on labelled axes, described once and given both as rows and as a figure."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from upcross.io.tables import Cell
from upcross.reproduce.exhibits import Printed, Result

Style = Literal["solid", "dashed", "dotted", "dots", "joined", "crosses"]


@dataclass(frozen=True)
class Axis:
    """`key` heads the column of the CSV file and `label` the axis. Both carry the unit."""

    key: str
    label: str
    log: bool = False
    limits: tuple[float, float] | None = None


@dataclass(frozen=True)
class Curve:
    """Curves of one `case` share a colour. `method` says what the `style` stands for."""

    case: str
    x: ArrayLike
    y: ArrayLike
    method: str = ""
    style: Style = "solid"


@dataclass(frozen=True)
class Panel:
    """One pair of axes."""

    x: Axis
    y: Axis
    curves: Sequence[Curve]
    title: str = ""


def chart(
    *panels: Panel,
    across: int = 3,
    printed: Sequence[Printed] = (),
    findings: Sequence[str] = (),
) -> Result:
    """The result that shows `panels`, at most `across` of them in a row."""
    axes = {axis.key: axis.label for panel in panels for axis in (panel.x, panel.y)}
    rows: list[list[Cell]] = []
    for panel in panels:
        for curve in panel.curves:
            for x, y in zip(np.ravel(curve.x), np.ravel(curve.y), strict=True):
                point = dict.fromkeys(axes, math.nan) | {panel.x.key: x, panel.y.key: y}
                rows.append([panel.title, curve.case, curve.method, *map(float, point.values())])
    columns = {"panel": "Panel", "case": "Case", "method": "Method"} | axes
    return Result(columns, rows, partial(_draw, panels, across), printed, findings)


def _draw(panels: Sequence[Panel], across: int, title: str) -> bytes:
    # Matplotlib takes a second to load, and is needed only with --out.
    from upcross.reproduce.drawing import draw

    return draw(panels, across, title)
