"""The events of S1, and the delay of S2 at each."""

import math
from typing import NamedTuple

import numpy as np

from multicomp.core.arrays import Array, ratio
from multicomp.core.correlation import add_correlation
from multicomp.core.kernel import inner, kernel
from multicomp.core.ranks import largest_size
from multicomp.core.scratch import scratch, zeroed
from multicomp.core.shift import SHIFT_TAPS, add_delayed
from multicomp.core.spectra import quadrature
from multicomp.core.sums import sum_of_squares
from multicomp.core.threads import in_threads
from multicomp.measurement import verdict
from multicomp.measurement.flags import Flag
from multicomp.measurement.lag import PRODUCT, Lag, best_lag, smooth, smoothing_reach
from multicomp.measurement.noise_level import NOISE, SURROUNDINGS, estimate_noise, memory_lags, sway
from multicomp.measurement.search import Search
from multicomp.measurement.trace_windows import copy_window

# S2 is taken to have the other sign if that raises the correlation by this much.
_FOR_OPPOSITE = 0.04
# In periods: how much of the trace is taken on each side, beyond the reach of the search.
_MARGIN = 6


class Events(NamedTuple):
    """For each event: its trace and sample, and its window's half-length and period in samples."""

    trace: Array
    sample: Array
    half: Array
    period: Array


@kernel
def _peaks(
    first: int, last: int, fast: Array, power: Array, limits: Array, floor: float, out: Array
) -> None:
    """`power` comes in as the quadrature. `limits` are a window's ends, and a peak's reach."""
    for trace in range(first, last):
        own, samples = power[trace], fast[trace]
        for t in range(len(own)):
            own[t] = own[t] * own[t] + samples[t] * samples[t]
        mark, t = floor**2 * largest_size(own), limits[trace, 0]
        reach, end = limits[trace, 2], limits[trace, 1]
        while t < end:
            top, level = t, own[t]
            for later in range(t + 1, min(t + reach + 1, len(own))):
                top, level = (later, own[later]) if own[later] > level else (top, level)
            if top == t and level > mark:
                out[trace, t] = level > largest_size(own[max(t - reach, 0) : t])
            # None of the samples that are passed over can be a peak.
            t = top if top > t else t + reach + 1


def find_events(fast: Array, windows: Array, half: Array, period: Array, floor: float) -> Events:
    """The peaks of the envelope within each trace's window that reach `floor` of its strongest."""
    peaks, fast = np.zeros(fast.shape, bool), np.ascontiguousarray(fast)
    in_threads(_peaks, len(fast), fast, quadrature(fast), np.c_[windows, half], floor, peaks)
    trace, sample = np.divmod(np.flatnonzero(peaks), fast.shape[1])
    return Events(trace, sample, half[trace], period[trace])


@inner
def _likeness(cut: Array, low: int, count: int, lags: int, period: float) -> Array:
    """The correlation of S1 in its window with S2 at each lag, as curves of unit energy."""
    reach, curves = smoothing_reach(period), np.ones((3, 2 * lags + 1))
    one, two = scratch(count, np.float32), scratch(count + 2 * lags + 1, np.float32)
    smooth(cut[0, low - reach :], period, one)
    smooth(cut[1, low - lags - reach :], period, two)
    products, energies = zeroed(2 * lags + 1, np.float32), scratch(2 * lags + 1, np.float32)
    add_correlation(one, two, products)
    own, energy, likeness, later = (
        sum_of_squares(one),
        sum_of_squares(two[:count]),
        curves[PRODUCT],
        two[count:],
    )
    for j in range(len(energies)):
        energies[j] = energy
        energy += np.float64(later[j]) ** 2 - np.float64(two[j]) ** 2
    least, scale = np.float32(max(1e-8 * own, 1e-37)), 1 / math.sqrt(own + 1e-300)
    for j in range(len(likeness)):
        likeness[j] = scale * (products[j] / np.sqrt(max(energies[j], least)))
    return curves


