"""Expected low-cycle fatigue damage by Miner's rule (Jeong 1985, chapters 4 and 5)."""

import numpy as np
from numpy.typing import ArrayLike

from upcross.arguments import Array, confidence_level, float_or_array, instance, numbers
from upcross.errors import InputError
from upcross.excitation.envelopes import Envelope
from upcross.excitation.process import Excitation
from upcross.excitation.psd import White
from upcross.generated import damage as kernels
from upcross.systems.laws import FatigueLaw
from upcross.systems.oscillator import Oscillator
from upcross.vibration import accuracy
from upcross.vibration.analysis import checked_oscillator, history_of
from upcross.vibration.hazard import levels_at, resolve
from upcross.vibration.history import History
from upcross.vibration.quadrature import Mesh

TOLERANCE = 1e-8


def damage_multiplier(rho: ArrayLike, exponent: ArrayLike) -> Array | float:
    """K: the rate of damage over the stationary rate at the same variances.

    `rho`, from -1 to 1, is the correlation of displacement and velocity, and `exponent`, above 0
    and at most 1000, is that of the fatigue law. K is 0 at rho = -1 and 1 at rho = 0.
    """
    correlation = numbers("rho", rho, at_least=-1, at_most=1)
    power = numbers("exponent", exponent, above=0, at_most=1000)
    try:
        np.broadcast(correlation, power)
    except ValueError:
        raise InputError(
            f"rho and exponent have the shapes {correlation.shape} and {power.shape}, "
            "which do not broadcast"
        ) from None
    return float_or_array(kernels.multiplier(correlation, power))


def expected_damage(
    system: Oscillator,
    excitation: Excitation,
    law: FatigueLaw,
    yield_displacement: ArrayLike,
    *,
    start: str = "rest",
    free_vibration: bool = False,
    local_white: bool = False,
) -> Array | float:
    """The mean Miner sum, of which 1 is failure, for `yield_displacement` in m.

    Each positive peak counts as one cycle of its height. That lies a little above a rainflow
    count (docs/methods.md). After a short motion `free_vibration` can add much. The options are
    those of `first_passage`.
    """
    yields = numbers("yield_displacement", yield_displacement, above=0)
    history = history_of(
        system, excitation, start=start, free_vibration=free_vibration, local_white=local_white
    )
    return float_or_array(_damage(history, law, yields))


def allowable_ductility(
    oscillator: Oscillator,
    envelope: Envelope,
    law: FatigueLaw,
    confidence: float = 0.841,
    method: str = "auto",
    *,
    free_vibration: bool = False,
) -> float:
    """The ductility at which the expected damage of a linear oscillator is 1.

    The ductility is the spectral displacement, not exceeded with the probability `confidence`,
    over the yield displacement. Under local white noise the answer holds for any spectrum.
    `method` and `free_vibration` are as in `first_passage`.
    """
    checked_oscillator("oscillator", oscillator)
    goal = -np.log([confidence_level(confidence)])
    name = resolve(method, oscillator.damping)
    history = history_of(
        oscillator,
        Excitation(White(1.0), envelope),
        start="rest",
        free_vibration=free_vibration,
        local_white=True,
    )
    level, _, cycles = levels_at(history, name, goal)
    at_unit_ductility = _damage(history, law, level)[0]
    accuracy.of_passage(name, oscillator.damping, cycles, envelope, free_vibration)
    return float(at_unit_ductility ** (-1 / law.exponent))


def _damage(history: History, law: FatigueLaw, yields: Array) -> Array:
    instance("law", law, FatigueLaw, "ux.laws.STEEL or ux.FatigueLaw(exponent, constant)")
    mesh = Mesh(history, np.zeros(1, dtype=np.int64), law.exponent)
    mesh.focus(np.array([law.exponent]))
    # One integral serves every yield displacement, and in these units it cannot overflow.
    (unit,) = mesh.largest_sigma()
    (total,), _ = mesh.integrate(
        lambda s, _: kernels.damage_rate(s.sigma, s.rho, s.nu_0, unit, law.exponent, 1.0), TOLERANCE
    )
    with np.errstate(over="ignore"):
        damage: Array = total / law.constant * (unit / yields) ** law.exponent
    if not np.isfinite(damage).all():
        raise InputError(
            f"the damage overflows for a yield displacement of {yields.min():g} m under a "
            f"response of {unit:.3g} m rms; check the units"
        )
    return damage
