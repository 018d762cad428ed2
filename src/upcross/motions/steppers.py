"""Two ways to step a system through a block of records, keeping its peaks and energies."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from upcross.arguments import Array
from upcross.generated import sampling
from upcross.generated.support import compiled
from upcross.systems.dynamics import Dynamics, poles_of, slowest_mode


class Tally(NamedTuple):
    """What a run comes to. The last axis is the lane, and any before it is the storey.

    Forces and energies are for a unit mass of the floor above.
    """

    peak: Array
    peak_drifts: Array
    peak_forces: Array
    peak_accelerations: Array
    damping: Array
    hysteretic: Array
    final_drifts: Array


class Stepper(ABC):
    """Takes a system from rest through runs of ground acceleration, by step and lane."""

    def __init__(self, dynamics: Dynamics, lanes: int, dt: float) -> None:
        self.dynamics, self.dt = dynamics, dt
        self.storeys, self.states = len(dynamics.masses), len(dynamics.kernels.STATES)
        self.x, self.v = dynamics.kernels.OBSERVED
        self.last = np.zeros((dynamics.size, lanes))

    @staticmethod
    @abstractmethod
    def longest_step(dynamics: Dynamics, durations: Array) -> Array:
        """The step (s) that suits the system for motions of each duration."""

    @abstractmethod
    def advance(self, ground: Array, trace: bool) -> tuple[Array, Array]:
        """Step through `ground`, whose first row is the last of the run before.

        With `trace` it gives the states and each storey's acceleration on its own at every row.
        """

    @abstractmethod
    def tally(self) -> Tally:
        """The peaks and energies so far."""


class RungeKutta(Stepper):
    """The models' own steps of the fourth order."""

    def __init__(self, dynamics: Dynamics, lanes: int, dt: float) -> None:
        super().__init__(dynamics, lanes, dt)
        self._peak, self._peaks = np.zeros(lanes), np.zeros((3, self.storeys, lanes))
        self._work = np.zeros((self.storeys, 2, lanes))

    @staticmethod
    def longest_step(dynamics: Dynamics, durations: Array) -> Array:
        """Only a start: the halving of the step finds what the motion needs."""
        first, poles = modes(dynamics)
        pace = max(abs(first) * 32 / (2 * math.pi), np.abs(poles).max() / 1.5)
        return durations / np.maximum(durations * pace, 32)

    def advance(self, ground: Array, trace: bool) -> tuple[Array, Array]:
        dynamics, path = self.dynamics, np.empty((len(ground), *self.last.shape))
        path[0] = self.last
        dynamics.advance(path, ground[:-1], ground[1:], self.dt)
        self.last = path[-1]
        sampling.track_peaks(observed(dynamics, path), 0, 1, self.dt, self._peak)
        for storey, parameters in enumerate(dynamics.parameters):
            row = storey * self.states
            sampling.track_peaks(path, row + self.x, row + self.v, self.dt, self._peaks[0, storey])
            dynamics.kernels.dissipate(path, row, self.dt, parameters, self._work[storey])
        forces = self._held(path, ground) if dynamics.sticks else forces_along(dynamics, path)
        floors = floor_accelerations(dynamics, forces, ground)
        for peaks, values in zip(self._peaks[1:], (forces, floors), strict=True):
            np.maximum(peaks, _largest(values), out=peaks)
        return path, forces

    def tally(self) -> Tally:
        drifts, forces, floors = self._peaks
        damping, hysteretic = self._work.swapaxes(0, 1)
        final = self.last[self.x :: self.states]
        return Tally(self._peak, drifts, forces, floors, damping, hysteretic, final)

    def _held(self, path: Array, ground: Array) -> Array:
        """The forces where friction may stick, so that the velocity only chatters about zero.

        Of the forces that the velocities within that chatter give, the true one comes nearest to
        holding the storey still (Filippov's rule).
        """
        dynamics, speeds = self.dynamics, path[:, self.v :: self.states]
        margin = np.where(np.abs(speeds) < self._chatter, self._chatter, 0.0)
        low, high = (forces_along(dynamics, path, speeds + side * margin) for side in (1, -1))
        return _hold(low, high, ground, dynamics.coupling)

    @cached_property
    def _chatter(self) -> Array:
        """For each storey, the velocity that its own damping would reverse within two steps."""
        dynamics, speeds = self.dynamics, np.ones((self.storeys, 1))
        for _ in range(20):
            forces = forces_along(dynamics, np.zeros((1, dynamics.size, 1)), speeds)[0]
            speeds = 2 * self.dt * dynamics.coupling[:, 1, None] * np.abs(forces)
        return speeds


