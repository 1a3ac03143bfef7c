"""Smoothing of traces that run in a circle, as those cut from a spectrum do."""

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.correlation import add_correlation
from multicomp.core.kernel import inner


@inner
def smooth_round(values: Array, bell: Array, out: Array) -> None:
    """`out` may be the values themselves."""
    size, reach = len(values), len(bell) // 2
    ring = np.empty(size + 2 * reach, np.float32)
    inside = ring[reach:]
    for t in range(size):
        inside[t] = values[t]
    for t in range(reach):
        ring[t], inside[size + t] = values[(t - reach) % size], values[t % size]
    out[:] = 0
    add_correlation(bell, ring, out)


@inner
def smooth_powers(samples: Array, bell: Array, out: Array) -> None:
    """Of complex samples (component, time): the power of the first, and that of all the others."""
    out[:] = 0
    for c in range(len(samples)):
        own, power = samples[c], out[min(c, 1)]
        for t in range(len(own)):
            power[t] += own[t].real ** 2 + own[t].imag ** 2
    for row in range(2):
        smooth_round(out[row], bell, out[row])
