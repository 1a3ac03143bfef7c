"""The misfit of a 2C record over fast direction and delay: its grid, minimum and 95% region.

After a trial delay, the energies F and S of the fast and slow components and their product C are
each a + b cos 2 theta + c sin 2 theta. So the data are read once for each whole lag, and any
angle or fraction of a lag follows from nine numbers.
"""

import math

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.kernel import kernel
from multicomp.core.threads import in_threads

METHODS = ("eigen", "correlation", "transverse")
EIGEN, CORRELATION, TRANSVERSE = range(3)
# The grid has 1-degree steps, and STEPS steps to a sample. PAD more lags serve interpolation.
ANGLES, STEPS, PAD = 180, 4, 5


@kernel
def _lag_terms(first: int, last: int, data: Array, low: int, high: int, out: Array) -> None:
    count, margin = high - low, out.shape[1] // 2 + 2
    padded = np.zeros((2, count + 2 * margin))
    for trace in range(first, last):
        for t in range(max(low - margin, 0), min(high + margin, data.shape[2])):
            padded[0, t - low + margin], padded[1, t - low + margin] = (
                data[trace, 0, t],
                data[trace, 1, t],
            )
        for row in range(out.shape[1]):
            # Each wave moves by half the lag, so that neither can leave the window alone.
            lag = row - PAD
            early, odd = margin - (lag + 1) // 2, lag % 2
            x, y = padded[0, early : early + count + odd], padded[1, early:]
            u, v = padded[0, early + lag :], padded[1, early + lag :]
            sx = sy = su = sv = xx = xy = yy = uu = uv = vv = xu = xv = yu = yv = 0.0
            for t in range(len(x)):
                w = 0.5 if odd and (t == 0 or t == count) else 1.0
                a, b, c, d = w * x[t], w * y[t], w * u[t], w * v[t]
                sx, sy, su, sv = sx + a, sy + b, su + c, sv + d
                xx, xy, yy = xx + a * x[t], xy + a * y[t], yy + b * y[t]
                uu, uv, vv = uu + c * u[t], uv + c * v[t], vv + d * v[t]
                xu, xv, yu, yv = xu + a * u[t], xv + a * v[t], yu + b * u[t], yv + b * v[t]
            xx, xy, yy = xx - sx * sx / count, xy - sx * sy / count, yy - sy * sy / count
            uu, uv, vv = uu - su * su / count, uv - su * sv / count, vv - sv * sv / count
            xu, xv = xu - sx * su / count, xv - sx * sv / count
            yu, yv = yu - sy * su / count, yv - sy * sv / count
            terms = (xx + yy, xx - yy, 2 * xy, uu + vv, vv - uu, -2 * uv, xv - yu, xv + yu, yv - xu)
            for k in range(9):
                out[trace, row, k] = terms[k] / 2


def lag_terms(data: Array, window: Array, lags: int) -> Array:
    """(trace, lag, 9): the a, b, c of F, S and C, for lags from -PAD to lags + PAD."""
    out = np.empty((len(data), lags + 2 * PAD + 1, 9))
    in_threads(_lag_terms, len(data), data, int(window[0]), int(window[1]), out)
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


@kernel
def _interpolate(terms: Array, lag: float, out: Array) -> None:
    """A polynomial through 8 lags: a sinc's ripple would move the minimum of oversampled data."""
    whole = math.floor(lag)
    out[:] = 0
    for node in range(-3, 5):
        weight = 1.0
        for other in range(-3, 5):
            if other != node:
                weight *= (lag - whole - other) / (node - other)
        for k in range(9):
            out[k] += weight * terms[whole + node + PAD, k]


@kernel
def _misfits(method: int, terms: Array, cos: Array, sin: Array, out: Array) -> None:
    f0, f1, f2, s0, s1, s2, c0, c1, c2 = terms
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


@kernel
def _misfit(method: int, terms: Array, angle: float, lag: float, work: Array) -> float:
    _interpolate(terms, lag, work[0])
    work[1, 0], work[2, 0] = math.cos(math.radians(2 * angle)), math.sin(math.radians(2 * angle))
    _misfits(method, work[0], work[1], work[2], work[3, :1])
    return work[3, 0]


