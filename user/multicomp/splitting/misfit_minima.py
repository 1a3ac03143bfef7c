"""The search for the minima of a 2C misfit: a grid, and descents from its lowest points."""

import math

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.kernel import inner, kernel
from multicomp.core.lanes import WIDTH, Lanes, filled, greater, highest, lesser, load, root, store
from multicomp.core.scratch import lent, scratch
from multicomp.splitting.lag_terms import HALVES_BEFORE

METHODS = ("eigen", "correlation", "transverse")
EIGEN, CORRELATION, TRANSVERSE = range(3)
# The grid has 1-degree steps, and at most STEPS steps to a sample.
ANGLES, STEPS = 180, 4
# Beyond the limit the grid only starts a descent, and every third angle will do.
_SPARSE = 3
# Rows of the grid fill whole lanes, by going on past 180 degrees.
ROW = ANGLES + -ANGLES % WIDTH
_DOUBLED = np.radians(2 * (np.arange(ROW) % ANGLES))
_EVERY_ANGLE = np.array([np.cos(_DOUBLED), np.sin(_DOUBLED)])
_SOME_ANGLES = _EVERY_ANGLE[:, _SPARSE * np.arange(64) % ANGLES].copy()
_THREE = np.array([-1.0, 0, 1, 0, 0, 0, 0, 0])
# A rival lies at least this far from the answer, in degrees or in periods.
_APART_ANGLE, _APART_DELAY = 30, 0.25
# Derivatives are taken over this share of the grid's steps.
_FINE = 0.02
# An ellipse does not describe a 95% region that may reach further than this, in degrees.
_LONG = 5.0
# Lags lie too far apart where the misfit's second difference is over this share of its least.
_COARSE = 0.1
# A valley is followed over ridges of so many allowances.
_RIDGE = 3.0
# With under this share of a rival's misfit, a record is so clean that the grid may miss a minimum.
_CLEAN = 0.01
# The step, the least and the greatest of the lags that are searched.
Lags = tuple[float, float, float]


@inner
def _interpolate(terms: Array, lag: float, out: Array) -> None:
    """From terms at half lags, by a polynomial through 8 of them.

    A sinc's ripple would move the minimum of oversampled data.
    """
    whole = math.floor(2 * lag)
    x = 2 * lag - whole
    # Each weight is a product over all the other nodes, which pair up about the middle.
    p, q, r, s = (x + 3) * (x - 4), (x + 2) * (x - 3), (x + 1) * (x - 2), x * (x - 1)
    p, q, r, s = q * r * s / 5040, p * r * s / 720, p * q * s / 240, p * q * r / 144
    w0, w1, w2, w3 = p * (4 - x), q * (x - 3), r * (2 - x), s * (x - 1)
    w4, w5, w6, w7 = -s * x, r * (x + 1), -q * (x + 2), p * (x + 3)
    row = whole - 3 + HALVES_BEFORE
    at = 9 * row
    early = w0 * load(terms, at) + w1 * load(terms, at + 9) + w2 * load(terms, at + 18)
    middle = w3 * load(terms, at + 27) + w4 * load(terms, at + 36) + w5 * load(terms, at + 45)
    store(out, 0, early + middle + w6 * load(terms, at + 54) + w7 * load(terms, at + 63))
    ninth = 0.0
    for k, weight in enumerate((w0, w1, w2, w3, w4, w5, w6, w7)):
        ninth += weight * terms[np.uintp(row + k), 8]
    out[8] = ninth


@inner
def _nine(terms: Array) -> tuple[float, ...]:
    return terms[0], terms[1], terms[2], terms[3], terms[4], terms[5], terms[6], terms[7], terms[8]


@inner
def _misfits(method: int, terms: tuple[float, ...], cos: Lanes, sin: Lanes) -> Lanes:
    f0, f1, f2, s0, s1, s2, c0, c1, c2 = terms
    if method == EIGEN:
        mean = (f0 + s0) / 2 + (f1 + s1) / 2 * cos + (f2 + s2) / 2 * sin
        apart = (f0 - s0) / 2 + (f1 - s1) / 2 * cos + (f2 - s2) / 2 * sin
        product = c0 + c1 * cos + c2 * sin
        return mean - root(apart * apart + product * product)
    fast = f0 + f1 * cos + f2 * sin
    if method == TRANSVERSE:
        return fast + s0 * (cos * cos - sin * sin) + s1 * 2 * cos * sin
    slow, product = s0 + s1 * cos + s2 * sin, c0 + c1 * cos + c2 * sin
    return 1 - product * product / (greater(fast * slow, 0.0) + (1e-9 * (f0 + s0) ** 2 + 1e-300))


