"""The misfit of a 2C record over fast direction and delay: its minimum, rivals and 95% region.

After a trial delay, the energies F and S of the fast and slow components and their product C are
each a + b cos 2 theta + c sin 2 theta. So the data are read once for each whole lag, and any
angle or fraction of a lag follows from nine numbers.

The sums take every pair of a fast and a slow sample of which either lies in the window. So no
trial can look good by moving a wave out of it, wherever in the window the wave is.
"""

import math

import numpy as np

from multicomp.core.angles import major_axis
from multicomp.core.arrays import Array
from multicomp.core.kernel import inner, kernel, plain
from multicomp.core.threads import in_threads
from multicomp.measurement.search import Search

METHODS = ("eigen", "correlation", "transverse")
EIGEN, CORRELATION, TRANSVERSE = range(3)
# The grid has 1-degree steps, and at most STEPS steps to a sample. PAD lags serve interpolation.
ANGLES, STEPS, PAD = 180, 4, 5
_STEPS_IN_PERIOD = 32
# Beyond the limit the grid only starts a descent, and every third angle will do.
_SPARSE = 3
_COS, _SIN = (wave(np.radians(2 * np.arange(ANGLES))) for wave in (np.cos, np.sin))
# A rival lies at least this far from the answer, in degrees or in periods.
_APART_ANGLE, _APART_DELAY = 30, 0.25


@inner
def _running_sums(x: Array, y: Array, out: Array) -> None:
    out[0] = 0
    for t in range(len(x)):
        a, b = x[t], y[t]
        out[t + 1, 0], out[t + 1, 1] = out[t, 0] + a, out[t, 1] + b
        out[t + 1, 2], out[t + 1, 3] = out[t, 2] + a * a, out[t, 3] + a * b
        out[t + 1, 4] = out[t, 4] + b * b


@inner
def _paired(padded: Array, low: int, high: int, lag: int) -> tuple[float, float, float, float]:
    """xx, xy, yx and yy of the pairs at a lag, whose earlier samples run from low - lag to high."""
    start, stop, sign = (low - lag, high, 1) if low - lag <= high else (high, low - lag, -1)
    xu = xv = yu = yv = 0.0
    for k in range(stop - start):
        early, late = np.uintp(start + k), np.uintp(start + k + lag)
        x, y, u, v = padded[0, early], padded[1, early], padded[0, late], padded[1, late]
        xu, xv, yu, yv = xu + x * u, xv + x * v, yu + y * u, yv + y * v
    return sign * xu, sign * xv, sign * yu, sign * yv


@kernel
def _lag_terms(first: int, last: int, data: Array, spans: Array, lags: Array, out: Array) -> None:
    for trace in range(first, last):
        low, high, rows = spans[trace, 0], spans[trace, 1], lags[trace] + 2 * PAD + 1
        count, margin = high - low, lags[trace] + PAD + 1
        padded, live = np.zeros((2, count + 2 * margin)), 0
        for t in range(max(low - margin, 0), min(high + margin, data.shape[2])):
            a, b = data[trace, 0, t], data[trace, 1, t]
            padded[0, t - low + margin], padded[1, t - low + margin] = a, b
            live += (t < low or t >= high) and (a != 0 or b != 0)
        sums = np.empty((padded.shape[1] + 1, 5))
        _running_sums(padded[0], padded[1], sums)
        for row in range(rows):
            lag = row - PAD
            e0, e1 = sums[margin - lag], sums[margin + count]
            l0, l1 = sums[margin], sums[margin + count + lag]
            n = max(count + lag, 1)
            sx, sy, su, sv = e1[0] - e0[0], e1[1] - e0[1], l1[0] - l0[0], l1[1] - l0[1]
            xx, xy = e1[2] - e0[2] - sx * sx / n, e1[3] - e0[3] - sx * sy / n
            yy, uu = e1[4] - e0[4] - sy * sy / n, l1[2] - l0[2] - su * su / n
            uv, vv = l1[3] - l0[3] - su * sv / n, l1[4] - l0[4] - sv * sv / n
            xu, xv, yu, yv = _paired(padded, margin, margin + count, lag)
            xu, xv, yu, yv = xu - sx * su / n, xv - sx * sv / n, yu - sy * su / n, yv - sy * sv / n
            terms = (xx + yy, xx - yy, 2 * xy, uu + vv, vv - uu, -2 * uv, xv - yu, xv + yu, yv - xu)
            # A longer lag takes in more noise, which must not count against it.
            scale = 0.5 * count / max(count + lag * live / (2 * margin), 1.0)
            for k in range(9):
                out[trace, row, k] = terms[k] * scale


