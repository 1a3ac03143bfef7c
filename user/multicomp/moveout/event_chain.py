"""The events that make one plausible velocity function."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.kernel import kernel
from multicomp.moveout.events import Event, event_columns
from multicomp.moveout.semblance import Panel

# An interval velocity of these multiples of the moveout velocity above it costs a weak event.
SLOW, FAST = 0.72, 2.5
# The share by which the velocity of any pick may be off, as under dip.
LEEWAY = 0.005
# A multiple's velocity is predicted to this share.
MULTIPLE = 0.03
# What it costs to leave out such an event as only a primary can be, over what it gains.
REGRET = 3.0
# The fold grows with time, so an event with under this share of an earlier one's has been cut.
_CUT = 0.6


@kernel
def _like_multiples(time: Array, vnmo: Array, window: float, moved: float) -> Array:
    """Whether an event, `moved` by so many windows, has the time and velocity of two earlier ones
    that are run one after the other.

    A causal wavelet peaks late, and the sum of two times counts that twice.
    """
    like = np.zeros(len(time), np.bool_)
    for one in range(len(time)):
        for two in range(one + 1):
            both, later = time[one] + time[two], max(time[one], time[two])
            speed = ((time[one] * vnmo[one] ** 2 + time[two] * vnmo[two] ** 2) / both) ** 0.5
            for k in range(len(time)):
                on_time = (later < time[k]) & (-0.4 < (both - time[k]) / window - moved < 1.2)
                like[k] |= on_time & (abs(speed - vnmo[k]) < MULTIPLE * vnmo[k])
    return like


def _step_costs(events: Sequence[Event]) -> Array:
    """(earlier, later): how implausible Dix's interval velocity is, at best within the errors."""
    time, vnmo, error = event_columns(events)
    slack = np.hypot.outer(*[np.hypot(error / 2, LEEWAY)] * 2)
    rise = np.log(vnmo / vnmo[:, None])
    rise = np.sign(rise) * np.maximum(np.abs(rise) - slack, 0)
    span = np.maximum(time - time[:, None], 1e-9)
    squared = 1 + time * np.expm1(2 * rise) / span
    interval = np.log(np.maximum(squared, 1e-9)) / 2
    return np.asarray((interval / np.log(np.where(interval < 0, SLOW, FAST))) ** 2) ** 1.5


@kernel
def _link(rows: Array, costs: Array, total: Array, before: Array) -> None:
    """Raise the `total` of the best chain that ends at each event, and note the event `before` it.

    A step loses the regret of each event that it skips, if that is too fast to be a multiple.
    """
    time, vnmo, margin, regret, gains = rows[0], rows[1], rows[2], rows[3], rows[4]
    for k in range(1, len(time)):
        for start in range(k):
            span, option = max(time[k] - time[start], 1e-9), total[start] - costs[start, k]
            for j in range(start + 1, k):
                line = vnmo[start] + (time[j] - time[start]) / span * (vnmo[k] - vnmo[start])
                option -= regret[j] * ((time[j] > time[start]) & (vnmo[j] > margin[j] * line))
            if option + gains[k] > total[k]:
                total[k], before[k] = option + gains[k], start


def _best_chain(events: Sequence[Event], least: Array) -> list[Event]:
    time, vnmo, error = event_columns(events)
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
    _link(np.stack([time, vnmo, margin, regret, gains]), costs, total, before)
    total -= ((time > time[:, None]) & (vnmo > margin * vnmo[:, None])) @ regret
    chain = [int(total.argmax())]
    while before[chain[-1]] >= 0:
        chain.append(before[chain[-1]])
    return [events[k] for k in reversed(chain)]


def _least_path(chain: Sequence[Event]) -> Array:
    """Its velocities, which an event that the end of the record cuts raises only as it must."""
    _, vnmo, error = event_columns(chain)
    for k in range(1, len(chain)):
        if chain[k].fold < _CUT * chain[k - 1].fold:
            vnmo[k] = min(max(vnmo[k - 1], vnmo[k] * (1 + MULTIPLE - error[k])), vnmo[k])
    return vnmo


def best_path(events: Sequence[Event], panel: Panel) -> list[Event]:
    """The chain of events with the most semblance at the least cost in interval velocities.

    What may be a multiple is left out, unless it lies on the path of the others anyway.
    """
    if not events:
        return []
    time, vnmo, _ = event_columns(events)
    suspect, *beside = (
        _like_multiples(time, vnmo, 2 * panel.half * panel.dt, moved) for moved in (0.0, -2.0, 2.0)
    )
    chain = _best_chain(list(compress(events, ~suspect)), panel.least)
    knots, speeds, _ = event_columns(chain)
    # Among dense events any time is that of a multiple, and then a vague pick must not decide.
    path = np.where(
        np.all(beside, 0), *(np.interp(time, knots, v) for v in (_least_path(chain), speeds))
    )
    agreeing = list(compress(events, suspect & (vnmo > (1 - MULTIPLE) * path)))
    return _best_chain(sorted(chain + agreeing), panel.least)
