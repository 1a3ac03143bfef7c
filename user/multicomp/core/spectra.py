"""Fourier tools that several methods share."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from multicomp.core.arrays import Array
from multicomp.core.errors import require
from multicomp.core.pieces import PIECE
from multicomp.core.windows import cosine_ramp


@cache
def fast_length(count: int) -> int:
    """An even length of at least `count` that transforms quickly."""
    # Short traces of few lengths can share a batch, and long ones must not waste memory.
    bases = (1, 3, 5) if count <= PIECE else (1, 3, 5, 9, 15, 25, 27, 45, 75, 135, 225)
    return min(base << max(1, (int(count - 1) // base).bit_length()) for base in bases)


def band_response(frequencies: Array, band: ArrayLike, dt: float) -> Array:
    """The gain of a band f1,f2,f3,f4 in Hz. A pair f2,f3 gets flanks of half an octave."""
    corners = np.ravel(np.asarray(band, float))
    listed = ",".join(f"{corner:g}" for corner in corners)
    require(
        len(corners) in (2, 4)
        and corners[0] >= 0
        and (np.diff(corners) >= 0).all()
        and corners[-1] > corners[0],
        f"band={listed} is no band; give 2 or 4 rising frequencies in Hz",
    )
    require(corners[0] < 0.5 / dt, f"band={listed} is above Nyquist; keep it under {0.5 / dt:g} Hz")
    if len(corners) == 2:
        corners = np.array([corners[0] / 2**0.5, *corners, corners[1] * 2**0.5])
    rise, fall = np.maximum(np.diff(corners)[::2], 1e-9)
    return cosine_ramp(1 + (frequencies - corners[1]) / rise) * cosine_ramp(
        1 - (frequencies - corners[2]) / fall
    )


def spectra_of(traces: Array, length: int | None = None) -> Array:
    """NumPy's `rfft` at twice its speed, in the precision of the traces.

    Very long traces go one at a time, since a transform needs several times their size.
    """
    size = length or traces.shape[-1]
    if size > PIECE and traces.ndim > 1:
        spectra = np.empty((*traces.shape[:-1], size // 2 + 1), np.result_type(traces, 1j))
        for own in np.ndindex(traces.shape[:-1]):
            spectra[own] = spectra_of(traces[own], length)
        return spectra
    # NumPy's own padding goes trace by trace, and its own scaling works in double precision.
    if length is not None and length != traces.shape[-1]:
        padded = np.zeros((*traces.shape[:-1], length), traces.dtype)
        padded[..., : traces.shape[-1]] = traces[..., :length]
        traces = padded
    if traces.dtype != np.float32:
        return np.fft.rfft(traces)
    spectra = np.fft.rfft(traces, norm="forward")
    spectra *= np.float32(traces.shape[-1])
    return spectra


def traces_of(spectra: Array) -> Array:
    """NumPy's `irfft`, for contiguous spectra that may be used up: long traces take their place."""
    count = 2 * spectra.shape[-1] - 2
    if count <= PIECE:
        return np.fft.irfft(spectra)
    rows = spectra.reshape(-1, spectra.shape[-1])
    traces = rows.view(spectra.real.dtype).reshape(-1)[: len(rows) * count].reshape(-1, count)
    for spectrum, trace in zip(rows, traces, strict=True):
        trace[:] = np.fft.irfft(spectrum)
    return traces.reshape(*spectra.shape[:-1], count)


def geometric_series(steps: Array, count: int) -> Array:
    """(..., count): 1, each step, its square and so on, far faster than by exponentials."""
    out = np.asarray(steps)[..., None].repeat(count, -1)
    out[..., 0] = 1
    return np.cumprod(out, -1, out=out)


def power_of(spectra: Array) -> Array:
    return np.asarray(spectra.real**2 + spectra.imag**2)


def _filtered(
    traces: Array, gain: Callable[[int], Array | complex], precision: DTypeLike, kept: DTypeLike
) -> Array:
    """Through the `gain` for a length of transform, padded so that the ends do not meet.

    The work is in one `precision`, and the result is `kept` in another.
    """
    count = traces.shape[-1]
    length = fast_length(count + min(count, max(PIECE, count // 16)))
    factors, out = gain(length), np.empty(traces.shape, kept)
    for own in np.ndindex(traces.shape[:-1]) if count > PIECE else [()]:
        spectra = spectra_of(traces[own].astype(precision, copy=False), length)
        spectra *= factors
        out[own] = np.fft.irfft(spectra)[..., :count]
        del spectra
    return out


def quadrature(traces: Array) -> Array:
    """The Hilbert transform, in the precision of the traces."""
    return _filtered(traces, lambda _: -1j, traces.dtype, traces.dtype)


def analytic_signal(traces: Array) -> Array:
    """The traces plus i times their Hilbert transform, in double precision."""
    signal = traces.astype(np.complex128)
    signal.imag = quadrature(signal.real)
    return signal


def in_band(traces: Array, dt: float, band: ArrayLike, kept: DTypeLike = np.float32) -> Array:
    """`band_pass`, with a result that takes half the memory."""
    return _filtered(traces, lambda n: band_response(np.fft.rfftfreq(n, dt), band, dt), float, kept)


def band_pass(traces: ArrayLike, dt: float, band: ArrayLike) -> Array:
    """Filter traces with zero phase and cosine flanks.

    Parameters
    ----------
    traces : array_like (..., time)
        Any traces.
    dt : float
        Sample interval, in seconds.
    band : array_like
        Corners f1, f2, f3, f4 in Hz. A pair f2, f3 gets flanks of half an octave.

    Returns
    -------
    ndarray (..., time)
        The filtered traces, in double precision.
    """
    return in_band(np.asarray(traces), dt, band, float)
