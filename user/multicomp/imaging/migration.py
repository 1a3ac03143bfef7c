"""Kirchhoff time migration of a stacked vector section along its line."""

import math

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.kernel import kernel
from multicomp.core.spectra import fast_length, spectra_of, traces_of
from multicomp.core.threads import in_threads
from multicomp.core.transposes import put_columns, transposed

_OVERSAMPLING, _AT_ONCE = 4, 16
PLACE, WIDE, WEIGHT = range(3)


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
                out[k, apart, PLACE], out[k, apart, WIDE] = place, wide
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


@kernel
def _sum_along(
    first: int, last: int, fine: Array, twice: Array, points: Array, start: int, out: Array
) -> None:
    """All are by time, so that one point of a hyperbola serves a whole row of traces."""
    _, count, components = out.shape
    margin, rows = points.shape[1] * components, out.reshape(len(out), -1)
    padded = np.zeros(fine.shape[1] + 2 * margin, np.float32)
    smoothed = padded[margin:-margin]
    for k in range(first, last):
        for apart in range(points.shape[1]):
            place, weight = points[k, apart, PLACE], points[k, apart, WEIGHT] / (1 if apart else 2)
            if weight == 0:
                continue
            i, wide = int(place), int(points[k, apart, WIDE])
            near, far = weight * (1 - place + i), weight * (place - i)
            if wide == 1:
                for n in range(len(smoothed)):
                    smoothed[n] = np.float32(near) * fine[i, n] + np.float32(far) * fine[i + 1, n]
            else:
                for n in range(len(smoothed)):
                    early = twice[i - wide, n] - 2 * twice[i, n] + twice[i + wide, n]
                    late = twice[i + 1 - wide, n] - 2 * twice[i + 1, n] + twice[i + 1 + wide, n]
                    smoothed[n] = near * early + far * late
            left = np.uintp(margin + (start - apart) * components)
            right = np.uintp(margin + (start + apart) * components)
            for n in range(count * components):
                rows[k, n] += padded[left + np.uintp(n)] + padded[right + np.uintp(n)]


def _refine(first: int, last: int, traces: Array, half_derivative: Array, out: Array) -> None:
    """Of these batches of traces."""
    length = 2 * len(half_derivative) - 2
    for start in range(first * _AT_ONCE, last * _AT_ONCE, _AT_ONCE):
        spectra = spectra_of(traces[start : start + _AT_ONCE], length)
        spectra *= half_derivative
        fine = traces_of(spectra, _OVERSAMPLING * length, len(out))
        put_columns(np.ascontiguousarray(fine), out, start)


class Migration:
    """One operator for all components, which sums the traces within `reach`."""

    def __init__(self, times: Array, velocity: Array, dx: float, reach: int) -> None:
        self._times, self._velocity, self._dx, self._reach = times, velocity, float(dx), reach
        frequencies = np.fft.rfftfreq(fast_length(2 * len(times)), times[1] - times[0])
        self._half_derivative = (_OVERSAMPLING * np.sqrt(-2j * np.pi * frequencies)).astype("c8")
        self._last = np.empty((0, 0, 3)), 0

    def _traced(self, traces: int) -> tuple[Array, int]:
        """The hyperbolas, which mostly serve the next block too, and the samples that are smoothed.

        Late hyperbolas are flat, and need no smoothing.
        """
        found = self._last
        if found[0].shape[1] != traces:
            points = np.zeros((len(self._times), traces, 3))
            _hyperbolas(self._times, self._velocity, self._dx, self._reach, points)
            ends = points[..., PLACE] + points[..., WIDE] + 2
            self._last = found = points, int(ends.max(initial=0, where=points[..., WIDE] > 1))
        return found

    def apply(self, vectors: Array, keep: slice) -> Array:
        """The migrated traces `keep`."""
        count, traces = len(self._times), vectors.reshape(-1, len(self._times))
        fine = np.empty((_OVERSAMPLING * count, len(traces)), np.float32)
        in_threads(_refine, -(-len(traces) // _AT_ONCE), traces, self._half_derivative, fine)
        points, smoothed = self._traced(min(self._reach + 1, len(vectors)))
        twice = np.empty((smoothed, len(traces)))
        in_threads(_sum_twice, len(traces), fine, twice)
        start, stop, _ = keep.indices(len(vectors))
        out = np.zeros((count, stop - start, vectors.shape[1]), np.float32)
        in_threads(_sum_along, count, fine, twice, points, start, out)
        return transposed(out.reshape(count, -1)).reshape(*out.shape[1:], count)
