"""A trace's envelope, laid along the rays of a plane across the line."""

import math
from typing import NamedTuple

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.kernel import kernel
from multicomp.core.lanes import WIDTH, all_reach, filled, greater, if_at_least, lesser, load, store
from multicomp.core.layer_rays import ray_to
from multicomp.core.threads import in_threads

# A cosine does not vectorise, so this is the series of cos(x pi / 2), from its lowest term.
_QUARTER_COSINE = tuple((-(math.pi**2) / 4) ** k / math.factorial(2 * k) for k in range(6))
_POINTS_AT_ONCE = 256


class Rays(NamedTuple):
    """For each point: the sample `before` its time, the fraction `past` that, its direction, and 1
    or 0 for whether it lies on the trace."""

    before: Array
    past: Array
    direction: Array
    inside: Array


@kernel
def _ray_table(tops: Array, velocity: Array, lateral: Array, depth: Array, out: Array) -> None:
    for i in range(len(lateral)):
        for k in range(len(depth)):
            time, sine = ray_to(tops, velocity, abs(lateral[i]), depth[k])
            out[0, i, k] = 2 * time
            out[1, i, k] = 90 + math.copysign(math.degrees(math.asin(sine)), lateral[i])


def rays_to(tops: Array, velocity: Array, lateral: Array, depth: Array, times: Array) -> Rays:
    table = np.empty((2, len(lateral), len(depth)))
    _ray_table(tops, velocity, lateral, depth, table)
    time, angle = table.reshape(2, -1)
    place, end = (time - times[0]) / (times[1] - times[0]), len(times) - 1
    before = place.clip(0, end - 1).astype(np.uint32)
    rest = (place - before).clip(0, 1), angle, (place >= 0) & (place <= end)
    return Rays(before, *(values.astype(np.float32) for values in rest))


@kernel
def _lay(first: int, last: int, rays: Rays, motion: Array, scale: float, out: Array) -> None:
    """`motion` (group, time, envelope and angle, lane) has a trace in each lane, since those share
    the sample that a point takes."""
    before, past, direction, inside = rays
    tile, (c0, c1, c2, c3, c4, c5) = np.empty((_POINTS_AT_ONCE, WIDTH), np.float32), _QUARTER_COSINE
    for group in range(len(motion)):
        for low in range(first, last, _POINTS_AT_ONCE):
            count = min(_POINTS_AT_ONCE, last - low)
            for n in range(count):
                k = np.uintp(low + n)
                at = 2 * WIDTH * (group * motion.shape[1] + before[k])
                turn = load(motion, at + WIDTH * (3 if past[k] >= 0.5 else 1)) - direction[k]
                apart = greater(turn, 0 - turn)
                apart = lesser(apart, 180 - apart) * scale
                if all_reach(apart, 1) or not inside[k]:
                    store(tile, n * WIDTH, filled(tile, 0))
                    continue
                x, early = lesser(apart * apart, 1), load(motion, at)
                cosine = c0 + x * c1 + x * x * (c2 + x * c3 + x * x * (c4 + x * c5))
                value = cosine * cosine * (early + past[k] * (load(motion, at + 2 * WIDTH) - early))
                store(tile, n * WIDTH, value - if_at_least(apart, 1, value))
            for trace in range(group * WIDTH, min((group + 1) * WIDTH, len(out))):
                lane = np.uintp(trace - group * WIDTH)
                for n in range(count):
                    out[trace, np.uintp(low + n)] = tile[n, lane]


def lay_along(rays: Rays, envelope: Array, angle: Array, width: float) -> Array:
    """(trace, point): the envelope at each ray's time, if the motion then has that ray's direction
    to within `width` degrees."""
    traces, count = envelope.shape
    motion = np.zeros((-(-traces // WIDTH), count, 2, WIDTH), np.float32)
    for trace in range(traces):
        motion[trace // WIDTH, :, :, trace % WIDTH].T[:] = envelope[trace], angle[trace]
    out = np.empty((traces, len(rays.before)), np.float32)
    in_threads(_lay, out.shape[1], rays, motion, 1 / width, out)
    return out
