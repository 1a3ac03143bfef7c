"""The noise of a measurement, from what its model leaves unexplained.

The residual inside the window is always at hand, but a short one is poorly known and a search
has made it look small. So it is pooled with the quiet parts of the residual around the window,
unless the two clearly differ: then the surroundings hold signal, or the model does not fit.
"""

import math

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.correlation import add_autocorrelation
from multicomp.core.kernel import inner, kernel
from multicomp.core.scratch import scratch, zeroed
from multicomp.core.sums import dot
from multicomp.core.threads import in_threads
from multicomp.measurement.first_look import count_live, quiet_level

# In periods: how far around a window noise is sought, and how long its colour is followed.
SURROUNDINGS, _MEMORY = 10, 3
# The colour is taken from this many periods of a longer window.
_STRETCH = 24
# The variance for one sample and its degrees of freedom; the same for the surroundings alone;
# the variance by which the window clearly exceeds them; the window's own degrees of freedom.
NOISE = ("variance", "freedom", "quiet", "quiet_freedom", "excess", "window_freedom")
VARIANCE, FREEDOM, QUIET, QUIET_FREEDOM, EXCESS, WINDOW_FREEDOM = range(len(NOISE))


@inner
def memory_lags(period: float, count: int) -> int:
    return max(min(int(_MEMORY * period), count - 1), 0) + 1


@inner
def overlap(first: Array, second: Array) -> float:
    """The sum over all lags of two normalized autocorrelations, tapered toward their ends.

    It is how many times more one noise sways a sum weighted by the other than white noise does.
    """
    lags, total = min(len(first), len(second)), 0.0
    if first[0] <= 0 or second[0] <= 0:
        return 1.0
    for lag in range(lags):
        total += min(np.int32(lags - lag) * (2 / lags), 1.0) * np.float64(first[lag]) * second[lag]
    return max(2 * total / (np.float64(first[0]) * second[0]) - 1, 0.05)


@inner
def _freedom(count: int, colour: Array) -> float:
    # Chance correlations in a short record make it look more coloured than it is.
    return (count + min(len(colour), 0.5 * count)) / overlap(colour, colour)


@inner
def _centre_live(samples: Array) -> int:
    total, alive = np.float32(0), count_live(samples)
    for t in range(len(samples)):
        total += samples[t]
    mean = total / np.float32(max(alive, 1))
    for t in range(len(samples)):
        samples[t] = samples[t] - mean if samples[t] != 0 else np.float32(0)
    return alive


@inner
def quiet_parts(rows: Array, low: int, high: int, period: float, colour: Array) -> int:
    """Add the autocorrelation of what is quiet around the window, and count its samples."""
    size = max(int(2 * period), 8)
    before, after = low // size, (rows.shape[1] - high) // size
    starts, levels, blocks = (
        scratch(before + after, np.int64),
        scratch(before + after, np.float64),
        0,
    )
    for row in range(len(rows)):
        _centre_live(rows[row, low - before * size : low])
        _centre_live(rows[row, high : high + after * size])
    for block in range(before + after):
        start = (low if block < before else high) + (block - before) * size
        level, alive = 0.0, 0
        for row in range(len(rows)):
            piece = rows[row, start : start + size]
            level, alive = level + dot(piece, piece), alive + count_live(piece)
        if 4 * alive >= 3 * size * len(rows):
            starts[blocks], levels[blocks], blocks = start, level, blocks + 1
    mark, count = 4 * quiet_level(levels[:blocks], 4.0), 0
    for row in range(len(rows)):
        begun = -1
        for block in range(blocks):
            if levels[block] > mark:
                continue
            begun, stop = starts[block] if begun < 0 else begun, starts[block] + size
            if block == blocks - 1 or starts[block + 1] != stop or levels[block + 1] > mark:
                add_autocorrelation(rows[row, begun:stop], colour)
                begun, count = -1, count + stop - begun
    return count


