"""Sums of a 2C record at each whole lag, from which its misfit follows at any angle and delay.

After a trial delay, the energies F and S of the fast and slow components and their product C are
each a + b cos 2 theta + c sin 2 theta. So the data are read once for each whole lag, and any
angle or fraction of a lag follows from nine numbers.

The sums take every pair of a fast and a slow sample of which either lies in the window. So no
trial can look good by moving a wave out of it, wherever in the window the wave is.
"""

import math
from functools import cache

import numpy as np

from multicomp.core.angles import doubled
from multicomp.core.arrays import Array
from multicomp.core.kernel import inner, kernel
from multicomp.core.lanes import WIDTH, filled, load, store
from multicomp.core.threads import in_threads

# So many more lags at each end serve interpolation.
PAD = 11
# The weights of a polynomial through 16 lags at their middle, and the halves of a lag that it
# gives before lag 0.
_MIDDLE = np.array([math.prod((7.5 - j) / (k - j) for j in range(16) if j != k) for k in range(16)])
HALVES_BEFORE = 2 * (PAD - 7)
_SIXTEENTH = np.diff(np.eye(20), 16, 0)


@inner
def _running_sums(x: Array, y: Array, start: int, out: Array) -> None:
    """Of x, y, xx, xy and yy over the samples before `start`, and before each one after it."""
    sx = sy = xx = xy = yy = 0.0
    for t in range(start):
        a, b = x[t], y[t]
        sx, sy, xx, xy, yy = sx + a, sy + b, xx + a * a, xy + a * b, yy + b * b
    for t in range(len(out)):
        out[t, 0], out[t, 1], out[t, 2], out[t, 3], out[t, 4] = sx, sy, xx, xy, yy
        a, b = x[np.uintp(start + t)], y[np.uintp(start + t)]
        sx, sy, xx, xy, yy = sx + a, sy + b, xx + a * a, xy + a * b, yy + b * b


@inner
def _paired(padded: Array, low: int, high: int, out: Array) -> None:
    """Rows of xx, xy, yx and yy by lag from -PAD on, of the pairs whose first sample lies before
    `high`, and whose second lies at `low` or later. The samples before `low` are used up."""
    before, size, lags = padded[:, :low].copy(), padded.shape[1], out.shape[1]
    padded[:, :low] = 0
    for row in range(0, lags, WIDTH):
        xu = xv = yu = yv = filled(out, 0)
        for early, first, last in ((before, low + PAD - row - WIDTH + 1, low), (padded, low, high)):
            for t in range(first, last):
                x, y, at = early[0, np.uintp(t)], early[1, np.uintp(t)], t + row - PAD
                u, v = load(padded, at), load(padded, size + at)
                xu, xv, yu, yv = xu + x * u, xv + x * v, yu + y * u, yv + y * v
        for k, sums in enumerate((xu, xv, yu, yv)):
            store(out, k * lags + row, sums)


@kernel
def _lag_terms(first: int, last: int, data: Array, spans: Array, lags: Array, out: Array) -> None:
    for trace in range(first, last):
        low, high, rows = spans[trace, 0], spans[trace, 1], lags[trace] + 2 * PAD + 1
        count, margin = high - low, lags[trace] + PAD + 1
        # Whole lanes of lags reach further than the margin.
        start, live = margin + WIDTH, 0
        padded, pairs = np.zeros((2, count + 2 * start)), np.empty((4, rows + -rows % WIDTH))
        for t in range(max(low - margin, 0), min(high + margin, data.shape[2])):
            a, b = data[trace, 0, t], data[trace, 1, t]
            padded[0, t - low + start], padded[1, t - low + start] = a, b
            live += (t < low or t >= high) and (a != 0 or b != 0)
        heads, tails = np.empty((rows, 5)), np.empty((rows, 5))
        _running_sums(padded[0], padded[1], start + PAD + 1 - rows, heads)
        _running_sums(padded[0], padded[1], start + count - PAD, tails)
        _paired(padded, start, start + count, pairs)
        for row in range(rows):
            lag = row - PAD
            e0, e1, l0, l1 = heads[rows - 1 - row], tails[PAD], heads[rows - 1 - PAD], tails[row]
            n = max(count + lag, 1)
            sx, sy, su, sv = e1[0] - e0[0], e1[1] - e0[1], l1[0] - l0[0], l1[1] - l0[1]
            xx, xy = e1[2] - e0[2] - sx * sx / n, e1[3] - e0[3] - sx * sy / n
            yy, uu = e1[4] - e0[4] - sy * sy / n, l1[2] - l0[2] - su * su / n
            uv, vv = l1[3] - l0[3] - su * sv / n, l1[4] - l0[4] - sv * sv / n
            xu, xv, yu, yv = pairs[0, row], pairs[1, row], pairs[2, row], pairs[3, row]
            xu, xv, yu, yv = xu - sx * su / n, xv - sx * sv / n, yu - sy * su / n, yv - sy * sv / n
            terms = (xx + yy, xx - yy, 2 * xy, uu + vv, vv - uu, -2 * uv, xv - yu, xv + yu, yv - xu)
            # A longer lag takes in more noise, which must not count against it.
            scale = 0.5 * count / max(count + lag * live / (2 * margin), 1.0)
            for k in range(9):
                out[trace, row, k] = terms[k] * scale