def lag_terms(data: Array, spans: Array, lags: Array) -> Array:
    """(trace, lag, 9): the a, b, c of F, S and C, for lags from -PAD to each trace's own + PAD."""
    out = np.zeros((len(data), lags.max() + 2 * PAD + 1, 9))
    in_threads(_lag_terms, len(data), data, np.ascontiguousarray(spans), lags, out)
    return out


def transverse_terms(terms: Array, polarization: Array) -> Array:
    """The energy across `polarization`, as weights of 1, cos 2t, sin 2t, cos 4t and sin 4t."""
    twice = 2 * np.radians(polarization)[:, None]
    cos, sin = np.cos(twice), np.sin(twice)
    fast, slow, product = np.moveaxis(terms.reshape(*terms.shape[:2], 3, 3), (2, 3), (0, 1))
    # The energy is (F + S)/2 + p cos 2t + q sin 2t, where p and q vary with t as F does.
    p = cos * (slow - fast) / 2 - sin * product
    q = sin * (slow - fast) / 2 + cos * product
    mean = (fast + slow) / 2
    weights = [
        mean[0] + (p[1] + q[2]) / 2,
        mean[1] + p[0],
        mean[2] + q[0],
        (p[1] - q[2]) / 2,
        (p[2] + q[1]) / 2,
    ]
    return np.stack(weights + [0 * mean[0]] * 4, -1)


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
    near = terms[whole - 3 + PAD :]
    for k in range(9):
        early = w0 * near[0, k] + w1 * near[1, k] + w2 * near[2, k] + w3 * near[3, k]
        out[k] = early + w4 * near[4, k] + w5 * near[5, k] + w6 * near[6, k] + w7 * near[7, k]


@inner
def _misfits(method: int, terms: Array, cos: Array, sin: Array, out: Array) -> None:
    f0, f1, f2, s0, s1, s2 = terms[0], terms[1], terms[2], terms[3], terms[4], terms[5]
    c0, c1, c2 = terms[6], terms[7], terms[8]
    if method == TRANSVERSE:
        for k in range(len(out)):
            c, s = cos[k], sin[k]
            out[k] = f0 + f1 * c + f2 * s + s0 * (c * c - s * s) + s1 * 2 * c * s
        return
    for k in range(len(out)):
        c, s = cos[k], sin[k]
        fast, slow, product = f0 + f1 * c + f2 * s, s0 + s1 * c + s2 * s, c0 + c1 * c + c2 * s
        if method == EIGEN:
            out[k] = 0.5 * (fast + slow) - math.sqrt(0.25 * (fast - slow) ** 2 + product**2)
        else:
            out[k] = 1 - product**2 / (max(fast * slow, 0.0) + 1e-9 * (f0 + s0) ** 2 + 1e-300)


@inner
def _misfit(method: int, terms: Array, angle: float, lag: float, work: Array) -> float:
    _interpolate(terms, lag, work[0])
    work[1, 0], work[2, 0] = math.cos(math.radians(2 * angle)), math.sin(math.radians(2 * angle))
    _misfits(method, work[0], work[1], work[2], work[3, :1])
    return work[3, 0]


@inner
def _scan(method: int, terms: Array, first: int, step: float, grid: Array) -> None:
    """Fill a grid (lag, angle) whose lags start at `first` steps."""
    every, here = ANGLES // grid.shape[1], np.empty(9)
    cos, sin = _COS[::every].copy(), _SIN[::every].copy()
    for row in range(len(grid)):
        _interpolate(terms, (first + row) * step, here)
        _misfits(method, here, cos, sin, grid[row])


@inner
def _descend(
    method: int, terms: Array, angle: float, lag: float, step: float, low: float, high: float
) -> tuple[float, float, float]:
    """The minimum near a point of the grid, at lags from low to high."""
    work, near, size = np.empty((4, 9)), np.empty(9), 0.5
    here, cos, sin, row = work[0], work[1], work[2], work[3, :3]
    for _ in range(100):
        for k in range(3):
            twice = math.radians(2 * (angle + size * (k - 1)))
            cos[k], sin[k] = math.cos(twice), math.sin(twice)
        for j in range(3):
            _interpolate(terms, min(max(lag + size * step * (j - 1), low), high), here)
            _misfits(method, here, cos, sin, row)
            near[j], near[3 + j], near[6 + j] = row[0], row[1], row[2]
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
                value = _misfit(method, terms, angle + size * da, b, work)
                if value < least:
                    across, along, least = da, db, value
        angle, lag = angle + size * across, min(max(lag + size * step * along, low), high)
        size = size if max(abs(across), abs(along)) >= 1 else size / 4
        if size < 2e-3:
            break
    return angle, lag, least


