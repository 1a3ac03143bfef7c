"""What is read from the two separated waves of 4C data, and from the noise off the diagonal."""

from typing import NamedTuple

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.correlation import add_autocorrelation, add_correlation, add_overlap
from multicomp.core.kernel import inner, kernel
from multicomp.core.scratch import lent, scratch, zeroed
from multicomp.core.sums import dot
from multicomp.core.threads import in_threads
from multicomp.measurement.first_look import Record, count_live
from multicomp.measurement.growing_delay import LOUDER, rising_path
from multicomp.measurement.lag import FIRST, PRODUCT, SECOND, smooth, smoothing_reach
from multicomp.measurement.noise_level import (
    EXCESS,
    NOISE,
    QUIET,
    VARIANCE,
    estimate_noise,
    loudest_stretch,
    memory_lags,
    overlap,
    quiet_parts,
    sway,
)
from multicomp.measurement.search import Search

# In periods: a piece of a long window, and the shortest window in which the delay may vary.
_PIECE, _LONG = 2, 9
# In units of a window's rms. What lies beside it is clipped here, so that no product overflows.
_LOUDEST = np.float32(1e6)
# After NOISE: how the noise sways sums with S1 - S2, S1 + S2 and the slope of S1; how the waves
# would if they were noise; the energy of their slopes; their level around the window; its pieces.
_MORE = (
    *("difference_sway", "sum_sway", "slope_sway", "wave_sway"),
    *("slopes", "diagonal_quiet", "pieces"),
)


class WaveSums(NamedTuple):
    """For each trace and window: `curves` (3, lag) and `paths` (side, 5), with S2 late first."""

    curves: Array
    paths: Array
    noise: dict[str, Array]

    @property
    def heard(self) -> Array:
        """False where a window is dead, or a clipped arrival lies within the search."""
        return self.noise["pieces"] > 0


@inner
def _separate(
    part: Array, start: int, offset: Array, maps: Array, scale: float, out: Array
) -> None:
    """Rows of `out` from sample `start` on, with zeros off the trace and where it is muted."""
    low, high = max(start, 0), min(start + out.shape[1], part.shape[1])
    p, q, r, s = part[0, low:high], part[1, low:high], part[2, low:high], part[3, low:high]
    pp, qq = np.float32(offset[0]), np.float32(offset[1])
    rr, ss = np.float32(offset[2]), np.float32(offset[3])
    # A limit of 0 keeps a muted sample at 0.
    limits = scratch(len(p), np.float32)
    for t in range(len(p)):
        live = (p[t] != 0) | (q[t] != 0) | (r[t] != 0) | (s[t] != 0)
        limits[t] = _LOUDEST if live else np.float32(0)
    for row in range(4):
        a, b = np.float32(maps[row, 0] * scale), np.float32(maps[row, 1] * scale)
        c, d = np.float32(maps[row, 2] * scale), np.float32(maps[row, 3] * scale)
        out[row, : low - start] = out[row, high - start :] = 0
        wave = out[row, low - start : high - start]
        for t in range(len(p)):
            value = a * (p[t] - pp) + b * (q[t] - qq) + c * (r[t] - rr) + d * (s[t] - ss)
            wave[t] = min(max(value, -limits[t]), limits[t])


@inner
def _sum_and_energy(samples: Array) -> tuple[float, float]:
    total = energy = 0.0
    for t in range(len(samples)):
        total, energy = total + samples[t], energy + np.float64(samples[t]) ** 2
    return total, energy


