"""Which of a scan's tops are events, and by which model each is fitted."""

import math
from typing import NamedTuple

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.kernel import inner, kernel, plain
from multicomp.core.sums import dot, sum_of_squares
from multicomp.measurement.curve_fit import Fit, curve_at, fit_phases, nearest_hyperbola, no_fit
from multicomp.measurement.curve_windows import (
    Spread,
    loudest_sample,
    marked,
    power_at,
    semblance_of,
    weighted_stack,
    windows_along,
)

# Errors of time that no fold averages away, as statics make: in periods, and as a share of a
# trace's own error where the traces do not agree at all.
BIAS_IN_PERIODS, BIAS_OF_NOISE = 0.01, 1.5
# An event is tried with a change of sign at so many steps of log vnmo to each side.
_NEARBY, _STEP = 15, 0.01
# The numbers that `search_events` gives for each event.
_FOUND = 10


class Rules(NamedTuple):
    """The `limits` (low and high, 2) of log vnmo and log vh/vnmo; the `usual` value of the latter
    within those, and the `resolution` that fitting it needs; the `least` semblance at each fold;
    and the `longest` period."""

    limits: Array
    usual: float
    resolution: float
    least: Array
    longest: float


@inner
def _fixes_vh(fit: Fit, resolution: float) -> bool:
    bias = BIAS_IN_PERIODS * fit.period + BIAS_OF_NOISE * (1 - fit.semblance) * fit.scatter
    return bool(fit.covariance[2, 2] * (fit.scatter**2 + fit.fold * bias**2) < resolution**2)


@inner
def _without_vh(spread: Spread, rules: Rules, start: Array, signs: Array) -> Array:
    """The point nearest in moveout at which vh/vnmo is as usual."""
    point = start.copy()
    point[2] = rules.usual
    if rules.usual != start[2]:
        top, slowness = nearest_hyperbola(spread, start, signs)
        if top > 0 and slowness > 0:
            point[0] = math.sqrt(top)
            point[1] = min(max(-math.log(slowness) / 2, rules.limits[0, 0]), rules.limits[1, 0])
    return point


@inner
def _best_fit(spread: Spread, rules: Rules, start: Array, signs: Array) -> Fit:
    limits = rules.limits
    fit = fit_phases(spread, _without_vh(spread, rules, start, signs), limits, plain(2), signs)
    if limits[0, 1] < limits[1, 1]:
        full = fit_phases(spread, start, limits, plain(3), signs)
        # A vh that gains as much semblance as a whole event needs is no accident either.
        gains = full.semblance - fit.semblance > rules.least[full.fold]
        if full.period and (gains or _fixes_vh(full, rules.resolution)):
            fit = full
    # Between clean events the analytic signal is coherent too, but hardly oscillates.
    return fit if fit.point[0] > 0 and fit.period <= rules.longest else no_fit(start)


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
    even, odd = weighted_stack(windows, ones), weighted_stack(windows, distance)
    aa, ab, bb = (
        dot(even, even) / root**2,
        dot(even, odd) / (root * spread),
        dot(odd, odd) / spread**2,
    )
    turn = math.atan2(2 * ab, aa - bb) / 2
    slope, energy = math.sin(turn) / spread, sum_of_squares(windows.reshape(-1)) + 1e-30
    explained = ((aa + bb) / 2 + math.hypot((aa - bb) / 2, ab)) / energy
    return explained, math.cos(turn) / root - slope * middle, slope


