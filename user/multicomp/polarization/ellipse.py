"""The ellipse of the analytic signal in a sliding window (Vidale 1986)."""

import cmath
import math

import numpy as np

from multicomp.core.arrays import Array, sum_neighbours
from multicomp.core.covariance import sliding_mean
from multicomp.core.kernel import inner, kernel
from multicomp.core.threads import in_threads

# A Hermitian matrix is nine rows: its diagonal, then the real and the imaginary parts above it.
_PAIRS = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))
# Its 4096th power keeps only the first eigenvector, unless the second is within 0.3% of it.
_SQUARINGS = 12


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
def _square(m: Array) -> None:
    """Each matrix, after scaling it to a trace of 1."""
    for t in range(m.shape[1]):
        scale = 1 / (m[0, t] + m[1, t] + m[2, t] + 1e-300)
        a, b, c = scale * m[0, t], scale * m[1, t], scale * m[2, t]
        p, q, r = scale * m[3, t], scale * m[4, t], scale * m[5, t]
        u, v, w = scale * m[6, t], scale * m[7, t], scale * m[8, t]
        pp, qq, rr = p * p + u * u, q * q + v * v, r * r + w * w
        m[0, t], m[1, t], m[2, t] = a * a + pp + qq, b * b + pp + rr, c * c + qq + rr
        m[3, t], m[6, t] = (a + b) * p + q * r + v * w, (a + b) * u + v * r - q * w
        m[4, t], m[7, t] = (a + c) * q + p * r - u * w, (a + c) * v + p * w + u * r
        m[5, t], m[8, t] = (b + c) * r + p * q + u * v, (b + c) * w + p * v - u * q


@kernel
def _major_axes(first: int, last: int, covariances: Array, values: Array, axes: Array) -> None:
    for trace in range(first, last):
        given, m = covariances[trace], covariances[trace].copy()
        for _ in range(_SQUARINGS):
            _square(m)
        for t in range(m.shape[1]):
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
            squares = x * x + y * y + z * z
            turn = cmath.sqrt(squares.conjugate() / abs(squares)) if squares else 1 + 0j
            x, y, z = x * turn, y * turn, z * turn
            major = x.real**2 + y.real**2 + z.real**2
            values[trace, 0, t] = power * major
            values[trace, 1, t] = power * (x.imag**2 + y.imag**2 + z.imag**2)
            for c, part in enumerate((x, y, z)):
                axes[trace, c, t] = part.real / math.sqrt(major)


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