def lag_terms(data: Array, spans: Array, lags: Array) -> Array:
    """(trace, lag, 9): the a, b, c of F, S and C, for lags from -PAD to each trace's own + PAD."""
    out = np.zeros((len(data), lags.max() + 2 * PAD + 1, 9))
    in_threads(_lag_terms, len(data), data, np.ascontiguousarray(spans), lags, out)
    return out


def transverse_terms(terms: Array, polarization: Array) -> Array:
    """The energy across `polarization`, as weights of 1, cos 2t, sin 2t, cos 4t and sin 4t."""
    twice = 2 * np.radians(polarization)[:, None]
    cos, sin = np.cos(twice), np.sin(twice)
    fast, slow, product = np.moveaxis(terms.reshape(*terms.shape[:2], 3, 3), (2, 3), (0, 1))
    # The energy is (F + S)/2 + p cos 2t + q sin 2t, where p and q vary with t as F does.
    p = cos * (slow - fast) / 2 - sin * product
    q = sin * (slow - fast) / 2 + cos * product
    mean = (fast + slow) / 2
    weights = [
        mean[0] + (p[1] + q[2]) / 2,
        mean[1] + p[0],
        mean[2] + q[0],
        (p[1] - q[2]) / 2,
        (p[2] + q[1]) / 2,
    ]
    return np.stack(weights + [0 * mean[0]] * 4, -1)


@cache
def _transverse_maps() -> Array:
    """(3, 9, 9): the parts of `transverse_terms` that go with 1, and with the cosine and the sine
    of twice the polarization."""
    along, between, across = transverse_terms(np.tile(np.eye(9), (3, 1, 1)), np.array([0, 45, 90]))
    mean = (along + across) / 2
    return np.array([mean, along - mean, between - mean])


def summed_transverse_terms(terms: Array, polarization: Array, weights: Array) -> Array:
    """The weighed sum of `transverse_terms` over the traces."""
    twice = doubled(polarization) * weights
    sums = np.array([weights, twice.real, twice.imag]) @ terms.reshape(len(terms), -1)
    return np.asarray((sums.reshape(3, -1, 9) @ _transverse_maps()).sum(0))


def at_half_lags(terms: Array) -> Array:
    """The terms at every half of a lag, from which a short polynomial serves even coarse data."""
    return _halved(np.ascontiguousarray(terms))


@kernel
def _halved(terms: Array) -> Array:
    out = np.empty((len(terms), 2 * (terms.shape[1] - 15), 9))
    for trace in range(len(terms)):
        for row in range(out.shape[1] // 2):
            source, target = (
                9 * (trace * terms.shape[1] + row),
                9 * (trace * out.shape[1] + 2 * row),
            )
            # Two lanes that overlap hold the nine terms.
            for k in range(2):
                between = filled(terms, 0)
                for j in range(8):
                    early, late = source + k + 9 * j, source + k + 9 * (15 - j)
                    between += _MIDDLE[j] * (load(terms, early) + load(terms, late))
                store(out, target + k, load(terms, source + k + 9 * 7))
                store(out, target + k + 9, between)
    return out


def interpolation_error(terms: Array) -> Array:
    """The most by which `at_half_lags` is off in C, judged at the first few lags.

    A polynomial through 16 lags is off by a fixed share of their 16th difference.
    """
    differences = _SIXTEENTH @ terms[:, PAD - 9 : PAD + 11, 6:]
    sizes = np.abs(differences[..., 0]) + np.hypot(differences[..., 1], differences[..., 2])
    return np.asarray(math.comb(16, 8) / 4**16 * sizes.max(1))
