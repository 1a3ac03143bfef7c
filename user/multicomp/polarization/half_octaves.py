"""Traces cut into bands of half an octave, each as a complex trace at its own coarse sampling.

The bands' squared responses add to 1, so whatever is taken from them can be put together again.
"""

import math
from typing import NamedTuple

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.kernel import kernel
from multicomp.core.spectra import fast_length
from multicomp.core.threads import in_threads

# The lowest band has this many periods in a trace.
FEWEST_PERIODS = 2
# The standard deviation of the bell that smooths an envelope, in periods.
ENVELOPE = 0.8


class Band(NamedTuple):
    """`size` samples `step` seconds apart, in a circle. The first `on_trace` are no padding."""

    centre: float
    bins: Array
    response: Array
    size: int
    step: float
    on_trace: int

    def bell(self, periods: float) -> Array:
        """Gaussian weights with this standard deviation."""
        width = min(periods / (self.centre * self.step), self.size / 2)
        reach = math.ceil(2.5 * width)
        weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
        return (weights / weights.sum()).astype(np.float32)

    def cut(self, spectra: Array) -> Array:
        narrow = np.zeros((*spectra.shape[:-1], self.size), np.complex64)
        narrow[..., self.bins % self.size] = spectra[..., self.bins] * self.response
        return np.fft.ifft(narrow) * np.float32(self.size)

    def add(self, samples: Array, spectra: Array) -> None:
        narrow = np.fft.fft(samples, norm="forward")
        spectra[..., self.bins] += narrow[..., self.bins % self.size] * self.response


def half_octaves(count: int, dt: float) -> tuple[list[Band], int]:
    """The bands from low to high, and the length to which traces are padded for them."""
    length = fast_length(count + count // 2)
    frequencies, bands = np.fft.rfftfreq(length, dt), []
    lowest, highest = 2 * math.log2(FEWEST_PERIODS / (count * dt)), 2 * math.log2(0.35 / dt)
    for number in range(math.ceil(lowest), math.floor(highest) + 1):
        centre = 2 ** (number / 2)
        bins = np.flatnonzero((frequencies > centre / 2**0.5) & (frequencies < centre * 2**0.5))
        response = np.cos(np.pi * np.log2(frequencies[bins] / centre)).astype(np.float32)
        # Twice the band's width, so that products and gains do not alias.
        size = fast_length(2 * len(bins) + 4)
        on_trace = math.ceil(count * size / length)
        bands.append(Band(centre, bins, response, size, length * dt / size, on_trace))
    return bands, length


@kernel
def _smooth(first: int, last: int, rows: Array, bell: Array, out: Array) -> None:
    size, reach = rows.shape[1], len(bell) // 2
    ring = np.empty(size + 2 * reach, np.float32)
    for row in range(first, last):
        source, result = rows[row], out[row]
        for t in range(size):
            ring[reach + t] = source[t]
            result[t] = 0
        for t in range(reach):
            ring[t], ring[reach + size + t] = source[(t - reach) % size], source[t % size]
        for k in range(len(bell)):
            weight, late = bell[k], ring[k:]
            for t in range(size):
                result[t] += weight * late[t]


def smoothed(values: Array, bell: Array) -> Array:
    """Real values, smoothed round the circle of their last axis."""
    rows = np.ascontiguousarray(values, np.float32).reshape(-1, values.shape[-1])
    out = np.empty_like(rows)
    in_threads(_smooth, len(rows), rows, bell, out)
    return out.reshape(values.shape)


def stepped_down(power: Array, source: Band, target: Band) -> Array:
    """An envelope of one band as the next lower one would see it: broader, at its samples."""
    broad = smoothed(power, source.bell(ENVELOPE))
    place = np.arange(target.size) * (source.size / target.size)
    before = place.astype(int)
    share = (place - before).astype(np.float32)
    return broad[..., before] * (1 - share) + broad[..., (before + 1) % source.size] * share
