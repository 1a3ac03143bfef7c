"""The checks that every method makes of a VSP's levels and of their first breaks."""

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


def first_break_times(picks: ArrayLike, vectors: Array, dt: float, t0: float) -> Array:
    first, end = per_trace("picks", picks, vectors.shape[:1]), t0 + dt * (vectors.shape[2] - 1)
    require(
        first.min() >= t0 and first.max() <= end,
        f"picks of {first.min():g} to {first.max():g} s leave the trace; "
        f"give seconds from {t0:g} to {end:g}",
    )
    return first
