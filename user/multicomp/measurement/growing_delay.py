"""A delay that grows down a long trace, as the best rising path through local correlations."""

import math

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.kernel import inner
from multicomp.core.lanes import WIDTH, filled, greater, load, store
from multicomp.measurement.lag import stride

# Of a path: the sum of its products, and the sums of 1, lag and lag squared weighted by their
# squares, in which pieces of noise count for little. Last, how much more energy the later wave has
# along the path than in the window.
SCORE, WEIGHT, MOMENT, SQUARE, LOUDER = range(5)
# The delay grows by at most this share of the time.
_STEEPEST = 0.12
# Growth by a share of a period in one piece costs this times its square, and a change of sign
# costs 1, both in units of the size of the piece. So a path turns freely only where all is quiet.
_STIFFNESS = 5.0


@inner
def _advance(scores: Array, piece: int, reach: int, bend: float, flip: float) -> None:
    """The best score from which each lag can be reached, for each sign, from the piece before.

    The lags of `scores` (piece, sign, lag) come after `reach` places that cannot be reached.
    """
    size = scores.shape[2]
    for start in range(2 * piece * size + reach, (2 * piece + 1) * size, WIDTH):
        same = opposite = filled(scores, -1e30)
        for back in range(reach + 1):
            one, other = load(scores, start - back), load(scores, start + size - back)
            same = greater(same, greater(one, other - flip) - bend * back * back)
            opposite = greater(opposite, greater(other, one - flip) - bend * back * back)
        store(scores, start + 2 * size, same)
        store(scores, start + 3 * size, opposite)


@inner
def rising_path(
    table: Array, sizes: Array, furthest: int, length: int, period: float, out: Array
) -> Array:
    """Follow a table (piece, lag) centred on lag 0 out toward the lag `furthest`, of either sign.

    Pieces are `length` samples long, and their products can reach `sizes`. The sign of those may
    change, as the slow wave's can from one reflector to the next. Return each piece's lag.
    """
    pieces, centre, step = len(table), table.shape[1] // 2, stride(period)
    side, count = 1 if furthest > 0 else -1, min(abs(furthest), centre) // step + 1
    reach = math.ceil(_STEEPEST * length / step)
    padded = np.full((pieces + 1, 2, reach + count + -count % WIDTH), -1e30, np.float32)
    scores, bend, start = padded[:, :, reach:], _STIFFNESS * (step / period) ** 2, np.float32(0)
    for size in sizes:
        start -= np.float32(size / pieces)
    for j in range(count):
        scores[0, 0, j], scores[0, 1, j] = 0, start
    for piece in range(pieces):
        size = min(sizes[piece], sizes[max(piece - 1, 0)])
        _advance(padded, piece, reach, bend * size, size)
        same, opposite = padded[piece + 1, 0, reach:], padded[piece + 1, 1, reach:]
        for j in range(count):
            product = table[piece, np.uintp(centre + side * j * step)]
            same[j], opposite[j] = same[j] + product, opposite[j] - product
    at, sign, size, lags = count - 1, 0, 0.0, np.empty(pieces, np.int64)
    for piece in range(pieces - 1, -1, -1):
        best, later, later_sign = -1e30, at, sign
        for j in range(0 if piece == pieces - 1 else max(later - reach, 0), later + 1):
            for turned in range(2):
                cost = size * (bend * (later - j) ** 2 + (turned != later_sign))
                if scores[piece + 1, turned, j] - cost > best:
                    best, at, sign = scores[piece + 1, turned, j] - cost, j, turned
        if piece == pieces - 1:
            out[SCORE] = best
        size, lag = min(sizes[piece], sizes[max(piece - 1, 0)]), at * step
        weight = max((1 - 2 * sign) * table[piece, centre + side * lag], 0.0) ** 2
        out[WEIGHT], out[MOMENT] = out[WEIGHT] + weight, out[MOMENT] + weight * lag
        out[SQUARE], lags[piece] = out[SQUARE] + weight * lag * lag, side * lag
    return lags
