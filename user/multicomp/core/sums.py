"""Sums along one axis, for kernels."""

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.kernel import inner


@inner
def dot(first: Array, second: Array) -> float:
    total = first.dtype.type(0)
    for t in range(len(first)):
        total += first[t] * second[t]
    return float(total)


@inner
def sum_of_squares(samples: Array) -> float:
    """In double precision."""
    total = 0.0
    for t in range(len(samples)):
        total += np.float64(samples[t]) ** 2
    return total


@inner
def sum_of(samples: Array) -> float:
    """In double precision."""
    total = 0.0
    for t in range(len(samples)):
        total += samples[t]
    return total
