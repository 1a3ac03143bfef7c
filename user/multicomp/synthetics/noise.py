"""Seeded noise, which depends on a trace's number and not on how the traces are grouped."""

import numpy as np

from multicomp.core.arrays import Array, Shape, ratio
from multicomp.core.errors import require_not_negative
from multicomp.core.spectra import fast_length
from multicomp.synthetics.wavelets import Wavelet


def trace_generator(seed: int, trace: int, purpose: int = 0) -> np.random.Generator:
    require_not_negative(seed=seed)
    return np.random.default_rng([seed, trace, purpose])


def random_noise(
    shape: Shape, dt: float, *, seed: int = 0, first: int = 0, wavelet: Wavelet | None = None
) -> Array:
    """Gaussian noise (trace, component, time) of unit variance: white, or in a wavelet's band."""
    count = shape[-1]
    length = fast_length(count) if wavelet else count
    draws = (trace_generator(seed, first + k) for k in range(shape[0]))
    noise = np.stack([draw.standard_normal((*shape[1:-1], length)) for draw in draws])
    if wavelet:
        gain = np.abs(wavelet.spectrum(length, dt))
        gain = ratio(gain, np.linalg.norm(np.fft.irfft(gain, length)))
        noise = np.fft.irfft(np.fft.rfft(noise) * gain, length)[..., :count]
    return noise.astype(np.float32)
