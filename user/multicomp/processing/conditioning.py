"""Repairs of single components, and gains that are the same on all components of a vector."""

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.arrays import Array, as_vectors, ratio, with_axes
from multicomp.core.covariance import sliding_mean
from multicomp.core.errors import require_positive
from multicomp.core.pieces import in_pieces
from multicomp.core.windows import Times, half_window, sample_windows

# A spike is this many times higher than what the samples at these distances from it do.
SPIKE_HEIGHT, SPIKE_SURROUNDINGS = 7.0, range(2, 7)


def remove_mean(data: ArrayLike) -> Array:
    """Take each component's mean off the live samples, so that a mute stays a mute."""
    vectors, axes = as_vectors(data)
    live = np.asarray(vectors.any(1, keepdims=True))
    mean = ratio(vectors.sum(2, float, keepdims=True), live.sum(2, keepdims=True))
    return with_axes(((vectors - mean) * live).astype(np.float32), axes)


def remove_spikes(data: ArrayLike) -> Array:
    """Replace spikes of one or two samples by the median of five, and change nothing else.

    No wave that is sampled well enough is so narrow, but a trace of bare reflectivity is.
    """
    from scipy.ndimage import median_filter

    vectors, axes = as_vectors(data)
    count, reach = vectors.shape[2], max(SPIKE_SURROUNDINGS)
    median = median_filter(vectors, (1, 1, 5), mode="mirror")
    # Beyond its ends a trace counts as neither high nor low.
    padded = np.pad(vectors, ((0, 0), (0, 0), (reach, reach)), constant_values=np.nan)
    near = np.zeros_like(vectors)
    for step in (sign * step for step in SPIKE_SURROUNDINGS for sign in (-1, 1)):
        near = np.fmax(near, np.abs(padded[..., reach + step :][..., :count] - median))
    return with_axes(
        np.where(np.abs(vectors - median) > SPIKE_HEIGHT * near, median, vectors), axes
    )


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
