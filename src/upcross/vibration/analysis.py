"""From a system and an excitation to the history of the response."""

import numpy as np

from upcross.arguments import instance
from upcross.errors import InputError
from upcross.excitation.process import Excitation
from upcross.excitation.psd import Tabulated
from upcross.systems.oscillator import Oscillator
from upcross.vibration import accuracy
from upcross.vibration.history import History, LinearHistory


def checked_oscillator(name: str, system: object) -> Oscillator:
    """`system`, which must be an oscillator."""
    return instance(name, system, Oscillator, "ux.Oscillator(period=1, damping=0.05)")


def history_of(
    system: Oscillator,
    excitation: Excitation,
    *,
    start: str,
    local_white: bool,
    free_vibration: bool = False,
) -> History:
    """The response of one system, with the solvers' common options applied."""
    checked_oscillator("system", system)
    instance("excitation", excitation, Excitation, "ux.Excitation(psd, envelope)")
    psd, envelope = excitation.psd, excitation.envelope
    frequency = 1 / system.period
    s0 = float(psd(frequency))
    if not s0:
        raise InputError(
            f"the PSD {psd} is zero at the natural frequency, {frequency:g} Hz; extend its table"
        )
    history = LinearHistory(
        np.array([system.omega]),
        system.damping,
        envelope,
        s0,
        start=start,
        free_vibration=free_vibration,
    )
    if isinstance(psd, Tabulated):
        accuracy.of_local_white(psd, np.array([frequency]), system.damping, envelope, local_white)
    return history
