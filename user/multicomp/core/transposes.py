"""Rows made into columns, eight by eight. NumPy moves one number at a time."""

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.kernel import inner, kernel
from multicomp.core.lanes import (
    WIDTH,
    Lanes,
    even_numbers,
    even_pairs,
    load,
    lower_halves,
    odd_numbers,
    odd_pairs,
    store,
    upper_halves,
)


@inner
def _four_rows(rows: Array, at: int, gap: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Their first four columns in the lower halves, and the last four in the upper."""
    a, b, c, d = (
        load(rows, at),
        load(rows, at + gap),
        load(rows, at + 2 * gap),
        load(rows, at + 3 * gap),
    )
    a, b, c, d = even_pairs(a, b), odd_pairs(a, b), even_pairs(c, d), odd_pairs(c, d)
    return even_numbers(a, c), odd_numbers(a, c), even_numbers(b, d), odd_numbers(b, d)


@inner
def transpose_into(rows: Array, count: int, out: Array, column: int) -> None:
    """out[:, column:][k, n] = rows[n, k] for the first `count` rows. Both are contiguous."""
    gap, step, length = rows.shape[1], out.shape[1], min(rows.shape[1], len(out))
    whole_rows, whole_length = count - count % WIDTH, length - length % WIDTH
    for k in range(0, whole_length, WIDTH):
        for n in range(0, whole_rows, WIDTH):
            top, bottom = (
                _four_rows(rows, n * gap + k, gap),
                _four_rows(rows, (n + 4) * gap + k, gap),
            )
            for j in range(4):
                store(out, (k + j) * step + column + n, lower_halves(top[j], bottom[j]))
                store(out, (k + j + 4) * step + column + n, upper_halves(top[j], bottom[j]))
    for k in range(0 if whole_rows < count else whole_length, length):
        for n in range(whole_rows if k < whole_length else 0, count):
            out[k, np.uintp(column + n)] = rows[n, k]


@kernel
def put_columns(rows: Array, out: Array, column: int) -> None:
    transpose_into(rows, len(rows), out, column)


def transposed(rows: Array) -> Array:
    out = np.empty(rows.shape[::-1], rows.dtype)
    put_columns(np.ascontiguousarray(rows), out, 0)
    return out
