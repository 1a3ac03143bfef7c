"""The misfit of a 2C record over fast direction and delay: its minimum, rivals and 95% region."""

import math

import numpy as np

from multicomp.core.angles import axis_difference, major_axis
from multicomp.core.arrays import Array
from multicomp.core.kernel import inner, kernel, plain
from multicomp.core.lanes import WIDTH, Lanes, filled, greater, highest, lesser, load, root, store
from multicomp.core.threads import in_threads
from multicomp.measurement.search import Search
from multicomp.splitting.lag_terms import PAD

METHODS = ("eigen", "correlation", "transverse")
EIGEN, CORRELATION, TRANSVERSE = range(3)
# The grid has 1-degree steps, and at most STEPS steps to a sample.
ANGLES, STEPS = 180, 4
_STEPS_IN_PERIOD = 32
# Beyond the limit the grid only starts a descent, and every third angle will do.
_SPARSE = 3
# Rows of the grid fill whole lanes, by going on past 180 degrees.
_ROW = ANGLES + -ANGLES % WIDTH
_DOUBLED = np.radians(2 * (np.arange(_ROW) % ANGLES))
_EVERY_ANGLE = np.array([np.cos(_DOUBLED), np.sin(_DOUBLED)])
_SOME_ANGLES = _EVERY_ANGLE[:, _SPARSE * np.arange(64) % ANGLES].copy()
_THREE = np.array([-1.0, 0, 1, 0, 0, 0, 0, 0])
# A rival lies at least this far from the answer, in degrees or in periods.
_APART_ANGLE, _APART_DELAY = 30, 0.25


@inner
def _interpolate(terms: Array, lag: float, out: Array) -> None:
    """A polynomial through 8 lags: a sinc's ripple would move the minimum of oversampled data."""
    whole = math.floor(lag)
    x = lag - whole
    # Each weight is a product over all the other nodes, which pair up about the middle.
    p, q, r, s = (x + 3) * (x - 4), (x + 2) * (x - 3), (x + 1) * (x - 2), x * (x - 1)
    p, q, r, s = q * r * s / 5040, p * r * s / 720, p * q * s / 240, p * q * r / 144
    w0, w1, w2, w3 = p * (4 - x), q * (x - 3), r * (2 - x), s * (x - 1)
    w4, w5, w6, w7 = -s * x, r * (x + 1), -q * (x + 2), p * (x + 3)
    row = 9 * (whole - 3 + PAD)
    for k in range(2):
        at = row + k
        early = w0 * load(terms, at) + w1 * load(terms, at + 9) + w2 * load(terms, at + 18)
        middle = w3 * load(terms, at + 27) + w4 * load(terms, at + 36) + w5 * load(terms, at + 45)
        store(out, k, early + middle + w6 * load(terms, at + 54) + w7 * load(terms, at + 63))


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
    method: int, terms: Array, first: int, step: float, angles: Array, grid: Array, minima: Array
) -> None:
    """Fill a grid (lag, angle) whose lags start at `first` steps, and the `minima` of its rows.

    `angles` has the cosines and the sines of the doubled angles.
    """
    here, size = np.empty(9), grid.shape[1]
    for row in range(len(grid)):
        _interpolate(terms, (first + row) * step, here)
        nine, least = _nine(here), filled(grid, 1e300)
        for k in range(0, size, WIDTH):
            values = _misfits(method, nine, load(angles, k), load(angles, size + k))
            store(grid, row * size + k, values)
            least = lesser(least, values)
        minima[row] = max(-highest(0 - least), 0.0)


@inner
def _around(
    method: int,
    terms: Array,
    angle: float,
    turn: float,
    lags: tuple[float, float, float],
    here: Array,
    near: Array,
) -> None:
    """`near` gets the misfits at three angles `turn` apart and three lags, by angle and lag."""
    cos, sin = math.cos(math.radians(2 * angle)), math.sin(math.radians(2 * angle))
    sides = load(_THREE, 0)
    along = 1 - (1 - math.cos(math.radians(2 * turn))) * sides * sides
    across = math.sin(math.radians(2 * turn)) * sides
    cosines, sines = cos * along - sin * across, sin * along + cos * across
    for j in range(3):
        _interpolate(terms, lags[j], here)
        store(here, 0, _misfits(method, _nine(here), cosines, sines))
        near[j], near[3 + j], near[6 + j] = here[0], here[1], here[2]


