"""The shape function and the equivalent duration: figs. 1 and 2, Table 1 and eq. 4."""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

import upcross as ux
from upcross.io.tables import Cell
from upcross.reproduce.charts import Axis, Curve, Panel, chart
from upcross.reproduce.exhibits import Printed, Result, knowingly_approximate

TABLE_1 = {
    1.0: ("0.0", "0.166"),
    0.8: ("0.539", "0.136"),
    0.6: ("1.579", "0.108"),
    0.4: ("4.047", "0.077"),
    0.2: ("13.30", "0.050"),
}
EXPONENT = "-1.09"
ZERO_CROSSINGS = 7.5**0.5
"""In a predominant period, for a spectrum proportional to w⁴ exp(-4 w / w0)."""
UNSTATED = (
    "C and the exponent are the author's fit, to curves for a spectrum from earlier papers that "
    "this one does not state. With 2 zero crossings a period in place of our 2.74, C rises by "
    "about 4%. The curves are also not quite straight, so the fit depends on its range: at the "
    "printed exponent C falls by 3% to 9% from τ/T₀ = 3 to 100. Our C is within 3%."
)

Array = NDArray[np.float64]


def shape_functions() -> Result:
    """Eq. 2, for each row of Table 1."""
    times = np.linspace(0, 5, 251)
    curves = [
        Curve(_name(top), times, ux.envelopes.DoubleExponential(1, _envelope(top).shape)(times))
        for top in TABLE_1
    ]
    return chart(Panel(Axis("scaled_time", "Scaled time, s t"), Axis("f", "Shape, f"), curves))


def equivalent_durations(nominal: tuple[float, ...]) -> Result:
    """The three quadrants of fig. 2, for envelopes of about the `nominal` durations."""
    decay = Axis("decay_ratio", "Decay, s / ω₀", log=True)
    duration = Axis("duration_ratio", "Equivalent duration, τ / T₀", log=True)
    mean = Axis("mean_peak", "Mean peak acceleration over β")
    shaped, equivalent = [], []
    for top in TABLE_1:
        decays, peaks, durations = _equivalents(top, nominal)
        fitted = [_envelope(top, tau).decay / (2 * np.pi) for tau in durations]
        shaped.append(Curve(_name(top), decays, peaks, "Recomputed"))
        equivalent.append(Curve(_name(top), durations, decays, "Recomputed"))
        equivalent.append(Curve(_name(top), durations, fitted, "Eq. 4 as printed", "dots"))
    return chart(
        Panel(decay, mean, shaped, "(a) Nonstationary"),
        Panel(duration, mean, [Curve("", *_stationary(), "Recomputed")], "(b) Stationary"),
        Panel(duration, decay, equivalent, "(c) Equal mean peaks"),
    )


def parameters(nominal: tuple[float, ...]) -> Result:
    """Table 1, with C fitted at the printed exponent, and the exponent fitted freely."""
    rows: list[list[Cell]] = []
    printed, slopes = [], []
    for top, (shape, coefficient) in TABLE_1.items():
        decays, _, durations = np.log(_equivalents(top, nominal))
        fitted = float(np.exp(np.mean(decays - float(EXPONENT) * durations)))
        slopes.append(float(np.polyfit(durations, decays, 1)[0]))
        rows.append([top, _envelope(top).shape, fitted, slopes[-1]])
        printed.append(Printed(f"ξ at {_name(top)}", shape, _envelope(top).shape))
        printed.append(Printed(f"C at {_name(top)}", coefficient, fitted, UNSTATED))
    printed.append(Printed("Exponent of eq. 4", EXPONENT, float(np.mean(slopes)), UNSTATED))
    columns = {"scaled_peak_time": "s tm", "shape": "ξ", "c": "C", "exponent": "Best exponent"}
    return Result(columns, rows, printed=printed)


@cache
def _equivalents(top: float, nominal: tuple[float, ...]) -> tuple[Array, Array, Array]:
    """Decays over w0, their mean peaks, and the stationary durations with the same."""
    envelopes = [_envelope(top, duration) for duration in nominal]
    peaks = np.array([_mean_peak(envelope, "rest") for envelope in envelopes])
    durations, steady = _stationary()
    equivalent = np.exp(CubicSpline(steady, np.log(durations))(peaks))
    return np.array([envelope.decay for envelope in envelopes]) / (2 * np.pi), peaks, equivalent


@cache
def _stationary() -> tuple[Array, Array]:
    durations = np.geomspace(2, 128, 7)
    peaks = [_mean_peak(ux.envelopes.Rectangular(tau), "stationary") for tau in durations]
    return durations, np.array(peaks)


def _mean_peak(
    envelope: ux.envelopes.Rectangular | ux.envelopes.DoubleExponential, start: str
) -> float:
    """The first approximation (r = 0) depends on the spectrum only by its rate of crossings.

    A heavily damped oscillator of that rate follows the envelope closely, and serves as the ground.
    """
    ground = ux.Oscillator(2 / ZERO_CROSSINGS, 0.9)
    motion = ux.Excitation(ux.psd.White(1), envelope)
    steady = ux.Excitation(motion.psd, ux.envelopes.Rectangular(1))
    variance = float(ux.covariance(ground, steady, 0, start="stationary").xx)
    with knowingly_approximate():
        return ux.peak_response(ground, motion, "pure_birth_0", start=start).mean / variance**0.5


def _envelope(top: float, duration: float = 10) -> ux.envelopes.DoubleExponential:
    return ux.kameda.envelope(duration, 1, scaled_peak_time=top)


def _name(top: float) -> str:
    return f"s tm = {top}"
