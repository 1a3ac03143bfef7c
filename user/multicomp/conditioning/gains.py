"""Gains that are the same on all components of a vector."""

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
    """Multiply by t^power, and by 0 up to time 0."""
    require_positive(dt=dt)
    vectors, axes = as_vectors(data)
    times = t0 + dt * np.arange(vectors.shape[2])
    with np.errstate(over="ignore", invalid="ignore"):
        gain = np.where(times > 0, times, 1.0) ** power * (times > 0)
        return with_axes((vectors * gain).astype(np.float32), axes)


def automatic_gain(data: ArrayLike, dt: float, window: float) -> Array:
    """Divide by the rms length of the vector over the live samples of a sliding window."""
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
    """Give each vector trace an rms length of 1 over the live samples of a window."""
    vectors, axes = as_vectors(data)
    low, high = sample_windows(tmin, tmax, vectors.shape[2], dt, t0)[0]
    power = _power(vectors[..., low:high])
    level = np.sqrt(ratio(power.sum(2, keepdims=True), (power > 0).sum(2, keepdims=True)))
    return with_axes(ratio(vectors, level).astype(np.float32), axes)
