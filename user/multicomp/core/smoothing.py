"""Smoothing of traces that run in a circle, as those cut from a spectrum do."""

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.kernel import inner
from multicomp.core.lanes import WIDTH, load, store
from multicomp.core.scratch import scratch


@inner
def smooth_round(values: Array, bell: Array, out: Array) -> None:
    """With a symmetric `bell`. `out` is contiguous, and may be the values themselves."""
    size, reach = len(values), len(bell) // 2
    ring = scratch(size + 2 * reach + 2 * WIDTH, np.float32)
    for t in range(size):
        ring[np.uintp(reach + t)] = values[t]
    for t in range(reach):
        ring[reach - 1 - t] = ring[reach - 1 - t + size]
    for t in range(reach + size, len(ring)):
        ring[t] = ring[t - size]
    whole = size - size % (2 * WIDTH)
    for t in range(0, size, 2 * WIDTH):
        middle = bell[reach]
        early, late = middle * load(ring, t + reach), middle * load(ring, t + reach + WIDTH)
        for k in range(reach):
            left, right = t + k, t + 2 * reach - k
            early += bell[k] * (load(ring, left) + load(ring, right))
            late += bell[k] * (load(ring, left + WIDTH) + load(ring, right + WIDTH))
        if t < whole:
            store(out, t, early)
            store(out, t + WIDTH, late)
        else:
            store(ring, t, early)
            store(ring, t + WIDTH, late)
    for t in range(whole, size):
        out[t] = ring[t]


@inner
def smooth_powers(samples: Array, bell: Array, out: Array) -> None:
    """Of complex samples (component, time): the power of the first, and that of all the others."""
    for t in range(out.shape[1]):
        out[0, t], out[1, t] = samples[0, t].real ** 2 + samples[0, t].imag ** 2, 0
    for c in range(1, len(samples)):
        for t in range(out.shape[1]):
            out[1, t] += samples[c, t].real ** 2 + samples[c, t].imag ** 2
    for row in range(2):
        smooth_round(out[row], bell, out[row])
