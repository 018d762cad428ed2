"""The linear oscillator under a tabulated PSD, from its modulated transfer functions."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from upcross.arguments import Array, Indices, float_or_array, numbers
from upcross.errors import InputError
from upcross.excitation import envelopes
from upcross.excitation.process import Excitation, checked_excitation
from upcross.excitation.psd import Tabulated
from upcross.generated import crossings, decay, transfer
from upcross.systems.oscillator import Oscillator
from upcross.vibration.moments.bandwidth import CLUMP_DAMPINGS
from upcross.vibration.moments.history import LinearHistory, Spans, State

POINTS = 4
"""Gauss points in a panel of frequency."""
EVEN_PANELS = 2500
"""On each side of the resonance. Beyond them the panels widen."""
VALUES_IN_A_BATCH = 2**19

_DAMPINGS = np.geomspace(*CLUMP_DAMPINGS, 20_000)


def bandwidth(
    oscillator: Oscillator, excitation: Excitation, times: ArrayLike, *, start: str = "rest"
) -> Array | float:
    """Vanmarcke's bandwidth of a linear oscillator's response at `times` (s), from 0 to 1.

    The PSD must be tabulated. The bandwidth falls toward its stationary value as the response
    builds up, and is 0 where there is no response. `start` is as in `first_passage`.
    """
    at, psd = numbers("times", times, at_least=0, at_most=1e12), checked_excitation(excitation).psd
    if not isinstance(oscillator, Oscillator) or oscillator.spring is not None:
        raise InputError(f"the bandwidth needs a ux.Oscillator with no spring, not {oscillator}")
    if not isinstance(psd, Tabulated):
        raise InputError(f"the bandwidth needs a table, not {psd}; use ux.psd.Tabulated(f, psd(f))")
    history = EvolutionaryHistory(oscillator, psd, excitation.envelope, start=start)
    return float_or_array(bandwidth_of(history.moments(at)))


def bandwidth_of(moments: Array) -> Array:
    """The bandwidth from q11, q12, q22 and the spin."""
    q11, q12, q22, spin = moments
    size = np.sqrt(q11) * np.sqrt(q22)
    with np.errstate(all="ignore"):
        return np.where(size > 0, transfer.bandwidth(1, q12 / size, 1, spin / size), 0.0)


def pieces_of(envelope: envelopes.Envelope) -> tuple[Array, Array]:
    """theta in the form that `upcross.generated.transfer` describes."""
    match envelope:
        case envelopes.Rectangular(duration):
            return transfer.rectangular_pieces(duration)
        case envelopes.Jennings(duration):
            return transfer.jennings_pieces(duration)
        case envelopes.AminAng(rise, plateau_end, fading, duration):
            return transfer.amin_ang_pieces(rise, plateau_end, fading, duration)
        case envelopes.DoubleExponential(fading, shape):
            return transfer.double_exponential_pieces(fading, shape)
        case envelopes.Tabulated(times=times, values=values):
            return transfer.tabulated_pieces(times, values)
    raise InputError(f"{envelope} is not one of the envelopes in ux.envelopes")


class EvolutionaryHistory:
    """One linear oscillator under a tabulated PSD. Its bandwidth varies with time."""

    def __init__(
        self,
        oscillator: Oscillator,
        psd: Tabulated,
        envelope: envelopes.Envelope,
        *,
        start: str = "rest",
        free_vibration: bool = False,
    ) -> None:
        if len(psd.frequencies) < 2:
            raise InputError(f"{psd} has no power, since it is zero outside its one row; add rows")
        self.oscillator, self.pieces = oscillator, pieces_of(envelope)
        omega, zeta = oscillator.omega, oscillator.damping
        # The response is smooth in the same stretches of time as under white noise.
        self._white = LinearHistory(
            np.array([omega]), zeta, envelope, start=start, free_vibration=free_vibration
        )
        self.stationary_start = self._white.stationary_start
        self.held = float(envelope(0)) if self.stationary_start else 0.0
        self.length = envelopes.length_of(envelope)
        # No detail in frequency is finer than the damping or the duration allows.
        width = max(0.7 * zeta * omega, 0 if self.stationary_start else 2.5 / self.length)
        self.lines, self.powers = gauss_lines(psd, omega, width)

    @cached_property
    def damping(self) -> float:
        """The damping that gives white noise the bandwidth of the strongest response."""
        corners = self._white.starts[self._white.starts < self.length]
        moments = self.moments(np.union1d(np.linspace(0, self.length, 50), corners))
        return float(_equivalent_damping(moments[:, moments[0].argmax()]))

    def spans(self, exponent: float) -> Spans:
        return self._white.spans(exponent)

    def states(self, members: Indices, pieces: Indices, times: Array) -> State:
        moments = self.moments(self._white.starts[pieces, None] + times)
        q11, q12, q22, _ = moments
        sigma, rho, nu_0 = crossings.standardise(q11, q12, q22)
        zeta = _equivalent_damping(moments)
        # By the balance of energy, the variance grows as the drive exceeds 1.
        return State(sigma, rho, nu_0, zeta, np.maximum(1 + rho / zeta, 0))

    def covariance(self, times: Array) -> Array:
        return self.moments(times)[[0, 1, 1, 2]].T.reshape(-1, 2, 2)

    def moments(self, times: Array) -> Array:
        """q11, q12, q22 and the spin, each shaped like `times` (s)."""
        at, places = np.unique(times, return_inverse=True)
        totals, size = np.zeros((4, len(at))), max(1, VALUES_IN_A_BATCH // max(len(at), 1))
        system = self.oscillator.omega, self.oscillator.damping
        for first in range(0, len(self.lines), size):
            lines = self.lines[first : first + size]
            values = np.empty((4, len(at), len(lines)))
            transfer.spectra(*self.pieces, *system, self.held, lines, at, values)
            totals += values @ self.powers[first : first + size]
        return totals[:, places.reshape(times.shape)]


def gauss_lines(psd: Tabulated, resonance: float, width: float) -> tuple[Array, Array]:
    """Frequencies (rad/s) and variances that integrate, against `psd`, what is smooth over `width`.

    Each panel has the Gauss rule whose weight function is the PSD itself, so the rows of the
    table, however many and however rough, add no lines.
    """
    rows = 2 * np.pi * psd.frequencies
    reach = max(np.abs(rows[[0, -1]] - resonance).max() / width / EVEN_PANELS, 1)
    outward = np.append(
        np.arange(EVEN_PANELS),
        EVEN_PANELS * np.geomspace(1, reach, 1 + math.ceil(100 * math.log(reach))),
    )
    edges = resonance + width * np.append(-outward, outward)
    edges = np.unique(np.clip(np.append(edges, rows[[0, -1]]), rows[0], rows[-1]))

    # A finer rule, between cuts that are close enough for any power law to be smooth.
    travel = np.cumsum(np.abs(np.diff(np.log([rows, psd.densities]))).sum(axis=0))
    even = np.linspace(0, travel[-1], min(math.ceil(2 * travel[-1]), 100_000), endpoint=False)[1:]
    cuts = np.exp(np.interp(even, np.append(0, travel), np.log(rows)))
    cuts = np.unique(np.concatenate([edges, rows, np.clip(cuts, rows[0], rows[-1])]))
    nodes, weights = np.polynomial.legendre.leggauss(POINTS + 2)
    panel = np.repeat(np.searchsorted(edges, cuts[:-1], "right") - 1, len(nodes))
    halves, widths = np.diff(cuts)[:, None] / 2, np.diff(edges)
    x = ((cuts[:-1] - edges[panel[:: len(nodes)]])[:, None] + halves * (1 + nodes)).ravel()
    masses = 2 * (halves * weights).ravel() * psd((edges[panel] + x) / (2 * np.pi))
    x /= widths[panel]

    # Stieltjes's recurrence gives each panel's Jacobi matrix, whose eigenvalues are the nodes.
    totals, jacobi = np.bincount(panel, masses), np.zeros((len(widths), POINTS, POINTS))
    current, behind = np.sqrt(masses / totals[panel]), np.zeros_like(x)
    for n in range(POINTS):
        jacobi[:, n, n] = np.bincount(panel, x * current**2)
        if n + 1 < POINTS:
            ahead = (x - jacobi[panel, n, n]) * current - behind
            jacobi[:, n + 1, n] = np.sqrt(np.bincount(panel, ahead**2)) + 1e-300
            link = jacobi[panel, n + 1, n]
            current, behind = ahead / link, link * current
    shares, vectors = np.linalg.eigh(jacobi)
    lines = edges[:-1, None] + widths[:, None] * shares
    return lines.ravel(), (totals[:, None] * vectors[:, 0] ** 2).ravel()


def _equivalent_damping(moments: Array) -> Array:
    return np.interp(bandwidth_of(moments), decay.spectral_bandwidth(_DAMPINGS), _DAMPINGS)
