"""How far a delay is sought."""

from typing import NamedTuple

import numpy as np

from multicomp.core.arrays import Array

_LEAST_SECONDS, _PERIODS = 0.06, 3.0
# The share of a window that the search may span, unless `maxdelay` asks for more.
_SHARE_OF_WINDOW = 0.8


class Search(NamedTuple):
    """In samples. An answer lies within `limit`. A better fit out to `guard` discredits it."""

    limit: Array
    guard: Array


def search_range(maxdelay: float | None, dt: float, period: Array, windows: Array) -> Search:
    room = _SHARE_OF_WINDOW * (windows[..., 1] - windows[..., 0])
    if maxdelay is None:
        limit = np.minimum(np.maximum(_LEAST_SECONDS / dt, _PERIODS * period), room)
    else:
        limit = np.full(room.shape, maxdelay / dt)
    further = np.minimum(np.maximum(limit, _PERIODS * period) + period, room / _SHARE_OF_WINDOW)
    return Search(limit, np.ceil(np.maximum(further, limit + 2)).astype(np.int64))


def longest_shown(maxdelay: float | None, dt: float, windows: Array) -> float:
    """The extent in samples of a picture of the misfit, which all traces of a file must share."""
    if maxdelay is not None:
        return maxdelay / dt
    room = _SHARE_OF_WINDOW * np.diff(windows).min()
    return float(min(max(_LEAST_SECONDS / dt, 256), room))


def suited_length(usual: float, period: Array, least: float, most: float) -> Array:
    """A usual length in samples, brought within so many periods of the data."""
    return np.clip(usual, least * period, most * period)
