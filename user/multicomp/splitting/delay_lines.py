"""Sections of delay against time, as straight lines between the events of each trace."""

import math

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.kernel import inner, kernel
from multicomp.core.threads import in_threads
from multicomp.measurement.flags import USABLE, Flag
from multicomp.measurement.search import Search
from multicomp.measurement.verdict import doubt_further
from multicomp.splitting.delay_events import Events

_NOISE = Flag.NOISE.value
_RATIO, _QUALITY, _ERROR, _SNR, _FLAGS = range(4, 9)
_PIECE = 4096


@inner
def _count_before(times: Array, start: float) -> int:
    """NumPy's `searchsorted` would make each run import SciPy's linear algebra."""
    low, high = 0, len(times)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if times[middle] < start else (low, middle)
    return low


@inner
def _lines(start: float, dt: float, at: Array, values: Array, out: Array) -> None:
    """From time `start` on: straight lines through the values, level beyond both ends."""
    low = 0
    for k in range(_count_before(at, start), len(at) + 1):
        high = min(max(math.ceil((at[k] - start) / dt), low), len(out)) if k < len(at) else len(out)
        one, two = max(k - 1, 0), min(k, len(at) - 1)
        slope = (values[two] - values[one]) / (at[two] - at[one]) if one < two else 0.0
        piece, level = out[low:high], values[one] + slope * (start + low * dt - at[one])
        for t in range(len(piece)):
            piece[t] = level + slope * dt * np.int32(t)
        if (low := high) == len(out):
            break


@inner
def _mark(low: int, high: int, flags: int, out: Array) -> None:
    """The quality comes in as a straight line, and must agree with the flags."""
    quality = out[_QUALITY, low:high]
    least, most = (0.0, USABLE - 1e-6) if flags else (USABLE + 1e-6, 1.0)
    for t in range(len(quality)):
        quality[t] = min(max(quality[t], np.float32(least)), np.float32(most))
    out[_FLAGS:, low:high] = flags


