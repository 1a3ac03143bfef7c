"""An azimuth gather's spectra (trace, 2, frequency), turned, shifted and cut to a window."""

import cmath

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.kernel import kernel
from multicomp.core.spectra import geometric_series


def advances(shifts: Array, count: int) -> Array:
    """What advances a spectrum of `count` frequencies by each of these numbers of samples."""
    return geometric_series(np.exp(1j * np.pi / (count - 1) * shifts), count)


@kernel
def to_waves(spectra: Array, turn: Array, shift: Array, slow_gain: Array) -> Array:
    """The waves along axes at `turn` radians, each trace advanced by its `shift` in samples."""
    waves, count = np.empty_like(spectra), spectra.shape[2]
    for n in range(len(waves)):
        cos, sin = np.float32(np.cos(turn[n])), np.float32(np.sin(turn[n]))
        r, t, fast, slow = spectra[n, 0], spectra[n, 1], waves[n, 0], waves[n, 1]
        for f in range(count):
            fast[f] = cos * r[f] + sin * t[f]
            slow[f] = (cos * t[f] - sin * r[f]) * slow_gain[f]
        advance, step = 1 + 0j, cmath.exp(1j * np.pi / (count - 1) * shift[n])
        for f in range(count if shift[n] else 0):
            fast[f], slow[f], advance = fast[f] * advance, slow[f] * advance, advance * step
    return waves


@kernel
def from_waves(waves: Array, turn: Array, slow_gain: Array) -> Array:
    """Back on r and t, in double precision."""
    spectra = np.empty(waves.shape, np.complex128)
    for n in range(len(waves)):
        cos, sin = np.cos(turn[n]), np.sin(turn[n])
        for f in range(waves.shape[2]):
            fast, slow = waves[n, 0, f], waves[n, 1, f] * slow_gain[f]
            spectra[n, 0, f], spectra[n, 1, f] = cos * fast - sin * slow, cos * slow + sin * fast
    return spectra


@kernel
def tapered_window(traces: Array, low: int, taper: Array, length: int) -> Array:
    """The samples from `low` on, about their mean, and padded with zeros to `length`."""
    out, count = np.zeros((len(traces), 2, length), np.float32), len(taper)
    for n in range(len(traces)):
        for c in range(2):
            inside, total = traces[n, c, low : low + count], 0.0
            for t in range(count):
                total += inside[t]
            mean = np.float32(total / count)
            for t in range(count):
                out[n, c, t] = (inside[t] - mean) * taper[t]
    return out
