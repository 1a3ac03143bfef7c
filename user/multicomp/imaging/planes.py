"""A trace's envelope, laid along the rays of a plane across the line."""

import math
from typing import NamedTuple

import numpy as np

from multicomp.core.arrays import Array, aligned_zeros
from multicomp.core.kernel import kernel, plain
from multicomp.core.lanes import (
    WIDTH,
    filled,
    greater,
    if_at_least,
    lesser,
    load,
    store,
)
from multicomp.core.layer_rays import ray_to
from multicomp.core.spectra import quadrature
from multicomp.core.threads import in_threads
from multicomp.core.transposes import put_columns, transpose_into

# A cosine does not vectorise, so this is the series of cos(x pi / 2), from its lowest term.
_QUARTER_COSINE = tuple((-(math.pi**2) / 4) ** k / math.factorial(2 * k) for k in range(6))
_POINTS_AT_ONCE = 256


class Rays(NamedTuple):
    """For each point: the sample `before` its time, the fraction `past` that, the `nearest` sample,
    and its direction. A point that lies off the trace takes the silence after its end."""

    before: Array
    past: Array
    nearest: Array
    direction: Array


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
    before = np.where((place >= 0) & (place <= end), place.clip(0, end), end + 1).astype(np.uint32)
    past = (place - before).clip(0, 1).astype(np.float32)
    return Rays(before, past, before + (past >= 0.5), angle.astype(np.float32))


@kernel
def _envelope(vectors: Array, later: Array, up: Array, across: Array, out: Array) -> None:
    for n in range(len(out)):
        for t in range(out.shape[1]):
            real = np.float64(up[n, t] * vectors[n, 0, t] + across[n, t] * vectors[n, 1, t])
            imaginary = np.float64(up[n, t] * later[n, 0, t] + across[n, t] * later[n, 1, t])
            out[n, t] *= math.sqrt(real * real + imaginary * imaginary)


def envelope_along(vectors: Array, angle: Array, weight: Array) -> Array:
    """That of z,y motion along `angle` degrees from y toward z, times the weight."""
    radians, out = np.float32(np.pi / 180) * angle, weight.copy()
    _envelope(vectors, quadrature(vectors), np.sin(radians), np.cos(radians), out)
    return out


@kernel
def _lay(
    first: int, last: int, rays: Rays, envelope: Array, angle: Array, scale: float, out: Array
) -> None:
    """`envelope` and `angle` (time, lane) have a trace in each lane, since those share the sample
    that a point takes."""
    before, past, nearest, direction = rays
    tile, (c0, c1, c2, c3, c4, c5) = np.empty((_POINTS_AT_ONCE, WIDTH), np.float32), _QUARTER_COSINE
    for low in range(first, last, _POINTS_AT_ONCE):
        count = min(_POINTS_AT_ONCE, last - low)
        for n in range(count):
            k = np.uintp(low + n)
            turn = load(angle, WIDTH * plain(nearest[k])) - direction[k]
            apart = greater(turn, 0 - turn)
            store(tile, n * WIDTH, lesser(apart, 180 - apart) * scale)
        for n in range(count):
            k, apart = np.uintp(low + n), load(tile, n * WIDTH)
            x, at = apart * apart, WIDTH * plain(before[k])
            cosine = c0 + x * c1 + x * x * (c2 + x * c3 + x * x * (c4 + x * c5))
            early = load(envelope, at)
            value = cosine * cosine * (early + past[k] * (load(envelope, at + WIDTH) - early))
            store(tile, n * WIDTH, if_at_least(filled(tile, 1), x, value))
        transpose_into(tile, count, out, low)


def traces_at_once(rays: Rays, samples: int) -> int:
    """So many fill the lanes, and have planes of 16 MiB at most."""
    count = max((1 << 22) // (len(rays.before) + 8 * samples), 1)
    return count - count % WIDTH or count


def lay_along(rays: Rays, envelope: Array, angle: Array, width: float, out: Array) -> None:
    """`out` (trace, point) gets the envelope at each ray's time, if the motion then has that ray's
    direction to within `width` degrees."""
    for first in range(0, len(out), WIDTH):
        motion, some = (
            aligned_zeros((2, angle.shape[1] + 2, WIDTH), np.float32),
            slice(first, first + WIDTH),
        )
        for rows, columns in zip((envelope, angle), motion, strict=True):
            put_columns(np.ascontiguousarray(rows[some], np.float32), columns, 0)
        in_threads(_lay, out.shape[1], rays, *motion, 1 / width, out[some])
