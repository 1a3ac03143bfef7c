"""Forward and inverse moveout (Li 1992, eq. 2-8, and other laws)."""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.arrays import Array, Shape, as_vectors, per_trace, spread, with_axes
from multicomp.core.errors import require, require_choice, require_not_negative, require_positive
from multicomp.core.kernel import kernel
from multicomp.core.pieces import PIECE
from multicomp.core.shift import sinc_weights
from multicomp.core.threads import in_threads
from multicomp.core.traveltime import LAWS, reflection_times

TAPS, FRACTIONS = 8, 1024
MUTED = -1.0


@kernel
def _fill_table(table: Array) -> None:
    weights = np.empty(TAPS)
    for row in range(FRACTIONS):
        sinc_weights(row / FRACTIONS, weights)
        for tap in range(TAPS):
            table[row * TAPS + tap] = weights[tap]


@cache
def _table() -> Array:
    table = np.empty(FRACTIONS * TAPS, np.float32)
    _fill_table(table)
    return table


@kernel
def _mark_stretched(places: Array, least_step: float, kept: Array) -> None:
    """The stretch is 1 / step - 1, where step is how far the input moves for one output sample."""
    later = places[1:]
    for k in range(len(later)):
        kept[k] &= later[k] - places[k] >= least_step
    kept[-1] = kept[max(len(kept) - 2, 0)]


@kernel
def _invert(places: Array, kept: Array, out: Array) -> None:
    out[:] = MUTED
    count = len(places)
    for k in range(count - 1):
        if kept[k]:
            start = max(int(np.ceil(places[k] - 1e-6)), 0)
            for t in range(start, min(int(min(places[k + 1], count) + 1e-6) + 1, count)):
                out[t] = max(k + (t - places[k]) / (places[k + 1] - places[k]), 0.0)


