"""Fourier transforms of rows, by Stockham's passes in lanes.

NumPy's are built for the oldest processors, and take two to three times as long. All arrays here
hold real and imaginary parts. `core/spectra.py` chooses between these and NumPy's.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from multicomp.core.arrays import Array
from multicomp.core.kernel import inner, kernel, plain
from multicomp.core.lanes import (
    WIDTH,
    Lanes,
    backwards,
    even_numbers,
    filled,
    imaginary_parts,
    load,
    lower_halves,
    odd_numbers,
    parts_swapped,
    real_parts,
    store,
    times_i,
    upper_halves,
)
from multicomp.core.scratch import lent

_COS, _SIN = (tuple(f(0.4 * math.pi * k) for k in range(3)) for f in (math.cos, math.sin))
_SINGLE: Any = np.float32


class Plan(NamedTuple):
    """The factors of a transform in one direction, whose i is `sign` times the usual one.

    `roots` are those of unity. `first` has the factors of the first pass, in the order of their
    use, and `halves` those that part a real trace's spectrum.
    """

    roots: Array
    first: Array
    halves: Array
    sign: float


@lru_cache(128)
def plan(count: int, sign: int, precision: DTypeLike = np.float32) -> Plan:
    """For `count` complex numbers: a multiple of 4 from 16 up, with no prime factor over 5."""
    roots = np.exp(sign * 2j * np.pi / count * np.arange(count))
    starts = np.minimum(np.arange(0, count // 4, 4), count // 4 - 4)
    first = roots[(starts[:, None, None] + np.arange(4)) * np.c_[1:4]].ravel()
    halves = sign * 1j * np.exp(sign * 1j * np.pi / count * np.arange(count // 2 + 4))
    roots, first, halves = (v.view(float).astype(precision) for v in (roots, first, halves))
    return Plan(roots, first, halves, float(sign))


@inner
def _signs(like: Array) -> Lanes:
    """1 for the real parts and -1 for the imaginary ones."""
    return times_i(filled(like, -1))


@inner
def _times_lanes(z: Lanes, factors: Array, at: int) -> Lanes:
    own = load(factors, at)
    return z * real_parts(own) + times_i(z) * imaginary_parts(own)


@inner
def _root(roots: Array, k: int) -> tuple[float, Lanes]:
    return roots[np.uintp(2 * k)], (0 - _signs(roots)) * roots[np.uintp(2 * k + 1)]


@inner
def _times(z: Lanes, root: tuple[float, Lanes]) -> Lanes:
    return z * root[0] + parts_swapped(z) * root[1]


@inner
def _four(x: Array, at: int, gap: int, i: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    a, b, c, d = load(x, at), load(x, at + gap), load(x, at + 2 * gap), load(x, at + 3 * gap)
    even, odd, rest, turned = a + c, b + d, a - c, parts_swapped(b - d)
    return even + odd, rest + i * turned, even - odd, rest - i * turned


@inner
def _first_pass(x: Array, y: Array, size: int, factors: Array, i: Lanes) -> None:
    """Its neighbours in memory belong to different sums, so the results are transposed."""
    for k in range(0, size // 4, WIDTH):
        at = min(k, size // 4 - WIDTH)
        a, b, c, d = _four(x, at, size // 4, i)
        b, c = _times_lanes(b, factors, 3 * k), _times_lanes(c, factors, 3 * k + WIDTH)
        d = _times_lanes(d, factors, 3 * k + 2 * WIDTH)
        a, b, c, d = even_numbers(a, b), odd_numbers(a, b), even_numbers(c, d), odd_numbers(c, d)
        store(y, 4 * at, lower_halves(a, c))
        store(y, 4 * at + WIDTH, lower_halves(b, d))
        store(y, 4 * at + 2 * WIDTH, upper_halves(a, c))
        store(y, 4 * at + 3 * WIDTH, upper_halves(b, d))


@inner
def _pass_of_two(x: Array, y: Array, size: int, run: int, roots: Array) -> None:
    for start in range(0, size // 2, run):
        one = _root(roots, start // 2)
        for at in range(start, start + run, WIDTH):
            a, b = load(x, at), load(x, at + size // 2)
            store(y, at + start, a + b)
            store(y, at + start + run, _times(a - b, one))


@inner
def _pass_of_three(x: Array, y: Array, size: int, run: int, roots: Array, i: Lanes) -> None:
    gap, side = size // 3, i * math.sqrt(0.75)
    for start in range(0, gap, run):
        one, two = _root(roots, start // 2), _root(roots, start)
        for at in range(start, start + run, WIDTH):
            a, b, c, to = load(x, at), load(x, at + gap), load(x, at + 2 * gap), at + 2 * start
            middle, turned = a - 0.5 * (b + c), side * parts_swapped(b - c)
            store(y, to, a + (b + c))
            store(y, to + run, _times(middle + turned, one))
            store(y, to + 2 * run, _times(middle - turned, two))


@inner
def _pass_of_four(x: Array, y: Array, size: int, run: int, roots: Array, i: Lanes) -> None:
    for start in range(0, size // 4, run):
        k = start // 2
        one, two, three = _root(roots, k), _root(roots, 2 * k), _root(roots, 3 * k)
        for at in range(start, start + run, WIDTH):
            (a, b, c, d), to = _four(x, at, size // 4, i), at + 3 * start
            if start:
                b, c, d = _times(b, one), _times(c, two), _times(d, three)
            store(y, to, a)
            store(y, to + run, b)
            store(y, to + 2 * run, c)
            store(y, to + 3 * run, d)


@inner
def _pass_of_five(x: Array, y: Array, size: int, run: int, roots: Array, i: Lanes) -> None:
    gap = size // 5
    for start in range(0, gap, run):
        k = start // 2
        one, two = _root(roots, k), _root(roots, 2 * k)
        three, four = _root(roots, 3 * k), _root(roots, 4 * k)
        for at in range(start, start + run, WIDTH):
            a, b, c, to = load(x, at), load(x, at + gap), load(x, at + 2 * gap), at + 4 * start
            d, e = load(x, at + 3 * gap), load(x, at + 4 * gap)
            b, c, d, e = b + e, c + d, parts_swapped(c - d), parts_swapped(b - e)
            near, far = a + _COS[1] * b + _COS[2] * c, a + _COS[2] * b + _COS[1] * c
            early, late = _SIN[1] * e + _SIN[2] * d, _SIN[2] * e - _SIN[1] * d
            store(y, to, a + b + c)
            store(y, to + run, _times(near + i * early, one))
            store(y, to + 2 * run, _times(far + i * late, two))
            store(y, to + 3 * run, _times(far - i * late, three))
            store(y, to + 4 * run, _times(near - i * early, four))


@inner
def _passes(how: Plan, y: Array, x: Array) -> Array:
    """Transform the four columns of `y`. Both are used up, and one is returned with the result."""
    roots, i = lent(how.roots), _signs(x) * -how.sign
    size, run, left = len(roots), WIDTH, len(roots) // WIDTH
    while left > 1:
        x, y = y, x
        radix = 4 if left % 4 == 0 else 2 if left % 2 == 0 else 3 if left % 3 == 0 else 5
        if radix == 4:
            _pass_of_four(x, y, size, run, roots, i)
        elif radix == 2:
            _pass_of_two(x, y, size, run, roots)
        elif radix == 3:
            _pass_of_three(x, y, size, run, roots, i)
        else:
            _pass_of_five(x, y, size, run, roots, i)
        run, left = run * radix, left // radix
    return y


@inner
def _transform(how: Plan, x: Array, y: Array) -> Array:
    _first_pass(x, y, len(how.roots), how.first, _signs(x) * -how.sign)
    return _passes(how, y, x)


@inner
def _mirror(how: Plan, x: Array, scale: float, out: Array, row: int) -> None:
    """From the transform of a real trace's pairs to its spectrum, or back. Both have one number
    more than the plan, and the result starts at `row` in `out`."""
    size, conjugate, halves = len(how.roots), _signs(x), lent(how.halves)
    for at in range(0, size // 2 + 1, WIDTH):
        other = size + 2 - WIDTH - at
        a, b = scale * load(x, at), scale * conjugate * backwards(load(x, other))
        turned = _times_lanes(a - b, halves, at)
        store(out, row + at, a + b + turned)
        store(out, row + other, backwards(conjugate * (a + b - turned)))


@inner
def _copy_padded(row: Array, out: Array) -> None:
    count = min(len(row), len(out))
    for t in range(0, count - WIDTH + 1, WIDTH):
        store(out, t, load(row, t))
    for t in range(count - count % WIDTH, count):
        out[t] = row[t]
    for t in range(count, len(out)):
        out[np.uintp(t)] = 0


@kernel
def forward_rows(first: int, last: int, how: Plan, traces: Array, scale: float, out: Array) -> None:
    """Spectra of real traces, which are cut or padded to the plan's length."""
    x, y = np.empty(len(how.roots) + 2, _SINGLE), np.empty(len(how.roots) + 2, _SINGLE)
    for n in range(first, last):
        _copy_padded(traces[n], x)
        done = _transform(how, x, y)
        done[-2], done[-1] = done[0], done[1]
        _mirror(how, done, _SINGLE(scale / 2), out, n * out.shape[1])
        out[n, 1] = out[n, -1] = 0


