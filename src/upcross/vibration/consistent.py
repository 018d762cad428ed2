"""The PSD that is consistent with a target response spectrum (Jeong 1985, section 3.2)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from upcross.arguments import Array, choice, confidence_level, instance, numbers
from upcross.errors import InputError, warn_of_accuracy
from upcross.excitation import psd
from upcross.excitation.envelopes import Envelope
from upcross.excitation.process import checked_envelope
from upcross.excitation.targets import Target
from upcross.vibration import accuracy
from upcross.vibration.hazard import DECAY_RATES, check_damping, levels_at
from upcross.vibration.history import LinearHistory
from upcross.vibration.quadrature import batches

BAND = (0.1, 33.0)
ORDINATES = 100
MOST_ORDINATES = 20_000


@dataclass(frozen=True, eq=False)
class ConsistentPSD:
    """A PSD fitted to a target."""

    psd: psd.Tabulated
    misfit: float
    """The largest relative residual of the spectral displacements, under the fit's own model."""
    method: str
    """The first-passage method that ran."""
    local_white: bool
    """Whether that model replaces the PSD by its value at each natural frequency."""


def consistent_psd(
    target: Target,
    envelope: Envelope,
    frequencies: ArrayLike | None = None,
    confidence: float = 0.841,
    method: str = "auto",
    local_white: bool = False,
    *,
    free_vibration: bool = False,
) -> ConsistentPSD:
    """The PSD under which each oscillator stays below `target` with the probability `confidence`.

    Each ordinate is fitted alone, as the density of the white noise that gives the target there.
    That is Jeong's local white noise, and it warns unless `local_white` asks for it. Stiff
    oscillators also respond to power far below their resonance, so at high frequencies the true
    spectrum of this PSD lies above the target; a warning names those frequencies.

    Args:
        frequencies: In Hz, at most 20,000. By default 100, evenly spaced in the logarithm over
            as much of 0.1 to 33 Hz as the target covers. The PSD is zero outside them.
        method, free_vibration: As in `first_passage`.
    """
    instance("target", target, Target, "ux.targets.rg160(pga=0.5 * ux.G)")
    checked_envelope(envelope)
    name = _resolve(method, target.damping)
    at = _default_frequencies(target) if frequencies is None else _checked(frequencies)
    fitted, errors, cycles = _fit(target, envelope, at, confidence, name, free_vibration)
    accuracy.of_passage(name, target.damping, cycles, envelope, free_vibration, at)
    if not local_white:
        warn_of_accuracy("the fit is by local white noise; pass local_white=True to accept that")
    accuracy.of_local_white(fitted, at, target.damping, envelope)
    return ConsistentPSD(fitted, float(errors.max()), name, local_white=True)


def ordinate(
    target: Target,
    envelope: Envelope,
    frequency: float,
    confidence: float,
    method: str,
    free_vibration: bool,
) -> tuple[float, str]:
    """One ordinate of the consistent PSD and the method that ran. It warns only of that method."""
    name, at = _resolve(method, target.damping), np.array([frequency])
    fitted, _, cycles = _fit(target, envelope, at, confidence, name, free_vibration)
    accuracy.of_passage(name, target.damping, cycles, envelope, free_vibration)
    return float(fitted.densities[0]), name


def _resolve(method: str, damping: float) -> str:
    name = (
        "vanmarcke_1975" if choice("method", method, ["auto", *DECAY_RATES]) == "auto" else method
    )
    check_damping(name, damping)
    return name


def _fit(
    target: Target,
    envelope: Envelope,
    frequencies: Array,
    confidence: float,
    method: str,
    free_vibration: bool,
) -> tuple[psd.Tabulated, Array, Array]:
    """The PSD, the relative error of each level, and the cycles of strong response."""
    goal = -np.log(confidence_level(confidence))
    wanted = target.sd(1 / frequencies)
    solution = np.empty((3, len(frequencies)))
    for batch in batches(len(frequencies), len(envelope._pieces()[0])):
        omegas = 2 * np.pi * frequencies[batch]
        history = LinearHistory(omegas, target.damping, envelope, free_vibration=free_vibration)
        goals = np.full(len(omegas), goal)
        solution[:, batch] = levels_at(history, method, goals, np.arange(len(omegas)))
    levels, errors, cycles = solution
    # The levels are for a unit density, and a linear response grows as its square root.
    return psd.Tabulated(frequencies, (wanted / levels) ** 2), errors, cycles


def _default_frequencies(target: Target) -> Array:
    shortest, longest = target.period_range
    low, high = max(BAND[0], 1 / longest), 1 / max(1 / BAND[1], shortest)
    if low >= high:
        raise InputError(
            f"the target covers {shortest:g} to {longest:g} s, which is outside the default band "
            f"of {BAND[0]:g} to {BAND[1]:g} Hz; give the frequencies"
        )
    return np.geomspace(low, high, ORDINATES)


def _checked(frequencies: ArrayLike) -> Array:
    at = numbers("frequencies", frequencies, at_least=1e-6, at_most=1e6, remedy="give them in Hz")
    if not 0 < at.size <= MOST_ORDINATES:
        raise InputError(f"give from 1 to {MOST_ORDINATES} frequencies, not {at.size}")
    return np.unique(at)
