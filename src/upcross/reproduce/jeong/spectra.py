"""The design spectrum and the PSDs that are consistent with it: figs. 3.10 to 3.15."""

from functools import cache

import numpy as np

import upcross as ux
from upcross.reproduce.charts import Axis, Curve, Panel, chart
from upcross.reproduce.exhibits import Printed, Result, knowingly_approximate

PGA = 0.5 * ux.G
CONFIDENCE = 0.841
DURATIONS = (10, 20, 30)
DAMPINGS = (0.02, 0.1)
CORNERS = (0.25, 2.5, 9, 33)
"""Of the design spectrum, Hz."""
SHOWN = np.union1d(np.geomspace(0.1, 33, 100)[:-1], CORNERS)
FREQUENCY = Axis("frequency_hz", "Natural frequency (Hz)", log=True)
PSV = Axis("psv_m_s", "Pseudo-velocity (m/s)", log=True)
DENSITY = Axis("psd_m2_s3", "PSD, two-sided per rad/s (m²/s³)", log=True)


@cache
def motion(duration: float, damping: float) -> ux.Excitation:
    """The process of section 3.2. Its band is wide enough for a softened oscillator."""
    target, envelope = ux.targets.rg160(PGA, damping), ux.envelopes.Jennings(duration)
    frequencies = np.concatenate([np.geomspace(0.02, 0.095, 25), SHOWN, [40]])
    with knowingly_approximate():
        fit = ux.consistent_psd(target, envelope, frequencies, CONFIDENCE, "mason_iwan", True)
    return ux.Excitation(fit.psd, envelope)


def design_spectra() -> Result:
    """RG 1.60, at the five dampings of the guide."""
    curves = [
        Curve(f"Damping {100 * damping:g}%", SHOWN, 2 * np.pi * SHOWN * target.sd(1 / SHOWN))
        for damping in (0.005, 0.02, 0.05, 0.07, 0.1)
        for target in [ux.targets.rg160(PGA, damping)]
    ]
    return chart(Panel(FREQUENCY, PSV, curves))


def by_duration(damping: float) -> Result:
    """The PSD for each duration."""
    densities = {td: np.asarray(motion(td, damping).psd(SHOWN)) for td in DURATIONS}
    curves = [Curve(f"Duration {td} s", SHOWN, density) for td, density in densities.items()]
    ratio, low = densities[10] / densities[30], SHOWN < 1
    top = SHOWN[low][densities[10][low].argmax()]
    return chart(
        Panel(FREQUENCY, DENSITY, curves),
        printed=[Printed("Peak of the 10 s PSD below 1 Hz (Hz)", "0.25", top)],
        findings=[
            f"The PSD for 10 s is {ratio.min():.2f} to {ratio.max():.2f} times that for 30 s."
        ],
    )


def by_damping(duration: float) -> Result:
    """The PSD for each damping."""
    curves = [Curve(f"Damping {z:.0%}", SHOWN, motion(duration, z).psd(SHOWN)) for z in DAMPINGS]
    finding = f"Their logarithms differ by {_mismatch(duration):.2f} rms."
    return chart(Panel(FREQUENCY, DENSITY, curves), findings=[finding])


def best_duration(durations: tuple[int, ...]) -> Result:
    """The duration at which the PSDs of the two dampings agree best."""
    bands = {"all": (0.1, 33), "corners": (0.25, 9)}
    rows = [[td, *(_mismatch(td, band) for band in bands.values())] for td in durations]
    whole, inner = (durations[index] for index in np.argmin(rows, axis=0)[1:])
    reason = (
        'The thesis says "slightly longer than 20 seconds", by eye from three durations. The '
        f"least is shallow, and depends on the band: it lies at {whole} s for 0.1 to 33 Hz, and at "
        f"{inner} s for 0.25 to 9 Hz."
    )
    columns = {
        "duration_s": "Duration (s)",
        "mismatch": "rms log ratio, 0.1 to 33 Hz",
        "inner_mismatch": "0.25 to 9 Hz",
    }
    return Result(columns, rows, printed=[Printed("Best duration (s)", "20", whole, reason)])


def _mismatch(duration: float, band: tuple[float, float] = (0.1, 33)) -> float:
    at = np.geomspace(*band, 200)
    light, heavy = (motion(duration, damping).psd(at) for damping in DAMPINGS)
    return float(np.sqrt(np.mean(np.log(light / heavy) ** 2)))
