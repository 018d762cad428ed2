"""The risk fragment's second method: an inelastic spectrum, modes, and equivalent loops."""

import math

import numpy as np

from upcross.arguments import Array
from upcross.excitation.targets import Tabulated
from upcross.generated import risk as kernels
from upcross.risk.routes.route import BuildingRoute, Cell

RIGID, AMPLIFIED = 1 / 33, 1 / 8
"""Newmark and Hall's periods Ta and Tb, s."""
DUCTILITIES = np.geomspace(1, 1e4, 400)


def strength_reduction(periods: Array, ductility: Array, corner: float) -> Array:
    """Newmark and Hall's elastic force over the yield force, for the corner period Tc."""
    share = _amplified(periods)
    equal_energy = (2 * ductility - 1) ** (share / 2)
    # The cap only matters where the corner is so short that their five branches overlap.
    return np.maximum(equal_energy, np.minimum(ductility * periods / corner, ductility**share))


def _amplified(periods: Array) -> Array:
    return np.clip(np.log(periods / RIGID) / math.log(AMPLIFIED / RIGID), 0, 1)


def corner_period(target: Tabulated) -> float:
    """Where the largest pseudo-acceleration and the largest pseudo-velocity meet, s."""
    return float((target.accelerations * target.periods).max() / target.accelerations.max())


def _damping_factor(periods: Array, dampings: Array, corner: float) -> Array:
    """Newmark and Hall's median amplification, over that at 5%."""
    logs = np.log(np.clip(100 * dampings, 0.5, 20))
    acceleration = (3.21 - 0.68 * logs) / (3.21 - 0.68 * math.log(5))
    velocity = (2.31 - 0.41 * logs) / (2.31 - 0.41 * math.log(5))
    return np.where(periods < corner, acceleration ** _amplified(periods), velocity)


class PseudoDynamic(BuildingRoute):
    """The spectrum's ductility is that of the worst storey. There is one sample."""

    def __init__(self, cell: Cell) -> None:
        super().__init__(cell)
        periods, shapes = self.building.periods, self.building._modal_drifts
        corner, dampings = corner_period(cell.target), self.building.damping * periods[0] / periods
        psa = cell.target.psa(np.maximum(periods, cell.target.period_range[0]))
        elastic = _damping_factor(periods, dampings, corner) * psa * (periods / (2 * math.pi)) ** 2
        ductility = DUCTILITIES[:, None]
        inelastic = elastic * ductility / strength_reduction(periods, ductility, corner)
        # By assumed ductility and storey, under the spectrum as it is.
        self.unit = np.sqrt(inelastic**2 @ shapes.T**2) / self.yields
        # The scale at which each assumption comes true. Solving for it needs no iteration.
        self.scales = np.maximum.accumulate(DUCTILITIES / self.unit.max(axis=1))
        strain = self.building.stiffnesses * shapes[:, 0] ** 2
        self.shares = strain / strain.sum()

    def demands(self, scales: Array) -> tuple[Array, Array]:
        unit = np.transpose([np.interp(scales, self.scales, column) for column in self.unit.T])
        ductility = scales[:, None] * unit
        peak, hardening = np.maximum(ductility, 1), np.array([s.hardening for s in self.springs])
        # Each storey takes its secant stiffness at the peak, in Rayleigh's quotient.
        flexibility = (peak / (1 + hardening * (peak - 1))) @ self.shares
        loops = self.cell.duration / (self.building.periods[0] * np.sqrt(flexibility[:, None]))
        # The peak is the amplitude that one half cycle of them all exceeds.
        sigma = peak / np.sqrt(2 * np.log1p(2 * loops))
        energy = loops * kernels.mean_loop_energy(peak, sigma, hardening)
        return ductility[:, None], energy[:, None]
