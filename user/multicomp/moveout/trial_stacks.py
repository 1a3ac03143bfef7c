"""Semblance along trial curves.

The curves of eight traces are found at once, for two times. The real and imaginary parts of up to
eight panels that share those curves fill the lanes of each sample, so that one interpolation serves
them all.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.kernel import inner, kernel, plain
from multicomp.core.lanes import (
    WIDE,
    WIDTH,
    Lanes,
    aligned_zeros,
    all_reach,
    as_indices,
    filled,
    filled_wide,
    floor,
    if_at_least,
    load,
    load_wide,
    root,
    store,
    total,
    width_of,
)
from multicomp.core.scratch import lent, scratch
from multicomp.core.threads import in_threads
from multicomp.core.transposes import put_columns, transpose_into
from multicomp.core.traveltime import scaled_times
from multicomp.moveout.semblance import Panel

PANELS_AT_ONCE = WIDE // 2
# So many samples of all the traces stay in the cache for so many trials.
_CHUNK, _TRIALS = 64, 16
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
def _stack_chunk(spread: _Spread, first: int, trial: Array, powers: Array, fold: Array) -> None:
    """From sample `first` on, `powers` (time, 2, panel) gets the stack's power and the energy."""
    s = _Spread(
        lent(spread.planes),
        lent(spread.offsets),
        lent(spread.present),
        spread.law,
        lent(spread.tops),
        lent(spread.vv),
        spread.least_step,
    )
    size, lanes = (len(fold) + len(fold) % 2) * WIDTH, s.planes.shape[2]
    times, sums = scratch(size + WIDE, _SINGLE), scratch(4 * size, _SINGLE)
    indices, past, folds = scratch(size, _SINGLE), scratch(size, _SINGLE), scratch(size, _SINGLE)
    sums[:], folds[:], unmuted = 0, 0, filled(sums, 0)
    for group in range(len(s.offsets)):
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


@inner
def _in_windows(powers: Array, width: int, out: Array) -> None:
    """The sums of `width` rows. Each is the end of one run of rows and the start of the next."""
    count = len(powers) - width + 1
    for start in range(0, count, width):
        ending = starting = filled_wide(out, 0)
        for t in range(start + width - 1, start - 1, -1):
            ending += load_wide(powers, t * WIDE)
            store(out, t * WIDE, ending)
        for t in range(start + 1, min(start + width, count)):
            starting += load_wide(powers, (t + width - 1) * WIDE)
            store(out, t * WIDE, load_wide(out, t * WIDE) + starting)


@inner
def _finish(
    powers: Array, fold: Array, least: Array, sums: Array, semblance: Array, strength: Array
) -> None:
    """`semblance` is (time, lane), and `strength` has only the panels that exist."""
    half, panels = (len(powers) - len(fold)) // 2, strength.shape[1]
    for t in range(len(fold)):
        # A few traces agree by chance, so the fold counts as at least a quarter of all.
        at, counted = (half + t) * WIDE + WIDTH, max(fold[t], _SINGLE((len(least) - 1) / 4))
        store(powers, at, load(powers, at) * counted)
    _in_windows(powers, 2 * half + 1, sums)
    for t in range(len(fold)):
        share = load(sums, t * WIDE) / (load(sums, t * WIDE + WIDTH) + 1e-12)
        store(semblance, t * WIDTH, share)
        size = root(load(powers, (half + t) * WIDE)) * share
        enough = load(least, plain(fold[t]) * WIDTH)
        store(strength, (t + 1) * panels, if_at_least(share, enough, size + size) - size)
    strength[0] = strength[len(fold) + 1 :] = 0


@kernel
def _scan(
    first: int,
    last: int,
    spread: _Spread,
    trials: Array,
    half: int,
    least: Array,
    rows: Array,
    semblance: Array,
    strength: Array,
) -> None:
    count = semblance.shape[1]
    together = min(max(_MOST_SAMPLES // count, 1), _TRIALS)
    powers, folds = (
        np.empty((together, count + 2 * half, WIDE), _SINGLE),
        np.empty((together, count), _SINGLE),
    )
    powers[:, :half] = powers[:, half + count :] = 0
    sums, by_time = np.empty_like(powers[0]), np.empty((count, WIDTH), _SINGLE)
    by_panel = np.empty((WIDTH, count), _SINGLE)
    for low in range(first, last, together):
        some = min(together, last - low)
        for start in range(0, count, _CHUNK):
            for n in range(some):
                fold = folds[n, start : start + _CHUNK]
                _stack_chunk(spread, start, trials[low + n], powers[n, half + start :], fold)
        for n in range(some):
            _finish(powers[n], folds[n], least, sums, by_time, strength[low + n])
            transpose_into(by_time, count, by_panel, plain(0))
            for panel, row in enumerate(rows[low + n]):
                for t in range(count):
                    semblance[row, t] = by_panel[panel, t]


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

    def scan(self, trials: Array, rows: Array, semblance: Array) -> Array:
        """For trials of vnmo and vh, fill in these `rows` (trial, panel) of `semblance`.

        Returns (trial, time, panel) the stack's amplitude times the semblance, which is negative
        where the semblance is too low for an event. It has one zero before the first time, and
        several after the last.
        """
        strength = np.empty((len(trials), semblance.shape[1] + 2 + WIDE, rows.shape[1]), _SINGLE)
        given = self._spread, trials, self._half, self._least, rows
        in_threads(_scan, len(trials), *given, semblance, strength)
        return strength