@inner
def _descend(
    method: int, terms: Array, angle: float, lag: float, step: float, low: float, high: float
) -> tuple[float, float, float]:
    """The minimum near a point of the grid, at lags from low to high."""
    here, near, size = np.empty(9), np.empty(9), 0.5
    for _ in range(100):
        lags = max(lag - size * step, low), min(max(lag, low), high), min(lag + size * step, high)
        _around(method, terms, angle, size, lags, here, near)
        best = 4
        for move in range(9):
            best = move if near[move] < near[best] else best
        across, along, least = float(best // 3 - 1), float(best % 3 - 1), near[best]
        # Single steps crawl along the narrow valley of a short delay, which Newton's follows.
        aa, bb = near[1] - 2 * near[4] + near[7], near[3] - 2 * near[4] + near[5]
        ab = (near[0] + near[8] - near[2] - near[6]) / 4
        ga, gb, bowl = (near[7] - near[1]) / 2, (near[5] - near[3]) / 2, aa * bb - ab * ab
        if bowl > 0:
            da, db = (ab * gb - bb * ga) / bowl, (ab * ga - aa * gb) / bowl
            b = lag + size * step * db
            if low <= b <= high and size * max(abs(da), abs(db)) < 3:
                value = _misfit(method, terms, angle + size * da, b, here)
                if value < least:
                    across, along, least = da, db, value
        angle, lag = angle + size * across, min(max(lag + size * step * along, low), high)
        size = size if max(abs(across), abs(along)) >= 1 else size / 4
        if size < 2e-3:
            break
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


@kernel
def _minimize(
    first: int,
    last: int,
    method: int,
    terms: Array,
    ranges: Array,
    best: Array,
    by_angle: Array,
    by_lag: Array,
) -> None:
    here = np.empty(9)
    for trace in range(first, last):
        own, out = terms[trace], best[trace]
        limit, guard, step, period = ranges[trace]
        grid, apart = np.empty((int(limit / step) + 1, _ROW)), _APART_DELAY * period
        minima = by_lag[trace]
        _scan(method, own, plain(0), step, _EVERY_ANGLE, grid, minima)
        for k in range(0, _ROW, WIDTH):
            over_lags = load(grid, k)
            for j in range(1, len(grid)):
                over_lags = lesser(over_lags, load(grid, j * _ROW + k))
            store(by_angle, trace * _ROW + k, over_lags)
        j, k = _least_apart(grid, minima, 0.0, 0.0, -1.0)
        angle, lag, least = _descend(method, own, float(k), j * step, step, 0.0, limit)
        j, k = _least_apart(grid, minima, angle, lag / step, apart / step)
        a, b, rival = _descend(method, own, float(k), j * step, step, 0.0, limit)
        if abs(b - lag) < apart and abs((a - angle + 90) % 180 - 90) < _APART_ANGLE:
            rival = grid[j, k]
        elif rival < least:
            angle, lag, least, rival = a, b, rival, least
        beyond = least
        rows = int(guard / step) + 1 - len(grid)
        if rows > 0:
            further, minima = np.empty((rows, _SOME_ANGLES.shape[1])), np.empty(rows)
            _scan(method, own, len(grid), step, _SOME_ANGLES, further, minima)
            j, k = _least_apart(further, minima, 0.0, 0.0, -1.0)
            a, b = 1.0 * _SPARSE * k, (j + len(grid)) * step
            beyond = _descend(method, own, a, b, step, limit, guard)[2]
        out[0], out[1], out[2], out[3], out[4] = angle, lag, least, rival, beyond
        lags = lag - min(step, 1.0), lag, lag + min(step, 1.0)
        _around(method, own, angle, 0.5, lags, here, out[5:14])
        _interpolate(own, lag, out[14:])


@kernel
def _pictures(first: int, last: int, method: int, terms: Array, out: Array) -> None:
    minima = np.empty(out.shape[1])
    for trace in range(first, last):
        _scan(method, terms[trace], plain(0), 1 / STEPS, _EVERY_ANGLE, out[trace], minima)


class Surface:
    """The minimum of each trace's misfit, at `angle` degrees and `lag` samples.

    `rival` is the least misfit well away from it, `beyond` the least past the limit of the search,
    and `unsplit` the least with no delay.
    """

    def __init__(self, method: str, terms: Array, search: Search, period: Array) -> None:
        count, self._limit = len(terms), search.limit
        self._method, terms = METHODS.index(method), np.ascontiguousarray(terms)
        self._step = np.maximum(period / _STEPS_IN_PERIOD, 1 / STEPS)
        best, self._by_angle = np.empty((count, 23)), np.empty((count, _ROW))
        self._by_lag = np.full((count, int((search.limit / self._step).max()) + 2), np.inf)
        ranges = np.stack([*search, self._step, period], 1)
        in_threads(
            _minimize, count, self._method, terms, ranges, best, self._by_angle, self._by_lag
        )
        self.angle, self.lag, self.least, self.rival, self.beyond = best[:, :5].T
        self.unsplit, self._at_best = self._by_lag[:, 0], best[:, 14:].reshape(-1, 3, 3)
        s, h = best[:, 5:14].reshape(-1, 3, 3), np.minimum(self._step, 1)
        aa = (s[:, 0, 1] - 2 * s[:, 1, 1] + s[:, 2, 1]) / 0.5**2
        bb = (s[:, 1, 0] - 2 * s[:, 1, 1] + s[:, 1, 2]) / h**2
        ab = (s[:, 0, 0] + s[:, 2, 2] - s[:, 0, 2] - s[:, 2, 0]) / (4 * 0.5 * h)
        self.curvature = aa, ab, bb

    def energies(self) -> Array:
        """F, S and C at the minimum, unless the method is "transverse"."""
        twice = 2 * np.radians(self.angle)
        harmonics = np.stack([np.ones_like(twice), np.cos(twice), np.sin(twice)], -1)
        return (self._at_best * harmonics[:, None]).sum(-1).T

    def polarization(self) -> Array:
        """The angle of the corrected motion from the fast axis."""
        fast, slow, product = self.energies()
        return major_axis(fast, product, slow)[0]

    def half_widths(self, allowance: Array) -> tuple[Array, Array]:
        """How far in angle and in lag the misfit stays within `allowance` of its least.

        The curvature gives a region too small for the grid, and the grid one that is no ellipse.
        """
        aa, ab, bb = self.curvature
        determinant = aa * bb - ab**2
        bowl = (determinant > 0) & (aa > 0)
        scale = 2 * allowance * bowl / np.where(bowl, determinant, 1)
        limit = (self.least + allowance)[:, None]
        angle, lag = np.sqrt(np.abs(scale * bb)), np.sqrt(np.abs(scale * aa))
        rows, k = np.divmod(np.flatnonzero(self._by_angle <= limit), _ROW)
        np.maximum.at(angle, rows, np.abs(axis_difference(k, self.angle[rows])))
        rows, j = np.nonzero(self._by_lag <= limit)
        np.maximum.at(lag, rows, np.abs(j * self._step[rows] - self.lag[rows]))
        return np.minimum(angle, 90), np.minimum(lag, self._limit)

    def picture(self, terms: Array, extent: float, allowance: Array) -> Array:
        """(trace, angle, lag) from terms that reach `extent`: the misfit's rise, in allowances."""
        grid = np.empty((len(self.angle), grid_steps(extent), _ROW))
        in_threads(_pictures, len(grid), self._method, np.ascontiguousarray(terms), grid)
        excess = np.swapaxes(grid[..., :ANGLES], 1, 2) - self.least[:, None, None]
        return in_allowances(excess, allowance)


def in_allowances(excess: Array, allowance: Array) -> Array:
    unit = np.maximum(allowance, 1e-12 * excess.max((1, 2)) + 1e-300)
    return (excess.clip(0) / unit[:, None, None]).astype(np.float32)


def grid_steps(most: float) -> int:
    return int(most * STEPS + 1e-6) + 1
