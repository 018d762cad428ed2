"""A motion as a window times a sum of Fourier components, and what each adds to a response."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from upcross.arguments import Array, Indices, settle
from upcross.generated import spectra as kernels
from upcross.generated.support import compiled
from upcross.motions.elastic import padded

Coefficients = NDArray[np.complex128]
# Contributions only steer an iteration whose misfit is exact, and single precision halves its cost.
Singles = NDArray[np.float32]
Shares = NDArray[np.complex64]

ROWS_AT_ONCE = 32
SPARE = 32
"""Zeros after each row of contributions, so that it can be read in whole vectors."""


@dataclass(frozen=True)
class Crests:
    """Extremes of the oscillators' displacements, by oscillator and then by falling size."""

    oscillators: Indices
    times: Array
    psa: Array
    """omega² x, with its sign."""
    is_peak: NDArray[np.bool_]
    """Whether each is the largest of its oscillator."""


@dataclass(frozen=True)
class Oscillators:
    """The oscillators at the rising control `frequencies` (Hz), for motions of step `dt`."""

    frequencies: Array
    damping: float
    dt: float

    @property
    def omegas(self) -> Array:
        return 2 * np.pi * self.frequencies

    def psa(self, motion: Array) -> Array:
        """The exact pseudo-acceleration spectrum of `motion`."""
        omegas = self.omegas
        # Infinite peaks of velocity and acceleration spare the kernel the search for them.
        found = np.tile([0, np.inf, np.inf], (len(omegas), 1))
        kernels.peaks(padded(motion), self.dt, omegas, np.full(len(omegas), self.damping), found)
        return found[:, 0] * omegas**2

    def crests(self, motion: Array, levels: Array, most: int) -> Crests:
        """For each oscillator, up to `most` extremes whose pseudo-acceleration passes its level."""
        omegas = self.omegas
        found, zetas = np.zeros((len(omegas), most, 2)), np.full(len(omegas), self.damping)
        kernels.crests(padded(motion), self.dt, omegas, zetas, levels / omegas**2, found)
        values, times = found[..., 0], found[..., 1]
        owners, ranks = np.nonzero(values)
        psa = values[owners, ranks] * omegas[owners] ** 2
        return Crests(owners, times[owners, ranks], psa, ranks == 0)


@dataclass(frozen=True)
class Components:
    """The motions `fixed` + `window` times a Fourier series, corrected to leave no drift.

    The series has the `bins` of a transform of `size` samples, `dt` seconds apart. The window is
    zero at both ends. The correction subtracts the window times a straight line, so that the
    series adds nothing to the final velocity and displacement.
    """

    window: Array
    size: int
    bins: slice
    frequencies: Array
    typical: Array
    fixed: Array | float = 0.0
    _lines: Array = field(init=False)

    def __post_init__(self) -> None:
        # Orthonormal under the window, the two lines can be removed one by one.
        total = self.window.sum()
        steps = np.arange(len(self.window), dtype=np.float64)
        centred = steps - (self.window * steps).sum() / total
        spread = (self.window * centred**2).sum()
        settle(self, _lines=np.array([total**-0.5 + 0 * steps, centred * spread**-0.5]))

    def motion(self, coefficients: Coefficients) -> Array:
        """The acceleration in which component k is the real part of coefficients[k] exp(i w t)."""
        transform = np.zeros(self.size // 2 + 1, np.complex128)
        transform[self.bins] = coefficients * (self.size / 2)
        series = fft.irfft(transform, self.size)[: len(self.window)]
        motion = np.empty(len(series))
        _level(series, self.window, self._lines, 1.0, motion)
        return self.fixed + motion

    def contributions(
        self, coefficients: Coefficients, oscillators: Oscillators, crests: Crests, reach: Indices
    ) -> Shares:
        """What each component adds to the size of each crest, as a signed share of that size.

        That is the real part. The imaginary part is what it would add a quarter cycle earlier.
        Row i stops after `reach[i]` components. Whole rows sum to 1, less the share of `fixed`.
        """
        shares = np.zeros((len(crests.times), len(coefficients) + SPARE), np.complex64)
        weights, rows = np.empty(len(self.window)), np.zeros((ROWS_AT_ONCE, self.size), np.float32)
        omegas = oscillators.omegas[crests.oscillators]
        # Scaled to about 1, neither factor can leave the range of single precision.
        largest = np.abs(coefficients).max()
        scales = largest * omegas**2 / crests.psa
        conjugates = np.conj(coefficients / largest).astype(np.complex64)
        for first in range(0, len(shares), ROWS_AT_ONCE):
            part = slice(first, min(first + ROWS_AT_ONCE, len(shares)))
            for row, i in enumerate(range(part.start, part.stop)):
                kernels.influence(crests.times[i], oscillators.dt, omegas[i], oscillators.damping, weights)
                # The correction is symmetric, so it acts on the weights as it does on the series.
                _level(weights, self.window, self._lines, scales[i], rows[row])
            transforms = fft.rfft(rows[: part.stop - first])
            _project(transforms, self.bins.start, conjugates, reach[part], shares[part])
        return shares


@partial(compiled, fastmath=True)
def _level(series: Array, window: Array, lines: Array, scale: float, out: Array | Singles) -> None:
    """Fill the start of `out` with `scale` times the window times the series less its trend."""
    mean = slope = 0.0
    for i in range(len(series)):
        mean += lines[0, i] * window[i] * series[i]
        slope += lines[1, i] * window[i] * series[i]
    for i in range(len(series)):
        out[i] = scale * window[i] * (series[i] - mean * lines[0, i] - slope * lines[1, i])


@partial(compiled, fastmath=True)
def _project(transforms: Shares, start: int, factors: Shares, reach: Indices, shares: Shares) -> None:
    for i in range(len(shares)):
        row = transforms[i, start:]
        for k in range(reach[i]):
            shares[i, k] = row[k] * factors[k]
