"""The model of the ground motion and the spectra of its samples: figs. 1 to 5 and 9."""

import numpy as np
from numpy.typing import NDArray

import upcross as ux
from upcross.reproduce.amin.inputs import DECAYS, DURATION, ENVELOPES, FILTERS, GROUND
from upcross.reproduce.charts import Axis, Curve, Panel, chart
from upcross.reproduce.exhibits import Printed, Result

FREQUENCY = Axis("frequency_hz", "Natural frequency (Hz)", log=True)
DUCTILITIES = (1, 2, 5, 10)


def correlation() -> Result:
    """The filter is an oscillator under white noise, so this is that oscillator's correlation."""
    lags, curves = np.linspace(0, 0.4, 401), []
    noise = ux.Excitation(ux.psd.White(1), ux.envelopes.Rectangular(1))
    for frequency, damping in FILTERS:
        ground = ux.Oscillator(1 / frequency, damping)
        found = np.asarray(ux.two_time_covariance(ground, noise, lags, 0, start="stationary").xx)
        curves.append(Curve(_filter_name(frequency, damping), lags, found / found[0]))
    zeros = [_first_zero(lags, np.asarray(curve.y)) for curve in curves]
    return chart(
        Panel(Axis("lag_s", "Lag (s)"), Axis("correlation", "Correlation coefficient"), curves),
        printed=[Printed(f"First zero (s), {curves[0].case}", "0.08", zeros[0])],
        findings=[f"The first zero lies from {min(zeros):.3f} to {max(zeros):.3f} s."],
    )


def intensities() -> Result:
    """Eq. 2 at both ends of the range of c, and the constant intensity."""
    times = np.linspace(0, DURATION, 251)
    envelopes = {f"Input 1, c = {c} /s": ux.envelopes.AminAng(1.5, 15, c, DURATION) for c in DECAYS}
    curves = [Curve(name, times, np.square(shape(times))) for name, shape in envelopes.items()]
    curves.append(Curve("Input 2", times, np.square(ENVELOPES["Input 2"](times)), style="dashed"))
    x, y = Axis("time_s", "Time (s)"), Axis("intensity", "Intensity over its largest, I / I₀")
    return chart(Panel(x, y, curves))


def deformation_spectra(motions: int, points: int) -> Result:
    """The mean elastic spectrum of `motions` samples, each scaled to the same peak velocity."""
    frequencies = np.geomspace(0.1, 20, points)
    records = [_without_drift(record) for record in _motions("Input 1", motions)]
    speeds = np.array([[ux.measures(record).pgv] for record in records])
    curves = [
        Curve(f"Damping {damping:.0%}", frequencies, np.mean(spectra.psv / speeds, axis=0))
        for damping in (0, 0.02, 0.1)
        for spectra in [ux.response_spectrum(records, 1 / frequencies, damping)]
    ]
    y = Axis("psv_over_pgv", "Pseudo-velocity over peak ground velocity", log=True)
    return chart(Panel(FREQUENCY, y, curves))


def spectral_density() -> Result:
    """Eq. 4, over its value at zero frequency."""
    at, slow = np.geomspace(0.05, 20, 131), np.linspace(0, 0.5, 11)
    densities = {_filter_name(*corner): ux.psd.LowPass(*corner, s0=1) for corner in FILTERS}
    change = max(np.abs(np.subtract(psd(slow), 1)).max() for psd in densities.values())
    x = Axis("frequency_hz", "Frequency (Hz)", log=True)
    y = Axis("density", "Spectral density over that at 0 Hz")
    return chart(
        Panel(x, y, [Curve(name, at, psd(at)) for name, psd in densities.items()]),
        findings=[f"For periods of 2 s and longer it is flat to {change:.1%}."],
    )


def elastoplastic_spectra(pairs: int, points: int) -> Result:
    """One comparable pair, as in the paper, and the mean of many."""
    frequencies = np.geomspace(0.1, 10, points)
    shaped, steady = (
        2 * np.pi * frequencies * np.asarray(spectra.yield_displacement)
        for name in ENVELOPES
        for spectra in [
            ux.ductility_spectrum(_motions(name, pairs), 1 / frequencies, DUCTILITIES, 0.02)
        ]
    )
    y = Axis("yield_velocity_m_s", "Yield pseudo-velocity, ω₀ uy (m/s)", log=True)

    def panel(count: int, title: str) -> Panel:
        curves = []
        for index, ductility in enumerate(DUCTILITIES):
            one, other = shaped[:count, index].mean(axis=0), steady[:count, index].mean(axis=0)
            curves.append(Curve(f"Ductility {ductility}", frequencies, one, "Nonstationary"))
            curves.append(
                Curve(f"Ductility {ductility}", frequencies, other, "Stationary", "dashed")
            )
        return Panel(FREQUENCY, y, curves, title)

    excess = (steady.mean(axis=0) / shaped.mean(axis=0)).mean(axis=-1) - 1
    finding = (
        "From one pair, the paper finds the effect negligible for an elastic system, and growing "
        f"with the ductility. Over {pairs} pairs and all frequencies, the stationary motion needs "
        f"{excess[0]:.0%} more strength if elastic, and {excess[-1]:.0%} more at a ductility of "
        f"{DUCTILITIES[-1]}."
    )
    return chart(panel(1, "One pair"), panel(pairs, f"Mean of {pairs} pairs"), findings=[finding])


def _motions(name: str, count: int) -> list[ux.Record]:
    """The two inputs share their random numbers. Input 1 is shaped before it is filtered."""
    excitation = ux.Excitation(GROUND, ENVELOPES[name])
    return ux.sample_motions(excitation, count, seed=0, dt=0.01, shot_noise=name == "Input 1")


def _without_drift(record: ux.Record) -> ux.Record:
    """Less the parabola that leaves the least mean square of the velocity."""
    measured, powers = ux.measures(record), np.arange(1, 4)
    times = measured.times[:, None]
    weights = np.linalg.lstsq(times**powers, measured.velocity)[0]
    return ux.Record(record.acceleration - (powers * times ** (powers - 1)) @ weights, record.dt)


def _first_zero(lags: NDArray[np.float64], values: NDArray[np.float64]) -> float:
    after = int(np.argmax(values < 0))
    return float(np.interp(0, values[[after, after - 1]], lags[[after, after - 1]]))


def _filter_name(frequency: float, damping: float) -> str:
    return f"{frequency} Hz, damping {damping}"