class Leapfrog(Stepper):
    """Steps of the second order with one evaluation of the forces, for bilinear springs."""

    DETUNING = 0.002

    def __init__(self, dynamics: Dynamics, lanes: int, dt: float) -> None:
        super().__init__(dynamics, lanes, dt)
        kernels = dynamics.kernels
        self._bank = _aligned_zeros((self.storeys + 2) * kernels.OWN)
        self._parts = self._bank.reshape(self.storeys + 2, -1, kernels.LANES)[..., :lanes]
        self._watched = np.zeros(self.storeys)
        self._watched[list(dynamics.observed)] = 1
        self._end: Array | None = None

    @staticmethod
    def longest_step(dynamics: Dynamics, durations: Array) -> Array:
        """A step raises a mode's frequency by the share (omega dt)² / 24, which tells over as many
        radians as the mode remembers. Its part in the drifts falls with its frequency.
        """
        slowest, poles = modes(dynamics)
        first, fastest = abs(slowest), np.abs(poles).max()
        memory = np.abs(poles) / np.maximum(-poles.real, 1 / durations[:, None])
        detuning = (np.abs(poles) * first * memory).max(axis=1) / 24
        steps = np.minimum(np.sqrt(Leapfrog.DETUNING / detuning), durations / 256)
        return np.minimum(steps, min(0.05 / first, 0.3 / fastest))

    def advance(self, ground: Array, trace: bool) -> tuple[Array, Array]:
        rows, lanes = ground.shape
        path = np.empty((rows if trace else 2, self.dynamics.size + self.storeys, lanes))
        if self._end is None:
            # The velocity lags by half a step, and must be zero at the start.
            self._parts[1, self.v] = self.dt / 2 * ground[0]
            self._leap(ground[:1], path[:1])
        else:
            path[0] = self._end
        self._leap(ground[1:-1], path[1:-1])
        self._leap(ground[-1:], path[-1:])
        self._end, self.last = path[-1], path[-1, : self.dynamics.size]
        return path[:, : self.dynamics.size], path[:, self.dynamics.size :]

    def tally(self) -> Tally:
        dynamics, kernels = self.dynamics, self.dynamics.kernels
        first = (kernels.PEAK_DRIFT - kernels.OWN) // kernels.LANES
        drifts, forces, floors, damping, hysteretic = self._parts[1:-1, first:].swapaxes(0, 1)
        states = self.last.reshape(self.storeys, self.states, -1).swapaxes(0, 1)
        *powers, recoverable = kernels.dissipation(*states, *dynamics.parameters.T[:, :, None])
        # The trapezoidal rule gives the last row half of the weight that it got.
        damping = self.dt * (damping - powers[0] / 2)
        hysteretic = self.dt * (hysteretic - powers[1] / 2) - recoverable
        return Tally(self._parts[0, 0], drifts, forces, floors, damping, hysteretic, states[self.x])

    def _leap(self, ground: Array, path: Array) -> None:
        dynamics = self.dynamics
        dynamics.kernels.leap_storeys(
            self._bank, ground, self.dt, dynamics.parameters, dynamics.coupling, self._watched, path
        )


def modes(dynamics: Dynamics) -> tuple[complex, NDArray[np.complex128]]:
    """The first mode's pole for small motions, and every pole."""
    return slowest_mode(dynamics.at_rest), poles_of(dynamics.at_rest)


def observed(dynamics: Dynamics, path: Array) -> Array:
    """The path of the observed displacement and velocity alone."""
    both = np.zeros((len(path), 2, path.shape[2]))
    for which in (0, 1):
        for row in dynamics.rows(which):
            both[:, which] += path[:, row]
    return both


def forces_along(dynamics: Dynamics, path: Array, speeds: Array | float | None = None) -> Array:
    """Each storey's acceleration on its own, with `speeds`, if given, for the path's velocities."""
    if speeds is not None:
        path = path.copy()
        path[:, dynamics.kernels.OBSERVED[1] :: len(dynamics.kernels.STATES)] = speeds
    forces = np.empty((len(path), len(dynamics.masses), path.shape[2]))
    dynamics.kernels.restore(path, dynamics.parameters, forces)
    return forces


def floor_accelerations(dynamics: Dynamics, forces: Array, ground: Array) -> Array:
    """The absolute acceleration of each floor, by step, floor and lane."""
    floors = forces.copy()
    floors[:, :-1] += dynamics.coupling[:-1, 2, None] * forces[:, 1:]
    # In a user's model the input need not enter as -a.
    if direct := 1 + dynamics.gain[dynamics.kernels.OBSERVED[1]]:
        floors[:, 0] += direct * ground
    return floors


@compiled
def _hold(low: Array, high: Array, ground: Array, coupling: Array) -> Array:
    """The forces between `low` and `high` that leave the storeys the least acceleration.

    Each storey's is part of its neighbours' load, so they are found by projected over-relaxation.
    """
    forces, storeys = np.empty(low.shape), len(coupling)
    relaxation = 2 / (1 + math.sin(math.pi / (2 * storeys)))
    for lane in range(low.shape[2]):
        trial = np.zeros(storeys + 2)
        for k in range(len(low)):
            trial[0] = ground[k, lane]
            for _ in range(30 * storeys):
                change, size = 0.0, 0.0
                for s in range(storeys):
                    slip = coupling[s, 1] * trial[s + 1] + coupling[s, 2] * trial[s + 2] - trial[s]
                    force = trial[s + 1] - relaxation * slip / coupling[s, 1]
                    force = min(max(force, low[k, s, lane]), high[k, s, lane])
                    change, size = change + abs(force - trial[s + 1]), size + abs(force)
                    forces[k, s, lane] = trial[s + 1] = force
                if change <= 1e-7 * size:
                    break
    return forces


def _largest(values: Array) -> Array:
    """The largest size along the first axis. NumPy is slow at that when the rows are short."""
    sizes = np.abs(values)
    while len(sizes) > 1:
        half = (len(sizes) + 1) // 2
        sizes = np.maximum(sizes[:half], sizes[-half:])
    return sizes[0]


def _aligned_zeros(size: int) -> Array:
    """Zeros that begin on a cache line, so that no vector straddles two."""
    spare = np.zeros(size + 8)
    start = -spare.ctypes.data % 64 // 8
    return spare[start : start + size]
