"""Rainflow counting (ASTM E1049, 5.4.4), with the residue counted as half cycles."""

import numpy as np

from upcross.arguments import Array, Indices
from upcross.generated.support import compiled


@compiled
def count_cycles(series: Array) -> tuple[Array, Array]:
    """The range of each cycle in `series`, and its count: 1, or 1/2. The ends are reversals."""
    stack, ranges, counts = np.empty(len(series)), np.empty(len(series)), np.empty(len(series))
    bottom = top = found = 0
    for value in series:
        if top and value == stack[top - 1]:
            continue
        if top - bottom >= 2 and (value > stack[top - 1]) == (stack[top - 1] > stack[top - 2]):
            top -= 1
        stack[top] = value
        top += 1
        while top - bottom >= 3:
            earlier = abs(stack[top - 2] - stack[top - 3])
            if abs(value - stack[top - 2]) < earlier:
                break
            ranges[found], counts[found] = earlier, 0.5 if top - bottom == 3 else 1.0
            found += 1
            if top - bottom == 3:
                bottom += 1
            else:
                top -= 2
                stack[top - 1] = value
    for index in range(bottom, top - 1):
        ranges[found], counts[found] = abs(stack[index + 1] - stack[index]), 0.5
        found += 1
    return ranges[:found], counts[:found]


@compiled
def miner_sums(series: Array, lengths: Indices, unit: float, exponent: float) -> Array:
    """For each row of `series`, the sum over its cycles of (amplitude / unit)**exponent."""
    sums = np.zeros(len(series))
    for row in range(len(series)):
        ranges, counts = count_cycles(series[row, : lengths[row]])
        for cycle in range(len(ranges)):
            sums[row] += counts[cycle] * (ranges[cycle] / (2 * unit)) ** exponent
    return sums
