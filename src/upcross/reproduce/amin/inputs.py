"""The paper's two inputs, and its model of the ground."""

import math

import upcross as ux

DURATION = 25
"""s."""
DECAYS = (0.18, 0.23)
"""The paper's range of c, 1/s. Its tables are met with the first."""
ENVELOPES = {
    "Input 1": ux.envelopes.AminAng(1.5, 15, DECAYS[0], DURATION),
    "Input 2": ux.envelopes.Rectangular(DURATION),
}
FILTERS = ((5, 0.5), (5, 0.6), (4, 0.5), (4, 0.6))
"""The corners of the paper's ranges of frequency (Hz) and damping."""
GROUND = ux.psd.LowPass(*FILTERS[0], s0=0.01)
"""The corner whose correlation has the printed first zero."""


def case(period: float, damping: float, name: str) -> tuple[ux.Oscillator, ux.Excitation]:
    """An oscillator, and the input of that `name` at the intensity for which sigma_0 is 1."""
    oscillator = ux.Oscillator(period, damping)
    intensity = 4 * damping * oscillator.omega**3  # Eq. 8.
    return oscillator, ux.Excitation(ux.psd.White(intensity / (2 * math.pi)), ENVELOPES[name])
