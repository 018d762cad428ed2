"""The outline of an area source, about the site at the origin."""

import numpy as np
from numpy.typing import ArrayLike

from upcross.arguments import Array, numbers
from upcross.errors import InputError
from upcross.generated import risk as kernels

FARTHEST_KM = 2000
MOST_VERTICES = 5000


def coordinates(name: str, values: ArrayLike) -> Array:
    """`values` as km east and north of the site."""
    remedy = "give km from the site"
    return numbers(name, values, at_least=-FARTHEST_KM, at_most=FARTHEST_KM, remedy=remedy)


def checked_polygon(vertices: ArrayLike) -> Array:
    """The vertices of a simple polygon, in either direction, without any that repeats the last."""
    points = coordinates("polygon_km", vertices)
    if points.ndim != 2 or points.shape[1] != 2 or not 3 <= len(points) <= MOST_VERTICES:
        raise InputError(
            f"polygon_km must be a list of 3 to {MOST_VERTICES} points (x, y), "
            f"not of shape {points.shape}"
        )
    # A closing vertex from sines and cosines misses the first by a rounding error.
    points = points[np.abs(points - np.roll(points, -1, axis=0)).max(axis=1) > 1e-9]
    starts, ends = points, np.roll(points, -1, axis=0)
    for index, (start, end) in enumerate(zip(starts, ends, strict=True)):
        later = starts[index + 2 :], ends[index + 2 :]
        if (crossing := _straddle(start, end, *later) & _straddle(*later, start, end)).any():
            raise InputError(
                f"polygon_km crosses itself, at the edges from {start.tolist()} and from "
                f"{later[0][crossing][0].tolist()}; list the vertices in order round the outline"
            )
    if abs(_cross(starts, ends).sum()) < 2e-4:
        raise InputError("polygon_km encloses no area to speak of; use a PointSource")
    points.flags.writeable = False
    return points


def reach(polygon: Array) -> tuple[float, float]:
    """The least and the greatest distance from the site, km."""
    offsets, first, last = _edges(polygon)
    angles = np.arctan2([first, last], np.abs(offsets))
    turning = np.sign(offsets) * (angles[1] - angles[0])
    nearest = np.hypot(offsets, np.clip(0, first, last)).min()
    return 0.0 if abs(turning.sum()) > np.pi else float(nearest), float(np.hypot(*polygon.T).max())


def share_within(polygon: Array, radii: Array) -> Array:
    """The exact share of the area that lies within each of `radii`, km."""
    edges = np.array(_edges(polygon))
    # An edge in line with the site sweeps no area.
    offsets, first, last = edges[:, np.abs(edges[0]) > 1e-12]
    nearest, farthest = reach(polygon)

    def area(radius: float) -> float:
        ends = np.stack([last, first])
        wedges = np.sign(ends) * kernels.wedge_area(radius, np.abs(offsets), np.abs(ends))
        return np.sign(offsets) @ (wedges[0] - wedges[1])

    areas = np.array([area(r) if r > nearest else 0.0 for r in np.minimum(radii, farthest)])
    shares = areas / area(farthest)
    # An outline that passes twice through one vertex can turn inside out without edges crossing.
    if (np.diff(np.r_[0, shares[np.argsort(radii)], 1]) < -1e-6).any():
        raise InputError("polygon_km crosses itself at a vertex; split it into simple polygons")
    return np.clip(shares, 0, 1)


def _edges(polygon: Array) -> tuple[Array, Array, Array]:
    """Each edge's signed distance from the site, and its ends measured from its nearest point."""
    steps = np.roll(polygon, -1, axis=0) - polygon
    lengths = np.hypot(*steps.T)
    first = (polygon * steps).sum(axis=1) / lengths
    return _cross(polygon, steps) / lengths, first, first + lengths


def _cross(a: Array, b: Array) -> Array:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def _straddle(start: Array, end: Array, a: Array, b: Array) -> np.ndarray:
    """Whether `a` and `b` lie on opposite sides of the line from `start` to `end`."""
    return _cross(end - start, a - start) * _cross(end - start, b - start) < -1e-18
