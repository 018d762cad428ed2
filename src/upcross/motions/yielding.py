"""The peak displacements of many bilinear oscillators under one record.

A central-difference recurrence carries them, with coefficients that make the elastic free
vibration exact. The spring is elastic for `hardening` of its stiffness and elastoplastic for the
rest, so a step needs no iteration and no branch, and the oscillators advance as vectors.
"""

import math
from functools import partial

import numpy as np

from upcross.arguments import Array, Indices
from upcross.errors import InputError
from upcross.generated import spectra as kernels
from upcross.generated.support import compiled
from upcross.motions.record import Record

STEPS_A_PERIOD = 40
MOST_STEPS = 100_000_000

# Rows of one flat array. With constant offsets LLVM can prove that they do not overlap.
LANES = 128
CARRY, PLASTIC, ELASTIC, LIMIT, CHANGE, X, Z, PEAK = range(0, 8 * LANES, LANES)
UNROLLED = 4


class BilinearBank:
    """Oscillators of the given periods (s) under `record`, whose strengths are still open."""

    def __init__(self, record: Record, periods: Array, damping: float, hardening: float) -> None:
        # Powers of two keep the groups that share a step few and wide.
        needed = np.maximum(STEPS_A_PERIOD * record.dt / periods, 1)
        self._splits = 2 ** np.ceil(np.log2(needed) - 1e-9).astype(np.int64)
        steps = int(self._splits.max()) * len(record.acceleration)
        if steps > MOST_STEPS:
            raise InputError(
                f"the period {periods.min():g} s needs {steps:,} steps for {record}, and the limit "
                f"is {MOST_STEPS:,}; leave out the shortest periods, or shorten the record"
            )
        self._loads = {n: _loads(record.acceleration, n) for n in set(self._splits.tolist())}
        omegas, h = 2 * np.pi / periods, record.dt / self._splits
        shapes = kernels.unit_responses(omegas * h, damping)
        self._carry, self._gain = kernels.two_step(h, omegas, damping, *shapes)
        self._stiffness, self._hardening = self._gain * omegas**2, hardening

    def peaks(self, members: Indices, yield_displacements: Array) -> Array:
        """The largest |x| in m of the oscillators `members` with these yield displacements."""
        found, splits = np.empty(len(members)), self._splits[members]
        # Displacements in units of the gain spare the loop a multiplication.
        gain = self._gain[members]
        limits = yield_displacements / gain
        for count, loads in self._loads.items():
            if (group := np.flatnonzero(splits == count)).size:
                chosen = members[group]
                found[group] = _peaks(
                    loads,
                    self._carry[chosen],
                    self._stiffness[chosen],
                    self._hardening,
                    limits[group],
                )
        return found * gain


@compiled
def _loads(acceleration: Array, splits: int) -> Array:
    """The mean acceleration under the hat function of each sub-step, and zeros to fill a pass.

    With these, the recurrence integrates a free mass exactly.
    """
    loads = np.zeros((len(acceleration) * splits // UNROLLED + 1) * UNROLLED)
    for i in range(len(acceleration)):
        end = acceleration[i + 1] if i + 1 < len(acceleration) else 0.0
        rise = (end - acceleration[i]) / splits
        for k in range(splits):
            half = (acceleration[i] + k * rise) / 2
            loads[i * splits + k] += half + rise / 6
            loads[i * splits + k + 1] += half + rise / 3
    return loads


@partial(compiled, fastmath={"contract", "nnan", "nsz"})
def _peaks(loads: Array, carry: Array, stiffness: Array, hardening: float, limits: Array) -> Array:
    found = np.empty(len(limits))
    for first in range(0, len(limits), LANES):
        count = min(LANES, len(limits) - first)
        lanes = np.zeros(PEAK + LANES)
        for j in range(count):
            lanes[CARRY + j], lanes[LIMIT + j] = carry[first + j], limits[first + j]
            lanes[ELASTIC + j] = hardening * stiffness[first + j]
            lanes[PLASTIC + j] = (1 - hardening) * stiffness[first + j]
        for i in range(0, len(loads), UNROLLED):
            part = loads[i : i + UNROLLED]
            four = part[0], part[1], part[2], part[3]
            for j in range((count + 15) // 16 * 16):
                change, x, z, peak = lanes[CHANGE + j], lanes[X + j], lanes[Z + j], lanes[PEAK + j]
                for k in range(UNROLLED):
                    change = lanes[CARRY + j] * change - four[k]
                    change = change - lanes[ELASTIC + j] * x - lanes[PLASTIC + j] * z
                    x += change
                    z = min(max(z + change, -lanes[LIMIT + j]), lanes[LIMIT + j])
                    peak = max(peak, abs(x))
                lanes[CHANGE + j], lanes[X + j], lanes[Z + j], lanes[PEAK + j] = change, x, z, peak
        for j in range(count):
            found[first + j] = _free_peak(lanes[j:], hardening)
    return found


@compiled
def _free_peak(lane: Array, hardening: float) -> float:
    """The peak once the free vibration has swung both ways, or has too little energy to matter."""
    change, x, z, peak, limit = lane[CHANGE], lane[X], lane[Z], lane[PEAK], lane[LIMIT]
    stiffness, reversals = lane[ELASTIC] + lane[PLASTIC], 0
    while reversals < 3:
        force = hardening * x + (1 - hardening) * z
        swing = 1.1 * math.sqrt(force**2 + change**2 / stiffness)
        if abs(z - force) + swing <= limit and abs(x - force) + swing <= peak:
            break
        if swing <= 1e-9 * peak and swing <= 1e-3 * limit:
            break
        before, change = change, lane[CARRY] * change - stiffness * force
        x += change
        z = min(max(z + change, -limit), limit)
        peak = max(peak, abs(x))
        reversals += before * change <= 0
    return peak
