"""Traces made ready for comparing with their neighbours."""

from typing import NamedTuple

import numpy as np

from multicomp.conditioning.repairs import remove_mean
from multicomp.core.arrays import Array, ratio
from multicomp.core.errors import require, require_positive
from multicomp.core.spectra import fast_length, power_of, spectra_of
from multicomp.core.windows import cosine_ramp
from multicomp.measurement.first_breaks import pick_first_breaks
from multicomp.measurement.trace_windows import cut_out

FEWEST_SAMPLES = 32
# Where the three bands meet, in mean frequencies. Ground roll may spoil the lowest, and the
# resonance of a geophone on the ground the highest.
BORDERS = (0.7, 1.25)


class Records(NamedTuple):
    """`bands` and `onset` are (trace, band, record, channel, time), and `power` is (trace, record,
    channel). A record is that of one source. The `period` is in samples."""

    bands: Array
    onset: Array
    power: Array
    period: float

    def facing_sources(self) -> "Records":
        """The sources become the channels, and the geophones the records."""
        bands, onset = (np.swapaxes(part, 2, 3) for part in self[:2])
        return Records(bands, onset, np.swapaxes(self.power, 1, 2), self.period)


def break_samples(vectors: Array, dt: float, t0: float, picks: Array | None) -> Array:
    """Of the picks given, or else of those found; NaN where a trace has none."""
    require_positive(dt=dt)
    require(
        vectors.shape[2] >= FEWEST_SAMPLES,
        f"the traces are too short to compare; give {FEWEST_SAMPLES} samples or more",
    )
    samples = pick_first_breaks(vectors, 1.0) if picks is None else (picks - t0) / dt
    return np.where((samples > -1) & (samples < vectors.shape[2]), samples, np.nan)


def _half_whitened(vectors: Array, length: int) -> Array:
    """Spectra, through one filter for each vector."""
    from scipy.ndimage import uniform_filter1d

    spectra = spectra_of(vectors, length)
    power = power_of(spectra).sum(1, keepdims=True)
    power = uniform_filter1d(power, max(power.shape[2] // 60, 3)).clip(0)
    return ratio(spectra, (power + 1e-3 * power.max(2, keepdims=True)) ** 0.25)


def _mean_period(spectra: Array, count: int) -> float:
    power = power_of(spectra).sum(1) ** 2
    centre = ratio(power @ np.linspace(0, 0.5, power.shape[1]), power.sum(1))
    frequency = np.median(centre[centre > 0]) if centre.any() else 1.0
    return float(np.clip(1 / frequency, 4, count / 6))


def prepare(vectors: Array, channels: int, breaks: Array) -> Records:
    """`breaks` are the samples of the first breaks, or NaN."""
    centred, count = remove_mean(vectors), vectors.shape[2]
    power = np.square(centred, dtype=float).mean(2)
    centred = ratio(centred, np.sqrt(power.sum(1))[:, None, None]).astype(np.float32)
    spectra = _half_whitened(centred, fast_length(count + count // 4))
    period = _mean_period(spectra, count)
    relative = np.linspace(0, 0.5, spectra.shape[2]) * period
    above = [np.ones(len(relative)), *(cosine_ramp(0.5 + 2 * (relative / f - 1)) for f in BORDERS)]
    bands = np.empty((len(vectors), len(above), *vectors.shape[1:]), np.float32)
    for band, gain in enumerate(-np.diff(above, axis=0, append=0)):
        bands[:, band] = np.fft.irfft(spectra * np.sqrt(gain.clip(0), dtype="f4"))[..., :count]

    starts, length = np.rint(np.nan_to_num(breaks) - period / 2).astype(int), round(2.5 * period)
    onset = cut_out(centred, np.arange(len(centred)), starts, length)[:, None]
    onset *= np.isfinite(breaks)[:, None, None, None] * np.hanning(length + 2)[1:-1] ** 0.5
    bands, onset = (p.reshape(*p.shape[:2], -1, channels, p.shape[-1]) for p in (bands, onset))
    return Records(bands, onset, power.reshape(len(power), -1, channels), period)
