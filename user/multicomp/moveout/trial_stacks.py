"""Semblance along every trial curve of a scan.

The curves of eight traces are found at once. The real and imaginary parts of four panels that share
those curves fill the lanes of each sample, so that one interpolation serves them all.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.correlation import add_correlation
from multicomp.core.kernel import inner, kernel, plain
from multicomp.core.lanes import (
    WIDTH,
    Lanes,
    aligned_zeros,
    all_reach,
    as_indices,
    filled,
    floor,
    if_at_least,
    load,
    store,
)
from multicomp.core.scratch import lent, scratch
from multicomp.core.threads import in_threads
from multicomp.core.traveltime import scaled_times
from multicomp.moveout.semblance import Panel

PANELS_AT_ONCE = WIDTH // 2
# So many samples of all the traces stay in the cache for so many trials.
_CHUNK, _TRIALS = 64, 16
_STACK, _ENERGY, _FOLD = range(3)
# The samples of silence that a muted point is interpolated between.
_ZEROS = 2
_SINGLE: Any = np.float32


class _Spread(NamedTuple):
    """`planes` is (trace, time, lane), with _ZEROS before each trace.

    All times are in samples, and `offsets` in samples at a velocity of 1. They fill whole lanes, in
    which `present` is 1 for a trace that exists. `vv` reaches one sample beyond the traces.
    """

    planes: Array
    offsets: Array
    present: Array
    law: int
    start: float
    vv: Array
    least_step: float


@inner
def _find_times(law: int, x2: Lanes, top: float, vh: float, vv: Array, out: Array) -> None:
    """Eight traces' times for each value of `vv`, from the vertical time `top` on."""
    tops, ratio = filled(out, top), filled(out, vh)
    for t in range(len(vv)):
        store(out, t * WIDTH, scaled_times(law, x2, tops, ratio, filled(out, vv[t])))
        tops += 1


