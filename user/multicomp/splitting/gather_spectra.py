"""Arithmetic on the spectra (..., trace, 2, frequency) of an azimuth gather."""

import numpy as np

from multicomp.core.arrays import Array, ratio
from multicomp.core.spectra import power_of


def as_pairs(values: Array) -> Array:
    """Complex values as pairs of real ones, on which NumPy is several times faster."""
    return np.ascontiguousarray(values, complex).view(float)


def times_real(values: Array, factors: Array) -> Array:
    """Complex values times real factors."""
    paired = factors.repeat(2, -1) if factors.shape[-1] > 1 else factors
    return (as_pairs(values) * paired).view(complex)


def turned(traces: Array, cos: Array, sin: Array) -> Array:
    """The components along axes that are turned so, in the precision of the traces."""
    turns = np.stack([cos, sin, -sin, cos], 1).reshape(-1, 2, 2).astype(traces.real.dtype)
    return (turns @ traces.view(turns.dtype)).view(traces.dtype)


def inner_products(first: Array, second: Array) -> Array:
    """Real inner products over the last two axes."""
    return np.asarray(np.vecdot(as_pairs(first), as_pairs(second)).sum(-1))


def combined(weights: Array, pair: Array) -> Array:
    """The sum of two sets of traces (2, trace, ...), with weights (..., 2, trace)."""
    return np.einsum("...kn,kncf->...ncf", weights, as_pairs(pair)).view(complex)


def waveform_in(data: Array, response: Array) -> Array:
    """The spectrum that the response (trace, 2, frequency) best turns into the data."""
    return ratio((response.conj() * data).sum((-3, -2)), power_of(response).sum((0, 1)))


def advances(shifts: Array, count: int) -> Array:
    """What advances a spectrum of `count` frequencies by each of these numbers of samples."""
    steps = np.exp(1j * np.pi / (count - 1) * shifts)[..., None].repeat(count, -1)
    steps[..., 0] = 1
    return np.cumprod(steps, -1, out=steps)
