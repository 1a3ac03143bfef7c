"""Kirchhoff time migration of a stacked vector section along its line."""

import math

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.kernel import inner, kernel
from multicomp.core.spectra import fast_length
from multicomp.core.threads import in_threads

_OVERSAMPLING = 4


@inner
def _hyperbola(
    distance: float, dx: float, times: Array, velocity: Array, places: Array, weights: Array
) -> None:
    """At each time: the fine sample and the triangle's half-width, and the weights of that sample
    and the next."""
    rate = _OVERSAMPLING / (times[1] - times[0])
    for k in range(len(times)):
        time = math.sqrt(times[k] ** 2 + (2 * distance / velocity[k]) ** 2) + 1e-30
        place, cosine = (time - times[0]) * rate, times[k] / time
        # A triangle as wide as the step in time between traces keeps out aliases.
        wide = max(int(min(4 * distance * dx / (time * velocity[k] ** 2) * rate, 1e9)), 1)
        i = int(min(place, 1e9))
        inside = times[k] > 0 and wide <= i < _OVERSAMPLING * len(times) - wide - 1
        # With this weight a flat reflector keeps its amplitude. Dips fade from 45 to 60.
        weight = dx * cosine * math.sqrt(2 / (math.pi * time)) / velocity[k] / wide**2
        weight *= min(max((cosine - 0.5) / 0.207, 0.0), 1.0) if inside else 0.0
        places[k, 0], places[k, 1] = i * inside, wide * inside
        weights[k, 0], weights[k, 1] = weight * (1 - place + i), weight * (place - i)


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
    places, weights = np.empty((len(times), 2), np.uint32), np.empty((len(times), 2))
    one = np.uint64(1)
    for apart in range(min(reach + 1, len(fine))):
        _hyperbola(apart * dx, dx, times, velocity, places, weights)
        weights *= 0.5 - 0.5 * math.cos(math.pi * min(2 * (1 - apart / (reach + 1)), 1.0))
        for trace in range(first, last):
            for other in range(start + trace - apart, start + trace + apart + 1, 2 * apart or 1):
                for c in range(fine.shape[1] if 0 <= other < len(fine) else 0):
                    summed, own = fine[other, c], out[trace, c]
                    for k in range(len(own)):
                        i, wide = np.uint64(places[k, 0]), np.uint64(places[k, 1])
                        near = summed[i - wide] - 2 * summed[i] + summed[i + wide]
                        far = summed[i + one - wide] - 2 * summed[i + one] + summed[i + one + wide]
                        own[k] += weights[k, 0] * near + weights[k, 1] * far


def migrate(
    vectors: Array, times: Array, velocity: Array, dx: float, reach: int, keep: slice
) -> Array:
    """The traces `keep`, summed from those within `reach`, with one operator for all components."""
    count, length = len(times), fast_length(2 * len(times))
    half_derivative = np.sqrt(-2j * np.pi * np.fft.rfftfreq(length, times[1] - times[0]))
    fine = np.empty((*vectors.shape[:2], _OVERSAMPLING * count))
    for trace, vector in zip(fine, vectors, strict=True):
        spectrum = np.fft.rfft(vector.astype(float), length) * half_derivative
        trace[:] = (
            _OVERSAMPLING * np.fft.irfft(spectrum, _OVERSAMPLING * length)[:, : fine.shape[2]]
        )
        # Summed twice, a trace gives any triangle smoothing as a second difference.
        trace[:] = np.cumsum(np.cumsum(trace, 1) - trace, 1)
    start, stop, _ = keep.indices(len(vectors))
    out = np.zeros((stop - start, *vectors.shape[1:]))
    in_threads(_sum_hyperbolas, len(out), fine, start, times, velocity, float(dx), reach, out)
    return out
