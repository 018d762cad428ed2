"""The sources of a site, the rates of its cells, and where a structure fails."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from upcross.arguments import Array
from upcross.plots.canvas import literal, png, side_by_side
from upcross.risk.result import Risk
from upcross.risk.site import CellRates, Site
from upcross.risk.sources import AreaSource, PointSource

MOST_NAMES = 10
_PLANE = {"xlabel": "Epicentral distance (km)", "ylabel": "Moment magnitude"}


def site_figure(title: str, site: Site) -> bytes:
    """A map of the sources, and the joint rate of magnitude and distance."""
    figure, (area, plane) = side_by_side(title)
    for index, source in enumerate(site.sources):
        colour, label = f"C{index}", _label(site, index) if index < MOST_NAMES else None
        if isinstance(source, AreaSource):
            area.fill(*np.asarray(source.polygon_km).T, alpha=0.45, color=colour, label=label)
        elif isinstance(source, PointSource):
            area.plot(
                *np.asarray(source.position_km), "*", markersize=13, color=colour, label=label
            )
    area.plot(0, 0, "k^", label="Site")
    area.set(xlabel="East (km)", ylabel="North (km)", title="Sources")
    area.set_aspect("equal", "datalim")
    figure.legend(loc="outside lower center", ncols=4, fontsize=9)
    _cells(plane, site.rates(), "Earthquakes a year in each cell")
    plane.set_title("Joint rate")
    return png(figure)


def boundary_figure(title: str, risks: Sequence[Risk]) -> bytes:
    """Each route's boundary, and the cells that the first one analysed."""
    figure, (lines, cells) = side_by_side(title)
    first = risks[0]
    for each, style in zip(risks, ("-", "--", "-."), strict=False):
        label = each.route if len(each.boundary.magnitudes) else f"{each.route}: safe throughout"
        marker = "o" if len(each.boundary.magnitudes) == 1 else ""
        lines.plot(*each.boundary, style, marker=marker, label=label)
    distances = np.array([cell.distance_km for cell in first.cells])
    magnitudes = np.array([cell.magnitude for cell in first.cells])
    fails = np.array([np.log(cell.response.scales["failure"]).mean() < 0 for cell in first.cells])
    cells.plot(distances[~fails], magnitudes[~fails], "o", ms=3, color="0.4", label="safe cell")
    cells.plot(distances[fails], magnitudes[fails], "x", ms=4, color="C3", label="failing cell")
    cells.plot(*first.boundary)
    cells.set(**_PLANE, title=f"The cells of {first.route}")
    lines.set(**_PLANE, title="The median motion brings failure above each line")
    lines.set(xlim=(0, None), ylim=cells.get_ylim())
    figure.legend(loc="outside lower center", ncols=5, fontsize=9)
    return png(figure)


def breakdown_figure(title: str, site: Site, risks: Sequence[Risk]) -> bytes:
    """The rate of failure by cell for the first route, and by source for each."""
    figure, (plane, bars) = side_by_side(title)
    _cells(plane, risks[0].breakdown, "Failures a year in each cell")
    plane.set_title(f"By magnitude and distance, {risks[0].route}")
    rates = np.array([each.breakdown.by_source.sum(axis=(1, 2)) for each in risks])
    shown, height = np.argsort(-rates[0], kind="stable")[:MOST_NAMES], 0.8 / len(risks)
    for index, (each, row) in enumerate(zip(risks, rates, strict=True)):
        bars.barh(np.arange(len(shown)) + index * height, row[shown], height, label=each.route)
    bars.set_yticks(np.arange(len(shown)) + 0.4 - height / 2, [_label(site, i) for i in shown])
    bars.set(xlabel="Failures a year", title="By source", xlim=(0, None))
    bars.ticklabel_format(axis="x", scilimits=(-2, 2))
    bars.invert_yaxis()
    figure.legend(loc="outside lower right", ncols=3, fontsize=9)
    return png(figure)


def _cells(axes: Axes, rates: CellRates, label: str) -> None:
    total: Array = rates.total
    top = total.max() or 1.0
    mesh = axes.pcolormesh(
        rates.distances_km,
        rates.magnitudes,
        np.ma.masked_less(total, 1e-4 * top),
        norm=LogNorm(1e-4 * top, top),
        cmap="YlOrRd",
    )
    axes.set(**_PLANE)
    axes.figure.colorbar(mesh, ax=axes, label=label)


def _label(site: Site, index: int) -> str:
    # A legend leaves out a label that begins with an underscore.
    return f" {literal(site.sources[index].name[:30]) or index + 1}"
