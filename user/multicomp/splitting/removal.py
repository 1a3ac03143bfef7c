"""Taking a known splitting out of traces, by advancing the motion along the slow axes."""

import numpy as np

from multicomp.core.angles import rotation
from multicomp.core.arrays import Array
from multicomp.core.kernel import inner, kernel
from multicomp.core.shift import add_delayed, keep_mute
from multicomp.core.threads import in_threads

_PARTS = 5


@inner
def _offset(samples: Array) -> float:
    """The median of a few means, which is blind to a pulse that has a mean of its own."""
    parts, means = min(len(samples), _PARTS), np.empty(_PARTS)
    size, longer = divmod(len(samples), parts)
    for k in range(parts):
        piece, total = samples[k * size + min(k, longer) :][: size + (k < longer)], 0.0
        for t in range(len(piece)):
            total += piece[t]
        while k and means[k - 1] > total / len(piece):
            means[k], k = means[k - 1], k - 1
        means[k] = total / len(piece)
    return (means[(parts - 1) // 2] + means[parts // 2]) / 2


@kernel
def _advance(
    first: int, last: int, data: Array, axes: Array, lags: Array, borders: Array, out: Array
) -> None:
    waves = np.empty((axes.shape[1], data.shape[2]), np.float32)
    change = np.empty(data.shape[2], np.float32)
    for trace in range(first, last):
        low, high = borders[trace, 0], borders[trace, 1]
        # All the waves are taken first, since `out` may be the data.
        for k in range(len(waves)):
            wave = waves[k]
            wave[:] = 0
            for row in range(data.shape[1] if lags[trace, k] else 0):
                samples, share = data[trace, row], axes[trace, k, row]
                for t in range(len(wave)):
                    wave[t] += share * samples[t]
        for k in range(len(waves)):
            if lags[trace, k] == 0 or low >= high:
                continue
            wave, moved, level = waves[k], change[low:high], np.float32(_offset(waves[k]))
            for t in range(len(wave)):
                wave[t] -= level
            moved[:] = 0
            add_delayed(wave, -lags[trace, k] - low, moved)
            keep_mute(wave, -level, -lags[trace, k] - low, moved)
            for row in range(data.shape[1]):
                samples, old, share = out[trace, row, low:high], wave[low:], axes[trace, k, row]
                for t in range(len(moved)):
                    samples[t] += share * (moved[t] - old[t])


def advance_along(vectors: Array, axes: Array, lags: Array, borders: Array, out: Array) -> None:
    """Advance the motion along orthonormal `axes` (trace, k, component) by `lags` (trace, k).

    `out` holds the vectors between the `borders` (trace, 2), and changes only there. A constant
    offset comes in at the end of a trace, where zeros would make a step.
    """
    given = (axes, np.float32), (lags, float), (np.broadcast_to(borders, (len(out), 2)), int)
    in_threads(
        _advance, len(out), vectors, *(np.array(v, kind, order="C") for v, kind in given), out
    )


def advance_slow(vectors: Array, fast: Array, lag: Array, borders: Array, out: Array) -> None:
    """`advance_along` the slow axis of the last two components."""
    axes = np.zeros((len(vectors), 1, vectors.shape[1]))
    axes[:, 0, -2:] = rotation(fast)[:, 1]
    advance_along(vectors, axes, lag[:, None], borders, out)
