"""The ellipse of the analytic signal in a sliding window (Vidale 1986)."""

import math

import numpy as np

from multicomp.core.arrays import Array, sum_neighbours
from multicomp.core.covariance import sliding_mean
from multicomp.core.kernel import inner, kernel
from multicomp.core.lanes import WIDTH, all_reach, load, store
from multicomp.core.threads import in_threads

# A Hermitian matrix is nine rows: its diagonal, then the real and the imaginary parts above it.
_PAIRS = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))
# Its 4096th power keeps only the first eigenvector, unless the second is within 0.3% of it.
_SQUARINGS = 12
# A matrix is squared once more when its other eigenvalues have fallen to about this share.
_SETTLED = 1e-5


@kernel
def _covariances(first: int, last: int, parts: Array, half: int, out: Array) -> None:
    components, work = parts.shape[1] // 2, np.empty_like(out[0])
    for trace in range(first, last):
        real, imaginary, rows = parts[trace, :components], parts[trace, components:], out[trace]
        for row, (i, j) in enumerate(_PAIRS):
            for t in range(rows.shape[1] if j < components else 0):
                a, b = np.float64(real[i, t]), np.float64(imaginary[i, t])
                rows[row, t] = a * real[j, t] + b * imaginary[j, t]
                if i != j:
                    rows[row + 3, t] = b * real[j, t] - a * imaginary[j, t]
        sliding_mean(rows, half, work)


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
def _half_turn(z: complex) -> complex:
    """A unit number whose square turns z on to the positive real axis."""
    size = math.sqrt(z.real**2 + z.imag**2)
    along, across = size + abs(z.real), -z.imag
    if size < 1e-100:
        return 1 + 0j
    turn = (
        complex(along, across)
        if z.real >= 0
        else complex(abs(across), math.copysign(along, across))
    )
    return turn * (1 / math.sqrt(2 * size * along))


@kernel
def _major_axes(first: int, last: int, covariances: Array, values: Array, axes: Array) -> None:
    count = covariances.shape[2]
    given = np.zeros((9, count + -count % WIDTH))
    m = np.empty_like(given)
    for trace in range(first, last):
        for row in range(9):
            source, target = covariances[trace, row], given[row]
            for t in range(count):
                target[t] = source[t]
        _project(given, m)
        for t in range(count):
            p, q, r = (
                complex(m[3, t], m[6, t]),
                complex(m[4, t], m[7, t]),
                complex(m[5, t], m[8, t]),
            )
            if m[0, t] >= max(m[1, t], m[2, t]):
                x, y, z = complex(m[0, t]), p.conjugate(), q.conjugate()
            elif m[1, t] >= m[2, t]:
                x, y, z = p, complex(m[1, t]), r.conjugate()
            else:
                x, y, z = q, r, complex(m[2, t])
            size = (x * x.conjugate() + y * y.conjugate() + z * z.conjugate()).real
            if size == 0:
                continue
            power = 0.0
            for row in range(9):
                power += (1 if row < 3 else 2) * given[row, t] * m[row, t]
            power /= 2 * size * (m[0, t] + m[1, t] + m[2, t])
            # This phase makes the real part, the major axis, as long as it can be.
            turn = _half_turn(x * x + y * y + z * z)
            x, y, z = x * turn, y * turn, z * turn
            major = x.real**2 + y.real**2 + z.real**2
            values[trace, 0, t] = power * major
            values[trace, 1, t] = power * (x.imag**2 + y.imag**2 + z.imag**2)
            unit = 1 / math.sqrt(major)
            axes[trace, 0, t], axes[trace, 1, t] = unit * x.real, unit * y.real
            axes[trace, 2, t] = unit * z.real


def ellipses(parts: Array, half: int, gather: int, traces: int) -> tuple[Array, Array]:
    """The eigenvalues and the major axis, each (trace, 3, time).

    `parts` has the components of each vector, and then their Hilbert transforms.
    """
    count, _, samples = parts.shape
    own = np.zeros((count, 9, samples))
    in_threads(_covariances, count, parts, half, own)
    if traces > 1:
        own = sum_neighbours(own, gather, traces) / sum_neighbours(
            np.ones((count, 1, 1)), gather, traces
        )
    values, axes = np.zeros((2, count, 3, samples))
    in_threads(_major_axes, count, own, values, axes)
    return values, axes
