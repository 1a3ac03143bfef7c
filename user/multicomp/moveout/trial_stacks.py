"""Semblance along every trial curve of a scan.

Eight output samples at a time take their input from nearly contiguous samples, so the linear
interpolation is a weighted sum of a few shifted loads. Components share the curves.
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
    all_reach,
    filled,
    floor,
    greater,
    highest,
    if_at_least,
    lesser,
    load,
    store,
)
from multicomp.core.scratch import scratch
from multicomp.core.threads import in_threads
from multicomp.core.traveltime import CONVERTED, reflection_times
from multicomp.moveout.semblance import Panel

# So many samples of all the traces stay in the cache for so many trials.
_CHUNK, _TRIALS = 512, 8
# A curve is first found at every eighth sample, and judged in groups of eight such knots.
_GROUP, _KNOTS = WIDTH * WIDTH, _CHUNK // WIDTH + WIDTH
# Zeros at each end of a trace, which loads may reach.
_PAD = 2 * WIDTH
# Under this third difference at every eighth sample, parabolas give a curve to its rounding error.
_SMOOTH = 4e-3
_RAMP = np.arange(WIDTH, dtype=np.float32)
_SINGLE: Any = np.float32


class _Gather(NamedTuple):
    """`planes` (trace, part, time) are the real and imaginary parts of each component, padded.

    All times are in samples, and `offsets` in samples at a velocity of 1. `vv` is padded too.
    """

    planes: Array
    offsets: Array
    law: int
    start: float
    samples: int
    vv: Array
    least_step: float


@inner
def _add(sums: Array, at: int, real: Lanes, imaginary: Lanes) -> None:
    store(sums, at, load(sums, at) + real)
    store(sums, at + _CHUNK, load(sums, at + _CHUNK) + imaginary)
    at += 2 * _CHUNK
    store(sums, at, load(sums, at) + real * real + imaginary * imaginary)


@inner
def _is_gentle(knots: Array, k: int, least_step: float, end: int, shapes: Array) -> bool:
    """Whether a group is smooth, hardly stretched, and nowhere near being muted.

    `shapes` gets for each of its eight parts a base sample, and the parabola of the way past that.
    """
    a, b, c, d = load(knots, k), load(knots, k + 1), load(knots, k + 2), load(knots, k + 3)
    drift, bend = b - a - WIDTH, (c - b) - (b - a)
    rough, base = (d - c) - (c - b) - bend, floor(a + lesser(drift, 0) - 0.04)
    room = lesser(lesser(0.9**2 - drift * drift, 0.3**2 - bend * bend), _SMOOTH**2 - rough * rough)
    inside = lesser(lesser(base, end - WIDTH - 4 - base), drift - 0.3 + WIDTH * (1 - least_step))
    store(shapes, 0, base)
    store(shapes, WIDTH, a - base)
    store(shapes, 2 * WIDTH, drift)
    store(shapes, 3 * WIDTH, bend)
    return all_reach(room, 0) & all_reach(inside, 0)


@inner
def _add_gentle(planes: Array, trace: int, shapes: Array, first: int, sums: Array) -> None:
    """Three taps reach all the places of eight samples, and mostly two do."""
    parts, size, x = planes.shape[1], planes.shape[2], load(_RAMP, 0) / WIDTH
    curve, row = x * (x - 1) / 2, trace * parts * size + _PAD
    for j in range(WIDTH):
        past = shapes[1, j] + shapes[2, j] * x + shapes[3, j] * curve
        a, out, early = row + int(shapes[0, j]), first + WIDTH * j, 1 - past
        if all_reach(early, 0):
            for _ in range(parts >> 1):
                real = early * load(planes, a) + past * load(planes, a + 1)
                imaginary = early * load(planes, a + size) + past * load(planes, a + size + 1)
                _add(sums, out, real, imaginary)
                a, out = a + 2 * size, out + 3 * _CHUNK
            continue
        early, late = greater(early, 0), greater(past - 1, 0)
        middle = 1 - early - late
        for _ in range(parts >> 1):
            b = a + size
            _add(
                sums,
                out,
                early * load(planes, a) + middle * load(planes, a + 1) + late * load(planes, a + 2),
                early * load(planes, b) + middle * load(planes, b + 1) + late * load(planes, b + 2),
            )
            a, out = a + 2 * size, out + 3 * _CHUNK


@inner
def _add_any(
    planes: Array, trace: int, places: Array, first: int, last: int, least_step: float, sums: Array
) -> None:
    """Samples that are stretched much, or of which some are muted."""
    parts, size, ramp = planes.shape[1], planes.shape[2], load(_RAMP, 0)
    end, folds = size - 2 * _PAD - 1, sums.size - _CHUNK
    for k in range(first, last, WIDTH):
        place = load(places, k)
        live = if_at_least(place, 0, 1) - if_at_least(place, end, 1)
        live = if_at_least(load(places, k + 1) - place, least_step, live)
        if all_reach(0 - live, 0):
            continue
        store(sums, folds + k, load(sums, folds + k) + live)
        late = place - ramp
        low = end - int(highest(if_at_least(live, 1, end + 1 - floor(late)))) + 1
        high = int(highest(if_at_least(live, 1, late + WIDTH))) - WIDTH + 1
        for part in range(parts >> 1):
            real = imaginary = filled(planes, 0)
            row = (trace * parts + 2 * part) * size + _PAD
            for tap in range(low, high + 1):
                weight = greater(live - greater(late - tap, tap - late), 0)
                real += weight * load(planes, row + tap)
                imaginary += weight * load(planes, row + size + tap)
            _add(sums, 3 * _CHUNK * part + k, real, imaginary)


@inner
def _law_rows(g: _Gather, first: int, step: int, vnmo: float, vh: float, room: Array) -> Array:
    """Five rows for `reflection_times` at every `step`, with vnmo as the unit of velocity."""
    count, room[:] = len(room) // 5, 1
    rows, vv = room.reshape(5, count), g.vv[first:]
    times, third, start, slowness = rows[0], rows[3], _SINGLE(g.start + first), _SINGLE(1 / vnmo)
    for k in range(count):
        times[k] = start + _SINGLE(np.int32(k * step))
    for k in range(count):
        third[k] = vv[np.uintp(k * step)] * slowness if vv[0] else _SINGLE(1)
    for row in range(2, 4 if g.law == CONVERTED else 3):
        own = rows[row]
        for k in range(count):
            own[k] = vh / vnmo
    return rows


@inner
def _find_places(law: int, offset: float, start: float, low: int, high: int, rows: Array) -> None:
    """Fill the last row from those of `_law_rows`."""
    out = rows[4, low:high]
    reflection_times(
        law, offset, rows[0, low:high], rows[1, low:], rows[2, low:], rows[3, low:], out
    )
    for k in range(len(out)):
        out[k] -= start


@inner
def _stack_chunk(g: _Gather, first: int, vnmo: float, vh: float, sums: Array) -> None:
    """The sums of one trial from sample `first` on.

    They are rows of the stack's two parts and the energy for each component, and then the fold.
    """
    every = _law_rows(g, first, plain(1), vnmo, vh, scratch(5 * (_CHUNK + WIDTH), _SINGLE))
    sparse = _law_rows(g, first, plain(WIDTH), vnmo, vh, scratch(5 * _KNOTS, _SINGLE))
    tops, near, far, third, knots = sparse[0], sparse[1], sparse[2], sparse[3], sparse[4]
    planes, places, start = g.planes, every[4], _SINGLE(g.start)
    shapes, folds = (
        scratch(4 * WIDTH, _SINGLE).reshape(4, WIDTH),
        np.zeros(_CHUNK // _GROUP, _SINGLE),
    )
    sums.reshape(-1)[:], groups = 0, min(len(folds), -((first - g.samples) // _GROUP))
    for trace in range(len(g.offsets)):
        offset, low = _SINGLE(g.offsets[trace] / vnmo), plain(0)
        reflection_times(g.law, offset, tops, near, far, third, knots)
        for k in range(_KNOTS):
            knots[k] -= start
        for group in range(groups + 1):
            high = group * _GROUP
            if group < groups and not _is_gentle(
                knots, group * WIDTH, g.least_step, g.samples, shapes
            ):
                continue
            if low < high:
                _find_places(g.law, offset, start, low, high + WIDTH, every)
                _add_any(planes, trace, places, low, high, g.least_step, sums)
            if group < groups:
                _add_gentle(planes, trace, shapes, high, sums)
                folds[group], low = folds[group] + 1, high + _GROUP
    for k in range(0, _CHUNK, WIDTH):
        at = sums.size - _CHUNK + k
        store(sums, at, load(sums, at) + folds[k // _GROUP])


@inner
def _keep(sums: Array, traces: int, first: int, half: int, out: Array) -> None:
    """Rows of the stack's power and of the most that it could be for each component, then the fold.

    They start with `half` zeros.
    """
    count, fold = min(_CHUNK, out.shape[1] - 2 * half - first), sums[-1]
    for c in range(len(sums) // 3):
        real, imaginary, energy = sums[3 * c], sums[3 * c + 1], sums[3 * c + 2]
        power, most = out[2 * c, half + first :], out[2 * c + 1, half + first :]
        for k in range(count):
            power[k] = real[k] * real[k] + imaginary[k] * imaginary[k]
            # A few traces agree by chance, so the fold counts as at least a quarter of all.
            most[k] = energy[k] * max(fold[k], _SINGLE(traces / 4))
    kept = out[-1, half + first :]
    for k in range(count):
        kept[k] = fold[k]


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
    gather: _Gather,
    trials: Array,
    half: int,
    least: Array,
    components: Array,
    semblance: Array,
    strength: Array,
) -> None:
    count, box = gather.samples, np.ones(2 * half + 1, _SINGLE)
    sums = np.empty((3 * len(components) + 1, _CHUNK), _SINGLE)
    rows = np.zeros((_TRIALS, 2 * len(components) + 1, count + 2 * half), _SINGLE)
    for low in range(first, last, _TRIALS):
        some = range(low, min(low + _TRIALS, last))
        for start in range(0, count, _CHUNK):
            for trial in some:
                _stack_chunk(gather, start, trials[trial, 0], trials[trial, 1], sums)
                _keep(sums, len(gather.offsets), start, half, rows[trial - low])
        for trial in some:
            for c in range(len(components)):
                own = semblance[trial, components[c]]
                _finish(rows[trial - low], c, box, least[c], own, strength[c, trial])


def scan_panels(panels: Sequence[Panel], components: Array, trials: Array, out: Array) -> Array:
    """Put the semblance of panels that share their traces and vv in `out` (trial, component, time).

    Returns (panel, trial, time) the stack's amplitude times the semblance, which is negative where
    the semblance is too low for an event.
    """
    one, count = panels[0], out.shape[2]
    planes = np.zeros((len(one.offsets), 2 * len(panels), count + 2 * _PAD), np.float32)
    for k, panel in enumerate(panels):
        planes[:, 2 * k, _PAD:-_PAD] = panel.signal.real
        planes[:, 2 * k + 1, _PAD:-_PAD] = panel.signal.imag
    vv = np.pad(one.vv.astype(np.float32), (0, _KNOTS * WIDTH), "edge")
    in_samples = one.times[0] / one.dt, count, vv, one.least_step / one.dt
    gather = _Gather(planes, one.offsets / one.dt, one.law, *in_samples)
    # A point of the grid falls short of the peak beside it.
    least = 0.7 * np.array([panel.least for panel in panels])
    strength = np.empty((len(panels), len(trials), count), np.float32)
    in_threads(_scan, len(trials), gather, trials, one.half, least, components, out, strength)
    return strength
