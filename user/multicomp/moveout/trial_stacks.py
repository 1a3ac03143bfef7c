"""Stacks along trial curves.

The curves of eight traces are found at once, for two times. The real and imaginary parts of up to
eight panels that share those curves fill the lanes of each sample, so that one interpolation serves
them all. Where vh hardly moves a curve, as at near offsets, all its trials share that too.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from multicomp.core.arrays import Array, aligned_zeros
from multicomp.core.kernel import inner, kernel, plain
from multicomp.core.lanes import (
    WIDE,
    WIDTH,
    Lanes,
    all_reach,
    as_indices,
    filled,
    filled_wide,
    floor,
    if_at_least,
    lesser,
    load,
    load_wide,
    store,
    total,
    width_of,
)
from multicomp.core.scratch import lent, scratch, zeroed
from multicomp.core.threads import in_batches
from multicomp.core.transposes import put_columns
from multicomp.core.traveltime import LI, scaled_times
from multicomp.moveout.semblance import Panel
from multicomp.moveout.trial_semblance import fill_semblance

PANELS_AT_ONCE = WIDE // 2
# So many samples of all the traces stay in the cache for so many trials.
_CHUNK, _TRIALS = 64, 32
# So many trials of vh may share the traces on which they lie within _FARTHEST samples, and within
# _BOW samples of a line. Where they pass a sample is looked up in a table of _STEPS.
_FEWEST_SHARING, _FARTHEST, _BOW, _STEPS = 8, 4, 1e-3, 2048
# Fewer trials of a long trace go together, to spare memory.
_MOST_SAMPLES = 1 << 16
# The samples of silence that a muted point is interpolated between.
_ZEROS = 2
_SINGLE: Any = np.float32
Load = Callable[[Array, int], Lanes]


class _Spread(NamedTuple):
    """`planes` is (trace, time, lane), with _ZEROS before each trace. The first half of its lanes
    has the real parts.

    All times are in samples, and `offsets` in samples at a velocity of 1. They fill whole lanes
    (group, 2, trace), in which `present` is 1 for a trace that exists. The vertical times `tops`,
    and `vv`, are (time, trace) and reach beyond the traces.
    """

    planes: Array
    offsets: Array
    present: Array
    law: int
    tops: Array
    vv: Array
    least_step: float


class _Sharing(NamedTuple):
    """Each trial's share of the change from the first to the last, if they share traces, and the
    trial `following` each step of that change. The rest is room for work."""

    shares: Array
    following: Array
    lines: Array
    bends: Array


@inner
def _find_times(s: _Spread, group: int, first: int, vnmo: float, vh: float, out: Array) -> None:
    """`out` is (time, trace), from sample `first` on."""
    x, ratio = load_wide(s.offsets, group * WIDE) / vnmo, filled_wide(out, vh / vnmo)
    slowness, missing = _SINGLE(1 / vnmo), _SINGLE(s.vv[0, 0] == 0)
    for at in range(0, len(out), WIDE):
        top, vv = load_wide(s.tops, first * WIDTH + at), load_wide(s.vv, first * WIDTH + at)
        store(out, at, scaled_times(s.law, x * x, top, ratio, vv * slowness + missing))


@inner
def _find_places(s: _Spread, times: Array, indices: Array, past: Array) -> bool:
    """Where the sample before each curve lies in its trace's planes, in pairs of numbers, and the
    fraction past that sample. Returns whether nothing is muted."""
    start, end, pairs = s.tops[0, 0], s.planes.shape[1] - _ZEROS - 1, s.planes.shape[2] // 2
    unstretched = filled_wide(times, 1)
    for at in range(0, len(past), WIDE):
        time = load_wide(times, at)
        before = floor(time - start)
        store(indices, at, as_indices((before + _ZEROS) * pairs))
        store(past, at, time - start - before)
        # A time that has overflowed to no number fails this too, and so is never followed.
        unstretched = if_at_least(load_wide(times, at + WIDTH) - time, s.least_step, unstretched)
    first, last = load(times, 0) - start, load(times, len(past)) - start
    return all_reach(first, 0) and all_reach(end - last, 1) and all_reach(unstretched, 1)


@inner
def _mute(s: _Spread, group: int, times: Array, indices: Array, past: Array, folds: Array) -> bool:
    """Point what is stretched or off the trace to the zeros before it, and count the rest."""
    start, end = s.tops[0, 0], s.planes.shape[1] - _ZEROS - 1
    present, ever = load_wide(s.present, group * WIDE), filled_wide(times, 0)
    for at in range(0, len(past), WIDE):
        time = load_wide(times, at)
        live = if_at_least(load_wide(times, at + WIDTH) - time, s.least_step, present)
        live = if_at_least(time - start, 0, live) - if_at_least(time - start, end, live)
        store(indices, at, if_at_least(live, 1, load_wide(indices, at)))
        store(past, at, if_at_least(live, 1, load_wide(past, at)))
        store(folds, at, load_wide(folds, at) + live)
        ever += live
    return not all_reach(0 - ever, 0)


@inner
def _interpolated(take: Load, planes: Array, row: int, index: int, past: float) -> Lanes:
    early = take(planes, row + 2 * plain(index))
    return early + past * (take(planes, row + 2 * plain(index) + width_of(early)) - early)


@inner
def _add_traces(
    take: Load, planes: Array, group: int, places: Array, past: Array, sums: Array
) -> None:
    """`sums` is (time, 2, lane), with the stack and the energy."""
    indices, size = places.view(np.uint32), planes.shape[1] * planes.shape[2]
    for t in range(len(past) // WIDTH):
        stack, energy = take(sums, 2 * t * WIDE), take(sums, (2 * t + 1) * WIDE)
        for n in range(0, WIDTH, 2):
            row, k = (group * WIDTH + n) * size, t * WIDTH + n
            one = _interpolated(take, planes, row, indices[k], past[k])
            two = _interpolated(take, planes, row + size, indices[k + 1], past[k + 1])
            stack, energy = stack + (one + two), energy + (one * one + two * two)
        store(sums, 2 * t * WIDE, stack)
        store(sums, (2 * t + 1) * WIDE, energy)


@inner
def _lent_spread(s: _Spread) -> _Spread:
    planes, offsets, present = lent(s.planes), lent(s.offsets), lent(s.present)
    return _Spread(planes, offsets, present, s.law, lent(s.tops), lent(s.vv), s.least_step)


@inner
def _find_near(s: _Spread, first: int, trials: Array, near: Array, lines: Array) -> Array:
    """Mark the groups that are `near`: never muted here, and with a time that is a line in 1/vh^2.

    They are returned too. `lines` (group, 3, time * trace) gets for each of those the places and
    fractions of the first trial, and the change to the last.
    """
    size, groups, count = lines.shape[2], np.empty(len(near), np.intp), 0
    late, early = scratch(size + WIDE, _SINGLE), scratch(size + WIDE, _SINGLE)
    for group in range(len(near)):
        indices, past, change = lines[count, 0], lines[count, 1], lines[count, 2]
        _find_times(s, group, first, trials[0, 0], trials[0, 1], late)
        _find_times(s, group, first, trials[-1, 0], trials[-1, 1], early)
        straight = filled_wide(late, 1)
        for at in range(0, size, WIDE):
            time = load_wide(early, at)
            moved = time - load_wide(late, at)
            store(change, at, moved)
            # The squared time is a line, so the time leaves one by moved^2 / (8 time).
            most = lesser(8 * _BOW * time, _FARTHEST**2)
            straight = if_at_least(most, moved * moved, straight)
        near[group] = (
            all_reach(straight, 1)
            and _find_places(s, early, indices, past)
            and _find_places(s, late, indices, past)
        )
        groups[count], count = group, count + near[group]
    return groups[:count]


@inner
def _add_bends(
    take: Load, planes: Array, at: int, past: float, change: float, following: Array, bends: Array
) -> None:
    """Where a curve passes a sample, a new line takes over for all the later trials."""
    while past + change < 0:
        here = take(planes, at)
        step, to = width_of(here), following[np.uintp(past / -change * _STEPS)] * 5 * WIDE
        old, new = take(planes, at + step) - here, here - take(planes, at - step)
        a, b, c, d = here + past * old, change * old, here + past * new, change * new
        for term in (c - a, d - b, c * c - a * a, c * d - a * b, d * d - b * b):
            store(bends, to, take(bends, to) + term)
            to += WIDE
        at, past = at - step, past + _SINGLE(1)


@inner
def _add_near(
    take: Load, planes: Array, groups: Array, lines: Array, sharing: _Sharing, sums: Array
) -> None:
    """Fill `sums` (trial, time * 2 * lane) with those of the near `groups`, for all the trials.

    Between two samples a trace is a line in a trial's share, and its square is a parabola. So the
    five factors of those are summed over the traces, and only then taken at each share.
    """
    shares, following, bends = lent(sharing.shares), lent(sharing.following), lent(sharing.bends)
    size, length = planes.shape[1] * planes.shape[2], lines.shape[2]
    flat, passing = lines.reshape(-1), np.empty((WIDTH * len(groups) + 1, 2), np.intp)
    indices, zero = flat.view(np.uint32), 0 * take(planes, 0)
    for t in range(length // WIDTH):
        a = b = aa = ab = bb = zero
        count = np.uintp(0)
        for g in range(len(groups)):
            for n in range(WIDTH):
                k = 3 * g * length + t * WIDTH + n
                at = (groups[g] * WIDTH + n) * size + 2 * plain(indices[np.uintp(k)])
                past, change = flat[np.uintp(k + length)], flat[np.uintp(k + 2 * length)]
                early = take(planes, at)
                slope = take(planes, at + width_of(early)) - early
                one, two = early + past * slope, change * slope
                a, b, aa, ab, bb = a + one, b + two, aa + one * one, ab + one * two, bb + two * two
                passing[count, 0], passing[count, 1] = k, at
                count += np.uintp(past + change < 0)
        for j in range(count):
            k, at = passing[j, 0], passing[j, 1]
            past, change = flat[np.uintp(k + length)], flat[np.uintp(k + 2 * length)]
            _add_bends(take, planes, at, past, change, following, bends)
        for trial in range(len(shares)):
            at, share, to = trial * 5 * WIDE, shares[trial], trial * sums.shape[1] + 2 * t * WIDE
            a, b = a + take(bends, at), b + take(bends, at + WIDE)
            aa, ab = aa + take(bends, at + 2 * WIDE), ab + take(bends, at + 3 * WIDE)
            bb += take(bends, at + 4 * WIDE)
            for k in range(5):
                store(bends, at + k * WIDE, zero)
            store(sums, to, a + share * b)
            store(sums, to + WIDE, aa + share * (ab + ab + share * bb))


@inner
def _stack_chunk(
    s: _Spread, first: int, trial: Array, near: Array, sums: Array, powers: Array, fold: Array
) -> None:
    """From sample `first` on, `powers` (time, 2, panel) gets the stack's power and the energy.

    The `sums` have those of the `near` groups already.
    """
    size, lanes = (len(fold) + len(fold) % 2) * WIDTH, s.planes.shape[2]
    times, indices = scratch(size + WIDE, _SINGLE), scratch(size, _SINGLE)
    past, folds, unmuted = scratch(size, _SINGLE), zeroed(size, _SINGLE), filled(sums, 0)
    for group in range(len(s.offsets)):
        if near[group]:
            unmuted += load(s.present, group * WIDE)
            continue
        _find_times(s, group, first, trial[0], trial[1], times)
        if _find_places(s, times, indices, past):
            unmuted += load(s.present, group * WIDE)
        elif not _mute(s, group, times, indices, past, folds):
            continue
        if lanes == WIDE:
            _add_traces(load_wide, s.planes, group, indices, past, sums)
        else:
            _add_traces(load, s.planes, group, indices, past, sums)
    for t in range(len(fold)):
        real, imaginary = load(sums, 2 * t * WIDE), load(sums, 2 * t * WIDE + lanes // 2)
        energy = load(sums, (2 * t + 1) * WIDE) + load(sums, (2 * t + 1) * WIDE + lanes // 2)
        store(powers, t * WIDE, real * real + imaginary * imaginary)
        store(powers, t * WIDE + WIDTH, energy)
        fold[t] = total(load(folds, t * WIDTH) + unmuted)


@kernel
def _stack_trials(
    spread: _Spread, trials: Array, sharing: _Sharing, sums: Array, powers: Array, folds: Array
) -> None:
    s, count, groups = _lent_spread(spread), folds.shape[1], len(spread.offsets)
    sums, half, near = lent(sums), (powers.shape[1] - count) // 2, np.zeros(groups, np.bool_)
    for start in range(0, count, _CHUNK):
        size = min(_CHUNK, count - start + count % 2) * WIDTH
        lines = lent(sharing.lines)[: groups * 3 * size].reshape(groups, 3, size)
        found = _find_near(s, start, trials, near[: groups * bool(len(sharing.shares))], lines)
        shared = len(found) > 0
        if shared and s.planes.shape[2] == WIDE:
            _add_near(load_wide, s.planes, found, lines, sharing, sums)
        elif shared:
            _add_near(load, s.planes, found, lines, sharing, sums)
        for n in range(len(trials)):
            own, fold = sums[n if shared else 0], folds[n, start : start + _CHUNK]
            if not shared:
                own[:] = 0
            _stack_chunk(s, start, trials[n], near, own, powers[n, half + start :], fold)


def _sharing(vh: Array, groups: int) -> _Sharing:
    """For trials of one vnmo. With no `vh`, nothing is shared."""
    shares = (vh[:1] ** -2 - vh**-2) / (vh[:1] ** -2 - vh[-1:] ** -2)
    steps = (np.arange(_STEPS + 2 if len(vh) else 0) + 0.5) / _STEPS
    following = np.searchsorted(shares, steps).astype(np.uint8)
    lines = aligned_zeros((groups * 3 * _CHUNK * WIDTH,), _SINGLE)
    bends = aligned_zeros(((len(vh) + 1) * 5 * WIDE,), _SINGLE)
    return _Sharing(shares.astype(_SINGLE), following, lines, bends)


class TrialStacks:
    """Up to PANELS_AT_ONCE panels that share their offsets and vv."""

    def __init__(self, panels: Sequence[Panel]) -> None:
        one, half = panels[0], (WIDTH if 2 * len(panels) <= WIDTH else WIDE) // 2
        (traces, count), absent = one.signal.shape, (0, -len(one.signal) % WIDTH)
        planes = aligned_zeros((traces + absent[1], _ZEROS + count, 2 * half), _SINGLE)
        parts = np.zeros((2, half, count), _SINGLE)
        for trace in range(traces):
            for k, panel in enumerate(panels):
                parts[:, k] = panel.signal[trace].real, panel.signal[trace].imag
            put_columns(parts.reshape(-1, count), planes[trace, _ZEROS:], 0)
        offsets, present = (
            np.pad(each, absent).astype(_SINGLE).reshape(-1, 1, WIDTH).repeat(2, 1)
            for each in (one.offsets / one.dt, [1] * traces)
        )
        tops, vv = (
            each.astype(_SINGLE)[:, None].repeat(WIDTH, 1)
            for each in (
                one.times[0] / one.dt + np.arange(count + 3),
                np.pad(one.vv, (0, 3), "edge"),
            )
        )
        self._spread = _Spread(planes, offsets, present, one.law, tops, vv, one.least_step / one.dt)
        self._half, self._least = one.half, np.zeros((traces + 1, WIDTH), _SINGLE)
        for k, panel in enumerate(panels):
            # A point of the grid falls short of the peak beside it.
            self._least[:, k] = 0.7 * panel.least

    def can_share(self, trials: Array) -> bool:
        """Whether these trials of vnmo and vh take less time together than apart."""
        vnmo, vh = trials.T
        rising = not np.ptp(vnmo) and (np.diff(vh) > 1e-6 * vh[1:]).all()
        return bool(self._spread.law == LI and len(trials) >= _FEWEST_SHARING and rising)

    def scan(self, trials: Array, rows: Array, semblance: Array) -> Array:
        """For trials of vnmo and vh, fill in these `rows` (trial, panel) of `semblance`.

        Returns (trial, time, panel) the stack's amplitude times the semblance, which is negative
        where the semblance is too low for an event. It has one zero before the first time, and
        several after the last.
        """
        count = semblance.shape[1]
        strength = np.empty((len(trials), count + 2 + WIDE, rows.shape[1]), _SINGLE)

        def scan_some(some: slice, shared: bool = False) -> None:
            own = np.ascontiguousarray(trials[some])
            vh = own[:, 1] if shared and self.can_share(own) else np.empty(0)
            # Rows of an odd number of lanes do not crowd each other out of the cache.
            sums = aligned_zeros((len(vh) or 1, (2 * _CHUNK + 1) * WIDE), _SINGLE)
            powers = np.empty((len(own), count + 2 * self._half, WIDE), _SINGLE)
            folds = np.empty((len(own), count), _SINGLE)
            sharing = _sharing(vh, len(self._spread.offsets))
            _stack_trials(self._spread, own, sharing, sums, powers, folds)
            fill_semblance(powers, folds, self._least, rows[some], semblance, strength[some])

        together = min(max(_MOST_SAMPLES // count, 1), _TRIALS)
        if self.can_share(trials):
            # Which trials go together changes the rounding, so threads must have no say in it.
            for low in range(0, len(trials), together):
                scan_some(slice(low, low + together), True)
        else:
            in_batches(scan_some, len(trials), -(-together // 2))
        return strength