@kernel
def _resample(samples: Array, steps: Array, table: Array, padded: Array, out: Array) -> None:
    body = padded[TAPS // 2 - 1 :]
    for t in range(len(samples)):
        body[t] = samples[t]
    for t in range(len(out)):
        total = np.float32(0)
        if steps[t] >= 0:
            start, row = np.uint64(steps[t] // FRACTIONS), np.uint64(steps[t] % FRACTIONS * TAPS)
            for tap in range(TAPS):
                total += table[row + np.uint64(tap)] * padded[start + np.uint64(tap)]
        out[t] = total


@kernel
def _move(
    first: int,
    last: int,
    vectors: Array,
    law: int,
    times: Array,
    dt: float,
    offsets: Array,
    velocities: Array,
    which: Array,
    least_step: float,
    inverse: bool,
    table: Array,
    out: Array,
) -> None:
    count, rows = len(times), velocities.shape[1]
    places, inverted = np.empty((rows, count)), np.empty((rows, count))
    kept, steps = np.empty(count, np.bool_), np.empty(count, np.int64)
    padded = np.zeros(count + TAPS, np.float32)
    start, rate = times[0], 1 / dt
    for trace in range(first, last):
        kept[:] = True
        for row in range(rows):
            v, place = velocities[which[trace], row], places[row]
            for low in range(0, count, v.shape[1]):
                piece = slice(low, low + v.shape[1])
                reflection_times(law, offsets[trace], times[piece], v[0], v[1], v[2], place[piece])
            if offsets[trace] == 0:
                for t in range(count):
                    place[t] = times[t]
            for t in range(count):
                place[t] = (place[t] - start) * rate
            _mark_stretched(place, least_step, kept)
        if inverse:
            for row in range(rows):
                _invert(places[row], kept, inverted[row])
            kept[:] = True
        sources = inverted if inverse else places
        for row in range(rows):
            for t in range(count):
                kept[t] &= (sources[row, t] > -1e-6) & (sources[row, t] < count - 1 + 1e-6)
        for component in range(vectors.shape[1]):
            if component < rows:
                place = sources[component]
                for t in range(count):
                    steps[t] = np.int64(place[t] * FRACTIONS + 0.5) if kept[t] else -1
            _resample(vectors[trace, component], steps, table, padded, out[trace, component])


def law_velocities(
    law: str, vnmo: ArrayLike, vh: ArrayLike | None, vv: ArrayLike | None, gamma: ArrayLike
) -> list[Array]:
    """The three parameters that `reflection_times` takes."""
    require_choice("law", law, LAWS)
    given = {"vnmo": vnmo, "vh": vnmo if vh is None else vh}
    given |= {"gamma": gamma} if law == "converted" else {"vv": vnmo if vv is None else vv}
    arrays = [np.asarray(values, float) for values in given.values()]
    for name, values in zip(given, arrays, strict=True):
        require_positive(**{name: values.min()})
    require(law != "converted" or arrays[2].min() >= 1, "gamma is vp/vs; give 1 or more")
    return arrays


def moveout_time(
    t0: ArrayLike,
    offset: ArrayLike,
    vnmo: ArrayLike,
    vh: ArrayLike | None = None,
    vv: ArrayLike | None = None,
    *,
    law: str = "li",
    gamma: ArrayLike = 2.0,
) -> Array:
    """The reflection time by one of the laws of `correct_moveout`. All arguments broadcast.

    Parameters
    ----------
    t0 : array_like
        Two-way time at zero offset, in seconds.
    offset : array_like
        Offset, in any unit of length.
    vnmo : array_like
        Short-spread velocity, in the unit of `offset` per second.
    vh : array_like, optional
        Horizontal velocity. By default `vnmo`.
    vv : array_like, optional
        Vertical velocity. By default `vnmo`.
    law : {"li", "hyperbola", "alkhalifah", "converted"}
        The law of moveout.
    gamma : array_like
        vp/vs of a converted wave.

    Returns
    -------
    ndarray
        Two-way times, in seconds.

    References
    ----------
    Li (1992), eq. 2-8; Alkhalifah and Tsvankin (1995).
    """
    offsets, *rest = np.broadcast_arrays(offset, t0, *law_velocities(law, vnmo, vh, vv, gamma))
    columns = np.array([np.ravel(values) for values in rest], float)
    out = np.empty(offsets.size)
    _each_time(LAWS.index(law), np.array(offsets, float).ravel(), columns, out)
    return out.reshape(offsets.shape)


@kernel
def _each_time(law: int, offsets: Array, columns: Array, out: Array) -> None:
    for k in range(len(out)):
        t0, vnmo, vh, third = columns[0, k : k + 1], columns[1, k:], columns[2, k:], columns[3, k:]
        reflection_times(law, offsets[k], t0, vnmo, vh, third, out[k:])


def _by_trace(
    parameters: list[Array], axes: Shape, components: int, count: int
) -> tuple[Array, Array]:
    """The distinct sets (set, component or 1, parameter, time), and each trace's set.

    If none changes with time, they are just one piece long.
    """
    shaped = [p[:, None] if p.shape == (components,) else np.atleast_2d(p) for p in parameters]
    for values in shaped:
        spread("a velocity", values, (*axes, components, count))
    *lead, rows, times = np.broadcast_shapes(*(p.shape for p in shaped))
    count = count if times > 1 else min(count, PIECE)
    sets = np.stack([np.broadcast_to(p, (*lead, rows, count)) for p in shaped], -2)
    sets = np.ascontiguousarray(sets.reshape(-1, rows, 3, count))
    return sets, np.broadcast_to(np.arange(len(sets)).reshape(lead), axes).flatten()


def correct_moveout(
    data: ArrayLike,
    dt: float,
    offset: ArrayLike,
    vnmo: ArrayLike,
    vh: ArrayLike | None = None,
    vv: ArrayLike | None = None,
    *,
    t0: float = 0.0,
    law: str = "li",
    gamma: ArrayLike = 2.0,
    inverse: bool = False,
    stretch: float = 0.5,
) -> Array:
    """Flatten reflections, or with `inverse` put their moveout back.

    "li" is t^2 = t0^2 + x^2/vnmo^2 + x^2 (1/vh^2 - 1/vnmo^2) x^2 / (x^2 + vv^2 t0^2).
    "alkhalifah" takes vh^2 = vnmo^2 (1 + 2 eta). "converted" is the exact PS time of a uniform
    layer with vnmo^2 = vp vs and gamma = vp/vs. A velocity is a number, one for each component,
    or an array that broadcasts to the data. A sample is muted on all components where any is
    stretched by more than `stretch`.

    Parameters
    ----------
    data : array_like (..., component, time)
        The traces.
    dt : float
        Sample interval, in seconds.
    offset : array_like (...)
        The offset of each trace, in any unit of length.
    vnmo : array_like
        Short-spread velocity, in the unit of `offset` per second.
    vh : array_like, optional
        Horizontal velocity. By default `vnmo`.
    vv : array_like, optional
        Vertical velocity. By default `vnmo`.
    t0 : float
        Time of the first sample, in seconds.
    law : {"li", "hyperbola", "alkhalifah", "converted"}
        The law of moveout.
    gamma : array_like
        vp/vs of a converted wave.
    inverse : bool
        Whether to put the moveout back.
    stretch : float
        Largest relative stretch that is kept.

    Returns
    -------
    ndarray (..., component, time)
        The corrected traces.

    References
    ----------
    Li (1992), eq. 2-8; Alkhalifah and Tsvankin (1995).
    """
    require_positive(dt=dt)
    require_not_negative(stretch=stretch)
    vectors, axes = as_vectors(data)
    components, count = vectors.shape[1:]
    parameters = law_velocities(law, vnmo, vh, vv, gamma)
    velocities, which = _by_trace(parameters, axes, components, count)
    out = np.empty_like(vectors)
    in_threads(
        _move,
        len(vectors),
        vectors,
        LAWS.index(law),
        t0 + float(dt) * np.arange(count),
        float(dt),
        per_trace("offset", offset, axes),
        velocities,
        which,
        (1 - 1e-9) / (1 + stretch),
        bool(inverse),
        _table(),
        out,
    )
    return with_axes(out, axes)
