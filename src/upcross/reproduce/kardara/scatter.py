"""The field, and the scatter that it causes against its correlation length."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

import upcross as ux
from upcross.reproduce.charts import Axis, Curve, Panel, chart
from upcross.reproduce.exhibits import Printed, Result
from upcross.reproduce.kardara.structures import COV

Response = ux.frames.Displacement | ux.frames.Reaction | ux.frames.Deflection | ux.frames.Moment
UNIT_FIELD = ux.frames.Field(COV, "rational", 1)
FULLY_CORRELATED = 1000


class Example(NamedTuple):
    """A frame, the span that b is measured in, and the report's number of samples."""

    frame: ux.frames.Frame
    span: float
    samples: int


def correlation() -> Result:
    """Eq. 4.1."""
    lags = np.linspace(-4, 4, 161)
    x, y = Axis("lag", "Lag, (x - y) / b"), Axis("correlation", "Correlation, R / variance")
    return chart(Panel(x, y, [Curve("", lags, UNIT_FIELD.rho(lags))]))


def spectrum() -> Result:
    """Eq. 4.2."""
    waves = np.linspace(-12, 12, 241)
    x = Axis("wavenumber_times_b", "Wavenumber times b (rad)")
    y = Axis("density", "Spectral density / (variance times b)")
    return chart(Panel(x, y, [Curve("", waves, np.divide(UNIT_FIELD.spectrum(waves), COV**2))]))


def variation(
    example: Example,
    responses: Mapping[str, Response],
    points: int,
    correlation: str = "rational",
    limit: str = "",
) -> Result:
    """The coefficient of variation, to first order and by simulation.

    `limit` is the value that the report prints for a fully correlated field.
    """

    def cov(response: Response, ratio: float, method: str = "fosm", seed: int = 0) -> float:
        field = ux.frames.Field(COV, correlation, ratio * example.span)
        found = ux.frames.statistics(
            example.frame, field, response, method, samples=example.samples, seed=seed
        )
        return found.std / abs(found.mean if method == "monte_carlo" else found.nominal)

    ratios, curves, gaps, findings = np.geomspace(0.01, 100, points), [], [], []
    for name, response in responses.items():
        first = np.array([cov(response, ratio) for ratio in ratios])
        sampled = [cov(response, r, "monte_carlo", seed) for seed, r in enumerate(ratios[::3])]
        case = name if len(responses) > 1 else ""
        curves.append(Curve(case, ratios, first, "First order"))
        curves.append(Curve(case, ratios[::3], sampled, f"{example.samples} samples", "dots"))
        gaps += list(sampled / first[::3] - 1)
        findings.append(
            f"{name}: at most {first.max():.3f}, at b/L = {ratios[first.argmax()]:.3g}."
        )
    findings.append(
        f"The simulated values differ from these by {np.sqrt(np.mean(np.square(gaps))):.1%} rms, "
        f"and their standard error is {(2 * example.samples) ** -0.5:.1%}."
    )
    printed = [
        Printed("Limit for large b/L", limit, cov(response, FULLY_CORRELATED))
        for response in responses.values()
        if limit
    ]
    x = Axis("b_over_span", "Correlation length over span, b/L", log=True)
    y = Axis("cov", "Standard deviation over mean")
    return chart(Panel(x, y, curves), printed=printed, findings=findings)
