"""A first look at a window: its offsets, its period, and the part of it that holds the wave.

A sample at which every component is exactly 0 is muted. It has no offset, and is not quiet.
"""

import math
from typing import NamedTuple

import numpy as np

from multicomp.core.arrays import Array, ratio
from multicomp.core.kernel import inner, kernel, plain
from multicomp.core.ranks import largest_size
from multicomp.core.sums import dot, sum_of
from multicomp.core.threads import in_threads

# Fewer live samples than this hold no measurement.
FEWEST_SAMPLES = 4
# In a span of more periods than this, it matters little what happens at the ends.
_SHORT = 8


class Record(NamedTuple):
    """Arrays (trace, window, ...). `power` is the mean square of the vector, 0 if it is dead.

    `period` is in samples. `span` is the window, less its ends that are muted or only noise.
    `cut` is the power where a mute or an end of the trace meets a short span, over its mean power.
    `flank` is how many times louder it gets just beyond a window that is loudest at that end.
    """

    offset: Array
    power: Array
    period: Array
    span: Array
    cut: Array
    flank: Array


@inner
def quiet_level(levels: Array, spread: float) -> float:
    """The mean of the levels that lie within `spread` times it, sought from the low side."""
    level = 1e300
    for _ in range(60):
        total, count = 0.0, 0
        for value in levels:
            total, count = total + (value if value < level else 0.0), count + (value < level)
        if 3 * count <= len(levels):
            break
        level = total / count
    for _ in range(6):
        total, count, before = 0.0, 0, level
        for value in levels:
            inside = value <= spread * level
            total, count = total + (value if inside else 0.0), count + inside
        level = total / max(count, 1)
        if level == before:
            break
    return level


@inner
def count_live(samples: Array) -> int:
    # A count of 32 bits is as wide as a sample, and so takes half the work.
    alive = np.int32(0)
    for t in range(len(samples)):
        alive = np.int32(alive + np.int32(samples[t] != 0))
    return np.intp(alive).item()


@inner
def fill_sizes(part: Array, sizes: Array) -> None:
    sizes[:] = 0
    for row in range(len(part)):
        samples = part[row]
        for t in range(len(sizes)):
            sizes[t] += np.float32(0.25) * abs(samples[t])


@inner
def _steady_offsets(part: Array, sizes: Array, offset: Array) -> None:
    """The median of the means of the thirds of what is live, to which one pulse adds nothing."""
    start, stop, means = 0, len(sizes), np.zeros(3)
    while start < stop and sizes[start] == 0:
        start += 1
    while start < stop and sizes[stop - 1] == 0:
        stop -= 1
    for row in range(len(part)):
        for k in range(3):
            low, high = start + (stop - start) * k // 3, start + (stop - start) * (k + 1) // 3
            means[k] = sum_of(part[row, low:high]) / max(count_live(sizes[low:high]), 1)
        # Thirds that disagree show a wave, such as a mute leaves, and no offset.
        a, b, c = means
        middle = max(min(a, b), min(max(a, b), c))
        offset[row] = middle if min(abs(a - b), abs(b - c), abs(a - c)) < abs(middle) / 2 else 0.0


@inner
def _centre(
    part: Array, low: int, sizes: Array, known: bool, offset: Array, out: Array
) -> tuple[float, float]:
    """Fill `out` with a window less its offsets, at a size near 1.

    Return the window's power, and the energy of `out`.
    """
    count, energy = len(sizes), 0.0
    alive = count_live(sizes)
    size = sum_of(sizes) / max(alive, 1)
    if alive < FEWEST_SAMPLES or size < 1e-37:
        return 0.0, 0.0
    scale = np.float32(1 / size)
    for row in range(len(part)):
        samples, centred = part[row, low : low + count], out[row, :count]
        # An offset that dwarfs the samples belongs to another part of the trace.
        if not known or abs(offset[row]) > 1e3 * size:
            offset[row] = sum_of(samples) / alive
        mean = np.float32(offset[row])
        for t in range(count):
            centred[t] = (samples[t] - mean) * (scale if sizes[t] > 0 else np.float32(0))
        energy += dot(centred, centred)
    return energy / alive * size**2 if energy > 1e-11 * alive else 0.0, energy


@inner
def _likeness(rows: Array, low: int, high: int, lag: int) -> float:
    total = 0.0
    for row in range(len(rows)):
        total += dot(rows[row, low : high - lag], rows[row, low + lag : high])
    return total


