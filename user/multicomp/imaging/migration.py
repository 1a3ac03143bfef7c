"""Kirchhoff time migration of a stacked vector section along its line."""

import math

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.kernel import kernel
from multicomp.core.spectra import fast_length, spectra_of
from multicomp.core.threads import in_threads

_OVERSAMPLING, _AT_ONCE = 4, 8


@kernel
def _sum_hyperbolas(
    first: int,
    last: int,
    fine: Array,
    start: int,
    times: Array,
    velocity: Array,
    dx: float,
    reach: int,
    out: Array,
) -> None:
    """`fine` is (time, trace, component) and `out` (time, trace, component), so that one point of
    the hyperbola serves a whole row of traces."""
    traces, components = fine.shape[1:]
    rows, smoothed = fine.reshape(len(fine), -1), np.empty(traces * components)
    rate, offset = _OVERSAMPLING / (times[1] - times[0]), start * components
    for k in range(first, last):
        own = out[k].reshape(-1)
        for apart in range(min(reach + 1, traces) if times[k] > 0 else 0):
            time = math.sqrt(times[k] ** 2 + (2 * apart * dx / velocity[k]) ** 2)
            place, cosine = (time - times[0]) * rate, times[k] / time
            # A triangle as wide as the step in time between traces keeps out aliases.
            wide = max(int(min(4 * apart * dx * dx / (time * velocity[k] ** 2) * rate, 1e9)), 1)
            i = int(min(place, 1e9))
            if cosine <= 0.5 or not wide <= i < len(fine) - wide - 1:
                continue
            # With this weight a flat reflector keeps its amplitude. Dips fade from 45 to 60.
            weight = dx * cosine * math.sqrt(2 / (math.pi * time)) / velocity[k] / wide**2
            weight *= min((cosine - 0.5) / 0.207, 1.0)
            weight *= 0.5 - 0.5 * math.cos(math.pi * min(2 * (1 - apart / (reach + 1)), 1.0))
            near, far = weight * (1 - place + i), weight * (place - i)
            a, b, c = rows[i - wide], rows[i], rows[i + wide]
            d, e, f = rows[i + 1 - wide], rows[i + 1], rows[i + 1 + wide]
            for n in range(len(smoothed)):
                smoothed[n] = near * (a[n] - 2 * b[n] + c[n]) + far * (d[n] - 2 * e[n] + f[n])
            for side in range(-apart, apart + 1, 2 * apart or 1):
                step = offset + side * components
                source, target = smoothed[max(step, 0) :], own[max(-step, 0) :]
                for n in range(min(len(source), len(target))):
                    target[n] += source[n]


@kernel
def _sum_twice(traces: Array, start: int, out: Array) -> None:
    """Summed twice, a trace gives any triangle smoothing as a second difference."""
    once, twice = np.zeros((2, len(traces)))
    for t in range(len(out)):
        row = out[t, start:]
        for n in range(len(traces)):
            twice[n] += once[n]
            once[n] += traces[n, t]
            row[n] = twice[n]


def _refine(first: int, last: int, traces: Array, half_derivative: Array, out: Array) -> None:
    length = 2 * len(half_derivative) - 2
    for start in range(first, last, _AT_ONCE):
        some = traces[start : min(start + _AT_ONCE, last)]
        spectra = np.zeros((len(some), _OVERSAMPLING * length // 2 + 1), np.complex64)
        spectra[:, : len(half_derivative)] = spectra_of(some, length) * half_derivative
        _sum_twice(np.fft.irfft(spectra), start, out)


def migrate(
    vectors: Array, times: Array, velocity: Array, dx: float, reach: int, keep: slice
) -> Array:
    """The traces `keep`, summed from those within `reach`, with one operator for all components."""
    count, traces = len(times), vectors.reshape(-1, len(times))
    frequencies = np.fft.rfftfreq(fast_length(2 * count), times[1] - times[0])
    half_derivative = (_OVERSAMPLING * np.sqrt(-2j * np.pi * frequencies)).astype(np.complex64)
    fine = np.empty((_OVERSAMPLING * count, *vectors.shape[:2]))
    in_threads(_refine, len(traces), traces, half_derivative, fine.reshape(len(fine), -1))
    start, stop, _ = keep.indices(len(vectors))
    out = np.zeros((count, stop - start, vectors.shape[1]))
    in_threads(_sum_hyperbolas, count, fine, start, times, velocity, float(dx), reach, out)
    return np.ascontiguousarray(np.moveaxis(out, 0, -1), np.float32)
