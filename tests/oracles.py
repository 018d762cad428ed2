"""Slow, plain solutions that share nothing with upcross."""

from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp


def covariance_by_ode(state_matrix, noise, times, corners=(), start=None):
    """Q at increasing `times`, for Q' = A Q + Q Aᵀ + noise(t), with A = state_matrix(t, Q)."""
    size = len(noise(0.0))
    q = np.zeros((size, size)) if start is None else start

    def rates(t, flat):
        flow = state_matrix(t, flat.reshape(size, size)) @ flat.reshape(size, size)
        return (flow + flow.T + noise(t)).ravel()

    found = {0.0: q}
    stops = sorted({0.0, *times, *(c for c in corners if c < max(times))})
    for a, b in pairwise(stops):
        # The envelope may jump at a corner, so the ends are kept just inside.
        solution = solve_ivp(
            rates, (a + 1e-13, b - 1e-13), q.ravel(), "DOP853", rtol=1e-11, atol=1e-17
        )
        found[b] = q = solution.y[:, -1].reshape(size, size)
    return np.array([found[t] for t in times])


def oscillator_matrix(oscillator):
    omega = 2 * np.pi / oscillator.period
    return np.array([[0, 1], [-(omega**2), -2 * oscillator.damping * omega]])


def stationary_sigma(oscillator, s0=1.0):
    return np.sqrt(np.pi * s0 / (2 * oscillator.damping * (2 * np.pi / oscillator.period) ** 3))


def dense_nodes(edges, order=8):
    """Composite Gauss nodes and weights."""
    x, w = np.polynomial.legendre.leggauss(order)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + x)).ravel(), (half * w).ravel()


def building_matrix(masses, stiffnesses, damping):
    """The state matrix for the floors' displacements and then velocities, and the periods."""
    n = len(masses)
    drifts = np.eye(n) - np.eye(n, k=-1)
    dynamic = drifts.T @ np.diag(stiffnesses) @ drifts / np.array(masses)[:, None]
    omegas = np.sort(np.sqrt(np.linalg.eigvals(dynamic).real))
    viscous = 2 * damping / omegas[0] * dynamic
    return np.block([[np.zeros((n, n)), np.eye(n)], [-dynamic, -viscous]]), 2 * np.pi / omegas