@inner
def _row_minima(grid: Array, out: Array) -> None:
    # The order of doubles that are not negative is that of their bits, whose minimum vectorises.
    bits: Array = out.view(np.int64)
    for j in range(len(grid)):
        row, least = grid[j].view(np.int64), np.int64(2**63 - 1)
        for k in range(len(row)):
            least = min(least, row[k])
        bits[j] = least if least > 0 else 0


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
    work = np.empty((4, 9))
    for trace in range(first, last):
        own, out = terms[trace], best[trace]
        limit, guard, step, period = ranges[trace]
        grid, apart = np.empty((int(limit / step) + 1, ANGLES)), _APART_DELAY * period
        minima, over_lags = np.empty(int(guard / step) + 1), by_angle[trace]
        _scan(method, own, plain(0), step, grid)
        _row_minima(grid, minima)
        over_lags[:] = 1e300
        for j in range(len(grid)):
            row, by_lag[trace, j] = grid[j], minima[j]
            for k in range(ANGLES):
                over_lags[k] = over_lags[k] if over_lags[k] < row[k] else row[k]
        j, k = _least_apart(grid, minima, 0.0, 0.0, -1.0)
        angle, lag, least = _descend(method, own, float(k), j * step, step, 0.0, limit)
        j, k = _least_apart(grid, minima, angle, lag / step, apart / step)
        a, b, rival = _descend(method, own, float(k), j * step, step, 0.0, limit)
        if abs(b - lag) < apart and abs((a - angle + 90) % 180 - 90) < _APART_ANGLE:
            rival = grid[j, k]
        elif rival < least:
            angle, lag, least, rival = a, b, rival, least
        beyond = least
        if len(minima) > len(grid):
            further = np.empty((len(minima) - len(grid), ANGLES // _SPARSE))
            _scan(method, own, len(grid), step, further)
            _row_minima(further, minima)
            j, k = _least_apart(further, minima, 0.0, 0.0, -1.0)
            a, b = 1.0 * _SPARSE * k, (j + len(grid)) * step
            beyond = _descend(method, own, a, b, step, limit, guard)[2]
        out[0], out[1], out[2], out[3], out[4] = angle, lag, least, rival, beyond
        for move in range(9):
            a, b = angle + 0.5 * (move // 3 - 1), lag + min(step, 1.0) * (move % 3 - 1)
            out[5 + move] = _misfit(method, own, a, b, work)
        _interpolate(own, lag, out[14:])


@kernel
def _pictures(first: int, last: int, method: int, terms: Array, out: Array) -> None:
    for trace in range(first, last):
        _scan(method, terms[trace], plain(0), 1 / STEPS, out[trace])


class Surface:
    """The minimum of each trace's misfit, at `angle` degrees and `lag` samples.

    `rival` is the least misfit well away from it, `beyond` the least past the limit of the search,
    and `unsplit` the least with no delay.
    """

    def __init__(self, method: str, terms: Array, search: Search, period: Array) -> None:
        count, self._limit = len(terms), search.limit
        self._method, terms = METHODS.index(method), np.ascontiguousarray(terms)
        self._step = np.maximum(period / _STEPS_IN_PERIOD, 1 / STEPS)
        best, self._by_angle = np.empty((count, 23)), np.empty((count, ANGLES))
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
        turns = 90 - np.abs(np.abs(np.arange(ANGLES) - self.angle[:, None] % 180) - 90)
        shifts = np.abs(np.arange(self._by_lag.shape[1]) * self._step[:, None] - self.lag[:, None])
        angle = np.maximum(np.sqrt(np.abs(scale * bb)), (turns * (self._by_angle <= limit)).max(1))
        lag = np.maximum(np.sqrt(np.abs(scale * aa)), (shifts * (self._by_lag <= limit)).max(1))
        return np.minimum(angle, 90), np.minimum(lag, self._limit)

    def picture(self, terms: Array, extent: float, allowance: Array) -> Array:
        """(trace, angle, lag) from terms that reach `extent`: the misfit's rise, in allowances."""
        grid = np.empty((len(self.angle), grid_steps(extent), ANGLES))
        in_threads(_pictures, len(grid), self._method, np.ascontiguousarray(terms), grid)
        return in_allowances(np.swapaxes(grid, 1, 2) - self.least[:, None, None], allowance)


def in_allowances(excess: Array, allowance: Array) -> Array:
    unit = np.maximum(allowance, 1e-12 * excess.max((1, 2)) + 1e-300)
    return (excess.clip(0) / unit[:, None, None]).astype(np.float32)


def grid_steps(most: float) -> int:
    return int(most * STEPS + 1e-6) + 1
