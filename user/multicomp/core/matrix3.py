"""Complex 3 x 3 matrices as tuples of nine, by rows, which kernels keep out of memory."""

from multicomp.core.arrays import Array
from multicomp.core.kernel import kernel

Matrix = tuple[complex, complex, complex, complex, complex, complex, complex, complex, complex]


@kernel
def scalar(s: complex) -> Matrix:
    return s, 0j, 0j, 0j, s, 0j, 0j, 0j, s


@kernel
def plus(a: Matrix, s: complex, b: Matrix) -> Matrix:
    """a + s b."""
    return (
        a[0] + s * b[0], a[1] + s * b[1], a[2] + s * b[2],
        a[3] + s * b[3], a[4] + s * b[4], a[5] + s * b[5],
        a[6] + s * b[6], a[7] + s * b[7], a[8] + s * b[8],
    )  # fmt: skip


@kernel
def _row(x: complex, y: complex, z: complex, b: Matrix) -> tuple[complex, complex, complex]:
    return (
        x * b[0] + y * b[3] + z * b[6],
        x * b[1] + y * b[4] + z * b[7],
        x * b[2] + y * b[5] + z * b[8],
    )


@kernel
def times(a: Matrix, b: Matrix) -> Matrix:
    top, middle = _row(a[0], a[1], a[2], b), _row(a[3], a[4], a[5], b)
    return top + middle + _row(a[6], a[7], a[8], b)


@kernel
def solve(m: Matrix, right: Matrix) -> Matrix:
    a, b, c, d, e, f, g, h, i = m
    adjugate = (
        e * i - f * h, c * h - b * i, b * f - c * e,
        f * g - d * i, a * i - c * g, c * d - a * f,
        d * h - e * g, b * g - a * h, a * e - b * d,
    )  # fmt: skip
    determinant = a * adjugate[0] + b * adjugate[3] + c * adjugate[6]
    return plus(scalar(0j), reciprocal(determinant), times(adjugate, right))


@kernel
def reciprocal(z: complex) -> complex:
    """1 / z, and 0 for 0, where numba's own division would raise."""
    return z.conjugate() * (1 / (z.real**2 + z.imag**2 + 1e-300))


@kernel
def flipped(a: Matrix) -> Matrix:
    """With the third row negated."""
    return a[0], a[1], a[2], a[3], a[4], a[5], -a[6], -a[7], -a[8]


@kernel
def mirrored(a: Matrix) -> Matrix:
    """With the third row and the third column negated."""
    return a[0], a[1], -a[2], a[3], a[4], -a[5], -a[6], -a[7], a[8]


@kernel
def load(store: Array, i: int, j: int) -> Matrix:
    return (
        store[i, j, 0], store[i, j, 1], store[i, j, 2],
        store[i, j, 3], store[i, j, 4], store[i, j, 5],
        store[i, j, 6], store[i, j, 7], store[i, j, 8],
    )  # fmt: skip


@kernel
def save(store: Array, i: int, j: int, a: Matrix) -> None:
    for k in range(9):
        store[i, j, k] = a[k]
