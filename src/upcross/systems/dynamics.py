"""What every solver needs of a system: a chain of storeys that share one model's kernels."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dgeev

from upcross.arguments import Array, instance
from upcross.errors import InputError
from upcross.generated import integrator
from upcross.generated.support import address_of
from upcross.systems.modules import packed, unpacked

FORMAT_VERSION = 1
"""The version of the emitted model modules, which users keep."""


@dataclass(frozen=True, eq=False)
class Dynamics:
    """The states are each storey's in turn, with its drift as the displacement."""

    kernels: ModuleType
    parameters: Array
    """One row for each storey."""
    masses: Array
    observed: tuple[int, ...] = (0,)
    """The storeys whose drifts add up to the observed displacement."""

    @classmethod
    def single(cls, kernels: ModuleType, *parameters: float) -> "Dynamics":
        """A model on its own."""
        return cls(kernels, np.array([parameters], dtype=np.float64), np.ones(1))

    def __reduce__(self) -> tuple[object, ...]:
        # What is cached stays behind, since it holds addresses in this process.
        return _received, (packed(self.kernels), self.parameters, self.masses, self.observed)

    @property
    def linear(self) -> bool:
        """Whether the equations are linear."""
        return bool(self.kernels.LINEAR)

    @property
    def hysteretic(self) -> bool:
        """Whether a nonlinear storey has states beyond its drift and velocity, or limits."""
        return self.kernels.LIMITED or (not self.linear and len(self.kernels.STATES) > 2)

    @cached_property
    def size(self) -> int:
        """The number of states."""
        return len(self.kernels.STATES) * len(self.masses)

    def rows(self, which: int) -> list[int]:
        """The states that add up to the observed displacement (0) or velocity (1)."""
        return [len(self.kernels.STATES) * s + self.kernels.OBSERVED[which] for s in self.observed]

    def every(self, which: int) -> slice:
        """The states that are a storey's drift (0) or its velocity (1)."""
        return slice(self.kernels.OBSERVED[which], None, len(self.kernels.STATES))

    @cached_property
    def observer(self) -> Array:
        """Three rows that take the flat covariance of the states to q11, q12 and q22."""
        x, v = np.zeros((2, self.size))
        x[self.rows(0)] = v[self.rows(1)] = 1
        return np.array([np.outer(a, b).ravel() for a, b in ((x, x), (x, v), (v, v))])

    @cached_property
    def gain(self) -> Array:
        """The factor of the ground acceleration in each rate. It reaches only the lowest drift."""
        gain = np.zeros(self.size)
        gain[: len(self.kernels.STATES)] = self.kernels.gain.scalar(0.0, *self.parameters[0])
        if not np.isfinite(gain).all() or not gain.any():
            raise InputError(
                f"the input of the model {self.kernels.NAME!r} has the factors {gain.tolist()} for "
                "these parameters; they must be finite, and not all zero"
            )
        return gain

    @cached_property
    def coupling(self) -> Array:
        """Each drift's acceleration from those that the storeys below, here and above have alone.

        A floor feels its own storey's force and, reversed, that of the storey above.
        """
        ratios = self.masses[1:] / self.masses[:-1]
        coupling = np.tile([0.0, 1.0, 0.0], (len(self.masses), 1))
        coupling[1:, 0], coupling[1:, 1], coupling[:-1, 2] = -1.0, 1 + ratios, -ratios
        return coupling

    @cached_property
    def structure(self) -> integrator.Structure:
        """The system as the covariance integrator takes it."""
        return integrator.Structure(
            address_of(self.kernels.linearise),
            self.parameters,
            self.coupling,
            self.kernels.OBSERVED[1],
            self.gain,
            floors=np.full(self.size, 1e-100),
        )

    def state_matrix(self, covariance: Array) -> Array:
        """The equivalent-linear matrix at `covariance`. Limits on the states are left out."""
        scratch = np.zeros((3, self.size**2))
        integrator.linearise(self.structure, np.ravel(covariance), scratch)
        if not np.isfinite(scratch[0]).all():
            raise InputError(
                f"the model {self.kernels.NAME!r} has no finite linearisation for its parameters "
                f"{self.parameters[0].tolist()} at the variances {np.diag(covariance).tolist()}"
            )
        return scratch[0].reshape(self.size, self.size)

    @cached_property
    def _near_rest(self) -> tuple[Array, Array]:
        small, smaller = (self.state_matrix(size * np.eye(self.size)) for size in (1e-40, 1e-60))
        return small, smaller

    @cached_property
    def sticks(self) -> bool:
        """Whether the linearisation grows without bound near rest, as it does with friction."""
        small, smaller = self._near_rest
        return bool((np.abs(smaller) > 1.001 * np.abs(small)).any())

    @cached_property
    def at_rest(self) -> Array:
        """The state matrix for small motions, less any entry that has no limit there."""
        small, smaller = self._near_rest
        return np.where(np.isclose(small, smaller, rtol=1e-3, atol=0), smaller, 0.0)

    @cached_property
    def poles(self) -> NDArray[np.complex128]:
        """Those of small motions, 1/s."""
        return poles_of(self.at_rest)

    @cached_property
    def first_mode(self) -> complex:
        """The pole of the slowest mode of small motions, 1/s."""
        return slowest_mode(self.at_rest)

    def advance(self, path: Array, begin: Array, end: Array, dt: float) -> None:
        """Fill `path[1:]`, by step, state and lane, under ground accelerations by step and lane."""
        if len(self.masses) == 1:
            self.kernels.advance(path, begin, end, dt, self.parameters[0])
        else:
            self.kernels.advance_storeys(path, begin, end, dt, self.parameters, self.coupling)


def _received(
    package: str | bytes, parameters: Array, masses: Array, observed: tuple[int, ...]
) -> Dynamics:
    # An array may arrive read-only, for which numba would compile each kernel again.
    return Dynamics(unpacked(package), np.array(parameters), masses, observed)


class System(ABC):
    """The base of everything that a solver takes as its system. Every system can be pickled."""

    @property
    @abstractmethod
    def _dynamics(self) -> Dynamics: ...


def dynamics_of(system: System) -> Dynamics:
    """The dynamics of `system`, which must be one."""
    example = "ux.Oscillator(period=1, damping=0.05), or a built model called with its parameters"
    return instance("system", system, System, example)._dynamics


def refuse_instability(matrix: Array, dynamics: Dynamics) -> None:
    """Raise if a motion under `matrix` would grow by itself."""
    poles = poles_of(matrix)
    if poles.real.max() > 1e-7 * np.abs(poles).max():
        worst = poles[poles.real.argmax()]
        cause = "negative damping" if worst.imag else "negative stiffness"
        raise InputError(
            f"the model {dynamics.kernels.NAME!r} is unstable: it has {cause}, so that a motion "
            f"grows at {worst.real:.3g} /s"
        )


def poles_of(matrix: Array) -> NDArray[np.complex128]:
    """The eigenvalues. NumPy's wrapper would take longer than a short covariance analysis."""
    real, imaginary, *_ = dgeev(matrix, compute_vl=False, compute_vr=False)
    return real + 1j * imaginary


def slowest_mode(matrix: Array) -> complex:
    """The oscillating pole of lowest frequency or, if none oscillates, the fastest pole."""
    poles = sorted(poles_of(matrix).tolist(), key=abs)
    # Hysteretic states add poles at zero, which rounding can make look like a slow swing.
    least = 1e-7 * abs(poles[-1])
    return next((pole for pole in poles if pole.imag > max(0.05 * abs(pole), least)), poles[-1])