@kernel
def backward_rows(
    first: int, last: int, how: Plan, spectra: Array, scale: float, out: Array
) -> None:
    """The first samples of the real traces of spectra, which are cut or padded likewise."""
    x, y = np.empty(len(how.roots) + 2, _SINGLE), np.empty(len(how.roots) + 2, _SINGLE)
    for n in range(first, last):
        _copy_padded(spectra[n], y)
        y[1] = y[-1] = 0
        _mirror(how, y, _SINGLE(scale), x, plain(0))
        _copy_padded(_transform(how, x, y), out[n])


@kernel
def complex_rows(first: int, last: int, how: Plan, rows: Array, scale: float, out: Array) -> None:
    """Transforms of complex rows, cut or padded likewise. `out` may be the rows themselves."""
    x, y = np.empty(len(how.roots), _SINGLE), np.empty(len(how.roots), _SINGLE)
    for n in range(first, last):
        _copy_padded(rows[n], x)
        done, own = _transform(how, x, y), out[n]
        for t in range(len(own)):
            own[t] = done[t] * _SINGLE(scale)


@kernel
def filter_rows(
    first: int, last: int, forth: Plan, back: Plan, traces: Array, gain: Array, out: Array
) -> None:
    """Real traces, padded likewise, through a real `gain` that holds the scale of both transforms.

    The work is in double precision, and the gain is given twice for each frequency.
    """
    x, y, spectrum = np.empty(len(gain)), np.empty(len(gain)), np.empty(len(gain))
    count = traces.shape[1]
    for n in range(first, last):
        trace, own = traces[n], out[n]
        for t in range(count):
            x[t] = trace[t]
        x[count:] = 0
        done = _transform(forth, x, y)
        done[-2], done[-1] = done[0], done[1]
        _mirror(forth, done, 0.5, spectrum, plain(0))
        for k in range(len(gain)):
            spectrum[k] *= gain[k]
        spectrum[1] = spectrum[-1] = 0
        _mirror(back, spectrum, 1.0, x, plain(0))
        done = _transform(back, x, y)
        for t in range(count):
            own[t] = done[t]


@inner
def filter_columns(forth: Plan, back: Plan, x: Array, y: Array, gain: Array) -> Array:
    """Multiply the spectra of the four columns of `x` by a real `gain`, which holds the scale.

    The plans are for all their numbers. As in `_passes`, `x` or `y` is returned with the result.
    """
    done = _passes(forth, x, y)
    for row in range(len(gain)):
        store(x, row * WIDTH, gain[row] * load(done, row * WIDTH))
    return _passes(back, x, y)
