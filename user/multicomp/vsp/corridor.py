"""Upgoing waves at two-way time, and their corridor stack (Li 1992, section 5.3)."""

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.arrays import Array, as_vectors, per_trace, with_axes
from multicomp.core.errors import require, require_positive
from multicomp.core.shift import shift
from multicomp.stacking.stack import stack


def two_way_corridor(
    upgoing: ArrayLike,
    dt: float,
    picks: ArrayLike,
    corridor: float | None = None,
    *,
    t0: float = 0.0,
) -> Array:
    """Upgoing waves at two-way time, kept for `corridor` seconds after the first breaks."""
    vectors, axes = as_vectors(upgoing)
    first = per_trace("picks", picks, axes)[:, None]
    times = t0 + dt * np.arange(vectors.shape[2])
    require(
        first.min() >= 0 and first.max() <= times[-1],
        f"picks of {first.min():g} to {first.max():g} s leave the trace; "
        f"give seconds up to {times[-1]:g}",
    )
    require_positive(corridor=1 if corridor is None else corridor)
    kept = (times >= 2 * first) & (times <= 2 * first + (corridor or np.inf))
    return with_axes(shift(vectors, first, dt) * kept[:, None], axes)


def corridor_stack(
    upgoing: ArrayLike, dt: float, picks: ArrayLike, corridor: float = 0.2, *, t0: float = 0.0
) -> Array:
    """The primaries at the well, as one vector trace in two-way time."""
    return stack(two_way_corridor(upgoing, dt, picks, corridor, t0=t0))