@inner
def _both_ways(
    one: Array, two: Array, power: float, live: float, products: Array, out: Array
) -> None:
    """Curves over all pairs of samples of which either lies in the window, about their means.

    The window has as many samples on each side as there are lags. `products` holds the pairs whose
    S1 lies inside, and `live` is the share of the sides that is not muted. `power` scales `out`.
    """
    lags, centre = len(products) // 2, out.shape[1] // 2
    count = len(one) - 2 * lags
    whole_one, whole_two = (
        _sum_and_energy(one[lags : lags + count]),
        _sum_and_energy(two[lags : lags + count]),
    )
    # The pairs whose S1 lies before the window or after it, and whose S2 does not.
    outside, early = zeroed(2 * lags + 1, np.float32), zeroed(lags, np.float32)
    add_overlap(one[lags + count :], two[count : count + lags], outside[:lags])
    add_overlap(two[lags : 2 * lags], one[:lags], early)
    for k in range(lags):
        outside[np.uintp(2 * lags - k)] = early[k]
    sums = scratch(4 * len(products), np.float64).reshape(4, len(products))
    a, aa, b, bb = c, cc, d, dd = (*whole_one, *whole_two)
    sums[0, lags], sums[1, lags], sums[2, lags], sums[3, lags] = a, aa, b, bb
    for lag in range(1, lags + 1):
        before, after = np.uintp(lags - lag), np.uintp(lags + count + lag - 1)
        p, q, r, s, later = one[before], two[after], one[after], two[before], np.uintp(lags + lag)
        a, aa, b, bb = a + p, aa + p * p, b + q, bb + q * q
        c, cc, d, dd = c + r, cc + r * r, d + s, dd + s * s
        sums[0, later], sums[1, later], sums[2, later], sums[3, later] = a, aa, b, bb
        sums[0, before], sums[1, before], sums[2, before], sums[3, before] = c, cc, d, dd
    for k in range(len(products)):
        # A longer lag takes in more noise, which must not count against it.
        apart, at = np.float64(abs(np.int32(k - lags))), np.uintp(centre - lags + k)
        share, scale = 1 / (count + apart), power * count / (count + live * apart)
        out[PRODUCT, at] = scale * (products[k] + outside[k] - sums[0, k] * sums[2, k] * share)
        out[FIRST, at] = scale * (sums[1, k] - sums[0, k] ** 2 * share)
        out[SECOND, at] = scale * (sums[3, k] - sums[2, k] ** 2 * share)


@inner
def _correlate(
    one: Array, two: Array, limit: float, period: float, products: Array, paths: Array
) -> int:
    """The products of S1 in the window with S2 at each lag, and the paths through a long one.

    Return the number of its pieces.
    """
    lags, length = len(products) // 2, max(int(_PIECE * period), 16)
    count = len(one) - 2 * lags
    pieces = count // length if count > _LONG * period else 1
    sizes = scratch(max(pieces, 1), np.float64)
    table = zeroed(len(sizes) * len(products), np.float32).reshape(len(sizes), len(products))
    products[:] = 0
    for piece in range(len(table)):
        start, stop = piece * length, count if piece == len(table) - 1 else (piece + 1) * length
        early, late = one[lags + start : lags + stop], two[lags + start : lags + stop]
        add_correlation(early, two[start:], table[piece])
        sizes[piece] = (dot(early, early) + dot(late, late)) / 2
        for lag in range(len(products)):
            products[lag] += table[piece, lag]
    if pieces > 1:
        furthest = int(limit + period / 4) + 1
        for k in range(2):
            path = rising_path(table, sizes, (1 - 2 * k) * furthest, length, period, paths[k])
            paths[k, LOUDER] = -dot(two[lags : lags + count], two[lags : lags + count])
            for piece in range(pieces):
                start, stop = piece * length, count if piece == pieces - 1 else (piece + 1) * length
                met = two[lags + start + path[piece] : lags + stop + path[piece]]
                paths[k, LOUDER] += dot(met, met)
    return pieces


