"""First breaks from the length of the vector, which no turn of the geophone changes."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.arrays import Array, as_vectors, ratio, trace_median, with_axes
from multicomp.core.errors import require, require_positive
from multicomp.core.kernel import inner, kernel
from multicomp.core.spectra import power_of, spectra_of
from multicomp.core.threads import in_threads

# An arrival has this many times the power of what came before it: at least, and beyond doubt.
LEAST_RISE, SURE_RISE = 6.0, 30.0
# Arrivals under this share of the trace's peak power are taken for precursors.
FLOOR = 3e-5
SPIKE = 30.0
_SAMPLES_AT_ONCE = 1 << 17


def _period(vectors: Array) -> Array:
    """In samples, at the centre of the power spectrum's peak."""
    power = power_of(spectra_of(vectors)).sum(1, float) ** 2
    centre = ratio((power * np.arange(power.shape[1])).sum(1), power.sum(1))
    return np.clip(vectors.shape[2] / np.maximum(centre, 1e-9), 4, vectors.shape[2] / 4)


@inner
def _onset(power: Array, floor: float) -> int:
    """Where two stretches of different variance meet, by Akaike's criterion."""
    total, early, best, least = power.sum(), 0.0, 1, 1e300
    for count in range(1, len(power)):
        early, rest = early + power[count - 1], len(power) - count
        cost = count * math.log(early / count + floor)
        cost += rest * math.log(max(total - early, 0) / rest + floor)
        if cost < least:
            best, least = count, cost
    return best


@inner
def _pick(given: Array, period: int) -> int:
    """The sample of the first clear rise, or -1."""
    count = len(given)
    power, total = given.copy(), np.zeros(count + 1)
    for t in range(count):
        # A lone spike, such as a time break, is no arrival.
        beside = max(given[t - 1], given[(t + 1) % count])
        power[t] = beside if given[t] > SPIKE * beside else given[t]
        total[t + 1] = total[t] + power[t]
    after = (total[period:-1] - total[: count - period]) / period
    # With little before a sample, the trace's quiet parts stand in for its noise.
    quiet, floor, rise = np.quantile(after, 0.1), FLOOR * after.max() + 1e-300, after.copy()
    for t in range(len(rise)):
        start, lacking = max(t - 6 * period, 0), max(2 * period - t, 0)
        rise[t] /= (total[t] - total[start] + lacking * quiet) / (t - start + lacking) + floor
    if rise.max() < LEAST_RISE:
        return -1
    first = int(np.argmax(rise >= min(max(rise.max() ** 0.9, LEAST_RISE), SURE_RISE)))
    top = first + int(rise[first : first + period + 1].argmax())
    low, high = max(top - 2 * period, 0), top + period
    return low + _onset(power[low:high], 1e-4 * after[top])


@kernel
def _pick_each(powers: Array, periods: Array, out: Array) -> None:
    for trace in range(len(out)):
        out[trace] = _pick(powers[trace], periods[trace])


def _pick_all(first: int, last: int, vectors: Array, out: Array) -> None:
    at_once = max(_SAMPLES_AT_ONCE // vectors[0].size, 1)
    for start in range(first, last, at_once):
        some = slice(start, min(start + at_once, last))
        centred = vectors[some] / 2 - trace_median(vectors[some]) / 2
        centred = ratio(centred, np.abs(centred).max((1, 2), keepdims=True))
        _pick_each((centred**2).sum(1, float), np.rint(_period(centred)).astype(int), out[some])


def pick_first_breaks(data: ArrayLike, dt: float, *, t0: float = 0.0) -> Array:
    """The onset of each vector's first clear arrival, in seconds; NaN where there is none.

    That is the first with thirty times the power of what precedes it, or else about the steepest
    rise. Each trace is picked alone. A zero-phase wavelet is picked where it leaves the noise.

    Parameters
    ----------
    data : array_like (..., component, time)
        The traces, of 16 samples or more.
    dt : float
        Sample interval, in seconds.
    t0 : float
        Time of the first sample, in seconds.

    Returns
    -------
    ndarray (...)
        The picks, in seconds.
    """
    require_positive(dt=dt)
    vectors, axes = as_vectors(data)
    require(vectors.shape[2] >= 16, "the traces are too short to pick; give 16 samples or more")
    samples = np.empty(len(vectors), int)
    in_threads(_pick_all, len(vectors), vectors, samples)
    return with_axes(np.where(samples < 0, np.nan, t0 + dt * samples), axes)
