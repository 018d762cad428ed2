"""Compiled stiffness analysis in band storage, where `band[j, d]` is the entry (j + d, j).

The last axis of an array runs over samples, so that the innermost loops vectorise. A member's
stiffness has four entries: start, coupling and end in bending, then axial.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from upcross.arguments import Array, Indices
from upcross.generated.support import compiled

Flags = NDArray[np.bool_]


@compiled
def stiffen(
    starts: Indices,
    at: Array,
    weight: Array,
    free_moment: Array,
    active: Flags,
    axial: Array,
    field: Array,
    stiffness: Array,
    forces: Array,
    indefinite: Flags,
) -> None:
    """Fill each member's `stiffness`, and its `forces` while its ends are held still."""
    lanes = field.shape[1]
    sums = np.empty((5, lanes))
    for m in range(len(axial)):
        for row in range(5):
            for s in range(lanes):
                sums[row, s] = 0.0
        # A hinged end gets a unit flexibility of its own, and then no stiffness.
        first, last = 1.0 * active[m, 0], 1.0 * active[m, 1]
        for g in range(starts[m], starts[m + 1]):
            left, right, free = first * (1 - at[g]), last * at[g], free_moment[g]
            products = (left * left, left * right, right * right, left * free, right * free)
            for row in range(5):
                factor = weight[g] * products[row]
                for s in range(lanes):
                    sums[row, s] += factor * (1 + field[g, s])
        for s in range(lanes):
            a, b, c = sums[0, s] + (1 - first), sums[1, s], sums[2, s] + (1 - last)
            determinant = a * c - b * b
            indefinite[s] |= (a <= 0) | (determinant <= 0)
            inverse = 1 / determinant
            start, both, end = first * c * inverse, -b * inverse, last * a * inverse
            stiffness[m, 0, s], stiffness[m, 1, s] = start, both
            stiffness[m, 2, s], stiffness[m, 3, s] = end, axial[m]
            forces[m, 0, s] = -start * sums[3, s] - both * sums[4, s]
            forces[m, 1, s] = -both * sums[3, s] - end * sums[4, s]
            forces[m, 2, s] = 0.0


@compiled
def assemble(starts: Indices, unknowns: Indices, rows: Array, own: Array, band: Array) -> None:
    """Add every member's `own` stiffness to `band`."""
    for m in range(len(own)):
        for p in range(starts[m], starts[m + 1]):
            for q in range(starts[m], starts[m + 1]):
                j, d = unknowns[q], unknowns[p] - unknowns[q]
                a, c = rows[p, 0] * rows[q, 0], rows[p, 1] * rows[q, 1]
                b, e = rows[p, 0] * rows[q, 1] + rows[p, 1] * rows[q, 0], rows[p, 2] * rows[q, 2]
                if d >= 0:
                    for s in range(band.shape[2]):
                        bending = a * own[m, 0, s] + b * own[m, 1, s] + c * own[m, 2, s]
                        band[j, d, s] += bending + e * own[m, 3, s]


@compiled
def factorise(band: NDArray[Any]) -> None:
    """Replace `band` by the factors of L D Lᵀ, with D on the diagonal. Nothing is conjugated."""
    size, width, lanes = band.shape
    inverse, scaled = np.empty(lanes, band.dtype), np.empty(lanes, band.dtype)
    for j in range(size):
        reach = min(width, size - j)
        for s in range(lanes):
            inverse[s] = 1 / band[j, 0, s]
        for d in range(reach - 1, 0, -1):
            # The entries below d already hold L, and this one still holds L D.
            for s in range(lanes):
                scaled[s] = band[j, d, s]
                band[j, d, s] *= inverse[s]
            for below in range(d, reach):
                for s in range(lanes):
                    band[j + d, below - d, s] -= band[j, below, s] * scaled[s]


@compiled
def substitute(factors: Array, loads: Array) -> None:
    """Replace `loads` by the motions that they cause."""
    size, width, lanes = factors.shape
    for j in range(size):
        for d in range(1, min(width, size - j)):
            for s in range(lanes):
                loads[j + d, s] -= factors[j, d, s] * loads[j, s]
    for j in range(size - 1, -1, -1):
        for s in range(lanes):
            loads[j, s] /= factors[j, 0, s]
        for d in range(1, min(width, size - j)):
            for s in range(lanes):
                loads[j, s] -= factors[j, d, s] * loads[j + d, s]


@compiled
def add_forces(stiffness: Array, deformations: Array, forces: Array) -> None:
    """Add to `forces` those that `deformations` cause."""
    for m in range(len(stiffness)):
        own, bent, held = stiffness[m], deformations[m], forces[m]
        for s in range(held.shape[1]):
            held[0, s] += own[0, s] * bent[0, s] + own[1, s] * bent[1, s]
            held[1, s] += own[1, s] * bent[0, s] + own[2, s] * bent[1, s]
            held[2, s] += own[3, s] * bent[2, s]


@compiled
def member_inverses(
    starts: Indices, unknowns: Indices, rows: Array, factors: NDArray[np.complex128]
) -> NDArray[np.complex128]:
    """For each member, its rows times the inverse of the factorised matrix times its rows.

    Takahashi's recurrence gives the inverse within the band from itself, in linear time.
    """
    size, width = factors.shape
    inverse = np.zeros((size, width), np.complex128)
    for j in range(size - 1, -1, -1):
        reach = min(width, size - j)
        inverse[j, 0] = 1 / factors[j, 0]
        for d in range(reach - 1, -1, -1):
            for e in range(1, reach):
                inverse[j, d] -= factors[j, e] * inverse[j + min(d, e), abs(d - e)]
    blocks = np.zeros((len(starts) - 1, 5, 5), np.complex128)
    column = np.empty(5, np.complex128)
    for m in range(len(blocks)):
        for p in range(starts[m], starts[m + 1]):
            column[:] = 0
            for q in range(starts[m], starts[m + 1]):
                entry = inverse[min(unknowns[p], unknowns[q]), abs(unknowns[p] - unknowns[q])]
                for j in range(5):
                    column[j] += rows[q, j] * entry
            for i in range(5):
                for j in range(5):
                    blocks[m, i, j] += rows[p, i] * column[j]
    return blocks


@compiled
def fill_normal(generator: np.random.Generator, values: Array) -> None:
    """Fill `values` with standard normal numbers, at twice the speed of NumPy's own loop."""
    for i in range(values.shape[0]):
        for j in range(values.shape[1]):
            values[i, j] = generator.standard_normal()
