"""The delay between stacked S1 and S2 against time (Li 1992, sections 7.6.3 and 7.6.4)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.arrays import Array, as_vectors, with_axes
from multicomp.core.errors import require, require_positive
from multicomp.core.kernel import inner, kernel
from multicomp.core.windows import half_window, lag_count
from multicomp.measurement import trace_windows as placed
from multicomp.measurement.extended_tuple import Extended
from multicomp.measurement.first_look import survey, without_offset
from multicomp.measurement.flags import USABLE, Flag, FlagCount
from multicomp.measurement.health import examine
from multicomp.measurement.search import search_range, suited_length
from multicomp.measurement.verdict import doubt_further
from multicomp.splitting.delay_events import find_events, measure_events

# In seconds, where that suits the period of the data.
_USUAL_WINDOW, _USUAL_SPAN = 0.12, 0.2
_NOISE = Flag.NOISE.value
_RATIO, _QUALITY, _ERROR, _SNR, _FLAGS = range(4, 9)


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


@inner
def _lines(times: Array, at: Array, values: Array, out: Array) -> None:
    """At even times: straight lines through the values, which stay level beyond both ends."""
    start, rate = 0, (len(times) - 1) / (times[-1] - times[0] + 1e-300)
    for k in range(len(at) + 1):
        stop = math.ceil((at[k] - times[0]) * rate) if k < len(at) else len(times)
        stop = min(max(stop, start), len(times))
        one, two = max(k - 1, 0), min(k, len(at) - 1)
        slope = (values[two] - values[one]) / (at[two] - at[one]) if one < two else 0.0
        piece, when, level, origin = out[start:stop], times[start:stop], values[one], at[one]
        for t in range(len(piece)):
            piece[t] = level + slope * (when[t] - origin)
        start = stop


@inner
def _verdicts(times: Array, when: Array, flags: Array, reach: float, out: Array) -> None:
    """Amend the quality and snr, which come in as straight lines, and fill in the flags."""
    later = 0
    for t, time in enumerate(times):
        while later < len(when) and when[later] < time:
            later += 1
        one, two = max(later - 1, 0), min(later, len(when) - 1)
        nearest = one if time - when[one] < when[two] - time else two
        # Away from the events, the line is no better than the worse of its two ends.
        own = flags[nearest] if abs(time - when[nearest]) < reach / 4 else flags[one] | flags[two]
        if time > when[-1] + reach:
            own, out[_QUALITY, t], out[_SNR, t] = _NOISE, 0, 0
        quality = max(out[_QUALITY, t], 0)
        out[_QUALITY, t] = min(quality, USABLE - 1e-6) if own else max(quality, USABLE + 1e-6)
        out[_FLAGS, t] = own


@kernel
def _join(
    times: Array, events: Array, used: Array, knots: Array, span: float, reach: float, out: Array
) -> None:
    """The sections of one trace. `events` are rows of time, quality and flags, `used` rows of
    time, ratio, error and snr, and `knots` of time and delay."""
    delay, before, after = np.empty((3, len(times)))
    _lines(times, knots[0], knots[1], delay)
    _lines(times - span / 2, knots[0], knots[1], before)
    _lines(times + span / 2, knots[0], knots[1], after)
    for t in range(len(times)):
        interval, late = after[t] - before[t], times[t] + delay[t]
        out[0, t], out[1, t], out[2, t] = delay[t], interval, 100 * delay[t] / late if late else 0
        out[3, t] = 100 * interval / (span + interval) if span + interval else 0
    for k, row in enumerate((_RATIO, _ERROR, _SNR)):
        _lines(times, used[0], used[k + 1], out[row])
    _lines(times, events[0], events[1], out[_QUALITY])
    _verdicts(times, events[0], events[2].astype(np.int64), reach, out)


def _joined(
    times: Array,
    when: Array,
    found: dict[str, Array],
    dt: float,
    span: float,
    reach: float,
    out: Array,
) -> None:
    """Fill the sections of one trace from its events, some of which can be used."""
    events = np.array([when, found["quality"], found["flags"]])
    rows = [when, dt * found["lag"], when, found["ratio"], dt * found["lag_error"], found["snr"]]
    used = np.array(rows).compress(_usable(found["flags"]), 1)
    knots = np.hstack([np.zeros((2, int(used[0, 0] > 0))), used[:2]])
    _join(times, events, used[2:], knots, float(span), reach, out)


def _after_the_edge(found: dict[str, Array], near_limit: Array) -> dict[str, Array]:
    """Once the delay has grown to the limit and past it, a shorter one is a skipped cycle."""
    reached = np.maximum.accumulate(np.abs(found["lag"]) * (found["flags"] == 0)) > near_limit
    passed = np.maximum.accumulate(reached & (found["flags"] & Flag.EDGE.value > 0))
    return doubt_further(found, {Flag.EDGE: 3.0 * (passed & (np.abs(found["lag"]) < near_limit))})


def _usable(flags: Array) -> Array:
    """The events that give the delay. Those with a rival serve only where there are no others."""
    sure = flags & ~Flag.WIDE.value == 0
    return sure if sure.any() else flags & ~(Flag.WIDE | Flag.RIVAL).value == 0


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
    require_positive(dt=dt, span=1.0 if span is None else span, threshold=threshold, floor=floor)
    require(tmin is None or tmax is None or tmin < tmax, "tmax is not after tmin; make it later")
    vectors, axes = as_vectors(data, [2])
    vectors = examine(vectors)[0]
    traces, _, count = vectors.shape
    whole = np.tile([0, count], (traces, 1))
    if maxdelay is not None:
        lag_count(maxdelay, dt, whole)
    origin = (
        np.full(traces, -t0 / dt)
        if picks is None
        else placed.pick_samples(picks, axes, count, dt, t0)
    )
    limits = np.array([-np.inf if tmin is None else tmin, np.inf if tmax is None else tmax]) / dt
    windows = np.ceil(origin[:, None] + limits + [0, 1e-6]).clip(0, count).astype(np.int64)

    offset, power, period, *_ = (values[:, 0] for values in survey(vectors, whole[:, None], 1.0))
    waves = without_offset(vectors, offset, power)
    if window is None:
        half = np.rint(suited_length(_USUAL_WINDOW / dt, period, 2, 5) / 2).astype(np.int64)
    else:
        half = np.full(traces, half_window("window", window, dt, count))
    spans = dt * suited_length(_USUAL_SPAN / dt, period, 3, 10) if span is None else [span] * traces
    events = find_events(waves[:, 0], windows, half, period, floor)
    # Further off than a few periods, another event would match as well.
    room = np.maximum(2 * events.half + 1, 5 * events.period + (maxdelay or 0) / dt)
    search = search_range(maxdelay, dt, events.period, np.minimum(room, count)[:, None] * [0, 1])
    found = measure_events(waves, events, search, threshold) if len(events.trace) else {}

    times, out = t0 + dt * np.arange(count), np.zeros((traces, 9, count), np.float32)
    out[:, _FLAGS] = np.where(power > 0, Flag.NOISE.value, Flag.DEAD.value)[:, None]
    real = np.flatnonzero(found["flags"] != Flag.NOISE.value) if found else np.zeros(0, int)
    by_trace = np.split(real, np.searchsorted(events.trace[real], np.arange(1, traces)))
    counted = []
    for trace, rows in enumerate(by_trace):
        own = {name: values[rows] for name, values in found.items()}
        if (own.get("flags", rows) & Flag.EDGE.value).any():
            own |= _after_the_edge(own, search.limit[rows] - events.period[rows] / 2)
        if len(rows) and _usable(own["flags"]).any():
            when = times[events.sample[rows]]
            _joined(times, when, own, dt, spans[trace], dt * half[trace], out[trace])
        elif len(rows):
            out[trace, _FLAGS] = np.bitwise_or.reduce(own["flags"])
        counted.append(own["flags"] if len(rows) else out[trace, _FLAGS, :1])
    if tally:
        tally.add(np.concatenate(counted))
    sections = (with_axes(section, axes) for section in np.swapaxes(out, 0, 1))
    return DelaySection.of(**dict(zip(DelaySection.names(), sections, strict=True)))
