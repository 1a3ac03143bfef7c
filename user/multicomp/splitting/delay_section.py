"""The delay between stacked S1 and S2 against time (Li 1992, sections 7.6.3 and 7.6.4)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.arrays import Array, as_vectors, per_trace, with_axes
from multicomp.core.errors import require, require_positive
from multicomp.core.windows import half_window, lag_count
from multicomp.measurement import trace_windows as placed
from multicomp.measurement.extended_tuple import Extended
from multicomp.measurement.first_look import survey, without_offset
from multicomp.measurement.flags import FlagCount
from multicomp.measurement.health import examine
from multicomp.measurement.search import search_range, suited_length
from multicomp.splitting.delay_events import find_events, measure_events
from multicomp.splitting.delay_lines import join_events

# In seconds, where that suits the period of the data.
_USUAL_WINDOW, _USUAL_SPAN = 0.12, 0.2


class _DelaySection(NamedTuple):
    delay: Array
    interval: Array
    anisotropy: Array
    interval_anisotropy: Array
    ratio: Array
    quality: Array


class DelaySection(Extended, _DelaySection):
    """Arrays (..., time), against the time of S1.

    `delay` is cumulative and `interval` its gain over a span, in seconds. The two anisotropies
    are the percent by which S2 is slower, down to that time and within that span. `ratio` is the
    amplitude of S1 over S2. `quality` is that of the events nearby, and 0 below the last.

    `delay_error`, `snr` and `flags` are attributes outside the tuple. They too are the events',
    and do not cover a change of the delay between two events that is not a straight line.
    """

    delay_error: Array
    snr: Array
    flags: Array


class DelaySearch(NamedTuple):
    """The arguments of `delay_section` that hold for all traces."""

    t0: float
    maxdelay: float | None
    window: float | None
    span: float | None
    threshold: float
    floor: float
    tmin: float | None
    tmax: float | None


def delay_section(
    data: ArrayLike,
    dt: float,
    *,
    t0: float = 0.0,
    maxdelay: float | None = None,
    window: float | None = None,
    span: float | None = None,
    threshold: float = 0.7,
    floor: float = 0.1,
    tmin: float | None = None,
    tmax: float | None = None,
    picks: ArrayLike | None = None,
    tally: FlagCount | None = None,
) -> DelaySection:
    """The delay of S2 behind S1 against time, from their correlation around each event.

    The events are joined by straight lines, from no delay at time 0. An event is used if it is not
    flagged, or only as `wide`.

    Parameters
    ----------
    data : array_like (..., 2, time)
        S1 and S2, usually stacked.
    dt : float
        Sample interval, in seconds.
    t0 : float
        Time of the first sample, in seconds.
    maxdelay : float, optional
        Largest delay searched, in seconds. By default 3 periods or 0.06 s, whichever is more.
    window : float, optional
        Length correlated, in seconds. By default 0.12 s, kept within 2 to 5 periods.
    span : float, optional
        Length of the interval, in seconds. By default 0.2 s, kept within 3 to 10 periods.
    threshold : float
        Least correlation of an event that is used.
    floor : float
        Least envelope of an event, as a share of the trace's strongest.
    tmin : float, optional
        Time before which no event is taken, in seconds.
    tmax : float, optional
        Time after which none is.
    picks : array_like (...), optional
        A time for each trace, in seconds, from which `tmin` and `tmax` count.
    tally : FlagCount, optional
        A counter to which the events' flags are added.

    Returns
    -------
    DelaySection
        Arrays (..., time).

    References
    ----------
    Li (1992), sections 7.6.3 and 7.6.4.
    """
    vectors, axes = as_vectors(data, [2])
    how = DelaySearch(t0, maxdelay, window, span, threshold, floor, tmin, tmax)
    times = None if picks is None else per_trace("picks", picks, axes)
    rows = delay_rows(vectors, dt, how, times, tally, extended=True)
    sections = (with_axes(section, axes) for section in np.swapaxes(rows, 0, 1))
    return DelaySection.of(**dict(zip(DelaySection.names(), sections, strict=True)))


def delay_rows(
    vectors: Array,
    dt: float,
    how: DelaySearch,
    picks: ArrayLike | None,
    tally: FlagCount | None,
    extended: bool,
) -> Array:
    """(trace, section, time), with the sections outside the tuple only if `extended`."""
    t0, maxdelay, window, span, threshold, floor, tmin, tmax = how
    require_positive(dt=dt, span=1.0 if span is None else span, threshold=threshold, floor=floor)
    require(tmin is None or tmax is None or tmin < tmax, "tmax is not after tmin; make it later")
    vectors = examine(vectors)[0]
    traces, _, count = vectors.shape
    whole = np.tile([0, count], (traces, 1))
    if maxdelay is not None:
        lag_count(maxdelay, dt, whole)
    origin = (
        np.full(traces, -t0 / dt)
        if picks is None
        else placed.pick_samples(picks, (traces,), count, dt, t0)
    )
    limits = np.array([-np.inf if tmin is None else tmin, np.inf if tmax is None else tmax]) / dt
    windows = np.ceil(origin[:, None] + limits + [0, 1e-6]).clip(0, count).astype(np.int64)

    offset, power, period, *_ = (values[:, 0] for values in survey(vectors, whole[:, None], 1.0))
    waves = without_offset(vectors, offset, power)
    if window is None:
        half = np.rint(suited_length(_USUAL_WINDOW / dt, period, 2, 5) / 2).astype(np.int64)
    else:
        half = np.full(traces, half_window("window", window, dt, count))
    spans = (
        dt * suited_length(_USUAL_SPAN / dt, period, 3, 10) if span is None else span + 0 * period
    )
    events = find_events(waves[:, 0], windows, half, period, floor)
    # Further off than a few periods, another event would match as well.
    room = np.maximum(2 * events.half + 1, 5 * events.period + (maxdelay or 0) / dt)
    search = search_range(maxdelay, dt, events.period, np.minimum(room, count)[:, None] * [0, 1])
    found = measure_events(waves, events, search, threshold)
    del vectors, waves

    sections = len(DelaySection.names() if extended else DelaySection._fields)
    axis = t0, dt, count
    out, flags = join_events(events, found, search, power > 0, axis, spans, half, sections)
    if tally:
        tally.add(flags)
    return out
