"""Kirchhoff time migration of a stacked vector section along its line."""

import math
from functools import partial

import numpy as np

from multicomp.core.arrays import Array, aligned_zeros
from multicomp.core.kernel import inner, kernel
from multicomp.core.lanes import WIDE, load_wide, store
from multicomp.core.scratch import lent
from multicomp.core.spectra import fast_length, spectra_of, traces_of
from multicomp.core.threads import in_batches, in_threads
from multicomp.core.transposes import put_columns, transposed

_OVERSAMPLING, _AT_ONCE = 4, 16
PLACE, HALF, WEIGHT = range(3)
# A triangle of up to this half-width is summed directly, so many samples at a time.
_DIRECT, _TAPS = 6, 4
# So many smoothed rows are stacked in one pass.
_ROWS = 8
# A transform halves the sample interval. It is halved again from so many samples on either side,
# which is faster, and right to 0.00001 at every frequency of the data.
_SIDE = 8
_AWAY = np.arange(_SIDE) + 0.5
_MIDWAY = tuple((np.sinc(_AWAY) * np.kaiser(4 * _SIDE + 1, 12)[2 * _SIDE + 1 :: 2]).astype("f4"))


@kernel
def _hyperbolas(times: Array, velocity: Array, dx: float, reach: int, out: Array) -> None:
    """`out` (top, traces apart, 3) starts as zeros. Each point that is used gets its place among
    the finer samples, the half-width of the smoothing there, and its weight."""
    rate, end = _OVERSAMPLING / (times[1] - times[0]), _OVERSAMPLING * len(times) - 1
    for apart in range(out.shape[1]):
        taper = 0.5 - 0.5 * math.cos(math.pi * min(2 * (1 - apart / (reach + 1)), 1.0))
        for k in range(len(times)):
            if times[k] <= 0:
                continue
            time = math.sqrt(times[k] ** 2 + (2 * apart * dx / velocity[k]) ** 2)
            place, cosine = (time - times[0]) * rate, times[k] / time
            # A triangle as wide as the step in time between traces keeps out aliases.
            wide = max(int(min(4 * apart * dx * dx / (time * velocity[k] ** 2) * rate, 1e9)), 1)
            if cosine > 0.5 and wide <= int(min(place, 1e9)) < end - wide:
                # With this weight a flat reflector keeps its amplitude. Dips fade from 45 to 60.
                weight = dx * cosine * math.sqrt(2 / (math.pi * time)) / velocity[k] / wide**2
                out[k, apart, PLACE], out[k, apart, HALF] = place, wide
                out[k, apart, WEIGHT] = weight * taper * min((cosine - 0.5) / 0.207, 1.0)


@kernel
def _sum_twice(first: int, last: int, fine: Array, out: Array) -> None:
    """Summed twice, a trace gives any triangle smoothing as a second difference."""
    once, twice = np.zeros(last - first), np.zeros(last - first)
    for t in range(len(out)):
        samples, sums = fine[t, first:last], out[t, first:last]
        for n in range(len(once)):
            sums[n] = twice[n] = twice[n] + once[n]
            once[n] += samples[n]


@inner
def _smooth_directly(fine: Array, place: float, half: int, weight: float, out: Array) -> None:
    """The triangle about a place between samples."""
    i, size = int(place), fine.shape[1]
    if half == 1:
        near, far = np.float32(weight * (1 - place + i)), np.float32(weight * (place - i))
        for at in range(i * size, (i + 1) * size, WIDE):
            store(out, at - i * size, near * load_wide(fine, at) + far * load_wide(fine, at + size))
        return
    for row in range(i + 1 - half, i + 1 + half, _TAPS):
        a, b = _tap(row - place, half, weight), _tap(row + 1 - place, half, weight)
        c, d = _tap(row + 2 - place, half, weight), _tap(row + 3 - place, half, weight)
        for n in range(0, size, WIDE):
            at = row * size + n
            summed = a * load_wide(fine, at) + b * load_wide(fine, at + size)
            summed += c * load_wide(fine, at + 2 * size) + d * load_wide(fine, at + 3 * size)
            store(out, n, summed + load_wide(out, n) if row > i + 1 - half else summed)


@inner
def _tap(distance: float, half: int, weight: float) -> np.float32:
    return np.float32(weight * max(half - abs(distance), 0.0))


@inner
def _smooth_by_sums(twice: Array, place: float, half: int, weight: float, out: Array) -> None:
    i = int(place)
    near, far = weight * (1 - place + i), weight * (place - i)
    for n in range(twice.shape[1]):
        early = twice[i - half, n] - 2 * twice[i, n] + twice[i + half, n]
        late = twice[i + 1 - half, n] - 2 * twice[i + 1, n] + twice[i + 1 + half, n]
        out[n] = near * early + far * late


@inner
def _stack_rows(rows: Array, places: Array, count: int, out: Array) -> None:
    """Add the rows that start at the first `count` places, which is an even number."""
    for n in range(0, len(out), 2 * WIDE):
        one, two = load_wide(out, n), load_wide(out, n + WIDE)
        for k in range(0, count, 2):
            left, right = places[k] + n, places[k + 1] + n
            one += load_wide(rows, left) + load_wide(rows, right)
            two += load_wide(rows, left + WIDE) + load_wide(rows, right + WIDE)
        store(out, n, one)
        store(out, n + WIDE, two)


