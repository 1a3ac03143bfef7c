"""Seeded noise, which depends on a trace's number and not on how the traces are grouped."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.arrays import Array, Shape, ratio
from multicomp.core.errors import require_not_negative, require_positive
from multicomp.core.spectra import fast_length
from multicomp.synthetics.wavelets import Recorder, Wavelet


def trace_generator(seed: int, trace: int, purpose: int = 0) -> np.random.Generator:
    require_not_negative(seed=seed)
    return np.random.default_rng([seed, trace, purpose])


def random_noise(
    shape: Shape, dt: float, *, seed: int = 0, first: int = 0, wavelet: Wavelet | None = None
) -> Array:
    """Gaussian noise of unit variance, which depends only on the seed and the number of its trace.

    Parameters
    ----------
    shape : tuple of int
        Traces, components and samples.
    dt : float
        Sample interval, in seconds.
    seed : int
        The seed, 0 or more.
    first : int
        The number of the first trace.
    wavelet : Wavelet, optional
        The noise gets its spectrum. By default it is white.

    Returns
    -------
    ndarray (trace, component, time)
        The synthetic noise.
    """
    count = shape[-1]
    length = fast_length(count) if wavelet else count
    draws = (trace_generator(seed, first + k) for k in range(shape[0]))
    noise = np.stack([draw.standard_normal((*shape[1:-1], length)) for draw in draws])
    if wavelet:
        gain = np.abs(wavelet.spectrum(length, dt))
        gain = ratio(gain, np.linalg.norm(np.fft.irfft(gain, length)))
        noise = np.fft.irfft(np.fft.rfft(noise) * gain, length)[..., :count]
    return noise.astype(np.float32)


def circular_noise(count: int, dt: float, frequency: float, phase: ArrayLike = 0.0) -> Array:
    """Circular motion of unit amplitude.

    Parameters
    ----------
    count : int
        Samples in a trace.
    dt : float
        Sample interval, in seconds.
    frequency : float
        In Hz.
    phase : array_like (...)
        The phase at time 0, in degrees.

    Returns
    -------
    ndarray (..., 2, time)
        A cosine and a sine.

    References
    ----------
    Zheng (1995), chapter 2.
    """
    turn = 2 * np.pi * frequency * dt * np.arange(count) + np.radians(phase)[..., None]
    return np.stack([np.cos(turn), np.sin(turn)], -2).astype(np.float32)


def rayleigh_waves(
    offset: ArrayLike,
    count: int,
    dt: float,
    *,
    frequency: float = 12.0,
    velocities: tuple[float, float] = (450.0, 220.0),
    ellipticity: float = 0.7,
) -> Array:
    """Synthetic retrograde ground roll, whose z would peak at 1 if it did not disperse or spread.

    Parameters
    ----------
    offset : array_like (...)
        Signed offsets along x, in metres.
    count : int
        Samples in a trace.
    dt : float
        Sample interval, in seconds.
    frequency : float
        Peak frequency, in Hz.
    velocities : pair of float
        The phase velocity at 0 Hz and at high frequencies, in m/s. It goes from one to the other
        exponentially, over the peak frequency.
    ellipticity : float
        The horizontal amplitude over the vertical.

    Returns
    -------
    ndarray (..., 3, time)
        z, x and y.
    """
    require_positive(velocity=min(velocities))
    recorder, x = (
        Recorder(Wavelet("ricker", frequency), count, dt),
        np.asarray(offset, float)[..., None],
    )
    relative = recorder.omega / (2 * np.pi * frequency)
    speed = velocities[1] + (velocities[0] - velocities[1]) * np.exp(-relative)
    phase = recorder.omega * np.abs(x) / speed
    audible = np.gradient(phase, recorder.omega, axis=-1) < recorder.latest
    z = np.exp(-1j * phase) * audible / np.sqrt(1 + np.abs(x) * frequency / velocities[0])
    return recorder.record(np.stack([z, 1j * ellipticity * np.where(x < 0, -z, z), 0 * z], -2))