@inner
def _find_places(times: Array, start: float, end: int, least_step: float, places: Array) -> bool:
    """`places` (time, 2, trace) gets where the sample before each curve lies in its trace's planes,
    in pairs of numbers, and the fraction past that sample. Returns whether nothing is muted."""
    time, unstretched = load(times, 0), filled(times, 1)
    for t in range(len(places)):
        following, before = load(times, (t + 1) * WIDTH), floor(time - start)
        store(places, 2 * t * WIDTH, as_indices((before + _ZEROS) * (WIDTH // 2)))
        store(places, (2 * t + 1) * WIDTH, time - start - before)
        # A time that has overflowed to no number fails this too, and so is never followed.
        unstretched, time = if_at_least(following - time, least_step, unstretched), following
    inside = all_reach(load(times, 0) - start, 0) and all_reach(end - (time - start), 1)
    return inside and all_reach(unstretched, 1)


@inner
def _mute(times: Array, s: _Spread, present: Lanes, places: Array, sums: Array) -> bool:
    """Point what is stretched or off the trace to the zeros before it, and count the rest."""
    end, ever = s.planes.shape[1] - _ZEROS - 1, filled(times, 0)
    for t in range(len(places)):
        time, at = load(times, t * WIDTH), (3 * t + _FOLD) * WIDTH
        live = if_at_least(load(times, (t + 1) * WIDTH) - time, s.least_step, present)
        live = if_at_least(time - s.start, 0, live) - if_at_least(time - s.start, end, live)
        for row in range(2 * t, 2 * t + 2):
            store(places, row * WIDTH, if_at_least(live, 1, load(places, row * WIDTH)))
        store(sums, at, load(sums, at) + live)
        ever += live
    return not all_reach(0 - ever, 0)


@inner
def _interpolated(planes: Array, row: int, index: int, past: float) -> Lanes:
    early = load(planes, row + 2 * plain(index))
    return early + past * (load(planes, row + 2 * plain(index) + WIDTH) - early)


@inner
def _add_traces(planes: Array, trace: int, places: Array, sums: Array) -> None:
    indices, size = places.view(np.uint32), planes.shape[1] * WIDTH
    for t in range(len(places)):
        stack, energy = load(sums, 3 * t * WIDTH), load(sums, (3 * t + _ENERGY) * WIDTH)
        for n in range(0, WIDTH, 2):
            one = _interpolated(planes, (trace + n) * size, indices[t, 0, n], places[t, 1, n])
            two = _interpolated(
                planes, (trace + n + 1) * size, indices[t, 0, n + 1], places[t, 1, n + 1]
            )
            stack, energy = stack + (one + two), energy + (one * one + two * two)
        store(sums, 3 * t * WIDTH, stack)
        store(sums, (3 * t + _ENERGY) * WIDTH, energy)


@inner
def _stack_chunk(s: _Spread, first: int, vnmo: float, vh: float, out: Array) -> None:
    """The sums (time, 3, lane) of one trial from sample `first` on."""
    planes, offsets, present, sums = lent(s.planes), lent(s.offsets), lent(s.present), lent(out)
    count, end, slowness = len(sums), planes.shape[1] - _ZEROS - 1, _SINGLE(1 / vnmo)
    times, vv = scratch((count + 1) * WIDTH, _SINGLE), scratch(count + 1, _SINGLE)
    places = scratch(2 * count * WIDTH, _SINGLE).reshape(count, 2, WIDTH)
    sums.reshape(-1)[:] = 0
    for t in range(len(vv)):
        vv[t] = s.vv[first + t] * slowness if s.vv[0] else _SINGLE(1)
    unmuted = filled(sums, 0)
    for trace in range(0, len(offsets), WIDTH):
        x = load(offsets, trace) / vnmo
        _find_times(s.law, x * x, s.start + first, vh / vnmo, vv, times)
        if _find_places(times, s.start, end, s.least_step, places):
            unmuted += load(present, trace)
        elif not _mute(times, s, load(present, trace), places, sums):
            continue
        _add_traces(planes, trace, places, sums)
    for at in range(_FOLD * WIDTH, sums.size, 3 * WIDTH):
        store(sums, at, load(sums, at) + unmuted)


@inner
def _keep(sums: Array, traces: int, first: int, out: Array) -> None:
    """Rows of the stack's power and of the most that it could be for each panel, then the fold."""
    for t in range(len(sums)):
        fold, at = _SINGLE(0), np.uintp(first + t)
        for n in range(WIDTH):
            fold += sums[t, _FOLD, n]
        out[-1, at] = fold
        # A few traces agree by chance, so the fold counts as at least a quarter of all.
        fold = max(fold, _SINGLE(traces / 4))
        for c in range(len(out) // 2):
            real, imaginary = sums[t, _STACK, 2 * c], sums[t, _STACK, 2 * c + 1]
            out[2 * c, at] = real * real + imaginary * imaginary
            out[2 * c + 1, at] = (sums[t, _ENERGY, 2 * c] + sums[t, _ENERGY, 2 * c + 1]) * fold


@inner
def _finish(
    rows: Array, c: int, box: Array, least: Array, semblance: Array, strength: Array
) -> None:
    half = len(box) // 2
    semblance[:], strength[:], power, fold = 0, 0, rows[2 * c, half:], rows[-1, half:]
    add_correlation(box, rows[2 * c], semblance)
    add_correlation(box, rows[2 * c + 1], strength)
    for k in range(len(semblance)):
        semblance[k] /= strength[k] + _SINGLE(1e-12)
        strength[k] = np.sqrt(power[k]) * semblance[k]
    for k in range(len(semblance)):
        strength[k] *= _SINGLE(1 if semblance[k] >= least[np.uint32(fold[k])] else -1)


@kernel
def _scan(
    first: int,
    last: int,
    spread: _Spread,
    trials: Array,
    half: int,
    least: Array,
    slots: Array,
    semblance: Array,
    strength: Array,
) -> None:
    count, box = strength.shape[2], np.ones(2 * half + 1, _SINGLE)
    sums = np.empty((_CHUNK, 3, WIDTH), _SINGLE)
    rows = np.zeros((_TRIALS, 2 * len(slots) + 1, count + 2 * half), _SINGLE)
    for low in range(first, last, _TRIALS):
        some = range(low, min(low + _TRIALS, last))
        for start in range(0, count, _CHUNK):
            for trial in some:
                _stack_chunk(
                    spread, start, trials[trial, 0], trials[trial, 1], sums[: count - start]
                )
                _keep(sums[: count - start], least.shape[1] - 1, half + start, rows[trial - low])
        for trial in some:
            for c in range(len(slots)):
                own = semblance[slots[c, 0], trial, slots[c, 1]]
                _finish(rows[trial - low], c, box, least[c], own, strength[c, trial])


def scan_panels(panels: Sequence[Panel], slots: Array, trials: Array, out: Array) -> Array:
    """Scan up to PANELS_AT_ONCE that share their offsets and vv.

    Their semblance goes to `out` (gather, trial, component, time), at the gather and component in
    each row of `slots`. Returns (panel, trial, time) the stack's amplitude times the semblance,
    which is negative where the semblance is too low for an event.
    """
    one, count, traces = panels[0], out.shape[3], len(panels[0].offsets)
    absent = 0, -traces % WIDTH
    planes = aligned_zeros((traces + absent[1], _ZEROS + count, PANELS_AT_ONCE), np.complex64)
    for k, panel in enumerate(panels):
        planes[:traces, _ZEROS:, k] = panel.signal
    offsets, present = (
        np.pad(v, absent).astype(_SINGLE) for v in (one.offsets / one.dt, [1] * traces)
    )
    vv = np.pad(one.vv.astype(_SINGLE), (0, 1), "edge")
    in_samples = one.times[0] / one.dt, vv, one.least_step / one.dt
    spread = _Spread(planes.view(_SINGLE), offsets, present, one.law, *in_samples)
    # A point of the grid falls short of the peak beside it.
    least = 0.7 * np.array([panel.least for panel in panels])
    strength = np.empty((len(panels), len(trials), count), np.float32)
    in_threads(_scan, len(trials), spread, trials, one.half, least, slots, out, strength)
    return strength