@inner
def _verdicts(samples: Array, flags: Array, reach: float, out: Array) -> None:
    near = math.ceil(reach / 4) - 1
    _mark(0, samples[0], flags[0], out)
    for k in range(len(samples) - 1):
        one, two = samples[k], samples[k + 1]
        # Away from the events, the line is no better than the worse of its two ends.
        low = min(one + near + 1, (one + two + 1) // 2)
        high = max(two - near, low)
        _mark(one, low, flags[k], out)
        _mark(low, high, flags[k] | flags[k + 1], out)
        _mark(high, two, flags[k + 1], out)
    end = samples[-1] + int(reach) + 1
    _mark(samples[-1], end, flags[-1], out)
    out[_QUALITY, end:], out[_SNR:, end:], out[_FLAGS:, end:] = 0, 0, _NOISE


@inner
def _delays(t0: float, dt: float, when: Array, delays: Array, span: float, out: Array) -> None:
    """The first four sections. The delay rises from 0 at time 0."""
    extra = int(when[0] > 0)
    knots, work = np.zeros((2, len(when) + extra)), np.empty((3, min(_PIECE, out.shape[1])))
    for k in range(len(when)):
        knots[0, k + extra], knots[1, k + extra] = when[k], delays[k]
    for low in range(0, out.shape[1], _PIECE):
        start = t0 + low * dt
        for k in range(3):
            _lines(start + (k - 1) * span / 2, dt, knots[0], knots[1], work[k])
        before, delay, after, high = work[0], work[1], work[2], low + _PIECE
        whole, share = out[0, low:high], out[2, low:high]
        for t in range(len(whole)):
            late = start + dt * np.int32(t) + delay[t]
            whole[t], share[t] = delay[t], 100 * delay[t] / late if late else 0.0
        whole, share = out[1, low:high], out[3, low:high]
        for t in range(len(whole)):
            gain = after[t] - before[t]
            whole[t], share[t] = gain, 100 * gain / (span + gain) if span + gain else 0.0


@kernel
def _join(
    first: int,
    last: int,
    axis: tuple[float, float],
    events: tuple[Array, Array, Array],
    used: Array,
    borders: Array,
    lengths: Array,
    out: Array,
) -> None:
    """`events` are samples, flags, and rows of time and quality. `used` has rows of time, delay,
    ratio, error and snr. A trace has `borders` in both, and the `lengths` of span and reach."""
    (t0, dt), (samples, flags, rows) = axis, events
    for trace in range(first, last):
        a, b, own = borders[0, trace], borders[0, trace + 1], out[trace]
        low, high = borders[1, trace], borders[1, trace + 1]
        if low == high:
            continue
        when = used[0, low:high]
        _delays(t0, dt, when, used[1, low:high], lengths[0, trace], own)
        for k, row in enumerate((_RATIO, _ERROR, _SNR)):
            if row < len(own):
                _lines(t0, dt, when, used[k + 2, low:high], own[row])
        _lines(t0, dt, rows[0, a:b], rows[1, a:b], own[_QUALITY])
        _verdicts(samples[a:b], flags[a:b], lengths[1, trace], own)


def _after_the_edge(found: dict[str, Array], near_limit: Array) -> dict[str, Array]:
    """Once the delay has grown to the limit and past it, a shorter one is a skipped cycle."""
    reached = np.maximum.accumulate(np.abs(found["lag"]) * (found["flags"] == 0)) > near_limit
    passed = np.maximum.accumulate(reached & (found["flags"] & Flag.EDGE.value > 0))
    return doubt_further(found, {Flag.EDGE: 3.0 * (passed & (np.abs(found["lag"]) < near_limit))})


def _usable(flags: Array, trace: Array) -> Array:
    """The events that give the delay. Those with a rival serve only where a trace has no others."""
    sure = flags & ~Flag.WIDE.value == 0
    fallback = (flags & ~(Flag.WIDE | Flag.RIVAL).value == 0) & ~np.isin(trace, trace[sure])
    return np.asarray(sure | fallback)


def join_events(
    events: Events,
    found: dict[str, Array],
    search: Search,
    alive: Array,
    axis: tuple[float, float, int],
    spans: Array,
    reach: Array,
    sections: int,
) -> tuple[Array, Array]:
    """The first `sections` (trace, k, time) of `DelaySection`, and the flags to be counted.

    `axis` is t0, dt and the count. Each trace has a span in seconds, and a `reach` in samples
    for which the verdict on an event holds.
    """
    (t0, dt, count), real = axis, found["flags"] != _NOISE
    found = {name: values[real] for name, values in found.items()}
    trace, sample, _, period = (values[real] for values in events)
    numbers, near_limit = np.arange(len(alive) + 1), search.limit[real] - period / 2
    borders = np.searchsorted(trace, numbers)
    for k in np.unique(trace[found["flags"] & Flag.EDGE.value > 0]):
        rows = slice(borders[k], borders[k + 1])
        own = {name: values[rows] for name, values in found.items()}
        for name, values in _after_the_edge(own, near_limit[rows]).items():
            found[name][rows] = values

    when, usable = t0 + dt * sample, _usable(found["flags"], trace)
    used = np.array(
        [when, dt * found["lag"], found["ratio"], dt * found["lag_error"], found["snr"]]
    )
    borders = np.array([borders, np.searchsorted(trace[usable], numbers)])
    bare, unjoined = np.diff(borders) == 0
    flags = np.where(alive, _NOISE, Flag.DEAD.value) * bare
    np.bitwise_or.at(flags, trace, found["flags"])
    out = np.empty((len(alive), sections, count), np.float32)
    out[unjoined], out[unjoined, _FLAGS:] = 0, flags[unjoined, None, None]
    every = sample, found["flags"], np.array([when, found["quality"]])
    rest = used.compress(usable, 1), borders, np.array([spans, reach], float)
    in_threads(_join, len(out), (float(t0), float(dt)), every, *rest, out)
    return out, np.concatenate([found["flags"], flags[bare]])