@inner
def _reversed_fit(spread: Spread, rules: Rules, fit: Fit, clear: Array) -> Fit:
    """Another fit, if the event is far better explained by an amplitude that changes sign along
    the spread. The plain stack would instead shift one half by half a period, at a wrong velocity.
    """
    most, trial, best = fit.semblance + rules.least[fit.fold], fit.point.copy(), fit.point.copy()
    if most >= 1:
        return fit
    level = slope = 0.0
    trial[2] = best[2] = rules.usual
    for k in range(-_NEARBY, _NEARBY + 1):
        trial[1] = min(max(fit.point[1] + k * _STEP, rules.limits[0, 0]), rules.limits[1, 0])
        arrival, live = curve_at(spread, trial)
        rows = marked(live, clear)
        if len(rows) >= 0.8 * fit.fold:
            distance = np.empty(len(rows))
            for n, row in enumerate(rows):
                distance[n] = abs(spread.offsets[row])
            line = _linear_amplitude(windows_along(spread, arrival, rows), distance)
            if line[0] > most:
                (most, level, slope), best[1] = line, trial[1]
    signs, low, high = np.empty(len(clear)), 0.0, 0.0
    for trace in range(len(clear)):
        signs[trace] = clear[trace] * np.sign(level + slope * abs(spread.offsets[trace]))
        low, high = min(low, signs[trace]), max(high, signs[trace])
    if not low < 0 < high:
        return fit
    other = _best_fit(spread, rules, best, signs)
    return other if other.period else fit


@inner
def _stands_alone(spread: Spread, point: Array, taken: Array, least: Array, clear: Array) -> bool:
    """Whether it has the `least` semblance for its fold on the traces where it lies apart from the
    curves `taken` (event, trace). Those traces get a 1 in `clear`."""
    arrival, own = curve_at(spread, point)
    reach, live = 1.5 * spread.half * (spread.times[1] - spread.times[0]), 0
    nearest = np.full(len(own), 1e30)
    for other in range(len(taken)):
        for trace in range(len(own)):
            nearest[trace] = min(nearest[trace], abs(taken[other, trace] - arrival[trace]))
    for trace in range(len(own)):
        live, clear[trace] = live + own[trace], nearest[trace] > reach
    rows = marked(own, clear)
    if 3 * len(rows) < live or least[len(rows)] > 1:
        return False
    semblance, stack = semblance_of(windows_along(spread, arrival, rows), len(own))
    # The flank of an event is as coherent as its top.
    on_top = power_at(stack, spread.half) > 0.25 * power_at(stack, loudest_sample(stack))
    return bool(on_top and semblance >= least[len(rows)])


@inner
def _doubled(rows: Array) -> Array:
    more = np.empty((2 * len(rows), rows.shape[1]))
    for row in range(len(rows)):
        for k in range(rows.shape[1]):
            more[row, k] = rows[row, k]
    return more


@kernel
def search_events(spread: Spread, rules: Rules, starts: Array, lenient: Array) -> Array:
    """Fit the `starts` in turn, which like a point of a fit are (start, 3), if they stand alone by
    the `lenient` semblance.

    Each event gets a row: its point, how many of those three are free, its fold, semblance and
    scatter, and the covariance of the two logarithms as first, shared and second.
    """
    traces, count = len(spread.offsets), 0
    found, taken = np.empty((len(starts), _FOUND)), np.empty((1, traces))
    clear, unused = np.empty(traces), np.empty(traces)
    for k in range(len(starts)):
        if not _stands_alone(spread, starts[k], taken[:count], lenient, clear):
            continue
        fit = _best_fit(spread, rules, starts[k], clear)
        if fit.period and _stands_alone(spread, fit.point, taken[:count], rules.least, unused):
            fit = _reversed_fit(spread, rules, fit, clear)
            arrival, row, errors = curve_at(spread, fit.point)[0], found[count], fit.covariance
            taken = taken if count < len(taken) else _doubled(taken)
            for trace in range(traces):
                taken[count, trace] = arrival[trace]
            row[0], row[1], row[2], row[3] = fit.point[0], fit.point[1], fit.point[2], fit.free
            row[4], row[5], row[6] = fit.fold, fit.semblance, fit.scatter
            row[7], row[8], row[9], count = errors[1, 1], errors[1, 2], errors[2, 2], count + 1
    return found[:count]
