"""Traces made ready for comparing with their neighbours."""

from typing import NamedTuple

import numpy as np

from multicomp.core.arrays import Array, ratio
from multicomp.core.errors import require, require_positive
from multicomp.core.kernel import kernel
from multicomp.core.spectra import fast_length, spectra_of
from multicomp.core.windows import cosine_ramp
from multicomp.measurement.first_breaks import pick_first_breaks
from multicomp.measurement.first_look import count_live, fill_sizes, without_offset
from multicomp.measurement.trace_windows import cut_out

FEWEST_SAMPLES = 32
# Where the three bands meet, in mean frequencies. Ground roll may spoil the lowest, and the
# resonance of a geophone on the ground the highest.
BORDERS = (0.7, 1.25)
# A band reaches this share of a border's frequency beyond it.
_FLANK = 0.25


class Records(NamedTuple):
    """`bands` and `onset` are (trace, band, record, channel, time), and `power` is (trace, record,
    channel). A record is that of one source. The `period` is in samples."""

    bands: Array
    onset: Array
    power: Array
    period: float

    @property
    def steps(self) -> list[int]:
        """For each band, a step at which the products of its traces are sampled twice too well."""
        return [*(max(int(self.period / (4 * f * (1 + _FLANK))), 1) for f in BORDERS), 1]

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


@kernel
def _moments(vectors: Array, means: Array, power: Array) -> None:
    """The mean of each component's live samples, and its mean square about that."""
    sizes = np.empty(vectors.shape[2], np.float32)
    for trace in range(len(vectors)):
        fill_sizes(vectors[trace], sizes)
        alive = max(count_live(sizes), 1)
        for c in range(vectors.shape[1]):
            samples, total, energy = vectors[trace, c], 0.0, 0.0
            for t in range(len(sizes)):
                total += samples[t]
            mean = np.float32(total / alive)
            for t in range(len(sizes)):
                energy += np.float64(samples[t] - mean if sizes[t] > 0 else np.float32(0)) ** 2
            means[trace, c], power[trace, c] = mean, energy / len(sizes)


def _summed_power(spectra: Array) -> Array:
    parts = np.einsum("ncf,ncf->nf", spectra.view(np.float32), spectra.view(np.float32))
    return np.asarray(parts[:, ::2] + parts[:, 1::2])


def _half_whitened(vectors: Array, length: int) -> Array:
    """Spectra, through one filter for each vector."""
    spectra = np.empty((*vectors.shape[:2], length // 2 + 1), np.complex64)
    for c in range(vectors.shape[1]):
        spectra[:, c] = spectra_of(vectors[:, c], length)
    size = max(spectra.shape[2] // 60, 3)
    power = np.pad(_summed_power(spectra), [(0, 0), (size // 2 + 1, (size - 1) // 2)], "symmetric")
    totals = power.cumsum(1, float)
    power = (totals[:, None, size:] - totals[:, None, :-size]).astype(np.float32)
    power += 1e-3 * power.max(2, keepdims=True)
    spectra *= ratio(np.float32(1), np.sqrt(np.sqrt(power)))
    return spectra


def _mean_period(spectra: Array, count: int) -> float:
    power = _summed_power(spectra) ** 2
    centre = ratio(power @ np.linspace(0, 0.5, power.shape[1]), power.sum(1))
    frequency = np.median(centre[centre > 0]) if centre.any() else 1.0
    return float(np.clip(1 / frequency, 4, count / 6))


def _bands(spectra: Array, period: float, count: int) -> Array:
    relative = np.linspace(0, 0.5 * period, spectra.shape[2], dtype=np.float32)
    bands = np.empty((len(spectra), len(BORDERS) + 1, spectra.shape[1], count), np.float32)
    above: Array = np.ones_like(relative)
    for band, border in enumerate((*BORDERS, np.inf)):
        further = cosine_ramp(0.5 + (relative / border - 1) / (2 * _FLANK))
        gain, above = np.sqrt((above - further).clip(0)).repeat(2), further
        for c in range(spectra.shape[1]):
            part = (spectra[:, c].view(np.float32) * gain).view(np.complex64)
            bands[:, band, c] = np.fft.irfft(part)[:, :count]
    return bands


def prepare(vectors: Array, channels: int, breaks: Array) -> Records:
    """`breaks` are the samples of the first breaks, or NaN."""
    count, (means, power) = vectors.shape[2], np.empty((2, *vectors.shape[:2]))
    _moments(np.ascontiguousarray(vectors), means, power)
    centred = without_offset(vectors, means, power.sum(1))
    spectra = _half_whitened(centred, fast_length(count + count // 4))
    period = _mean_period(spectra, count)
    bands = _bands(spectra, period, count)

    starts, length = np.rint(np.nan_to_num(breaks) - period / 2).astype(int), round(2.5 * period)
    onset = cut_out(centred, np.arange(len(centred)), starts, length)[:, None]
    onset *= np.isfinite(breaks)[:, None, None, None] * np.hanning(length + 2)[1:-1] ** 0.5
    bands, onset = (p.reshape(*p.shape[:2], -1, channels, p.shape[-1]) for p in (bands, onset))
    return Records(bands, onset, power.reshape(len(power), -1, channels), period)
