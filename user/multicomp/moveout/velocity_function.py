"""The events that make one plausible velocity function, and smooth curves through them."""

from collections.abc import Iterator, Sequence

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.kernel import kernel
from multicomp.core.traveltime import CONVERTED, reflection_times
from multicomp.moveout.events import Event
from multicomp.moveout.monotone_curve import monotone_curve
from multicomp.moveout.semblance import Panel

# An interval velocity of these multiples of the moveout velocity above it costs a weak event.
SLOW, FAST = 0.72, 2.5
# The share by which the velocity of any pick may be off, as under dip.
LEEWAY = 0.005
# A multiple's velocity is predicted to this share.
MULTIPLE = 0.03
# What it costs to leave out such an event as only a primary can be, over what it gains.
REGRET = 3.0
# The stretch at which sfanimo mutes by default.
USUAL_STRETCH = 0.5


def _columns(events: Sequence[Event]) -> tuple[Array, Array, Array]:
    """Time, vnmo, and its relative error."""
    time, vnmo, error = np.array([event[:3] for event in events]).T
    return time, vnmo, np.minimum(error / vnmo, 0.3)


def _like_multiples(events: Sequence[Event], window: float) -> Array:
    """Whether an event has the time and velocity of two earlier ones, run one after the other.

    A causal wavelet peaks late, and the sum of two times counts that twice.
    """
    time, vnmo, _ = _columns(events)
    pair_time = np.add.outer(time, time).ravel()
    pair_vnmo = np.sqrt(np.add.outer(*[time * vnmo**2] * 2).ravel() / pair_time)
    like = []
    for k in range(len(events)):
        late, earlier = (pair_time - time[k]) / window, np.logical_and.outer(*[time < time[k]] * 2)
        matched = (late > -0.4) & (late < 1.2) & (np.abs(pair_vnmo / vnmo[k] - 1) < MULTIPLE)
        like.append((matched & earlier.ravel()).any())
    return np.array(like)


def _step_costs(events: Sequence[Event]) -> Array:
    """(earlier, later): how implausible Dix's interval velocity is, at best within the errors."""
    time, vnmo, error = _columns(events)
    slack = np.hypot.outer(*[np.hypot(error / 2, LEEWAY)] * 2)
    rise = np.log(vnmo / vnmo[:, None])
    rise = np.sign(rise) * np.maximum(np.abs(rise) - slack, 0)
    span = np.maximum(time - time[:, None], 1e-9)
    squared = 1 + time * np.expm1(2 * rise) / span
    interval = np.log(np.maximum(squared, 1e-9)) / 2
    return np.asarray((interval / np.log(np.where(interval < 0, SLOW, FAST))) ** 2) ** 1.5


def _best_chain(events: Sequence[Event], least: Array) -> list[Event]:
    time, vnmo, error = _columns(events)
    clarity = [0.5 if e.at_edge else min(e.semblance / (least[e.fold] or 1e-9), 2) for e in events]
    gains = np.multiply(clarity, [event.semblance for event in events])
    # Of two rivals the faster wins, since multiples are slow.
    near = np.abs(np.log(time / time[:, None])) < 0.25
    gains *= np.exp(3 * (np.log(vnmo) - near @ np.log(vnmo) / near.sum(1)))
    # Nor can a multiple explain a clean event above the path, or one that is faster than it.
    regret = REGRET * np.multiply(clarity, [event.semblance**4 for event in events])
    margin = 1 + MULTIPLE + error
    costs, before = _step_costs(events), np.full(len(events), -1)
    total = gains - (np.cumsum(regret) - regret)
    for k in range(1, len(events)):
        share = (time[:k] - time[:k, None]) / np.maximum(time[k] - time[:k, None], 1e-9)
        line = vnmo[:k, None] + share * (vnmo[k] - vnmo[:k, None])
        skipped = ((share > 0) & (vnmo[:k] > margin[:k] * line)) @ regret[:k]
        options = gains[k] + total[:k] - costs[:k, k] - skipped
        if options.max() > total[k]:
            total[k], before[k] = options.max(), options.argmax()
    total -= ((time > time[:, None]) & (vnmo > margin * vnmo[:, None])) @ regret
    chain = [int(total.argmax())]
    while before[chain[-1]] >= 0:
        chain.append(before[chain[-1]])
    return [events[k] for k in reversed(chain)]


def best_path(events: Sequence[Event], panel: Panel) -> list[Event]:
    """The chain of events with the most semblance at the least cost in interval velocities.

    What may be a multiple is left out, unless it lies on the path of the others anyway.
    """
    if not events:
        return []
    suspect = _like_multiples(events, 2 * panel.half * panel.dt)
    chain = _best_chain([e for e, no in zip(events, suspect, strict=True) if not no], panel.least)
    time, vnmo, _ = _columns(chain)
    agreeing = [
        event
        for event, doubted in zip(events, suspect, strict=True)
        if doubted and event.vnmo > (1 - MULTIPLE) * np.interp(event.time, time, vnmo)
    ]
    return _best_chain(sorted(chain + agreeing), panel.least)


def _smoothed(time: Array, values: Array, errors: Array, stiffness: float) -> Array:
    """The values that best trade their misfit against the bends between them."""
    span = np.maximum(np.diff(time), 1e-6) / time[-1]
    bends = np.diff(np.diff(np.eye(len(time)), axis=0) / span[:, None], axis=0)
    bends /= np.sqrt(span[1:] + span[:-1])[:, None]
    weights = errors**-2.0
    return np.linalg.solve(np.diag(weights) + stiffness * bends.T @ bends, weights * values)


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
    """Smoothed values, with their misfits in units of the errors."""
    for stiffness in np.geomspace(1e-3, 1e7, 31) if len(time) > 2 else ():
        smooth = _smoothed(time, values, errors, stiffness)
        yield smooth, np.abs(smooth - values) / errors


def velocity_curves(path: Sequence[Event], panel: Panel) -> tuple[Array, Array]:
    """vnmo and vh at every time, as smooth as the picks' errors allow.

    They are made smoother still if that closes all holes in the mute, and moves no clean event by
    more than an eighth of the window at its farthest trace. A poor event may move further.
    """
    time, vnmo, error = _columns(path)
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
