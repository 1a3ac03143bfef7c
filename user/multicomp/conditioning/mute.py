"""Mutes that move out with offset."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.arrays import Array
from multicomp.core.errors import require_not_negative, require_positive
from multicomp.core.windows import cosine_ramp


def mute_gain(
    times: ArrayLike,
    start: ArrayLike,
    offset: ArrayLike = 0.0,
    velocity: float | None = None,
    taper: float = 0.0,
) -> Array:
    """The gain of a front mute that moves out with offset.

    Parameters
    ----------
    times : array_like (time,)
        Times of the samples, in seconds.
    start : array_like (...)
        Time of the mute at zero offset, in seconds.
    offset : array_like (...)
        The offset of each trace.
    velocity : float, optional
        In the unit of `offset` per second. Without it the mute is flat.
    taper : float
        Length of the cosine flank, in seconds.

    Returns
    -------
    ndarray (..., time)
        0 before start + abs(offset) / velocity, and 1 from `taper` seconds later.
    """
    require_not_negative(taper=taper)
    edge = np.asarray(start, float)
    if velocity is not None:
        require_positive(vmute=velocity)
        edge = edge + np.abs(offset) / velocity
    after = np.asarray(times) - edge[..., None]
    return (cosine_ramp(after / taper) if taper else after >= -1e-9).astype(np.float32)
