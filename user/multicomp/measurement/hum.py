"""Steady tones, such as hum and swell, found in the spectrum of a trace and subtracted."""

from functools import partial

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.kernel import kernel
from multicomp.core.pieces import rows_of
from multicomp.core.spectra import fast_length, geometric_series, spectra_of
from multicomp.core.threads import in_batches
from multicomp.measurement.live_fit import fit_live, live_pieces

# A tone holds this share of the energy, and is this many times stronger than the bins near it.
_LEAST_SHARE, _SHARPNESS = 0.02, 14.0
_MOST_TONES, _FEWEST_SAMPLES, _PARTS = 3, 64, 4
# So many stay in the cache.
_SAMPLES_AT_ONCE = 1 << 16
# Unrelated numbers, so that no common pattern of hum cancels.
_WEIGHTS = (0.25, 0.18, -0.1, 0.34)


@kernel
def _lines(spectra: Array, out: Array) -> None:
    """The bin that stands sharpest out of each spectrum of real and imaginary parts, or 0."""
    power = np.empty(spectra.shape[1] // 2, np.float32)
    for trace in range(len(out)):
        own, total = spectra[trace], np.float32(0)
        for k in range(len(power)):
            power[k] = own[2 * k] * own[2 * k] + own[2 * k + 1] * own[2 * k + 1]
            total += power[k]
        sharpest, mark, loud = _SHARPNESS, np.float32(_LEAST_SHARE * total / 2), 0
        for k in range(len(power)):
            loud += power[k] > mark
        for k in range(1, len(power) - 1 if loud else 0):
            if power[k] > mark and power[k - 1] <= power[k] >= power[k + 1]:
                near, count = 1e-30, 0
                for j in range(max(k - 9, 1), min(k + 10, len(power))):
                    if abs(j - k) > 2:
                        near, count = near + power[j], count + 1
                if power[k] * count > sharpest * near:
                    sharpest, out[trace] = power[k] * count / near, k


@kernel
def _mix(data: Array, traces: Array, means: Array, sizes: Array, out: Array) -> None:
    """For these `traces`, the tones of all components in one, about its mean and near 1 in size."""
    count = data.shape[2]
    for k in range(len(out)):
        trace, mixed = traces[k], out[k]
        mixed[:] = 0
        for row in range(data.shape[1]):
            samples, mean = data[trace, row], np.float32(means[k, row])
            weight = np.float32(_WEIGHTS[row] / max(sizes[k], 1e-37))
            for t in range(count):
                mixed[t] += weight * (samples[t] - mean)


def _candidates(vectors: Array, traces: Array, means: Array, sizes: Array) -> Array:
    """The frequency of a likely tone in radians for each sample, or 0."""
    length, bins = fast_length(vectors.shape[2]), np.zeros(len(traces))

    def search(some: slice) -> None:
        mixed = np.empty((len(bins[some]), length), np.float32)
        _mix(vectors, traces[some], means[some], sizes[some], mixed)
        _lines(spectra_of(mixed, scale=1 / length).view(np.float32), bins[some])

    in_batches(search, len(bins), _SAMPLES_AT_ONCE / length)
    return 2 * np.pi * bins / length


def _waves(omega: Array, count: int, piece: slice) -> Array:
    """A cosine and a sine, a constant, and the first two again, growing down the trace."""
    time = np.arange(piece.start, piece.stop) - (count - 1) / 2
    turns = geometric_series(np.exp(1j * omega), len(time))
    turns *= np.exp(1j * omega * time[0])[:, None]
    cos, sin = turns.real, turns.imag
    return np.stack([cos, sin, 1 + 0 * cos, cos * (time / count), sin * (time / count)], 1)


def _without_tone(vectors: Array, omega: Array) -> tuple[Array, Array]:
    """Less the tone near each frequency, and whether that tone runs through the trace."""
    count = vectors.shape[2]
    for _ in range(5):
        basis = partial(_waves, omega, count)
        weights = fit_live(vectors, basis)
        # A phase that runs on down the trace is an error of the frequency.
        a, b, _, c, d = np.moveaxis(weights, -1, 0)
        error = (b * c - a * d).sum(1) / ((a * a + b * b).sum(1) + 1e-300)
        omega = omega + error.clip(-3, 3) / count
    left, sums = np.empty_like(vectors), np.zeros((_PARTS, 3, len(vectors)))
    for k in range(_PARTS):
        part = count * k // _PARTS, count * (k + 1) // _PARTS
        for piece, samples, own in live_pieces(vectors, basis, *part):
            tone, centred = weights[..., :2] @ own[:, :2], samples - weights[..., 2:3] * own[:, 2:3]
            left[..., piece], rest = samples - tone, centred - tone
            sums[k] += [
                np.vecdot(*two).sum(1) for two in ((tone, centred), (tone, tone), (rest, rest))
            ]
    match, energy, unexplained = np.moveaxis(sums, 1, 0)
    # Without any noise, a record that is nothing but a tone is the signal.
    return left, (match >= 0.5 * energy).all(0) & (unexplained.sum(0) > 1e-6 * energy.sum(0))


def without_tones(vectors: Array, rows: Array, means: Array, sizes: Array) -> tuple[Array, Array]:
    """Those of the `rows` that have tones, and their vectors without them.

    `means` are those of the components, and `sizes` the rms of each vector.
    """
    toned, toneless = rows[:0], vectors[:0].copy()
    source, places = np.ascontiguousarray(vectors), rows
    for _ in range(_MOST_TONES if vectors.shape[2] >= _FEWEST_SAMPLES else 0):
        omega = _candidates(source, places, means[rows], sizes[rows])
        if not len(likely := np.flatnonzero(omega)):
            break
        left, steady = _without_tone(rows_of(source, places[likely]), omega[likely])
        if not steady.any():
            break
        rows, source = rows[likely[steady]], rows_of(left, np.flatnonzero(steady))
        places = np.arange(len(rows))
        if len(rows) < len(toned):
            toneless[np.searchsorted(toned, rows)] = source
        else:
            toned, toneless = rows, source
    return toned, toneless
