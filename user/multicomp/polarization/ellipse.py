"""The ellipse of the analytic signal in a sliding window (Vidale 1986)."""

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.covariance import sliding_sums
from multicomp.core.kernel import inner, kernel
from multicomp.core.lanes import (
    WIDTH,
    Lanes,
    all_reach,
    filled,
    greater,
    if_at_least,
    load,
    root,
    store,
)
from multicomp.core.threads import in_threads

# A Hermitian matrix is nine rows: its diagonal, then the real and the imaginary parts above it.
_PAIRS = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))
# Its 4096th power keeps only the first eigenvector, unless the second is within 0.3% of it.
_SQUARINGS = 12
# A matrix is squared once more when its other eigenvalues have fallen to about this share.
_SETTLED = 1e-5


@inner
def _covariances(parts: Array, half: int, rows: Array, out: Array) -> None:
    """The sums over these traces and a sliding window."""
    components, count = parts.shape[1] // 2, parts.shape[2]
    rows[:] = 0
    for trace in range(len(parts)):
        real, imaginary = parts[trace, :components], parts[trace, components:]
        for row, (i, j) in enumerate(_PAIRS):
            for t in range(count if j < components else 0):
                a, b = np.float64(real[i, t]), np.float64(imaginary[i, t])
                rows[row, t] += a * real[j, t] + b * imaginary[j, t]
            for t in range(count if i < j < components else 0):
                a, b = np.float64(real[i, t]), np.float64(imaginary[i, t])
                rows[row + 3, t] += b * real[j, t] - a * imaginary[j, t]
    sliding_sums(rows, half, out)


@inner
def _project(given: Array, out: Array) -> None:
    """Square each matrix until only its first eigenvector is left. The rows fill whole lanes."""
    size = given.shape[1]
    for t in range(0, size, WIDTH):
        a, b, c = load(given, t), load(given, size + t), load(given, 2 * size + t)
        p, q, r = load(given, 3 * size + t), load(given, 4 * size + t), load(given, 5 * size + t)
        u, v, w = load(given, 6 * size + t), load(given, 7 * size + t), load(given, 8 * size + t)
        for _ in range(_SQUARINGS):
            scale = 1 / (a + b + c + 1e-300)
            a, b, c = scale * a, scale * b, scale * c
            p, q, r, u, v, w = scale * p, scale * q, scale * r, scale * u, scale * v, scale * w
            pp, qq, rr, before = p * p + u * u, q * q + v * v, r * r + w * w, a + b + c
            p, u, q, v, r, w = (
                (a + b) * p + q * r + v * w,
                (a + b) * u + v * r - q * w,
                (a + c) * q + p * r - u * w,
                (a + c) * v + p * w + u * r,
                (b + c) * r + p * q + u * v,
                (b + c) * w + p * v - u * q,
            )
            a, b, c = a * a + pp + qq, b * b + pp + rr, c * c + qq + rr
            if all_reach(a + b + c, (1 - _SETTLED) * before):
                break
        for row, lanes in enumerate((a, b, c, p, q, r, u, v, w)):
            store(out, row * size + t, lanes)


@inner
def _either(first: Lanes, second: Lanes, lead: Lanes) -> Lanes:
    """The first where `lead` is not negative."""
    return if_at_least(lead, 0, first) + (second - if_at_least(lead, 0, second))


@inner
def _half_turn(real: Lanes, imaginary: Lanes) -> tuple[Lanes, Lanes]:
    """A unit number whose square turns this one on to the positive real axis."""
    real = real + 1e-100
    size = root(real * real + imaginary * imaginary)
    along, across = size + greater(real, 0 - real), 0 - imaginary
    unit, sign = 1 / root(2 * size * along), if_at_least(across, 0, 2) - 1
    return unit * _either(along, sign * across, real), unit * _either(across, sign * along, real)


@inner
def _major_axes(given: Array, m: Array, values: Array, axes: Array) -> None:
    """From the `given` matrices and their projections `m`."""
    size = given.shape[1]
    for t in range(0, size, WIDTH):
        a, b, c = load(m, t), load(m, size + t), load(m, 2 * size + t)
        p, q, r = load(m, 3 * size + t), load(m, 4 * size + t), load(m, 5 * size + t)
        u, v, w = load(m, 6 * size + t), load(m, 7 * size + t), load(m, 8 * size + t)
        # The longest column is x + i xi, y + i yi, z + i zi.
        first = if_at_least(a, greater(b, c), 1)
        second = if_at_least(b, c, 1 - first)
        third = 1 - first - second
        x, xi = first * a + second * p + third * q, second * u + third * v
        y, yi = first * p + second * b + third * r, third * w - first * u
        z, zi = first * q + second * r + third * c, 0 - first * v - second * w
        on_diagonal = off_diagonal = filled(m, 0)
        for row in range(3):
            on_diagonal += load(given, row * size + t) * load(m, row * size + t)
        for row in range(3, 9):
            off_diagonal += load(given, row * size + t) * load(m, row * size + t)
        real, imaginary = x * x + y * y + z * z, xi * xi + yi * yi + zi * zi
        power = (on_diagonal / 2 + off_diagonal) / ((real + imaginary) * (a + b + c) + 1e-300)
        # This phase makes the real part, the major axis, as long as it can be.
        cos, sin = _half_turn(real - imaginary, 2 * (x * xi + y * yi + z * zi))
        x, xi = x * cos - xi * sin, x * sin + xi * cos
        y, yi = y * cos - yi * sin, y * sin + yi * cos
        z, zi = z * cos - zi * sin, z * sin + zi * cos
        major = x * x + y * y + z * z
        store(values, t, power * major)
        store(values, size + t, power * (xi * xi + yi * yi + zi * zi))
        unit = 1 / root(major + 1e-300)
        for row, lanes in enumerate((x, y, z)):
            store(axes, row * size + t, unit * lanes)


@kernel
def _ellipses(
    first: int,
    last: int,
    parts: Array,
    half: int,
    gather: int,
    reach: int,
    values: Array,
    axes: Array,
) -> None:
    count, size = parts.shape[2], values.shape[2]
    work, given = np.empty((9, size)), np.empty((9, size))
    for trace in range(first, last):
        start = trace - trace % gather
        near = parts[max(trace - reach, start) : min(trace + reach + 1, start + gather)]
        _covariances(near, half, work, given)
        _project(given, work)
        _major_axes(given, work, values[trace], axes[trace])
        own = values[trace]
        for t in range(count):
            share = 1 / (len(near) * (min(t + half + 1, count) - max(t - half, 0)))
            own[0, t], own[1, t], own[2, t] = share * own[0, t], share * own[1, t], 0


def ellipses(parts: Array, half: int, gather: int, traces: int) -> tuple[Array, Array]:
    """The eigenvalues and the major axis, each (trace, 3, time), with time filling whole lanes.

    `parts` has the components of each vector, and then their Hilbert transforms.
    """
    count, _, samples = parts.shape
    values, axes = np.empty((2, count, 3, samples + -samples % WIDTH))
    in_threads(_ellipses, count, parts, half, gather, traces // 2, values, axes)
    return values, axes
