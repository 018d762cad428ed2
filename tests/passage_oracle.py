"""First passage by importance sampling, which shares nothing with upcross but its inputs."""

import numpy as np
from numba import njit
from scipy.linalg import expm
from scipy.special import ndtr


def sampled_passage(
    oscillator,
    envelope,
    level,
    end,
    samples,
    *,
    barriers=2,
    stationary=False,
    per_period=32,
    seed=0,
):
    """The probability under White(1) of reaching `level` by the time `end`, and its standard error.

    Steps are exact, and near a barrier they are halved again and again. The noise is drawn from a
    mixture: each part is shifted so that the mean response touches a barrier at one of the steps.
    """
    omega, zeta = 2 * np.pi / oscillator.period, oscillator.damping
    count = max(int(np.ceil(per_period * end / oscillator.period)), 64)
    dt, matrix = end / count, np.array([[0, 1], [-(omega**2), -2 * zeta * omega]])
    lags = (np.arange(200) + 0.5) * dt / 200
    impulses = np.array([expm(matrix * lag)[:, 1] for lag in lags])
    intensity = 2 * np.pi * envelope(dt * np.arange(1, count + 1)[:, None] - lags) ** 2
    noises = np.einsum("kl,li,lj->kij", intensity, impulses, impulses) * dt / 200
    start = np.zeros((2, 2))
    if stationary:
        start = np.diag([omega**-2, 1]) * np.pi * envelope(0) ** 2 / (2 * zeta * omega)
    noises, step, q, variances = np.array([start, *noises]), expm(matrix * dt), 0 * start, []
    for noise in noises:
        q = step @ q @ step.T + noise
        variances.append(max(q[0, 0], 1e-300))
    values, vectors = np.linalg.eigh(noises)
    roots = vectors * np.sqrt(np.maximum(values, 0))[:, None, :]
    variances = np.array(variances)
    shares = ndtr(-level / np.sqrt(variances))
    shares[shares < 1e-9 * shares.max()] = 0
    # Where failure is common, plain sampling does better than any shift.
    shifts = np.where(shares > 0, level / variances, 0) * (shares.sum() < 0.3 * per_period)
    generator = np.random.default_rng(seed)
    targets = generator.choice(count + 1, samples, p=shares / shares.sum())
    mixture = shares / shares.sum(), shifts, variances
    scores = _scores(generator, step, roots, dt, level, barriers, targets, *mixture)
    return scores.mean(), scores.std() / np.sqrt(samples)


@njit
def _peak_between(generator, x0, v0, x1, v1, dt, kick, level, barriers):
    """A sample of the peak within a step, in which the noise adds `kick` to the variance of v.

    A cubic alone would miss a share of the failures that is of first order in the step.
    """
    peak, square, cube = 0.0, 3 * (x1 - x0) - dt * (2 * v0 + v1), 2 * (x0 - x1) + dt * (v0 + v1)
    for i in range(17):
        x = x0 + i / 16 * (dt * v0 + i / 16 * (square + i / 16 * cube))
        peak = max(peak, x, -x if barriers == 2 else 0.0)
    if abs(peak - level) > 1e-4 * level + 6 * dt * np.sqrt(kick / 192):
        return peak
    xs, vs, gap, peak = np.empty(65), np.empty(65), 32, 0.0
    xs[0], vs[0], xs[64], vs[64] = x0, v0, x1, v1
    while gap:
        # The middle of a bridge of integrated Brownian motion.
        h, variance = dt * gap / 32, kick * gap / 32
        for i in range(gap, 64, 2 * gap):
            a, b = i - gap, i + gap
            xs[i] = (xs[a] + xs[b]) / 2 + h * (vs[a] - vs[b]) / 8
            vs[i] = 1.5 * (xs[b] - xs[a]) / h - (vs[a] + vs[b]) / 4
            xs[i] += h * np.sqrt(variance / 192) * generator.standard_normal()
            vs[i] += np.sqrt(variance / 16) * generator.standard_normal()
            peak = max(peak, xs[i], -xs[i] if barriers == 2 else 0.0)
        gap //= 2
    return peak


@njit
def _scores(generator, step, roots, dt, level, barriers, targets, shares, shifts, variances):
    count = len(roots)
    pulls, scores, path = np.zeros((count, 2)), np.zeros(len(targets)), np.zeros(count)
    pulls[0, 0] = 1.0
    for k in range(1, count):
        for j in range(2):
            pulls[k, j] = pulls[k - 1, 0] * step[0, j] + pulls[k - 1, 1] * step[1, j]
    for sample, target in enumerate(targets):
        x = v = peak = 0.0
        for k in range(count):
            a, b = generator.standard_normal(), generator.standard_normal()
            if k <= target:
                p, q = shifts[target] * pulls[target - k, 0], shifts[target] * pulls[target - k, 1]
                a, b = (
                    a + p * roots[k, 0, 0] + q * roots[k, 1, 0],
                    b + p * roots[k, 0, 1] + q * roots[k, 1, 1],
                )
            x1 = step[0, 0] * x + step[0, 1] * v + roots[k, 0, 0] * a + roots[k, 0, 1] * b
            v1 = step[1, 0] * x + step[1, 1] * v + roots[k, 1, 0] * a + roots[k, 1, 1] * b
            peak = max(peak, x1, -x1 if barriers == 2 else 0.0)
            if k and peak < level < max(abs(x) + dt * abs(v), abs(x1) + dt * abs(v1)):
                kick = roots[k, 1, 0] ** 2 + roots[k, 1, 1] ** 2
                peak = max(peak, _peak_between(generator, x, v, x1, v1, dt, kick, level, barriers))
            x, v, path[k] = x1, v1, x1
        if peak >= level:
            ratio = 0.0
            for k in range(count):
                # Between two barriers, each shift stands for itself and its mirror image.
                for side in range(barriers):
                    power = shifts[k] * ((1 - 2 * side) * path[k] - shifts[k] * variances[k] / 2)
                    ratio += shares[k] * np.exp(power) / barriers if power > -30 else 0.0
            scores[sample] = 1 / ratio
    return scores
