"""The reflections in a scan, each fitted between the grid's points and given its errors."""

import math
from typing import NamedTuple

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.distributions import student_95
from multicomp.moveout.event_fit import best_reversal, first_alone, fit_phases, nearest_hyperbola
from multicomp.moveout.semblance import Panel

# vh is fitted where the spread fixes it to this share, and vp/vs to the second.
VH_RESOLUTION, GAMMA_RESOLUTION = 0.07, 0.15
# Errors of time that no fold averages away, as statics make: in periods, and as a share of a
# trace's own error where the traces do not agree at all.
BIAS_IN_PERIODS, BIAS_OF_NOISE = 0.01, 1.5
# The changes of log vnmo at which an event is tried with a change of sign.
_NEARBY = np.linspace(-0.15, 0.15, 31)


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


class _Fit(NamedTuple):
    """The time, log vnmo and log vh/vnmo; the covariance of the first `free` of them, for times
    with errors of 1; the error of one trace's time; and the period."""

    point: Array
    free: int
    covariance: Array
    fold: int
    scatter: float
    period: float
    semblance: float


def _fit(panel: Panel, start: Array, limits: Array, free: int, traces: Array) -> _Fit | None:
    """`traces` holds each one's polarity, or 0 to leave it out."""
    point = start.copy()
    fit = _Fit(point, free, *fit_phases(panel.spread, point, limits, free, traces))
    return fit if fit.period else None


def _fixes_vh(fit: _Fit, resolution: float) -> bool:
    bias = BIAS_IN_PERIODS * fit.period + BIAS_OF_NOISE * (1 - fit.semblance) * fit.scatter
    variance = fit.covariance[2, 2] * (fit.scatter**2 + fit.fold * bias**2)
    return bool(variance < resolution**2)


def _without_vh(panel: Panel, point: Array, limits: Array, traces: Array) -> Array:
    """The point nearest in moveout at which vh/vnmo is as usual as the range allows."""
    held = min(max(np.log(panel.usual_ratio), limits[0, 1]), limits[1, 1])
    if held == point[2]:
        return point
    top, slowness = nearest_hyperbola(panel.spread, point, traces)
    if top <= 0 or slowness <= 0:
        return np.array([*point[:2], held])
    vnmo = min(max(-math.log(slowness) / 2, limits[0, 0]), limits[1, 0])
    return np.array([math.sqrt(top), vnmo, held])


def _event(panel: Panel, start: Array, limits: Array, traces: Array) -> Event | None:
    ranged = limits[0] < limits[1]
    full = _fit(panel, start, limits, 3, traces) if ranged[1] else None
    fit = _fit(panel, _without_vh(panel, start, limits, traces), limits, 2, traces)
    if full:
        # A vh that gains as much semblance as a whole event needs is no accident either.
        gain = full.semblance - (fit.semblance if fit else 0)
        fixed = _fixes_vh(full, VH_RESOLUTION if panel.usual_ratio == 1 else GAMMA_RESOLUTION)
        fit = full if fixed or gain > panel.least[full.fold] else fit
    # Between clean events the analytic signal is coherent too, but hardly oscillates.
    if fit is None or fit.point[0] <= 0 or fit.period > 6 * panel.period:
        return None
    (time, *logs), fitted = fit.point.tolist(), fit.free == 3
    (of_vnmo, shared), (_, of_ratio) = fit.covariance[1:, 1:].tolist()
    error = fit.scatter * student_95(max(fit.fold - fit.free, 1))
    vnmo, vh = math.exp(logs[0]), math.exp(logs[0] + logs[1])
    ends = limits.T.tolist()
    return Event(
        time,
        vnmo,
        vnmo * error * math.sqrt(of_vnmo),
        vh,
        vh * error * math.sqrt(abs(of_vnmo + 2 * shared + of_ratio)) * fitted,
        fit.semblance,
        fit.fold,
        fitted,
        any(logs[k] in ends[k] and ranged[k] for k in range(fit.free - 1)),
        vh / vnmo * error * math.sqrt(of_ratio),
    )


def _reversed_event(panel: Panel, event: Event, limits: Array, clear: Array) -> Event | None:
    """The same event, if it fits far better with an amplitude that changes sign along the spread.

    The plain stack would instead shift one half by half a period, at a wrong velocity.
    """
    needed = event.semblance + panel.least[event.fold]
    if needed >= 1:
        return None
    ratios = np.full(len(_NEARBY), np.log(panel.usual_ratio))
    trials = np.stack([np.log(event.vnmo) + _NEARBY, ratios], 1).clip(*limits)
    best, explained, level, slope = best_reversal(
        panel.spread, event.time, np.exp(trials.cumsum(1)), clear, 0.8 * event.fold
    )
    polarity = np.sign(level + slope * np.abs(panel.offsets)) * clear
    if explained <= needed or not polarity.min() < 0 < polarity.max():
        return None
    return _event(panel, np.r_[event.time, trials[best]], limits, polarity)


def find_events(panel: Panel, tops: Array, speeds: Array, ratios: Array) -> list[Event]:
    """The events in order of time. `tops` are the ratio, vnmo and sample to try, strongest first.

    A curve that runs along a stronger event for part of the way borrows its semblance. So each
    must pass the threshold on the traces where no stronger event lies.
    """
    # At one offset, any velocity fits as well as the next.
    if not np.ptp(np.abs(panel.offsets)):
        return []
    limits = np.log([[speeds.min(), ratios.min()], [speeds.max(), ratios.max()]])
    events: list[Event] = []
    taken, clear = np.empty((0, len(panel.offsets))), np.empty(len(panel.offsets), bool)
    r, v, sample = tops
    waiting = np.stack([panel.times[sample], speeds[v], speeds[v] * ratios[r]], 1)
    starts = np.stack([panel.times[sample], np.log(speeds[v]), np.log(ratios[r])], 1)
    while (k := first_alone(panel.spread, waiting, taken, 0.7 * panel.least, clear)) >= 0:
        event = _event(panel, starts[k], limits, 1.0 * clear)
        waiting, starts = waiting[k + 1 :], starts[k + 1 :]
        if event is None:
            continue
        fitted = np.array([[event.time, event.vnmo, event.vh]])
        if first_alone(panel.spread, fitted, taken, panel.least, clear.copy()) == 0:
            event = _reversed_event(panel, event, limits, clear) or event
            events.append(event)
            taken = np.vstack([taken, panel.curve(event.time, event.vnmo, event.vh)[0]])
    return sorted(events)
