"""Smooth curves of velocity through a chain of events."""

from collections.abc import Iterator, Sequence

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.kernel import kernel
from multicomp.core.traveltime import CONVERTED, reflection_times
from multicomp.moveout.events import Event, event_columns
from multicomp.moveout.monotone_curve import monotone_curve
from multicomp.moveout.semblance import Panel

# The stretch at which sfanimo mutes by default.
USUAL_STRETCH = 0.5
_STIFFNESSES = np.geomspace(1e-3, 1e7, 31)


def _through(time: Array, values: Array, times: Array, fade: float) -> Array:
    """A curve with no overshoot. Its slope at each end fades over `fade` seconds below the last
    value, and above the first over that value's own time: a sudden slope would mute a hole."""
    if len(time) == 1:
        return np.full(len(times), values[0])
    slopes = np.diff(values) / np.diff(time)
    above = values[0] - np.clip(slopes[0] * time[0], -0.1, 0.3)
    below = values[-1] + np.clip(slopes[-1] * fade, -0.03, 0.03)
    knots = np.r_[0, time, time[-1] + 2 * fade, time[-1] + 4 * fade]
    return monotone_curve(knots, np.r_[above, values, below, below], np.clip(times, 0, knots[-1]))


def _ratio_curve(time: Array, ratios: Array, times: Array) -> Array:
    # Carried upward, a low vh would fold the shallow times, and mute all the components.
    values = np.r_[max(ratios[0], 1), ratios, ratios[-1]]
    return monotone_curve(np.r_[0, time, 2 * time[-1]], values, np.clip(times, 0, time[-1]))


@kernel
def _has_hole(law: int, offsets: Array, times: Array, vnmo: Array, vh: Array, third: Array) -> bool:
    arrivals, least = np.empty(len(times)), (times[1] - times[0]) / (1 + USUAL_STRETCH)
    for offset in offsets:
        reflection_times(law, offset, times, vnmo, vh, third, arrivals)
        for t in range(2, len(times)):
            before, here, after = arrivals[t - 2], arrivals[t - 1], arrivals[t]
            if after - here < least <= here - before and after < times[-1]:
                return True
    return False


def leaves_holes(panel: Panel, vnmo: Array, vh: Array) -> bool:
    """Whether sfanimo would mute some trace again below its first live sample."""
    offsets = np.unique(np.abs(panel.offsets))[::-1]
    offsets = offsets[:: -(-len(offsets) // 64)]
    vv = np.where(panel.vv > 0, panel.vv, vnmo)
    third = np.maximum(vh / vnmo, 1) if panel.law == CONVERTED else vv
    return _has_hole(panel.law, offsets.astype(float), panel.times, vnmo, vh, third)


def _ever_smoother(time: Array, values: Array, errors: Array) -> Iterator[tuple[Array, Array]]:
    """The values that best trade their misfit against the bends between them, with their misfits
    in units of the errors."""
    if len(time) < 3:
        return
    span = np.maximum(np.diff(time), 1e-6) / time[-1]
    bends = np.diff(np.diff(np.eye(len(time)), axis=0) / span[:, None], axis=0)
    bends /= np.sqrt(span[1:] + span[:-1])[:, None]
    weights, bending = np.diag(errors**-2.0), bends.T @ bends
    for stiffness in _STIFFNESSES:
        smooth = np.linalg.solve(weights + stiffness * bending, weights @ values)
        yield smooth, np.abs(smooth - values) / errors


def velocity_curves(path: Sequence[Event], panel: Panel) -> tuple[Array, Array]:
    """vnmo and vh at every time, as smooth as the picks' errors allow.

    They are made smoother still if that closes all holes in the mute, and moves no clean event by
    more than an eighth of the window at its farthest trace. A poor event may move further.
    """
    time, vnmo, error = event_columns(path)
    window, poorness = 2 * panel.half * panel.dt, 1 - np.array([e.semblance for e in path])
    farthest = [np.where(live, t, 0).max() for t, live in (panel.curve(*e[:2], e.vh) for e in path)]
    # The relative change of velocity that moves the farthest arrival by one window.
    per_window = window / np.maximum(farthest - time**2 / np.maximum(farthest, time), window / 10)
    ratios = _ratio_curve(time, np.array([e.vh for e in path]) / vnmo, panel.times)

    def curves(values: Array) -> tuple[Array, Array]:
        speeds = np.exp(_through(time, values, panel.times, window))
        return speeds, speeds * ratios

    # Traces that disagree do so by more than chance: statics, dip and interference bias a pick.
    errors = np.hypot(error / 2, 0.05 * poorness * per_window) + 1e-4
    best = np.log(vnmo)
    for values, misfit in _ever_smoother(time, np.log(vnmo), errors):
        if np.mean(misfit**2) > 0.5:
            break
        best = values
    if leaves_holes(panel, *curves(best)):
        allowed = np.maximum((1 / 8 + poorness / 2) * per_window, 2 * errors)
        for values, misfit in _ever_smoother(time, np.log(vnmo), allowed):
            if misfit.max() > 1:
                break
            if not leaves_holes(panel, *curves(values)):
                return curves(values)
    return curves(best)
