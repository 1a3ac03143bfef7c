"""Kirchhoff time migration of a stacked vector section along its line."""

import math

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.kernel import kernel
from multicomp.core.spectra import fast_length
from multicomp.core.threads import in_threads

_OVERSAMPLING = 4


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
    rate = _OVERSAMPLING / (times[1] - times[0])
    for trace in range(first, last):
        centre = start + trace
        for other in range(max(centre - reach, 0), min(centre + reach + 1, len(fine))):
            distance = abs(other - centre) * dx
            edge = min(2 * (1 - abs(other - centre) / (reach + 1)), 1.0)
            taper = 0.5 - 0.5 * math.cos(math.pi * edge)
            for k in range(len(times)):
                time = math.sqrt(times[k] ** 2 + (2 * distance / velocity[k]) ** 2)
                place = (time - times[0]) * rate
                if times[k] <= 0:
                    continue
                # A triangle as wide as the step in time between traces keeps out aliases.
                wide = max(int(4 * distance * dx / (time * velocity[k] ** 2) * rate), 1)
                i, cosine = int(place), times[k] / time
                if i < wide or i + wide + 1 >= fine.shape[2]:
                    continue
                # With this weight a flat reflector keeps its amplitude. Dips fade from 45 to 60.
                weight = taper * dx * cosine * math.sqrt(2 / (math.pi * time)) / velocity[k]
                weight *= min(max((cosine - 0.5) / 0.207, 0.0), 1.0)
                for c in range(fine.shape[1]):
                    summed = fine[other, c]
                    near = summed[i - wide] - 2 * summed[i] + summed[i + wide]
                    far = summed[i + 1 - wide] - 2 * summed[i + 1] + summed[i + 1 + wide]
                    value = (near + (place - i) * (far - near)) / wide**2
                    out[trace, c, k] += weight * value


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
