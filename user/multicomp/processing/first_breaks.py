"""First breaks from the length of the vector, which no turn of the geophone changes."""

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.arrays import Array, as_vectors, ratio, with_axes
from multicomp.core.errors import require, require_positive

# An arrival has this many times the power of what came before it: at least, and beyond doubt.
LEAST_RISE, SURE_RISE = 6.0, 30.0
# Arrivals under this share of the trace's peak power are taken for precursors.
FLOOR = 3e-5
SPIKE = 30.0


def _period(vectors: Array) -> Array:
    """In samples, at the centre of the power spectrum's peak."""
    power = (np.abs(np.fft.rfft(vectors)) ** 2).sum(1) ** 2
    centre = ratio(power @ np.arange(power.shape[1]), power.sum(1))
    return np.clip(vectors.shape[2] / np.maximum(centre, 1e-9), 4, vectors.shape[2] / 4)


def _onset(power: Array, floor: float) -> int:
    """Where two stretches of different variance meet, by Akaike's criterion."""
    count = np.arange(1, len(power))
    early = np.cumsum(power)[:-1]
    cost = count * np.log(early / count + floor)
    return 1 + int(
        np.argmin(cost + count[::-1] * np.log((power.sum() - early) / count[::-1] + floor))
    )


def _pick(power: Array, period: int) -> float:
    """The sample of the first clear rise, or NaN."""
    if not power.any():
        return np.nan
    # A lone spike, such as a time break, is no arrival.
    beside = np.maximum(np.roll(power, 1), np.roll(power, -1))
    power = np.where(power > SPIKE * beside, beside, power)
    total, t = np.concatenate([[0], np.cumsum(power)]), np.arange(len(power) - period)
    after = (total[t + period] - total[t]) / period
    # With little before a sample, the trace's quiet parts stand in for its noise.
    start, quiet = np.maximum(t - 6 * period, 0), np.quantile(after, 0.1)
    lacking = np.maximum(2 * period - t, 0)
    before = (total[t] - total[start] + lacking * quiet) / (t - start + lacking)
    rise = after / (before + FLOOR * after.max() + 1e-300)
    if rise.max() < LEAST_RISE:
        return np.nan
    first = int(np.argmax(rise >= np.clip(rise.max() ** 0.9, LEAST_RISE, SURE_RISE)))
    top = first + int(rise[first : first + period + 1].argmax())
    low, high = max(top - 2 * period, 0), top + period
    return low + _onset(power[low:high], 1e-4 * after[top])


def pick_first_breaks(data: ArrayLike, dt: float, *, t0: float = 0.0) -> Array:
    """The onset of each vector's first clear arrival, in seconds; NaN where there is none.

    That is the first with thirty times the power of what precedes it, or else about the steepest
    rise. Each trace is picked alone. A zero-phase wavelet is picked where it leaves the noise.
    """
    require_positive(dt=dt)
    vectors, axes = as_vectors(data)
    require(vectors.shape[2] >= 16, "the traces are too short to pick; give 16 samples or more")
    centred = vectors - np.median(vectors, 2, keepdims=True).astype(float)
    centred = ratio(centred, np.abs(centred).max((1, 2), keepdims=True))
    periods = np.rint(_period(centred)).astype(int)
    samples = [
        _pick(power, period) for power, period in zip((centred**2).sum(1), periods, strict=True)
    ]
    return with_axes(t0 + dt * np.array(samples), axes)
