"""The events of S1, and the delay of S2 at each."""

import math
from typing import NamedTuple

import numpy as np

from multicomp.core.arrays import Array, ratio
from multicomp.core.correlation import add_correlation
from multicomp.core.kernel import inner, kernel
from multicomp.core.shift import shift
from multicomp.core.spectra import quadrature
from multicomp.core.threads import in_threads
from multicomp.measurement import verdict
from multicomp.measurement.flags import Flag
from multicomp.measurement.lag import FIRST, PRODUCT, SECOND, pick_lag, smooth, smoothing_reach
from multicomp.measurement.noise_level import residual_noise
from multicomp.measurement.search import Search
from multicomp.measurement.trace_windows import cut_out, within

# S2 is taken to have the other sign if that raises the correlation by this much.
_FOR_OPPOSITE = 0.04
_SURROUNDINGS, _SAMPLES_AT_ONCE = 6, 1 << 19


class Events(NamedTuple):
    """For each event: its trace and sample, and its window's half-length and period in samples."""

    trace: Array
    sample: Array
    half: Array
    period: Array


@kernel
def _peaks(first: int, last: int, envelope: Array, half: Array, floor: float, out: Array) -> None:
    for trace in range(first, last):
        own, strongest = envelope[trace], 0.0
        for value in own:
            strongest = max(strongest, value)
        for t in range(len(own)):
            highest, step = own[t] > floor * strongest, 1
            while highest and step <= half[trace]:
                highest = (t < step or own[t] > own[t - step]) and (
                    t + step >= len(own) or own[t] >= own[t + step]
                )
                step += 1
            out[trace, t] = highest


def find_events(fast: Array, windows: Array, half: Array, period: Array, floor: float) -> Events:
    """The peaks of the envelope within each trace's window that reach `floor` of its strongest."""
    peaks = np.zeros(fast.shape, bool)
    in_threads(_peaks, len(fast), np.sqrt(fast**2 + quadrature(fast) ** 2), half, floor, peaks)
    trace, sample = np.nonzero(peaks & within(windows, fast.shape[1]))
    return Events(trace, sample, half[trace], period[trace])


@inner
def _energy(samples: Array) -> float:
    total = 0.0
    for t in range(len(samples)):
        total += np.float64(samples[t]) ** 2
    return total


@kernel
def _likeness(
    first: int, last: int, cuts: Array, spans: Array, lags: Array, period: Array, out: Array
) -> None:
    """The correlation of S1 in its window with S2 at each lag, as curves of unit energy."""
    centre = out.shape[2] // 2
    for k in range(first, last):
        low, count, reach = spans[k, 0], spans[k, 1] - spans[k, 0], smoothing_reach(period[k])
        one, two = np.empty(count, np.float32), np.empty(count + 2 * lags[k] + 1, np.float32)
        smooth(cuts[k, 0, low - reach :], period[k], one)
        smooth(cuts[k, 1, low - lags[k] - reach :], period[k], two)
        products = np.zeros(2 * lags[k] + 1, np.float32)
        add_correlation(one, two, products)
        own, energy = _energy(one), _energy(two[:count])
        start, stop = centre - lags[k], centre + lags[k] + 1
        likeness, later = out[k, PRODUCT, start:stop], two[count:]
        for j in range(len(likeness)):
            likeness[j] = energy
            energy += np.float64(later[j]) ** 2 - np.float64(two[j]) ** 2
        for j in range(len(likeness)):
            likeness[j] = products[j] / math.sqrt(own * max(likeness[j], 1e-8 * own) + 1e-300)
        out[k, FIRST, start:stop] = out[k, SECOND, start:stop] = 1.0


@kernel
def _compare(
    first: int,
    last: int,
    cuts: Array,
    slow: Array,
    signs: Array,
    limits: Array,
    sizes: Array,
    residual: Array,
    influences: Array,
) -> None:
    """The sizes of S1 and the advanced S2, their difference at unit size, and S1 with its slope.

    `limits` are the window, and the end of what is known of S2.
    """
    for k in range(first, last):
        (low, high, end), one, two = limits[k], cuts[k, 0], slow[k]
        sizes[k, 0], sizes[k, 1] = _energy(one[low:high]) ** 0.5, _energy(two[low:high]) ** 0.5
        a = np.float32(1 / sizes[k, 0] if sizes[k, 0] > 1e-30 else 0.0)
        b = np.float32(signs[k] / sizes[k, 1] if sizes[k, 1] > 1e-30 else 0.0)
        half = np.float32(0.5**0.5)
        left, fast, slope = residual[k, 0, :end], influences[k, 0, low:high], influences[k, 1, low:]
        for t in range(len(left)):
            left[t] = (b * two[t] - a * one[t]) * (half if one[t] != 0 else np.float32(0))
        wave = one[low - 1 :]
        for t in range(len(fast)):
            fast[t], slope[t] = a * wave[t + 1], a * (wave[t + 2] - wave[t]) * np.float32(0.5)


@kernel
def _clear_ends(cuts: Array, lengths: Array) -> None:
    for k in range(len(cuts)):
        cuts[k, 0, lengths[k] :] = cuts[k, 1, lengths[k] :] = 0


def measure_events(
    waves: Array, events: Events, search: Search, threshold: float
) -> dict[str, Array]:
    """`lag`, `lag_error`, the `ratio` of S1 to S2 and the verdict, for s1,s2 of about unit size."""
    longest = 2 * (events.half + search.guard + _SURROUNDINGS * events.period).max()
    size, parts = int(_SAMPLES_AT_ONCE / longest) + 1, []
    for start in range(0, len(events.trace), size):
        own, limits = ([values[start : start + size] for values in t] for t in (events, search))
        parts.append(_measure(waves, Events(*own), Search(*limits), threshold))
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _measure(waves: Array, events: Events, search: Search, threshold: float) -> dict[str, Array]:
    period, count = events.period, 2 * events.half + 1
    margin = search.guard + (_SURROUNDINGS * period).astype(np.int64) + 16
    spans, lengths = np.stack([margin, margin + count], 1), count + 2 * margin
    cuts = cut_out(waves, events.trace, events.sample - events.half - margin, lengths.max())
    _clear_ends(cuts, lengths)
    curves = np.empty((len(cuts), 3, 2 * search.guard.max() + 1))
    in_threads(_likeness, len(cuts), cuts, spans, search.guard, period, curves)
    best = pick_lag(curves, search, period, np.full(len(cuts), _FOR_OPPOSITE))

    residual, influences = np.zeros_like(cuts[:, :1]), np.empty_like(cuts)
    slow, sizes = shift(cuts[:, 1], -best.lag, 1.0), np.empty((len(cuts), 2))
    limits = np.c_[spans, lengths - search.guard - 12]
    in_threads(
        _compare, len(cuts), cuts, slow, np.sign(best.product), limits, sizes, residual, influences
    )
    noise, sways = residual_noise(residual, influences, spans, period, 2)
    power, freedom = (1 + np.abs(best.product)) / count, noise["window_freedom"]
    snr = verdict.signal_to_noise(power, noise["variance"])
    allowance = verdict.student(noise["freedom"]) ** 2 * noise["variance"] * sways[:, 1]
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
        "ratio": ratio(*sizes.T),
    }
