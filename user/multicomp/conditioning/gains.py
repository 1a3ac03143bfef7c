"""Gains that are the same on all components of a vector."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.arrays import Array, as_vectors, ratio, with_axes
from multicomp.core.covariance import sliding_sums
from multicomp.core.errors import require_positive
from multicomp.core.kernel import kernel
from multicomp.core.pieces import in_pieces
from multicomp.core.threads import in_threads
from multicomp.core.windows import Times, half_window, sample_windows


@kernel
def _level(first: int, last: int, vectors: Array, half: int, out: Array) -> None:
    components, count = vectors.shape[1:]
    rows, sums = np.zeros((3, count)), np.empty((3, count))
    power, live, gain = rows[0], rows[1], sums[2]
    for trace in range(first, last):
        power[:] = 0
        for c in range(components):
            for t in range(count):
                power[t] += np.float64(vectors[trace, c, t]) ** 2
        for t in range(count):
            live[t] = power[t] > 0
        sliding_sums(rows, half, sums)
        for t in range(count):
            gain[t] = math.sqrt(sums[1, t] / (sums[0, t] + 1e-300))
        for c in range(components):
            for t in range(count):
                out[trace, c, t] = vectors[trace, c, t] * gain[t]


def time_gain(data: ArrayLike, dt: float, power: float, *, t0: float = 0.0) -> Array:
    """Multiply every component by a power of time, and by 0 up to time 0.

    Parameters
    ----------
    data : array_like (..., component, time)
        The traces.
    dt : float
        Sample interval, in seconds.
    power : float
        The exponent on the time in seconds.
    t0 : float
        Time of the first sample, in seconds.

    Returns
    -------
    ndarray (..., component, time)
        The gained traces.
    """
    require_positive(dt=dt)
    vectors, axes = as_vectors(data)
    times = t0 + dt * np.arange(vectors.shape[2])
    with np.errstate(over="ignore", invalid="ignore"):
        gain = np.where(times > 0, times, 1.0) ** power * (times > 0)
        return with_axes((vectors * gain).astype(np.float32), axes)


def automatic_gain(data: ArrayLike, dt: float, window: float) -> Array:
    """Divide by the rms length of the vector over the live samples of a sliding window.

    Parameters
    ----------
    data : array_like (..., component, time)
        The traces.
    dt : float
        Sample interval, in seconds.
    window : float
        Length of the window, in seconds.

    Returns
    -------
    ndarray (..., component, time)
        Traces with an rms length near 1 and the same polarization.
    """
    vectors, axes = as_vectors(data)
    half = half_window("agc", window, dt, vectors.shape[2])

    def levelled(piece: Array) -> Array:
        out = np.empty_like(piece)
        in_threads(_level, len(piece), piece, half, out)
        return out

    return with_axes(in_pieces(levelled, vectors, half + 1), axes)


def balance(
    data: ArrayLike, dt: float, *, t0: float = 0.0, tmin: Times = None, tmax: Times = None
) -> Array:
    """Scale each vector trace to an rms length of 1 over the live samples of all the windows.

    Parameters
    ----------
    data : array_like (..., component, time)
        The traces.
    dt : float
        Sample interval, in seconds.
    t0 : float
        Time of the first sample, in seconds.
    tmin : float or array_like, optional
        Start of each window, in seconds. By default there is one window, the whole trace.
    tmax : float or array_like, optional
        End of each window, in seconds.

    Returns
    -------
    ndarray (..., component, time)
        The traces, each with one factor on all its components and times.
    """
    vectors, axes = as_vectors(data)
    inside = np.zeros(vectors.shape[2], bool)
    for low, high in sample_windows(tmin, tmax, vectors.shape[2], dt, t0):
        inside[low:high] = True
    power = np.square(vectors.compress(inside, 2), dtype=float).sum(1, keepdims=True)
    level = np.sqrt(ratio(power.sum(2, keepdims=True), (power > 0).sum(2, keepdims=True)))
    return with_axes(ratio(vectors, level).astype(np.float32), axes)