@inner
def _noise(
    rows: Array, low: int, high: int, one: Array, two: Array, period: float, out: Array
) -> None:
    """NOISE and _MORE from S1, S2 and the off-diagonal, and the smoothed waves in the window."""
    count, first = high - low, len(NOISE)
    work, colour = scratch(3 * count, np.float32), scratch(memory_lags(period, count), np.float32)
    difference, total, slope = work[:count], work[count : 2 * count], work[2 * count : -1]
    s1, s2 = rows[0, low:high], rows[1, low:high]
    for t in range(count):
        difference[t], total[t] = s1[t] - s2[t], s1[t] + s2[t]
    estimate_noise(rows[2:], low, high, s1, period, 2.0, colour, out)
    level, own = zeroed(1, np.float32), zeroed(len(colour), np.float32)
    quiet = quiet_parts(rows[:2], low, high, period, level)
    out[first + 5] = level[0] / max(quiet, 1)
    out[first], out[first + 1] = sway(difference, period, colour), sway(total, period, colour)
    for wave in (two, one):
        for t in range(count - 1):
            slope[t] = wave[t + 1] - wave[t]
        out[first + 4] += dot(slope, slope)
    start, stop = loudest_stretch(slope, period)
    add_autocorrelation(slope[start:stop], own)
    out[first + 2], out[first + 3] = overlap(own, colour), overlap(own, own)


@kernel
def _sums(
    first: int,
    last: int,
    data: Array,
    maps: Array,
    offset: Array,
    settings: Array,
    curves: Array,
    paths: Array,
    noise: Array,
) -> None:
    data, maps, offset, settings = lent(data), lent(maps), lent(offset), lent(settings)
    curves, paths, noise = lent(curves), lent(paths), lent(noise)
    for trace in range(first, last):
        for w in range(maps.shape[1]):
            given = settings[trace, w]
            low, high, lags, around = int(given[0]), int(given[1]), int(given[2]), int(given[3])
            limit, power, period, count = given[4], given[5], given[6], high - low
            # Cleared here, the curves are in the cache when they are filled.
            curves[trace, w] = 0
            if power == 0:
                continue
            reach = smoothing_reach(period)
            margin = max(lags + reach, around)
            rows = scratch(4 * (count + 2 * margin), np.float32).reshape(4, count + 2 * margin)
            # At unit power, products in single precision neither overflow nor vanish.
            _separate(
                data[trace], low - margin, offset[trace, w], maps[trace, w], power**-0.5, rows
            )
            start = margin - lags - reach
            s1, s2 = rows[0, start : rows.shape[1] - start], rows[1, start : rows.shape[1] - start]
            if dot(s1, s1) + dot(s2, s2) > 0.5 * _LOUDEST**2:
                continue
            one, two = scratch(count + 2 * lags, np.float32), scratch(count + 2 * lags, np.float32)
            smooth(s1, period, one)
            smooth(s2, period, two)
            before, after = rows[0, margin - lags : margin], rows[0, margin + count :]
            live = count_live(before) + count_live(after[:lags])
            out, products = noise[trace, w], scratch(2 * lags + 1, np.float64)
            out[-1] = _correlate(one, two, limit, period, products, paths[trace, w])
            _both_ways(one, two, power, live / (2 * lags), products, curves[trace, w])
            one, two = one[lags : lags + count], two[lags : lags + count]
            _noise(rows, margin, margin + count, one, two, period, out)
            for k in (VARIANCE, QUIET, EXCESS, len(NOISE) + 4, len(NOISE) + 5):
                out[k] *= power


def wave_sums(data: Array, maps: Array, record: Record, search: Search, around: Array) -> WaveSums:
    """Look out to the guard of the search, and for noise `around` samples beyond each window."""
    shape, lags = record.power.shape, search.guard
    curves, paths = np.empty((*shape, 3, 2 * lags.max() + 1)), np.zeros((*shape, 2, 5))
    noise = np.zeros((*shape, len(NOISE) + len(_MORE)))
    low, high = np.moveaxis(record.span, -1, 0)
    settings = np.stack([low, high, lags, around, search.limit, record.power, record.period], -1)
    maps = maps.take([0, 3, 1, 2], 2)
    in_threads(_sums, len(data), data, maps, record.offset, settings, curves, paths, noise)
    paths *= record.power[..., None, None]
    return WaveSums(curves, paths, dict(zip(NOISE + _MORE, np.moveaxis(noise, -1, 0), strict=True)))
