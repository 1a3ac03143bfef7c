"""The cross-correlations of every channel of one trace with every channel of another."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from multicomp.core.arrays import Array
from multicomp.core.kernel import inner, kernel
from multicomp.core.lanes import WIDTH, filled, imaginary_parts, load, real_parts, store, times_i
from multicomp.core.spectra import fast_length, spectra_of, traces_of

# So many lags of three traces keep their sums in registers.
_TILE = 3 * WIDTH


@inner
def _correlations(firsts: Array, second: Array, step: int, out: Array) -> None:
    """Of up to three traces with one, from every `step`th product, which is enough for traces
    without high frequencies. `out` has three rows of whole tiles of lags."""
    x, y, z = firsts[0], firsts[min(1, len(firsts) - 1)], firsts[-1]
    for lag in range(0, out.shape[1], _TILE):
        x0 = x1 = x2 = y0 = y1 = y2 = z0 = z1 = z2 = filled(x, 0)
        for k in range((len(x) - step // 2 + step - 1) // step):
            t = k * step + step // 2
            a, b, c = x[np.uintp(t)], y[np.uintp(t)], z[np.uintp(t)]
            later = load(second, t + lag)
            x0, y0, z0 = x0 + a * later, y0 + b * later, z0 + c * later
            later = load(second, t + lag + WIDTH)
            x1, y1, z1 = x1 + a * later, y1 + b * later, z1 + c * later
            later = load(second, t + lag + 2 * WIDTH)
            x2, y2, z2 = x2 + a * later, y2 + b * later, z2 + c * later
        for k, sums in enumerate((x0, x1, x2, y0, y1, y2, z0, z1, z2)):
            store(out, k // 3 * out.shape[1] + lag + k % 3 * WIDTH, sums)


@kernel
def _stepped(traces: Array, rows: Array, step: int, out: Array) -> None:
    _, records, channels, count = traces.shape
    lags = out.shape[4]
    own = np.empty((3, lags + -lags % _TILE), np.float32)
    padded = np.zeros(count + own.shape[1], np.float32)
    for pair, record, b in np.ndindex(len(rows), records, channels):
        source, target = traces[rows[pair, 1], record, b], padded[lags // 2 :]
        for t in range(count):
            target[t] = source[t]
        _correlations(traces[rows[pair, 0], record], padded, step, own)
        for a in range(channels):
            for k in range(lags):
                out[pair, record, a, b, k] = own[a, k] * np.float32(step)


@kernel
def _cross_spectra(first: Array, second: Array, rows: Array, out: Array) -> None:
    """Summed over the pieces of (trace, record, channel, piece, real and imaginary parts)."""
    pieces, size = first.shape[3:]
    for n, (pair, record, a, b) in enumerate(np.ndindex(out.shape[:4])):
        one, two = first[rows[pair, 0], record, a], second[rows[pair, 1], record, b]
        for start in range(0, size, WIDTH):
            k = min(start, size - WIDTH)
            straight = turned = filled(out, 0)
            for at in range(k, pieces * size, size):
                early, late = load(one, at), load(two, at)
                straight += real_parts(early) * late
                turned += imaginary_parts(early) * late
            store(out, n * size + k, straight - times_i(turned))


def _by_transform(traces: Array, rows: Array, reach: int) -> Array:
    """Pieces of the first trace, each against as much of the second as its lags reach."""
    count = traces.shape[3]
    size = fast_length(max(min(8 * reach, count + 2 * reach), 2 * reach + 64))
    length = size - 2 * reach
    padded = np.zeros((*traces.shape[:3], count + -count % length + 2 * reach), np.float32)
    padded[..., reach : reach + count] = traces
    wide = sliding_window_view(padded, size, 3)[..., ::length, :]
    first, second = (
        spectra_of(own, size).view(np.float32) for own in (wide[..., reach : reach + length], wide)
    )
    cross = np.empty((len(rows), *traces.shape[1:3], traces.shape[2], size + 2), np.float32)
    _cross_spectra(first, second, rows, cross)
    return traces_of(cross.view(np.complex64), size, 2 * reach + 1)


def pair_products(traces: Array, rows: Array, reach: int, step: int) -> Array:
    """(pair, record, channel, channel, lag) of the traces (trace, record, channel, time) in `rows`.

    There are up to three channels. The sums over time take every `step`th sample.
    """
    if step == 1:
        return _by_transform(traces, rows, reach)
    out = np.empty((len(rows), *traces.shape[1:3], traces.shape[2], 2 * reach + 1), np.float32)
    _stepped(np.ascontiguousarray(traces), rows, step, out)
    return out
