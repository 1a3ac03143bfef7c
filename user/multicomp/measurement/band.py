"""A filter that takes out the frequencies at which a window holds noise alone.

Such noise correlates with itself at random and roughens a misfit. The filter has zero phase and
serves all components, so it leaves the splitting as it is.
"""

import numpy as np

from multicomp.core.arrays import Array, ratio, trace_median
from multicomp.core.spectra import power_of
from multicomp.core.windows import cosine_ramp
from multicomp.measurement.trace_windows import within

# Whitening lifts no frequency more than one where the noise has this share of its power.
_WATER_LEVEL = 0.005
# In periods: the memory of the spectra that whiten, which must resolve a ringing wave's band.
_RESOLUTION = 14


def smooth_spectrum(power: Array, reach: Array) -> Array:
    """Power spectra (..., frequency), smoothed by tapering their autocorrelations at `reach`."""
    length = 2 * (power.shape[-1] - 1)
    ends = np.asarray(reach)[..., None] + 1
    lags = np.arange(min(int(ends.max()), length // 2) + 1)
    near = np.fft.irfft(power)[..., : len(lags)] * cosine_ramp(1 - lags / ends) ** 2
    tapered = np.zeros((*near.shape[:-1], length))
    tapered[..., lags] = tapered[..., -lags] = near
    return np.abs(np.fft.rfft(tapered).real)


def _mean_spectrum(vectors: Array, chosen: Array, reach: Array) -> Array:
    count = np.maximum(chosen.sum(-1), 1)[:, None]
    mean = (vectors * chosen[:, None]).sum(-1) / count
    spectra = np.fft.rfft((vectors - mean[..., None]) * chosen[:, None])
    return smooth_spectrum(power_of(spectra).sum(1) / count, reach)


def signal_gain(vectors: Array, spans: Array, period: Array) -> Array:
    """The gain (set, frequency) for sets (set, row, time) of even length, with their windows.

    The noise is white at the window's median level, or what comes before a window that stands out.
    """
    live, count = vectors.any(1), vectors.shape[2]
    reach = np.minimum(np.diff(spans)[:, 0] / 2, 2 * period + 16)
    own = _mean_spectrum(vectors, within(spans, count) & live, reach)
    earlier = (np.arange(count) < (spans[:, 0] - period)[:, None]) & live
    before = _mean_spectrum(vectors, earlier, reach)
    known = (earlier.sum(1) > 3 * period) & ((own - 8 * before).clip(0).sum(1) > 0.2 * own.sum(1))
    noise = np.maximum(2 * trace_median(own), before * known[:, None])
    return 1 / (1 + np.minimum(ratio(noise, own), 1e3) ** 4)


def whitening_gain(vectors: Array, spans: Array, period: Array) -> Array:
    """As `signal_gain`, but it also evens out the noise around the window, where that is known.

    Where the noise has the signal's band, the flanks of that band say as much as its middle, and
    for a ringing wave they hold most of what tells one cycle from the next.
    """
    live, count = vectors.any(1), vectors.shape[2]
    own = _mean_spectrum(vectors, within(spans, count) & live, _RESOLUTION * period)
    around = ~within(spans + np.rint(period)[:, None] * [-1, 1], count) & live
    noise = _mean_spectrum(vectors, around, _RESOLUTION * period)
    known = (around.sum(1) > 5 * period) & (own.sum(1) > 1.5 * noise.sum(1))
    top = ratio((noise * own).sum(1), own.sum(1))[:, None]
    gain = np.sqrt(ratio(top, noise + _WATER_LEVEL * top))
    gain /= 1 + np.minimum(ratio(noise, own), 1e3) ** 4
    return np.where(known[:, None] & (top > 0), gain, signal_gain(vectors, spans, period))