@inner
def _compare(
    fast: Array, slow: Array, sign: float, low: int, high: int, period: float, out: Array
) -> None:
    """NOISE of the difference of S1 and the advanced S2 at unit size, then how it sways a sum with
    the slope of S1, and the size of each wave. `slow` is used up."""
    one, two = sum_of_squares(fast[low:high]) ** 0.5, sum_of_squares(slow[low:high]) ** 0.5
    a = np.float32(0.5**0.5 / one if one > 1e-30 else 0.0)
    b = np.float32(0.5**0.5 * sign / two if two > 1e-30 else 0.0)
    for t in range(len(slow)):
        slow[t] = b * slow[t] - a * fast[t] if fast[t] != 0 else np.float32(0)
    wave, slope = scratch(high - low, np.float32), scratch(high - low, np.float32)
    around = fast[low - 1 :]
    for t in range(len(wave)):
        wave[t], slope[t] = a * around[t + 1], a * (around[t + 2] - around[t])
    colour = scratch(memory_lags(period, high - low), np.float32)
    reach = int(SURROUNDINGS * period)
    start = max(low - reach, 0)
    rows = slow[start : high + reach].reshape(1, -1)
    estimate_noise(rows, low - start, high - start, wave, period, 2.0, colour, out)
    out[-3], out[-2], out[-1] = sway(slope, period, colour), one, two


@kernel
def _measure_each(
    first: int, last: int, waves: Array, events: Events, search: Search, best: Array, noise: Array
) -> None:
    for k in range(first, last):
        period, half, guard = events.period[k], events.half[k], search.guard[k]
        low, count = guard + int(_MARGIN * period) + 16, 2 * half + 1
        room, found = scratch(3 * (count + 2 * low), np.float32), best[k]
        room[:] = 0
        rows = room.reshape(3, count + 2 * low)
        cut, slow = rows[:2], rows[2]
        copy_window(waves[events.trace[k]], events.sample[k] - half - low, cut)
        curves = _likeness(cut, low, count, guard, period)
        best_lag(curves, search.limit[k], guard, period, _FOR_OPPOSITE, found)
        # The end of the cut is not known once it is advanced, and counts as muted.
        known = cut.shape[1] - guard - SHIFT_TAPS // 2
        add_delayed(cut[1], -found[0], slow[:known])
        cut[0, known:] = 0
        _compare(cut[0], slow, np.sign(found[2]), low, low + count, period, noise[k])


def measure_events(
    waves: Array, events: Events, search: Search, threshold: float
) -> dict[str, Array]:
    """`lag`, `lag_error`, the `ratio` of S1 to S2 and the verdict, for s1,s2 of about unit size."""
    period, count = events.period, 2 * events.half + 1
    lags, rest = (np.zeros((len(count), size)) for size in (len(Lag._fields), len(NOISE) + 3))
    in_threads(_measure_each, len(count), waves, events, search, lags, rest)
    best, noise = Lag(*lags.T), dict(zip((*NOISE, "sway", "fast", "slow"), rest.T, strict=True))
    power, freedom = (1 + np.abs(best.product)) / count, noise["window_freedom"]
    snr = verdict.signal_to_noise(power, noise["variance"])
    allowance = verdict.student(noise["freedom"]) ** 2 * noise["variance"] * noise["sway"]
    allowance = allowance * verdict.faintness(snr, freedom) + 1e-7
    error = np.minimum(
        np.sqrt(verdict.over(2 * allowance, best.bend * best.product**2)), search.limit
    )
    error = verdict.floored(error, error, period)[1]
    gain = verdict.gain_beyond(best.least, best.beyond)
    doubts = {
        Flag.NOISE: verdict.wave_doubt(verdict.wave_deviate(power, noise, freedom)),
        Flag.WIDE: verdict.width_doubt(0, error, period),
        Flag.RIVAL: verdict.rival_doubt(best.rival - best.least, allowance),
        Flag.EDGE: verdict.edge_doubt(best.lag, error, search.limit, gain, allowance),
        Flag.MISFIT: verdict.over(1 - np.abs(best.product), 1 - threshold),
    }
    # Waves that match well beyond the limit are no noise, however badly they match within it.
    doubts[Flag.NOISE] *= (best.beyond > 0.1) | (gain <= allowance)
    return verdict.judge(doubts, snr) | {
        "lag": best.lag,
        "lag_error": error,
        "ratio": ratio(noise["fast"], noise["slow"]),
    }
