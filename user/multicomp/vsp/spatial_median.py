"""The median of vectors: the one whose distances from them all have the least sum."""

import numpy as np

from multicomp.core.arrays import Array, Shape
from multicomp.core.kernel import inner, kernel
from multicomp.core.lanes import (
    WIDTH,
    Lanes,
    all_reach,
    filled,
    greater,
    inverse_root,
    lesser,
    load,
    store,
)
from multicomp.core.threads import in_threads

# Steps that go further than Weiszfeld's converge sooner, up to twice as far (Ostresh 1978).
_STEPS, _OVERSHOOT = 30, 1.7
# A neighbour counts as no nearer than this over the sum of the last weights, which is a few percent
# of the others' distance. Else the steps would hop to and fro across one that lies at the median.
_NEAREST = 1.3
# The steps end where the net pull of the neighbours is this share of what their noise would give.
_SETTLED = 0.04


@inner
def _weigh(near: Array, rows: Shape, middle: Array, nearest: Lanes, weights: Array) -> Lanes:
    """Fill in the inverse of each neighbour's distance from `middle`, and return their sum."""
    components, count, total = len(rows), len(weights), filled(near, 0)
    least = 1e-16 + nearest * nearest
    for k in range(count):
        apart = load(near, k * WIDTH) - load(middle, 0)
        squares = least + apart * apart
        for c in range(1, components):
            apart = load(near, (c * count + k) * WIDTH) - load(middle, c * WIDTH)
            squares += apart * apart
        weight = inverse_root(squares)
        store(weights, k * WIDTH, weight)
        total += weight
    return total


@inner
def _step(
    near: Array, rows: Shape, weights: Array, reach: Lanes, pulls: Array, middle: Array
) -> bool:
    """Move by `reach` times the net pull of the neighbours. Returns whether all lanes stood still.

    A lane slows down before it stops, so that rounding never decides on a whole step.
    """
    count, squares = len(weights), filled(near, 0)
    for c in range(len(rows)):
        here, even, odd = load(middle, c * WIDTH), filled(near, 0), filled(near, 0)
        for k in range(count):
            apart = load(near, (c * count + k) * WIDTH) - here
            even, odd = odd, even + load(weights, k * WIDTH) * apart
        store(pulls, c * WIDTH, even + odd)
        squares += (even + odd) * (even + odd)
    pace = lesser(greater(squares * (1 / (_SETTLED**2 * count)) - 1, 0), 1)
    for at in range(0, len(rows) * WIDTH, WIDTH):
        store(middle, at, load(middle, at) + pace * reach * load(pulls, at))
    return all_reach(0.01 - pace, 0)


@kernel
def _spatial_medians(
    first: int, last: int, flat: Array, rows: Shape, around: Array, out: Array
) -> None:
    """By Weiszfeld's steps. The tuple `rows` tells the compiler how many components there are."""
    components, size, count = len(rows), flat.shape[2], around.shape[1]
    near, weights = np.empty((components, count, WIDTH), "f4"), np.empty((count, WIDTH), "f4")
    middle, pulls = np.empty((components, WIDTH), "f4"), np.empty((components, WIDTH), "f4")
    for level in range(first, last):
        for start in range(0, size, WIDTH):
            t = min(start, size - WIDTH)
            for c in range(components):
                total = filled(flat, 0)
                for k in range(count):
                    samples = load(flat, (around[level, k] * components + c) * size + t)
                    store(near, (c * count + k) * WIDTH, samples)
                    total += samples
                store(middle, c * WIDTH, total / count)
            stride = filled(flat, 0)
            for step in range(_STEPS):
                stride = 1 / _weigh(near, rows, middle, _NEAREST * stride, weights)
                reach = _OVERSHOOT if step < _STEPS - 4 else 1.0
                if _step(near, rows, weights, reach * stride, pulls, middle):
                    break
            for c in range(components):
                store(out, (level * components + c) * size + t, load(middle, c * WIDTH))


def spatial_medians(levels: Array, around: Array) -> Array:
    """At each sample of (level, component, time), of the levels that are `around` (level, k)."""
    out = np.empty_like(levels)
    in_threads(_spatial_medians, len(levels), levels, tuple(range(levels.shape[1])), around, out)
    return out