@kernel
def _sum_along(
    first: int,
    last: int,
    fine: Array,
    twice: Array,
    points: Array,
    start: int,
    components: int,
    out: Array,
) -> None:
    """All are by time, so that one point of a hyperbola serves a whole row of traces."""
    fine, twice, out = lent(fine), lent(twice), lent(out)
    margin = (points.shape[1] * components + 3 * WIDE) // WIDE * WIDE
    size = fine.shape[1] + margin
    room, places = np.zeros(margin + _ROWS * size + WIDE, np.float32), np.empty(2 * _ROWS, np.intp)
    rows = room[-np.intp(room.ctypes.data) % (4 * WIDE) // 4 :]
    for k in range(first, last):
        count = 0
        for apart in range(points.shape[1]):
            place, weight = points[k, apart, PLACE], points[k, apart, WEIGHT] / (1 if apart else 2)
            half, at = int(points[k, apart, HALF]), margin + count // 2 * size
            if weight == 0:
                continue
            if half <= _DIRECT:
                _smooth_directly(fine, place, half, weight, rows[at:])
            else:
                _smooth_by_sums(twice, place, half, weight, rows[at:])
            places[count] = at + (start - apart) * components
            places[count + 1], count = at + (start + apart) * components, count + 2
            if count == len(places):
                _stack_rows(rows, places, count, out[k])
                count = 0
        _stack_rows(rows, places, count, out[k])


@kernel
def _halve_interval(first: int, last: int, coarse: Array, out: Array) -> None:
    """`coarse` has `_SIDE` more rows at each end."""
    size = coarse.shape[1]
    for row in range(first, last):
        for n in range(0, size, WIDE):
            at = (row + _SIDE) * size + n
            own = load_wide(coarse, at)
            between = _MIDWAY[0] * (own + load_wide(coarse, at + size))
            for k in range(1, _SIDE):
                pair = load_wide(coarse, at - k * size) + load_wide(coarse, at + (k + 1) * size)
                between += _MIDWAY[k] * pair
            store(out, 2 * row * size + n, own)
            store(out, (2 * row + 1) * size + n, between)


def _refine(traces: Array, half_derivative: Array, out: Array, some: slice) -> None:
    length = 2 * len(half_derivative) - 2
    spectra = spectra_of(traces[some], length)
    spectra *= half_derivative
    put_columns(np.ascontiguousarray(traces_of(spectra, 2 * length, len(out))), out, some.start)


class Migration:
    """One operator for all components, which sums the traces within `reach`."""

    def __init__(self, times: Array, velocity: Array, dx: float, reach: int) -> None:
        self._times, self._velocity, self._dx, self._reach = times, velocity, float(dx), reach
        cycles = np.fft.rfftfreq(fast_length(max(2 * len(times), len(times) + _SIDE)))
        delay = np.exp(-1j * np.pi * _SIDE * cycles)
        response = 2 * np.sqrt(-2j * np.pi * cycles / (times[1] - times[0])) * delay
        self._half_derivative = response.astype("c8")
        self._last = np.empty((0, 0, 3)), 0

    def _traced(self, traces: int) -> tuple[Array, int]:
        """The hyperbolas, which mostly serve the next block too, and how many samples to sum twice.

        Only early hyperbolas are steep enough to need that.
        """
        found = self._last
        if found[0].shape[1] != traces:
            points = np.zeros((len(self._times), traces, 3))
            _hyperbolas(self._times, self._velocity, self._dx, self._reach, points)
            ends = points[..., PLACE] + points[..., HALF] + 2
            self._last = found = points, int(ends.max(initial=0, where=points[..., HALF] > _DIRECT))
        return found

    def _fine(self, traces: Array) -> Array:
        """Their half derivative, finely sampled, as (time, trace)."""
        count, columns = 2 * traces.shape[1], len(traces) + -len(traces) % WIDE
        coarse = aligned_zeros((count + 2 * _SIDE, columns), np.float32)
        in_batches(partial(_refine, traces, self._half_derivative, coarse), len(traces), _AT_ONCE)
        fine = aligned_zeros((2 * count + _TAPS, columns), np.float32)
        in_threads(_halve_interval, count, coarse, fine)
        return fine

    def apply(self, vectors: Array, keep: slice) -> Array:
        """The migrated traces `keep`."""
        fine = self._fine(vectors.reshape(-1, len(self._times)))
        count, columns = len(self._times), fine.shape[1]
        points, summed = self._traced(min(self._reach + 1, len(vectors)))
        twice = np.empty((summed, columns))
        in_threads(_sum_twice, columns, fine, twice)
        (start, stop, _), components = keep.indices(len(vectors)), vectors.shape[1]
        kept = (stop - start) * components
        out = aligned_zeros((count, kept + -kept % (2 * WIDE)), np.float32)
        in_threads(_sum_along, count, fine, twice, points, start, components, out)
        return transposed(out)[:kept].reshape(-1, components, count)