@inner
def _misfit(method: int, terms: Array, angle: float, lag: float, here: Array) -> float:
    _interpolate(terms, lag, here)
    cos, sin = math.cos(math.radians(2 * angle)), math.sin(math.radians(2 * angle))
    return highest(_misfits(method, _nine(here), filled(here, cos), filled(here, sin)))


@inner
def _scan(
    method: int, terms: Array, start: float, step: float, angles: Array, grid: Array, minima: Array
) -> None:
    """Fill a grid (lag, angle) whose lags go up from `start`, and the `minima` of its rows.

    `angles` has the cosines and the sines of the doubled angles.
    """
    here, size = scratch(9, np.float64), grid.shape[1]
    for row in range(len(grid)):
        _interpolate(terms, start + row * step, here)
        nine, least = _nine(here), filled(grid, 1e300)
        for k in range(0, size, WIDTH):
            values = _misfits(method, nine, load(angles, k), load(angles, size + k))
            store(grid, row * size + k, values)
            least = lesser(least, values)
        minima[row] = max(-highest(0 - least), 0.0)


@inner
def _three_angles(angle: float, turn: float) -> tuple[Lanes, Lanes]:
    """The cosines and sines of the doubles of three angles, `turn` apart."""
    cos, sin = math.cos(math.radians(2 * angle)), math.sin(math.radians(2 * angle))
    sides = load(_THREE, 0)
    along = 1 - (1 - math.cos(math.radians(2 * turn))) * sides * sides
    across = math.sin(math.radians(2 * turn)) * sides
    return cos * along - sin * across, sin * along + cos * across


@inner
def _around(
    method: int,
    terms: Array,
    angles: tuple[Lanes, Lanes],
    lags: tuple[float, float, float],
    here: Array,
    near: Array,
) -> None:
    """`near` gets the misfits at `_three_angles` and three lags, by angle and lag."""
    cosines, sines = angles
    for j in range(3):
        _interpolate(terms, lags[j], here)
        store(here, 0, _misfits(method, _nine(here), cosines, sines))
        near[j], near[3 + j], near[6 + j] = here[0], here[1], here[2]


@inner
def _bends(near: Array) -> tuple[float, float, float]:
    """The second differences of `_around`: by angle, by both, and by lag."""
    aa, bb = near[1] - 2 * near[4] + near[7], near[3] - 2 * near[4] + near[5]
    return aa, (near[0] + near[8] - near[2] - near[6]) / 4, bb


@inner
def _to_the_floor(
    method: int, terms: Array, angle: float, lag: float, by_lag: bool, lags: Lags, work: Array
) -> tuple[float, float]:
    """The minimum along one axis, about which the second row of `work` gets `_around`."""
    (step, low, high), here, near = lags, work[0], work[1]
    fine, angles = min(_FINE * step, 0.5), _three_angles(angle, _FINE)
    for turn in range(5):
        lag = min(max(lag, low), high)
        _around(method, terms, angles, (lag - fine, lag, lag + fine), here, near)
        aa, _, bb = _bends(near)
        bend, rise = (bb, near[5] - near[3]) if by_lag else (aa, near[7] - near[1])
        back = min(max(-rise / (2 * bend), -1 / _FINE), 1 / _FINE) if bend > 0 else 0.0
        if turn == 4 or abs(back) < 1e-3:
            break
        if by_lag:
            lag += back * fine
        else:
            angle += back * _FINE
            angles = _three_angles(angle, _FINE)
    return angle, lag


@inner
def _along_the_valley(
    method: int, terms: Array, angle: float, lag: float, lags: Lags
) -> tuple[float, float, float]:
    """The minimum of a valley that is too narrow and bent for Newton's steps.

    A short delay makes one, since it fits nearly as well when longer and at another angle. Each
    stride goes along the valley, and then back down to its floor.
    """
    work, unit = scratch(18, np.float64).reshape(2, 9), min(lags[0], 0.5 / _FINE)
    least, stride, by_lag, across, along, failures = 1e300, 0.0, lag > 0, 0.0, 0.0, 0
    for _ in range(200):
        a, b = angle + stride * across, lag + stride * along * unit
        a, b = _to_the_floor(method, terms, a, b, by_lag, lags, work)
        if work[1, 4] < least:
            aa, ab, bb = _bends(work[1])
            angle, lag, least, failures, by_lag = a, b, work[1, 4], 0, aa < bb
            slope = min(max(-ab / max(aa, bb, 1e-300), -1.0), 1.0)
            across, along = (1.0, slope) if by_lag else (slope, 1.0)
            stride = min(max(2 * stride, -4.0), 4.0) if stride else 1.0
        else:
            failures += 1
            stride = -stride / (1 if failures % 2 else 4)
            if abs(stride) < 2e-3:
                break
    return angle, lag, least


