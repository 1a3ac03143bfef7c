"""Band-limited interpolation: a windowed sinc, and the fractional shift built on it."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.arrays import Array, spread
from multicomp.core.correlation import add_correlation
from multicomp.core.kernel import kernel
from multicomp.core.threads import in_threads

SHIFT_TAPS = 24


@kernel
def sinc_weights(fraction: float, weights: Array) -> None:
    """Weights on samples 1 - taps/2 ... taps/2 that give the value at 0 <= fraction <= 1."""
    half = len(weights) // 2
    # This steepness keeps the error flattest up to about 60% of Nyquist with 8 taps, 80% with 24.
    steepness = 4.4 + 0.26 * half
    total, sine = 0.0, math.sin(math.pi * fraction) / math.pi
    for tap in range(2 * half):
        x = tap + 1 - half - fraction
        window = math.exp(steepness * (math.sqrt(max(0.0, 1 - (x / half) ** 2)) - 1))
        if abs(x - round(x)) < 1e-9:
            weights[tap] = 1.0 if abs(x) < 0.5 else 0.0
        else:
            weights[tap] = window * (sine if (tap - half) % 2 == 0 else -sine) / x
        total += weights[tap]
    for tap in range(2 * half):
        weights[tap] /= total


@kernel
def _shift_rows(first: int, last: int, rows: Array, samples: Array, out: Array) -> None:
    count, taps = rows.shape[1], np.empty(SHIFT_TAPS, np.float32)
    weights, padded = np.empty(SHIFT_TAPS), np.empty(count + SHIFT_TAPS, np.float32)
    for row in range(first, last):
        position = min(max(-samples[row], -2.0 * count - 99), 2.0 * count + 99)
        whole = math.floor(position)
        sinc_weights(position - whole, weights)
        step = whole + 1 - SHIFT_TAPS // 2
        source, target = rows[row, max(step, 0) :], padded[max(-step, 0) :]
        padded[:] = 0
        for t in range(min(len(source), len(target))):
            target[t] = source[t]
        for tap in range(SHIFT_TAPS):
            taps[tap] = weights[tap]
        add_correlation(taps, padded, out[row])


def shift(traces: ArrayLike, delay: ArrayLike, dt: float) -> Array:
    """Delay traces to a fraction of a sample, with a windowed sinc. Zeros come in at the ends.

    Parameters
    ----------
    traces : array_like (..., time)
        Any traces.
    delay : array_like (...)
        The delay of each, in seconds. A negative one advances it.
    dt : float
        Sample interval, in seconds.

    Returns
    -------
    ndarray (..., time)
        The delayed traces.
    """
    array = np.require(traces, np.float32, ["C", "W"])
    samples = spread("the shift", delay, array.shape[:-1]).flatten() / dt
    rows = array.reshape(-1, array.shape[-1])
    out = np.zeros_like(rows)
    in_threads(_shift_rows, len(rows), rows, samples, out)
    return out.reshape(array.shape)


def shift_about_mean(traces: Array, delay: ArrayLike, dt: float) -> Array:
    """As `shift`, but a constant offset comes in at the end, where zeros would make a step."""
    parts = np.array_split(traces, min(traces.shape[-1], 5), -1)
    # The median of a few means is blind to a pulse that has a mean of its own.
    level = np.median([part.mean(-1, dtype=float) for part in parts], 0)[..., None].astype("f4")
    return shift(traces - level, delay, dt) + level
