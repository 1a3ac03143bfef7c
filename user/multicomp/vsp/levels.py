"""What every method asks of a VSP's levels, of their order and of their first breaks."""

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.arrays import Array, as_vectors, per_trace
from multicomp.core.errors import require


def one_vsp(data: ArrayLike, fewest: int = 4) -> Array:
    vectors, axes = as_vectors(data)
    require(
        len(axes) == 1 and axes[0] >= fewest,
        f"{len(vectors)} levels are too few, or not one VSP; give {fewest} or more",
    )
    return vectors


def downward_order(depth: Array) -> tuple[Array | slice, Array | slice]:
    """The index that sorts the levels, and the one that undoes it. Sorted ones are not copied."""
    if (np.diff(depth) >= 0).all():
        return np.s_[:], np.s_[:]
    order = np.argsort(depth, kind="stable")
    return order, np.argsort(order)


def first_break_times(picks: ArrayLike, vectors: Array, dt: float, t0: float) -> Array:
    first, end = per_trace("picks", picks, vectors.shape[:1]), t0 + dt * (vectors.shape[2] - 1)
    require(
        first.min() >= t0 and first.max() <= end,
        f"picks of {first.min():g} to {first.max():g} s leave the trace; "
        f"give seconds from {t0:g} to {end:g}",
    )
    return first