@inner
def _trace_floor(
    method: int, terms: Array, angle: float, lag: float, lags: Lags, most: float, out: Array
) -> None:
    """Follow a valley both ways from its minimum, until its floor has risen to `most`.

    At each whole angle, the rows of `out` get the misfit and the lag of the floor, if it is lower.
    """
    work = scratch(18, np.float64).reshape(2, 9)
    for side in (1, -1):
        k, at, before = math.floor(angle) + (side > 0), lag, lag
        for _ in range(ANGLES // 2):
            at, before = (
                _to_the_floor(method, terms, 1.0 * k, 2 * at - before, lag > 0, lags, work)[1],
                at,
            )
            if work[1, 4] < out[0, k % ANGLES]:
                out[0, k % ANGLES], out[1, k % ANGLES] = work[1, 4], at
            if work[1, 4] > most:
                break
            k += side


@inner
def _descend(
    method: int, terms: Array, angle: float, lag: float, step: float, low: float, high: float
) -> tuple[float, float, float]:
    """The minimum near a point of the grid, at lags from low to high."""
    here, near, size = scratch(9, np.float64), scratch(9, np.float64), 0.5
    for _ in range(100):
        lags = max(lag - size * step, low), min(max(lag, low), high), min(lag + size * step, high)
        _around(method, terms, _three_angles(angle, size), lags, here, near)
        best = 4
        for move in range(9):
            best = move if near[move] < near[best] else best
        across, along, least = float(best // 3 - 1), float(best % 3 - 1), near[best]
        aa, ab, bb = _bends(near)
        ga, gb, bowl = (near[7] - near[1]) / 2, (near[5] - near[3]) / 2, aa * bb - ab * ab
        left = 1e300
        if bowl > 0:
            da, db = (ab * gb - bb * ga) / bowl, (ab * ga - aa * gb) / bowl
            b, left = lag + size * step * db, size * max(abs(da), abs(db))
            if low <= b <= high and left < 3:
                value = _misfit(method, terms, angle + size * da, b, here)
                if value < least:
                    across, along, least = da, db, value
        angle, lag = angle + size * across, min(max(lag + size * step * along, low), high)
        size = size if max(abs(across), abs(along)) >= 1 else size / 4
        if size < 2e-3:
            break
    if low < lag < high and left > _FINE:
        return _along_the_valley(method, terms, angle, lag, (step, low, high))
    return angle, lag, least


@inner
def _least_apart(
    grid: Array, minima: Array, angle: float, row: float, rows: float
) -> tuple[int, int]:
    """The least point that is over `rows` from `row`, or far from `angle`."""
    least, best_row, best_angle = 1e300, 0, 0
    for j in range(len(grid)):
        if abs(j - row) > rows and minima[j] < least:
            least, best_row = minima[j], j
    for k in range(grid.shape[1]):
        best_angle = k if grid[best_row, k] < grid[best_row, best_angle] else best_angle
    first = (round(angle) + _APART_ANGLE) % ANGLES
    for j in range(len(grid)):
        if abs(j - row) <= rows and minima[j] <= max(least, 0):
            for turn in range(first, first + ANGLES + 1 - 2 * _APART_ANGLE):
                k = turn - ANGLES * (turn >= ANGLES)
                if grid[j, k] < least:
                    least, best_row, best_angle = grid[j, k], j, k
    return best_row, best_angle


@inner
def _is_hollow(grid: Array, row: int, angle: int) -> bool:
    least = grid[row, angle]
    for j in range(max(row - 1, 0), min(row + 2, len(grid))):
        for k in range(angle - 1, angle + 2):
            least = min(least, grid[j, k % ANGLES])
    return bool(least == grid[row, angle])


@inner
def _best_two(
    method: int, terms: Array, grid: Array, minima: Array, lags: Lags, period: float
) -> tuple[float, float, float, float]:
    """The angle, lag and misfit of the answer, and the least misfit well away from it."""
    (step, low, high), apart = lags, _APART_DELAY * period
    j, k = _least_apart(grid, minima, 0.0, 0.0, -1.0)
    # With no delay all angles fit alike, so the next lag says along which one to leave.
    k = k if j else _least_apart(grid[1:2], minima[1:], 0.0, 0.0, -1.0)[1]
    best = _descend(method, terms, float(k), j * step, step, low, high)
    j, k = _least_apart(grid, minima, best[0], best[1] / step, apart / step)
    rival = float(k), j * step, grid[j, k]
    # A point on a slope would only slide back to the answer.
    if best[2] < _CLEAN * rival[2] or _is_hollow(grid, j, k):
        other = _descend(method, terms, rival[0], rival[1], step, low, high)
        turn = abs((other[0] - best[0] + 90) % 180 - 90)
        if abs(other[1] - best[1]) >= apart or turn >= _APART_ANGLE:
            best, rival = (other, best) if other[2] < best[2] else (best, other)
    # The cycles of a ringing wave may differ by less than the grid's coarseness.
    for j in range(1, len(grid) - 1):
        unseen = min(abs(j * step - best[1]), abs(j * step - rival[1])) > apart
        if unseen and minima[j] <= min(minima[j - 1], minima[j + 1]):
            k = _least_apart(grid[j : j + 1], minima[j:], 0.0, 0.0, -1.0)[1]
            if grid[j, k] - (grid[j - 1, k] - 2 * grid[j, k] + grid[j + 1, k]) / 4 < rival[2]:
                other = _descend(method, terms, float(k), j * step, step, low, high)
                if other[2] < rival[2] and abs(other[1] - best[1]) > apart:
                    best, rival = (other, best) if other[2] < best[2] else (best, other)
    return best[0], best[1], best[2], rival[2]


@kernel
def minimize(
    first: int,
    last: int,
    method: int,
    terms: Array,
    ranges: Array,
    best: Array,
    by_angle: Array,
    by_lag: Array,
) -> None:
    """`best` gets the angle, the lag, three misfits, the curvature and the terms at the minimum.

    `by_lag` gets the least misfit at each lag, and the first row of `by_angle` that at each angle.
    """
    here, near, terms = scratch(9, np.float64), scratch(9, np.float64), lent(terms)
    for trace in range(first, last):
        own, out = terms[trace], best[trace]
        limit, guard, step, usual, period = ranges[trace]
        grid, minima = np.empty((int(limit / step) + 1, ROW)), by_lag[trace]
        _scan(method, own, 0.0, step, _EVERY_ANGLE, grid, minima)
        for k in range(0, ROW, WIDTH):
            over_lags = load(grid, k)
            for j in range(1, len(grid)):
                over_lags = lesser(over_lags, load(grid, j * ROW + k))
            store(by_angle, 2 * trace * ROW + k, over_lags)
        angle, lag, least, rival = _best_two(method, own, grid, minima, (step, 0.0, limit), period)
        beyond, start = least, len(grid) * step
        if start <= guard:
            further = np.empty((int((guard - start) / usual) + 1, _SOME_ANGLES.shape[1]))
            minima = np.empty(len(further))
            _scan(method, own, start, usual, _SOME_ANGLES, further, minima)
            j, k = _least_apart(further, minima, 0.0, 0.0, -1.0)
            a, b = 1.0 * _SPARSE * k, start + j * usual
            beyond = _descend(method, own, a, b, usual, limit, guard)[2]
        out[0], out[1], out[2], out[3], out[4] = angle, lag, least, rival, beyond
        # A short delay's valley needs a fine step, and the ripple of noise a coarse one.
        fine = max(min(lag / 8, usual, guard + 1 - lag), min(_FINE * usual, 0.5))
        _around(method, own, _three_angles(angle, _FINE), (lag - fine, lag, lag + fine), here, near)
        aa, ab, bb = _bends(near)
        out[5], out[6], out[7] = aa / _FINE**2, ab / (_FINE * fine), bb / fine**2
        _interpolate(own, lag, out[8:])


@kernel
def trace_valleys(
    first: int,
    last: int,
    method: int,
    terms: Array,
    ranges: Array,
    best: Array,
    allowance: Array,
    by_angle: Array,
) -> None:
    """The grid steps over a valley that is narrower than it, and would show too small a region.

    So `by_angle` gets the floor of such a valley, and in its second row the lags of that.
    """
    terms = lent(terms)
    for trace in range(first, last):
        (limit, _, step, _, _), out, rise = ranges[trace], best[trace], _RIDGE * allowance[trace]
        angle, lag, least, aa, ab, bb = out[0], out[1], out[2], out[5], out[6], out[7]
        by_angle[trace, 1], long = lag, (aa * bb - ab * ab) * _LONG**2 < 2 * (least + rise) * bb
        if lag > 0 and long and bb * step**2 > _COARSE * least:
            lags = step, 0.0, limit
            _trace_floor(method, terms[trace], angle, lag, lags, least + rise, by_angle[trace])


@kernel
def half_period_misfits(method: int, terms: Array, ranges: Array, angles: Array) -> Array:
    """The least misfit at each angle near that delay. It is vast if the search ends before it."""
    out, work = np.full(len(angles), 1e300), np.empty((2, 9))
    for trace in range(len(out)):
        limit, _, _, usual, period = ranges[trace]
        if limit > 0.4 * period:
            lags = usual, period / 4, limit
            _to_the_floor(method, terms[trace], angles[trace], period / 2, True, lags, work)
            out[trace] = work[1, 4]
    return out


@kernel
def fill_pictures(first: int, last: int, method: int, terms: Array, out: Array) -> None:
    minima = np.empty(out.shape[1])
    for trace in range(first, last):
        _scan(method, terms[trace], 0.0, 1 / STEPS, _EVERY_ANGLE, out[trace], minima)
