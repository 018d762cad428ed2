"""What every figure shares. Figures never touch pyplot, so they need no screen."""

import io

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter


def side_by_side(title: str, panels: int = 2) -> tuple[Figure, list[Axes]]:
    """A figure with gridded panels in a row, under `title`."""
    figure = Figure(figsize=(5 * panels, 4.4), layout="constrained")
    figure.suptitle(literal(title), fontsize=10)
    row = [figure.add_subplot(1, panels, index + 1) for index in range(panels)]
    for axes in row:
        axes.grid(which="both", linewidth=0.4, alpha=0.5)
    return figure, row


def logarithmic(axes: Axes) -> None:
    """Log-log axes with plain numbers. Call it after drawing."""
    axes.set(xscale="log", yscale="log")
    _plain_ticks(axes.xaxis)
    _plain_ticks(axes.yaxis)


def _plain_ticks(axis: Axis) -> None:
    """Label a logarithmic axis at its decades, and at 2 and 5 too if it spans few of them."""
    low, high = axis.get_view_interval()
    if high < 4 * low:
        axis.set_major_locator(MaxNLocator(5))
    elif high < 200 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def literal(text: str) -> str:
    """`text` so that Matplotlib shows it as it is, and does not read mathematics into it."""
    return text.encode(errors="replace").decode().replace("$", r"\$")


def png(figure: Figure) -> bytes:
    """The figure as a PNG file."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130)
    return buffer.getvalue()
