"""Traces made ready for comparing with their neighbours."""

from typing import NamedTuple

import numpy as np

from multicomp.core.arrays import Array, ratio
from multicomp.core.correlation import summed_power
from multicomp.core.errors import require, require_positive
from multicomp.core.kernel import kernel
from multicomp.core.pieces import PIECE, pieces
from multicomp.core.ranks import largest_size
from multicomp.core.spectra import fast_length, spectra_of, traces_of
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


@kernel
def _half_whiten(parts: Array, powers: Array) -> None:
    """Filter the spectra (real and imaginary parts) of each vector, and their power with them."""
    count = powers.shape[1]
    size, gain = max(count // 60, 3), np.empty(count, np.float32)
    for trace in range(len(parts)):
        power, total = powers[trace], 0.0
        # The power is mirrored at both ends.
        for k in range(-(size // 2) - 1, (size - 1) // 2):
            total += power[max(k, -1 - k)]
        for k in range(count):
            ahead, behind = k + (size - 1) // 2, k - size // 2 - 1
            total += (
                np.float64(power[min(ahead, 2 * count - 1 - ahead)])
                - power[max(behind, -1 - behind)]
            )
            gain[k] = total
        floor = np.float32(max(1e-3 * largest_size(gain), 1e-30))
        for k in range(count):
            gain[k] = 1 / np.sqrt(np.sqrt(gain[k] + floor))
            power[k] *= gain[k] * gain[k]
        for row in range(parts.shape[1]):
            own = parts[trace, row]
            for k in range(count):
                own[2 * k], own[2 * k + 1] = own[2 * k] * gain[k], own[2 * k + 1] * gain[k]


def _mean_period(power: Array, count: int) -> float:
    power = power**2
    centre = ratio(power @ np.linspace(0, 0.5, power.shape[1]), power.sum(1))
    frequency = np.median(centre[centre > 0]) if centre.any() else 1.0
    return float(np.clip(1 / frequency, 4, count / 6))


def _batches(spectra: Array) -> list[tuple[tuple[slice, slice], Array]]:
    """Places of traces and components that stay in the cache, with their spectra.

    Long ones are copies, so that each can be freed in its turn.
    """
    traces, components, count = spectra.shape
    if size := PIECE // 2 // (components * count):
        return [(np.s_[n : n + size, :], spectra[n : n + size]) for n in range(0, traces, size)]
    places = (np.s_[n : n + 1, c : c + 1] for n, c in np.ndindex(traces, components))
    return [(some, spectra[some].copy()) for some in places]


def _band_gain(band: int, period: float, count: int) -> Array:
    """The squares of the bands' gains add to 1."""
    gain, borders = np.empty(count, np.float32), (0, *BORDERS, np.inf)[band : band + 2]
    for piece in pieces(0, count):
        relative = np.arange(piece.start, piece.stop) * (0.5 * period / (count - 1))
        above, further = (
            cosine_ramp(0.5 + (relative / border - 1) / (2 * _FLANK)) if border else 1.0
            for border in borders
        )
        gain[piece] = np.sqrt(np.maximum(above - further, 0))
    return gain


def _fill_bands(
    batches: list[tuple[tuple[slice, slice], Array]], period: float, out: Array
) -> None:
    """The batches are used up."""
    gains = [_band_gain(band, period, batches[0][1].shape[2]) for band in range(out.shape[1])]
    while batches:
        some, spectra = batches.pop()
        for band, gain in enumerate(gains):
            part = spectra if gain is gains[-1] else np.empty_like(spectra)
            _multiply(spectra, gain, part)
            out[:, band][some] = traces_of(part, count=out.shape[3], room=part)


@kernel
def _multiply(spectra: Array, gain: Array, out: Array) -> None:
    for n, c in np.ndindex(spectra.shape[:2]):
        parts, passed = spectra[n, c].view(np.float32), out[n, c].view(np.float32)
        for k in range(len(gain)):
            passed[2 * k], passed[2 * k + 1] = gain[k] * parts[2 * k], gain[k] * parts[2 * k + 1]


def prepare(vectors: Array, channels: int, breaks: Array) -> Records:
    """`breaks` are the samples of the first breaks, or NaN."""
    count, (means, power) = vectors.shape[2], np.empty((2, *vectors.shape[:2]))
    _moments(np.ascontiguousarray(vectors), means, power)
    centred = without_offset(vectors, means, power.sum(1))
    spectra = spectra_of(centred, fast_length(count + count // 4))
    spectrum = summed_power(spectra)
    _half_whiten(spectra.view(np.float32), spectrum)
    period = _mean_period(spectrum, count)

    starts, length = np.rint(np.nan_to_num(breaks) - period / 2).astype(int), round(2.5 * period)
    onset = cut_out(centred, np.arange(len(centred)), starts, length)[:, None]
    onset *= np.isfinite(breaks)[:, None, None, None] * np.hanning(length + 2)[1:-1] ** 0.5
    del centred, spectrum
    batches = _batches(spectra)
    del spectra
    bands = np.empty((len(vectors), len(BORDERS) + 1, vectors.shape[1], count), np.float32)
    _fill_bands(batches, period, bands)
    bands, onset = (p.reshape(*p.shape[:2], -1, channels, p.shape[-1]) for p in (bands, onset))
    return Records(bands, onset, power.reshape(len(power), -1, channels), period)
