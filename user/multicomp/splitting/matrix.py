"""Kernels on the four-component data matrix, stored as xx, xy, yx, yy with the source first."""

import numpy as np

from multicomp.core.angles import rotation
from multicomp.core.arrays import Array
from multicomp.core.kernel import kernel
from multicomp.core.threads import in_threads


@kernel
def _kronecker(sources: Array, receivers: Array, out: Array) -> None:
    for n in range(len(out)):
        for i in range(4):
            for j in range(4):
                out[n, i, j] = sources[n, i // 2, j // 2] * receivers[n, i % 2, j % 2]


def two_sided(sources: Array, receivers: Array) -> Array:
    """The (..., 4, 4) map that applies one 2x2 matrix to the sources and one to the receivers."""
    both = np.array(np.broadcast_arrays(sources, receivers), float)
    out = np.empty((*both.shape[1:-2], 4, 4))
    first, second = both.reshape(2, -1, 2, 2)
    _kronecker(first, second, out.reshape(-1, 4, 4))
    return out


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
        for w in range(windows.shape[1]):
            part, low, high = data[trace], windows[trace, w, 0], windows[trace, w, 1]
            p, q, r, s = part[0, low:high], part[1, low:high], part[2, low:high], part[3, low:high]
            aa = ab = ac = ad = bb = bc = bd = cc = cd = dd = sa = sb = sc = sd = alive = 0.0
            for t in range(len(p)):
                a, b, c, d = np.float64(p[t]), np.float64(q[t]), np.float64(r[t]), np.float64(s[t])
                aa, ab, ac, ad = aa + a * a, ab + a * b, ac + a * c, ad + a * d
                bb, bc, bd = bb + b * b, bc + b * c, bd + b * d
                cc, cd, dd = cc + c * c, cd + c * d, dd + d * d
                sa, sb, sc, sd = sa + a, sb + b, sc + c, sd + d
                alive += 1.0 if abs(a) + abs(b) + abs(c) + abs(d) > 0 else 0.0
            sums = (aa, ab, ac, ad, ab, bb, bc, bd, ac, bc, cc, cd, ad, bd, cd, dd)
            totals = (sa, sb, sc, sd)
            for k in range(16):
                offsets = totals[k // 4] * totals[k % 4] / max(alive, 1)
                out[trace, w, k // 4, k % 4] = sums[k] - offsets


def moments(data: Array, windows: Array) -> Array:
    """Sums of products of the four components about their means: (trace, window, 4, 4)."""
    out = np.empty((*windows.shape[:2], 4, 4))
    in_threads(_moments, len(data), data, np.ascontiguousarray(windows), out)
    return out


@kernel
def _apply(first: int, last: int, data: Array, maps: Array, borders: Array, out: Array) -> None:
    for trace in range(first, last):
        for w in range(maps.shape[1]):
            part, low, high = data[trace], borders[trace, w], borders[trace, w + 1]
            p, q, r, s = part[0, low:high], part[1, low:high], part[2, low:high], part[3, low:high]
            for row in range(out.shape[1]):
                weights, wave = maps[trace, w, row], out[trace, row, low:high]
                a, b, c, d = weights[0], weights[1], weights[2], weights[3]
                for t in range(len(p)):
                    wave[t] = a * p[t] + b * q[t] + c * r[t] + d * s[t]


def apply_maps(data: Array, maps: Array, borders: Array) -> Array:
    """Apply maps (trace, window, rows, 4), each between its borders (trace, window + 1)."""
    out = np.empty((len(data), maps.shape[2], data.shape[2]), np.float32)
    in_threads(_apply, len(data), data, np.ascontiguousarray(maps, np.float32), borders, out)
    return out