@inner
def dominant_period(rows: Array, low: int, high: int) -> float:
    """The period of the cosine that falls as the autocorrelation does, from lag 1 to half of that.

    White noise shows at lag 0 alone, and so does not shorten it.
    """
    near = _likeness(rows, low, high, plain(1))
    if near <= 0.05 * _likeness(rows, low, high, plain(0)):
        return 4.0
    lag, before, share, earlier = plain(1), 1, 1.0, 1.0
    while share > 0.5 and lag < high - low - 1:
        before, earlier, lag = lag, share, min(lag + 1 + lag // 3, high - low - 1)
        share = _likeness(rows, low, high, lag) / near
    half = before + (lag - before) * min((earlier - 0.5) / max(earlier - share, 1e-9), 1.0)
    # This inverts cos(w half) = cos(w) / 2 to within a few percent.
    return max(6 * math.sqrt(max(half * half - 0.45, 0.0)), 4.0)


@inner
def _loud_part(
    rows: Array, live: Array, count: int, period: float, ceiling: float, work: Array
) -> tuple[int, int]:
    """The first and last samples that stand above the noise, which is at most `ceiling`."""
    size = 4 * max(round(period / 8), 2)
    blocks = count // size
    if blocks < 10:
        return 0, count
    energy, smooth, levels = work[0, :blocks], work[1, :blocks], work[2]
    fours = np.zeros(count // 4, np.float32)
    for row in range(len(rows)):
        own = rows[row]
        for k in range(len(fours)):
            a, b, c, d = own[4 * k], own[4 * k + 1], own[4 * k + 2], own[4 * k + 3]
            fours[k] += a * a + b * b + c * c + d * d
    energy[:] = 0
    for k in range(size // 4):
        for block in range(blocks):
            energy[block] += fours[block * (size // 4) + k] / size
    alive, peak = 0, 0.0
    for block in range(blocks):
        before, after = max(block - 1, 0), min(block + 1, blocks - 1)
        smooth[block] = (energy[before] + energy[block] + energy[after]) / 3
        peak = max(peak, smooth[block])
        if live[before * size] > 0 and live[after * size] > 0:
            levels[alive], alive = smooth[block], alive + 1
    floor, scatter, quiet = quiet_level(levels[:alive], 2.5), 0.0, 0
    for level in levels[:alive]:
        if level <= 2.5 * floor:
            scatter, quiet = scatter + (level - floor) ** 2, quiet + 1
    mark = floor + 5 * math.sqrt(scatter / max(quiet, 1))
    # Beside a strong wave, a bump that barely passes is more likely noise than more of it.
    mark = max(mark, min(2 * mark, 0.05 * peak))
    # A floor above the ceiling is signal, which is kept unless the loud part outweighs it.
    steady, loud = (floor - ceiling * (1 + 1.2 / math.sqrt(blocks))) * blocks, 0.0
    for level in smooth:
        loud += level - floor if level > mark else 0.0
    mark = max(mark if steady < 0.2 * loud else ceiling, 1e-6 * peak)
    first, last = blocks, -1
    for block in range(blocks):
        if smooth[block] > mark:
            first, last = min(first, block), block
    if last < 0:
        return 0, count
    return first * size, count if last == blocks - 1 else (last + 1) * size


@inner
def _loudest(part: Array, offset: Array, sizes: Array, low: int, high: int, work: Array) -> float:
    low, high = max(low, 0), min(high, len(sizes))
    live, sums = sizes[low:high], work[: max(high - low, 0)]
    sums[:] = 0
    for row in range(len(part)):
        samples, mean = part[row, low:high], np.float32(offset[row])
        for t in range(len(sums)):
            sums[t] += abs(samples[t] - mean) * np.float32(0.25 if live[t] > 0 else 0)
    return largest_size(sums)


@inner
def _flank(
    part: Array, offset: Array, sizes: Array, low: int, high: int, period: float, work: Array
) -> float:
    reach, rise = max(int(period), 8), 0.0
    near = min(reach // 2, high - low)
    for edge, beyond in ((low, low - reach), (high - near, high)):
        inside = _loudest(part, offset, sizes, edge, edge + near, work)
        outside = _loudest(part, offset, sizes, beyond, beyond + reach, work)
        if outside > 1.5 * inside and inside >= _loudest(part, offset, sizes, low, high, work):
            rise = max(rise, outside / inside)
    return rise


@inner
def _has_samples(windows: Array) -> bool:
    longest = 0
    for w in range(len(windows)):
        longest = max(longest, windows[w, 1] - windows[w, 0])
    return longest > 0


@kernel
def _survey(
    first: int,
    last: int,
    data: Array,
    windows: Array,
    noise_share: Array,
    offset: Array,
    power: Array,
    period: Array,
    span: Array,
    cut: Array,
    flank: Array,
) -> None:
    samples = data.shape[2]
    rows, sizes = np.empty((data.shape[1], samples), np.float32), np.empty(samples, np.float32)
    work, steady = np.empty((3, samples // 8 + 1)), np.zeros(data.shape[1])
    for trace in range(first, last):
        if not _has_samples(windows[trace]):
            continue
        fill_sizes(data[trace], sizes)
        # Beside a mute, a window's own mean would come out as a step.
        muted = count_live(sizes) < samples
        if muted:
            _steady_offsets(data[trace], sizes, steady)
        for w in range(windows.shape[1]):
            low, high = windows[trace, w, 0], windows[trace, w, 1]
            while low < high and sizes[low] == 0:
                low += 1
            while low < high and sizes[high - 1] == 0:
                high -= 1
            count, live = high - low, sizes[low:high]
            span[trace, w, 0], span[trace, w, 1] = low, high
            for row in range(len(steady)):
                offset[trace, w, row] = steady[row] if muted else 0.0
            power[trace, w], energy = _centre(data[trace], low, live, muted, offset[trace, w], rows)
            if power[trace, w] == 0:
                continue
            length = dominant_period(rows, plain(0), count)
            if noise_share[trace, w] >= 0:
                ceiling = noise_share[trace, w] * energy / count
                start, stop = _loud_part(rows, live, count, length, ceiling, work)
                if stop - start < count:
                    length = dominant_period(rows, start, stop)
                    margin = int(0.75 * length) + 1
                    span[trace, w, 0] = max(low + start - margin, low)
                    span[trace, w, 1] = min(low + stop + margin, high)
            period[trace, w] = length
            start, stop = span[trace, w, 0], span[trace, w, 1]
            if stop - start < _SHORT * length:
                mean = _likeness(rows, start - low, stop - low, plain(0)) / (stop - start)
                edge = min(int(length / 3) + 1, stop - start)
                if start == 0 or sizes[start - 1] == 0:
                    cut[trace, w] = (
                        _likeness(rows, start - low, start - low + edge, plain(0)) / edge / mean
                    )
                if stop == samples or sizes[stop] == 0:
                    at_end = _likeness(rows, stop - low - edge, stop - low, plain(0)) / edge / mean
                    cut[trace, w] = max(cut[trace, w], at_end)
            flank[trace, w] = _flank(
                data[trace], offset[trace, w], sizes, low, high, length, rows[0]
            )


def survey(vectors: Array, windows: Array, noise_share: Array | float | None = None) -> Record:
    """Look at windows (trace, window, 2).

    They are narrowed only where `noise_share` says how much of their power can be noise at most.
    """
    shape = windows.shape[:2]
    found = Record(
        np.zeros((*shape, vectors.shape[1])),
        np.zeros(shape),
        np.full(shape, 4.0),
        windows.copy(),
        np.zeros(shape),
        np.zeros(shape),
    )
    shares = np.full(shape, -1.0 if noise_share is None else noise_share)
    in_threads(_survey, len(vectors), vectors, np.ascontiguousarray(windows), shares, *found)
    return found


@kernel
def _subtract(vectors: Array, offset: Array, gains: Array, out: Array) -> None:
    sizes = np.empty(vectors.shape[2], np.float32)
    for trace in range(len(vectors)):
        fill_sizes(vectors[trace], sizes)
        for row in range(vectors.shape[1]):
            samples, mean, gain = vectors[trace, row], offset[trace, row], gains[trace]
            centred = out[trace, row]
            for t in range(len(sizes)):
                centred[t] = (samples[t] - mean) * (gain if sizes[t] > 0 else np.float32(0))


def without_offset(vectors: Array, offset: Array, power: Array | float = 1.0) -> Array:
    """Subtract offsets (trace, component) from all but the muted samples, and divide by the root of
    each trace's `power`. A trace of no power becomes zeros."""
    gains = np.full(len(vectors), ratio(1, np.sqrt(power)).clip(0, 1e38), np.float32)
    out = np.empty(vectors.shape, np.float32)
    _subtract(np.ascontiguousarray(vectors), np.ascontiguousarray(offset, np.float32), gains, out)
    return out
