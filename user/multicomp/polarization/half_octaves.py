"""Traces cut into bands of half an octave, each as a complex trace at its own coarse sampling.

The bands' squared responses add to 1, so whatever is taken from them can be put together again.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.kernel import kernel
from multicomp.core.smoothing import smooth_round
from multicomp.core.spectra import fast_length, transform_rows
from multicomp.core.threads import in_threads

# The lowest band has this many periods in a trace.
FEWEST_PERIODS = 2
# The standard deviation of the bell that smooths an envelope, in periods.
ENVELOPE = 0.8


@lru_cache(256)
def _bell(width: float) -> Array:
    reach = math.ceil(2.5 * width)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
    return (weights / weights.sum()).astype(np.float32)


@kernel
def _cut_out(spectra: Array, start: int, gain: Array, out: Array) -> None:
    """The rows of both hold real and imaginary parts."""
    for row in range(len(out)):
        for k in range(len(gain)):
            out[row, k] = spectra[row, np.uintp(start + k)] * gain[k]
        for k in range(len(gain), out.shape[1]):
            out[row, np.uintp(k)] = 0


class Band(NamedTuple):
    """`size` samples `step` seconds apart, in a circle. The first `on_trace` are no padding."""

    centre: float
    bins: slice
    response: Array
    size: int
    step: float
    on_trace: int

    def bell(self, periods: float) -> Array:
        """Gaussian weights with this standard deviation."""
        return _bell(min(periods / (self.centre * self.step), self.size / 2))

    def cut(self, spectra: Array) -> Array:
        narrow: Array = np.empty((*spectra.shape[:-1], self.size), np.complex64)
        source, target = (v.reshape(-1, v.shape[-1]).view(np.float32) for v in (spectra, narrow))
        _cut_out(source, 2 * self.bins.start, (self.response * self.size).repeat(2), target)
        return transform_rows(narrow, inverse=True)

    def add(self, samples: Array, spectra: Array, rows: Array) -> None:
        """Put the samples, which are used up, back into these rows of the spectra."""
        narrow = transform_rows(samples)[..., : len(self.response)]
        narrow.view(np.float32)[:] *= self.response.repeat(2)
        spectra[rows if len(rows) < len(spectra) else slice(None), :, self.bins] += narrow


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
        bands.append(
            Band(centre, slice(bins[0], bins[-1] + 1), response, size, length * dt / size, on_trace)
        )
    return bands, length


@kernel
def _step_down(first: int, last: int, rows: Array, bell: Array, out: Array) -> None:
    size, count = rows.shape[1], out.shape[1]
    before, share = np.empty(count, np.uint32), np.empty(count, np.float32)
    for t in range(count):
        before[t] = int(t * (size / count))
        share[t] = t * (size / count) - before[t]
    broad = np.empty(size + 1, np.float32)
    for row in range(first, last):
        smooth_round(rows[row], bell, broad)
        broad[size] = broad[0]
        for t in range(count):
            early, late = broad[before[t]], broad[before[t] + np.uint32(1)]
            out[row, t] = early + share[t] * (late - early)


def stepped_down(power: Array, source: Band, target: Band) -> Array:
    """An envelope of one band as the next lower one would see it: broader, at its samples."""
    rows = np.ascontiguousarray(power, np.float32).reshape(-1, source.size)
    out = np.empty((len(rows), target.size), np.float32)
    in_threads(_step_down, len(rows), rows, source.bell(ENVELOPE), out)
    return out.reshape(*power.shape[:-1], -1)