@kernel
def _scan(
    method: int, terms: Array, by_angle: Array, by_lag: Array, grid: Array
) -> tuple[int, int]:
    """Fill the least misfit at each angle and at each lag, and `grid` if it has room."""
    twice = np.arange(ANGLES) * (2 * math.pi / ANGLES)
    cos, sin, row, here = np.cos(twice), np.sin(twice), np.empty(ANGLES), np.empty(9)
    by_angle[:] = 1e300
    best_angle = best_step = 0
    for step in range(len(by_lag)):
        _interpolate(terms, step / STEPS, here)
        _misfits(method, here, cos, sin, row)
        least = 0
        for k in range(ANGLES):
            by_angle[k] = min(by_angle[k], row[k])
            least = k if row[k] < row[least] else least
        by_lag[step] = row[least]
        if by_lag[step] < by_lag[best_step] or step == 0:
            best_angle, best_step = least, step
        if len(grid):
            for k in range(ANGLES):
                grid[k, step] = row[k]
    return best_angle, best_step


@kernel
def _minimize(
    first: int,
    last: int,
    method: int,
    terms: Array,
    most: float,
    best: Array,
    by_angle: Array,
    by_lag: Array,
    grids: Array,
) -> None:
    work = np.empty((4, 9))
    for trace in range(first, last):
        own = terms[trace]
        k, step = _scan(method, own, by_angle[trace], by_lag[trace], grids[trace])
        angle, lag, size = float(k), step / STEPS, 0.5
        least = _misfit(method, own, angle, lag, work)
        for _ in range(400):
            moved = False
            for move in range(9):
                a = angle + size * (move // 3 - 1)
                b = min(max(lag + size * (move % 3 - 1) / STEPS, 0.0), most)
                value = _misfit(method, own, a, b, work)
                if value < least:
                    angle, lag, least, moved = a, b, value, True
            size = size if moved else size / 2
            if size < 1e-3:
                break
        best[trace, 0], best[trace, 1], best[trace, 2] = angle, lag, least
        for move in range(9):
            a, b = angle + 0.5 * (move // 3 - 1), lag + 0.25 * (move % 3 - 1)
            best[trace, 3 + move] = _misfit(method, own, a, b, work)


class Surface:
    """The minimum of each trace's misfit, at `angle` degrees and `lag` samples up to `most`."""

    def __init__(self, method: str, terms: Array, most: float, keep_grid: bool = False) -> None:
        count, steps = len(terms), grid_steps(most)
        best = np.empty((count, 12))
        self._most = most
        self._by_angle, self._by_lag = np.empty((count, ANGLES)), np.empty((count, steps))
        self.grid = np.empty((count, ANGLES * keep_grid, steps))
        in_threads(
            _minimize,
            count,
            METHODS.index(method),
            np.ascontiguousarray(terms),
            float(most),
            best,
            self._by_angle,
            self._by_lag,
            self.grid,
        )
        self.angle, self.lag, self.least = best[:, 0], best[:, 1], best[:, 2].clip(0)
        self.unsplit = self._by_lag[:, 0]
        s = best[:, 3:].reshape(-1, 3, 3)
        aa = (s[:, 0, 1] - 2 * s[:, 1, 1] + s[:, 2, 1]) / 0.5**2
        bb = (s[:, 1, 0] - 2 * s[:, 1, 1] + s[:, 1, 2]) / 0.25**2
        ab = (s[:, 0, 0] + s[:, 2, 2] - s[:, 0, 2] - s[:, 2, 0]) / (4 * 0.5 * 0.25)
        self.curvature = aa, ab, bb

    def half_widths(self, allowance: Array) -> tuple[Array, Array]:
        """How far in angle and in lag the misfit stays within `allowance` of its least.

        The curvature gives a region too small for the grid, and the grid one that is no ellipse.
        """
        aa, ab, bb = self.curvature
        determinant = aa * bb - ab**2
        bowl = (determinant > 0) & (aa > 0)
        scale = 2 * allowance * bowl / np.where(bowl, determinant, 1)
        limit = (self.least + allowance)[:, None]
        turns = np.abs((np.arange(ANGLES) - self.angle[:, None] + 90) % 180 - 90)
        shifts = np.abs(np.arange(self._by_lag.shape[1]) / STEPS - self.lag[:, None])
        angle = np.maximum(np.sqrt(np.abs(scale * bb)), (turns * (self._by_angle <= limit)).max(1))
        lag = np.maximum(np.sqrt(np.abs(scale * aa)), (shifts * (self._by_lag <= limit)).max(1))
        return np.minimum(angle, 90), np.minimum(lag, self._most)


def grid_steps(most: float) -> int:
    return int(most * STEPS + 1e-6) + 1
