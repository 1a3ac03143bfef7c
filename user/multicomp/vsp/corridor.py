"""Upgoing waves at two-way time, and their corridor stack (Li 1992, section 5.3)."""

from __future__ import annotations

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
    """Move upgoing waves to two-way time, and keep a corridor after the first breaks.

    Parameters
    ----------
    upgoing : array_like (level, component, time)
        The upgoing waves.
    dt : float
        Sample interval, in seconds.
    picks : array_like (level,)
        The first break at each level, in seconds.
    corridor : float, optional
        Its length, in seconds. By default all is kept.
    t0 : float
        Time of the first sample, in seconds.

    Returns
    -------
    ndarray (level, component, time)
        The shifted levels, with zeros outside the corridor.

    References
    ----------
    Li (1992), section 5.3.
    """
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
    """Stack the primaries at the well.

    Parameters
    ----------
    upgoing : array_like (level, component, time)
        The upgoing waves.
    dt : float
        Sample interval, in seconds.
    picks : array_like (level,)
        The first break at each level, in seconds.
    corridor : float
        Length stacked after each first break, in seconds.
    t0 : float
        Time of the first sample, in seconds.

    Returns
    -------
    ndarray (component, time)
        One vector trace in two-way time.

    References
    ----------
    Li (1992), section 5.3.
    """
    return stack(two_way_corridor(upgoing, dt, picks, corridor, t0=t0))
