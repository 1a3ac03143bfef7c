"""One event's curve across a gather: the windows along it, their tests, and the curve's fit."""

import math
from typing import NamedTuple

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.correlation import dot, sum_of_squares
from multicomp.core.kernel import inner, kernel, plain
from multicomp.core.lanes import WIDTH, filled, load, store
from multicomp.core.scratch import lent, zeroed
from multicomp.core.traveltime import scaled_times

MOST_STEPS = 12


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
def _marked(live: Array, chosen: Array) -> Array:
    """The traces that are live, and not 0 in `chosen`."""
    rows, count = np.empty(len(live), np.intp), 0
    for trace in range(len(live)):
        rows[count], count = trace, count + (live[trace] & (chosen[trace] != 0))
    return rows[:count]


@inner
def _windows_along(spread: Spread, arrival: Array, rows: Array) -> Array:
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
def _stack(windows: Array, weights: Array) -> Array:
    size = windows.shape[1]
    stack = np.zeros(size)
    for n in range(len(windows)):
        for k in range(size):
            stack[k] += weights[n] * windows[n, k]
    return stack


@inner
def _power(stack: Array, k: int) -> float:
    return float(stack[2 * k] ** 2 + stack[2 * k + 1] ** 2)


@inner
def _loudest(stack: Array) -> int:
    top = 0
    for k in range(len(stack) // 2):
        top = k if _power(stack, k) > _power(stack, top) else top
    return top


@inner
def _product(first: Array, second: Array) -> complex:
    """The sum of the first times the conjugate of the second."""
    real = imaginary = 0.0
    for k in range(len(second) // 2):
        a, b, c, d = first[2 * k], first[2 * k + 1], second[2 * k], second[2 * k + 1]
        real, imaginary = real + (a * c + b * d), imaginary + (b * c - a * d)
    return complex(real, imaginary)


@inner
def _curve_at(spread: Spread, point: Array) -> tuple[Array, Array]:
    return event_curve(spread, point[0], math.exp(point[1]), math.exp(point[1] + point[2]))


@inner
def _peak(stack: Array) -> float:
    """Samples from the window's middle to the top of the envelope."""
    top, count = _loudest(stack), len(stack) // 2
    # A top in the outer half belongs to a neighbour.
    if not 0 < top < count - 1 or abs(top - count // 2) > count / 4:
        return 0.0
    size = math.sqrt(_power(stack, top))
    rise, fall = size - math.sqrt(_power(stack, top - 1)), size - math.sqrt(_power(stack, top + 1))
    return float(top - count // 2 + 0.5 * (rise - fall) / (rise + fall + 1e-30))


@inner
def _lateness(windows: Array, late: Array) -> tuple[float, float]:
    """Fill in the samples by which each trace follows the stack.

    Return the stack's radians for each sample, which are 0 if it has none, and its `_peak`.
    """
    gains, least, match = np.empty(len(windows)), 1e-30, 0.0
    for n in range(len(windows)):
        gains[n] = math.sqrt(sum_of_squares(windows[n]))
        least += 0.2 * gains[n] / len(windows)
    # Else the louder half of a spread would set the slope alone.
    for n in range(len(windows)):
        gains[n] = 1 / max(gains[n], least)
    stack = _stack(windows, gains)
    advance = _product(stack[2:], stack[:-2])
    rate = abs(math.atan2(advance.imag, advance.real))
    for n in range(len(windows)):
        own = _product(windows[n], stack)
        late[n], match = -gains[n] * own.imag, match + gains[n] * own.real / len(windows)
    if not (rate > 0 and match > 0):
        return 0.0, 0.0
    for n in range(len(windows)):
        late[n] /= match * rate
    return rate, _peak(stack)


@inner
def _least_squares(slopes: Array, wanted: Array, free: int) -> Array:
    """Three unknowns, of which the first `free` are fitted, by Gram and Schmidt."""
    rest, upper, change = slopes.copy(), np.zeros((3, 3)), np.zeros(3)
    for k in range(free):
        size = dot(rest[k], rest[k])
        if size > 1e-28 * len(wanted):
            change[k] = dot(rest[k], wanted) / size
            for later in range(k + 1, free):
                upper[k, later] = dot(rest[k], rest[later]) / size
                for n in range(len(wanted)):
                    rest[later, n] -= upper[k, later] * rest[k, n]
    for k in range(free - 2, -1, -1):
        change[k] -= dot(upper[k], change)
    return change


@inner
def _slopes(spread: Spread, point: Array, free: int, arrival: Array, rows: Array) -> Array:
    slopes = np.empty((free, len(rows)))
    for k in range(free):
        nudged, step = point.copy(), 1e-5 * (1.0 if k else spread.times[1] - spread.times[0])
        nudged[k] += step
        moved = _curve_at(spread, nudged)[0]
        for n, row in enumerate(rows):
            slopes[k, n] = (moved[row] - arrival[row]) / step
    return slopes


@inner
def _covariance(slopes: Array) -> Array:
    """Of the unknowns, for times with errors of 1. What the spread leaves open is vast."""
    free = len(slopes)
    rest, mixtures, out = slopes.copy(), np.zeros((free, free)), np.zeros((3, 3))
    for k in range(free):
        mixtures[k, k] = 1
    for k in range(free):
        size = dot(rest[k], rest[k]) + 1e-12 * dot(mixtures[k], mixtures[k])
        for i, j in np.ndindex(free, free):
            out[i, j] += mixtures[k, i] * mixtures[k, j] / size
        for later in range(k + 1, free):
            share = (dot(rest[k], rest[later]) + 1e-12 * dot(mixtures[k], mixtures[later])) / size
            for rows in (rest, mixtures):
                for n in range(rows.shape[1]):
                    rows[later, n] -= share * rows[k, n]
    return out


@inner
def _semblance(windows: Array, traces: int) -> tuple[float, Array]:
    """With the plain stack. The fold counts as at least a quarter of all the `traces`."""
    stack, fold = _stack(windows, np.ones(len(windows))), max(len(windows), traces / 4)
    return dot(stack, stack) / (sum_of_squares(windows.reshape(-1)) * fold + 1e-12), stack


@kernel
def fit_phases(
    spread: Spread, point: Array, limits: Array, free: int, signs: Array
) -> tuple[Array, int, float, float, float]:
    """Move `point`, the time, log vnmo and log vh/vnmo, by Gauss-Newton steps on each trace's phase
    against the stack. The first `free` of them move, and `signs` is 0 for a trace to leave out.

    Returns their covariance, the fold, the scatter of the traces' times, the period, which is 0 if
    there is no fit, and the semblance.
    """
    dt = spread.times[1] - spread.times[0]
    for _ in range(MOST_STEPS):
        arrival, live = _curve_at(spread, point)
        rows = _marked(live, signs)
        windows, late = _windows_along(spread, arrival, rows), np.empty(len(rows))
        for n, row in enumerate(rows):
            for k in range(windows.shape[1] if signs[row] < 0 else 0):
                windows[n, k] = -windows[n, k]
        rate, peak = _lateness(windows, late)
        slopes, scatter = _slopes(spread, point, free, arrival, rows), dot(late, late)
        if len(rows) < free or not rate:
            return slopes, 0, 0.0, 0.0, 0.0
        for n in range(len(rows)):
            late[n] = (late[n] + peak / 2) * dt
        change = _least_squares(slopes, late, free)
        if free == 3 and min(max(point[2] + change[2], limits[0, 1]), limits[1, 1]) == point[2]:
            change = _least_squares(slopes, late, plain(2))
        reach = 0.0
        for n in range(len(rows)):
            moved = 0.0
            for k in range(free):
                moved += slopes[k, n] * change[k]
            reach = max(reach, rate / dt * abs(moved))
        if reach < 2e-3:
            break
        # Phase tells the way for no more than about a radian.
        for k in range(3):
            point[k] += change[k] / max(reach, 1)
        for k in range(2):
            point[k + 1] = min(max(point[k + 1], limits[0, k]), limits[1, k])
    scatter = dt * math.sqrt(scatter / max(len(rows) - free, 1))
    semblance = _semblance(windows, len(signs))[0]
    return _covariance(slopes), len(rows), scatter, 2 * np.pi * dt / rate, semblance


@kernel
def nearest_hyperbola(spread: Spread, point: Array, signs: Array) -> tuple[float, float]:
    """Its squared time and squared slowness on the traces with a sign, or 0 if they cannot tell."""
    arrival, live = _curve_at(spread, point)
    rows = _marked(live, signs)
    terms, squares = np.ones((2, len(rows))), np.empty(len(rows))
    for n, row in enumerate(rows):
        terms[1, n], squares[n] = spread.offsets[row] ** 2, arrival[row] ** 2
    fit = _least_squares(terms, squares, plain(2))
    return fit[0], fit[1]


@inner
def _linear_amplitude(windows: Array, distance: Array) -> tuple[float, float, float]:
    """The share of the energy in one waveform whose amplitude is a line; its level and slope.

    The distances are used up.
    """
    ones, root = np.ones(len(distance)), math.sqrt(len(distance))
    middle = dot(distance, ones) / len(distance)
    for n in range(len(distance)):
        distance[n] -= middle
    spread = math.sqrt(dot(distance, distance)) + 1e-30
    even, odd = _stack(windows, ones), _stack(windows, distance)
    aa, ab, bb = (
        dot(even, even) / root**2,
        dot(even, odd) / (root * spread),
        dot(odd, odd) / spread**2,
    )
    turn = math.atan2(2 * ab, aa - bb) / 2
    slope, energy = math.sin(turn) / spread, sum_of_squares(windows.reshape(-1)) + 1e-30
    explained = ((aa + bb) / 2 + math.hypot((aa - bb) / 2, ab)) / energy
    return explained, math.cos(turn) / root - slope * middle, slope


@kernel
def best_reversal(
    spread: Spread, time: float, trials: Array, clear: Array, fewest: float
) -> tuple[int, float, float, float]:
    """Of trials of vnmo and vh, the one that an amplitude linear in distance explains best, or -1.

    With it come the share that is explained, and the amplitude's level and slope.
    """
    best = -1, 0.0, 0.0, 0.0
    for k in range(len(trials)):
        arrival, live = event_curve(spread, time, trials[k, 0], trials[k, 1])
        rows = _marked(live, clear)
        if len(rows) >= fewest:
            distance = np.empty(len(rows))
            for n, row in enumerate(rows):
                distance[n] = abs(spread.offsets[row])
            fit = _linear_amplitude(_windows_along(spread, arrival, rows), distance)
            best = (k, fit[0], fit[1], fit[2]) if fit[0] > best[1] else best
    return best


@inner
def _stands_alone(spread: Spread, event: Array, taken: Array, least: Array, clear: Array) -> bool:
    arrival, own = event_curve(spread, event[0], event[1], event[2])
    reach, live = 1.5 * spread.half * (spread.times[1] - spread.times[0]), 0
    nearest = np.full(len(own), 1e30)
    for other in range(len(taken)):
        for trace in range(len(own)):
            nearest[trace] = min(nearest[trace], abs(taken[other, trace] - arrival[trace]))
    for trace in range(len(own)):
        live, clear[trace] = live + own[trace], nearest[trace] > reach
    rows = _marked(own, clear)
    if 3 * len(rows) < live or least[len(rows)] > 1:
        return False
    semblance, stack = _semblance(_windows_along(spread, arrival, rows), len(own))
    # The flank of an event is as coherent as its top.
    on_top = _power(stack, spread.half) > 0.25 * _power(stack, _loudest(stack))
    return bool(on_top and semblance >= least[len(rows)])


@kernel
def first_alone(spread: Spread, events: Array, taken: Array, least: Array, clear: Array) -> int:
    """The first of the events (time, vnmo, vh) that has the `least` semblance for its fold on the
    traces that are `clear`, or -1.

    Those are marked here: they are where it lies apart from the curves `taken` (event, trace).
    """
    for k in range(len(events)):
        if _stands_alone(spread, events[k], taken, least, clear):
            return k
    return -1
