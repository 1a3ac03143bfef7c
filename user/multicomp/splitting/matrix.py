"""Kernels on the four-component data matrix, stored as xx, xy, yx, yy with the source first."""

import math

import numpy as np

from multicomp.core.angles import rotation
from multicomp.core.arrays import Array
from multicomp.core.correlation import LAGS_AT_ONCE, add_correlation
from multicomp.core.kernel import kernel
from multicomp.core.threads import in_threads


def two_sided(sources: Array, receivers: Array) -> Array:
    """The (..., 4, 4) map that applies one 2x2 matrix to the sources and one to the receivers."""
    product = sources[..., :, None, :, None] * receivers[..., None, :, None, :]
    return product.reshape(*product.shape[:-4], 4, 4)


def separation(fast: Array, slow: Array, geophone: Array) -> Array:
    """The map that puts S1 and S2 on the diagonal, for any two polarizations."""
    sources = np.stack([rotation(fast)[..., 0, :], rotation(slow)[..., 0, :]], -2)
    # Each receiver row is blind to the other wave.
    blind = np.stack(
        [-rotation(slow - geophone)[..., 1, :], rotation(fast - geophone)[..., 1, :]], -2
    )
    return two_sided(sources, blind / np.sin(np.radians(slow - fast))[..., None, None])


@kernel
def _moments(first: int, last: int, data: Array, windows: Array, out: Array) -> None:
    for trace in range(first, last):
        for w in range(len(windows)):
            part = data[trace]
            low, high = windows[w]
            p, q, r, s = part[0, low:high], part[1, low:high], part[2, low:high], part[3, low:high]
            aa = ab = ac = ad = bb = bc = bd = cc = cd = dd = 0.0
            for t in range(len(p)):
                a, b, c, d = np.float64(p[t]), np.float64(q[t]), np.float64(r[t]), np.float64(s[t])
                aa, ab, ac, ad = aa + a * a, ab + a * b, ac + a * c, ad + a * d
                bb, bc, bd = bb + b * b, bc + b * c, bd + b * d
                cc, cd, dd = cc + c * c, cd + c * d, dd + d * d
            sums = (aa, ab, ac, ad, ab, bb, bc, bd, ac, bc, cc, cd, ad, bd, cd, dd)
            for k in range(16):
                out[trace, w, k // 4, k % 4] = sums[k]


def moments(data: Array, windows: Array) -> Array:
    """Sums of products of the four components: (trace, window, 4, 4)."""
    out = np.empty((len(data), len(windows), 4, 4))
    in_threads(_moments, len(data), data, windows, out)
    return out


@kernel
def _combine(part: Array, low: int, high: int, weights: Array, scale: float, out: Array) -> None:
    p, q, r, s = part[0, low:high], part[1, low:high], part[2, low:high], part[3, low:high]
    a, b = np.float32(weights[0] * scale), np.float32(weights[1] * scale)
    c, d = np.float32(weights[2] * scale), np.float32(weights[3] * scale)
    for t in range(len(p)):
        out[t] = a * p[t] + b * q[t] + c * r[t] + d * s[t]


@kernel
def _apply(first: int, last: int, data: Array, maps: Array, borders: Array, out: Array) -> None:
    for trace in range(first, last):
        for w in range(len(borders) - 1):
            low, high = borders[w], borders[w + 1]
            for row in range(out.shape[1]):
                _combine(
                    data[trace], low, high, maps[trace, w, row], 1.0, out[trace, row, low:high]
                )


def apply_maps(data: Array, maps: Array, borders: Array) -> Array:
    """Apply maps (trace, window, rows, 4), each between its window's borders."""
    out = np.empty((len(data), maps.shape[2], data.shape[2]), np.float32)
    in_threads(_apply, len(data), data, np.ascontiguousarray(maps), borders, out)
    return out


@kernel
def _energy(samples: Array) -> float:
    total = 0.0
    for t in range(len(samples)):
        total += np.float64(samples[t]) ** 2
    return total


@kernel
def _correlate(
    first: int, last: int, data: Array, maps: Array, energy: Array, windows: Array, out: Array
) -> None:
    lags = out.shape[3] // 2
    one = np.empty(data.shape[2], np.float32)
    padded = np.zeros(data.shape[2] + 2 * lags + 2 * LAGS_AT_ONCE, np.float32)
    for trace in range(first, last):
        for w in range(len(windows)):
            if energy[trace, w] < 1e-72:
                continue
            low, high = windows[w]
            count, sums = high - low, out[trace, w]
            # At unit energy, products in single precision neither overflow nor vanish.
            scale = 1 / math.sqrt(energy[trace, w])
            two = padded[lags : lags + count]
            _combine(data[trace], low, high, maps[trace, w, 0], scale, one)
            _combine(data[trace], low, high, maps[trace, w, 3], scale, two)
            padded[lags + count : 2 * lags + count + 2 * LAGS_AT_ONCE] = 0
            add_correlation(one[:count], padded, sums[0])
            sums[1, lags], sums[2, lags] = _energy(one[:count]), _energy(two)
            for k in range(min(lags, count)):
                sums[1, lags + k + 1] = sums[1, lags + k] - one[count - 1 - k] ** 2
                sums[2, lags + k + 1] = sums[2, lags + k] - two[k] ** 2
                sums[1, lags - k - 1] = sums[1, lags - k] - one[k] ** 2
                sums[2, lags - k - 1] = sums[2, lags - k] - two[count - 1 - k] ** 2
            for row in range(3):
                for lag in range(2 * lags + 1):
                    sums[row, lag] *= energy[trace, w]


def correlations(data: Array, maps: Array, energy: Array, windows: Array, lags: int) -> Array:
    """(trace, window, 3, lag): S1 times S2 at lags -lags ... lags, and each one's energy there."""
    out = np.zeros((len(data), len(windows), 3, 2 * lags + 1))
    in_threads(_correlate, len(data), data, maps, energy, windows, out)
    return out
