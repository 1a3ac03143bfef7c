"""Gains that are the same on all components of a vector."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.arrays import Array, as_vectors, ratio, with_axes
from multicomp.core.covariance import sliding_mean
from multicomp.core.errors import require_positive
from multicomp.core.pieces import in_pieces
from multicomp.core.windows import Times, half_window, sample_windows


def _power(vectors: Array) -> Array:
    return np.square(vectors, dtype=float).sum(1, keepdims=True)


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
        power = _power(piece)
        rows = np.concatenate([power, power > 0, 0 * power], 1).reshape(-1, piece.shape[2])
        sliding_mean(rows, half, np.empty_like(rows))
        return ratio(piece, np.sqrt(ratio(rows[::3], rows[1::3]))[:, None]).astype(np.float32)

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
    power = _power(vectors.compress(inside, 2))
    level = np.sqrt(ratio(power.sum(2, keepdims=True), (power > 0).sum(2, keepdims=True)))
    return with_axes(ratio(vectors, level).astype(np.float32), axes)
