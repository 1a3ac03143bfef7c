"""Deconvolution of a VSP by its downgoing wave, with one filter for all components of a level."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.arrays import Array, ratio
from multicomp.core.errors import require, require_positive
from multicomp.core.spectra import fast_length
from multicomp.core.windows import cosine_ramp
from multicomp.vsp.levels import first_break_times, one_vsp
from multicomp.vsp.untrusted_levels import untrusted

# The part of the design window that lies before the pick, where a zero-phase wavelet starts.
LEAD = 0.15


def _main_axes(waves: Array) -> Array:
    """(level, component), with the sense kept down the well."""
    axes = np.linalg.eigh(waves @ waves.swapaxes(1, 2))[1][..., -1]
    live = np.flatnonzero(waves.any((1, 2)))
    guide = np.zeros(waves.shape[1])
    guide[np.square(axes[live]).sum(0).argmax()] = 1e-3
    for level in live:
        axes[level] *= np.sign(axes[level] @ guide) or 1
        guide = 0.7 * guide + axes[level]
    return np.asarray(axes)


def deconvolve_vsp(
    data: ArrayLike,
    downgoing: ArrayLike,
    dt: float,
    picks: ArrayLike,
    *,
    length: float = 0.6,
    white: float = 0.01,
    component: int | None = None,
    t0: float = 0.0,
) -> Array:
    """Filter each level so that its downgoing wave becomes a zero-phase pulse of 1 at its pick.

    Upgoing waves then lose the multiples from above, and their height is the reflection
    coefficient. The wave is taken for `length` seconds along its main axis, or from `component`.
    A split shear wave is two waves: turn to the fast direction, and name that component.
    A level much unlike its neighbours in size or shape comes out as zeros.

    Parameters
    ----------
    data : array_like (level, component, time)
        The waves to filter, usually the upgoing ones.
    downgoing : array_like (level, component, time)
        The downgoing waves.
    dt : float
        Sample interval, in seconds.
    picks : array_like (level,)
        The first break at each level, in seconds.
    length : float
        In seconds.
    white : float
        White noise, as a fraction of the wave's highest power.
    component : int, optional
        The component that holds the wave.
    t0 : float
        Time of the first sample, in seconds.

    Returns
    -------
    ndarray (level, component, time)
        The filtered `data`.
    """
    require_positive(white=white)
    require(
        length >= 8 * dt, f"length={length:g} holds no wavelet; give seconds, {8 * dt:g} or more"
    )
    vectors, down = one_vsp(data, 1), one_vsp(downgoing, 1).astype(float)
    require(down.shape == vectors.shape, "the downgoing waves differ in shape; give those of data")
    count, breaks = vectors.shape[2], first_break_times(picks, vectors, dt, t0)[:, None] - t0
    # The filter of a level that holds no such wave would blow up its noise.
    down[untrusted(vectors + down).all(1)] = 0
    position = (dt * np.arange(count) - breaks) / length
    down *= (cosine_ramp(2 + position * 2 / LEAD) * cosine_ramp(5 - 5 * position))[:, None]
    if component is None:
        wave = np.einsum("lc,lct->lt", _main_axes(down), down)
    else:
        require(0 <= component < down.shape[1], f"there is no component {component}; count from 0")
        wave = down[:, component]
        require(
            np.square(wave).sum() >= 0.05 * np.square(down).sum(),
            "that component holds little of the downgoing wave; name another, or none",
        )
    size = fast_length(2 * count)
    spectra = np.fft.rfft(wave, size)
    power = np.square(np.abs(spectra))
    inverse = ratio(1, power + white * power.max(1, keepdims=True))
    height = np.fft.irfft(power * inverse, size)[:, :1]
    filters = ratio(spectra.conj() * inverse, height)
    filters *= np.exp(-2j * np.pi * np.fft.rfftfreq(size, dt) * breaks)
    out = np.fft.irfft(np.fft.rfft(vectors.astype(float), size) * filters[:, None], size)
    return out[..., :count].astype(np.float32)
