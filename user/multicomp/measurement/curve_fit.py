"""The fit of an event's curve to the phases of the traces along it."""

import math
from typing import NamedTuple

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.kernel import inner, plain
from multicomp.core.least_squares import fit_covariance, least_squares
from multicomp.core.sums import dot, sum_of_squares
from multicomp.measurement.curve_windows import (
    Spread,
    event_curve,
    loudest_sample,
    marked,
    power_at,
    semblance_of,
    weighted_stack,
    windows_along,
)

MOST_STEPS = 12


class Fit(NamedTuple):
    """The time, log vnmo and log vh/vnmo; the covariance of the first `free` of them, for times
    with errors of 1; the error of one trace's time; and the period, which is 0 if nothing fits."""

    point: Array
    free: int
    covariance: Array
    fold: int
    scatter: float
    period: float
    semblance: float


@inner
def no_fit(point: Array) -> Fit:
    return Fit(point, plain(0), np.zeros((3, 3)), plain(0), 0.0, 0.0, 0.0)


@inner
def _product(first: Array, second: Array) -> complex:
    """The sum of the first times the conjugate of the second."""
    real = imaginary = 0.0
    for k in range(len(second) // 2):
        a, b, c, d = first[2 * k], first[2 * k + 1], second[2 * k], second[2 * k + 1]
        real, imaginary = real + (a * c + b * d), imaginary + (b * c - a * d)
    return complex(real, imaginary)


@inner
def curve_at(spread: Spread, point: Array) -> tuple[Array, Array]:
    return event_curve(spread, point[0], math.exp(point[1]), math.exp(point[1] + point[2]))


@inner
def _peak(stack: Array) -> float:
    """Samples from the window's middle to the top of the envelope."""
    top, count = loudest_sample(stack), len(stack) // 2
    # A top in the outer half belongs to a neighbour.
    if not 0 < top < count - 1 or abs(top - count // 2) > count / 4:
        return 0.0
    size = math.sqrt(power_at(stack, top))
    rise, fall = (
        size - math.sqrt(power_at(stack, top - 1)),
        size - math.sqrt(power_at(stack, top + 1)),
    )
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
    stack = weighted_stack(windows, gains)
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
def _slopes(spread: Spread, point: Array, free: int, arrival: Array, rows: Array) -> Array:
    slopes = np.empty((free, len(rows)))
    for k in range(free):
        nudged, step = point.copy(), 1e-5 * (1.0 if k else spread.times[1] - spread.times[0])
        nudged[k] += step
        moved = curve_at(spread, nudged)[0]
        for n, row in enumerate(rows):
            slopes[k, n] = (moved[row] - arrival[row]) / step
    return slopes


@inner
def fit_phases(spread: Spread, start: Array, limits: Array, free: int, signs: Array) -> Fit:
    """Move a point by Gauss-Newton steps on each trace's phase against the stack.

    `signs` holds each trace's polarity, or 0 to leave it out.
    """
    point = start.copy()
    dt = spread.times[1] - spread.times[0]
    for _ in range(MOST_STEPS):
        arrival, live = curve_at(spread, point)
        rows = marked(live, signs)
        windows, late = windows_along(spread, arrival, rows), np.empty(len(rows))
        for n, row in enumerate(rows):
            for k in range(windows.shape[1] if signs[row] < 0 else 0):
                windows[n, k] = -windows[n, k]
        rate, peak = _lateness(windows, late)
        slopes, scatter = _slopes(spread, point, free, arrival, rows), dot(late, late)
        if len(rows) < free or not rate:
            return no_fit(point)
        for n in range(len(rows)):
            late[n] = (late[n] + peak / 2) * dt
        change = least_squares(slopes, late, free)
        if free == 3 and min(max(point[2] + change[2], limits[0, 1]), limits[1, 1]) == point[2]:
            change = least_squares(slopes, late, plain(2))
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
    semblance = semblance_of(windows, len(signs))[0]
    period = 2 * np.pi * dt / rate
    return Fit(point, free, fit_covariance(slopes), len(rows), scatter, period, semblance)


@inner
def nearest_hyperbola(spread: Spread, point: Array, signs: Array) -> tuple[float, float]:
    """Its squared time and squared slowness on the traces with a sign, or 0 if they cannot tell."""
    arrival, live = curve_at(spread, point)
    rows = marked(live, signs)
    terms, squares = np.ones((2, len(rows))), np.empty(len(rows))
    for n, row in enumerate(rows):
        terms[1, n], squares[n] = spread.offsets[row] ** 2, arrival[row] ** 2
    fit = least_squares(terms, squares, plain(2))
    return fit[0], fit[1]
