"""The covariance of vectors in a sliding window, and its eigenvalues and principal axis."""

import math
from functools import lru_cache

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.errors import require_choice
from multicomp.core.kernel import inner, kernel
from multicomp.core.sums import sum_of_squares

# The share of the cosine in each window's weights.
WINDOW_SHAPES = {"boxcar": 0.0, "hann": 0.5, "hamming": 0.46}
# Rows of a moment array: the sums of a, b, aa, ab, bb, then of c, ac, bc, cc for a third component.
A, B, AA, AB, BB, C, AC, BC, CC = range(9)
# A variance this far below the mean square is the rounding error of a constant.
ROUNDING = 1e-13
# A neighbour with over this many times a trace's energy counts for less the louder it is.
LOUD_NEIGHBOUR = 9.0


@inner
def _sums_of_three(rows: Array, half: int, out: Array) -> None:
    """Three rows at once, because each sum must wait for the one before it."""
    count, size, at = rows.shape[1], 2 * half + 1, np.uintp
    x, y, z, p, q, r = rows[0], rows[1], rows[2], out[0], out[1], out[2]
    for start in range(0, count, size):
        stop, middle = min(start + size, count), min(start + half + 1, count)
        # Tails: the samples from t - half up to start + half.
        u = v = w = 0.0
        for k in range(max(stop - half, 0), middle):
            u, v, w = u + x[at(k)], v + y[at(k)], w + z[at(k)]
        for t in range(stop - 1, max(start, half) - 1, -1):
            u, v, w = u + x[at(t - half)], v + y[at(t - half)], w + z[at(t - half)]
            p[at(t)], q[at(t)], r[at(t)] = u, v, w
        for t in range(start, min(half, stop)):
            p[at(t)], q[at(t)], r[at(t)] = u, v, w
        # Heads: the samples after start + half, up to t + half.
        u = v = w = 0.0
        for t in range(start + 1, min(stop, count - half)):
            u, v, w = u + x[at(t + half)], v + y[at(t + half)], w + z[at(t + half)]
            p[at(t)], q[at(t)], r[at(t)] = p[at(t)] + u, q[at(t)] + v, r[at(t)] + w
        for t in range(max(start + 1, count - half), stop):
            p[at(t)], q[at(t)], r[at(t)] = p[at(t)] + u, q[at(t)] + v, r[at(t)] + w


@kernel
def sliding_sums(rows: Array, half: int, out: Array) -> None:
    """Sum rows (a multiple of three) over t - half ... t + half, cut off at the ends.

    A running sum that subtracts what leaves keeps the rounding error of a strong arrival for
    ever. Here each window is the tail of one segment plus the head of the next, so only samples
    inside it are ever added, at two additions a sample whatever its length.
    """
    for row in range(0, len(rows), 3):
        _sums_of_three(rows[row : row + 3], half, out[row : row + 3])


@lru_cache(2)
def window_tables(shape: str, half: int, count: int) -> Array:
    """Rows: 1 / the window's total weight at each sample, and the carrier of its cosine part."""
    require_choice("shape", shape, WINDOW_SHAPES)
    share, t = WINDOW_SHAPES[shape], np.arange(count)
    weights = 1 - share + share * np.cos(np.pi * np.arange(-half, half + 1) / (half + 1))
    running = np.concatenate([[0], np.cumsum(weights)])
    total = running[np.minimum(half + count - t, 2 * half + 1)] - running[np.maximum(half - t, 0)]
    carrier = math.sqrt(share) * np.exp(1j * np.pi * t / (half + 1))
    return np.stack([1 / total, carrier.real, carrier.imag])


@kernel
def _products(vector: Array, rows: Array) -> None:
    a, b = vector[0], vector[1]
    for t in range(len(a)):
        rows[A, t] = a[t]
        rows[B, t] = b[t]
    if len(vector) == 3:
        c = vector[2]
        for t in range(len(a)):
            rows[C, t] = c[t]
    for row, i, j in _pairs(len(vector)):
        x, y, product = rows[i], rows[j], rows[row]
        for t in range(len(a)):
            product[t] = x[t] * y[t]


@kernel
def _pairs(components: int) -> list[tuple[int, int, int]]:
    pairs = [(AA, A, A), (AB, A, B), (BB, B, B), (AC, A, C), (BC, B, C), (CC, C, C)]
    return pairs[: 3 * (components - 1)]


@kernel
def _tapered_sums(half: int, tables: Array, work: Array) -> None:
    """Turn the boxcar sums in work[1] into tapered ones: a cosine is two modulated boxcars."""
    rows, sums, modulated, partial = work[0], work[1], work[2], work[3]
    flat = 1 - tables[1, 0] ** 2
    for row in range(len(rows)):
        for t in range(rows.shape[1]):
            sums[row, t] *= flat
    for carrier in tables[1:]:
        for row in range(len(rows)):
            for t in range(len(carrier)):
                modulated[row, t] = rows[row, t] * carrier[t]
        sliding_sums(modulated, half, partial)
        for row in range(len(rows)):
            for t in range(len(carrier)):
                sums[row, t] += partial[row, t] * carrier[t]


@kernel
def covariance_work(vectors: Array) -> Array:
    """Scratch space for `sliding_covariance`."""
    return np.zeros((5, 3 * vectors.shape[1], vectors.shape[2]))


@inner
def _energy(vector: Array) -> float:
    energy = 0.0
    for c in range(len(vector)):
        energy += sum_of_squares(vector[c])
    return energy


