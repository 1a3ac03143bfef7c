"""The reflections in a scan, each fitted between the grid's points and given its errors."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.distributions import student_95
from multicomp.moveout.event_search import Rules, search_events
from multicomp.moveout.semblance import Panel

# vh is fitted where the spread fixes it to this share, and vp/vs to the second.
VH_RESOLUTION, GAMMA_RESOLUTION = 0.07, 0.15


class Event(NamedTuple):
    """A reflection. The errors are half the 95% interval, from random noise alone.

    Where `vh_fitted` is false the spread cannot fix vh, and `vh_error` is 0. `at_edge` marks a
    vnmo or vh at an end of its range, which may lie beyond it. `ratio_error` is that of vh/vnmo.
    """

    time: float
    vnmo: float
    vnmo_error: float
    vh: float
    vh_error: float
    semblance: float
    fold: int
    vh_fitted: bool
    at_edge: bool
    ratio_error: float = 0.0


def event_columns(events: Sequence[Event]) -> tuple[Array, Array, Array]:
    """Time, vnmo, and its relative error."""
    time, vnmo, error = np.array([event[:3] for event in events]).T.copy()
    return time, vnmo, np.minimum(error / vnmo, 0.3)


def _event(found: list[float], ends: list[list[float]]) -> Event:
    """From a row of `search_events`, and the `ends` of the two ranges."""
    time, *logs, free, fold, semblance, scatter, of_vnmo, shared, of_ratio = found
    error, fitted = scatter * student_95(int(max(fold - free, 1))), free == 3
    vnmo, vh = math.exp(logs[0]), math.exp(logs[0] + logs[1])
    return Event(
        time,
        vnmo,
        vnmo * error * math.sqrt(of_vnmo),
        vh,
        vh * error * math.sqrt(abs(of_vnmo + 2 * shared + of_ratio)) * fitted,
        semblance,
        int(fold),
        fitted,
        any(logs[k] in ends[k] and ends[k][0] < ends[k][1] for k in range(int(free) - 1)),
        vh / vnmo * error * math.sqrt(of_ratio),
    )


def find_events(panel: Panel, tops: Array, speeds: Array, ratios: Array) -> list[Event]:
    """The events in order of time. `tops` are the ratio, vnmo and sample to try, strongest first.

    A curve that runs along a stronger event for part of the way borrows its semblance. So each
    must pass the threshold on the traces where no stronger event lies.
    """
    # At one offset, any velocity fits as well as the next.
    if not np.ptp(np.abs(panel.offsets)):
        return []
    limits = np.log([[speeds.min(), ratios.min()], [speeds.max(), ratios.max()]])
    usual = float(np.log(panel.usual_ratio).clip(*limits[:, 1]))
    resolution = VH_RESOLUTION if panel.usual_ratio == 1 else GAMMA_RESOLUTION
    rules = Rules(limits, usual, resolution, panel.least, 6.0 * float(panel.period))
    r, v, sample = tops
    starts = np.stack([panel.times[sample], np.log(speeds[v]), np.log(ratios[r])], 1)
    found = search_events(panel.spread, rules, starts, 0.7 * panel.least)
    return sorted(_event(row, limits.T.tolist()) for row in found.tolist())
