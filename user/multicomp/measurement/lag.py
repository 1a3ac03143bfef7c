"""The lag between two waves of any relative size and sign, with its rivals.

Curves over lag, centred on lag 0, hold the product of the waves and the energy of each. The misfit
at a lag is the smaller eigenvalue of the matrix that those three make.
"""

import math
from typing import NamedTuple

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.correlation import add_correlation
from multicomp.core.kernel import inner, kernel, plain
from multicomp.core.scratch import lent, scratch
from multicomp.core.threads import in_threads
from multicomp.measurement.search import Search

PRODUCT, FIRST, SECOND = range(3)
# Waves of opposite sign are the rarer, so they must fit better by this many allowances.
_AGAINST_OPPOSITE = 1.0


class Lag(NamedTuple):
    """The best lag within the limit, in samples, and the best beyond it.

    `least`, `rival` and `beyond` are misfits. `product` is the signed product at the lag, `bend`
    the size of its second derivative, and `first` and `second` the energies there.
    """

    lag: Array
    least: Array
    product: Array
    bend: Array
    first: Array
    second: Array
    rival: Array
    beyond: Array
    lag_beyond: Array


@inner
def stride(period: float) -> int:
    """The step between the lags that are looked at."""
    return max(int(period / 16), 1)


@inner
def smoothing_reach(period: float) -> int:
    return max(int(period / 6 + 0.5), 1) - 1


@inner
def smooth(samples: Array, period: float, out: Array) -> None:
    """Take off what lies far above the wave's band, and would roughen a correlation.

    `out` is shorter than `samples` by `smoothing_reach` at each end.
    """
    reach = smoothing_reach(period)
    taps = scratch(2 * reach + 1, np.float32)
    for k in range(reach + 1):
        weight = (1 + math.cos(math.pi * k / (reach + 1))) / (2 * reach + 2)
        taps[reach - k] = taps[reach + k] = weight
    out[:] = 0
    add_correlation(taps, samples, out)


@inner
def smaller_eigenvalue(product: float, first: float, second: float) -> float:
    return max(0.5 * (first + second) - math.sqrt(0.25 * (first - second) ** 2 + product**2), 0.0)


@inner
def _lobe(likeness: Array, j: int) -> tuple[float, float]:
    """The cosine through three points about a peak: the cosine of its angular step, and its
    quadrature as a share of the middle point. They are 1 and 0 where there is no such cosine."""
    if j == 0 or j == len(likeness) - 1:
        return 1.0, 0.0
    before, after = likeness[j - 1] / (2 * likeness[j]), likeness[j + 1] / (2 * likeness[j])
    cosine = before + after
    return (cosine, (after - before) / math.sqrt(1 - cosine**2)) if abs(cosine) < 1 else (1.0, 0.0)


@inner
def _summit(likeness: Array, j: int) -> tuple[float, float]:
    """The place of a peak from the middle of the curve, and its cosine's angular step."""
    cosine, quadrature = _lobe(likeness, j)
    turn = math.acos(cosine)
    return j - len(likeness) // 2 + (math.atan(quadrature) / turn if turn else 0.0), turn


@inner
def _correlation(product: float, energies: float) -> float:
    return product / math.sqrt(energies) if energies > 0 else 0.0


@inner
def _is_peak(before: float, top: float, after: float) -> bool:
    """Or a trough. Two equal points are one peak, or it would be its own rival."""
    return (top * (top - before) > 0) & (top * (top - after) >= 0)


@inner
def _peaks(curves: Array, step: int, likeness: Array, places: Array) -> int:
    """Fill in the correlation at every `step`, and the places of its peaks and troughs."""
    start, last, count = curves.shape[1] // 2 - len(likeness) // 2 * step, len(likeness) - 1, 0
    product, first, second = curves[PRODUCT, start:], curves[FIRST, start:], curves[SECOND, start:]
    # The compiler vectorises only this loop, whose step it knows.
    for j in range(len(likeness) if step == 1 else 0):
        likeness[j] = _correlation(product[j], first[j] * second[j])
    for j in range(len(likeness) if step > 1 else 0):
        at = np.uintp(j * step)
        likeness[j] = _correlation(product[at], first[at] * second[at])
    for j in range(1, last):
        places[j] = _is_peak(likeness[j - 1], likeness[j], likeness[j + 1])
    places[last] = _is_peak(likeness[last - 1], likeness[last], likeness[last])
    places[0] = _is_peak(0.0, likeness[0], likeness[min(1, last)])
    for j in range(len(likeness)):
        mark = places[j]
        places[np.uintp(count)], count = j, count + mark
    return count


@inner
def best_lag(
    own: Array, limit: float, guard: int, period: float, allowance: float, found: Array
) -> None:
    """Fill `found`, which starts as zeros, with the fields of `Lag` for one set of curves."""
    centre, step, inside, outside = own.shape[1] // 2, stride(period), plain(-1), plain(-1)
    steps = guard // step
    likeness, places = scratch(2 * steps + 1, np.float64), scratch(2 * steps + 1, np.int64)
    # Until a lobe is found, the waves are taken as wholly unlike.
    best = rival = beyond = min(own[FIRST, centre], own[SECOND, centre]) + 2 * allowance
    found[1], found[4], found[5] = best, own[FIRST, centre], own[SECOND, centre]
    for peak in range(_peaks(own, step, likeness, places)):
        j = places[peak]
        lag = 1.0 * (j - steps) * step
        one, two = own[FIRST, centre + int(lag)], own[SECOND, centre + int(lag)]
        product = math.sqrt(
            min(likeness[j] ** 2 * (1 + _lobe(likeness, j)[1] ** 2), 1.0) * one * two
        )
        misfit = smaller_eigenvalue(product, one, two)
        score = misfit + (likeness[j] < 0) * _AGAINST_OPPOSITE * allowance
        # The exact place is slow to find, and matters only beside the limit and for a winner.
        if abs(abs(lag) - limit) < step:
            lag = _summit(likeness, j)[0] * step
        if abs(lag) > limit or j == 0 or j == 2 * steps:
            if score < beyond:
                beyond, outside = score, j
        elif score < best:
            best, rival, inside = score, best, j
            found[1], found[2] = misfit, math.copysign(product, likeness[j])
            found[4], found[5] = one, two
        else:
            rival = min(rival, score)
    if inside >= 0:
        place, turn = _summit(likeness, inside)
        found[0], found[3] = place * step, abs(found[2]) * (turn / step) ** 2
    found[6], found[7] = rival - best + found[1], beyond - best + found[1]
    found[8] = _summit(likeness, outside)[0] * step if outside >= 0 else 0.0


@kernel
def _pick(first: int, last: int, curves: Array, ranges: Array, out: Array) -> None:
    curves, out = lent(curves), lent(out)
    for k in range(first, last):
        best_lag(curves[k], ranges[k, 0], int(ranges[k, 1]), ranges[k, 2], ranges[k, 3], out[k])


def pick_lag(curves: Array, search: Search, period: Array, allowance: Array) -> Lag:
    """Curves are (..., 3, lag), and reach each one's guard. `allowance` is the noise's at 95%."""
    ranges = np.stack([*search, period, allowance], -1).reshape(-1, 4)
    out = np.zeros((len(ranges), len(Lag._fields)))
    in_threads(_pick, len(out), np.ascontiguousarray(curves).reshape(len(out), 3, -1), ranges, out)
    return Lag(*(values.reshape(period.shape) for values in out.T))
