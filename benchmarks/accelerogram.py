"""The record that the workloads share."""

import numpy as np

import upcross as ux


def accelerogram(seed: int = 1, samples: int = 8000, dt: float = 0.005) -> ux.Record:
    """Clough-Penzien noise up to 25 Hz, strong from 3 to 15 s in every 40 s, peaking at 0.3 g."""
    frequencies = np.fft.rfftfreq(samples, dt)
    s = 2j * np.pi * frequencies
    soil = (225 + 18 * s) / (s**2 + 18 * s + 225)
    high_pass = s**2 / (s**2 + 1.8 * s + 2.25)
    white = np.fft.rfft(np.random.default_rng(seed).standard_normal(samples))
    stationary = np.fft.irfft(white * soil * high_pass * (frequencies <= 25), samples)
    times = np.arange(samples) * dt % 40
    motion = stationary * np.minimum(times / 3, 1) ** 2 * np.exp(-0.2 * np.maximum(times - 15, 0))
    return ux.Record(0.3 * ux.G * motion / np.abs(motion).max(), dt)
