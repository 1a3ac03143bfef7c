"""Fourier tools that several methods share."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from multicomp.core.arrays import Array
from multicomp.core.errors import require
from multicomp.core.pieces import PIECE
from multicomp.core.threads import in_batches, in_threads
from multicomp.core.windows import cosine_ramp

# Every length up to a piece whose prime factors are 2, 3 and 5 divides this.
_HAS_THE_FACTORS = 2**16 * 3**7 * 5**5
_BYTES_AT_ONCE = 1 << 20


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


def _fits_lanes(numbers: float) -> bool:
    """Whether our own transform of so many complex numbers is possible, and the faster."""
    return 32 <= numbers <= PIECE // 2 and _HAS_THE_FACTORS % numbers == numbers % 4 == 0


def _suits_lanes(rows: Array, numbers: float) -> bool:
    return rows.dtype in (np.float32, np.complex64) and _fits_lanes(numbers)


def _fourier() -> ModuleType:
    """Programs that transform nothing in single precision need not load the compiler."""
    from multicomp.core import fourier

    return fourier


def _in_lanes(
    loop: Callable[..., None], numbers: int, sign: int, rows: Array, scale: float, out: Array
) -> Array:
    source, target = (
        np.ascontiguousarray(each).reshape(-1, each.shape[-1]).view(np.float32)
        for each in (rows, out)
    )
    work = len(source), _fourier().plan(numbers, sign), source, scale, target
    if len(source) * numbers > PIECE:
        in_threads(loop, *work)
    else:
        loop(0, *work)
    return out


def spectra_of(traces: Array, length: int | None = None, scale: float = 1.0) -> Array:
    """NumPy's `rfft` times `scale`, in the precision of the traces, at twice its speed or more.

    Very long traces go one at a time, since a transform needs several times their size.
    """
    size = length or traces.shape[-1]
    spectra = np.empty((*traces.shape[:-1], size // 2 + 1), np.result_type(traces, 1j))
    if _suits_lanes(traces, size / 2):
        return _in_lanes(_fourier().forward_rows, size // 2, -1, traces, float(scale), spectra)
    for own in np.ndindex(traces.shape[:-1]) if size > PIECE else [()]:
        padded = traces[own][..., :size]
        # NumPy's own padding goes trace by trace, and its own scaling works in double precision.
        if size > traces.shape[-1]:
            padded = np.zeros((*padded.shape[:-1], size), traces.dtype)
            padded[..., : traces.shape[-1]] = traces[own]
        single = traces.dtype == np.float32
        np.fft.rfft(padded, norm="forward" if single else None, out=spectra[own])
        if (factor := scale * (size if single else 1)) != 1:
            spectra[own] *= factor
    return spectra


def traces_of(
    spectra: Array,
    length: int | None = None,
    count: int | None = None,
    scale: float = 1.0,
    room: Array | None = None,
) -> Array:
    """The first `count` samples of NumPy's `irfft`, times `scale`.

    Very long traces take the place of any contiguous `room`, which may be the spectra themselves.
    """
    size = length or 2 * spectra.shape[-1] - 2
    shape, kind = (*spectra.shape[:-1], count or size), spectra.real.dtype
    if _suits_lanes(spectra, size / 2):
        return _in_lanes(
            _fourier().backward_rows, size // 2, 1, spectra, scale / size, np.empty(shape, kind)
        )
    if size > PIECE:
        room = np.empty(shape, kind) if room is None else room
        traces = room.reshape(-1).view(kind)[: math.prod(shape)].reshape(shape)
        for own in np.ndindex(shape[:-1]):
            traces[own] = np.fft.irfft(spectra[own], size)[:count]
    else:
        traces = np.fft.irfft(spectra, size)[..., :count]
    if scale != 1:
        traces *= scale
    return traces


def transform_rows(rows: Array, inverse: bool = False) -> Array:
    """NumPy's `fft` or `ifft` in place, of contiguous rows. Both divide by the length."""
    if not rows.flags.c_contiguous:
        raise ValueError("rows with gaps cannot be transformed in place")
    size = rows.shape[-1]
    if _suits_lanes(rows, size):
        return _in_lanes(_fourier().complex_rows, size, 1 if inverse else -1, rows, 1 / size, rows)
    for own in rows.reshape(-1, size) if size > PIECE else [rows]:
        if inverse:
            np.fft.ifft(own, out=own)
        else:
            np.fft.fft(own, norm="forward", out=own)
    return rows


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
    factors, rows = gain(length), traces.reshape(math.prod(traces.shape[:-1]), count)
    out = np.empty(rows.shape, kept)

    def apply(some: slice) -> None:
        spectra = spectra_of(rows[some].astype(precision, copy=False), length)
        spectra *= factors
        out[some] = traces_of(spectra, length, count, room=spectra)

    if out.dtype == np.float32 != precision and _fits_lanes(length / 2):
        plans = (_fourier().plan(length // 2, sign, float) for sign in (-1, 1))
        rows = np.require(rows, None if rows.dtype == np.float32 else float, ["C", "W"])
        factors = np.repeat(factors, 2) / length
        in_threads(_fourier().filter_rows, len(rows), *plans, rows, factors, out)
    elif count > PIECE:
        for row in range(len(rows)):
            apply(slice(row, row + 1))
    else:
        in_batches(apply, len(rows), _BYTES_AT_ONCE / length / np.dtype(precision).itemsize)
    return out.reshape(traces.shape)


def quadrature(traces: Array) -> Array:
    """The Hilbert transform, in the precision of the traces."""
    return _filtered(traces, lambda _: -1j, traces.dtype, traces.dtype)


def in_band(
    traces: Array,
    dt: float,
    band: ArrayLike,
    kept: DTypeLike = np.float32,
    precision: DTypeLike = float,
) -> Array:
    """`band_pass`, with a result that takes half the memory."""

    def gain(length: int) -> Array:
        return band_response(np.fft.rfftfreq(length, dt), band, dt).astype(precision, copy=False)

    return _filtered(traces, gain, precision, kept)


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
