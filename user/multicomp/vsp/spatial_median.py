"""The median of vectors: the one whose distances from them all have the least sum."""

import numpy as np

from multicomp.core.arrays import Array, Shape
from multicomp.core.kernel import inner, kernel
from multicomp.core.lanes import (
    WIDE,
    all_reach,
    filled_wide,
    greater,
    inverse_root,
    lesser,
    load_wide,
    store,
)
from multicomp.core.threads import in_threads

# Steps that go further than Weiszfeld's converge sooner, up to twice as far (Ostresh 1978).
_STEPS, _OVERSHOOT = 30, 1.7
# A neighbour counts as no nearer than this over the sum of the last weights, which is a few percent
# of the others' distance. Else the steps would hop to and fro across one that lies at the median.
_NEAREST = 1.3
# The steps end where the net pull of the neighbours is this share of what their noise would give.
_SETTLED, _SHRINKING = 0.04, 0.9
# So many sets of lanes take each step in turn, since a step must wait long for the one before it.
_SETS = 8


@inner
def _step(near: Array, rows: Shape, count: int, own: int, reach: float, work: Array) -> bool:
    """Move one set by `reach` times the net pull of its neighbours, and tell if it stood still.

    From place `own` on, `near` has for each component the neighbours and then their middle, and
    last the inverse of their total weight. A lane slows down before it stops, so that rounding
    never decides on a whole step.
    """
    row, middle = (count + 1) * WIDE, own + count * WIDE
    nearest, total = _NEAREST * load_wide(near, own + len(rows) * row), filled_wide(near, 0)
    least = 1e-16 + nearest * nearest
    for k in range(0, count * WIDE, WIDE):
        squares = least
        for c in range(len(rows)):
            apart = load_wide(near, own + c * row + k) - load_wide(near, middle + c * row)
            squares = squares + apart * apart
        weight = inverse_root(squares)
        store(work, k, weight)
        total += weight
    stride, squares = 1 / total, filled_wide(near, 0)
    for c in range(len(rows)):
        here, even, odd = (
            load_wide(near, middle + c * row),
            filled_wide(near, 0),
            filled_wide(near, 0),
        )
        for k in range(0, count * WIDE, WIDE):
            even, odd = odd, even + load_wide(work, k) * (load_wide(near, own + c * row + k) - here)
        store(work, (count + c) * WIDE, even + odd)
        squares += (even + odd) * (even + odd)
    pace = lesser(greater(squares * (1 / (_SETTLED**2 * count)) - 1, 0), 1)
    for c in range(len(rows)):
        move = pace * (reach * stride) * load_wide(work, (count + c) * WIDE)
        store(near, middle + c * row, load_wide(near, middle + c * row) + move)
    store(near, own + len(rows) * row, stride)
    # A lane that closes in on equal neighbours stands still only until `nearest` has shrunk again.
    shrinking = _SHRINKING / _NEAREST * nearest - stride
    return all_reach(0.01 - pace, 0) and all_reach(1e-7 - shrinking, 0)


@kernel
def _spatial_medians(
    first: int, last: int, flat: Array, rows: Shape, around: Array, out: Array
) -> None:
    """By Weiszfeld's steps. The tuple `rows` tells the compiler how many components there are."""
    components, size, count = len(rows), flat.shape[2], around.shape[1]
    row, moving = (count + 1) * WIDE, np.empty(_SETS, np.int64)
    near = np.empty((_SETS, components * row + WIDE), np.float32)
    work, room = np.empty((count + components) * WIDE, np.float32), near.shape[1]
    for level in range(first, last):
        for start in range(0, size, _SETS * WIDE):
            sets = left = min(_SETS, -((start - size) // WIDE))
            for j in range(sets):
                t, moving[j] = min(start + j * WIDE, size - WIDE), j * room
                for c in range(components):
                    total, own = filled_wide(flat, 0), j * room + c * row
                    for k in range(count):
                        samples = load_wide(flat, (around[level, k] * components + c) * size + t)
                        store(near, own + k * WIDE, samples)
                        total += samples
                    store(near, own + count * WIDE, total / count)
                store(near, j * room + components * row, filled_wide(flat, 0))
            for step in range(_STEPS):
                reach, still = _OVERSHOOT if step < _STEPS - 4 else 1.0, 0
                for j in range(left):
                    own = moving[j - still] = moving[j]
                    still += _step(near, rows, count, own, reach, work)
                left -= still
            for j in range(sets):
                for c in range(components):
                    middle = load_wide(near, j * room + c * row + count * WIDE)
                    t = min(start + j * WIDE, size - WIDE)
                    store(out, (level * components + c) * size + t, middle)


def spatial_medians(levels: Array, around: Array) -> Array:
    """At each sample of (level, component, time), of the levels that are `around` (level, k).

    They have at least WIDE samples.
    """
    out = np.empty_like(levels)
    in_threads(_spatial_medians, len(levels), levels, tuple(range(levels.shape[1])), around, out)
    return out