@inner
def loudest_stretch(samples: Array, period: float) -> tuple[int, int]:
    """The part of a long trace from which a colour is taken."""
    length = int(_STRETCH * period)
    if len(samples) <= length:
        return 0, len(samples)
    best, most = 0, -1.0
    for start in range(0, len(samples) - length + length // 4, length // 4):
        piece = samples[start : start + length]
        energy = dot(piece, piece)
        if energy > most:
            best, most = start, energy
    return best, min(best + length, len(samples))


@inner
def _beside_wave(rows: Array, low: int, wave: Array, period: float) -> float:
    """How much stronger the residual of a long window is at the wave than on average."""
    size = int(4 * period)
    weighted = weights = plain = 0.0
    blocks = len(wave) // size
    for start in range(0, blocks * size, size):
        piece, level = wave[start : start + size], 0.0
        for row in range(len(rows)):
            residual = rows[row, low + start : low + start + size]
            level += dot(residual, residual)
        weight = dot(piece, piece)
        weighted, weights, plain = weighted + weight * level, weights + weight, plain + level
    return max(weighted * blocks / (weights * plain), 1.0) if weights * plain > 0 else 1.0


@inner
def estimate_noise(
    rows: Array,
    low: int,
    high: int,
    wave: Array,
    period: float,
    fitted: float,
    colour: Array,
    out: Array,
) -> None:
    """Fill `out` with NOISE and `colour` with an autocorrelation, from residuals (row, time).

    The window is low:high, `wave` is the signal in it, and `fitted` counts the parameters that
    were fitted there. Samples of 0 are muted. The rows are changed.
    """
    around = zeroed(len(colour), np.float32)
    start, stop = loudest_stretch(wave, period)
    colour[:], energy, count = 0, 0.0, 0
    for row in range(len(rows)):
        inside = rows[row, low:high]
        count += _centre_live(inside)
        energy += dot(inside, inside)
        add_autocorrelation(inside[start:stop], colour)
    count = max(count, 1)
    beside = _beside_wave(rows, low, wave, period)
    outside = quiet_parts(rows, low, high, period, around)
    own = _freedom(count, colour)
    quiet, quiet_freedom = 0.0, 0.0
    if outside and around[0] > 0:
        quiet, quiet_freedom = around[0] / outside, _freedom(outside, around)
    whole = min(own, count / overlap(around, around) + 1) if quiet_freedom > 8 else own
    freedom = max(whole - fitted, 1.0)
    variance = energy / count * (freedom + fitted) / freedom
    deviate = 0.0
    if quiet_freedom > 0:
        a, b, root = 2 / (9 * freedom), 2 / (9 * quiet_freedom), (variance / quiet) ** (1 / 3)
        deviate = ((1 - b) * root - (1 - a)) / math.sqrt(b * root * root + a)
    out[QUIET], out[QUIET_FREEDOM], out[EXCESS] = quiet, quiet_freedom, 0.0
    if quiet_freedom > 0 and -3.7 < deviate < 1.9:
        variance = (variance * freedom + quiet * quiet_freedom) / (freedom + quiet_freedom)
        freedom += quiet_freedom
        for lag in range(len(colour)):
            colour[lag] += around[lag]
    elif deviate > 0:
        out[EXCESS] = max(energy / count - quiet * (1 + 3 * math.sqrt(2 / whole)), 0.0)
    out[VARIANCE], out[FREEDOM], out[WINDOW_FREEDOM] = variance * beside, freedom, whole


@inner
def sway(influence: Array, period: float, colour: Array) -> float:
    """How much more than white noise of its variance the noise sways a sum with these weights."""
    start, stop = loudest_stretch(influence, period)
    own = zeroed(len(colour), np.float32)
    add_autocorrelation(influence[start:stop], own)
    return overlap(own, colour)


@kernel
def _each_noise(
    first: int,
    last: int,
    residuals: Array,
    influences: Array,
    spans: Array,
    period: Array,
    fitted: float,
    out: Array,
) -> None:
    for k in range(first, last):
        low, high, reach = spans[k, 0], spans[k, 1], int(SURROUNDINGS * period[k])
        start = max(low - reach, 0)
        rows = residuals[k, :, start : high + reach].copy()
        colour = np.empty(memory_lags(period[k], high - low), np.float32)
        wave = influences[k, 0, low:high]
        estimate_noise(rows, low - start, high - start, wave, period[k], fitted, colour, out[k])
        for j in range(influences.shape[1]):
            out[k, len(NOISE) + j] = sway(influences[k, j, low:high], period[k], colour)


def residual_noise(
    residuals: Array, influences: Array, spans: Array, period: Array, fitted: float
) -> tuple[dict[str, Array], Array]:
    """NOISE by name for residuals (set, row, time), and its `sway` of each influence (set, k).

    The influences are traces (set, k, time), the first of which is shaped like the wave. All must
    be of a size whose squares fit single precision.
    """
    out = np.zeros((len(residuals), len(NOISE) + influences.shape[1]))
    in_threads(
        _each_noise,
        len(out),
        np.ascontiguousarray(residuals, np.float32),
        np.ascontiguousarray(influences, np.float32),
        np.ascontiguousarray(spans),
        np.ascontiguousarray(period),
        float(fitted),
        out,
    )
    return dict(zip(NOISE, out.T, strict=False)), out[:, len(NOISE) :]
