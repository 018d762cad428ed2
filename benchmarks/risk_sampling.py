"""The example's probability of failure by direct sampling, with no cells and no interpolation.

Each sample is an earthquake, a factor for the attenuation's scatter, a motion and one time history.
"""

import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from matplotlib.path import Path as Outline
from scipy.stats import norm

import upcross as ux
from upcross.io.risk_study import read_study
from upcross.risk.routes.route import Cell
from upcross.risk.routes.time_history import TimeHistories

STUDY = read_study(Path(__file__).parents[1] / "examples/risk.toml")
CATALOGUE, SAMPLES = 40_000, 2000
GUESS, SPREAD = 5.3, 0.3
"""Of the capacity, m/s², and of its logarithm. They only steer the sampling."""


def earthquakes(source, generator: np.random.Generator) -> np.ndarray:
    """Rows of magnitude, distance, depth and yearly rate."""
    top = 1 - 10 ** (-source.b_value * (source.m_max - source.m_min))
    magnitudes = source.m_min - np.log10(1 - top * generator.random(CATALOGUE)) / source.b_value
    if isinstance(source, ux.risk.PointSource):
        points = np.array([source.position_km])
    else:
        corners = source.polygon_km.min(axis=0), source.polygon_km.max(axis=0)
        points = generator.uniform(*corners, (10 * CATALOGUE, 2))
        points = points[Outline(source.polygon_km).contains_points(points)][:CATALOGUE]
    columns = magnitudes, np.hypot(*points.T), source.depth_km, source.rate / CATALOGUE
    return np.transpose(np.broadcast_arrays(*columns))


def fails(seed: int, earthquake: np.ndarray, scale: float) -> bool:
    site, structure = STUDY.site, STUDY.structure
    cell = Cell(structure, site.spectrum(*earthquake), site.duration(*earthquake), "", 1, seed)
    (record,) = TimeHistories(cell).records(np.array([scale]))
    return structure.damage(ux.time_history(structure.system, [record])).damage_index.max() >= 1


def main() -> None:
    warnings.simplefilter("error", ux.AccuracyWarning)
    generator, period = np.random.default_rng(0), STUDY.structure.period
    rows = np.concatenate([earthquakes(source, generator) for source in STUDY.site.sources])
    medians, sigmas = np.transpose([STUDY.site.attenuation(*row[:3], period) for row in rows])
    # Each earthquake is drawn as often as it is guessed to fail, with a scatter that would do so.
    margins = np.log(medians / GUESS)
    guessed = rows[:, 3] * norm.cdf(margins / np.hypot(sigmas, SPREAD))
    chosen = generator.choice(len(rows), SAMPLES, p=guessed / guessed.sum())
    tilted = norm(np.maximum(SPREAD - margins[chosen], 0), 1.5 * SPREAD)
    logs = tilted.rvs(random_state=generator)
    weights = norm.pdf(logs, 0, sigmas[chosen]) / tilted.pdf(logs)
    weights *= rows[chosen, 3] * guessed.sum() / guessed[chosen]
    with ThreadPoolExecutor(2) as pool:
        rates = weights * list(pool.map(fails, range(SAMPLES), rows[chosen, :3], np.exp(logs)))
    print(f"{-np.expm1(-rates.mean()):.3g} ± {rates.std() / np.sqrt(SAMPLES):.2g} a year")


if __name__ == "__main__":
    main()
