"""Cross-correlation over a few lags, and its peak to a fraction of a sample."""

import numpy as np

from multicomp.core.arrays import Array, ratio
from multicomp.core.kernel import inner, kernel, plain
from multicomp.core.lanes import WIDTH, Lanes, filled, load, store
from multicomp.core.scratch import scratch
from multicomp.core.sums import dot

_TILE = 4 * WIDTH


@inner
def _tile(first: Array, count: int, second: Array, lag: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The sums over `count` samples at the 32 lags from `lag` on."""
    a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = filled(first, 0)
    # Samples that lie 8 apart share their loads, and two sets of sums need not wait for each other.
    for start in range(0, count - 15, 16):
        for t in range(start, start + 8):
            one, two, at = first[np.uintp(t)], first[np.uintp(t + 8)], t + lag
            s1, s2, s3 = load(second, at + 8), load(second, at + 16), load(second, at + 24)
            a0, a1, a2, a3 = (
                a0 + one * load(second, at),
                a1 + one * s1,
                a2 + one * s2,
                a3 + one * s3,
            )
            b0, b1, b2 = b0 + two * s1, b1 + two * s2, b2 + two * s3
            b3 += two * load(second, at + 32)
    for t in range(count & -16, count):
        one, at = first[np.uintp(t)], t + lag
        a0, a1 = a0 + one * load(second, at), a1 + one * load(second, at + 8)
        a2, a3 = a2 + one * load(second, at + 16), a3 + one * load(second, at + 24)
    return a0 + b0, a1 + b1, a2 + b2, a3 + b3


@inner
def _tile_at(out: Array, lag: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    return load(out, lag), load(out, lag + 8), load(out, lag + 16), load(out, lag + 24)


@inner
def _add_tiles(first: Array, second: Array, out: Array, fading: bool) -> None:
    """With `fading`, `second` ends in zeros where `first` ends, and those are mostly skipped."""
    # The last tile may overlap the one before it, so it starts from what was there at first.
    last = len(out) - _TILE
    at_end = _tile_at(out, last)
    for lag in range(0, len(out), _TILE):
        at = min(lag, last)
        count = min(max(len(first) - at, 0) + 15 & -16, len(first)) if fading else len(first)
        a, b, c, d = _tile(first, count, second, at)
        p, q, r, s = at_end if at == last else _tile_at(out, at)
        store(out, at, a + p)
        store(out, at + 8, b + q)
        store(out, at + 16, c + r)
        store(out, at + 24, d + s)


@inner
def _add_padded(first: Array, second: Array, out: Array, fading: bool) -> None:
    """For a `second` that is too short, or for fewer lags than a tile."""
    count, lags = len(first), max(len(out), _TILE)
    work, known = scratch(count + 2 * lags, np.float32), min(len(second), count + len(out) - 1)
    padded = work[lags:]
    for t in range(known):
        padded[t] = second[t]
    work[:lags] = padded[known:] = 0
    _add_tiles(first, padded, work[:lags], fading)
    for lag in range(len(out)):
        out[lag] += work[lag]


@inner
def add_correlation(first: Array, second: Array, out: Array) -> None:
    """Add the sum over t of first[t] * second[t + lag] to out[lag].

    `second` must hold len(first) + len(out) - 1 samples. All are contiguous, in single precision.
    """
    if len(out) >= _TILE:
        _add_tiles(first, second, out, plain(False))
    else:
        _add_padded(first, second, out, plain(False))


@inner
def add_overlap(first: Array, second: Array, out: Array) -> None:
    """As `add_correlation`, for a `second` as long as `first` that goes on in zeros."""
    _add_padded(first, second, out, plain(True))


@inner
def add_autocorrelation(samples: Array, out: Array) -> None:
    if len(out) > 1:
        add_overlap(samples, samples, out)
    else:
        out[0] += dot(samples, samples)


@kernel
def _cross(first: Array, second: Array, out: Array) -> None:
    for trace in range(len(out)):
        own = out[trace]
        for row in range(first.shape[1]):
            a, b = first[trace, row], second[trace, row]
            for k in range(len(own)):
                own[k] += a[k] * b[k].conjugate()


def cross_spectra(first: Array, second: Array) -> Array:
    """first times the conjugate of second, summed over the components of (trace, component, f)."""
    out = np.zeros((len(first), first.shape[2]), first.dtype)
    _cross(np.ascontiguousarray(first), np.ascontiguousarray(second), out)
    return out


@kernel
def _add_power(parts: Array, out: Array) -> None:
    for trace in range(len(out)):
        power = out[trace]
        for row in range(parts.shape[1]):
            own = parts[trace, row]
            for k in range(len(power)):
                power[k] += own[2 * k] * own[2 * k] + own[2 * k + 1] * own[2 * k + 1]


def summed_power(spectra: Array) -> Array:
    """The `cross_spectra` of vectors with themselves."""
    out = np.zeros((len(spectra), spectra.shape[2]), spectra.real.dtype)
    _add_power(np.ascontiguousarray(spectra).view(out.dtype), out)
    return out


def refine_peak(curve: Array, index: Array) -> tuple[Array, Array]:
    """The position and height of a peak near `index` on the last axis, by fitting a cosine."""
    centre = np.clip(index, 1, curve.shape[-1] - 2)
    three = np.take_along_axis(curve, centre[..., None] + np.arange(-1, 2), -1)
    before, top, after = np.moveaxis(three, -1, 0)
    cosine = ratio(before + after, 2 * top)
    curved = (top > 0) & (np.abs(cosine) < 1)
    step = np.arccos(np.where(curved, cosine, 0))
    quadrature = np.where(curved, (after - before) / (2 * np.sin(step)), 0)
    offset = np.clip(np.arctan2(quadrature, np.abs(top)) / step, -1, 1)
    return centre + offset, top * np.cos(step * offset) + quadrature * np.sin(step * offset)
