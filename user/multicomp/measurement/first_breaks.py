"""First breaks from the length of the vector, which no turn of the geophone changes."""

from __future__ import annotations

import math
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.arrays import Array, as_vectors, with_axes
from multicomp.core.correlation import summed_power
from multicomp.core.errors import require, require_positive
from multicomp.core.kernel import inner, kernel
from multicomp.core.pieces import PIECE
from multicomp.core.ranks import largest_size, ranked_pair
from multicomp.core.spectra import spectra_of
from multicomp.core.threads import in_batches

# An arrival has this many times the power of what came before it: at least, and beyond doubt.
LEAST_RISE, SURE_RISE = 6.0, 30.0
# Arrivals under this share of the trace's peak power are taken for precursors.
FLOOR = 3e-5
SPIKE = 30.0
_SAMPLES_AT_ONCE = 1 << 17


@kernel
def _centre(vectors: Array, out: Array) -> None:
    """About each component's median, and with a peak of 1."""
    count = vectors.shape[2]
    for trace in range(len(out)):
        for row in range(vectors.shape[1]):
            samples, centred = vectors[trace, row], out[trace, row]
            low, high = ranked_pair(samples, (count - 1) // 2, centred)
            median = np.float32((low + (low if count % 2 else high)) / 4)
            for t in range(count):
                centred[t] = np.float32(0.5) * samples[t] - median
        every = out[trace].reshape(-1)
        scale = 1 / max(np.float64(largest_size(every)), 1e-300)
        for t in range(len(every)):
            every[t] *= scale


def _periods(vectors: Array) -> Array:
    """In whole samples, at the centre of the power spectrum's peak."""
    count, centre = vectors.shape[2], np.empty(len(vectors))
    # Very long components go one at a time.
    parts = np.split(vectors, vectors.shape[1] if count > PIECE else 1, 1)
    powers = (summed_power(spectra_of(rows, scale=1 / count)) for rows in parts)
    _centres(reduce(np.add, powers), centre)
    return np.rint(np.clip(count / np.maximum(centre, 1e-9), 4, count / 4)).astype(int)


@kernel
def _centres(powers: Array, out: Array) -> None:
    """The mean bin of the squared power."""
    for trace in range(len(out)):
        power, total, moment = powers[trace], 1e-300, 0.0
        for k in range(len(power)):
            weight = np.float64(power[k]) ** 2
            total, moment = total + weight, moment + weight * np.int32(k)
        out[trace] = moment / total


@inner
def _fill_power(rows: Array, power: Array) -> None:
    power[:] = 0
    for row in range(len(rows)):
        samples = rows[row]
        for t in range(len(power)):
            power[t] += samples[t] * samples[t]


@inner
def _onset(power: Array, floor: float) -> int:
    """Where two stretches of different variance meet, by Akaike's criterion."""
    total, early, best, least = 0.0, 0.0, 1, 1e300
    for t in range(len(power)):
        total += power[t]
    for count in range(1, len(power)):
        early, rest = early + power[count - 1], len(power) - count
        cost = count * math.log(early / count + floor)
        cost += rest * math.log(max(total - early, 0) / rest + floor)
        if cost < least:
            best, least = count, cost
    return best


@inner
def _level_ahead(vector: Array, period: int, work: Array, total: Array, after: Array) -> None:
    """The power in work[0], its running total, and its mean over the period after each sample."""
    power, given, running = work[0], work[1], 0.0
    _fill_power(vector, given[1:-1])
    given[0], given[-1] = given[-2], given[1]
    for t in range(len(total)):
        # A lone spike, such as a time break, is no arrival.
        beside = max(given[t], given[t + 2])
        power[t] = beside if given[t + 1] > np.float32(SPIKE) * beside else given[t + 1]
    for t in range(len(total)):
        total[t], running = running, running + power[t]
    later = total[period:]
    for t in range(len(after)):
        after[t] = (later[t] - total[t]) / period


@inner
def _pick(power: Array, total: Array, after: Array, period: int, rise: Array) -> int:
    """The sample of the first clear rise, or -1. `rise` is room for as many values as `after`."""
    tenth = 0.1 * (len(after) - 1)
    lower, upper = ranked_pair(after, int(tenth), rise)
    quiet = lower + tenth % 1 * (upper - lower)
    floor, full = FLOOR * largest_size(after) + 1e-300, min(6 * period, len(after))
    # With little before a sample, the trace's quiet parts stand in for its noise.
    for t in range(full):
        lacking = max(2 * period - t, 0)
        rise[t] = after[t] / ((total[t] + lacking * quiet) / (t + lacking) + floor)
    own, ahead, later = rise[full:], after[full:], total[full:]
    for t in range(len(own)):
        own[t] = ahead[t] / ((later[t] - total[t]) / full + floor)
    steepest = largest_size(rise)
    if steepest < LEAST_RISE:
        return -1
    first, mark = 0, min(max(steepest**0.9, LEAST_RISE), SURE_RISE)
    while rise[first] < mark:
        first += 1
    top = first
    for t in range(first, min(first + period + 1, len(rise))):
        top = t if rise[t] > rise[top] else top
    low, high = max(top - 2 * period, 0), top + period
    return low + _onset(power[low:high], 1e-4 * after[top])


@kernel
def _pick_each(vectors: Array, periods: Array, out: Array) -> None:
    count = vectors.shape[2]
    work, total = np.empty((3, count + 2), np.float32), np.empty(count)
    for k in range(len(out)):
        after, rise = work[2, : count - periods[k]], work[1, : count - periods[k]]
        _level_ahead(vectors[k], periods[k], work, total, after)
        out[k] = _pick(work[0, :count], total, after, periods[k], rise)


def _pick_samples(vectors: Array) -> Array:
    samples = np.empty(len(vectors), int)

    def pick(some: slice) -> None:
        centred = np.empty_like(vectors[some])
        _centre(vectors[some], centred)
        _pick_each(centred, _periods(centred), samples[some])

    in_batches(pick, len(vectors), _SAMPLES_AT_ONCE / vectors[0].size)
    return samples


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
    samples = _pick_samples(vectors)
    return with_axes(np.where(samples < 0, np.nan, t0 + dt * samples), axes)
