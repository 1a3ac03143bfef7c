"""Kirchhoff time migration of a stacked vector section along its line."""

import math

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.kernel import kernel
from multicomp.core.spectra import fast_length, spectra_of
from multicomp.core.threads import in_threads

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
def _sum_twice(fine: Array, out: Array) -> None:
    """Summed twice, a trace gives any triangle smoothing as a second difference."""
    once, twice = np.zeros((2, fine.shape[1]))
    for t in range(len(out)):
        for n in range(len(once)):
            out[t, n] = twice[n] = twice[n] + once[n]
            once[n] += fine[t, n]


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
    length = 2 * len(half_derivative) - 2
    spectra = np.zeros((min(_AT_ONCE, last - first), _OVERSAMPLING * length // 2 + 1), np.complex64)
    for start in range(first, last, _AT_ONCE):
        some = traces[start : min(start + _AT_ONCE, last)]
        own = spectra[: len(some)]
        np.multiply(spectra_of(some, length), half_derivative, out=own[:, : len(half_derivative)])
        out[:, start : start + len(some)] = np.fft.irfft(own)[:, : len(out)].T


def migrate(
    vectors: Array, times: Array, velocity: Array, dx: float, reach: int, keep: slice
) -> Array:
    """The traces `keep`, summed from those within `reach`, with one operator for all components."""
    count, traces = len(times), vectors.reshape(-1, len(times))
    frequencies = np.fft.rfftfreq(fast_length(2 * count), times[1] - times[0])
    half_derivative = (_OVERSAMPLING * np.sqrt(-2j * np.pi * frequencies)).astype(np.complex64)
    fine = np.empty((_OVERSAMPLING * count, len(traces)), np.float32)
    in_threads(_refine, len(traces), traces, half_derivative, fine)

    points = np.zeros((count, min(reach + 1, len(vectors)), 3))
    _hyperbolas(times, velocity, float(dx), reach, points)
    # Late hyperbolas are flat, and need no smoothing.
    ends = points[..., PLACE] + points[..., WIDE] + 2
    twice = np.empty((int(ends.max(initial=0, where=points[..., WIDE] > 1)), len(traces)))
    _sum_twice(fine, twice)

    start, stop, _ = keep.indices(len(vectors))
    out = np.zeros((count, stop - start, vectors.shape[1]), np.float32)
    in_threads(_sum_along, count, fine, twice, points, start, out)
    return np.ascontiguousarray(np.moveaxis(out, 0, -1))