@kernel
def sliding_covariance(
    vectors: Array, trace: int, gather: int, reach: int, half: int, tables: Array, work: Array
) -> Array:
    """The covariance about the mean at each sample, averaged over neighbours within `reach`."""
    sums, out, inverse = work[1], work[4], tables[0]
    start = trace - trace % gather
    low, high = max(trace - reach, start), min(trace + reach + 1, start + gather)
    most = LOUD_NEIGHBOUR * _energy(vectors[trace]) if reach else 0.0
    for other in range(low, high):
        _products(vectors[other], work[0])
        sliding_sums(work[0], half, sums)
        if tables[1, 0] != 0:
            _tapered_sums(half, tables, work)
        kept, share = other > low, 1 / (high - low)
        energy = _energy(vectors[other]) if other != trace else 0.0
        if energy > most:
            share *= (most / energy) ** 2
        for row, i, j in _pairs(vectors.shape[1]):
            x, y, product, target = sums[i], sums[j], sums[row], out[row]
            for t in range(len(inverse)):
                central = product[t] - x[t] * y[t] * inverse[t]
                central = central if abs(central) > ROUNDING * abs(product[t]) else 0.0
                target[t] = (target[t] if kept else 0.0) + share * central * inverse[t]
    return out


@kernel
def principal_axes(covariance: Array, values: Array, axis: Array) -> None:
    """Eigenvalues, largest first, and the unit principal axis. Silence gives zeros."""
    if len(axis) == 2:
        _least_squares_axis(covariance, values, axis)
    else:
        _eigenvalues(covariance, values)
        _eigenvector(covariance, values[0], axis)


@kernel
def _least_squares_axis(covariance: Array, values: Array, axis: Array) -> None:
    """Zheng's direct solution, tan 2 theta = 2 ab / (aa - bb), without the trigonometry."""
    aa, ab, bb = covariance[AA], covariance[AB], covariance[BB]
    for t in range(len(aa)):
        mean, half = 0.5 * (aa[t] + bb[t]), 0.5 * (aa[t] - bb[t])
        radius = math.sqrt(half * half + ab[t] * ab[t])
        values[0, t] = mean + radius
        values[1, t] = max(mean - radius, 0.0)
        x = radius + half if half >= 0 else ab[t]
        y = ab[t] if half >= 0 else radius - half
        scale = 1 / math.sqrt(x * x + y * y + 1e-300)
        axis[0, t] = x * scale
        axis[1, t] = y * scale


@kernel
def _eigenvalues(covariance: Array, values: Array) -> None:
    aa, ab, bb = covariance[AA], covariance[AB], covariance[BB]
    ac, bc, cc = covariance[AC], covariance[BC], covariance[CC]
    first, second, third = values[0], values[1], values[2]
    # The largest root is mean + size (1 + u), where u^2 (u + 3) = w^2. Newton's method from a close
    # start has no branch or arccosine, so it vectorises. Short loops wait less for their roots.
    for t in range(len(aa)):
        mean = (aa[t] + bb[t] + cc[t]) * (1 / 3)
        a, b, c, d, e, f = aa[t] - mean, bb[t] - mean, cc[t] - mean, ab[t], ac[t], bc[t]
        size = math.sqrt((a * a + b * b + c * c + 2 * (d * d + e * e + f * f)) * (1 / 6))
        determinant = a * (b * c - f * f) - d * (d * c - e * f) + e * (d * f - b * e)
        second[t], third[t] = size, determinant / (size * size * size + 1e-300)
    for t in range(len(aa)):
        third[t] = square = min(max(2 + third[t], 0.0), 4.0)
        w = math.sqrt(square)
        first[t] = w * (0.57735027 + w * (-0.05464 + w * (0.01042 - w * 0.0012188)))
    for _ in range(2):
        for t in range(len(aa)):
            u = first[t]
            first[t] = u - (u * u * (u + 3) - third[t]) / (3 * u * (u + 2) + 1e-300)
    for t in range(len(aa)):
        u, size, mean = first[t], second[t], (aa[t] + bb[t] + cc[t]) * (1 / 3)
        gap = math.sqrt(max(3 * (1 - u) * (3 + u), 0.0))
        first[t] = mean + size * (1 + u)
        second[t] = max(mean + 0.5 * size * (gap - 1 - u), 0.0)
        third[t] = max(mean - 0.5 * size * (gap + 1 + u), 0.0)


@kernel
def _eigenvector(covariance: Array, value: Array, axis: Array) -> None:
    """Every column of the adjugate of (covariance - value) lies along it; take the longest."""
    aa, ab, bb = covariance[AA], covariance[AB], covariance[BB]
    ac, bc, cc = covariance[AC], covariance[BC], covariance[CC]
    first, second, third = axis[0], axis[1], axis[2]
    for t in range(len(aa)):
        unit = 1 / (value[t] + 1e-300)
        a, b, c = aa[t] * unit - 1, bb[t] * unit - 1, cc[t] * unit - 1
        d, e, f = ab[t] * unit, ac[t] * unit, bc[t] * unit
        xx, yy, zz = b * c - f * f, a * c - e * e, a * b - d * d
        xy, xz, yz = e * f - d * c, d * f - b * e, d * e - a * f
        x, y, z = (xx, xy, xz) if xx >= yy else (xy, yy, yz)
        x, y, z = (x, y, z) if max(xx, yy) >= zz else (xz, yz, zz)
        scale = (1.0 if value[t] > 0 else 0.0) / math.sqrt(x * x + y * y + z * z + 1e-300)
        first[t], second[t], third[t] = x * scale, y * scale, z * scale


@kernel
def sliding_mean(rows: Array, half: int, sums: Array) -> None:
    """Replace rows (a multiple of three) by their means over t - half ... t + half."""
    count = rows.shape[1]
    sliding_sums(rows, half, sums)
    for row in range(len(rows)):
        for t in range(count):
            rows[row, t] = sums[row, t] / (min(t + half + 1, count) - max(t - half, 0))
