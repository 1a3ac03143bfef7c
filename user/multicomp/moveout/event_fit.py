"""One event's curve across a gather: the windows along it, their tests, and the curve's fit."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.kernel import inner, kernel
from multicomp.core.traveltime import CONVERTED, reflection_times

MOST_STEPS = 12


class Spread(NamedTuple):
    """Analytic signals (trace, time), and how events lie on them. `vv` is by time, 0 for vnmo."""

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
    dt = times[1] - times[0]
    third = vv[min(max(round((time - times[0]) / dt), 0), len(vv) - 1)] or vnmo
    pair, out = np.array([time, time + dt]), np.empty(2)
    near, far = np.full(2, vnmo), np.full(2, vh)
    last = np.full(2, vh / vnmo if law == CONVERTED else third)
    arrival, live = np.empty(len(offsets)), np.empty(len(offsets), np.bool_)
    for trace in range(len(offsets)):
        reflection_times(law, offsets[trace], pair, near, far, last, out)
        arrival[trace], live[trace] = out[0], out[1] - out[0] >= least_step and out[0] < times[-1]
    return arrival, live


@inner
def windows_along(spread: Spread, arrival: Array, traces: Array) -> Array:
    """The window about each arrival on the traces that are marked, not stretched."""
    signal, times, half, rows = spread.signal, spread.times, spread.half, np.flatnonzero(traces)
    out = np.zeros((len(rows), 2 * half + 1), signal.dtype)
    for n, row in enumerate(rows):
        place = (arrival[row] - times[0]) / (times[1] - times[0]) - half
        start = math.floor(place)
        for i in range(max(start, 0), min(start + out.shape[1], signal.shape[1] - 1)):
            early, late = signal[row, i], signal[row, i + 1]
            out[n, i - start] = early + (place - start) * (late - early)
    return out


@inner
def _curve_at(spread: Spread, point: Array) -> tuple[Array, Array]:
    return event_curve(spread, point[0], math.exp(point[1]), math.exp(point[1] + point[2]))


@inner
def _peak(stack: Array) -> float:
    """Samples from the window's middle to the top of the envelope."""
    size = np.abs(stack)
    top = size.argmax()
    # A top in the outer half belongs to a neighbour.
    if not 0 < top < len(size) - 1 or abs(top - len(size) // 2) > len(size) / 4:
        return 0.0
    rise, fall = size[top] - size[top - 1], size[top] - size[top + 1]
    return float(top - len(size) // 2 + 0.5 * (rise - fall) / (rise + fall + 1e-30))


@inner
def _phases(windows: Array, signs: Array) -> tuple[Array, Array]:
    """The stack, and each trace's product with it."""
    count, width = windows.shape
    gains, stack, matches = (
        np.zeros(count),
        np.zeros(width, np.complex128),
        np.zeros(count, np.complex128),
    )
    for trace in range(count):
        for value in windows[trace]:
            gains[trace] += value.real**2 + value.imag**2
        gains[trace] = math.sqrt(gains[trace])
    # Else the louder half of a spread would set the slope alone.
    least = 0.2 * gains.mean() + 1e-30
    for trace in range(count):
        gains[trace] = signs[trace] / max(gains[trace], least)
        for k in range(width):
            stack[k] += gains[trace] * windows[trace, k]
    for trace in range(count):
        for k in range(width):
            matches[trace] += gains[trace] * windows[trace, k] * stack[k].conjugate()
    return stack, matches


@inner
def _least_squares(slopes: Array, wanted: Array, free: int) -> Array:
    """Three unknowns, of which the first `free` are fitted, by Gram and Schmidt."""
    rest, upper, change = slopes.copy(), np.zeros((3, 3)), np.zeros(3)
    for k in range(free):
        size = (rest[k] * rest[k]).sum()
        if size > 1e-28 * len(wanted):
            change[k] = (rest[k] * wanted).sum() / size
            for later in range(k + 1, free):
                upper[k, later] = (rest[k] * rest[later]).sum() / size
                for n in range(len(wanted)):
                    rest[later, n] -= upper[k, later] * rest[k, n]
    for k in range(free - 2, -1, -1):
        change[k] -= (upper[k] * change).sum()
    return change


@kernel
def fit_phases(
    spread: Spread, point: Array, limits: Array, free: int, signs: Array
) -> tuple[Array, Array, Array, float]:
    """Move `point`, the time, log vnmo and log vh/vnmo, by Gauss-Newton steps on each trace's phase
    against the stack. The first `free` of them move, and `signs` is 0 for a trace to leave out.

    Returns the times' derivatives (unknown, trace), the signed windows, the traces' lateness, and
    the angular frequency, which is 0 if there is no fit.
    """
    dt, rate = spread.times[1] - spread.times[0], 0.0
    slopes, windows, late = np.empty((free, 0)), spread.signal[:0].copy(), np.empty(0)
    for _ in range(MOST_STEPS):
        arrival, live = _curve_at(spread, point)
        live &= signs != 0
        rows = np.flatnonzero(live)
        if len(rows) < free:
            return slopes, windows, late, 0.0
        windows = windows_along(spread, arrival, live)
        stack, matches = _phases(windows, signs[rows])
        rate = abs(cmath.phase((stack[:-1].conj() * stack[1:]).sum())) / dt
        if not (rate > 0 and matches.real.mean() > 0):
            return slopes, windows, late, 0.0
        late, slopes = -matches.imag / (matches.real.mean() * rate), np.empty((free, len(rows)))
        for k in range(free):
            nudged, step = point.copy(), 1e-5 * (1.0 if k else dt)
            nudged[k] += step
            moved = _curve_at(spread, nudged)[0]
            for n, row in enumerate(rows):
                slopes[k, n] = (moved[row] - arrival[row]) / step
        wanted = late + _peak(stack) * dt / 2
        change = _least_squares(slopes, wanted, free)
        if free == 3 and min(max(point[2] + change[2], limits[0, 1]), limits[1, 1]) == point[2]:
            change = _least_squares(slopes, wanted, 2)
        reach = 0.0
        for n in range(len(rows)):
            windows[n] *= signs[rows[n]]
            reach = max(reach, rate * abs((slopes[:, n] * change[:free]).sum()))
        if reach < 2e-3:
            break
        # Phase tells the way for no more than about a radian.
        point += change / max(reach, 1)
        for k in range(2):
            point[k + 1] = min(max(point[k + 1], limits[0, k]), limits[1, k])
    return slopes, windows, late, rate


@inner
def _linear_amplitude(windows: Array, distance: Array) -> tuple[float, float, float]:
    """The share of the energy in one waveform whose amplitude is a line; its level and slope."""
    middle, root = distance.mean(), math.sqrt(len(distance))
    spread = math.sqrt(((distance - middle) ** 2).sum()) + 1e-30
    even, odd = np.zeros((2, windows.shape[1]), np.complex128)
    energy = 1e-30
    for trace, k in np.ndindex(windows.shape):
        value = windows[trace, k]
        even[k] += value * (1 / root)
        odd[k] += value * ((distance[trace] - middle) / spread)
        energy += value.real**2 + value.imag**2
    aa, ab, bb = (
        (even * even.conj()).sum().real,
        (even * odd.conj()).sum().real,
        (odd * odd.conj()).sum().real,
    )
    turn = math.atan2(2 * ab, aa - bb) / 2
    slope = math.sin(turn) / spread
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
        distance, count = np.empty(len(live)), 0
        for trace in range(len(live)):
            live[trace] &= clear[trace]
            distance[count], count = abs(spread.offsets[trace]), count + live[trace]
        if count >= fewest:
            fit = _linear_amplitude(windows_along(spread, arrival, live), distance[:count])
            best = (k, fit[0], fit[1], fit[2]) if fit[0] > best[1] else best
    return best


@kernel
def stands_alone(
    spread: Spread, event: tuple[float, float, float], taken: Array, least: Array, clear: Array
) -> bool:
    """Whether an event has the `least` semblance for its fold on the traces that are `clear`.

    Those are marked here: they are where it lies apart from the curves `taken` (event, trace).
    """
    arrival, own = event_curve(spread, event[0], event[1], event[2])
    reach, live, fold = 1.5 * spread.half * (spread.times[1] - spread.times[0]), 0, 0
    clear[:] = True
    for other in taken:
        for trace in range(len(own)):
            clear[trace] &= abs(other[trace] - arrival[trace]) > reach
    for trace in range(len(own)):
        live += own[trace]
        own[trace] &= clear[trace]
        fold += own[trace]
    if 3 * fold < live or least[fold] > 1:
        return False
    windows, energy, power, top, middle = windows_along(spread, arrival, own), 0.0, 0.0, 0.0, 0.0
    for k in range(windows.shape[1]):
        stack = 0j
        for value in windows[:, k]:
            stack, energy = stack + value, energy + value.real**2 + value.imag**2
        size = stack.real**2 + stack.imag**2
        power, top, middle = power + size, max(top, size), size if k == spread.half else middle
    semblance = power / (energy * max(fold, len(own) / 4) + 1e-12)
    # The flank of an event is as coherent as its top.
    return bool(middle > 0.25 * top and semblance >= least[fold])
