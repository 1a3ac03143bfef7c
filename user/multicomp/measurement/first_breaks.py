"""First breaks from the length of the vector, which no turn of the geophone changes."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.arrays import Array, as_vectors, trace_median, with_axes
from multicomp.core.errors import require, require_positive
from multicomp.core.kernel import inner, kernel
from multicomp.core.spectra import spectra_of
from multicomp.core.threads import in_threads

# An arrival has this many times the power of what came before it: at least, and beyond doubt.
LEAST_RISE, SURE_RISE = 6.0, 30.0
# Arrivals under this share of the trace's peak power are taken for precursors.
FLOOR = 3e-5
SPIKE = 30.0
_SAMPLES_AT_ONCE = 1 << 17


def _period(vectors: Array) -> Array:
    """In samples, at the centre of the power spectrum's peak."""
    centre = np.empty(len(vectors))
    _centres(spectra_of(vectors).view(np.float32), centre)
    return np.clip(vectors.shape[2] / np.maximum(centre, 1e-9), 4, vectors.shape[2] / 4)


@kernel
def _centres(spectra: Array, out: Array) -> None:
    """The mean bin of the squared power. The spectra hold real and imaginary parts."""
    power = np.empty(spectra.shape[2], np.float32)
    for trace in range(len(out)):
        _fill_power(spectra[trace], power)
        total, moment = 1e-300, 0.0
        for k in range(len(power) // 2):
            weight = np.float64(power[2 * k] + power[2 * k + 1]) ** 2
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


@kernel
def _level_ahead(vectors: Array, periods: Array, powers: Array, totals: Array, out: Array) -> None:
    """The power, its running total, and its mean over the period after each sample."""
    count = vectors.shape[2]
    given = np.empty(count + 2, np.float32)
    for trace in range(len(out)):
        power, total, after, period = powers[trace], totals[trace], out[trace], periods[trace]
        _fill_power(vectors[trace], given[1:-1])
        given[0], given[-1], running = given[-2], given[1], 0.0
        for t in range(count):
            # A lone spike, such as a time break, is no arrival.
            beside = max(given[t], given[t + 2])
            power[t] = beside if given[t + 1] > np.float32(SPIKE) * beside else given[t + 1]
        for t in range(count):
            total[t], running = running, running + power[t]
        later = total[period:]
        for t in range(len(later)):
            after[t] = (later[t] - total[t]) / period


@inner
def _pick(power: Array, total: Array, after: Array, period: int, quiet: float) -> int:
    """The sample of the first clear rise, or -1."""
    loudest = steepest = 0.0
    for t in range(len(after)):
        loudest = max(loudest, after[t])
    floor, rise, full = FLOOR * loudest + 1e-300, np.empty(len(after)), min(6 * period, len(after))
    # With little before a sample, the trace's quiet parts stand in for its noise.
    for t in range(full):
        lacking = max(2 * period - t, 0)
        rise[t] = after[t] / ((total[t] + lacking * quiet) / (t + lacking) + floor)
    own, ahead, later = rise[full:], after[full:], total[full:]
    for t in range(len(own)):
        own[t] = ahead[t] / ((later[t] - total[t]) / full + floor)
    for t in range(len(rise)):
        steepest = max(steepest, rise[t])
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
def _pick_each(
    powers: Array, totals: Array, levels: Array, periods: Array, quiet: Array, out: Array
) -> None:
    for k in range(len(out)):
        out[k] = _pick(powers[k], totals[k], levels[k, : -periods[k]], periods[k], quiet[k])


def _quietest_tenth(levels: Array, counts: Array) -> Array:
    """That quantile of the first `counts` of each row. The rest of a row is infinite."""
    ordered, place = np.sort(levels), 0.1 * (counts - 1)
    low, high = (ordered[np.arange(len(counts)), place.astype(int) + k] for k in (0, 1))
    return np.asarray(low + place % 1 * (high - low))


def _pick_all(first: int, last: int, vectors: Array, out: Array) -> None:
    at_once, count = max(_SAMPLES_AT_ONCE // vectors[0].size, 1), vectors.shape[2]
    for start in range(first, last, at_once):
        some = slice(start, min(start + at_once, last))
        centred = vectors[some] / 2
        centred -= trace_median(centred)
        peak = np.maximum(centred.max((1, 2)), -centred.min((1, 2)))
        centred /= np.where(peak, peak, 1)[:, None, None]
        periods, shape = np.rint(_period(centred)).astype(int), (len(centred), count)
        sums = np.empty(shape, np.float32), np.empty(shape), np.full(shape, np.inf, np.float32)
        _level_ahead(centred, periods, *sums)
        _pick_each(*sums, periods, _quietest_tenth(sums[2], count - periods), out[some])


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
