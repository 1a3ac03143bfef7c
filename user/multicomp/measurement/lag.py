"""The lag between two waves of any relative size and sign, with its rivals.

Curves over lag, centred on lag 0, hold the product of the waves and the energy of each. The misfit
at a lag is the smaller eigenvalue of the matrix that those three make.
"""

import math
from typing import NamedTuple

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.correlation import add_correlation
from multicomp.core.kernel import inner, kernel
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
    taps = np.empty(2 * reach + 1, np.float32)
    for k in range(len(taps)):
        taps[k] = (1 + math.cos(math.pi * (k - reach) / (reach + 1))) / (2 * reach + 2)
    out[:] = 0
    add_correlation(taps, samples, out)


@inner
def smaller_eigenvalue(product: float, first: float, second: float) -> float:
    return max(0.5 * (first + second) - math.sqrt(0.25 * (first - second) ** 2 + product**2), 0.0)


@inner
def _lobe(before: float, top: float, after: float) -> tuple[float, float, float]:
    """The offset, height and angular step of the cosine through three points about a peak."""
    cosine = (before + after) / (2 * top)
    if abs(cosine) >= 1:
        return 0.0, top, 0.0
    turn = math.acos(cosine)
    quadrature = (after - before) / (2 * math.sin(turn))
    return math.atan2(quadrature, top) / turn, math.hypot(top, quadrature), turn


@kernel
def _pick(first: int, last: int, curves: Array, ranges: Array, out: Array) -> None:
    centre = curves.shape[2] // 2
    likeness = np.empty(curves.shape[2])
    for k in range(first, last):
        limit, guard, period, allowance = ranges[k, 0], ranges[k, 1], ranges[k, 2], ranges[k, 3]
        own, step, found = curves[k], stride(period), out[k]
        steps = int(guard) // step
        for j in range(2 * steps + 1):
            at = centre + (j - steps) * step
            size = own[FIRST, at] * own[SECOND, at]
            likeness[j] = own[PRODUCT, at] / math.sqrt(size) if size > 0 else 0.0
        # Until a lobe is found, the waves are taken as wholly unlike.
        best = rival = beyond = min(own[FIRST, centre], own[SECOND, centre]) + 2 * allowance
        found[1], found[4], found[5] = best, own[FIRST, centre], own[SECOND, centre]
        for j in range(2 * steps + 1):
            sign = 1.0 if likeness[j] > 0 else -1.0
            before, top = sign * likeness[max(j - 1, 0)], sign * likeness[j]
            after = sign * likeness[min(j + 1, 2 * steps)]
            if top == 0 or top < before or top < after:
                continue
            offset, turn = 0.0, 0.0
            if 0 < j < 2 * steps:
                offset, top, turn = _lobe(before, top, after)
            at, lag = centre + (j - steps) * step, (j - steps + offset) * step
            one, two = own[FIRST, at], own[SECOND, at]
            product = min(top, 1.0) * math.sqrt(one * two)
            misfit = smaller_eigenvalue(product, one, two)
            score = misfit + (sign < 0) * _AGAINST_OPPOSITE * allowance
            if abs(lag) > limit or j == 0 or j == 2 * steps:
                if score < beyond:
                    beyond, found[8] = score, lag
            elif score < best:
                best, rival = score, best
                found[0], found[1], found[2] = lag, misfit, sign * product
                found[3], found[4], found[5] = product * (turn / step) ** 2, one, two
            else:
                rival = min(rival, score)
        found[6], found[7] = rival - best + found[1], beyond - best + found[1]


def pick_lag(curves: Array, search: Search, period: Array, allowance: Array) -> Lag:
    """Curves are (..., 3, lag), and reach each one's guard. `allowance` is the noise's at 95%."""
    ranges = np.stack([*search, period, allowance], -1).reshape(-1, 4)
    out = np.zeros((len(ranges), len(Lag._fields)))
    in_threads(_pick, len(out), curves.reshape(len(out), 3, -1), ranges, out)
    return Lag(*(values.reshape(period.shape) for values in out.T))
