"""An event's curve across a gather, the windows along it, and their stack."""

import math
from typing import NamedTuple

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.kernel import inner, kernel
from multicomp.core.lanes import WIDTH, filled, load, store
from multicomp.core.scratch import lent, zeroed
from multicomp.core.sums import dot, sum_of_squares
from multicomp.core.traveltime import scaled_times


class Spread(NamedTuple):
    """Analytic signals (trace, time) as real and imaginary parts, and how events lie on them.

    `vv` is by time, 0 for vnmo. Windows and stacks too hold real and imaginary parts.
    """

    signal: Array
    offsets: Array
    times: Array
    vv: Array
    law: int
    half: int
    least_step: float


@kernel
def event_curve(spread: Spread, time: float, vnmo: float, vh: float) -> tuple[Array, Array]:
    """An event's time on each trace, and whether it is recorded there without much stretch."""
    _, offsets, times, vv, law, _, least_step = spread
    dt, count = times[1] - times[0], len(offsets)
    vertical = vv[min(max(round((time - times[0]) / dt), 0), len(vv) - 1)] or vnmo
    arrival, later = np.zeros(count + -count % WIDTH), zeroed(count + WIDTH, np.float64)
    for trace in range(count):
        arrival[trace] = (offsets[trace] / vnmo) ** 2
    far, third = filled(later, vh / vnmo), filled(later, vertical / vnmo)
    for trace in range(0, count, WIDTH):
        x2 = load(arrival, trace)
        store(arrival, trace, scaled_times(law, x2, filled(later, time), far, third))
        store(later, trace, scaled_times(law, x2, filled(later, time + dt), far, third))
    live, end = np.empty(count, np.bool_), times[-1]
    for trace in range(count):
        live[trace] = (later[trace] - arrival[trace] >= least_step) & (arrival[trace] < end)
    return arrival[:count], live


@inner
def marked(live: Array, chosen: Array) -> Array:
    """The traces that are live, and not 0 in `chosen`."""
    rows, count = np.empty(len(live), np.intp), 0
    for trace in range(len(live)):
        rows[count], count = trace, count + (live[trace] & (chosen[trace] != 0))
    return rows[:count]


@inner
def windows_along(spread: Spread, arrival: Array, rows: Array) -> Array:
    """The window about each arrival on these traces, not stretched."""
    signal, start, half = lent(spread.signal), spread.times[0], spread.half
    rate, size, length = 1 / (spread.times[1] - start), 4 * half + 2, signal.shape[1]
    out = np.empty((len(rows), size), np.float32)
    for n, row in enumerate(rows):
        place = (arrival[row] - start) * rate - half
        first, past = 2 * math.floor(place), np.float32(place - math.floor(place))
        if size >= WIDTH and 0 <= first <= length - size - 2:
            for k in range(0, size, WIDTH):
                at = min(k, size - WIDTH)
                early = load(signal, row * length + first + at)
                late = load(signal, row * length + first + at + 2)
                store(out, n * size + at, early + past * (late - early))
            continue
        for k in range(size):
            at, out[n, k] = first + k, 0
            if 0 <= at < length - 2:
                out[n, k] = signal[row, at] + past * (signal[row, at + 2] - signal[row, at])
    return out


@inner
def weighted_stack(windows: Array, weights: Array) -> Array:
    size = windows.shape[1]
    stack = np.zeros(size)
    for n in range(len(windows)):
        for k in range(size):
            stack[k] += weights[n] * windows[n, k]
    return stack


@inner
def power_at(stack: Array, k: int) -> float:
    return float(stack[2 * k] ** 2 + stack[2 * k + 1] ** 2)


@inner
def loudest_sample(stack: Array) -> int:
    top = 0
    for k in range(len(stack) // 2):
        top = k if power_at(stack, k) > power_at(stack, top) else top
    return top


@inner
def semblance_of(windows: Array, traces: int) -> tuple[float, Array]:
    """With the plain stack. The fold counts as at least a quarter of all the `traces`."""
    stack, fold = weighted_stack(windows, np.ones(len(windows))), max(len(windows), traces / 4)
    return dot(stack, stack) / (sum_of_squares(windows.reshape(-1)) * fold + 1e-12), stack
