"""The splitting of one layer from the reflection at its base.

Where the strike changes below, the reflection itself has terms off the diagonal (thesis chapter
3), which arrive midway between the fast and the slow wave. They would bias the angle that empties
the off-diagonal, so they are fitted and taken out.
"""

import math

import numpy as np

from multicomp.core.angles import rotation
from multicomp.core.arrays import Array
from multicomp.core.kernel import inner, kernel, plain
from multicomp.core.shift import SHIFT_TAPS, add_delayed
from multicomp.core.sums import dot, sum_of
from multicomp.core.threads import in_threads
from multicomp.measurement import verdict
from multicomp.measurement.flags import Flag
from multicomp.splitting.matrix import two_sided
from multicomp.splitting.matrix_fit import fit_examined
from multicomp.splitting.matrix_options import Options

_ROUNDS = 2
# A reflection that is more like S1 - S2 than this cannot be told from a turn of the axes.
_MOST_ALIKE = 0.95


@inner
def _centre(samples: Array, low: int, high: int) -> None:
    mean = sum_of(samples[low:high]) / (high - low)
    for t in range(len(samples)):
        samples[t] -= mean


@inner
def _turned(vector: Array, turn: Array, start: int, stop: int) -> Array:
    rows = np.zeros((4, stop - start))
    for i in range(4):
        for j in range(4):
            row, samples = rows[i], vector[j, start:stop]
            for t in range(len(row)):
                row[t] += turn[i, j] * samples[t]
    return rows


@inner
def _midway(row: Array, delay: float, low: int, high: int) -> Array:
    """The window of a wave that is later by `delay`, both about their means in it."""
    _centre(row, low, high)
    single, moved = np.empty(len(row), np.float32), np.zeros(high - low, np.float32)
    for t in range(len(row)):
        single[t] = row[t]
    add_delayed(single, delay - low, moved)
    out = moved.astype(np.float64)
    _centre(out, plain(0), len(out))
    return out


@inner
def _coupling(rows: Array, lag: float, low: int, high: int) -> tuple[Array, float, float]:
    """Of a matrix along its axes: the reflection's waveform, how much of that lies in each row off
    the diagonal, and by what factor the fit of it widens the error."""
    wave, later = _midway(rows[0], lag / 2, low, high), _midway(rows[3], -lag / 2, low, high)
    difference, off, sign = rows[0, low:high], rows[1, low:high], np.sign(dot(wave, later))
    for t in range(len(wave)):
        wave[t] += sign * later[t]
        difference[t] -= rows[3, low + t]
        off[t] += rows[2, low + t]
    length, apart = math.sqrt(dot(wave, wave)), math.sqrt(dot(difference, difference)) + 1e-150
    alike = dot(wave, difference) / (length * apart + 1e-300)
    if not length or alike**2 >= _MOST_ALIKE:
        return wave, 0.0, 1.0
    _centre(off, plain(0), len(off))
    size = dot(off, wave) / length - alike * dot(off, difference) / apart
    return wave, size / (2 * length * (1 - alike**2)), 1 / math.sqrt(1 - alike**2)


@kernel
def _uncouple(
    first: int, last: int, vectors: Array, turns: Array, lags: Array, spans: Array, wider: Array
) -> None:
    """In place, and only within the `spans`."""
    for n in range(first, last):
        vector, turn, low, high = vectors[n], turns[n], spans[n, 0], spans[n, 1]
        if low >= high:
            continue
        margin = int(abs(lags[n]) / 2) + SHIFT_TAPS
        start = max(low - margin, 0)
        rows = _turned(vector, turn, start, min(high + margin, vector.shape[1]))
        wave, size, wider[n] = _coupling(rows, lags[n], low - start, high - start)
        for t in range(low, high):
            if vector[0, t] or vector[1, t] or vector[2, t] or vector[3, t]:
                for c in range(4):
                    vector[c, t] -= (turn[1, c] + turn[2, c]) * size * wave[t - low]


def measure_reflection(
    steady: Array, dead: Array, windows: Array, dt: float, maxdelay: float | None
) -> dict[str, Array]:
    """The measurements of `fit_examined` for each trace, in its window (trace, 2).

    The vectors are changed meanwhile, which spares a copy, and are then put back.
    """
    options = Options(dt, maxdelay, geophone=np.zeros(len(steady)))
    fit = fit_examined(steady, dead, windows[:, None], options)
    # Miswired data would pass for strong coupling.
    miswired = fit.found["flags"][:, 0] & Flag.REVERSED.value > 0
    for _ in range(_ROUNDS):
        turn, lags = rotation(fit.found["fast"][:, 0]), fit.found["lag"][:, 0].copy()
        spans, wider = fit.span[:, 0].copy(), np.ones(len(steady))
        touched = steady[..., max(spans.min(), 0) : spans.max()]
        kept, turns = touched.copy(), np.ascontiguousarray(two_sided(turn, turn))
        in_threads(_uncouple, len(steady), steady, turns, lags, spans, wider)
        fit = fit_examined(steady, dead, windows[:, None], options)
        touched[:] = kept
    found = {name: values[:, 0] for name, values in fit.found.items()}
    found["fast_error"] = np.minimum(wider * found["fast_error"], 90)
    width = verdict.width_doubt(found["fast_error"], 0, 1) * (found["null"] == 0)
    return found | verdict.doubt_further(found, {Flag.WIDE: width, Flag.REVERSED: 9.0 * miswired})
