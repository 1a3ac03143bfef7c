"""A filter that takes out the frequencies at which a window holds noise alone.

Such noise correlates with itself at random and roughens a misfit. The filter has zero phase and
serves all components, so it leaves the splitting as it is.
"""

import cmath
from functools import lru_cache

import numpy as np

from multicomp.core.arrays import Array, ratio, trace_median
from multicomp.core.correlation import add_autocorrelation
from multicomp.core.kernel import inner, kernel
from multicomp.core.spectra import spectra_of
from multicomp.core.windows import cosine_ramp
from multicomp.measurement.first_look import count_live, fill_sizes

# White power that is added to every spectrum, and covers the rounding of single precision.
_ROUNDING = 1e-5
# Whitening lifts no frequency more than one where the noise has this share of its power.
_WATER_LEVEL = 0.005
# In periods: the memory of the spectra that whiten, which must resolve a ringing wave's band.
_RESOLUTION = 14
# In dominant frequencies: where hiss begins, and where it is shut out.
_HISS = 3.0, 5.0


@lru_cache(4)
def _lag_taper(length: int, reach: float) -> Array:
    lags = np.arange(length)
    return cosine_ramp(1 - np.minimum(lags, length - lags) / (reach + 1)) ** 2


def smooth_spectrum(power: Array, reach: float) -> Array:
    """Power spectra (..., frequency), smoothed by tapering their autocorrelations at `reach`."""
    length = 2 * (power.shape[-1] - 1)
    return np.abs(np.fft.rfft(np.fft.irfft(power) * _lag_taper(length, reach)).real)


@kernel
def _autocorrelations(
    vectors: Array, spans: Array, inside: bool, reach: Array, out: Array
) -> Array:
    """Of the live samples inside each span or outside it, tapered. Returns their numbers."""
    length, counts = vectors.shape[2], np.zeros(len(out))
    chosen, work = np.empty(length, np.float32), np.empty(length, np.float32)
    for n in range(len(out)):
        low, high = min(max(spans[n, 0], 0), length), min(max(spans[n, 1], 0), length)
        fill_sizes(vectors[n], chosen)
        if not inside:
            chosen[low:high], low, high = 0, 0, length
        used, centred = chosen[low:high], work[low:high]
        near = out[n, : min(int(reach[n] + 1), length // 2) + 1]
        counts[n] = count_live(used)
        for row in range(vectors.shape[1]):
            samples, total = vectors[n, row, low:high], np.float32(0)
            for t in range(len(used)):
                total += samples[t] if used[t] > 0 else np.float32(0)
            mean = np.float32(total / max(counts[n], 1))
            for t in range(len(used)):
                centred[t] = samples[t] - mean if used[t] > 0 else np.float32(0)
            add_autocorrelation(centred, near)
        near[0] *= 1 + _ROUNDING
        turn, phase = cmath.exp(0.5j * np.pi / (reach[n] + 1)), 1 + 0j
        for lag in range(len(near)):
            near[lag] *= max(phase.real, 0) ** 4 / max(counts[n], 1)
            out[n, -lag], phase = near[lag], phase * turn
    return counts


def _mean_spectrum(vectors: Array, spans: Array, inside: bool, reach: Array) -> tuple[Array, Array]:
    """The smoothed power spectrum, and the number of samples behind it."""
    tapered = np.zeros((len(vectors), vectors.shape[2]), np.float32)
    counts = _autocorrelations(vectors, np.ascontiguousarray(spans, int), inside, reach, tapered)
    return np.abs(spectra_of(tapered).real), counts


@inner
def _against(share: float) -> float:
    return 1 / (1 + min(share, 1e3) ** 4)


@kernel
def _gains(own: Array, noise: Array, highest: float, period: Array) -> Array:
    """Those that shut out the noise, and all the more where it lies far above the wave's band.

    In finely sampled data most frequencies lie there, and what little of each got through would
    ripple the misfit, and make its minimum look sharp. Noise alone seldom reaches `highest` times
    its level.
    """
    out = np.empty(own.shape, np.float32)
    for n in range(len(out)):
        step = 0.5 * period[n] / (own.shape[1] - 1)
        for k in range(own.shape[1]):
            share, harmonic = np.float64(noise[n, k]) / own[n, k] if own[n, k] else 0.0, k * step
            above = min(max((harmonic - _HISS[0]) / (_HISS[1] - _HISS[0]), 0.0), 1.0)
            # The higher a frequency, the more it sways a delay, and the further it must stand out.
            clear = _against(highest * share * max(harmonic / _HISS[1], 1.0)) ** 2
            out[n, k] = _against(share) * (1 - above * (1 - clear))
    return out


def signal_gain(vectors: Array, spans: Array, period: Array) -> Array:
    """The gain (set, frequency) for sets (set, row, time) of even length, with their windows.

    The noise is white at the window's median level, or what comes before a window that stands out.
    """
    reach = np.minimum(np.diff(spans)[:, 0] / 2, 2 * period + 16)
    own, _ = _mean_spectrum(vectors, spans, True, reach)
    earlier = np.ceil(spans[:, :1] - period[:, None]) * [0, 1]
    before, count = _mean_spectrum(vectors, earlier, True, reach)
    known = (count > 3 * period) & ((own - 8 * before).clip(0).sum(1) > 0.2 * own.sum(1))
    noise = np.maximum(2 * trace_median(own), before * known[:, None])
    return _gains(own, noise, 1.5, np.ascontiguousarray(period))


def whitening_gain(vectors: Array, spans: Array, period: Array) -> Array:
    """As `signal_gain`, but it also evens out the noise around the window, where that is known.

    Where the noise has the signal's band, the flanks of that band say as much as its middle, and
    for a ringing wave they hold most of what tells one cycle from the next.
    """
    own, _ = _mean_spectrum(vectors, spans, True, _RESOLUTION * period)
    wider = spans + np.rint(period)[:, None] * [-1, 1]
    noise, count = _mean_spectrum(vectors, wider, False, _RESOLUTION * period)
    top = ratio((noise * own).sum(1), own.sum(1))
    # So sharp a spectrum scatters widely.
    gain = _gains(own, noise, 6.0, np.ascontiguousarray(period))
    gain *= np.sqrt(ratio(top[:, None], noise + _WATER_LEVEL * top[:, None]))
    known = (count > 5 * period) & (own.sum(1) > 1.5 * noise.sum(1)) & (top > 0)
    if not known.all():
        gain[~known] = signal_gain(vectors[~known], spans[~known], period[~known])
    return gain
